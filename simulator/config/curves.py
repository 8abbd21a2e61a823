"""The last stage: build each curve's link at each point, gathering problems on the way."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import takewhile
from typing import Any, NamedTuple

from simulator.config.build_link import LinkBuilder
from simulator.config.code_cache import CodeCache
from simulator.config.code_settings import CodeSettings
from simulator.config.conflicts import conflicts, engine_problems, unused_keys
from simulator.config.limits import MOST_PER_KEY, MOST_POINTS_SEARCHED
from simulator.config.problems import Problem
from simulator.config.sections import PointSettings
from simulator.config.settings import Settings
from simulator.config.validation import Validated
from simulator.engines.registry import automatic_engine
from simulator.errors import InputError, TooManyUsers
from simulator.link.model import Link


class LinkAtPoint(NamedTuple):
    """One curve's link at one point, with the value of each swept key there."""

    cells: dict[str, Any]
    settings: Settings
    link: Link
    engine: str


def build_curves(
    config: Validated, codes: CodeCache, problems: list[Problem]
) -> tuple[dict[int, list[LinkAtPoint]], list[str], list[str]]:
    """Build every link. Nothing large is allocated.

    Returns:
        The links of each curve by its index, the curves' labels, and notices about whole curves.
    """
    builder = _CurveBuilder({axis.key for axis in config.axes}, codes)
    for count, (cells, point) in enumerate(config.points):
        if count >= MOST_POINTS_SEARCHED and (problems or builder.problems):
            builder.unused.clear()  # These two can be judged only from every point.
            builder.outgrown.clear()
            break
        builder.problems += [] if problems else point.problems
        builder.add_point(cells, point)
    labels = builder.labels([entry for entry, _ in config.base.curves])
    # A wrong key was replaced by its default, which may have caused problems of its own.
    wrong = {_section(problem.key) for problem in problems}
    problems += [
        problem
        for problem in builder.first_problems()
        if wrong.isdisjoint(map(_section, (problem.key, *problem.depends_on)))
    ]
    return builder.curves, labels, [f"{labels[index]} {text}" for index, text in builder.notices]


@dataclass
class _CurveBuilder:
    """The links of every curve, as far as they can be built.

    Attributes:
        notices: Each with its curve's index, in order and without repeats.
        outgrown: For each curve that a sweep over users outgrows, the problem if it has no point.
        unused: For each point and curve, its cells and the keys that have no effect there.
    """

    swept: set[str]
    codes: CodeCache
    curves: dict[int, list[LinkAtPoint]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notices: dict[tuple[int, str], None] = field(default_factory=dict)
    outgrown: dict[int, Problem] = field(default_factory=dict)
    unused: list[tuple[dict[str, Any], set[Problem]]] = field(default_factory=list)

    def add_point(self, cells: dict[str, Any], point: PointSettings) -> None:
        """Build one point of the sweep on every curve."""
        found = list(conflicts(point.settings))
        for index, (entry, settings) in enumerate(point.curves):
            if settings is not point.settings:
                found += conflicts(settings)
            if entry is not None:
                self._add_link(index, entry, cells, LinkBuilder(settings, found))
        if not self.curves:  # The channel's problems can be found without any codes.
            LinkBuilder(point.settings, found).channel(1)
        self.problems += found

    def _add_link(
        self, index: int, entry: CodeSettings, cells: dict[str, Any], builder: LinkBuilder
    ) -> None:
        settings, key = builder.settings, f"codes.{index}"
        users = entry.users or settings.users
        if "users" in self.swept and entry.users:
            users = settings.users
            self.notices[index, "follows the sweep over users, not its own users."] = None
        self.unused.append((cells, set(unused_keys(settings, users))))
        try:
            signatures = self.codes.signatures(entry, users)
        except TooManyUsers as error:
            problem = Problem(f"{key}.users" if entry.users else key, str(error), ("users",))
            if self.swept & {"users", "codes.users", f"{key}.users"}:
                self.outgrown[index] = problem
                self.notices[index, f"ends at {error.capacity} users, all that it holds."] = None
            else:
                self.problems.append(problem)
            return
        except InputError as error:
            option = error.key or ("path" if "path" in entry.options else "family")
            depends_on = ("users",) if option == "users" else ()
            self.problems.append(Problem(f"{key}.{option}", str(error), depends_on))
            return
        link = builder.link(signatures, users)
        engine = automatic_engine(link) if settings.engine == "auto" else settings.engine
        self.problems += engine_problems(link, engine)
        self.curves.setdefault(index, []).append(LinkAtPoint(cells, settings, link, engine))

    def labels(self, entries: list[CodeSettings | None]) -> list[str]:
        """Each curve's label. Sets of one name are told apart by their size, then by number."""
        given = [entry.label if entry else None for entry in entries]
        sets = {i: {x.link.signatures.codes for x in each} for i, each in self.curves.items()}
        labels = [
            label or _shared_words({codes.name for codes in sets.get(i, ())}) or "Codes"
            for i, label in enumerate(given)
        ]
        for by_size in (True, False):
            counts = Counter(labels)
            for i in (i for i in sets if not given[i] and counts[labels[i]] > 1):
                size = _shared_words({"{1}x{2}".format(*codes.shape) for codes in sets[i]})
                labels[i] = f"{labels[i]} {size if by_size else f'({i + 1})'}".strip()
        for i, label in enumerate(given):
            if label and label in given[:i]:
                self.problems.append(
                    Problem(f"codes.{i}.label", f"{label!r} names two curves; change one")
                )
        return labels

    def first_problems(self) -> Iterator[Problem]:
        """The first few problems of each key, under its place in the sweep if it is swept."""
        found = self.problems + [x for i, x in self.outgrown.items() if i not in self.curves]
        for problem in sorted({x for _, unused in self.unused for x in unused}, key=str):
            # A key is refused when, for some value of it, no point and no curve gives it effect.
            values = {cells.get(problem.key) for cells, _ in self.unused}
            used = {cells.get(problem.key) for cells, keys in self.unused if problem not in keys}
            found += [problem] if values - used else []
        seen: Counter[str] = Counter()
        for problem in dict.fromkeys(found):
            seen[problem.key] += 1
            if seen[problem.key] <= MOST_PER_KEY:
                swept = problem.key in self.swept
                yield replace(problem, key=f"sweep.{problem.key}") if swept else problem


def _section(key: str) -> str:
    """The section or the entry under ``codes`` that holds a key, as it was probably meant."""
    first, *rest = key.removeprefix("sweep.").split(".")
    first = (get_close_matches(first[:60], Settings.model_fields, 1) or [first])[0]
    return ".".join([first, *rest[:1]]) if first == "codes" else first


def _shared_words(names: set[str]) -> str:
    """How the names begin, so that one label is true of all the sets that a sweep makes.

    >>> _shared_words({"Gold 31", "Gold 127"}), _shared_words({"Gold 31", "Walsh"})
    ('Gold', '')
    """
    places = zip(*(re.split("([ ,])", name) for name in names), strict=False)
    return "".join(x[0] for x in takewhile(lambda x: len(set(x)) == 1, places)).strip(" ,")
