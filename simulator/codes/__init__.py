"""Code sets: constructions, correlation and files. This layer knows nothing of the link.

Start at ``codeset``, the type that every other layer receives, and then at ``families``, the table
of sets that an experiment can name.

The names in ``__all__`` are public: the paper's mathematics, for those who design sequences.
"""

from typing import TYPE_CHECKING, Any

from simulator.codes.boolean.reed_muller import reed_muller, sequence, truncate
from simulator.codes.constructions.sampling import count_constructions, sample_construction
from simulator.codes.constructions.selection import construct

if TYPE_CHECKING:
    from simulator.codes.hardware.verilog import write_hdl

__all__ = [
    "construct",
    "count_constructions",
    "reed_muller",
    "sample_construction",
    "sequence",
    "truncate",
    "write_hdl",
]


def __getattr__(name: str) -> Any:
    """Load ``write_hdl`` on first use, since it brings in every family and Jinja2."""
    if name != "write_hdl":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from simulator.codes.hardware.verilog import write_hdl

    return write_hdl
