"""Compile hot loops with Numba: cached on disk and run without the GIL.

Numba notices a change only in the file of the function that it caches, so a compiled function
calls only compiled functions of its own file.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile ``function`` when it is first called."""
    return _cached_if_possible(function, nogil=True, error_model="numpy")


def vectorised(function: Function) -> Function:
    """As ``compiled``, but sums may be reordered and fused, which lets their loops vectorise."""
    flags = {"reassoc", "contract", "nsz", "arcp"}
    return _cached_if_possible(function, nogil=True, error_model="numpy", fastmath=flags)


def _cached_if_possible(function: Function, **options: Any) -> Function:
    try:
        kernel = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable: compile anew in each process.
        kernel = numba.njit(**options)(function)
    if save := getattr(getattr(kernel, "_cache", None), "save_overload", None):

        def save_if_there_is_room(*compilation: Any) -> None:
            with suppress(OSError):
                save(*compilation)

        kernel._cache.save_overload = save_if_there_is_room
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """Compile ``function`` into its compiled callers, which saves the cost of passing arrays."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
