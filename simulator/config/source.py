"""Find a configuration, read it, and lay the caller's settings over it."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simulator.config.bundled import bundled_experiments
from simulator.config.overrides import set_key, value_at
from simulator.config.problems import Origin, Problem
from simulator.config.yaml_reader import MOST_BYTES, Tree, adopt, key_name, parse, with_key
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


def read_source(config: Config, overrides: Mapping[str, Any], problems: list[Problem]) -> Source:
    """Read a file, a bundled experiment or a mapping. Setting a swept key narrows its sweep."""
    if isinstance(config, Mapping):
        origin, folder, stem, given = Origin("configuration"), Path(), "experiment", adopt(config)
    elif not isinstance(config, str | os.PathLike):
        raise InputError(f"found {shown(config)}; give a file, a bundled name or a dictionary")
    else:
        path, origin = _find(os.fspath(config)), Origin(os.fspath(config))
        folder, stem = path.parent, path.stem
        given = parse(read_text(path, MOST_BYTES), origin, problems)
        if not isinstance(given, dict):
            raise InputError(
                f"{origin.name}: found {shown(given)}; a configuration is a set of keys such as "
                "codes and link. 'mccdma init' lists examples"
            )
    sweep: Tree = {}
    for key in [key for key in given if key.partition(".")[0] == "sweep"]:
        rest, value = key.partition(".")[2], given.pop(key)
        sweep = _joined(sweep, _flatten({rest: value} if rest else value, problems), problems)
    tree: Tree = _undotted(given, "", problems)
    for name, value in overrides.items():
        key, value = key_name(name), adopt(value)
        origin.overridden.append(key)
        try:
            if key == "sweep":
                sweep = _flatten(value, problems)
            elif key.startswith("sweep."):
                sweep = _with_swept(sweep, key.removeprefix("sweep."), value)
            elif key in sweep:
                sweep[key] = value
            else:
                tree, sweep = set_key(tree, key, value), _narrowed(sweep, key, value)
        except InputError as error:
            problems.append(Problem(key, str(error)))
    return Source(tree, sweep, origin, folder, stem)


def parse_settings(settings: list[str]) -> dict[str, Any]:
    """From ``KEY=VALUE`` texts, each value in YAML.

    >>> parse_settings(["link.ebn0_db=10", "sweep.users=[2, 4]"])
    {'link.ebn0_db': '10', 'sweep.users': ['2', '4']}
    """
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {shown(setting)}: write KEY=VALUE, as in link.ebn0_db=10")
        origin = Origin(f"--set {key}")
        problems: list[Problem] = []
        overrides.pop(key, None)  # The last one counts, after all that came before it.
        bare = "#" in text and not text.lstrip().startswith(tuple("[{'\""))  # Not a comment.
        overrides[key] = text.strip() if bare else parse(text, origin, problems)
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
        try:
            if value_at(tree, key) is not None:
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
        flat = _joined(flat, found, problems)
    return flat


def _joined(sweep: Tree, more: Tree, problems: list[Problem]) -> Tree:
    problems += [Problem(f"sweep.{x}", "swept twice; keep one") for x in more if x in sweep]
    return sweep | more


def _narrowed(sweep: Tree, key: str, value: Any) -> Tree:
    """The sweep once a key is set. It must not then overwrite what was set."""
    narrowed = {}
    for swept, values in sweep.items():
        inside = value_at(value, swept[len(key) + 1 :]) if swept.startswith(f"{key}.") else None
        narrowed[swept] = values if inside is None or key == "codes" else inside
        sections = values if key.startswith(f"{swept}.") and isinstance(values, list) else []
        every_entry = [re.sub(r"^codes\.\d+\.", "codes.", each) for each in (key, swept)]
        if (every_entry[0] == swept or every_entry[1] == key) or any(
            value_at(each, key[len(swept) + 1 :]) is not None for each in sections
        ):
            raise InputError(f"the sweep over {swept} sets this too; set {swept} instead")
    return narrowed


def _with_swept(sweep: Tree, key: str, value: Any) -> Tree:
    """Set a key's values, or one end of its range. An empty value ends its sweep."""
    head, _, part = key.rpartition(".")
    if part in ("start", "stop", "step") and isinstance(sweep.get(head), dict):
        return sweep | {head: sweep[head] | {part: value}}
    if value is None:
        if key not in sweep:
            raise InputError(f"this key is not swept; the sweep has {', '.join(sweep) or 'none'}")
        return {name: values for name, values in sweep.items() if name != key}
    return sweep | {key: value}
