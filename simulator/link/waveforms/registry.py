"""The waveforms that a configuration can name.

To add one, write a frozen dataclass ``Waveform`` with a ``name``, a ``chip_coupling`` (that of two
chips at a real lag) and a ``medium`` (its sampled signal). All three engines can then run it,
though time-varying gains need ``waveform``. Override ``couple`` for speed. A subclass of a built-in
waveform that inherits ``couple`` runs only on ``waveform``, since those taps need not fit its
signal. The fields get the keys of those names under ``link``; a key that is new needs a line in
config/keys/settings.py.
"""

from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.rectangular import Ideal, Ofdm

WAVEFORMS: dict[str, type[Waveform]] = {each.name: each for each in (Ideal, Ofdm)}
