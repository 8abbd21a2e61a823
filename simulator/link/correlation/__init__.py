"""The exact taps from symbols to filter outputs, from the codes' correlations and without samples.

Start at response.py for what goes in, and at kernels/taps.py for what comes out. On a static
channel, rectangular.py, prefixed.py and shaped.py work out the taps for the waveforms of those
names. ``time_varying`` does so under Doppler or a frequency offset. The compiled loops of each are
in the module of the same name in kernels/. tails.py finds how far a shaped pulse's taps matter.
"""
