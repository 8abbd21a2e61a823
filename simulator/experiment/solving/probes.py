"""The points of an experiment at any value of the key that is solved for."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from simulator.config.building.code_cache import CodeCache
from simulator.config.building.curves import LinkAtPoint
from simulator.config.keys.quantities import HERTZ, SECONDS
from simulator.config.problems import Problem
from simulator.config.reading.overrides import apply_overrides
from simulator.config.reading.source import Config, read_source
from simulator.config.reading.sweep import expand_sweep
from simulator.config.reading.yaml_reader import key_name
from simulator.errors import InputError
from simulator.experiment.fingerprint import FunctionHashes
from simulator.experiment.plan import Point, build_links, plan, point_of
from simulator.experiment.solving.crossing import Search
from simulator.text import shown

GEOMETRIC = 100  # A range that spans this ratio is searched by ratios.


@dataclass(frozen=True)
class Question:
    """One curve at one point of the other swept keys, whose cells are ``(key, cell)``."""

    label: str
    cells: tuple[tuple[str, Any], ...]


class Prober:
    """Checks an experiment over a key's range, and then builds its points inside that range.

    Attributes:
        experiment: With the key swept over the two ends, as its last axis.
        questions: In the order of the results.
    """

    def __init__(
        self, config: Config, overrides: Mapping[str, Any], key: str, between: Sequence[Any]
    ) -> None:
        self.key = key_name(key).removeprefix("sweep.")
        if self.key in ("seed", "measure") or self.key.startswith("stop"):
            raise InputError(f"{self.key} is not a quantity of the link; solve for another key")
        if isinstance(between, str) or not hasattr(between, "__len__") or len(between) != 2:
            raise InputError(f"between: found {shown(between)}; give the two ends of a range")
        problems: list[Problem] = []
        source = apply_overrides(read_source(config, problems), overrides, problems)
        source = apply_overrides(source, {f"sweep.{self.key}": list(between)}, problems)
        others = {name: x for name, x in source.sweep.items() if name != self.key}
        self._source = replace(source, sweep=others | source.sweep)
        self._codes, self._hashes = CodeCache(source.folder), FunctionHashes()
        self.experiment = plan(self._source, self._codes, problems)
        *axes, self.axis = self.experiment.axes
        ends = self.axis.cells
        if len(ends) != 2 or any(isinstance(x, str | bool) for x in ends):
            raise InputError(f"{self.key} is not one number here; solve for a key that is")
        self.ends = min(ends), max(ends)
        typed = expand_sweep(source.tree, others, problems)
        self._typed = {x.key: dict(zip(x.cells, typed[x.key], strict=True)) for x in axes}
        self._curves = {
            entry["label"]: i for i, entry in enumerate(self.experiment.config["codes"])
        }
        self._built: dict[Any, dict[int, list[LinkAtPoint]] | InputError] = {}
        self.questions = list(
            dict.fromkeys(
                Question(x.label, tuple(x.cells.items())[:-1]) for x in self.experiment.points
            )
        )

    def search(self, question: Question, target: float) -> Search:
        """A search that suits the values which the key can take on this curve."""
        low, high = self.ends
        whole = float(low).is_integer() and float(high).is_integer()
        whole = whole and not self._usable(question, low + 0.375)
        full = False
        if whole and self.key.endswith("users"):  # A set holds only so many.
            beyond = range(int(low), int(high) + 2)
            held = bisect_left(beyond, True, key=lambda x: self._outgrown(question, x))
            full, high = held < len(beyond), min(low + held - 1, high)
        return Search(
            target,
            (low, high),
            self.point(question, low, target).rule.precision,
            whole,
            self.axis.unit != "dB" and 0 < GEOMETRIC * low <= high,
            lambda value: self._usable(question, value),
            full,
        )

    def point(self, question: Question, value: float, target: float) -> Point:
        """The point at a value, which stops early once it is clearly to one side of the target."""
        links = self._links(question, value)
        if isinstance(links, InputError):
            raise links
        if not links:
            raise InputError(f"{question.label} does not hold its users at {self.key} = {value:g}")
        point = point_of(question.label, links[0], self._hashes)
        cells = dict(question.cells) | {self.key: value}
        return replace(point, cells=cells, rule=replace(point.rule, target=target))

    def _usable(self, question: Question, value: float) -> bool:
        links = self._links(question, value)
        return isinstance(links, list) and bool(links)

    def _outgrown(self, question: Question, value: float) -> bool:
        return self._links(question, value) == []

    def _links(self, question: Question, value: float) -> list[LinkAtPoint] | InputError:
        if (question.cells, value) not in self._built:
            unit = self.axis.unit * (self.axis.unit in SECONDS | HERTZ)
            sweep = {key: [self._typed[key][cell]] for key, cell in question.cells}
            sweep[self.key] = [f"{value!r} {unit}".strip()]
            problems: list[Problem] = []
            source = replace(self._source, sweep=sweep)
            curves = build_links(source, self._codes, problems, whole_sweep=False).curves
            self._built[question.cells, value] = (
                source.origin.refuse(problems) if problems else curves
            )
        built = self._built[question.cells, value]
        return (
            built if isinstance(built, InputError) else built.get(self._curves[question.label], [])
        )
