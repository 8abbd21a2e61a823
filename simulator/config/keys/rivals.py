"""The rivals: entries under ``codes`` that take their size, users and link from the first curve."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from simulator.config.keys import values as v
from simulator.config.keys.code_settings import FAMILY, CodeSettings
from simulator.config.keys.section import option

ALONE = "alone"


@dataclass(frozen=True)
class Rival:
    """A plain alternative to the first curve's set.

    Attributes:
        label: Its curve's default label.
        family: The family of its set; empty for the first curve's own set.
        keys: The other keys of an entry of that family, but for its size.
        keeps_guard: Whether it takes the first curve's length, and so any guard after it, in
            preference to filling the symbol period. Spreading codes are best at some lengths only.
    """

    label: str
    family: str
    keys: dict[str, Any] = field(default_factory=dict)
    keeps_guard: bool = False


RIVALS = {
    "walsh": Rival("Walsh, random rows", "walsh", {"assign": "random"}, keeps_guard=True),
    "walsh-best": Rival("Walsh, best rows", "walsh", {"assign": "best"}, keeps_guard=True),
    "ccc": Rival("CCC", "ccc", keeps_guard=True),
    "gold": Rival("Gold", "gold", keeps_guard=True),
    "ofdma": Rival("OFDMA", "ofdma"),
    "ofdma-tapered": Rival("OFDMA, tapered", "ofdma", {"taper": "sine"}),
    "ifdma": Rival("IFDMA", "ifdma"),
    "ifdma-tapered": Rival("IFDMA, tapered", "ifdma", {"taper": "sine"}),
    "tdma": Rival("TDMA", "tdma"),
    ALONE: Rival("One user alone", ""),
}
RIVAL_KEYS = ("rival", "label")


class RivalSettings(CodeSettings):
    """An entry that names a rival in place of a family. Only ``RIVAL_KEYS`` may be set."""

    family: Annotated[Any, FAMILY] = None
    rival: Annotated[str, v.choice(RIVALS)] = option(
        ..., "In place of `family`: a rival, matched to the first curve at each point.", "ccc"
    )


def is_rival(entry: Any) -> bool:
    """Whether an entry, as it was typed, names a rival.

    >>> is_rival({"rival": "ccc"}), is_rival({"family": "ccc"})
    (True, False)
    """
    return isinstance(entry, dict) and "rival" in entry and "family" not in entry
