"""Lay the caller's keys, such as those of ``--set``, over a configuration."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from simulator.config.keys.code_settings import taken_keys
from simulator.config.keys.numbers import RANGE_KEYS, is_bracketed
from simulator.config.problems import Origin, Problem
from simulator.config.reading.alternatives import alternatives_to, without_alternatives
from simulator.config.reading.source import Source
from simulator.config.reading.sweep import flatten_sweep
from simulator.config.reading.tree import Tree, leaves, set_key, undot_entries, value_at
from simulator.config.reading.yaml_reader import from_python, key_name, parse
from simulator.errors import InputError
from simulator.text import shown


def apply_overrides(
    source: Source, overrides: Mapping[str, Any], problems: list[Problem]
) -> Source:
    """The configuration with each dotted key set. Setting a swept key narrows its sweep.

    A key takes the place of the configuration's alternative to it, as Es/N0 does that of Eb/N0.
    """
    tree = source.tree
    sweep = dict(source.sweep)
    kept = {key_name(name).removeprefix("sweep.") for name in overrides}
    for name, value in overrides.items():
        key = key_name(name)
        value = from_python(value)
        source.origin.overridden.append(key)
        try:
            if not key:
                raise InputError("found no key; name one, as in link.ebn0_db")
            tree, sweep = _drop_alternatives(tree, sweep, key, value, kept)
            if key == "sweep":
                sweep = flatten_sweep(value, problems)
            elif key.startswith("sweep."):
                sweep = _with_swept(sweep, key.removeprefix("sweep."), value)
            elif key in sweep:
                sweep[key] = value
            else:
                for each in _targets(tree, sweep, key):
                    tree = set_key(tree, each, value)
                    sweep = _narrowed(sweep, each, value)
                tree = undot_entries(tree, problems)
        except InputError as error:
            problems.append(Problem(key, str(error)))
    return replace(source, tree=tree, sweep=sweep)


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
        with_unit = is_bracketed(text) and not text.rstrip().endswith("]")  # Which is not YAML.
        overrides[key] = text.strip() if bare or with_unit else parse(text, origin, problems)
        if problems:
            raise origin.refuse(problems)
    return overrides


def _drop_alternatives(
    tree: Tree, sweep: Tree, key: str, value: Any, kept: set[str]
) -> tuple[Tree, Tree]:
    """Drop the alternatives to a key. Es/N0 and Eb/N0 also take each other's place in a sweep."""
    key = key.removeprefix("sweep.")
    entry = re.match(r"codes\.\d+\.", key)
    prefix = entry[0] if entry else ""
    name = key.removeprefix(prefix)
    if name.startswith("link."):
        others = {prefix + each for each in alternatives_to(name, value)} - kept
        sweep = {key if swept in others else swept: x for swept, x in sweep.items()}
    return without_alternatives(tree, leaves(value, name), kept, prefix), sweep


def _targets(tree: Tree, sweep: Tree, key: str) -> list[str]:
    """The keys that a key stands for: ``codes.gap`` is that of each serial entry."""
    entries = tree.get("codes")
    if key != "codes.gap" or not isinstance(entries, list):
        return [key]
    if any("gap" in taken_keys(x) for x in entries) or any(x.endswith(".layout") for x in sweep):
        return [key]
    serial = (i for i, x in enumerate(entries) if str(value_at(x, "layout")).lower() == "serial")
    return [f"codes.{index}.gap" for index in serial] or [key]


def _narrowed(sweep: Tree, key: str, value: Any) -> Tree:
    """The sweep once a key is set. It must not then overwrite what was set."""
    narrowed = dict(sweep)
    for swept, values in sweep.items():
        if _sweep_sets(swept, values, key):
            raise InputError(f"the sweep over {swept} sets this too; set {swept} instead")
        if swept.startswith(f"{key}.") and key != "codes":
            inside = value_at(value, swept.removeprefix(f"{key}."))
            narrowed[swept] = values if inside is None else inside
    return narrowed


def _sweep_sets(swept: str, values: Any, key: str) -> bool:
    """Whether a sweep sets a key under another name: for every entry, or inside a section."""
    one_entry = re.compile(r"^codes\.\d+\.")
    if one_entry.sub("codes.", key) == swept or one_entry.sub("codes.", swept) == key:
        return True
    sections = values if key.startswith(f"{swept}.") and isinstance(values, list) else []
    return any(value_at(each, key.removeprefix(f"{swept}.")) is not None for each in sections)


def _with_swept(sweep: Tree, key: str, value: Any) -> Tree:
    """Set a key's values, or one end of its range. An empty value ends its sweep."""
    head, _, part = key.rpartition(".")
    if part in RANGE_KEYS and isinstance(sweep.get(head), dict):
        return sweep | {head: sweep[head] | {part: value}}
    if value is None:
        if key not in sweep:
            raise InputError(f"this key is not swept; the sweep has {', '.join(sweep) or 'none'}")
        return {name: values for name, values in sweep.items() if name != key}
    return sweep | {key: value}
