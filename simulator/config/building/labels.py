"""Labels that tell the curves apart."""

import json
import re
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

from simulator.codes.codeset import CodeSet
from simulator.config.keys.plain_data import plain_data

# The keys whose value says by itself what it is.
_PLAIN = ("waveform", "modulation", "shape", "type", "model", "profile", "direction", "layout")
_LONGEST = 180  # Which leaves room in a label for a size and a number.


def curve_labels(
    given: list[str | None], sets: Mapping[int, set[CodeSet]], own: list[dict[str, Any]]
) -> list[str]:
    """Each curve's label. Sets of one name differ by size, by own settings, and then by number.

    Args:
        given: The labels that were typed.
        sets: The sets that each curve uses, by its index.
        own: Each curve's own dotted keys and their values.
    """
    labels = [
        label or _shared_words({codes.name for codes in sets.get(i, ())}) or "Codes"
        for i, label in enumerate(given)
    ]
    sizes = {i: _shared_words({"{1}x{2}".format(*x.shape) for x in sets[i]}) for i in sets}
    for i, alike in _sharing_a_label(labels, given, sets).items():
        if any(sizes.get(j) != sizes[i] for j in alike) or all(own[j] == own[i] for j in alike):
            labels[i] = f"{labels[i]} {sizes[i]}".strip()
    for i, alike in _sharing_a_label(labels, given, sets).items():
        apart = {key: x for key, x in own[i].items() if any(own[j].get(key) != x for j in alike)}
        if apart:
            labels[i] = ", ".join([labels[i], *map(_words, apart, apart.values())])[:_LONGEST]
    for i in _sharing_a_label(labels, given, sets):
        labels[i] = f"{labels[i]} ({i + 1})"
    return labels


def _sharing_a_label(
    labels: list[str], given: list[str | None], sets: Mapping[int, object]
) -> dict[int, list[int]]:
    """For each curve whose default label is not its alone, all the curves that have it."""
    return {
        i: [j for j, label in enumerate(labels) if label == labels[i]]
        for i in sets
        if not given[i] and labels.count(labels[i]) > 1
    }


def _words(key: str, value: Any) -> str:
    """A setting in few words.

    >>> _words("link.waveform", "ofdm"), _words("receiver.antennas", 2)
    ('ofdm', 'antennas 2')
    """
    *sections, name = key.split(".")
    text = re.sub(r'"|\.0\b', "", json.dumps(plain_data(value), ensure_ascii=False))
    if value in (None, "none"):
        return f"no {sections[-1] if name in ('type', 'model') else name}"
    return text if name in _PLAIN else f"{name} {text}"


def _shared_words(names: set[str]) -> str:
    """How the names begin, so that one label is true of all the sets that a sweep makes.

    >>> _shared_words({"Gold 31", "Gold 127"}), _shared_words({"Gold 31", "Walsh"})
    ('Gold', '')
    """
    places = zip(*(re.split("([ ,])", name) for name in names), strict=False)
    return "".join(x[0] for x in takewhile(lambda x: len(set(x)) == 1, places)).strip(" ,")
