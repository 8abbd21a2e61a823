"""The points of an experiment at any value of the key that is solved for."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from simulator.codes.codeset import CodeSet
from simulator.config.building.code_cache import CodeCache
from simulator.config.building.curves import LinkAtPoint, build_curves, with_lone_user
from simulator.config.keys.quantities import HERTZ, SAMPLES, SECONDS, SPACINGS
from simulator.config.keys.rivals import ALONE
from simulator.config.problems import Problem
from simulator.config.reading.overrides import apply_overrides
from simulator.config.reading.source import Config, Source, read_source
from simulator.config.reading.sweep import expand_sweep
from simulator.config.reading.yaml_reader import key_name
from simulator.config.validation.points import validate
from simulator.errors import InputError
from simulator.experiment.assignment import with_best_codes
from simulator.experiment.fingerprint import FunctionHashes
from simulator.experiment.plan import Point, plan, point_of
from simulator.experiment.solving.crossing import Search
from simulator.experiment.tailoring import tailor_curves
from simulator.progress_bar import Watch
from simulator.text import shown

GEOMETRIC = 100  # A range that spans this ratio is searched by ratios.
# The most whole numbers or whole chips that are all tried.
AFFORDABLE_ANALYTIC = 257
AFFORDABLE_SIMULATED = 65


@dataclass(frozen=True)
class Case:
    """One curve at one point of the other swept keys, whose cells are ``(key, cell)``."""

    label: str
    cells: tuple[tuple[str, Any], ...]


class Prober:
    """Checks an experiment over a key's range, and then builds its points inside that range.

    Args:
        config, overrides, key, between, progress: As for ``simulator.solve``.

    Attributes:
        experiment: With the key swept over the two ends, as its last axis.
        cases: In the order of the results, each with its point at one end of the range.
        designed: The ``tailored`` sets that the points of each case have used.
    """

    def __init__(
        self,
        config: Config,
        overrides: Mapping[str, Any],
        key: str,
        between: Sequence[Any],
        progress: bool | None,
    ) -> None:
        self.key = key_name(key).removeprefix("sweep.")
        _check_request(self.key, between)
        problems: list[Problem] = []
        source = apply_overrides(read_source(config, problems), overrides, problems)
        source = apply_overrides(source, {f"sweep.{self.key}": list(between)}, problems)
        others = {name: x for name, x in source.sweep.items() if name != self.key}
        self._source = replace(source, sweep=others | source.sweep)
        self._codes = CodeCache(source.folder)
        self._hashes = FunctionHashes()
        self.experiment = plan(self._source, self._codes, problems, progress)
        *axes, self._axis = self.experiment.axes
        if len(self._axis.cells) != 2 or any(isinstance(x, str | bool) for x in self._axis.cells):
            raise InputError(f"{self.key} is not one number here; solve for a key that is")
        typed = expand_sweep(source.tree, others, problems)
        self._typed = {x.key: dict(zip(x.cells, typed[x.key], strict=True)) for x in axes}
        self._labels = [entry["label"] for entry in self.experiment.config["codes"]]
        self._built: dict[Any, tuple[dict[int, list[LinkAtPoint]], list[Problem]]] = {}
        self.cases = {Case(x.label, tuple(x.cells.items())[:-1]): x for x in self.experiment.points}
        self.designed: dict[Case, set[CodeSet]] = {case: set() for case in self.cases}

    def search(self, case: Case, target: float) -> Search:
        """A search that suits the values which the key can take on this curve."""
        end = self.cases[case]
        unit = self._axis.unit
        low, high = sorted(self._axis.cells)
        search = Search(target, (low, high), end.rule.precision, unit=unit)
        search.geometric = unit != "dB" and 0 < GEOMETRIC * low <= high
        # A time that must be whole is so in chips, and not in its own unit.
        chip_rate = end.chip_rate and end.chip_rate * end.chip_duration
        step = 1 / (chip_rate * SECONDS[unit]) if chip_rate and unit in SECONDS else 1
        # A tailored set may be designed for each value, and the best codes are sought for each.
        if not (self._codes.specifications or end.best_codes):
            analytic = end.job.engine == "analytic"
            search.affordable = AFFORDABLE_ANALYTIC if analytic else AFFORDABLE_SIMULATED
        first = round(low / step, 6)
        last = round(high / step, 6)
        if first % 1 == last % 1 == 0 and not self._usable(case, (first + 0.375) * step):
            search.whole = True
            search.ends = (int(first), int(last))
            search.step = step
            search.usable = lambda value: self._usable(case, search.key_value(value))
            if self.key.endswith("users"):  # A set holds only so many.
                users = range(int(first), int(last) + 2)
                held = bisect_left(users, True, key=lambda x: self._too_many_users(case, x))
                search.full = held < len(users)
                search.ends = users[0], min(users[0] + held - 1, int(last))
        else:
            search.chip = step if unit in ("chips", SAMPLES, *SECONDS) else None
            for value in search.wanted():
                if problems := self._link(case, value)[1]:
                    raise InputError(
                        f"{self.key} cannot take every value in this range, so sweep the values "
                        f"that it can take instead: {problems[0].message}"
                    )
        return search

    def point(self, case: Case, value: float, target: float, watch: Watch) -> Point:
        """The point at a value, which stops early once it is clearly to one side of the target.

        Args:
            watch: Told how far the design of a ``tailored`` set is.
        """
        built, problems = self._link(case, value)
        if problems:
            raise self._source.origin.refuse(problems)
        if built is None:
            raise InputError(f"{case.label} does not hold its users at {self.key} = {value:g}")
        if built.link.signatures.codes in self._codes.specifications:
            built = self._tailored(case, value, watch)
            self.designed[case].add(built.link.signatures.codes)
        if built.entry.assign == "best":
            built = with_best_codes(built, self._codes)
        if self._is_alone(case):
            built = with_lone_user(built)
        point = point_of(case.label, built, self._hashes)
        cells = dict(case.cells) | {self.key: value}
        return replace(point, cells=cells, rule=replace(point.rule, target=target))

    def _is_alone(self, case: Case) -> bool:
        entry = self.experiment.config["codes"][self._labels.index(case.label)]
        return bool(entry.get("rival") == ALONE)

    def _curve_index(self, case: Case) -> int:
        """The curve whose links a case is made from, which for the lone user is the first."""
        return 0 if self._is_alone(case) else self._labels.index(case.label)

    def _usable(self, case: Case, value: float) -> bool:
        built, problems = self._link(case, value)
        return built is not None and not problems

    def _too_many_users(self, case: Case, value: float) -> bool:
        built, problems = self._link(case, value)
        return built is None and not problems

    def _link(self, case: Case, value: float) -> tuple[LinkAtPoint | None, list[Problem]]:
        """The case's link at a value, if it has one, and its problems. No set is designed."""
        if (case.cells, value) not in self._built:
            sweep = {key: [self._typed[key][cell]] for key, cell in case.cells}
            self._built[case.cells, value] = self._build(self._at(value, sweep))
        curves, problems = self._built[case.cells, value]
        index = self._curve_index(case)
        others = tuple(f"codes.{i}." for i in range(len(self._labels)) if i != index)
        own = [x for x in problems if not f"{x.key}.".startswith(others)]
        return curves[index][0] if index in curves else None, own

    def _tailored(self, case: Case, value: float, watch: Watch) -> LinkAtPoint:
        """The link with the set of a run at this value, designed for all its other swept keys."""
        source = self._at(value, self._source.sweep)
        index = self._curve_index(case)
        links = self._build(source)[0][index]
        problems: list[Problem] = []
        tailor_curves(source, {index: links}, self._codes, problems, watch)
        if problems:
            raise source.origin.refuse(problems)
        return next(x for x in links if tuple(x.cells.items())[:-1] == case.cells)

    def _at(self, value: float, sweep: Mapping[str, Any]) -> Source:
        """The configuration with this sweep, and the key at one value."""
        unit = self._axis.unit if self._axis.unit in (*SECONDS, *HERTZ, SAMPLES, SPACINGS) else ""
        return replace(self._source, sweep={**sweep, self.key: [f"{value!r} {unit}".strip()]})

    def _build(self, source: Source) -> tuple[dict[int, list[LinkAtPoint]], list[Problem]]:
        problems: list[Problem] = []
        config = validate(source.tree, source.sweep, problems)
        curves, _, _ = build_curves(config, self._codes, problems, whole_sweep=False)
        return curves, problems


def _check_request(key: str, between: Sequence[Any]) -> None:
    if key in ("seed", "measure") or key.startswith("stop"):
        raise InputError(f"{key} is not a quantity of the link; solve for another key")
    if isinstance(between, str) or not hasattr(between, "__len__") or len(between) != 2:
        raise InputError(f"between: found {shown(between)}; give the two ends of a range")
    if len(set(map(str, between))) == 1:
        raise InputError(f"between: found {shown(between)}; give two different ends")
