"""The keys that choose an entry from a table, and the other keys that each entry takes."""

from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from simulator.link.receiver.multiuser import DETECTOR_OPTIONS, DETECTORS
from simulator.link.waveforms.registry import WAVEFORMS
from simulator.phy.amplifier import AMPLIFIERS
from simulator.phy.fading import FADING_MODELS, FADING_OPTIONS
from simulator.phy.fec.codec import Codec
from simulator.phy.fec.registry import CODECS
from simulator.phy.options import options_of


@dataclass(frozen=True)
class Choice:
    """A key that names an entry of a table. The entry's options are keys of the same section.

    Attributes:
        table: It is read at each use, since a user may add to it.
        offered: The options of a function from Python, and of an entry that declares none.
    """

    key: str
    table: Mapping[str, Any]
    offered: Mapping[str, Any] = field(default_factory=dict)

    def entry(self, chosen: object) -> Any:
        """The entry of a name, or the function that was passed in place of one.

        A code that was passed ready-made stands as a function that returns it.
        """
        if isinstance(chosen, Codec):
            return lambda: chosen
        return self.table[chosen] if isinstance(chosen, str) else chosen

    def options(self, chosen: object) -> Mapping[str, Any]:
        """The keys that a name or a function takes, with their defaults."""
        if isinstance(chosen, str):
            return options_of(self.table[chosen], self.offered)
        return self.offered

    def names_taking(self, option: str) -> list[str]:
        """The entries that declare an option.

        >>> DETECTOR.names_taking("stages")
        ['sic', 'pic']
        """
        return [name for name, entry in self.table.items() if option in options_of(entry)]


WAVEFORM = Choice("link.waveform", WAVEFORMS)
AMPLIFIER = Choice("link.amplifier.model", ChainMap[str, Any](AMPLIFIERS, {"none": None}))
CODEC = Choice("link.fec.type", CODECS)
FADING = Choice("channel.fading.model", FADING_MODELS, FADING_OPTIONS)
DETECTOR = Choice("receiver.type", DETECTORS, DETECTOR_OPTIONS)
