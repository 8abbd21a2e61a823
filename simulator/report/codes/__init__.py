"""Figures of a code set, and its description in words.

Start at plots.py, for its correlation sums and PMEPR. graph.py draws its Boolean function's graph,
and ambiguity.py its ambiguity function. description.py is what ``code verify`` prints.
"""
