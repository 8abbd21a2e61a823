"""Compile hot loops with Numba: cached on disk and run without the GIL.

Numba notices a change only in the file of the function that it caches. Here the cache also goes
stale with the files from which that one imports compiled functions by name.
"""

import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile ``function`` when it is first called."""
    return _cached_if_possible(function, nogil=True, error_model="numpy")


def borrowing(function: Function) -> Function:
    """As ``compiled``, for a loop that makes no arrays. It then need not count references."""
    return _cached_if_possible(function, nogil=True, error_model="numpy", _nrt=False)


def embedded(function: Function) -> Function:
    """Make ``function`` a part of the ``borrowing`` loops that call it, which compiles soonest."""
    register: Any = register_jitable
    function.__dict__["embedded"] = True
    return cast(Function, register(error_model="numpy", _nrt=False, forceinline=True)(function))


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
        index = getattr(kernel._cache, "_cache_file", None)
        if read := getattr(index, "_load_index", None):
            index._load_index = partial(_index_or_empty, read)  # type: ignore[union-attr]
        if index is not None and (imported := sorted(_imported_files(function))):
            stamps = [(x.st_mtime, x.st_size) for x in map(os.stat, imported)]
            index._source_stamp = (index._source_stamp, stamps)
    return cast(Function, kernel)


def _index_or_empty(read: Callable[[], Any]) -> Any:
    """Numba unpickles a cache's index before it asks whether it is stale.

    That fails where an older version's index names a class that has since moved.
    """
    try:
        return read()
    except (AttributeError, ImportError):
        return {}


def _imported_files(function: Callable[..., Any]) -> set[str]:
    """The other files whose compiled functions a function's module can call, directly or not."""
    sources = {
        inspect.getfile(source): source
        for value in function.__globals__.values()
        if (source := _compiled_source(value)) and source.__globals__ is not function.__globals__
    }
    return set(sources).union(*map(_imported_files, sources.values()))


def _compiled_source(value: Any) -> Any:
    if inspect.isfunction(value):
        return value if hasattr(value, "embedded") else None
    from_numba = type(value).__module__.startswith("numba.")
    return getattr(value, "__wrapped__", None) if from_numba else None
