"""Find a configuration, read it, and lay the caller's settings over it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simulator.errors import InputError, suggest
from simulator.experiment.bundled import bundled_experiments
from simulator.experiment.document import MOST_BYTES, Tree, adopt, key_name, parse, with_key
from simulator.experiment.problems import Origin, Problem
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


def read_source(config: Config, overrides: Mapping[str, Any], problems: list[Problem]) -> Source:
    """Read a file, a bundled experiment or a mapping. Setting a swept key narrows its sweep."""
    if isinstance(config, Mapping):
        origin, folder, stem, given = Origin("configuration"), Path(), "experiment", adopt(config)
    else:
        path, origin = _find(os.fspath(config)), Origin(os.fspath(config))
        folder, stem = path.parent, path.stem
        given = parse(read_text(path, MOST_BYTES), origin, problems)
        if not isinstance(given, dict):
            raise InputError(
                f"{origin.name}: found {shown(given)}; a configuration is a set of keys such as "
                "codes and link. 'mccdma init' lists examples"
            )
    sweep = _flatten(given.pop("sweep", None), problems)
    tree: Tree = _undotted(given, "", problems)
    for name, value in overrides.items():
        key, value = key_name(name), adopt(value)
        origin.overridden.append(key)
        if key == "sweep":
            sweep = _flatten(value, problems)
        elif key.startswith("sweep."):
            sweep = _with_swept(sweep, key.removeprefix("sweep."), value)
        elif key in sweep:
            sweep[key] = value
        else:
            try:
                tree = with_key(tree, key, value)
            except InputError as error:
                problems.append(Problem(key, str(error)))
    return Source(tree, sweep, origin, folder, stem)


def parse_settings(settings: list[str]) -> dict[str, Any]:
    """From ``KEY=VALUE`` texts, each value in YAML.

    >>> parse_settings(["link.ebn0_db=10", "sweep.users=[2, 4]"])
    {'link.ebn0_db': '10', 'sweep.users': ['2', '4']}
    """
    overrides = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {shown(setting)}: write KEY=VALUE, as in link.ebn0_db=10")
        origin = Origin(f"--set {key}")
        problems: list[Problem] = []
        overrides[key] = parse(text, origin, problems)
        if problems:
            raise origin.refuse(problems)
    return overrides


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


def _undotted(value: Any, path: str, problems: list[Problem]) -> Any:
    """Turn ``link.ebn0_db: 8`` into sections."""
    if not isinstance(value, dict):
        return value
    tree = {
        key: _undotted(x, f"{path}{key}.", problems) for key, x in value.items() if "." not in key
    }
    for key in (key for key in value if "." in key):
        before: Any = tree
        for part in key.split("."):
            before = before.get(part) if isinstance(before, dict) else None
        try:
            if before is not None:
                raise InputError("given twice, as a dotted key and in its section; keep one")
            tree = with_key(tree, key, value[key])
        except InputError as error:
            problems.append(Problem(path + key, str(error)))
    return tree


def _flatten(sweep: Any, problems: list[Problem], prefix: str = "") -> Tree:
    """Accept sections under ``sweep`` as well as dotted keys."""
    if not isinstance(sweep, dict):
        if sweep is not None:
            wanted = "give keys and their values, as in link.ebn0_db: [4, 8]"
            problems.append(Problem("sweep", f"found {shown(sweep)}; {wanted}"))
        return {}
    flat: Tree = {}
    for key, value in sweep.items():
        nested = isinstance(value, dict) and value and not {"start", "stop", "step"} & set(value)
        found = _flatten(value, problems, f"{prefix}{key}.") if nested else {prefix + key: value}
        problems += [Problem(f"sweep.{x}", "swept twice; keep one") for x in found if x in flat]
        flat |= found
    return flat


def _with_swept(sweep: Tree, key: str, value: Any) -> Tree:
    """Set a key's values, or one end of its range. An empty value ends its sweep."""
    head, _, part = key.rpartition(".")
    if part in ("start", "stop", "step") and isinstance(sweep.get(head), dict):
        return sweep | {head: sweep[head] | {part: value}}
    if value is None:
        return {name: values for name, values in sweep.items() if name != key}
    return sweep | {key: value}
