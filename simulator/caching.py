"""A cached property for which threads do not queue."""

import functools
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any, TypeVar

Value = TypeVar("Value")


def cached_property(method: Callable[[Any], Value]) -> "functools.cached_property[Value]":
    """Return ``functools.cached_property(method)``, as it is from Python 3.12 on.

    In Python 3.11 it has one lock for all instances of a class. A thread that works out the taps
    of its batch would then make the others wait for theirs.
    """
    cached = functools.cached_property(method)
    vars(cached)["lock"] = nullcontext()
    return cached
