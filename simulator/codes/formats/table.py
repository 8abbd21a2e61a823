"""Code sets as tables: a line for each subcarrier, and a blank line between codes.

Every table in text is read here. ``lines`` finds its rows, ``layout`` groups them into codes, and
``cells`` gives them their values.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from urllib.parse import quote

import numpy as np

from simulator.codes.codeset import CodeSet
from simulator.codes.formats import layout, rules
from simulator.codes.formats.cells import read_cells
from simulator.codes.formats.doubts import with_doubts
from simulator.codes.formats.lines import read_lines
from simulator.codes.formats.rows import Table
from simulator.codes.formats.rules import Hints, Problems
from simulator.codes.limits import MAX_ALPHABET
from simulator.errors import InputError
from simulator.text import shown

# Separators and quotes would start a new cell in a spreadsheet, which could then be a formula.
_UNSAFE = re.compile(r"[^\w =+*/().:$&^-]|^ | $")


def parse(text: str, hints: Hints) -> CodeSet:
    problems = Problems()
    table = read_lines(text, hints, problems)
    if not table.rows:
        problems.check()
    hints = replace(
        hints,
        name=table.fields.get("name") or hints.name,
        function=table.fields.get("function") or None,
        q=_setting(table, "q", hints.q, problems),
        subcarriers=_setting(table, "subcarriers", hints.subcarriers, problems),
    )
    layout.unpack_digits(table, hints.q)
    layout.part_neighbours(table, problems)
    kind, numbers = read_cells(table, hints.q, problems)
    if hints.columns:
        layout.check_lengths(table.rows, problems)
        problems.check()
        layout.transpose(table)
    subcarriers = layout.rows_in_a_code(table, hints, problems)
    length = layout.check_lengths(table.rows, problems)
    problems.check()
    shape = rules.set_shape((len(table.rows), length), subcarriers)
    chips = numbers[np.stack([row.cells for row in table.rows]).reshape(shape)]
    if kind == "phases" and hints.q is not None:
        codes = rules.from_phases(chips.real, hints.q, hints)
    elif kind == "binary":
        codes = rules.from_numbers(chips, replace(hints, q=hints.q or 2))
    else:
        codes = rules.from_numbers(chips.real if kind == "real" else chips, hints)
    codes = rules.noting(codes, table.notices)
    if table.states("subcarriers"):
        return codes
    flat = sum(bool(row.gap) for row in table.rows[1:]) in (0, len(table.rows) - 1)
    return with_doubts(codes, hints, flat=flat, printed=True)


def render_phases(codes: CodeSet) -> str:
    phases, q = rules.exact_phases(codes, ".csv")
    blocks = ((",".join(map(str, row.tolist())) for row in code) for code in phases)
    return _document(codes, q, blocks)


def render_signs(codes: CodeSet) -> str:
    phases, q = rules.exact_phases(codes, ".txt")
    if (2 * phases % q).any():
        raise InputError(
            f".txt holds only the signs + and -, but these chips have q = {q}; use .csv"
        )
    signs = np.frombuffer(b"+-", np.uint8)[np.sign(phases)]
    return _document(codes, q, ((row.tobytes().decode() for row in code) for code in signs))


def _document(codes: CodeSet, q: int, blocks: Iterable[Iterable[str]]) -> str:
    head = [f"# q={q}\n", f"# subcarriers={codes.shape[1]}\n"]
    for key, text in (("name", codes.name), ("function", codes.function)):
        if text:
            safe = _UNSAFE.sub(lambda found: quote(found[0], "", errors="replace"), text)
            head.append(f"# {key}={safe}\n")
    return "".join(head) + "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _setting(table: Table, key: str, given: int | None, problems: Problems) -> int | None:
    """The value that lines such as ``# q=4`` and the caller's option agree on."""
    value, source = given, f"the option {key} is"
    for line, name, text in table.settings:
        if name != key:
            continue
        whole = re.fullmatch(r"([0-9]{1,9})(?:\.0*)?", text)
        most = MAX_ALPHABET if key == "q" else rules.MAX_ROWS
        if not whole or not 1 <= int(whole[1]) <= most:
            problems.add(f"line {line}: {key} is {shown(text)}; use a whole number, 1 to {most}")
        elif value is None:
            value, source = int(whole[1]), f"line {line} has"
        elif value != int(whole[1]):
            problems.add(f"line {line} has {key}={text}, but {source} {value}; keep one of them")
    return value
