"""A column of a file of paths: what its name says that it holds, and in which unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from simulator.config.keys.quantities import SAMPLES, SECONDS
from simulator.errors import InputError
from simulator.text import listing, plain, shown

EXAMPLE = "name two columns as in 'delay (ns)' and 'power (dB)'"
DELAY_UNITS = (*SECONDS, SAMPLES, "chips")
POWER_UNITS = ("db", "linear", "amplitude")

_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec millisecond milliseconds",
    "us": "us usec microsec microsecond microseconds",
    "ns": "ns nsec nanosec nanosecond nanoseconds",
    "ps": "ps psec picosecond picoseconds",
    SAMPLES: "sample samples",
    "chips": "chip chips",
    "db": "db dbm dbw dbc dbr pdb decibel decibels",
    "linear": "linear lin w mw watt watts",
}
UNIT_OF_WORD = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_DELAY_WORDS = {"delay", "delays", "tau", "taus", "time", "times", "lag", "lags"}
_POWER_WORDS = {"power", "powers", "pdp", "pdb", "pwr"}
_AMPLITUDE_WORDS = {"amplitude", "amplitudes", "magnitude", "magnitudes"}
_LEVEL_WORDS = {"gain", "gains", "level", "levels"}  # Of power or of amplitude.
_OTHER_WORDS = {"loss", "attenuation", "spread", "factor", "doppler", "phase"}
_COUNTERS = {"tap", "path", "no", "number", "index"}


@dataclass(frozen=True)
class Column:
    """The numbers under one name, which is empty in a file without a header.

    Attributes:
        places: Where each number stands, as a message says it.
    """

    name: str
    values: list[float]
    places: list[str]


def words_of(name: str) -> list[str]:
    """The words of a header or of a variable's name, in lower case.

    >>> words_of("avgPathGaindB"), words_of("Delay [µs]"), words_of("delay (10^-6 s)")
    (['avg', 'path', 'gain', 'db'], ['delay', 'us'], ['delay', '10', '6', 's'])
    """
    text = re.sub("(?<![A-Z])[dD]B", " db", plain(name).replace("τ", " tau "))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)
    return re.findall(r"[^\W\d_]+|\d+", text.lower())


def role_of(name: str) -> str:
    """``delay``, ``power`` or ``other`` by a name's words; empty if they do not tell."""
    words = set(words_of(name))
    if words & _OTHER_WORDS:
        return "other"
    if words & (_POWER_WORDS | _AMPLITUDE_WORDS | _LEVEL_WORDS):
        return "power"
    return "delay" if words & _DELAY_WORDS else ""


def role_by_unit(name: str) -> str:
    """As ``role_of``, but a name in unknown words is judged by its unit."""
    units = units_in(name)
    if role_of(name) or not units:
        return role_of(name)
    return "delay" if units[0] in DELAY_UNITS else "power"


def units_in(name: str) -> list[str]:
    """The units that a name holds, each once."""
    return list(dict.fromkeys(UNIT_OF_WORD[x] for x in words_of(name) if x in UNIT_OF_WORD))


def stated_unit(name: str, choices: Sequence[str]) -> str | None:
    """The unit among these choices that a column's name states, if it states one.

    >>> [stated_unit(x, POWER_UNITS) for x in ("power_db", "amplitude (lin)", "gain (lin)")]
    ['db', 'amplitude', None]
    """
    units = [unit for unit in units_in(name) if unit in choices]
    scaled = re.search(r"\d\W*(?:[munp]?s|sec\w*)\b|\b(?:[fk]|milli|micro|nano)\W+s", plain(name))
    if len(units) > 1 or (scaled and units and units[0] in SECONDS):
        raise InputError(f"the unit of {shown(name)} is not clear; {EXAMPLE}")
    words = set(words_of(name))
    if units == ["linear"] and words & _AMPLITUDE_WORDS:
        return "amplitude"
    if units == ["linear"] and words & _LEVEL_WORDS and not words & _POWER_WORDS:
        return None
    return units[0] if units else None


def find_columns(names: Sequence[str]) -> tuple[int, int]:
    """The indices of the delays and of the powers among a file's names."""
    found: dict[str, list[int]] = {}
    for role in ("delay", "power"):
        found[role] = [index for index, name in enumerate(names) if role_of(name) == role]
        found[role] = found[role] or [i for i, x in enumerate(names) if role_by_unit(x) == role]
    unknown = [index for index, name in enumerate(names) if _may_be_either(name)]
    for role, other in (("delay", "power"), ("power", "delay")):
        if not found[role] and len(found[other]) == 1 and sum(map(bool, names)) == 2:
            found[role] = unknown
        if len(found[role]) > 1:
            rivals = listing(shown(names[index]) for index in found[role][:6])
            raise InputError(f"{rivals} could each be the {role}s; keep one in the file")
        if not found[role]:
            held = listing([shown(name) for name in names if name][:8] or ["nothing"])
            raise InputError(f"found {held}, and no {role}s among them; {EXAMPLE}")
    return found["delay"][0], found["power"][0]


def _may_be_either(name: str) -> bool:
    """Whether a name tells nothing, and is not that of a column which counts the paths."""
    return not (role_by_unit(name) or set(words_of(name)) <= _COUNTERS)


def unnamed_columns(rows: list[list[float]], places: list[str]) -> tuple[Column, Column]:
    """The delays and the powers of bare numbers: two columns, or else two rows.

    The delays come first. They must rise, so that powers are not taken for them.

    Args:
        rows: All of one length.
        places: Where each row stands.
    """
    layouts = []
    if len(rows[0]) == 2:
        layouts.append(([list(column) for column in zip(*rows, strict=True)], places))
    if len(rows) == 2:
        layouts.append((rows, [f"column {index + 1}" for index in range(len(rows[0]))]))
    for (delays, powers), where in layouts:
        if all(earlier < later for earlier, later in pairwise(delays)):
            return Column("", delays, where), Column("", powers, where)
    raise InputError(
        f"found {len(rows)} x {len(rows[0])} numbers with no names; give two columns, rising "
        f"delays and then powers, or {EXAMPLE}"
    )
