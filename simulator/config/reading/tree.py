"""A configuration as it was typed, and how a dotted key is read from it or set in it."""

import re
from typing import Any

from simulator.config.keys.code_settings import CodeSettings, declares, own_sections, taken_keys
from simulator.config.keys.rivals import is_rival
from simulator.config.limits import MOST_DEPTH, TOO_LARGE
from simulator.config.problems import Problem
from simulator.errors import InputError

Tree = dict[str, Any]


def with_key(tree: Any, key: str, value: Any) -> Any:
    """A copy of the tree with a dotted key set. A number picks an item of a list; no number, all.

    A rival is set only by its number, since it follows the first curve.

    >>> with_key({"codes": [{"q": 2}, {"q": 2}]}, "codes.1.q", 4)
    {'codes': [{'q': 2}, {'q': 4}]}
    """
    if not key:
        return value
    if key.count(".") > MOST_DEPTH:
        raise InputError(f"too many parts; {TOO_LARGE}")
    head, _, rest = key.partition(".")
    if isinstance(tree, list):
        if not re.fullmatch("[0-9]{1,9}", head):
            return [item if is_rival(item) else with_key(item, key, value) for item in tree]
        if int(head) >= len(tree):
            raise InputError(f"there is no item {head}; use 0 to {len(tree) - 1}")
        return [with_key(x, rest, value) if i == int(head) else x for i, x in enumerate(tree)]
    section = tree if isinstance(tree, dict) else {}
    return {**section, head: with_key(section.get(head), rest, value)}


def without_key(tree: Tree, key: str) -> Tree:
    """A copy of the tree less a dotted key that it has."""
    section, _, name = key.rpartition(".")
    rest = {each: x for each, x in value_at(tree, section).items() if each != name}
    changed: Tree = with_key(tree, section, rest)
    return changed


def set_key(tree: Tree, key: str, value: Any) -> Tree:
    """As ``with_key``, but ``codes.length`` goes only to the families that have a length."""
    section, _, name = key.partition(".")
    if section == "codes" and name.isidentifier() and isinstance(tree.get("codes"), list):
        # A family's own parameter comes before a key of the same name that every entry has.
        own = [i for i, entry in enumerate(tree["codes"]) if name in taken_keys(entry)]
        indices = own or [i for i, entry in enumerate(tree["codes"]) if declares(entry, name)]
        if name == "length":
            indices = [i for i in indices if not _has_own_length(tree["codes"][i])] or indices
        for index in indices:
            tree = with_key(tree, f"codes.{index}.{name}", value)
        if indices:
            return tree
    changed: Tree = with_key(tree, key, value)
    return changed


def _has_own_length(entry: Tree) -> bool:
    """A file's ``length`` says how to read it, so it does not follow that of the other sets."""
    return str(entry["family"]).strip().lower() == "file"


def merge_key(tree: Tree, key: str, value: Any) -> Tree:
    """As ``set_key``, but a section keeps the keys that the value leaves out.

    An entry that is given a family loses the keys of its old one.

    >>> merge_key({"link": {"modulation": "qpsk"}}, "link", {"ebn0_db": 4})
    {'link': {'modulation': 'qpsk', 'ebn0_db': 4}}
    """
    old = value_at(tree, key)
    if not isinstance(value, dict) or not isinstance(old, dict):
        return set_key(tree, key, value)
    if "family" in value:
        common = CodeSettings.model_fields.keys() - taken_keys(old) - taken_keys(value)
        tree = set_key(tree, key, {name: x for name, x in old.items() if name in common})
    for name, each in value.items():
        tree = merge_key(tree, f"{key}.{name}", each)
    return tree


def value_at(tree: Any, key: str) -> Any:
    """The value of a dotted key, or ``None``."""
    for part in key.split("."):
        if isinstance(tree, list):
            tree = {str(index): item for index, item in enumerate(tree)}
        tree = tree.get(part) if isinstance(tree, dict) else None
    return tree


def leaves(value: Any, key: str = "") -> Tree:
    """Each dotted key at or below a key that holds no section, with its value.

    >>> leaves({"pulse": {"shape": "rrc"}, "ebn0_db": 4}, "link")
    {'link.pulse.shape': 'rrc', 'link.ebn0_db': 4}
    """
    if not isinstance(value, dict) or {"start", "stop"} <= set(value):
        return {key: value}
    below = (leaves(each, f"{key}.{name}".lstrip(".")) for name, each in value.items())
    return {name: x for found in below for name, x in found.items()}


def undotted(value: Any, path: str, problems: list[Problem]) -> Any:
    """Turn ``link.ebn0_db: 8`` into sections."""
    if not isinstance(value, dict):
        return value
    tree = {
        key: undotted(x, f"{path}{key}.", problems) for key, x in value.items() if "." not in key
    }
    for key in (key for key in value if "." in key):
        try:
            if value_at(tree, key) is not None:
                raise InputError("given twice, as a dotted key and in its section; keep one")
            tree = with_key(tree, key, value[key])
        except InputError as error:
            problems.append(Problem(path + key, str(error)))
    return tree


def undot_entries(tree: Tree, problems: list[Problem]) -> Tree:
    """The same for the entries' own sections. A family's values stay as they are."""
    for index, entry in enumerate(tree["codes"] if isinstance(tree.get("codes"), list) else []):
        if isinstance(entry, dict):
            sections = own_sections(entry)
            own = {key: x for key, x in entry.items() if key.partition(".")[0] in sections}
            rest = {key: x for key, x in entry.items() if key not in own}
            key = f"codes.{index}"
            tree = with_key(tree, key, rest | undotted(own, f"{key}.", problems))
    return tree
