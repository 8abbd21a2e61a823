"""A matrix in text, with a line for each row: saved by a program or a spreadsheet, or pasted."""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Real
from simulator.codes.formats.tables.notation import bare, number
from simulator.errors import InputError
from simulator.limits import MOST_DENSE_ENTRIES, MOST_MATRIX_SIDE
from simulator.phy.fec.matrix_files.entries import FORMATS, StoredMatrix, check_shape
from simulator.text import plain, shown

_COMMENT = re.compile(r"%|//|#(?![A-Z/0]+[!?]|N/A)")  # But not a spreadsheet's #REF! or #N/A.
_OPENING = re.compile(r"\s*(?:\w+\s*=\s*)?(?:[\w.]+\(\s*)?\[")
_WORDS = {"true": 1.0, "false": 0.0, "-": -1.0}


class _Row(NamedTuple):
    """The number of a line, from 1, and its entries ``[column]``, with NaN for an empty cell."""

    line: int
    values: Real


def parse_table(text: str, *, qc_header: bool = False) -> StoredMatrix:
    r"""The matrix in a text.

    Args:
        text: Rows of numbers. ``#``, ``%`` or ``//`` begins a comment.
        qc_header: Whether the first row gives the columns, rows and lift of a base matrix.

    >>> parse_table("H = [1 1 0; 0 1 1];").values.tolist()
    [[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]
    """
    rows, notices = _read_rows(text)
    if not rows:
        raise InputError(f"there are no rows of numbers; {FORMATS}")
    first = rows[0].values
    if qc_header or (len(first) == 3 and len(rows) > 1 and first[0] == len(rows[1].values) > 3):
        return _base_matrix(rows, notices)
    rows = _without_headings(_without_margin(rows))
    steps = np.diff([row.line for row in rows])
    if len(steps) and steps.max() > max(steps.min(), 1):
        notices.append(
            f"The rows above and below line {rows[steps.argmax()].line + 1} were read as one "
            "matrix. If they are two, keep only the parity checks."
        )
    return StoredMatrix(_stacked(rows), notices=tuple(notices))


def _read_rows(text: str) -> tuple[list[_Row], list[str]]:
    """The rows, and a notice for each title above them."""
    rows: list[_Row] = []
    notices: list[str] = []
    entries = 0
    for line, body in _row_texts(text):
        cells = _cells(body)
        values = list(map(_value, cells))
        if None in values:
            known = sum(x is not None and not math.isnan(x) for x in values)
            words = [cell for cell, x in zip(cells, values, strict=True) if x is None]
            if rows or known > len(words) or not re.search(r"[^\W\d]{2}|^\W*[^\W\d]", words[0]):
                raise InputError(
                    f"line {line} has {shown(words[0])}, which is not a number; correct it, start "
                    f"the line with #, or {FORMATS}"
                )
            if not notices and not body.startswith("sep="):
                notices.append(f"Line {line} of the matrix's file was skipped as a title.")
        elif values:
            entries += len(values)
            if entries > MOST_DENSE_ENTRIES or len(rows) > MOST_MATRIX_SIDE:
                check_shape((len(rows) + 1, -(-entries // (len(rows) + 1))), dense=True)
            rows.append(_Row(line, np.array(values, np.float64)))
    return rows, notices


def _row_texts(text: str) -> Iterator[tuple[int, str]]:
    """Each row with its line, without comments, and without MATLAB's or Python's brackets."""
    depth = 0
    closed = False
    pending = ""  # The start of a row that goes on in the next line.
    for line, raw in enumerate(text.split("\n"), 1):
        body = _COMMENT.split(plain(raw), maxsplit=1)[0].strip()
        if not depth and not (opening := _OPENING.match(body)):
            if body and not body.startswith("```"):
                yield line, body
            continue
        if not depth and opening:
            if closed and "=" in opening[0]:
                raise InputError(f"line {line} begins a second matrix; keep only the parity checks")
            body = body[opening.end() - 1 :]
        for piece in re.split(r"([\[\];])", body.removesuffix("...")):
            if piece in ("[", "]", ";"):
                if pending.strip(" \t,"):
                    yield line, pending.strip(" \t,")
                pending = ""
                depth += {"[": 1, "]": -1, ";": 0}[piece]
            elif depth > 0:
                pending += f" {piece}"
            elif not re.fullmatch(r"[\s,)]*(?:dtype=[\w.]+\))?", piece):
                raise InputError(f"line {line} has {shown(piece)} after the matrix; remove it")
        closed = not depth
        if depth == 1 and not body.endswith("...") and pending.strip(" \t,"):
            yield line, pending.strip(" \t,")
            pending = ""
    if depth:
        raise InputError("the brackets do not match; check that the file is whole")


def _cells(body: str) -> list[str]:
    """Split at one kind of separator, so that any other is left in a cell and refused."""
    body = body.rstrip(",; \t")
    if re.fullmatch("[01]{3,}", body):
        return list(body)
    if ";" in body:
        return body.split(";")
    if "," in body and ("\t" not in body or ",\t" in body):
        return body.split(",")
    return body.replace("|", " ").split()


@lru_cache(4096)
def _value(cell: str) -> float | None:
    """A cell's number, NaN if it is empty, or ``None`` if it holds something else."""
    word = bare(cell).lower()
    if not word:
        return math.nan
    if re.fullmatch("0[01]{3,}", word):  # A group of bits, and not one number.
        return None
    value = _WORDS.get(word, number(word))
    return value if isinstance(value, float) else None


def _without_margin(rows: list[_Row]) -> list[_Row]:
    """Drop the empty columns to the left of a spreadsheet's table."""
    margin = min(int(np.isnan(row.values).argmin()) for row in rows)
    return [_Row(row.line, row.values[margin:]) for row in rows]


def _without_headings(rows: list[_Row]) -> list[_Row]:
    """Drop the numbers that pandas gives the columns and rows, where they cannot be entries."""
    head, *body = rows
    corner = int(np.isnan(head.values[0]))
    numbers = head.values[corner:]
    if not body or len(numbers) < 3 or numbers[0] not in (0, 1) or (np.diff(numbers) != 1).any():
        return rows
    if corner and all(row.values[0] == numbers[0] + index for index, row in enumerate(body)):
        return [_Row(row.line, row.values[1:]) for row in body]
    return body if all(np.isin(row.values, (0, 1)).all() for row in body) else rows


def _stacked(rows: list[_Row]) -> Real:
    width = len(rows[0].values)
    for line, values in rows:
        if len(values) != width:
            raise InputError(
                f"line {line} has {len(values)} entries, but line {rows[0].line} has {width}; give "
                f"every row the same number, or {FORMATS}"
            )
        if np.isnan(values).any():
            raise InputError(
                f"line {line}, column {np.isnan(values).argmax() + 1} is empty; write 0, or in a "
                "base matrix -1 for a zero block"
            )
    check_shape((len(rows), width), dense=True)
    return np.stack([row.values for row in rows])


def _base_matrix(rows: list[_Row], notices: list[str]) -> StoredMatrix:
    """AFF3CT's .qc: the sizes, the shifts, and perhaps a row that says which columns are sent."""
    head, *body = rows
    if len(head.values) != 3 or not all(x >= 1 and x.is_integer() for x in head.values.tolist()):
        raise InputError(
            f"a .qc file begins with the columns, the rows and the lift of its base matrix, but "
            f"line {head.line} does not; add them"
        )
    width, height, lift = map(int, head.values)
    if len(body) not in (height, height + 1) or len(body[0].values) != width:
        raise InputError(
            f"line {head.line} states {width} columns and {height} rows of shifts, but the lines "
            "below it do not hold those; check that the file is whole"
        )
    values = _stacked(body)
    if (values[height:] != 1).any():
        raise InputError(
            f"line {body[-1].line} follows the {height} rows of shifts, and so punctures columns, "
            "which is not supported; remove it to send every column, at a lower rate"
        )
    return StoredMatrix(values[:height], lift, tuple(notices))
