"""Measure a code set from its chips alone.

Start at ``verify``, which gathers the zone from ``correlation``, the other ``zones`` from one pass
in ``sidelobes``, their ``bounds``, and the envelope peaks from ``pmepr``. ``alphabet`` and
``rounding`` find which roots of unity the chips are, and how precisely they were stored.
``ambiguity`` correlates under a Doppler shift. ``table`` words what ``verify`` measured.
"""
