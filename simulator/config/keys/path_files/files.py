"""Read a file of paths, and settle its units. A unit that nothing states is an error."""

import hashlib
import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from simulator.codes.formats import octave
from simulator.codes.formats.matfile import MatFile, is_mat_file
from simulator.config.keys.path_files.columns import (
    DELAY_UNITS,
    POWER_UNITS,
    Column,
    find_columns,
    role_by_unit,
    stated_unit,
    unnamed_columns,
)
from simulator.config.keys.path_files.table import parse_table
from simulator.config.keys.quantities import SECONDS, Time
from simulator.config.limits import MOST_BYTES, MOST_PATH_FILE_BYTES
from simulator.errors import InputError
from simulator.limits import MOST_PATHS
from simulator.text import decode, listing, read_bytes, shown

KEYS = "channel.fading.paths"
_WORKBOOKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class ListedPaths:
    """The paths in the order of their delays, which are in nanoseconds, samples or chips."""

    delays: tuple[Time, ...]
    powers_db: tuple[float, ...]

    @property
    def digest(self) -> str:
        """A hash that does not depend on the file's format, or on the order of its rows."""
        paths = zip(self.delays, self.powers_db, strict=True)
        text = ";".join(f"{delay.as_data()},{power!r}" for delay, power in paths)
        return hashlib.sha256(text.encode()).hexdigest()


def read_paths(path: Path, unit: str | None = None, power_unit: str | None = None) -> ListedPaths:
    """The paths in a table or a .mat file.

    Args:
        unit, power_unit: Those of the delays and of the powers, where the file does not state them.

    Raises:
        InputError: The file cannot be read, or a unit is not stated, or is stated in two ways.
    """
    data = read_bytes(path, MOST_PATH_FILE_BYTES)
    try:
        delays, powers = _columns(data)
        paths = zip(_times(delays, unit), _levels_db(powers, power_unit), strict=True)
        heard = sorted((x for x in paths if x[1] > -math.inf), key=lambda x: x[0].value)
        if not 0 < len(heard) <= MOST_PATHS:
            raise InputError(f"found {len(heard):,} paths with any power; give 1 to {MOST_PATHS}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return ListedPaths(tuple(time for time, _ in heard), tuple(level for _, level in heard))


def _columns(data: bytes) -> tuple[Column, Column]:
    """The delays and the powers, from whichever format the content has."""
    if is_mat_file(data):
        return _variables(io.BytesIO(data))
    if data.startswith(_WORKBOOKS):
        raise InputError("a workbook is not read; save its sheet as CSV")
    if len(data) > MOST_BYTES:
        raise InputError(f"a table may take at most {MOST_BYTES // 1024} kB")
    text = decode(data)
    return _variables(octave.as_mat_file(text)) if octave.is_saved_text(text) else parse_table(text)


def _variables(stream: BinaryIO) -> tuple[Column, Column]:
    """Two vectors that are known by their names, or else the file's only matrix."""
    mat = MatFile.scan(stream)
    numeric = {name: x for name, x in mat.headers.items() if x.kind == "numeric" and x.size}
    several = {name: x for name, x in numeric.items() if x.size > 1} or numeric
    vectors = [name for name, x in several.items() if max(x.shape) == x.size]
    matrices = [name for name, x in several.items() if name not in vectors and len(x.shape) == 2]

    def rows_of(name: str) -> list[list[float]]:
        header = several[name]
        if header.is_complex or header.size > 100 * MOST_PATHS:
            raise InputError(f"{name} is {header}; save real numbers, one for each path")
        values = mat.open(name).numbers(header).astype(float)
        return list(values.reshape(1 if name in vectors else len(values), -1).tolist())

    if len(matrices) == 1 and sum(bool(role_by_unit(name)) for name in vectors) < 2:
        rows = rows_of(matrices[0])
        return unnamed_columns(rows, [f"row {index + 1}" for index in range(len(rows))])
    if len(vectors) < 2:
        held = [f"{name} ({header})" for name, header in mat.headers.items()][:8]
        raise InputError(
            f"the file holds {listing(held or ['nothing'])}; save two vectors, such as delay_ns "
            "and power_db. For those in a struct, use save with -struct"
        )
    columns = []
    for name in (vectors[index] for index in find_columns(vectors)):
        [values] = rows_of(name)
        columns.append(Column(name, values, [f"{name}({i + 1})" for i in range(len(values))]))
    delays, powers = columns
    if len(delays.values) != len(powers.values):
        raise InputError(f"{delays.name} and {powers.name} differ in length; give one each a path")
    return delays, powers


def _unit(column: Column, choices: tuple[str, ...], given: str | None, key: str) -> str | None:
    """The unit that the column's name or the key states. If both do, they must agree."""
    stated = stated_unit(column.name, choices)
    if stated and given and stated != given:
        raise InputError(f"{shown(column.name)} is not in {given}, as {KEYS}.{key} says; mend one")
    return stated or given


def _times(delays: Column, given: str | None) -> list[Time]:
    unit = _unit(delays, DELAY_UNITS, given, "unit")
    if unit is None:
        raise InputError(
            f"nothing gives the unit of the delays; set {KEYS}.unit to {listing(DELAY_UNITS, 'or')}"
            ", or name it in the file, as in 'delay (ns)' or delay_ns"
        )
    seen: dict[float, str] = {}
    for value, place in zip(delays.values, delays.places, strict=True):
        if not 0 <= value < math.inf:
            raise InputError(f"{place}: found a delay of {value:g}; use 0 or more")
        if value in seen:
            raise InputError(f"{seen[value]} and {place} have one delay; give each path its own")
        seen[value] = place
    scale = SECONDS[unit] / SECONDS["ns"] if unit in SECONDS else 1
    kept = "ns" if unit in SECONDS else unit.removesuffix("chips")
    return [Time(float(f"{value * scale:.14g}") + 0.0, kept) for value in delays.values]


def _levels_db(powers: Column, given: str | None) -> list[float]:
    """Each path's level, which is minus infinity where it has no power."""
    unit = _unit(powers, POWER_UNITS, given, "power_unit")
    if unit is None and any(value > 0 for value in powers.values):  # Others can only be in dB.
        raise InputError(
            f"the powers could be in dB or linear; set {KEYS}.power_unit to "
            f"{listing(POWER_UNITS, 'or')}, or name it in the file, as in 'power (dB)' or "
            "power_linear"
        )
    levels = []
    for value, place in zip(powers.values, powers.places, strict=True):
        if unit in (None, "db"):
            if not value <= 300:
                raise InputError(f"{place}: found a power of {value:g} dB; use 300 or less")
            levels.append(value)
        elif not 0 <= value < math.inf:
            raise InputError(f"{place}: found {value:g} on a linear scale; use 0 or more")
        else:
            factor = 20 if unit == "amplitude" else 10
            levels.append(factor * math.log10(value) if value else -math.inf)
    return [round(level, 12) + 0.0 if level >= -300 else -math.inf for level in levels]
