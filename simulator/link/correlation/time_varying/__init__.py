"""The taps of rectangular chips, with or without a prefix, under Doppler or a frequency offset.

Start at table.py for the formula of a tap, and then coupling.py.
"""
