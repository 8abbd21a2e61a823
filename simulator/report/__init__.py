"""Figures and the page, made from results alone.

Start at figures.py, which draws a measure against the swept keys with curves/, and page.py, which
writes report.html. solved.py and trace.py draw what ``solve`` and ``trace`` find, papr.py and
spectrum.py draw recordings, and codes/ draws code sets. style/ holds what all figures share,
saving.py writes them, and limits.py has this layer's limits.
"""
