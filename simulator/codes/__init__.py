"""Code sets: constructions, correlation and files. This layer knows nothing of the link.

Start at ``codeset``, the type that every other layer receives, and then at ``families``, the table
of sets that an experiment can name.

The names in ``__all__`` are public: the paper's mathematics, for those who design sequences.
"""

from simulator.codes.boolean.reed_muller import reed_muller, sequence, truncate
from simulator.codes.constructions.sampling import count_constructions, sample_construction
from simulator.codes.constructions.selection import construct

__all__ = [
    "construct",
    "count_constructions",
    "reed_muller",
    "sample_construction",
    "sequence",
    "truncate",
]
