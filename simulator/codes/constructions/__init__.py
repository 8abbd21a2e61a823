"""Code sets from formulas, with no search.

Start at ``quadratic``, which is the paper's construction. ``blocks`` covers the sizes that it does
not, and ``selection`` chooses between the two. ``walsh`` and ``classical`` (Gold, Kasami, Family A,
Zadoff-Chu and random codes) are the baselines that they are compared with.
"""
