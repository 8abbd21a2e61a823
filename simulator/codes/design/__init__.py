"""Search for code sets with lower sidelobes or a lower PMEPR.

Start at ``search``. It takes the smallest size from ``sizing`` and improves the set by
``annealing``. ``low_pmepr`` adds row offsets to a set from any source.
"""
