"""Sort the lines of a table into rows of cells, settings, titles and the gaps between codes."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from simulator.codes.formats.rules import EXACT_FORMATS, MAX_ROWS, Problems
from simulator.errors import InputError
from simulator.text import plain, shown

_EDGES = " \t,;|\"'\f\v"
_COMMENT = re.compile(r"%|//|#(?!N/A|VALUE!|REF!|DIV/0!|NAME\?|NUM!)")
_FIELD = re.compile(r"#\s*(name|function)\s*=(.*)", re.IGNORECASE)
_SETTING = re.compile(r"\b(q|subcarriers)[ \t\"]*[=:][ \t,;\"]*([^\s,;\")\]]*(?:,[0-9]+)?)", re.I)
_LABEL = re.compile(r"(?:code|user|set|c|s)[ _#{]{0,3}[0-9]{1,9}\}? ?[:=]?", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+]*(?:[0-9.][-+0-9.,eij]*|nan|inf|[ij])?", re.IGNORECASE)
_SIGNS = re.compile(r"[-+]+")
_DECIMAL_COMMA = re.compile(r",00?$")


@dataclass(frozen=True)
class Row:
    """A line of chips.

    Attributes:
        line: Its number, from 1.
        cells: ``[cell]``, as indices into the table's ``words``.
        gap: How many blank lines or labels come between it and the row above.
    """

    line: int
    cells: NDArray[np.int32]
    gap: int


class _Words(dict[str, int]):
    """Numbers each distinct cell, so that a million chips are read as a handful of words."""

    def __missing__(self, word: str) -> int:
        self[word] = len(self)
        return self[word]


@dataclass
class Table:
    """The rows of a table, and what its comments and title say."""

    rows: list[Row] = field(default_factory=list)
    words: dict[str, int] = field(default_factory=_Words)
    fields: dict[str, str] = field(default_factory=dict)
    settings: list[tuple[int, str, str]] = field(default_factory=list)

    def number(self, cells: list[str] | str) -> NDArray[np.int32]:
        return np.fromiter(map(self.words.__getitem__, cells), np.int32, len(cells))


def read_lines(text: str, problems: Problems) -> Table:
    """Text above the first row is a title. Below it, only a comment or a code's label may be."""
    if text.count("\n") > MAX_ROWS:
        raise InputError(f"the file is past the limit of {MAX_ROWS} lines; use {EXACT_FORMATS}")
    table, gap = Table(), 0
    titles = []
    for number, raw in enumerate(text.split("\n"), 1):
        if named := _FIELD.fullmatch(raw.strip(_EDGES)):
            table.fields[named[1].lower()] = unquote(named[2].strip())
            continue
        line = plain(raw).strip(_EDGES)
        body, *comment = (part.strip(_EDGES) for part in _COMMENT.split(line, maxsplit=1))
        if not line or _LABEL.fullmatch(body or comment[0]):
            gap += 1
            continue
        cells = _split(body)
        if body and _is_row(cells):
            signs = len(cells) == 1 and _SIGNS.fullmatch(cells[0])
            table.rows.append(Row(number, table.number(cells[0] if signs else cells), gap))
            gap, line = 0, "".join(comment)
        elif body and not table.rows:
            titles.append((number, cells))
        elif body and not _SETTING.match(body):
            problems.add(
                f"line {number}: found {shown(body)}, which is not a row of chips; "
                f"remove it, or start it with #"
            )
        table.settings += [(number, key.lower(), x) for key, x in _SETTING.findall(line[:1000])]
    for number, cells in titles if table.rows else []:
        if len(cells) == len(table.rows[0].cells) and _could_be_chips(cells):
            problems.add(
                f"line {number}: this may be a title or a damaged row of chips; mend the row, "
                f"or start the title with #"
            )
    return table


def bare(word: str) -> str:
    """A cell without its quotes, and without the ``,0`` of a decimal comma."""
    return _DECIMAL_COMMA.sub("", word.strip(" \t\"'"))


def _split(line: str) -> list[str]:
    """Split at one kind of separator, so that any other is left in a cell and refused."""
    for separator in ";|":
        if separator in line:
            return line.split(separator)
    if "," in line and ("\t" not in line or ",\t" in line):
        return line.split(",")
    if "\t" in line:
        return [word for cell in line.split("\t") for word in cell.split() or [""]]
    return line.split()


def _is_row(cells: list[str]) -> bool:
    """Whether most of a line is numbers or signs."""
    if len(cells) == 1:
        head = cells[0][:64]
        return 2 * sum(letter in "+-0123456789" for letter in head) > len(head)
    sample = [word[:64] for word in map(bare, cells[:16]) if word]
    return 2 * sum(bool(_NUMERIC.fullmatch(x.replace(" ", ""))) for x in sample) > len(sample)


def _could_be_chips(cells: list[str]) -> bool:
    words = [bare(cell)[:64] for cell in cells]
    return any(word.startswith("#") or _NUMERIC.fullmatch(word) for word in words)
