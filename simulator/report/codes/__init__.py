"""Figures of a code set.

Start at plots.py, for its correlation sums and PMEPR. graph.py draws its Boolean function's graph.
"""
