"""The compiled loops for the taps of rectangular chips with no prefix, on a static channel.

link/correlation/rectangular.py calls them. Start at coupling.py, which takes the impulse responses
of impulse.py to the taps.
"""
