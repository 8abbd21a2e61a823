"""A swept key's values as they stand in the results."""

import json
import re
from dataclasses import dataclass
from typing import Any

from simulator.config.keys.impairments import WIDTH
from simulator.config.keys.numbers import SHARED_UNIT
from simulator.config.keys.plain_data import plain_data
from simulator.config.keys.quantities import HERTZ, SAMPLES, SECONDS, SPACINGS, Quantity
from simulator.config.keys.section import keys_of
from simulator.config.keys.settings import Settings
from simulator.config.keys.values import FREQUENCY, TEXT, TIME
from simulator.text import quantity

_UNITS_BY_TYPE = {TIME: "chips", FREQUENCY: "cycles/chip", WIDTH: "cycles/chip"}
_IN_CHIPS = ("gap", "cyclic_extension", "receiver.timing_error")
_UNITS_BY_ENDING = {
    "_db": "dB",
    "_offset": "cycles/chip",
    "_rate": "Hz",
    ".subcarrier_spacing": "Hz",
}


@dataclass(frozen=True)
class Axis:
    """A swept key.

    Attributes:
        values: As the settings hold them.
        cells: The same as they stand in the results: numbers in ``unit``, or text.
    """

    key: str
    values: list[Any]
    cells: list[Any]
    unit: str


def axis_of(key: str, values: list[Any], of_family: bool = False) -> Axis:
    """The axis of a key's validated values. Raises ``ValueError`` if they cannot share one.

    Args:
        of_family: Whether the key is a family's own, whose unit its name may not give.
    """
    cells, unit = _cells(values)
    if len(set(cells)) < len(cells):
        raise ValueError("a value is listed twice; keep one of each")
    if not unit and all(isinstance(cell, int | float) for cell in cells):
        name = re.sub(r"^codes\.(\d+\.)?", "", key)
        value_type = next((info.metadata[0] for x, info in keys_of(Settings) if x == name), TEXT)
        if name in _IN_CHIPS and not of_family:
            value_type = TIME
        by_ending = (each for ending, each in _UNITS_BY_ENDING.items() if key.endswith(ending))
        unit = next(by_ending, _UNITS_BY_TYPE.get(value_type, ""))
    return Axis(key, values, cells, unit)


def _cells(values: list[Any]) -> tuple[list[Any], str]:
    """Numbers with units become numbers in the first unit, so that they can make an axis."""
    numbers = [each for each in map(_as_quantity, values) if each]
    for scales in (SECONDS, HERTZ, {SAMPLES: 1.0}, {SPACINGS: 1.0}):
        unit = next((each.unit for each in numbers if each.unit in scales), "")
        if unit and len(numbers) == len(values):
            if any(each.value and each.unit not in scales for each in numbers):
                if all(each.unit for each in numbers if each.value):
                    raise ValueError(f"these units cannot share an axis; give all in {unit}")
                raise ValueError(
                    "some values have a unit and some do not; give every one its unit; "
                    + SHARED_UNIT
                )
            cells = [each.value * scales.get(each.unit, 0) / scales[unit] for each in numbers]
            return [_tidy(float(f"{cell:.12g}")) for cell in cells], unit
    data = [_tidy(plain_data(value)) for value in values]
    return [
        json.dumps(x).replace('"', "") if isinstance(x, list | dict | None) else x for x in data
    ], ""


def _as_quantity(value: Any) -> Quantity | None:
    """A family's own option has no type for a unit, so it is still a number or text here."""
    if isinstance(value, Quantity):
        return value
    found = quantity(str(value))
    if not found or (found[1] and not str(value).endswith(f" {found[1]}")):
        return None
    return Quantity(float(found[0]), found[1])


def _tidy(value: Any) -> Any:
    if isinstance(value, list):
        return [_tidy(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
