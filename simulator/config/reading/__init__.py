"""A configuration as it was typed, before any value is checked.

Start at source.py, which reads it. overrides.py then applies ``--set``, and sweep.py makes the
grid of points.
"""
