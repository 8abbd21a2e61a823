"""Build each curve's link at each point, gathering problems on the way."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, NamedTuple

from simulator.config.building.channel import ChannelBuilder
from simulator.config.building.code_cache import CodeCache
from simulator.config.building.conflicts import conflicts
from simulator.config.building.costs import engine_problems
from simulator.config.building.grid import grid_of
from simulator.config.building.labels import curve_labels
from simulator.config.building.link import LinkBuilder
from simulator.config.building.rivals import Extent, lone_user, matched_set
from simulator.config.building.unused_keys import Unused, never_used, unused_keys
from simulator.config.keys.code_settings import LAYOUT_KEYS, OWN_SECTIONS, CodeSettings
from simulator.config.keys.rivals import ALONE, RIVALS, RivalSettings
from simulator.config.keys.settings import Settings
from simulator.config.limits import MOST_PER_KEY, MOST_POINTS_SEARCHED
from simulator.config.problems import Problem
from simulator.config.reading.alternatives import alternatives_to, overlap
from simulator.config.reading.tree import Tree, leaves
from simulator.config.validation.points import Validated
from simulator.config.validation.reader import PointSettings
from simulator.engines.registry import automatic_engine
from simulator.errors import InputError, TooManyUsers
from simulator.link.model import Link
from simulator.link.transmitter.signatures import Signatures
from simulator.tables import counted


class LinkAtPoint(NamedTuple):
    """One curve's link at one point, with the value of each swept key there.

    Attributes:
        chip_duration: How many chips of the settings one of the link's lasts.
    """

    cells: dict[str, Any]
    settings: Settings
    link: Link
    engine: str
    entry: CodeSettings
    chip_duration: float = 1.0


def build_curves(
    config: Validated, codes: CodeCache, problems: list[Problem], *, whole_sweep: bool = True
) -> tuple[dict[int, list[LinkAtPoint]], list[str], list[str]]:
    """Build every link. Nothing large is allocated.

    Args:
        whole_sweep: False for a part of a sweep, on which a key may have no effect and a curve no
            point.

    Returns:
        The links of each curve by its index, the curves' labels, and notices about whole curves.
    """
    varied = {key for axis in config.axes for x in axis.values for key in leaves(x, axis.key)}
    builder = _CurveBuilder({axis.key for axis in config.axes}, varied, codes)
    for count, (cells, point) in enumerate(config.points):
        if count >= MOST_POINTS_SEARCHED and (problems or builder.problems):
            whole_sweep = False
            break
        if not problems:
            builder.problems += point.problems
        builder.add_point(cells, point)
    if not whole_sweep:  # These two can be judged only from every point.
        builder.unused.clear()
        builder.too_many_users.clear()
    labels = builder.labels([entry for entry, _ in config.base.curves])
    # A wrong key was replaced by its default, which may have caused problems of its own.
    wrong = {_section(problem.key) for problem in problems}
    problems += [
        problem
        for problem in builder.first_problems()
        if wrong.isdisjoint(map(_section, (problem.key, *problem.depends_on)))
    ]
    notices = [f"{labels[index]} {text}" for index, text in builder.notices]
    for index, reasons in builder.left_out.items():
        where = f" at {counted(len(reasons), 'point')}" if builder.curves[index] else ""
        notices.append(f"{labels[index]} is left out{where}: {reasons[0]}.")
    return builder.curves, labels, notices


def add_lone_users(config: Validated, curves: dict[int, list[LinkAtPoint]]) -> None:
    """Fill in the rival ``alone``, once the first curve's codes are designed and chosen.

    Of a sweep over users it has one point, at one user, on the set that holds the most.
    """
    counts = [axis.key for axis in config.axes if axis.key == "users"]
    for index, (entry, _) in enumerate(config.base.curves):
        if not (isinstance(entry, RivalSettings) and entry.rival == ALONE):
            continue
        fullest: dict[tuple[Any, ...], LinkAtPoint] = {}
        for point in curves.get(0, []):
            cells = point.cells | dict.fromkeys(counts, 1)
            place = tuple(cells.values())
            if place not in fullest or point.link.users > fullest[place].link.users:
                fullest[place] = point._replace(cells=cells)
        curves[index] = [with_lone_user(point) for point in fullest.values()]


def with_lone_user(point: LinkAtPoint) -> LinkAtPoint:
    """A point of the first curve, as one of the rival ``alone``."""
    link = lone_user(point.link)
    return point._replace(link=link, engine=_engine(point.settings, link))


@dataclass
class _CurveBuilder:
    """The links of every curve, as far as they can be built.

    Attributes:
        varied: The swept keys, with those inside a swept section in its place.
        notices: Each with its curve's index, in order and without repeats.
        too_many_users: For each curve whose set runs out of codes in a sweep over users, the
            problem to report if that leaves it no point.
        left_out: For each rival, the reason at each point where it cannot be made.
    """

    swept: set[str]
    varied: set[str]
    codes: CodeCache
    curves: dict[int, list[LinkAtPoint]] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notices: dict[tuple[int, str], None] = field(default_factory=dict)
    too_many_users: dict[int, Problem] = field(default_factory=dict)
    unused: list[Unused] = field(default_factory=list)
    left_out: dict[int, list[str]] = field(default_factory=dict)

    def add_point(self, cells: dict[str, Any], point: PointSettings) -> None:
        """Build one point of the sweep on every curve."""
        found: dict[str, Problem] = {}
        for index, (entry, settings) in enumerate(point.curves):
            if isinstance(entry, RivalSettings):
                self.curves.setdefault(index, [])
                if entry.rival != ALONE and not (found or self.problems):
                    self._add_rival(index, entry.rival, cells, point)
            elif entry is not None:
                for problem in self._add_link(index, entry, cells, settings, point.settings):
                    found.setdefault(problem.key, problem)
        if all(settings is point.settings for _, settings in point.curves):
            general = list(conflicts(point.settings))
            if not self.curves:  # The channel's problems can be found without any codes.
                ChannelBuilder(point.settings, general).channel(1, self.codes.files)
            self.problems += general
            found = {key: x for key, x in found.items() if all(key != y.key for y in general)}
        self.problems += found.values()

    def _add_link(
        self,
        index: int,
        entry: CodeSettings,
        cells: dict[str, Any],
        settings: Settings,
        shared: Settings,
    ) -> list[Problem]:
        """Add a curve's link. Returns its settings' problems, at the entry if that caused them."""
        key = f"codes.{index}"
        own = _own_keys(entry)
        users = entry.users or settings.users
        if "users" in self.swept and entry.users:
            users = settings.users
            self.notices[index, "follows the sweep over users, not its own users."] = None
        self.problems += self._also_swept(key, own)
        self.unused.append(Unused(index, cells, own, set(unused_keys(settings, entry, users))))
        signatures = self._signatures(index, entry, users)
        if signatures is None:
            return list(conflicts(shared)) if settings is shared else []
        link, engine, found, of_engine = _build(settings, signatures, users, self.codes)
        built = LinkAtPoint(cells, settings, link, engine, entry)
        self.curves.setdefault(index, []).append(built)
        if settings is not shared and (found or of_engine):  # Are the curve's own keys to blame?
            _, _, shared_found, shared_of_engine = _build(shared, signatures, users, self.codes)
            found = [x if x in shared_found and x.key not in own else _at(key, x) for x in found]
            of_engine = [x if x in shared_of_engine else _at(key, x) for x in of_engine]
        self.problems += of_engine
        return found

    def _add_rival(
        self, index: int, name: str, cells: dict[str, Any], point: PointSettings
    ) -> None:
        """Add a rival's link, with the first curve's settings, or note why there is none."""
        first, settings = point.curves[0]
        if first is None:
            return
        users = settings.users if "users" in self.swept else first.users or settings.users
        try:
            extent = self._extent(first, settings, users)
            low_pmepr = bool(first.options.get("low_pmepr"))
            entry, signatures, extent = matched_set(
                RIVALS[name], extent, users, self.codes, low_pmepr, grid_of(settings.link)
            )
        except InputError as error:
            reasons = [str(error)]
        else:
            link, engine, found, of_engine = _build(settings, signatures, users, self.codes, extent)
            reasons = [f"{problem.key}: {problem.message}" for problem in found + of_engine]
        if reasons:  # What follows a semicolon is advice on keys that a rival does not have.
            self.left_out.setdefault(index, []).append(reasons[0].partition("; ")[0])
        else:
            built = LinkAtPoint(cells, settings, link, engine, entry, extent.chip_duration)
            self.curves[index].append(built)

    def _extent(self, entry: CodeSettings, settings: Settings, users: int) -> Extent:
        """A curve's extent. Past the most users that its set holds, it is that of the full set."""
        try:
            signatures = self.codes.signatures(entry, users)
        except TooManyUsers as error:
            signatures = self.codes.signatures(entry, error.capacity)
        return Extent(*signatures.shape, LinkBuilder(settings, []).period(signatures))

    def _also_swept(self, entry: str, own: Tree) -> Iterator[Problem]:
        for key, value in own.items():
            names = [key, *alternatives_to(key, value)]
            for swept in sorted(x for x in self.varied if any(overlap(x, y) for y in names)):
                yield Problem(
                    f"{entry}.{key}",
                    f"the sweep over {swept} sets this too; remove it here, or from the sweep",
                )

    def _signatures(self, index: int, entry: CodeSettings, users: int) -> Signatures | None:
        key = f"codes.{index}"
        try:
            return self.codes.signatures(entry, users)
        except TooManyUsers as error:
            problem = Problem(f"{key}.users" if entry.users else key, str(error), ("users",))
            if self.swept & {"users", "codes.users", f"{key}.users"}:
                self.too_many_users[index] = problem
                self.notices[index, f"ends at {error.capacity} users, all that it holds."] = None
            else:
                self.problems.append(problem)
        except InputError as error:
            option = error.key or ("path" if "path" in entry.options else "family")
            depends_on = ("users",) if option == "users" else ()
            self.problems.append(Problem(f"{key}.{option}", str(error), depends_on))
        return None

    def labels(self, entries: list[CodeSettings | None]) -> list[str]:
        """Each curve's label."""
        given = [entry.label if entry else None for entry in entries]
        sets = {i: {x.link.signatures.codes for x in each} for i, each in self.curves.items()}
        own = [self._not_swept(i, entry) if entry else {} for i, entry in enumerate(entries)]
        for i, label in enumerate(given):
            if label and label in given[:i]:
                self.problems.append(
                    Problem(f"codes.{i}.label", f"{label!r} names two curves; change one")
                )
        rivals = {i: x.rival for i, x in enumerate(entries) if isinstance(x, RivalSettings)}
        labels = curve_labels(given, {i: x for i, x in sets.items() if i not in rivals}, own)
        for i, name in rivals.items():
            if not given[i]:
                label = RIVALS[name].label
                while label in labels:
                    label += " (rival)"
                labels[i] = label
        return labels

    def _not_swept(self, index: int, entry: CodeSettings) -> Tree:
        """A curve's own keys that are the same at every point."""
        return {
            key: value
            for key, value in _own_keys(entry).items()
            if self.varied.isdisjoint([f"codes.{key}", f"codes.{index}.{key}"])
        }

    def first_problems(self) -> Iterator[Problem]:
        """The first few problems of each key, under its place in the sweep if it is swept."""
        found = self.problems + [x for i, x in self.too_many_users.items() if i not in self.curves]
        found += never_used(self.unused, self.varied)
        seen: Counter[str] = Counter()
        for problem in dict.fromkeys(found):
            seen[problem.key] += 1
            if seen[problem.key] <= MOST_PER_KEY:
                swept = problem.key in self.swept
                yield replace(problem, key=f"sweep.{problem.key}") if swept else problem


def _own_keys(entry: CodeSettings) -> Tree:
    return leaves(entry.given([*LAYOUT_KEYS, *OWN_SECTIONS]))


def _build(
    settings: Settings,
    signatures: Signatures,
    users: int,
    files: CodeCache,
    extent: Extent | None = None,
) -> tuple[Link, str, list[Problem], list[Problem]]:
    """A link, its engine, the problems of its settings, and those that the engine has with it.

    Args:
        extent: That of a rival, whose period and chips need not be those of the settings.
    """
    found = list(conflicts(settings))
    builder = LinkBuilder(settings, found, extent.chip_duration if extent else 1.0)
    link = builder.link(signatures, users, files, extent.period if extent else 0)
    engine = _engine(settings, link)
    return link, engine, found, list(engine_problems(settings, link, engine))


def _engine(settings: Settings, link: Link) -> str:
    return automatic_engine(link) if settings.engine == "auto" else settings.engine


def _at(entry: str, problem: Problem) -> Problem:
    """A problem of the settings, as one of the entry that brought it about."""
    depends_on = (problem.key, *problem.depends_on)
    if problem.key.partition(".")[0] in OWN_SECTIONS:
        return Problem(f"{entry}.{problem.key}", problem.message, depends_on)
    return Problem(entry, f"{problem.key}: {problem.message}", depends_on)


def _section(key: str) -> str:
    """The section or the entry under ``codes`` that holds a key, as it was probably meant."""
    first, *rest = key.removeprefix("sweep.").split(".")
    first = (get_close_matches(first[:60], Settings.model_fields, 1) or [first])[0]
    return ".".join([first, *rest[:1]]) if first == "codes" else first
