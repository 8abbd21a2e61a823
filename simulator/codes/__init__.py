"""Code sets: constructions, correlation and files. Knows no link.

The names in ``__all__`` are public. They load on first use, so that importing the package is free.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulator.codes.codeset import CodeSet
    from simulator.codes.correlation import correlation_sum, zone_width
    from simulator.codes.families import build_family
    from simulator.codes.sampling import count_constructions, sample_construction
    from simulator.codes.selection import construct
    from simulator.codes.vectors import reed_muller, sequence, truncate

__all__ = [
    "CodeSet",
    "build_family",
    "construct",
    "correlation_sum",
    "count_constructions",
    "reed_muller",
    "sample_construction",
    "sequence",
    "truncate",
    "zone_width",
]

_HOMES = {
    "CodeSet": "codeset",
    "build_family": "families",
    "construct": "selection",
    "correlation_sum": "correlation",
    "count_constructions": "sampling",
    "reed_muller": "vectors",
    "sample_construction": "sampling",
    "sequence": "vectors",
    "truncate": "vectors",
    "zone_width": "correlation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
