"""The code families that an experiment can name.

Start at ``registry``, which has their table. The other modules each turn a family's options into a
construction, and add the row offsets of ``low_pmepr``. A family that is one construction or one
search and no more is defined beside it, in ``constructions`` or ``design``.
"""

from simulator.codes.families.registry import FAMILIES, build_family

__all__ = ["FAMILIES", "build_family"]
