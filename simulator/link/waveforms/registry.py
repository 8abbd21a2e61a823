"""The waveforms that a configuration can name."""

from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.rectangular import Ideal, Ofdm

WAVEFORMS: dict[str, type[Waveform]] = {each.name: each for each in (Ideal, Ofdm)}
