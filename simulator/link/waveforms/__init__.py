"""How chips become a signal, with one class for each waveform. Start at base.py."""
