"""The taps of any waveform under Doppler or a frequency offset.

Start at correlator.py, which says what a waveform must give. table.py gives it for rectangular
chips, and spectra.py for shaped pulses. coupling.py makes taps and outputs of it, and
whole_chips.py is quicker at the outputs where users are whole chips apart.
"""
