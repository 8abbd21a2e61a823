"""Code sets as tables: a line for each subcarrier, and a blank line between codes.

The cells are all phases from 0 to q - 1, or all signs, or all 1 and -1, or complex chips.
"""

import cmath
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from urllib.parse import quote

import numpy as np

from simulator.codes.checks import MAX_ALPHABET
from simulator.codes.codeset import CodeSet
from simulator.codes.formats import rules
from simulator.codes.formats.lines import Row, Table, bare, read_lines
from simulator.codes.formats.rules import Hints, Problems, option
from simulator.errors import InputError
from simulator.text import NUMBER, shown

_REAL = re.compile(NUMBER)
_COMPLEX = re.compile(rf"\(?(?:{NUMBER}(?=[-+]))?(?:{NUMBER}|[-+]?)[ijIJ]\)?")
_SIGNS = {"+": 1, "-": -1}
# Separators and quotes would start a new cell in a spreadsheet, which could then be a formula.
_UNSAFE = re.compile(r"[^\w =+*/().:$&^-]|^ | $")


def parse(text: str, hints: Hints) -> CodeSet:
    problems = Problems()
    table = read_lines(text, problems)
    if not table.rows:
        problems.add("there are no rows of chips; write phases such as 0,1,3,2 or signs, ++-+")
        problems.check()
    hints = replace(
        hints,
        name=table.fields.get("name") or hints.name,
        function=table.fields.get("function") or None,
        q=_setting(table, "q", hints.q, problems),
        subcarriers=_setting(table, "subcarriers", hints.subcarriers, problems),
    )
    _unpack_digits(table, hints.q)
    kind, values = _read_cells(table, hints.q, problems)
    subcarriers = _rows_in_a_code(table.rows, hints.subcarriers, problems)
    length = rules.commonest(len(row.cells) for row in table.rows)
    for row in table.rows:
        if len(row.cells) != length:
            problems.add(
                f"line {row.line} has {len(row.cells)} chips, but others have {length}; "
                f"give every row the same length"
            )
    problems.check()
    shape = rules.set_shape((len(table.rows), length), subcarriers)
    cells = np.stack([row.cells for row in table.rows]).reshape(shape)
    numbers = np.array([value or 0 for value in values], dtype=np.complex128)
    if kind == "phases" and hints.q is not None:
        return rules.from_phases(numbers.real[cells], hints.q, hints)
    return rules.from_numbers(
        numbers[cells], hints if kind == "complex" else replace(hints, q=hints.q or 2)
    )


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


def _unpack_digits(table: Table, q: int | None) -> None:
    """Rows such as ``01320330`` have a digit for each chip, where a digit can hold a phase."""
    if (q or 0) > 10 or any(len(row.cells) > 1 for row in table.rows):
        return
    words = list(table.words)
    if any(word.isdigit() and len(word) > 1 for word in words):
        table.words.clear()
        table.rows = [replace(row, cells=table.number(words[row.cells[0]])) for row in table.rows]


def _number(word: str) -> complex | None:
    if len(word) > 100:
        return None
    if _REAL.fullmatch(word):
        return float(word)
    if _COMPLEX.fullmatch(word):
        try:
            return complex(word.strip("()")[:-1] + "j")
        except ValueError:
            return None
    return None


def _read_cells(
    table: Table, q: int | None, problems: Problems
) -> tuple[str, list[complex | None]]:
    """What kind of cells the table has, and the value of each of its words."""
    words = [bare(word) for word in table.words]
    values = [_SIGNS.get(word) or _number(word) for word in words]
    counts = np.bincount(np.concatenate([row.cells for row in table.rows]), minlength=len(words))

    def share(test: Callable[[str, complex | None], object]) -> float:
        flags = [bool(test(word, value)) for word, value in zip(words, values, strict=True)]
        return float(counts[flags].sum() / counts.sum())

    if share(lambda word, _: word in _SIGNS) > 0.5:
        kind, mend = "signs", "in a table of signs, each cell is one + or -"
        good = [word in _SIGNS for word in words]
    elif share(lambda _, value: isinstance(value, complex)) > 0.1:
        kind, mend = "complex", "a complex chip is a finite number such as 0.5-1i"
        good = [isinstance(x, float | complex) and cmath.isfinite(x) for x in values]
    elif q in (None, 2) and share(lambda _, x: x == -1) >= share(lambda _, x: x in (0, 2, 3)):
        kind, mend = "units", "in a table of 1 and -1, each cell is one of those"
        good = [isinstance(x, float) and abs(x) == 1 for x in values]
    else:
        kind, most = "phases", (q or MAX_ALPHABET) - 1
        mend = f"a phase is a whole number from 0 to {most if q else 'q - 1'}"
        good = [isinstance(x, float) and x.is_integer() and 0 <= x <= most for x in values]
        if q is None and not any(key == "q" for _, key, _ in table.settings):
            problems.add(
                "the modulus q of these phases cannot be told; start the file with a line such "
                f"as '# q=4', or use {option('q', 4)}"
            )
    _report_cells(table.rows, words, [not flag for flag in good], mend, problems)
    return kind, values


def _report_cells(
    rows: list[Row], words: list[str], wrong: list[bool], mend: str, problems: Problems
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
            problems.add(f"line {row.line}, {found}{more}; {mend}")


def _rows_in_a_code(rows: list[Row], stated: int | None, problems: Problems) -> int:
    """M, from the gaps between the codes or else as stated."""
    starts = [0, *(index for index, row in enumerate(rows) if index and row.gap), len(rows)]
    sizes = np.diff(starts).tolist()
    spaced = len(sizes) == len(rows)
    if stated is not None and (len(sizes) == 1 or spaced):
        if len(rows) % stated:
            problems.add(
                f"{len(rows)} rows do not divide into codes of {stated}; correct subcarriers, "
                f"or look for a missing row"
            )
        return stated
    if len(sizes) == 1 < len(rows) or (spaced and len({row.gap for row in rows[1:]}) > 1):
        problems.add(
            f"how many of the {len(rows)} rows make a code cannot be told; put a blank line "
            f"between codes and nowhere else, or give the number M with "
            f"{option('subcarriers', 'M')}"
        )
    usual = stated or int(rules.commonest(sizes))
    expected = f"subcarriers is {usual}" if stated else f"others have {usual}"
    for start, size in zip(starts, sizes, strict=False):
        if size != usual:
            problems.add(
                f"the code at lines {rows[start].line} to {rows[start + size - 1].line} has "
                f"{size} rows, but {expected}; look for a missing row or a stray blank line"
            )
    return usual
