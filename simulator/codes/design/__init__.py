"""Search for code sets with lower sidelobes, less interference or a lower PMEPR.

Start at ``search``, for a set with a zone. It takes the smallest size from ``sizing`` and improves
the set by ``annealing``. ``tailored`` minimises a cost that a link supplies, by ``descent`` over
the chips that ``columns`` allows, or by ``free_descent`` over any amplitudes and under a cap on the
PAPR. ``low_pmepr`` adds row offsets to a set from any source.
"""
