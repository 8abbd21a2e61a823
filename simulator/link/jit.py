"""Compile hot loops with Numba: cached on disk and run without the GIL.

Numba notices a change only in the file of the function that it caches, so a compiled function
calls only compiled functions of its own file.
"""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


_njit = numba.njit


def compiled(function: Function) -> Function:
    """Compile ``function`` when it is first called."""
    return _cached_if_possible(function, nogil=True, error_model="numpy")


def vectorised(function: Function) -> Function:
    """As ``compiled``, but sums may be reordered and fused, which lets their loops vectorise."""
    flags = {"reassoc", "contract", "nsz", "arcp"}
    return _cached_if_possible(function, nogil=True, error_model="numpy", fastmath=flags)


@contextmanager
def optional_caching() -> Iterator[None]:
    """Let a library that is imported here ask for ``njit(cache=True)`` with nowhere to write."""

    def njit(*arguments: Any, cache: bool = False, **options: Any) -> Any:
        if not cache:
            return _njit(*arguments, **options)
        if arguments and inspect.isfunction(arguments[0]):
            return _cached_if_possible(*arguments, **options)
        return lambda function: _cached_if_possible(function, *arguments, **options)

    numba.njit = njit
    try:
        yield
    finally:
        numba.njit = _njit


def _cached_if_possible(function: Function, *signatures: Any, **options: Any) -> Function:
    try:
        kernel = _njit(*signatures, cache=True, **options)(function)
    except RuntimeError:  # No folder is writable: compile anew in each process.
        kernel = _njit(*signatures, **options)(function)
    if save := getattr(getattr(kernel, "_cache", None), "save_overload", None):

        def save_if_there_is_room(*compilation: Any) -> None:
            with suppress(OSError):
                save(*compilation)

        kernel._cache.save_overload = save_if_there_is_room
    return cast(Function, kernel)


def inlined(function: Function) -> Function:
    """Compile ``function`` into its compiled callers, which saves the cost of passing arrays."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
