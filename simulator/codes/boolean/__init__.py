"""Generalised Boolean functions: their text, their values and their graphs.

Start at ``function``. ``parsing`` reads a function from text, ``graph`` and ``vertices`` split its
graph as the paper's construction needs, and ``reed_muller`` has the paper's preliminaries.
"""
