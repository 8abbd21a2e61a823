"""Keys that say one thing in two ways, so that setting one over a configuration drops the other."""

from collections.abc import Collection
from typing import Any

from simulator.config.reading.tree import Tree, value_at, without_key

_PROFILE = ["channel.fading.profile", "channel.fading.rms_spread"]
_PATH_FILE = [f"channel.fading.paths.{name}" for name in ("file", "unit", "power_unit")]
_PATH_LISTS = ["channel.fading.paths.delays", "channel.fading.paths.powers_db"]
_ALTERNATIVES = {
    "link.ebn0_db": ["link.esn0_db"],
    "link.esn0_db": ["link.ebn0_db"],
    "link.chip_rate": ["link.sample_rate", "link.subcarrier_spacing"],
    "link.sample_rate": ["link.chip_rate", "link.subcarrier_spacing"],
    "link.subcarrier_spacing": ["link.chip_rate", "link.sample_rate"],
    "channel.near_far_db": ["channel.powers_db"],
    "channel.powers_db": ["channel.near_far_db"],
    "channel.fading.paths.delays": [*_PROFILE, *_PATH_FILE],
    "channel.fading.paths.file": [*_PROFILE, *_PATH_LISTS],
    "channel.fading.paths": _PROFILE,
    "channel.fading.profile": ["channel.fading.paths"],
    "receiver.timing_error": ["receiver.delays"],
    "receiver.delays": ["receiver.timing_error"],
}


def overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are one, or one lies inside the other."""
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


def alternatives_to(key: str, value: Any) -> list[str]:
    """The keys that give way when a dotted key takes this value.

    >>> alternatives_to("link.esn0_db", 10), alternatives_to("receiver.delays", "known")
    (['link.ebn0_db'], [])
    """
    if value is None or (key == "receiver.delays" and str(value).strip().lower() == "known"):
        return []
    return next((x for name, x in _ALTERNATIVES.items() if f"{key}.".startswith(f"{name}.")), [])


def without_alternatives(
    tree: Tree, keys: Tree, kept: Collection[str] = (), prefix: str = ""
) -> Tree:
    """The tree without the alternatives to some dotted keys.

    Args:
        keys: The keys with their values.
        kept: Alternatives that stay, to be refused later.
        prefix: The place in the tree of the sections that the keys name.
    """
    for key, value in keys.items():
        for other in (prefix + each for each in alternatives_to(key, value)):
            if other not in kept and value_at(tree, other) is not None:
                tree = without_key(tree, other)
    return tree
