"""Keys that say one thing in two ways, so that setting one over a configuration drops the other."""

from collections.abc import Collection
from typing import Any

from simulator.config.reading.tree import Tree, value_at, without_key

_RIVALS = {
    "link.ebn0_db": ["link.esn0_db"],
    "link.esn0_db": ["link.ebn0_db"],
    "channel.near_far_db": ["channel.powers_db"],
    "channel.powers_db": ["channel.near_far_db"],
    "channel.fading.paths": ["channel.fading.profile", "channel.fading.rms_spread"],
    "channel.fading.profile": ["channel.fading.paths"],
    "receiver.timing_error": ["receiver.delays"],
    "receiver.delays": ["receiver.timing_error"],
}


def overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are one, or one lies inside the other."""
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


def rivals(key: str, value: Any) -> list[str]:
    """The keys that give way when a dotted key takes this value.

    >>> rivals("link.esn0_db", 10), rivals("receiver.delays", "known")
    (['link.ebn0_db'], [])
    """
    if value is None or (key == "receiver.delays" and str(value).strip().lower() == "known"):
        return []
    return next((x for name, x in _RIVALS.items() if f"{key}.".startswith(f"{name}.")), [])


def displace(tree: Tree, keys: Tree, kept: Collection[str] = (), prefix: str = "") -> Tree:
    """The tree without the rivals of some dotted keys.

    Args:
        keys: The keys with their values.
        kept: Rivals that stay, to be refused later.
        prefix: The place in the tree of the sections that the keys name.
    """
    for rival in (prefix + each for key, value in keys.items() for each in rivals(key, value)):
        if rival not in kept and value_at(tree, rival) is not None:
            tree = without_key(tree, rival)
    return tree
