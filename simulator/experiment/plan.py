"""From a configuration to the list of points to simulate. All refusals happen here."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from simulator.config.building.code_cache import CodeCache
from simulator.config.building.curve_notices import curve_notices
from simulator.config.building.curves import LinkAtPoint, add_lone_users, build_curves
from simulator.config.building.notices import notices as point_notices
from simulator.config.keys.plain_data import Hasher
from simulator.config.keys.settings import read_folder_name
from simulator.config.problems import Problem
from simulator.config.reading.overrides import apply_overrides
from simulator.config.reading.source import Config, Source, read_source
from simulator.config.validation.axes import Axis
from simulator.config.validation.points import validate
from simulator.engines.batches import Job
from simulator.experiment.assignment import assign_best
from simulator.experiment.fingerprint import FunctionHashes, point_key, point_seed
from simulator.experiment.progress import SweepPoint
from simulator.experiment.resolved import identity_of, resolved_config
from simulator.experiment.rivals import longer_chip_notices, unequal_rate_notices, with_rivals
from simulator.experiment.stopping import Rule
from simulator.progress_bar import watch_stages


@dataclass(frozen=True, eq=False)
class Point(SweepPoint):
    """A point of a configured link.

    Attributes:
        seed: The configuration's, from which the job's is derived.
        chip_rate: That of its curve at this point, in Hz, if it has one.
        best_codes: The index of each user's code, if ``assign: best`` chose them.
        chip_duration: How many of the experiment's chips one of its own lasts.
        waveform_key: Its key on the ``waveform`` engine, where ``auto`` may once have chosen that.
    """

    job: Job
    seed: int
    chip_rate: float | None = None
    best_codes: tuple[int, ...] | None = None
    chip_duration: float = 1.0
    waveform_key: str | None = None


@dataclass(frozen=True, eq=False)
class Experiment:
    """A configuration that has passed every check.

    Attributes:
        config: The resolved configuration, which can be run again.
        identity: Unchanged by the name, the labels, ``stop`` and the values that are swept.
        has_functions: Whether it uses a function of the user's.
    """

    name: str
    config: dict[str, Any]
    axes: list[Axis]
    points: list[Point]
    notices: list[str]
    identity: str
    has_functions: bool

    @property
    def units(self) -> dict[str, str]:
        """The unit of each swept key that has one."""
        return {axis.key: axis.unit for axis in self.axes if axis.unit}


def load(
    config: Config,
    overrides: Mapping[str, Any] | None = None,
    progress: bool | None = False,
    *,
    add_rivals: bool = False,
) -> Experiment:
    """Read and check a configuration.

    Args:
        progress: Whether to show how far the design of a ``tailored`` set or the search of
            ``assign: best`` is; ``None`` for only in a notebook.
        add_rivals: Whether to add the rivals of the first curve, as ``compare`` does.

    Raises:
        InputError: Listing every problem with its file, line and key.
    """
    problems: list[Problem] = []
    source = apply_overrides(read_source(config, problems), overrides or {}, problems)
    if add_rivals:
        source = with_rivals(source)
    return plan(source, CodeCache(source.folder), problems, progress)


def plan(
    source: Source, codes: CodeCache, problems: list[Problem], progress: bool | None
) -> Experiment:
    """As `load`, for a configuration that has been read, with the problems found so far."""
    config = validate(source.tree, source.sweep, problems)
    curves, labels, notices = build_curves(config, codes, problems)
    if codes.specifications and not problems:
        from simulator.experiment.tailoring import tailor_curves

        with watch_stages("design", progress) as watch:
            tailor_curves(source, curves, codes, problems, watch)
    if not problems and any(x.entry.assign == "best" for each in curves.values() for x in each):
        with watch_stages("assign", progress) as watch:
            assign_best(curves, codes, watch)
    name = config.base.settings.name or _default_name(source.stem, problems)
    if problems:
        raise source.origin.refuse(problems)

    add_lone_users(config, curves)
    links = [(label, each) for index, label in enumerate(labels) for each in curves[index]]
    hashes = FunctionHashes()
    used = [each.settings for _, each in links]
    points = [point_of(label, each, hashes) for label, each in links]
    notices += dict.fromkeys(
        text for _, x in links for text in point_notices(x.settings, x.link, x.engine, x.entry)
    )
    by_label = {label: curves[index] for index, label in enumerate(labels)}
    notices += [*curve_notices(by_label), *longer_chip_notices(by_label)]
    notices += unequal_rate_notices(config, by_label)
    notices += dict.fromkeys(
        f"{label}: {text}" for label, x in links for text in x.link.signatures.codes.notices
    )
    resolved = {"name": name} | resolved_config(config, used, codes, labels)
    identity = identity_of(config, used, codes, hashes)
    return Experiment(name, resolved, config.axes, points, notices, identity, bool(hashes.found))


def _default_name(stem: str, problems: list[Problem]) -> str:
    try:
        return read_folder_name(stem)
    except ValueError as error:
        problems.append(Problem("name", f"missing, and the file's stem will not do: {error}"))
        return stem


def point_of(label: str, built: LinkAtPoint, hasher: Hasher) -> Point:
    """Give a link its seed, its key and its stopping rule."""
    cells, settings, link, engine, entry, chip_duration = built
    job = Job(link, engine, point_seed(link, settings.seed))
    stop = settings.stop
    key = point_key(link, settings.seed, engine, hasher)
    fixed_size = stop.min_bits == (stop.max_bits or 0)
    rule = Rule.of(job, stop)
    best = link.signatures.chosen if entry.assign == "best" else None
    chip_rate = settings.link.chips_per_second and settings.link.chips_per_second / chip_duration
    moved = settings.engine == "auto" and engine == "fast" and link.channel.varying
    waveform_key = point_key(link, settings.seed, "waveform", hasher) if moved else None
    details = chip_rate, best, chip_duration, waveform_key
    return Point(label, cells, job, rule, key, fixed_size, settings.seed, *details)
