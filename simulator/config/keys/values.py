"""The kinds of value that keys take, each read in one place from whatever people type."""

import math
import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from pydantic_core import core_schema

from simulator.config.keys.quantities import AS_DATA, HERTZ, SECONDS, Frequency, Time
from simulator.config.limits import MOST_ITEMS
from simulator.errors import suggest
from simulator.text import NUMBER, plain, quantity, shown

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


def split_unit(value: Any, wanted: str, units: Collection[str] = ()) -> tuple[Decimal, str]:
    """A finite number and its unit, in the spelling of ``units``; the unit may be empty."""
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    found = (
        quantity(repr(value) if is_number else value)
        if is_number or isinstance(value, str)
        else None
    )
    if found and math.isfinite(found[0]) and found[1] != "mHz":
        for unit in ("", *units):
            if unit.lower() == found[1].lower():
                return found[0], unit
    hint = ""
    if isinstance(value, str) and re.search(r"\d,\d", value):
        hint = " (a comma could mark decimals, thousands or a list: write 1.5, 1500 or [1, 5])"
    elif isinstance(value, list) or (isinstance(value, str) and re.search(r"\d:-?\d", value)):
        hint = " (several values go under sweep)"
    raise ValueError(f"found {shown(value)}; use {wanted}{hint}")


def whole(low: int, high: int) -> ValueType:
    """A whole number, also as ``1e6`` or ``8.0``."""
    wanted = "a whole number" + f" from {low:,}" * (low > -(10**9))
    wanted += f" to {high:,}" * (high < 10**9)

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
    decimal = real(0, 1, "%")

    def read(value: Any) -> float:
        return float(decimal.read(_ratio(value)))

    return ValueType(read, f"{decimal.name}, or a ratio", decimal.schema)


def read_time(value: Any, *, signed: bool = False) -> Time:
    """A time in chips, or with a unit.

    >>> read_time("8 chips"), read_time("3e2NS")
    (Time(value=8.0, unit=''), Time(value=300.0, unit='ns'))
    """
    if isinstance(value, Time):
        return value
    wanted = f"a time{' of 0 or more,' * (not signed)} in chips or with a unit as in 300 ns"
    number, unit = split_unit(value, wanted, [*SECONDS, "chip", "chips"])
    if number < 0 and not signed:
        raise ValueError(f"found {shown(value)}; use {wanted}")
    time = float(number) or 0.0  # Not -0.0.
    return Time(float(f"{time:.15g}"), unit) if unit in SECONDS else Time(time)


def read_frequency(value: Any) -> Frequency:
    """A frequency in cycles per chip, or with a unit."""
    if isinstance(value, Frequency):
        return value
    number, unit = split_unit(value, "cycles per chip, or a unit as in 100 Hz", HERTZ)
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


def items(value: Any) -> list[Any]:
    """A list, with MATLAB's ranges and spaced lists and ``{start, stop, step}`` written out.

    >>> items("4:2:12"), items(["0 1", "3:4 ns"]), items({"start": 0, "stop": 0.2, "step": 0.1})
    (['4', '6', '8', '10', '12'], ['0', '1', '3 ns', '4 ns'], ['0.0', '0.1', '0.2'])
    """
    if isinstance(value, dict):
        if not {"start", "stop"} <= set(value) <= {"start", "stop", "step"}:
            odd = [key for key in value if key not in ("start", "stop", "step")]
            hint = f"; for {odd[0]!r}, {suggest(odd[0], ('start', 'stop', 'step'))}" if odd else ""
            raise ValueError(f"found {shown(value)}; a range has start, stop and step{hint}")
        return list(_range([value["start"], value.get("step", 1), value["stop"]]))
    found: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        found += _spelt_out(item) if isinstance(item, str) else [item]
        if len(found) > MOST_ITEMS:
            raise ValueError(f"found more than {MOST_ITEMS:,} values, which is the limit")
    if not found:
        raise ValueError("found an empty list; give at least one value")
    return found


def several(reader: Reader, name: str) -> ValueType:
    """A list of what ``reader`` reads."""
    schema = {"type": ["array", "string", "number", "object"]}
    return ValueType(lambda value: [reader(item) for item in items(value)], name, schema)


def _ratio(value: Any) -> Any:
    """A ratio such as ``1/4`` as a number; any other value as it is."""
    ratio = re.fullmatch(r"([0-9]{1,9}) ?/ ?([1-9][0-9]{0,8})", plain(str(value)))
    return int(ratio[1]) / int(ratio[2]) if ratio else value


def _spelt_out(item: str) -> list[str]:
    text = re.sub(" ?: ?", ":", " ".join(plain(item).replace(";", " ").replace(", ", " ").split()))
    term = rf"{NUMBER}(?: ?[a-zA-Z]+|/[0-9]+)?"
    pieces = re.split(r" (?=[-+.0-9])", text)
    if not all(len(p) < 200 and re.fullmatch(rf"{term}(?::{term}){{0,2}}", p) for p in pieces):
        return [item]
    if len(pieces) > 1 and any(re.fullmatch("0[0-9][0-9]", piece) for piece in pieces[1:]):
        raise ValueError(f"found {shown(item)}, one number or several; write 1000 or [1, 0]")
    units = [re.search("[0-9.] ?[a-zA-Z]+$", piece) is not None for piece in pieces]
    if units[-1] and not all(units) and not text.lower().endswith(("db", "chips")):
        raise ValueError(f"found {shown(item)}; give every value its unit, or none")
    found: list[str] = []
    for piece in pieces:
        parts = piece.split(":")
        found += (
            _range([parts[0], 1, parts[1]] if len(parts) == 2 else parts) if parts[1:] else parts
        )
        if len(found) > MOST_ITEMS:
            break
    return found


def _range(parts: list[Any]) -> list[str]:
    """From start, step and stop, in decimal arithmetic so that the stop is met exactly."""
    known = [*SECONDS, *HERTZ, "dB", "chips", "chip"]
    read = (split_unit(_ratio(part), "a number", known) for part in parts)
    numbers, units = zip(*read, strict=True)
    unit = next(filter(None, units), "")
    for scales in (SECONDS, HERTZ):
        if unit in scales and set(units) <= {*scales, ""}:
            ratios = (Decimal(f"{scales[each or unit] / scales[unit]:.0e}") for each in units)
            numbers = tuple(number * ratio for number, ratio in zip(numbers, ratios, strict=True))
            break
    else:
        if set(units) - {unit, ""}:
            raise ValueError(
                f"found the units {', '.join(filter(None, units))} in one range; use one"
            )
    start, step, stop = numbers
    if not step or (stop - start) * step < 0:
        raise ValueError(
            f"a step of {step} never gets from {start} to {stop}; MATLAB's order is start:step:stop"
        )
    if (stop - start) / step >= MOST_ITEMS:
        raise ValueError(f"this range has more than {MOST_ITEMS:,} values, which is the limit")
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    return [f"{start + index * step} {unit}".strip() for index in range(count)]


def _bare(name: str) -> str:
    return re.sub("[-_ ]", "", plain(name).lower())


def _pattern(names: Collection[str]) -> str:
    words = ("[-_ ]?".join(f"[{c}{c.upper()}]" for c in _bare(name)) for name in names)
    return f"^({'|'.join(words)})$"


TIME = ValueType(read_time, "a time")
FREQUENCY = ValueType(read_frequency, "a frequency")
FLAG = ValueType(read_flag, "true or false", {"type": "boolean"})
TEXT = ValueType(read_text, "text", {"type": ["string", "number"]})
