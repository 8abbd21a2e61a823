"""Take the LaTeX and the punctuation off a formula that was pasted from a paper."""

import re

from simulator.text import plain

_DIGITS = {0x2080 + digit: str(digit) for digit in range(10)}
_TIMES = str.maketrans(dict.fromkeys("\N{MIDDLE DOT}\N{DOT OPERATOR}\N{MULTIPLICATION SIGN}", "*"))
_LAYOUT = re.compile(
    r"\\\\(?:\[[0-9.]+[a-z]{2}\])?|[$&~]|\\[()\[\],;:! ]|\\(?:begin|end|label|tag)\{[^{}]*\}"
    r"|\\(?:left|right)\s*\.|\\(?:left|right|[bB]igg?[lr]?|q?quad|nonumber|notag|displaystyle)"
    r"(?![a-zA-Z]{2})"
)
_STOP = re.compile(r"[.,;]\Z")


def bare_formula(text: str) -> str:
    r"""The formula without dollar signs, environments, spacing, bracket sizes or a final stop.

    They become spaces, so that a message can still count characters as they were typed.

    >>> bare_formula(r"$2\left(x_0\,x_1\right).$").split()
    ['2', '(x_0', 'x_1', ')']
    """
    text = plain(text).translate(_DIGITS | _TIMES)
    return _STOP.sub("", _LAYOUT.sub(lambda found: " " * len(found[0]), text).rstrip()).rstrip()
