"""Group the rows of a table into codes, by its labels, blank lines and options."""

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from simulator.codes.formats.common.conversion import most_common
from simulator.codes.formats.common.options import ReadOptions, columns_hint, option
from simulator.codes.formats.common.problems import FileProblems
from simulator.codes.formats.tables.parsed_table import ParsedTable, TableRow
from simulator.codes.limits import MAX_ROWS
from simulator.errors import InputError


def unpack_digits(table: ParsedTable, q: int | None) -> None:
    """Rows such as ``01320330`` or ``0132 0330`` have a digit for each chip, if q allows that.

    Commas between groups of one length separate sequences, as in the pair ``(0002, 0020)``.
    """
    words = [word.strip() for word in table.words]
    if (q or 0) > 10 or not any(word.isdigit() and len(word) > 1 for word in words):
        return
    sizes = np.array([len(word) for word in words])
    packed = all(len(row.cells) <= row.across for row in table.rows)
    grouped = (
        q is not None
        and all(word.isdigit() for word in words)
        and any(len(word) > 5 or int(word) >= q for word in words if word.isdecimal())
        and all((sizes[row.cells[:-1]] > 2).all() for row in table.rows)
    )
    lengths = {len(row.cells) for row in table.rows}
    unpacked = []
    for row in table.rows:
        digits = "".join(words[cell] for cell in row.cells)
        parts = 1
        if packed or grouped or (len(row.cells) == 1 and sizes[row.cells[0]] in lengths):
            if row.commas and not packed and len(set(sizes[row.cells])) == 1:
                parts = len(row.cells)
            if packed or digits.isdigit():
                row = replace(row, cells=table.number(digits))
        first, *others = np.split(row.cells, parts)
        unpacked.append(replace(row, cells=first))
        unpacked += [replace(row, cells=each, gap=0, labelled=False) for each in others]
    table.rows = unpacked


def separate_adjacent_codes(table: ParsedTable, problems: FileProblems) -> None:
    """Put codes that stand side by side, under labels such as ``C0 C1``, one below another."""
    separated: list[TableRow] = []
    for _, group in groupby(table.rows, lambda row: row.heading):
        rows = list(group)
        across = rows[0].across
        width = len(rows[0].cells)
        # As many labels as chips are the heads of columns, and not of codes.
        if across == 1 or (across == width and not table.ruled):
            separated += rows
        elif uneven := [row for row in rows if len(row.cells) % across]:
            problems.add(
                f"line {uneven[0].line} has {len(uneven[0].cells)} chips, which do not divide "
                f"among the {across} labels on line {rows[0].heading}; look for a missing chip"
            )
            separated += rows
        else:
            if not table.ruled and len(rows) == len(table.rows):
                table.notices.append(
                    f"The labels on line {rows[0].heading} were read as {across} codes side by "
                    f"side. If they are a title, start that line with #."
                )
            for part in range(across):
                for index, row in enumerate(rows):
                    cells = np.split(row.cells, across)[part]
                    gap = row.gap if index else 1
                    separated.append(replace(row, cells=cells, gap=gap, labelled=not index))
    table.rows = separated


def check_lengths(rows: list[TableRow], problems: FileProblems) -> int:
    """The length that the rows should share."""
    length = most_common(len(row.cells) for row in rows)
    for row in rows:
        if len(row.cells) != length:
            problems.add(
                f"line {row.line} has {len(row.cells)} chips, but others have {length}; "
                f"give every row the same length"
            )
    return length


def transpose(table: ParsedTable) -> None:
    """Turn the columns of each block of lines into rows."""
    starts = _starts(table.rows)
    if len(starts) > len(table.rows):
        starts = [0, len(table.rows)]
    blocks = [table.rows[start:stop] for start, stop in pairwise(starts)]
    if len(blocks) * len(table.rows[0].cells) > MAX_ROWS:
        raise InputError(f"the table is past the limit of {MAX_ROWS} sequences")
    for block in blocks:
        if len(block) != len(blocks[0]):
            raise InputError(
                f"the columns at lines {block[0].line} to {block[-1].line} have {len(block)} "
                f"chips, but the first have {len(blocks[0])}; look for a missing row or a stray "
                f"blank line"
            )
    table.rows = [
        TableRow(block[0].line, column, gap=int(not index), labelled=not index)
        for block in blocks
        for index, column in enumerate(np.stack([row.cells for row in block], axis=1))
    ]


def rows_in_a_code(table: ParsedTable, options: ReadOptions, problems: FileProblems) -> int:
    """M, from the gaps between the codes or else as stated."""
    rows = table.rows
    stated = options.subcarriers
    starts = _starts(rows)
    sizes = np.diff(starts).tolist()
    spaced = len(sizes) == len(rows)
    hint = columns_hint(len(rows), len(rows[0].cells), options)
    if stated is None and "," in (options.variable or "") and spaced:
        return len(rows)
    if stated is not None and (len(sizes) == 1 or spaced):
        if len(rows) % stated:
            problems.add(
                f"{len(rows)} rows do not divide into codes of {stated}; correct subcarriers, "
                f"or look for a missing row{hint}"
            )
        return stated
    if stated is not None and (misplaced := _gaps_inside_codes(table, starts, stated)):
        table.notices.append(
            f"The blank line above line {misplaced[0].line} is inside a code of {stated} rows, and "
            f"was skipped" + (f", as were {len(misplaced) - 1} more." if misplaced[1:] else ".")
        )
        return stated
    if len(sizes) == 1 < len(rows) or (spaced and len({row.gap for row in rows[1:]}) > 1):
        problems.add(
            f"how many of the {len(rows)} rows make a code is not clear; put a blank line "
            f"between codes and nowhere else, or give the number M with "
            f"{option('subcarriers', 'M')}{hint}"
        )
    usual = stated or int(most_common(sizes))
    hint = columns_hint(sizes[0], len(rows[0].cells), options)
    expected = f"subcarriers is {usual}" if stated else f"others have {usual}"
    for start, size in zip(starts, sizes, strict=False):
        if size != usual:
            problems.add(
                f"the code at lines {rows[start].line} to {rows[start + size - 1].line} has "
                f"{size} rows, but {expected}; look for a missing row or a stray blank line{hint}"
            )
    return usual


def _starts(rows: list[TableRow]) -> list[int]:
    """Where each block of rows begins, and where the last one ends."""
    return [0, *(index for index, row in enumerate(rows) if index and row.gap), len(rows)]


def _gaps_inside_codes(table: ParsedTable, starts: list[int], stated: int) -> list[TableRow]:
    """The rows below blank lines inside codes, if skipping those leaves no doubt."""
    rows = table.rows
    misplaced = [rows[start] for start in starts[:-1] if start % stated]
    if len(rows) % stated or any(row.labelled for row in misplaced):
        return []
    aligned = set(range(0, len(rows), stated)) <= set(starts)
    if table.states("subcarriers"):
        return misplaced if aligned or (len(starts) == 3 and len(rows) > 2 * stated) else []
    # An option may be mistaken, so the file must bear it out with a whole code.
    return misplaced if aligned and stated in np.diff(starts) else []
