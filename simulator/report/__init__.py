"""Figures and the page, made from results alone.

Start at figures.py, which draws a measure against the swept keys, and page.py, which writes
report.html. curves/ draws error rates and interference, codes/ draws code sets, papr.py draws the
PAPR of recordings, and style/ holds what all figures share. limits.py has this layer's limits.
"""
