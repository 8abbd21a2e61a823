"""Measure a code set from its chips alone.

Start at ``correlation``, which has the sums, and then at ``verify``. That gathers the
``aperiodic_zone``, the other ``zones`` from one pass in ``sidelobes``, their ``bounds``, and the
envelope peaks from ``pmepr``. ``alphabet`` and ``rounding`` find which roots of unity the chips
are, and how precisely they were stored. ``pairs`` gives each pair's peak and zone for a figure, and
``ambiguity`` correlates under a Doppler shift.
"""
