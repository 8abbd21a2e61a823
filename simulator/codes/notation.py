"""What the readers of typed mathematics share: pasted LaTeX, headings, moduli and tokens."""

import re

from simulator.errors import InputError
from simulator.text import plain, shown

CLOSING_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_DIGITS = {0x2080 + digit: str(digit) for digit in range(10)}
_TIMES = str.maketrans(dict.fromkeys("\N{MIDDLE DOT}\N{DOT OPERATOR}\N{MULTIPLICATION SIGN}", "*"))
_LAYOUT = re.compile(
    r"\\\\(?:\[[0-9.]+[a-z]{2}\])?|[$&~]|\\[()\[\],;:! ]|\\(?:begin|end|label|tag)\{[^{}]*\}"
    r"|\\(?:left|right)\s*\.|\\(?:left|right|[bB]igg?[lr]?|q?quad|nonumber|notag|displaystyle)"
    r"(?![a-zA-Z]{2})"
)
_STOP = re.compile(r"[.,;]\Z")
_HEADING = re.compile(
    r"\s*(?:[A-Za-z]|\\[A-Za-z]+(?:\{[A-Za-z]\})?)(?:_?[0-9]|_[A-Za-z]|_\{[^{}]*\})?'?\s*"
    r"(?:\((?P<arguments>[^()=]*)\)\s*)?(?::?=|\\triangleq|\\coloneqq|\\equiv)"
)
_MODULUS = re.compile(
    r"(?:, *)?(?P<bracket>\( *)?(?:\\[pb]?mod|mod(?:ulo)?|\\[a-z]+\{ *mod *\}) *"
    r"\{?(?P<modulus>[0-9]{1,9}|q)\}?(?(bracket) *\))\Z"
)


def bare_formula(text: str) -> str:
    r"""The formula without dollar signs, environments, spacing, bracket sizes or a final stop.

    They become spaces, so that a message can still count characters as they were typed.

    >>> bare_formula(r"$2\left(x_0\,x_1\right).$").split()
    ['2', '(x_0', 'x_1', ')']
    """
    indent = " " * (len(text) - len(text.lstrip()))
    text = indent + plain(text).translate(_DIGITS | _TIMES)
    text = _LAYOUT.sub(lambda found: " " * len(found[0]), text).rstrip()
    return _STOP.sub("", text).rstrip()


def check_text(text: object, key: str, most: int, advice: str) -> None:
    """Refuse the option ``key`` unless it is text of at most ``most`` characters."""
    if not isinstance(text, str):
        raise InputError(f"the {key} must be text, not {shown(text)}; {advice}", key)
    if len(text) > most:
        raise InputError(f"the {key} has {len(text):,} characters; the limit is {most:,}", key)


def find_heading(text: str) -> re.Match[str] | None:
    """A leading ``f =`` or ``f(x_1, x_2) =``, with what is in its brackets as ``arguments``."""
    return _HEADING.match(text)


def find_modulus(text: str) -> re.Match[str] | None:
    """A closing ``mod 4`` or ``(mod q)``, with the number or the letter as ``modulus``."""
    return _MODULUS.search(text, max(0, len(text) - 100))


class Tokens:
    """A text's tokens, read one at a time. A token's kind is the name of the group that matched.

    Attributes:
        kind, word: The kind and the text of the current token; ``end`` and nothing after the last.
        position: Its first character, counted from 1.

    >>> tokens = Tokens(re.compile("(?P<number>[0-9]+)|(?P<sign>[-+])"), "12 + 3")
    >>> tokens.accept("sign"), tokens.accept("number"), tokens.kind, tokens.position
    ('', '12', 'sign', 4)
    """

    def __init__(self, pattern: re.Pattern[str], text: str, start: int = 0) -> None:
        self.text = text
        self._matches = pattern.finditer(text, start)
        self.kind = ""
        self.word = ""
        self.position = 0
        self.advance()

    def advance(self) -> tuple[str, int]:
        """Move to the next token, and return the text and position of the one that is passed."""
        passed = (self.word, self.position)
        token = next(self._matches, None)
        if token is None:
            self.kind, self.word, self.position = "end", "", len(self.text) + 1
        else:
            self.kind = str(token.lastgroup)
            self.word = token[0]
            self.position = token.start() + 1
        return passed

    def accept(self, kind: str) -> str:
        """Pass the current token and return its text if it is of this kind; otherwise return ''."""
        return self.advance()[0] if self.kind == kind else ""
