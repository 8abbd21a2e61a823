"""From a configuration to the list of points to simulate. All refusals happen here."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from simulator.engines.batches import Job
from simulator.errors import InputError
from simulator.experiment import conflicts
from simulator.experiment.entries import CodeShelf, Entry, TooManyUsers
from simulator.experiment.identity import fingerprint, plain_data, point_key, point_seed
from simulator.experiment.linking import Linker, fading_model
from simulator.experiment.problems import Problem
from simulator.experiment.settings import Settings, read_folder_name
from simulator.experiment.source import Config, Source, read_source
from simulator.experiment.stopping import Rule, bit_limits
from simulator.experiment.sweep import Axis, grid, read_axes
from simulator.experiment.validation import Checked, check
from simulator.link.model import Link


@dataclass(frozen=True, eq=False)
class Point:
    """One row of the results to be.

    Attributes:
        cells: The value of each swept key.
        key: Names its stored progress.
        fixed_size: Whether a size was asked for, not a precision.
    """

    label: str
    cells: dict[str, Any]
    job: Job
    rule: Rule
    key: str
    fixed_size: bool


@dataclass(frozen=True, eq=False)
class Experiment:
    """A configuration that has passed every check.

    Attributes:
        config: The resolved configuration, which can be run again.
        identity: Unchanged by the name, the labels, ``stop`` and the values that are swept.
    """

    name: str
    config: dict[str, Any]
    axes: list[Axis]
    points: list[Point]
    notices: list[str]
    identity: str


def load(config: Config, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Read and check a configuration.

    Raises:
        InputError: Listing every fault with its file, line and key.
    """
    problems: list[Problem] = []
    source = read_source(config, overrides or {}, problems)
    base = check(source.tree, problems)
    axes = read_axes(source, problems)
    name = base.settings.name
    try:
        name = name or read_folder_name(source.stem)
    except ValueError as error:
        problems.append(Problem("name", f"missing, and the file's stem will not do: {error}"))

    drafts = _Drafts(source, {axis.key for axis in axes}, CodeShelf(source.folder))
    for cells, tree in grid(source.tree, axes):
        drafts.add(cells, check(tree, [] if problems else drafts.problems))
    labels = drafts.labels(base.entries)
    faulty = {_section(problem.key) for problem in problems}
    problems += [each for each in drafts.faults() if not _follows_from(each, faulty)]
    if problems:
        raise source.origin.refuse(problems)

    points = [
        _point(label, cells, settings, link, engine)
        for index, label in enumerate(labels)
        for cells, settings, link, engine in drafts.curves[index]
    ]
    notices = [f"{labels[index]} {text}" for index, text in drafts.about_curves] + [*drafts.notices]
    entries = [{**dict(e), **drafts.shelf.resolved(e)} for e in base.entries if e is not None]
    entries = [{key: x for key, x in entry.items() if x is not None} for entry in entries]
    resolved = {"name": name} | _resolved(base.settings, axes)
    resolved["codes"] = [{"label": x} | plain_data(e) for x, e in zip(labels, entries, strict=True)]
    resolved["sweep"] = {axis.key: plain_data(axis.values) for axis in axes}
    return Experiment(
        name, resolved, axes, points, notices, _identity(base.settings, entries, axes)
    )


@dataclass
class _Drafts:
    """The links of every curve, as far as they can be made."""

    source: Source
    swept: set[str]
    shelf: CodeShelf
    curves: dict[int, list[tuple[dict[str, Any], Settings, Link, str]]] = field(
        default_factory=dict
    )
    problems: list[Problem] = field(default_factory=list)
    notices: dict[str, None] = field(default_factory=dict)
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
                self.about_curves[index, f"ends at {error.capacity} users, all that it holds."] = (
                    None
                )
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
            engine = "waveform" if link.channel.varying else "fast"
        self.problems += conflicts.too_large(link, engine)
        self.notices |= dict.fromkeys(conflicts.notices(settings, link, engine))
        self.curves.setdefault(index, []).append((cells, settings, link, engine))

    def labels(self, entries: list[Entry | None]) -> list[str]:
        """Each curve's label. Sets of one name are told apart by their size, then by number."""
        given = [entry.label if entry else None for entry in entries]
        sets = {i: drafts[0][2].signatures.codes for i, drafts in self.curves.items()}
        labels = [label or (sets[i].name if i in sets else "") for i, label in enumerate(given)]
        for by_size in (True, False):
            counts = Counter(labels)
            for i in (i for i in sets if not given[i] and counts[labels[i]] > 1):
                labels[i] += " {1}x{2}".format(*sets[i].shape) if by_size else f" ({i + 1})"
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


def _point(label: str, cells: dict[str, Any], settings: Settings, link: Link, engine: str) -> Point:
    job, stop = Job(link, engine, point_seed(link, settings.seed)), settings.stop
    key, fixed_size = point_key(link, settings.seed, engine), stop.min_bits == (stop.max_bits or 0)
    return Point(label, cells, job, Rule.of(job, stop), key, fixed_size)


def _resolved(settings: Settings, axes: list[Axis], *, exact: bool = False) -> dict[str, Any]:
    """The settings as data, with the defaults that depend on other keys unless those are swept."""
    data: dict[str, Any] = plain_data(settings, exact=exact)
    swept = " ".join(axis.key for axis in axes)
    if not re.search(r"channel( |$)|fading( |$)|profile", swept):
        fading = data["channel"]["fading"]
        data["channel"]["fading"] = {"model": fading_model(settings)} | fading
    if "stop" not in swept:
        least, most = bit_limits(settings.stop)
        data["stop"] |= {"max_bits": most} | ({"min_bits": least} if least < most else {})
    return data


def _section(key: str) -> str:
    """The first two parts of a faulty key, spelt as they were probably meant."""
    first, *rest = key.removeprefix("sweep.").split(".")
    first = (get_close_matches(first[:60], Settings.model_fields, 1) or [first])[0]
    return ".".join([first, *rest[:1]]) if first == "codes" else first


def _follows_from(problem: Problem, faulty: set[str]) -> bool:
    """Whether a fault may only be that of a default which stood in for a faulty key."""
    told = f"{problem.key}. {problem.message}"
    return any(
        f"{section}." in told or (section == "users" and "users" in told) for section in faulty
    )


def _identity(settings: Settings, entries: list[dict[str, Any]], axes: list[Axis]) -> str:
    data = _resolved(settings, axes, exact=True) | {"name": None, "stop": None}
    data["codes"] = [plain_data(entry | {"label": None}, exact=True) for entry in entries]
    for entry in data["codes"]:
        if "path" in entry and Path(entry["path"]).is_file():
            with Path(entry["path"]).open("rb") as file:
                entry["path"] = hashlib.file_digest(file, "sha256").hexdigest()
    return fingerprint([data, sorted(axis.key for axis in axes)])
