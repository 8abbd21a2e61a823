"""Find a configuration and read it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simulator.config.limits import MOST_BYTES
from simulator.config.problems import Origin, Problem
from simulator.config.reading.bundled import bundled_experiments
from simulator.config.reading.sweep import flatten_sweep, join_sweeps
from simulator.config.reading.tree import Tree, undot_entries, undotted
from simulator.config.reading.yaml_reader import from_python, parse
from simulator.errors import InputError, suggest
from simulator.text import read_text, shown

Config = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Source:
    """A configuration as typed.

    Attributes:
        tree: All but the sweep.
        sweep: The values of each dotted key, not yet written out.
        folder: What paths are relative to.
        stem: The default name.
    """

    tree: Tree
    sweep: Tree
    origin: Origin
    folder: Path
    stem: str


def read_source(config: Config, problems: list[Problem]) -> Source:
    """Read a file, a bundled experiment or a mapping."""
    if isinstance(config, Mapping):
        origin = Origin("configuration")
        folder = Path()
        stem = "experiment"
        given = from_python(config)
    elif not isinstance(config, str | os.PathLike):
        raise InputError(f"found {shown(config)}; give a file, a bundled name or a dictionary")
    else:
        path = _find(os.fspath(config))
        origin = Origin(os.fspath(config))
        folder = path.parent
        stem = path.stem
        given = parse(read_text(path, MOST_BYTES), origin, problems)
        if not isinstance(given, dict):
            raise InputError(
                f"{origin.name}: found {shown(given)}; a configuration is a set of keys such as "
                "codes and link. 'mccdma init' lists examples"
            )
    sweep: Tree = {}
    for key in [key for key in given if key.partition(".")[0] == "sweep"]:
        rest = key.partition(".")[2]
        value = given.pop(key)
        more = flatten_sweep({rest: value} if rest else value, problems)
        sweep = join_sweeps(sweep, more, problems)
    tree = undot_entries(undotted(given, "", problems), problems)
    return Source(tree, sweep, origin, folder, stem)


def _find(name: str) -> Path:
    bundled = bundled_experiments()
    if len(name) > 4096:
        raise InputError("the configuration's path is longer than the limit of 4,096 characters")
    if os.path.isfile(name):  # noqa: PTH113 - unlike Path.is_file, it never raises.
        return Path(name)
    if name.lower() in bundled:
        return bundled[name.lower()]
    if os.path.exists(name) or "/" in name or "." in name:  # noqa: PTH110
        return Path(name)
    raise InputError(f"{name}: no such file or bundled experiment; {suggest(name, bundled)}")
