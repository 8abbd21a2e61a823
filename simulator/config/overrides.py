"""Set a dotted key in a configuration, as ``--set`` and a sweep do."""

from typing import Any

from simulator.config.code_settings import Entry, entry_model, read_family
from simulator.config.yaml_reader import Tree, with_key


def set_key(tree: Tree, key: str, value: Any) -> Tree:
    """As ``with_key``, but ``codes.length`` goes only to the families that have a length."""
    section, _, name = key.partition(".")
    if section == "codes" and name.isidentifier() and isinstance(tree.get("codes"), list):
        takers = [i for i, entry in enumerate(tree["codes"]) if _takes(entry, name)]
        for index in takers:
            tree = with_key(tree, f"codes.{index}.{name}", value)
        if takers:
            return tree
    changed: Tree = with_key(tree, key, value)
    return changed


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
        tree = set_key(tree, key, {name: old[name] for name in Entry.model_fields if name in old})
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


def _takes(entry: Any, name: str) -> bool:
    try:
        return name in entry_model(read_family(entry["family"])).model_fields
    except (KeyError, TypeError, ValueError):
        return False
