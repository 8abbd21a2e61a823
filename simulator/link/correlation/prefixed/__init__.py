"""The taps of OFDM behind a cyclic prefix, over gains that hold still. Start at coupling.py."""
