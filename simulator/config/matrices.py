"""Find the files of ``link.fec.matrix`` wherever a configuration names them."""

from collections.abc import Callable
from typing import Any


def with_matrices(data: Any, convert: Callable[[str], str], key: str = "") -> Any:
    """Plain data with each matrix's path converted: in the link, in a curve or in the sweep.

    >>> with_matrices({"sweep": {"link.fec": [{"matrix": "h"}]}, "name": "h"}, str.upper)
    {'sweep': {'link.fec': [{'matrix': 'H'}]}, 'name': 'h'}
    """
    if isinstance(data, dict):
        return {name: with_matrices(x, convert, f"{key}.{name}") for name, x in data.items()}
    if isinstance(data, list):
        return [with_matrices(each, convert, key) for each in data]
    return convert(data) if isinstance(data, str) and key.endswith(".link.fec.matrix") else data
