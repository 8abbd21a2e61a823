"""Validate a configuration into typed settings for every point and curve."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from simulator.config.keys.section import Section
from simulator.config.limits import MOST_PER_KEY
from simulator.config.problems import Problem
from simulator.config.reading.sweep import expand_sweep, grid
from simulator.config.reading.tree import Tree, value_at
from simulator.config.validation.axes import Axis, axis_of
from simulator.config.validation.reader import PointSettings, SectionReader


@dataclass(frozen=True)
class Validated:
    """A configuration in typed settings.

    Attributes:
        base: The settings with no swept value laid over them.
        axes: The swept keys that have no problem.
        points: Each point's cells and settings, which are read as they are asked for.
    """

    base: PointSettings
    axes: list[Axis]
    points: Iterator[tuple[dict[str, Any], PointSettings]]


def validate(tree: Tree, sweep: Tree, problems: list[Problem]) -> Validated:
    """Validate the base, then each swept value by itself, and then their combinations."""
    reader = SectionReader()
    base = reader.read(tree)
    problems += base.problems
    swept = expand_sweep(tree, sweep, problems)
    axes = [axis for key in swept if (axis := _axis(tree, key, swept[key], reader, problems))]
    values = {axis.key: axis.values for axis in axes}
    rows = itertools.product(*(axis.cells for axis in axes))
    cells = (dict(zip(values, row, strict=True)) for row in rows)
    return Validated(base, axes, zip(cells, map(reader.read, grid(tree, values)), strict=True))


def _axis(
    base: Tree, key: str, given: list[Any], reader: SectionReader, problems: list[Problem]
) -> Axis | None:
    """One swept key's axis. A problem is the sweep's unless the base has it for the same cause."""
    wrong_in_base = {problem.key for problem in reader.read(base).problems}
    values = []
    found = {}
    try:
        for value, tree in zip(given, grid(base, {key: given}), strict=True):
            point = reader.read(tree)
            for problem in point.problems:
                if problem.key not in wrong_in_base or any(
                    repr(value_at(tree, x)) != repr(value_at(base, x)) for x in problem.depends_on
                ):
                    found[problem] = problem.message
            if len(found) >= MOST_PER_KEY:
                break
            values.append(value if isinstance(value, dict) else _typed_value(point, key, value))
        if not found:
            name = key.split(".")[-1]
            return axis_of(key, values, any(x and name in x.options for x, _ in point.curves))
    except ValueError as error:
        found[Problem(key, str(error))] = str(error)
    problems += [Problem(f"sweep.{key}", text) for text in list(found.values())[:MOST_PER_KEY]]
    return None


def _typed_value(point: PointSettings, key: str, default: Any) -> Any:
    """The value that the settings hold under a dotted key."""
    first, *rest = key.split(".")
    entries = [entry for entry, _ in point.curves]
    found: Any = entries if first == "codes" else getattr(point.settings, first, None)
    for part in rest:
        if isinstance(found, list) and part.isdecimal():
            found = found[int(part)] if int(part) < len(found) else None
        elif isinstance(found, list):
            held = (getattr(each, part, None) for each in found)
            found = next((each for each in held if each is not None), None)
        elif isinstance(found, dict):
            found = found.get(part)
        else:
            found = getattr(found, part, None)
    return default if isinstance(found, Section | None) else found
