"""Curves and heat maps of a measure against the swept keys.

Start at series.py, which sorts rows into panels and curves, and readings.py, which decides whether
a value is drawn as a point or as a bound. lines.py and heatmap.py then draw them, on the axes of
scales.py and with the theory curves and zone edges of references.py. drawing.py has what the figure
of a solution shares with them.
"""
