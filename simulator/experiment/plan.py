"""From a configuration to the list of points to simulate. All refusals happen here."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from simulator.config.build_link import fading_model
from simulator.config.code_settings import CodeShelf
from simulator.config.notices import notices as point_notices
from simulator.config.problems import Problem
from simulator.config.settings import Settings, read_folder_name
from simulator.config.source import Config, read_source
from simulator.config.sweep import Axis, grid, read_axes
from simulator.config.validation import check
from simulator.engines.batches import Job
from simulator.experiment.fingerprint import (
    FunctionHashes,
    Hasher,
    config_identity,
    plain_data,
    point_key,
    point_seed,
)
from simulator.experiment.points import Draft, Drafts
from simulator.experiment.stopping import Rule, bit_limits

_POINTS_TO_REFUSE = 200  # With a fault in hand, a long sweep is searched this far for more.


@dataclass(frozen=True, eq=False)
class Point:
    """One row of the results to be.

    Attributes:
        cells: The value of each swept key.
        key: Names its stored progress.
        fixed_size: Whether a size was asked for, not a precision.
        seed: The configuration's, from which the job's is derived.
    """

    label: str
    cells: dict[str, Any]
    job: Job
    rule: Rule
    key: str
    fixed_size: bool
    seed: int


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

    drafts = Drafts({axis.key for axis in axes}, CodeShelf(source.folder))
    for count, (cells, tree) in enumerate(grid(source.tree, axes)):
        if count >= _POINTS_TO_REFUSE and (problems or drafts.problems):
            drafts.cut_short()
            break
        drafts.add(cells, check(tree, [] if problems else drafts.problems))
    labels = drafts.labels(base.entries)
    faulty = {_section(problem.key) for problem in problems}
    problems += [each for each in drafts.faults() if not _follows_from(each, faulty)]
    if problems:
        raise source.origin.refuse(problems)

    drafted = [(label, x) for index, label in enumerate(labels) for x in drafts.curves[index]]
    hashes = FunctionHashes()
    points = [_point(label, draft, hashes) for label, draft in drafted]
    notices = [f"{labels[index]} {text}" for index, text in drafts.about_curves]
    notices += dict.fromkeys(
        text for _, x in drafted for text in point_notices(x.settings, x.link, x.engine)
    )
    notices += dict.fromkeys(
        f"{label}: {text}" for label, x in drafted for text in x.link.signatures.codes.notices
    )
    entries = [{**dict(e), **drafts.shelf.resolved(e)} for e in base.entries if e is not None]
    entries = [{key: x for key, x in entry.items() if x is not None} for entry in entries]
    resolved = {"name": name} | _resolved(base.settings, axes)
    resolved["codes"] = [{"label": x} | plain_data(e) for x, e in zip(labels, entries, strict=True)]
    resolved["sweep"] = {axis.key: plain_data(axis.values) for axis in axes}
    for axis in (axis for axis in axes if axis.key.endswith(".path")):
        resolved["sweep"][axis.key] = list(map(drafts.shelf.absolute, axis.values))
    identity = _identity(base.settings, entries, axes, hashes)
    return Experiment(name, resolved, axes, points, notices, identity, bool(hashes.found))


def _point(label: str, draft: Draft, hasher: Hasher) -> Point:
    cells, settings, link, engine = draft
    job, stop = Job(link, engine, point_seed(link, settings.seed)), settings.stop
    key = point_key(link, settings.seed, engine, hasher)
    fixed_size = stop.min_bits == (stop.max_bits or 0)
    return Point(label, cells, job, Rule.of(job, stop), key, fixed_size, settings.seed)


def _resolved(settings: Settings, axes: list[Axis], hasher: Hasher | None = None) -> dict[str, Any]:
    """The settings as data, with the defaults that depend on other keys unless those are swept."""
    data: dict[str, Any] = plain_data(settings, hasher)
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


def _identity(
    settings: Settings, entries: list[dict[str, Any]], axes: list[Axis], hasher: Hasher
) -> str:
    data = _resolved(settings, axes, hasher) | {"sweep": [axis.key for axis in axes]}
    data["codes"] = plain_data(entries, hasher)
    for entry in data["codes"]:
        if "path" in entry and Path(entry["path"]).is_file():
            with Path(entry["path"]).open("rb") as file:
                entry["path"] = hashlib.file_digest(file, "sha256").hexdigest()
    return config_identity(data)
