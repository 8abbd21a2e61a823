"""Write a sweep out as a grid of configurations, and its values as table cells."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from simulator.config import values as v
from simulator.config.overrides import merge_key
from simulator.config.problems import Problem
from simulator.config.settings import Section, Settings
from simulator.config.source import Source
from simulator.config.validation import Checked, check, keys_of
from simulator.config.yaml_reader import Tree
from simulator.errors import InputError
from simulator.experiment.fingerprint import plain_data
from simulator.text import quantity

MOST_POINTS = 10_000
_BARE_UNITS = {v.TIME: "chips", v.FREQUENCY: "cycles/chip"}


@dataclass(frozen=True)
class Axis:
    """A swept key.

    Attributes:
        values: In their standard form.
        cells: The same as they stand in the results: numbers in ``unit``, or text.
    """

    key: str
    values: list[Any]
    cells: list[Any]
    unit: str


def read_axes(source: Source, problems: list[Problem]) -> list[Axis]:
    """The axes that have no fault. Those of the others go to ``problems``."""
    listed = {}
    for key, given in source.sweep.items():
        try:
            if key in ("name", "codes") or key.startswith("sweep") or key.endswith(".label"):
                raise ValueError("this key cannot be swept")
            listed[key] = v.items(given)
        except ValueError as error:
            problems.append(Problem(f"sweep.{key}", str(error)))
        codes = source.tree.get("codes")
        points = math.prod(map(len, listed.values())) * (
            len(codes) if isinstance(codes, list) else 1
        )
        if points > MOST_POINTS or len(listed) > 20:
            limits = f"the limits are {MOST_POINTS:,} over all curves, and 20 keys"
            problems.append(Problem("sweep", f"found {points:,} points or more; {limits}"))
            return []
    axes = []
    for key, given in listed.items():
        faults: list[Problem] = []
        try:
            axes.append(_axis(source.tree, key, given, faults))
        except ValueError as error:
            faults.append(Problem(key, str(error)))
        problems += [Problem(f"sweep.{key}", fault.message) for fault in faults[:3]]
    return axes


def grid(tree: Tree, axes: list[Axis]) -> Iterator[tuple[dict[str, Any], Tree]]:
    """The cells and the configuration of each point, the last key changing fastest."""
    for places in itertools.product(*(range(len(axis.values)) for axis in axes)):
        point = tree
        # A section goes in before any key inside it.
        for axis, place in sorted(zip(axes, places, strict=True), key=lambda x: len(x[0].key)):
            point = merge_key(point, axis.key, axis.values[place])
        yield {axis.key: axis.cells[place] for axis, place in zip(axes, places, strict=True)}, point


def _axis(tree: Tree, key: str, given: list[Any], faults: list[Problem]) -> Axis:
    known: list[Problem] = []
    check(tree, known)
    values = []
    for value in given:
        found: list[Problem] = []
        checked = check(merge_key(tree, key, value), found)
        faults += [fault for fault in found if fault not in known + faults]
        if len(faults) > 2:
            break
        values.append(value if isinstance(value, dict) else _look_up(checked, key, value))
    if faults:
        raise InputError(faults.pop().message)
    cells, unit = _cells(values)
    if len(set(cells)) < len(cells):
        raise ValueError("a value is listed twice; keep one of each")
    if not unit and all(isinstance(cell, int | float) for cell in cells):
        kinds = next((info.metadata for name, info in keys_of(Settings) if name == key), [])
        unit = next((_BARE_UNITS[kind] for kind in kinds if kind in _BARE_UNITS), "")
        for ending, its in (("_db", "dB"), ("_offset", "cycles/chip"), ("_rate", "Hz")):
            unit = its if key.endswith(ending) else unit
    return Axis(key, values, cells, unit)


def _look_up(checked: Checked, key: str, default: Any) -> Any:
    """The value of a dotted key in its standard form."""
    first, *rest = key.split(".")
    found: Any = checked.entries if first == "codes" else getattr(checked.settings, first, None)
    for part in rest:
        if isinstance(found, list) and part.isdecimal():
            found = found[int(part)] if int(part) < len(found) else None
        elif isinstance(found, list):
            found = next((getattr(each, part) for each in found if hasattr(each, part)), None)
        else:
            found = getattr(found, part, None)
    return default if isinstance(found, Section | None) else found


def _cells(values: list[Any]) -> tuple[list[Any], str]:
    """Numbers with units become numbers in the first unit, so that they can make an axis."""
    for scales in (v.SECONDS, v.HERTZ):
        split = [str(value).partition(" ") for value in values]
        units = [unit for _, _, unit in split if unit in scales]
        if units and all(isinstance(x, float) or quantity(str(x)) for x in values):
            if any(unit not in scales and float(number) for number, _, unit in split):
                raise ValueError("some values have a unit and some do not; give every one its unit")
            cells = [float(n) * scales.get(unit, 0) / scales[units[0]] for n, _, unit in split]
            return [_tidy(float(f"{cell:.12g}")) for cell in cells], units[0]
    data = [_tidy(plain_data(value)) for value in values]
    return [
        json.dumps(x).replace('"', "") if isinstance(x, list | dict | None) else x for x in data
    ], ""


def _tidy(value: Any) -> Any:
    if isinstance(value, list):
        return [_tidy(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
