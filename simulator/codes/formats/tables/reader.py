"""Read a table in text: a line for each subcarrier, and a blank line between codes."""

import re
from dataclasses import replace

import numpy as np

from simulator.codes.codeset import CodeSet
from simulator.codes.formats.common.conversion import (
    from_numbers,
    from_phases,
    set_shape,
    with_notices,
)
from simulator.codes.formats.common.layout_notices import with_layout_notices
from simulator.codes.formats.common.options import ReadOptions
from simulator.codes.formats.common.problems import FileProblems
from simulator.codes.formats.tables import cutting, grouping
from simulator.codes.formats.tables.cell_values import read_cells
from simulator.codes.formats.tables.line_parser import read_lines
from simulator.codes.formats.tables.parsed_table import ParsedTable
from simulator.codes.limits import MAX_ALPHABET, MAX_ROWS
from simulator.text import shown


def parse(text: str, options: ReadOptions) -> CodeSet:
    problems = FileProblems()
    table = read_lines(text, options, problems)
    if not table.rows:
        problems.check()
    options = replace(
        options,
        name=table.fields.get("name") or options.name,
        function=table.fields.get("function") or None,
        q=_setting(table, "q", options.q, problems),
        subcarriers=_setting(table, "subcarriers", options.subcarriers, problems),
    )
    grouping.unpack_digits(table, options.q)
    grouping.separate_adjacent_codes(table, problems)
    kind, numbers = read_cells(table, options.q, problems)
    if options.columns:
        grouping.check_lengths(table.rows, problems)
        problems.check()
        grouping.transpose(table)
    cutting.cut_rows(table, options)
    subcarriers = grouping.rows_in_a_code(table, options, problems)
    length = grouping.check_lengths(table.rows, problems)
    problems.check()
    shape = set_shape((len(table.rows), length), subcarriers)
    chips = numbers[np.stack([row.cells for row in table.rows]).reshape(shape)]
    if kind == "phases" and options.q is not None:
        codes = from_phases(chips.real, options.q, options)
    elif kind == "binary":
        codes = from_numbers(chips, replace(options, q=options.q or 2))
    else:
        codes = from_numbers(chips.real if kind == "real" else chips, options)
    codes = with_notices(codes, table.notices)
    if table.states("subcarriers"):
        return codes
    flat = sum(bool(row.gap) for row in table.rows[1:]) in (0, len(table.rows) - 1)
    codes = with_notices(codes, cutting.length_notices(codes, table, options))
    return with_layout_notices(codes, options, flat=flat, printed=True)


def _setting(table: ParsedTable, key: str, given: int | None, problems: FileProblems) -> int | None:
    """The value that lines such as ``# q=4`` and the caller's option agree on."""
    value = given
    source = f"the option {key} is"
    for line, name, text in table.settings:
        if name != key:
            continue
        whole = re.fullmatch(r"([0-9]{1,9})(?:\.0*)?", text)
        most = MAX_ALPHABET if key == "q" else MAX_ROWS
        if not whole or not 1 <= int(whole[1]) <= most:
            problems.add(f"line {line}: {key} is {shown(text)}; use a whole number, 1 to {most}")
        elif value is None:
            value = int(whole[1])
            source = f"line {line} has"
        elif value != int(whole[1]):
            problems.add(f"line {line} has {key}={text}, but {source} {value}; keep one of them")
    return value
