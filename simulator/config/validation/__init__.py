"""From typed text to the settings of every point and curve. Start at points.py."""
