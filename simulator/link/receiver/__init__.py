"""RAKE filters, delay and channel estimation, and detectors.

Start at rake.py for the filters, and then detection.py for what a detector takes and returns.
acquisition.py and estimation.py find the delays and the gains from pilots. multiuser.py is the
table of detectors, which are in ``detectors``; ``banded`` solves their equations.
"""
