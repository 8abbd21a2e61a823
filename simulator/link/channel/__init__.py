"""Delays, fading and frequency offsets. Start at parameters.py, and then realization.py."""
