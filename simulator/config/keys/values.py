"""The kinds of value that keys take, each read in one place from whatever people type."""

import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from pydantic_core import core_schema

from simulator.config.keys.numbers import Scaled, from_ratio, is_bracketed, items, split_unit
from simulator.config.keys.quantities import (
    AS_DATA,
    HERTZ,
    SAMPLES,
    SECONDS,
    SPACINGS,
    Frequency,
    Time,
)
from simulator.errors import suggest
from simulator.text import plain, shown

Reader = Callable[[Any], Any]
_NUMERIC = {"type": ["number", "string"]}


@dataclass(frozen=True, eq=False)
class ValueType:
    """A kind of value, to annotate a key with.

    Attributes:
        read: Returns the typed value, or raises ``ValueError`` saying how to fix it.
        name: What the manual calls the kind.
        schema: What editors should accept.
    """

    read: Reader
    name: str
    schema: dict[str, Any] = field(default_factory=_NUMERIC.copy)

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_plain_validator_function(self.read, serialization=AS_DATA)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return dict(self.schema)


def whole(low: int, high: int) -> ValueType:
    """A whole number, also as ``1e6`` or ``8.0``."""
    wanted = "a whole number"
    wanted += f" from {low:,}" if low > -(10**9) else ""
    wanted += f" to {high:,}" if high < 10**9 else ""

    def read(value: Any) -> int:
        number, _ = split_unit(value, wanted)
        if not low <= number <= high or number % 1:
            limit = f" to {high:.0e}" if number > high >= 10**9 else ""
            limit += f" from {low:.0e}" if number < low <= -(10**9) else ""
            raise ValueError(f"found {shown(value)}; use {wanted}{limit}")
        return int(number)

    return ValueType(read, wanted, {"type": ["integer", "string"], "minimum": low, "maximum": high})


def real(low: float, high: float, unit: str = "") -> ValueType:
    """A real number, which may carry ``unit``. A unit of ``%`` divides by a hundred."""
    wanted = f"a number from {low:g} to {high:g}" + (f" {unit}" if unit not in ("", "%") else "")

    def read(value: Any) -> float:
        number, given = split_unit(value, wanted, HERTZ if unit == "Hz" else [unit])
        scaled = float(number / 100) if given == "%" else float(number) * HERTZ.get(given, 1)
        if not low <= scaled <= high:
            raise ValueError(f"found {shown(value)}; use {wanted}")
        return scaled + 0.0

    return ValueType(read, wanted, {**_NUMERIC, "minimum": low, "maximum": high})


def fraction() -> ValueType:
    """A number from 0 to 1, also as a ratio such as ``1/4`` or in percent."""
    share = real(0, 1, "%")
    return ValueType(lambda x: share.read(from_ratio(x)), f"{share.name}, or a ratio", share.schema)


def read_time(value: Any, *, signed: bool = False) -> Time:
    """A time in chips, or with a unit.

    >>> read_time("8 chips"), read_time("3e2NS")
    (Time(value=8.0, unit=''), Time(value=300.0, unit='ns'))

    A list that is scaled by a thousandth or less is in seconds, as MATLAB's delays are.

    >>> read_time(items("[200]*1e-9")[0]), read_time(items("[1]/80")[0])
    (Time(value=200.0, unit='ns'), Time(value=0.0125, unit=''))
    """
    if isinstance(value, Time):
        return value
    wanted = f"a time{'' if signed else ' of 0 or more,'} in chips or with a unit as in 300 ns"
    number, unit = split_unit(value, wanted, [*SECONDS, "chip", "chips", "sample", SAMPLES])
    if number < 0 and not signed:
        raise ValueError(f"found {shown(value)}; use {wanted}")
    time = float(number) or 0.0  # Not -0.0.
    if isinstance(value, Scaled) and not unit and value.factor <= 1e-3:
        unit = next((name for name, scale in SECONDS.items() if scale <= value.factor), "ps")
        time /= SECONDS[unit]
    if unit in SECONDS:
        return Time(float(f"{time:.15g}"), unit)
    if unit.startswith("sample"):
        return Time(time, SAMPLES)
    return Time(time, says_chips=bool(unit))


def read_prefix(value: Any) -> float | Time:
    """A cyclic prefix: a share of the body, or a time in samples or seconds.

    >>> read_prefix("1/4"), read_prefix("16 samples")
    (0.25, Time(value=16.0, unit='samples'))
    """
    if isinstance(value, Time):
        return value
    with suppress(ValueError):
        if (time := read_time(value)).unit:
            return time
    try:
        return float(fraction().read(value))
    except ValueError as error:
        count = value if re.fullmatch("[0-9]{1,5}", str(value)) else 16
        raise ValueError(f"{error}, or with link.fft_size write {count} samples") from None


def read_frequency(value: Any) -> Frequency:
    """A frequency in cycles per chip, or with a unit. A list scaled by 1,000 or more is in Hz."""
    if isinstance(value, Frequency):
        return value
    number, unit = split_unit(
        value, "cycles per chip, or a unit as in 100 Hz", [*HERTZ, "spacing", SPACINGS]
    )
    if unit == "spacing":
        unit = SPACINGS
    if isinstance(value, Scaled) and not unit and value.factor >= 1e3:
        unit = "Hz"
    return Frequency(float(f"{float(number):.15g}") if unit else float(number), unit)


def read_flag(value: Any) -> bool:
    """True or false, in any of YAML's spellings."""
    word = plain(str(value)).lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"found {shown(value)}; use true or false")
    return word in ("true", "yes", "on", "1")


def read_text(value: Any) -> str:
    """Text as typed."""
    if not isinstance(value, str | int | float | os.PathLike) or not str(value).strip():
        raise ValueError(f"found {shown(value)}; use text, in quotes if it has brackets or a colon")
    return str(value).strip()


def read_name(value: Any, names: Collection[str]) -> str:
    """One of ``names``, whatever its case, spaces and hyphens.

    >>> read_name("16-QAM", ["bpsk", "16qam"]), read_name("TDL_c", ["tdl-c"])
    ('16qam', 'tdl-c')
    """
    for name in names:
        if isinstance(value, str | int) and _bare(name) == _bare(str(value)):
            return name
    near = suggest(str(value)[:60], names)
    others = f" The choices are {', '.join(names)}" if near.endswith("?") else ""
    raise ValueError(f"found {shown(value)}; {near}{others}")


def choice(names: Collection[str], *, custom: bool = False) -> ValueType:
    """One of ``names``; with ``custom``, also a function passed from Python."""

    def read(value: Any) -> Any:
        return value if custom and callable(value) else read_name(value, names)

    spelt = {"anyOf": [{"enum": list(names)}, {"type": "string", "pattern": _pattern(names)}]}
    return ValueType(read, ", ".join(f"`{name}`" for name in names), spelt)


def several(reader: Reader, name: str) -> ValueType:
    """A list of what ``reader`` reads."""
    schema = {"type": ["array", "string", "number", "object"]}
    return ValueType(lambda value: [reader(item) for item in items(value)], name, schema)


def one_or_list(read_one: Reader, read_item: Reader, name: str) -> ValueType:
    """One value for all users, or a list with an item for each."""

    def read(value: Any) -> Any:
        if isinstance(value, list) or is_bracketed(value):
            return [read_item(item) for item in items(value)]
        return read_one(value)

    return ValueType(read, f"{name}, or a list", {"type": ["number", "string", "array"]})


def _bare(name: str) -> str:
    return re.sub("[-_ ]", "", plain(name).lower())


def _pattern(names: Collection[str]) -> str:
    words = ("[-_ ]?".join(f"[{c}{c.upper()}]" for c in _bare(name)) for name in names)
    return f"^({'|'.join(words)})$"


read_signed_time = partial(read_time, signed=True)
TIME = ValueType(read_time, "a time")
PREFIX = ValueType(read_prefix, "a number from 0 to 1, a ratio, or a time", fraction().schema)
FREQUENCY = ValueType(read_frequency, "a frequency")
FLAG = ValueType(read_flag, "true or false", {"type": "boolean"})
TEXT = ValueType(read_text, "text", {"type": ["string", "number"]})
