"""Code sets: constructions, correlation and files. Knows no link.

The names in ``__all__`` are public: the paper's mathematics, for those who design sequences.
"""

from simulator.codes.sampling import count_constructions, sample_construction
from simulator.codes.selection import construct
from simulator.codes.vectors import reed_muller, sequence, truncate

__all__ = [
    "construct",
    "count_constructions",
    "reed_muller",
    "sample_construction",
    "sequence",
    "truncate",
]
