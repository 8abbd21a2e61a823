"""A code set as LaTeX tables of phases, for a paper. They need no package, and fit a column."""

import unicodedata
from collections.abc import Iterator
from urllib.parse import quote

from simulator.arrays import Integers
from simulator.codes.codeset import CodeSet
from simulator.codes.formats.common.conversion import exact_phases
from simulator.codes.formats.tables.latex_source import CONTINUED

# In points, for the 8 pt type that \scriptsize is in a 12 pt document.
_COLUMN = 220
_DIGIT = 4.25
_THIN_SPACE = 1.42
_SPACE = 2.84
_CELL_EDGES = 12.8
_INDENT = 8.5
_PAGE_LINES = 45
_WAITING_FLOATS = 12  # LaTeX gives up when too many floats wait for a page.
_CAPTION_LETTERS = 120
_ESCAPES = {letter: f"\\{letter}" for letter in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{MINUS SIGN}": "$-$",
    "\N{DEGREE SIGN}": r"$^\circ$",
}
_ESCAPES |= dict(zip("\u2018\u2019\u201c\u201d", ("`", "'", "``", "''"), strict=True))
_LETTERS = dict(
    zip("ßæÆœŒøØłŁ\u0131", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True)
)
_SYMBOLS = dict(
    zip(
        "\xd7±≤≥≠≈·∞→",
        ["times", "pm", "leq", "geq", "neq", "approx", "cdot", "infty", "to"],
        strict=True,
    )
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon phi chi psi omega"
)
_GREEK_CAPITALS = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
)
_SYMBOLS |= {chr(0x3B1 + index): name for index, name in enumerate(_GREEK.split())}
_SYMBOLS |= {chr(0x391 + index): name for index, name in enumerate(_GREEK_CAPITALS.split())}


def escape(text: str) -> str:
    r"""Text that LaTeX prints with its own fonts. A letter that they lack becomes its code point.

    >>> print(escape("50% of $x_1"), escape("Δé"), escape("码"))
    50\% of \$x\_1 $\Delta$\'{e} [U+7801]
    """
    words = unicodedata.normalize("NFC", text).split(" ")
    return " ".join(
        r"\hspace{0pt}".join(  # Lets a long word break.
            "".join(map(_letter, word[start : start + 12])) for start in range(0, len(word), 12)
        )
        if len(word) > 20
        else "".join(map(_letter, word))
        for word in words
    )


def _letter(letter: str) -> str:
    if letter in _ESCAPES or not letter.isprintable():
        return _ESCAPES.get(letter, " ")
    if letter.isascii():
        return letter
    if letter in _LETTERS:
        return rf"\{_LETTERS[letter]}{{}}"
    if name := _SYMBOLS.get(letter):
        return name if len(name) == 1 else rf"$\{name}$"
    parts = unicodedata.normalize("NFKD", letter)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1]]}{{{parts[0]}}}"
    if parts != letter and (parts[0].isascii() or parts[0] in _SYMBOLS):
        text = "".join(_letter(part) for part in parts if not unicodedata.combining(part))
        place = {"<sub>": "_", "<super>": "^"}.get(unicodedata.decomposition(letter).split()[0])
        return f"${place}{{{text}}}$" if place and text.isalnum() else text
    return f"[U+{ord(letter):04X}]"


def render(codes: CodeSet) -> str:
    """Two codes side by side where they fit, and a new table wherever a page is full.

    A long row carries on in indented lines. Comments keep the name and the function exactly.
    """
    phases, q = exact_phases(codes, ".tex")
    count, subcarriers, length = codes.shape
    digits = len(str(q - 1))
    chip = digits * _DIGIT + (_THIN_SPACE if digits == 1 else _SPACE)
    step = int((_COLUMN - _CELL_EDGES - _INDENT) / chip)
    step = length if length <= step else step - step % 4
    across = 2 if count > 1 and 2 * (length * chip + _CELL_EDGES) <= _COLUMN else 1
    name = codes.name if len(codes.name) <= _CAPTION_LETTERS else f"{codes.name[:100]}..."
    caption = (
        rf"{escape(name)}: {count} codes of ${subcarriers} \times {length}$ chips, as phases "
        rf"over $\mathbf{{Z}}_{{{q}}}$"
    )
    lines = [
        f"% {key}={quote(text, ' +*()=', errors='replace')}"
        for key, text in (("name", codes.name), ("function", codes.function))
        if text
    ]
    for index, page in enumerate(_pages(phases, across, step, r"\," if digits == 1 else r"\ ")):
        if index and not index % _WAITING_FLOATS:
            lines.append(r"\clearpage")
        lines += [r"\begin{table}", r"\centering"]
        if index:
            lines += [r"\addtocounter{table}{-1}", rf"\caption[]{{{caption} {CONTINUED}.}}"]
        else:
            lines.append(rf"\caption{{{caption}.}}")
        lines += [r"\scriptsize", rf"\begin{{tabular}}{{|{'l|' * across}}}", r"\hline", *page]
        lines += [r"\end{tabular}", r"\end{table}"]
    return "\n".join([*lines, ""])


def _pages(phases: Integers, across: int, step: int, space: str) -> Iterator[list[str]]:
    """The lines of each table. A code is split only if it is taller than a page."""
    count, subcarriers, length = phases.shape
    page: list[str] = []
    used = 0

    def line(cells: list[str]) -> str:
        return " & ".join(cells + [""] * (across - len(cells))) + r" \\"

    for first in range(0, count, across):
        group = phases[first : first + across]
        rows = [
            line(
                [
                    r"\quad " * bool(start) + space.join(map(str, code[row, start : start + step]))
                    for code in group
                ]
            )
            for row in range(subcarriers)
            for start in range(0, length, step)
        ]
        for top in range(0, len(rows), _PAGE_LINES - 1):
            part = rows[top : top + _PAGE_LINES - 1]
            if used + 1 + len(part) > _PAGE_LINES:
                yield page
                page = []
                used = 0
            more = f" {CONTINUED}" * bool(top)
            labels = [rf"\hfil $C_{{{first + index}}}${more}" for index in range(len(group))]
            page += [line(labels), r"\hline", *part, r"\hline"]
            used += 1 + len(part)
    yield page
