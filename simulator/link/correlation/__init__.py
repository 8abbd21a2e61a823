"""The exact taps from symbols to filter outputs, from the codes' correlations and without samples.

Start at response.py for what goes in, and at taps.py for what comes out. ``rectangular``,
``prefixed`` and shaped.py work the taps out for the waveforms of those names while the gains hold
still, and ``moving`` does so under Doppler or a frequency offset. weighted.py carries them on
through a linear detector.
"""
