"""The rows of chips in LaTeX source: a tabular, matrices, or a whole paper that holds a table."""

import re
from collections.abc import Iterator

from simulator.codes.formats.tables import notation

_IS_TEX = re.compile(r"^[^%#\n]*(?:\\begin\{|\\\\[ \t]*$)", re.MULTILINE)
_FLOAT = re.compile(r"\\begin\{(table\*?|longtable)\}.*?\\end\{\1\}", re.DOTALL)
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_TABULAR = re.compile(
    rf"\\begin\{{(tabular|longtable)\}}(?:\[\w*\])?\s*{_GROUP}(.*?)\\end\{{\1\}}", re.DOTALL
)
_ALPHABET = re.compile(r"(?:\\math(?:bb|bf) ?(?:\{Z\}|Z)|\bZ)_\{?([0-9]+)")
_OUR_CAPTION = re.compile(r"\\caption\{(.*): \d+ codes of \$(\d+) \\times \d+\$ chips, as phases")
_KEPT_COMMENT = re.compile(r"%+ *((?:name|function|q|subcarriers) *=.*)")
_LAYOUT = re.compile(
    rf"\\(?:caption|label|cline|documentclass(?:\[.*?\])?|usepackage|begin\{{array\}}){_GROUP}"
    r"|\\(?:hline|(?:top|mid|bottom)rule|centering|nonumber|notag|tiny|small|scriptsize"
    r"|footnotesize)\b|\\(?:begin|end)\{(?![pb]?matrix)[a-zA-Z*]+\}(?:\[[a-zA-Z!]+\])?"
)
_SPANNING = re.compile(rf"\\multi(?:column|row)\{{\d+\}}{_GROUP}({_GROUP})")
CONTINUED = "(continued)"


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    r"""The lines of a table, each with its number in the file. Plain text passes unchanged.

    >>> list(numbered_lines(r"\begin{tabular}{cc} + & + \\ + & - \end{tabular}"))
    [(1, ''), (1, '+ & +'), (1, '+ & -')]
    """
    if "\\" not in text or not _IS_TEX.search(text):
        yield from enumerate(text.split("\n"), 1)
        return
    for number, line in enumerate(text.split("\n"), 1):
        if kept := _KEPT_COMMENT.fullmatch(line.strip()):
            yield number, f"# {kept[1]}"
    named = bool(re.search("^% name=", text, re.MULTILINE))
    text = re.sub(r"(?<!\\)%.*", "", text)
    if not _TABULAR.search(text):
        yield from _rows(text, 1, by_line="\\\\" not in text)
        return
    rows: list[tuple[int, str]] = []
    ours = _OUR_CAPTION.search(text)
    first = 1
    position = 0
    for region in list(_FLOAT.finditer(text)) or re.finditer(".+", text, re.DOTALL):
        for tabular in _TABULAR.finditer(text, *region.span()):
            first += text.count("\n", position, tabular.start(2))
            position = tabular.start(2)
            found = list(_rows(tabular[2], first, by_line=False))
            if not ours and 3 * sum(_holds_chips(row) for _, row in found) < len(found):
                continue
            rows += found if ours else [(first, ""), *found]
            orders = set(_ALPHABET.findall(region[0]))
            if ours:
                orders = set(_ALPHABET.findall(region[0])[-1:])
            if len(orders) == 1:
                yield first, f"# q={orders.pop()}"
    if ours:
        yield 1, f"# subcarriers={ours[2]}"
        if not named and not re.search(r"\\text|%", ours[1]):
            yield 1, "# name=" + ours[1].replace("\\", "")
    yield from _unwrapped(rows) if ours else rows


def _rows(source: str, number: int, by_line: bool) -> Iterator[tuple[int, str]]:
    """Split at each double backslash, and drop what only lays the rows out."""
    source = _LAYOUT.sub(lambda found: "\n" * found[0].count("\n"), source)
    source = re.sub(r"\\begin\{[pb]?matrix\}", "[", source)
    source = re.sub(r"\\end\{[pb]?matrix\}", "]", source)
    ending = r"(\n)" if by_line else r"(\\\\(?:\[[-0-9.]+[a-z]{2}\])?|\\\]|\n[ \t]*\n)"
    parts = re.split(ending, source)
    for index, part in enumerate(parts):
        row = " ".join(_SPANNING.sub(lambda found: found[1][1:-1], part).split())
        if row and not index % 2:
            above = part[: len(part) - len(part.lstrip())].count("\n")
            yield number + above, re.sub(r"& ?= ?&?", "=", row)
        number += part.count("\n")


def _holds_chips(row: str) -> bool:
    text = notation.unmarked(row)
    return 2 * len(re.findall(r"[-+0-9ijw]", text)) > len(re.findall(r"[-+\w]", text))


def _unwrapped(rows: list[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Join the indented lines of a table that mccdma wrote to the rows that they carry on."""
    joined: list[tuple[int, list[str]]] = []
    for number, row in rows:
        if row.startswith(r"\quad") and joined:
            joined[-1][1].append(row)
        elif CONTINUED not in row:
            joined.append((number, [row]))
    return ((number, " ".join(parts)) for number, parts in joined)
