"""The multiuser detectors: decorrelator and LMMSE, SIC and PIC, ML, and the adaptive receiver.

Each takes an ``Observation`` and declares its ``DetectorTraits``. Both are in ../detection.py, with
the matched receiver as the simplest example. ../multiuser.py calls them on a user's plain arrays.
"""
