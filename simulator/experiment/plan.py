"""From a configuration to the list of points to simulate. All refusals happen here."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from simulator.config.building.code_cache import CodeCache
from simulator.config.building.curves import LinkAtPoint, build_curves
from simulator.config.building.notices import notices as point_notices
from simulator.config.keys.plain_data import Hasher, plain_data
from simulator.config.keys.settings import Settings, read_folder_name
from simulator.config.matrices import with_matrices
from simulator.config.problems import Problem
from simulator.config.reading.overrides import apply_overrides
from simulator.config.reading.source import Config, Source, read_source
from simulator.config.validation.axes import Axis
from simulator.config.validation.points import Validated, validate
from simulator.engines.batches import Job
from simulator.errors import InputError
from simulator.experiment.fingerprint import FunctionHashes, config_identity, point_key, point_seed
from simulator.experiment.stopping import Rule, bit_limits


@dataclass(frozen=True, eq=False)
class Point:
    """One row of the results to be.

    Attributes:
        cells: The value of each swept key.
        key: Names its stored progress.
        fixed_size: Whether a size was asked for, not a precision.
        seed: The configuration's, from which the job's is derived.
        chip_rate: That of its curve at this point, in Hz, if it has one.
    """

    label: str
    cells: dict[str, Any]
    job: Job
    rule: Rule
    key: str
    fixed_size: bool
    seed: int
    chip_rate: float | None = None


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


class Curves(NamedTuple):
    """The validated settings, each curve's links by its index, their labels, and notices."""

    validated: Validated
    curves: dict[int, list[LinkAtPoint]]
    labels: list[str]
    notices: list[str]


def load(config: Config, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """Read and check a configuration.

    Raises:
        InputError: Listing every problem with its file, line and key.
    """
    problems: list[Problem] = []
    source = apply_overrides(read_source(config, problems), overrides or {}, problems)
    return plan(source, CodeCache(source.folder), problems)


def plan(source: Source, codes: CodeCache, problems: list[Problem]) -> Experiment:
    """As `load`, for a configuration that has been read, with the problems found so far."""
    validated, curves, labels, notices = build_links(source, codes, problems)
    name = validated.base.settings.name or _default_name(source.stem, problems)
    if problems:
        raise source.origin.refuse(problems)
    links = [(label, each) for index, label in enumerate(labels) for each in curves[index]]
    return _experiment(name, validated, codes, links, labels, notices)


def build_links(
    source: Source, codes: CodeCache, problems: list[Problem], *, whole_sweep: bool = True
) -> Curves:
    """Validate every point, and build its links. ``whole_sweep`` is as for ``build_curves``."""
    validated = validate(source.tree, source.sweep, problems)
    built = Curves(validated, *build_curves(validated, codes, problems, whole_sweep=whole_sweep))
    if codes.specifications and not problems:
        from simulator.experiment.tailoring import tailor_curves

        tailor_curves(source, built.curves, codes, problems)
    return built


def _default_name(stem: str, problems: list[Problem]) -> str:
    try:
        return read_folder_name(stem)
    except ValueError as error:
        problems.append(Problem("name", f"missing, and the file's stem will not do: {error}"))
        return stem


def _experiment(
    name: str,
    config: Validated,
    codes: CodeCache,
    links: list[tuple[str, LinkAtPoint]],
    labels: list[str],
    notices: list[str],
) -> Experiment:
    """Give each link its seed and stopping rule, and resolve the configuration."""
    settings, axes, hashes = config.base.settings, config.axes, FunctionHashes()
    points = [point_of(label, each, hashes) for label, each in links]
    notices += dict.fromkeys(
        text for _, x in links for text in point_notices(x.settings, x.link, x.engine, x.entry)
    )
    notices += dict.fromkeys(
        f"{label}: {text}" for label, x in links for text in x.link.signatures.codes.notices
    )
    entries = [dict(entry) | codes.resolved(entry) for entry, _ in config.base.curves if entry]
    entries = [{key: x for key, x in entry.items() if x is not None} for entry in entries]
    used = [each.settings for _, each in links]
    resolved = {"name": name} | _resolved(settings, axes, used)
    resolved["codes"] = [{"label": x} | plain_data(e) for x, e in zip(labels, entries, strict=True)]
    resolved["sweep"] = {axis.key: plain_data(axis.values) for axis in axes}
    for axis in (axis for axis in axes if axis.key.endswith(".path")):
        resolved["sweep"][axis.key] = list(map(codes.absolute, axis.values))
    resolved = with_matrices(resolved, codes.absolute)
    identity = _identity(_resolved(settings, axes, used, hashes), entries, axes, hashes, codes)
    return Experiment(name, resolved, axes, points, notices, identity, bool(hashes.found))


def point_of(label: str, built: LinkAtPoint, hasher: Hasher) -> Point:
    """Give a link its seed, its key and its stopping rule."""
    cells, settings, link, engine, _ = built
    job, stop = Job(link, engine, point_seed(link, settings.seed)), settings.stop
    key = point_key(link, settings.seed, engine, hasher)
    fixed_size = stop.min_bits == (stop.max_bits or 0)
    rule = Rule.of(job, stop)
    return Point(label, cells, job, rule, key, fixed_size, settings.seed, settings.link.chip_rate)


def _resolved(
    settings: Settings, axes: list[Axis], used: list[Settings], hasher: Hasher | None = None
) -> dict[str, Any]:
    """The settings as data, with each default spelt out unless that would change some point.

    Args:
        used: The settings of every point and curve.
    """
    data: dict[str, Any] = plain_data(settings, hasher)
    swept = " ".join(axis.key for axis in axes)
    model = settings.channel.fading.chosen_model
    defaults = (x.channel.fading.chosen_model for x in used if not x.channel.fading.model)
    if all(each == model for each in defaults) and not re.search(
        r"channel( |$)|fading( |$)|profile", swept
    ):
        data["channel"]["fading"] = {"model": plain_data(model)} | data["channel"]["fading"]
    if "ebn0_db" not in settings.link.model_fields_set and any(
        x.link.esn0_db is not None for x in (settings, *used)
    ):
        del data["link"]["ebn0_db"]
    if "window" not in settings.receiver.model_fields_set:
        del data["receiver"]["window"]
    if "stop" not in swept:
        least, most = bit_limits(settings.stop)
        data["stop"] |= {"max_bits": most} | ({"min_bits": least} if least < most else {})
    return data


def _identity(
    resolved: dict[str, Any],
    entries: list[dict[str, Any]],
    axes: list[Axis],
    hasher: Hasher,
    codes: CodeCache,
) -> str:
    data = resolved | {"sweep": [axis.key for axis in axes]}
    data["codes"] = plain_data(entries, hasher)
    for entry in data["codes"]:
        if "path" in entry and Path(entry["path"]).is_file():
            with Path(entry["path"]).open("rb") as file:
                entry["path"] = hashlib.file_digest(file, "sha256").hexdigest()

    def content(path: str) -> str:
        try:
            return codes.matrix(path).digest
        except InputError:  # The sweep or the curves replace it everywhere.
            return ""

    return config_identity(with_matrices(data, content))
