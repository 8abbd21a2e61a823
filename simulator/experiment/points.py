"""Make each point's link on each curve, gathering what is wrong instead of stopping at it."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple

from simulator.config import conflicts
from simulator.config.build_link import Linker
from simulator.config.code_settings import CodeShelf, Entry
from simulator.config.problems import Problem
from simulator.config.settings import Settings
from simulator.config.validation import Checked
from simulator.engines.registry import automatic_engine
from simulator.errors import InputError, TooManyUsers
from simulator.link.model import Link


class Draft(NamedTuple):
    """A point that can be run, if the rest of the configuration is sound."""

    cells: dict[str, Any]
    settings: Settings
    link: Link
    engine: str


@dataclass
class Drafts:
    """The links of every curve, as far as they can be made. Nothing large is allocated.

    Attributes:
        about_curves: Notices, each with its curve's index, in order and without repeats.
        overfull: For each curve that a sweep over users has outgrown, the fault if it has no point.
        idle: For each point and curve, its cells and the keys that have no effect there.
    """

    swept: set[str]
    shelf: CodeShelf
    curves: dict[int, list[Draft]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    about_curves: dict[tuple[int, str], None] = field(default_factory=dict)
    overfull: dict[int, Problem] = field(default_factory=dict)
    idle: list[tuple[dict[str, Any], set[Problem]]] = field(default_factory=list)

    def add(self, cells: dict[str, Any], checked: Checked) -> None:
        """Draft one point of the sweep on every curve."""
        settings, stop = checked.settings, checked.settings.stop
        linker = Linker(settings, list(conflicts.conflicts(settings)))
        if stop.min_bits and stop.max_bits and stop.min_bits > stop.max_bits:
            message = f"found {stop.min_bits:,}, above stop.max_bits of {stop.max_bits:,}; lower it"
            linker.problems.append(Problem("stop.min_bits", message))
        for index, entry in enumerate(checked.entries):
            if entry is not None:
                self._add_curve(index, entry, cells, linker)
        if not self.curves:
            linker.channel(1)
        self.problems += linker.problems

    def _add_curve(self, index: int, entry: Entry, cells: dict[str, Any], linker: Linker) -> None:
        settings = linker.settings
        users = entry.users or settings.users
        if "users" in self.swept and entry.users:
            users = settings.users
            self.about_curves[index, "follows the sweep over users, not its own users."] = None
        self.idle.append((cells, conflicts.idle_keys(settings, users)))
        try:
            signatures = self.shelf.signatures(entry, users)
        except TooManyUsers as error:
            problem = Problem(
                f"codes.{index}.users" if entry.users else f"codes.{index}", str(error)
            )
            if self.swept & {"users", "codes.users", f"codes.{index}.users"}:
                self.overfull[index] = problem
                notice = f"ends at {error.capacity} users, all that it holds."
                self.about_curves[index, notice] = None
            else:
                self.problems.append(problem)
            return
        except InputError as error:
            key = error.key or ("path" if "path" in entry.options else "family")
            self.problems.append(Problem(f"codes.{index}.{key}", str(error)))
            return
        link = linker.link(signatures, users)
        engine = settings.engine
        if engine == "auto":
            engine = automatic_engine(link)
        self.problems += conflicts.too_large(link, engine)
        self.curves.setdefault(index, []).append(Draft(cells, settings, link, engine))

    def cut_short(self) -> None:
        """Forget what can be judged only from every point."""
        self.idle.clear()
        self.overfull.clear()

    def labels(self, entries: list[Entry | None]) -> list[str]:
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

    def faults(self) -> Iterator[Problem]:
        """The first few faults of each key, under its place in the sweep if it is swept."""
        found = self.problems + [
            x for index, x in self.overfull.items() if index not in self.curves
        ]
        for problem in sorted({x for _, idle in self.idle for x in idle}, key=str):
            # A key is at fault when, for some value of it, no point and no curve gives it effect.
            values = [cells.get(problem.key) for cells, _ in self.idle]
            used = {
                x for x, (_, idle) in zip(values, self.idle, strict=True) if problem not in idle
            }
            found += [problem] if set(values) - used else []
        seen: Counter[str] = Counter()
        for problem in dict.fromkeys(found):
            seen[problem.key] += 1
            if seen[problem.key] <= 3:
                yield (
                    Problem(f"sweep.{problem.key}", problem.message)
                    if problem.key in self.swept
                    else problem
                )


def _shared_words(names: set[str]) -> str:
    """How the names begin, so that one label is true of all the sets that a sweep makes.

    >>> _shared_words({"Gold 31", "Gold 127"}), _shared_words({"Gold 31", "Walsh"})
    ('Gold', '')
    """
    places = zip(*(re.split("([ ,])", name) for name in names), strict=False)
    return "".join(x[0] for x in takewhile(lambda x: len(set(x)) == 1, places)).strip(" ,")
