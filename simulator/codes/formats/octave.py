"""The text that Octave's ``save`` writes by default. It is read as the .mat file it stands for."""

import io
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.codes.codeset import CodeSet
from simulator.codes.formats import matlab
from simulator.codes.formats.common.options import ReadOptions
from simulator.codes.formats.tables import reader
from simulator.codes.limits import MAX_ROWS
from simulator.errors import InputError

_START = re.compile(r"^# name: (.*)\n# type: (?:global )?(.*)\n", re.MULTILINE)
_FIELD = re.compile(r"^# (\w+): (\d+)$", re.MULTILINE)
_SPARSE = ("sparse matrix", "sparse bool matrix")
_NUMERIC = re.compile(r"(?:(?:float|complex|bool|u?int\d+) )*(?:matrix|scalar)|bool")


@dataclass(frozen=True)
class _SavedVariable:
    name: str
    kind: str
    body: str


def is_saved_text(text: str) -> bool:
    return bool(_START.search(text[:1000]))


def parse(text: str, options: ReadOptions) -> CodeSet:
    if not options.variable and all(
        each.kind in ("matrix", "cell") and "ndims" not in each.body for each in _saved(text)
    ):
        with suppress(InputError):  # Real matrices under comments are an ordinary table too.
            return reader.parse(text, options)
    return matlab.read_stream(as_mat_file(text), options)


def _saved(text: str) -> Iterator[_SavedVariable]:
    pieces = _START.split(text)[1:]
    return (_SavedVariable(*pieces[start : start + 3]) for start in range(0, len(pieces), 3))


def as_mat_file(text: str) -> io.BytesIO:
    """The same variables, as a .mat file in memory."""
    from scipy.io import savemat

    entries = _saved(text)
    variables = {}
    for entry in entries:
        try:
            value = _value(entry, entries)
        except (ValueError, LookupError, StopIteration, RecursionError):
            raise InputError(
                f"Octave's variable {entry.name[:60]} is damaged or cut short; save it again"
            ) from None
        if re.fullmatch(r"[A-Za-z]\w{0,62}", entry.name, re.ASCII):
            variables[entry.name] = value
    stream = io.BytesIO()
    savemat(stream, variables)
    stream.seek(0)
    return stream


def _sparse(lines: list[str], fields: dict[str, int]) -> Any:
    """Each line holds a row and a column, both counted from 1, and the value there."""
    from scipy.sparse import coo_array

    entries = np.array(" ".join(lines).split(), dtype=np.float64).reshape(fields["nnz"], 3)
    rows, columns = entries[:, :2].astype(np.int64).T - 1
    return coo_array((entries[:, 2], (rows, columns)), shape=(fields["rows"], fields["columns"]))


def _value(entry: _SavedVariable, rest: Iterator[_SavedVariable]) -> Any:
    """One variable. The members of a cell array or a struct follow it, and are taken too."""
    fields = {key: int(size) for key, size in _FIELD.findall(entry.body)}
    lines = [line for line in entry.body.split("\n") if line.strip() and line[0] != "#"]
    if entry.kind.endswith("struct"):
        for _ in range(fields["length"]):
            _value(next(rest), rest)
    if entry.kind.endswith("string"):
        return "".join(lines)
    if entry.kind in _SPARSE and max(fields["rows"], fields["columns"]) <= MAX_ROWS:
        return _sparse(lines, fields)
    if entry.kind != "cell" and not _NUMERIC.fullmatch(entry.kind):
        return {"unread": 0}
    shape = (fields.get("rows", 1), fields.get("columns", 1))
    sides = tuple(map(int, lines.pop(0).split())) if "ndims" in fields else shape
    if entry.kind == "cell":
        members = [_value(next(rest), rest) for _ in range(math.prod(sides))]
        cells = np.empty(len(members), dtype=object)
        for index, member in enumerate(members):
            cells[index] = member
        return cells.reshape(sides, order="F")
    words = re.sub(r"[(),]", " ", " ".join(lines)).replace("NA", "nan").split()
    numbers: NDArray[Any] = np.array(words, dtype=np.float64)
    if "complex" in entry.kind:
        numbers = numbers.view(np.complex128)
    return numbers.reshape(sides, order="F" if "ndims" in fields else "C")
