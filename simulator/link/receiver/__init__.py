"""RAKE filters, channel estimation and detectors. Start at rake.py, and then detection.py."""
