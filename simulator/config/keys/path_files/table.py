"""The columns of delays and powers in text, as spreadsheets, MATLAB and people write it."""

import csv
import re
from dataclasses import dataclass
from itertools import zip_longest

from simulator.config.keys.path_files.columns import (
    EXAMPLE,
    UNIT_OF_WORD,
    Column,
    find_columns,
    role_by_unit,
    unnamed_columns,
    words_of,
)
from simulator.errors import InputError
from simulator.text import plain, shown

_SEPARATORS = ("\t", ";", "|", ",", " ")  # In the order in which they are tried.
_CELL = re.compile(r"'?([-+]?[.,]?[0-9][0-9.,' ]{0,40}?(?:[eE][-+]?[0-9]{1,3})?) ?([a-zA-Z]*)")
_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}(?:[{}][0-9]{{3}})+"  # Thousands, given the marks between them.
# The sign of a comment, but not a column that is named # or a spreadsheet's error such as #DIV/0!.
_COMMENT = re.compile(r'\s*"?(?!#(?:[A-Z/0]+[!?]|N/A))(#|%|//|```)(?![,;\t])')
_EMPTY = re.compile(r"[-:= ]*")  # A table in print has a dash for a tap that is not there.


@dataclass(frozen=True)
class _Row:
    """The cells of one path or of a header, and where they stand, as a message says it."""

    place: str
    cells: list[str]
    commented: bool = False

    @property
    def numbers(self) -> int:
        """How many of its cells look like numbers."""
        return sum(_is_number(cell) for cell in self.cells)


def parse_table(text: str) -> tuple[Column, Column]:
    """The delays and the powers. Titles, comments, empty rows and other columns are passed over."""
    rows = _rows(text)
    live = [row for row in rows if not row.commented]
    labelled = [row for row in live if row.numbers == len([x for x in row.cells if x]) - 1]
    roles = {role_by_unit(row.cells[0]) for row in labelled if not _is_number(row.cells[0])}
    if roles >= {"delay", "power"}:  # Each quantity has a row, and each path a column.
        columns = zip_longest(*(row.cells for row in labelled), fillvalue="")
        rows = [_Row(f"column {index + 1}", list(x)) for index, x in enumerate(columns)]
    first = next(i for i, row in enumerate(rows) if _is_data(row))
    body = [row for row in rows[first:] if not row.commented]
    names = _header(rows[:first], max(len(row.cells) for row in body))
    if not names:
        return _without_header(body)
    delay, power = find_columns(names)
    for row in body:
        if len(row.cells) > len(names):
            raise InputError(
                f"{row.place} has {len(row.cells)} cells under {len(names)} names; name every "
                "column, and write decimals with a point"
            )
        row.cells.extend([""] * (len(names) - len(row.cells)))
    body = [row for row in body if not _EMPTY.fullmatch(row.cells[delay] + row.cells[power])]
    mark = _decimal_mark([row.cells[index] for row in body for index in (delay, power)])
    return _column(names[delay], body, delay, mark), _column(names[power], body, power, mark)


def _is_number(cell: str) -> bool:
    found = _CELL.fullmatch(cell)
    return found is not None and (not found[2] or found[2].lower() in UNIT_OF_WORD)


def _is_data(row: _Row) -> bool:
    """Whether a row is a path, though perhaps a damaged one, which must not pass for a title."""
    if row.commented or not row.numbers:
        return False
    filled = [cell for cell in row.cells if cell]
    names = any(role_by_unit(cell) for cell in filled if not _is_number(cell))
    return not names and 2 * row.numbers >= len(filled)


def _rows(text: str) -> list[_Row]:
    """The lines that hold anything, cut at the first separator that parts two numbers."""
    for separator in _SEPARATORS:
        rows = []
        for number, line in enumerate(text.split("\n"), 1):
            commented = _COMMENT.match(line)
            content = line[commented.end() :] if commented else re.sub(r"\s#\s.*", "", line)
            cells = _cells(content, separator)
            if not all(map(_EMPTY.fullmatch, cells)):
                rows.append(_Row(f"line {number}", cells, bool(commented)))
        live = [row for row in rows if not row.commented]
        if any(row.numbers > 1 and _is_data(row) for row in live) or _has_labelled_rows(live):
            margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in live)
            return [
                _Row(row.place, row.cells[margin * (not row.commented) :], row.commented)
                for row in rows
            ]
    raise InputError(f"found no line with both a delay and a power; {EXAMPLE}")


def _has_labelled_rows(rows: list[_Row]) -> bool:
    labels = (next(filter(None, row.cells)) for row in rows if row.numbers)
    return {role_by_unit(x) for x in labels if not _is_number(x)} >= {"delay", "power"}


def _cells(line: str, separator: str) -> list[str]:
    """A line's cells, up to the last that is not empty."""
    if separator == " ":
        # A unit belongs to the name or the number before it.
        cells = re.findall(r'"[^"]*"|\S+(?: ?[(\[][^)\]]*[)\]]| (?:[munp]s|dB)\b)?', plain(line))
        if not any(map(_is_number, cells)) and re.search(r"\S {2,}\S", line):
            cells = re.split(r" {2,}", line.strip())  # Names of several words.
    else:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = [plain(cell).strip('"').strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(above: list[_Row], width: int) -> list[str]:
    """The columns' names from the rows above the numbers, with any row of units; or none."""
    units: list[str] = []
    for row in reversed(above):
        words = [word for cell in row.cells for word in words_of(cell)]
        if words and not units and all(word in UNIT_OF_WORD for word in words):
            units = row.cells
            continue
        names = sum(map(bool, row.cells)) > 1 and any(map(role_by_unit, row.cells))
        if names and (not row.commented or len(row.cells) == width):
            return [" ".join(x).strip() for x in zip_longest(row.cells, units, fillvalue="")]
    return units


def _without_header(body: list[_Row]) -> tuple[Column, Column]:
    width = len(body[0].cells)
    for row in body:
        if len(row.cells) != width:
            raise InputError(
                f"{row.place} has {len(row.cells)} cells and {body[0].place} has {width}; give "
                "every path a delay and a power"
            )
    mark = _decimal_mark([cell for row in body for cell in row.cells])
    columns = [_column("", body, index, mark) for index in range(width)]
    if any(column.name for column in columns):  # The cells have units, which name their columns.
        delay, power = find_columns([column.name or "values" for column in columns])
        return columns[delay], columns[power]
    rows = [list(row) for row in zip(*(column.values for column in columns), strict=True)]
    return unnamed_columns(rows, [row.place for row in body])


def _decimal_mark(cells: list[str]) -> str:
    """The point or the comma, as the cells that can be read in only one way tell; else empty."""
    numbers = [found[1] for cell in cells if (found := _CELL.fullmatch(cell))]
    sure = [number for number in numbers if not re.fullmatch(_GROUPED.format(".,"), number)]
    marks = [re.findall("[.,]", number)[-1] for number in sure if re.search("[.,]", number)]
    return marks[0] if marks else ""


def _column(name: str, body: list[_Row], index: int, mark: str) -> Column:
    """One column. A unit that its cells carry joins its name."""
    values = []
    units = {}
    for row in body:
        value, unit = _number(row.cells[index], mark, row.place)
        values.append(value)
        if value or unit:
            units[unit] = row.place
    if len(units) > 1:
        first, second, *_ = units.values()
        raise InputError(f"{first} and {second} differ in their units; give a column one unit")
    return Column(" ".join([name, *units]).strip(), values, [row.place for row in body])


def _number(cell: str, mark: str, place: str) -> tuple[float, str]:
    """A cell's value and its unit, given the table's decimal mark."""
    found = _CELL.fullmatch(cell)
    if found is None or not _is_number(cell):
        raise InputError(f"{place}: found {shown(cell or None)}; use a number")
    text = found[1].strip()
    if not mark and "," in text:
        raise InputError(
            f"{place}: the comma of {shown(cell)} could mark thousands or decimals; write it "
            "without one"
        )
    between = ".' " if mark == "," else ",' "
    whole, point, decimals = text.partition(mark or ".")
    if re.fullmatch(_GROUPED.format(between), whole):
        whole = re.sub(f"[{between}]", "", whole)
    digits = f"{whole}.{decimals}" if point else whole
    if re.search(f"[{between}]", whole + decimals) or digits.count(".") > 1:
        raise InputError(
            f"{place}: found {shown(cell)}; use a number, with one decimal mark in all"
        )
    return float(digits), UNIT_OF_WORD.get(found[2].lower(), "")
