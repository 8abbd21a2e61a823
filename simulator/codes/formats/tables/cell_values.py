"""The values of a table's cells: phases from 0 to q - 1, signs, or real or complex chips."""

import cmath
import re
from collections.abc import Callable

import numpy as np

from simulator.arrays import Complex
from simulator.codes.formats.common.options import option
from simulator.codes.formats.common.problems import FileProblems
from simulator.codes.formats.tables.notation import POWER, bare, number
from simulator.codes.formats.tables.parsed_table import ParsedTable, TableRow
from simulator.codes.limits import MAX_ALPHABET
from simulator.codes.phases import roots_of_unity
from simulator.text import shown

_SIGNS = {"+": 1.0, "-": -1.0}
_WITH_SIGNS = re.compile(r"[-+0]|[-+]?[ij]")
_RARE = 0.1


def read_cells(table: ParsedTable, q: int | None, problems: FileProblems) -> tuple[str, Complex]:
    """The kind of cells (phases, binary, real or complex), and the value of each ``[word]``."""
    words = [bare(word) for word in table.words]
    counts = np.bincount(np.concatenate([row.cells for row in table.rows]), minlength=len(words))
    values = [_power(word, q) or number(word) for word in words]
    used = {word for word, count in zip(words, counts, strict=True) if count}

    def share(test: Callable[[str, complex | None], object]) -> float:
        flags = [bool(test(word, value)) for word, value in zip(words, values, strict=True)]
        return float(counts[flags].sum() / counts.sum())

    def real(test: Callable[[float], object]) -> float:
        return share(lambda _, value: isinstance(value, float) and test(value))

    negative = real(lambda x: x == -1)
    imaginary = share(lambda _, x: isinstance(x, complex))
    if used & set(_SIGNS) and share(lambda word, _: _WITH_SIGNS.fullmatch(word)) > 0.5:
        kind = "binary" if used <= set(_SIGNS) else "complex"
        advice = "in a table of signs, each cell is one of +, -, 0, j and -j"
        good = [bool(_WITH_SIGNS.fullmatch(word)) for word in words]
        values = [_SIGNS.get(word, value) for word, value in zip(words, values, strict=True)]
        if {"i", "j"} <= used and not used & {"-i", "-j"}:
            values = [-1j if word == "j" else x for word, x in zip(words, values, strict=True)]
            table.notices.append("The signs include both i and j, so j was read as -i.")
    elif imaginary > _RARE or (imaginary and not real(lambda x: abs(x) > 1)):
        kind = "complex"
        advice = "a complex chip is a finite number such as 0.5-1i"
        good = [x is not None and cmath.isfinite(x) for x in values]
    elif any(POWER.fullmatch(word) for word in used):
        kind = "complex"
        advice = f"for powers of a root, give its order with {option('q', 'Q')}"
        good = [x is not None and cmath.isfinite(x) for x in values]
    elif q is None and negative and real(lambda x: x in (0, 1, -1)) > 1 - _RARE:
        kind = "real" if real(lambda x: x == 0) else "binary"
        advice = "in a table of 1, 0 and -1, each cell is one of those"
        good = [x in (0, 1, -1) for x in values]
    elif q is None and real(lambda x: x < 0 or not x.is_integer()) > _RARE:
        kind = "real"
        advice = "a real chip is a finite number such as -0.5"
        good = [isinstance(x, float) and cmath.isfinite(x) for x in values]
    elif (q in (None, 2) and negative >= real(lambda x: x in (0, 2, 3) or (x > 3 and not q))) or (
        negative and real(lambda x: abs(x) == 1) == 1
    ):
        kind = "binary"
        advice = "in a table of 1 and -1, each cell is one of those"
        good = [x in (1, -1) for x in values]
    else:
        kind = "phases"
        most = (q or MAX_ALPHABET) - 1
        advice = f"a phase is a whole number from 0 to {most if q else 'q - 1'}"
        good = [isinstance(x, float) and x.is_integer() and 0 <= x <= most for x in values]
        if q is None and not table.states("q"):
            problems.add(
                "the modulus q of these phases is not clear; start the file with a line such "
                f"as '# q=4', or use {option('q', 4)}"
            )
    _report_cells(table.rows, words, [not flag for flag in good], advice, problems)
    numbers = np.array([value or 0 for value in values], dtype=np.complex128)
    if kind != "phases":
        table.notices += _lone_chip(table.rows, words, numbers, int(counts.sum()))
    return kind, numbers


def _power(word: str, q: int | None) -> complex | None:
    """The value of a power of the root of unity, such as ``w_4^3``."""
    found = POWER.fullmatch(word)
    order = int(found["order"] or q or 0) if found else 0
    if not found or not 0 < order <= MAX_ALPHABET:
        return None
    root = complex(roots_of_unity(order)[int(found["power"] or 1) % order])
    return -root if word.startswith("-") else root


def _lone_chip(rows: list[TableRow], words: list[str], numbers: Complex, total: int) -> list[str]:
    """A notice where one chip alone is unlike the 1, -1, j and -j around it."""
    odd = ~np.isin(numbers, [1, -1, 1j, -1j])
    places = [(row, i) for row in rows for i in np.flatnonzero(odd[row.cells])[:2]]
    if len(places) != 1 or total < 8:
        return []
    row, i = places[0]
    return [
        f"Line {row.line}, column {i + 1} is {shown(words[row.cells[i]])}, and is the only chip "
        f"of its kind. Check that it is not a slip."
    ]


def _report_cells(
    rows: list[TableRow], words: list[str], wrong: list[bool], advice: str, problems: FileProblems
) -> None:
    """One message for each line that has a wrong cell."""
    flags = np.array(wrong)
    for row in rows if flags.any() else []:
        columns = np.flatnonzero(flags[row.cells])
        if columns.size:
            found = ", ".join(
                f"column {i + 1} is {shown(word) if (word := words[row.cells[i]]) else 'empty'}"
                for i in columns[:3]
            )
            more = f", and {columns.size - 3} more are wrong" if columns.size > 3 else ""
            problems.add(f"line {row.line}, {found}{more}; {advice}")
