"""Compile hot loops with Numba. They run without the GIL, and cache.py keeps them on disk."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted, register_jitable

from simulator.kernels.cache import UPPER_LAYERS, keep_on_disk
from simulator.kernels.shortcuts import PlainLoopCompiler

Function = TypeVar("Function", bound=Callable[..., Any])


def njit(function: Function) -> Function:
    """Compile ``function`` when it is first called."""
    return _loop(function, nogil=True, error_model="numpy")


def njit_no_alloc(function: Function) -> Function:
    """As ``njit``, for a loop that makes no arrays. It then need not count references."""
    return _loop(
        function, nogil=True, error_model="numpy", _nrt=False, pipeline_class=PlainLoopCompiler
    )


def njit_inline(function: Function) -> Function:
    """Make ``function`` a part of the ``njit_no_alloc`` loops that call it."""
    return _helper(function, forceinline=True)


def njit_helper(function: Function) -> Function:
    """As ``njit_no_alloc``, for a loop that only other loops call. It compiles only within them."""
    return _helper(function, forceinline=False)


def njit_fastmath(function: Function) -> Function:
    """As ``njit``, but sums may be reordered and fused, which lets their loops vectorise."""
    flags = {"reassoc", "contract", "nsz", "arcp"}
    return _loop(function, nogil=True, error_model="numpy", fastmath=flags)


def _helper(function: Function, *, forceinline: bool) -> Function:
    """The function itself, which compiled loops can now call."""
    register: Any = register_jitable
    options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    register(pipeline_class=PlainLoopCompiler, forceinline=forceinline, **options)(function)
    return function


def _loop(function: Function, **options: Any) -> Function:
    """A dispatcher, which is cached if the cache's fingerprint covers the function's source."""
    loop = numba.njit(no_cfunc_wrapper=True, **options)(function)
    package, _, module = function.__module__.partition(".")
    covered = package == "simulator" and module.partition(".")[0] not in UPPER_LAYERS
    if covered and is_jitted(loop):  # type: ignore[no-untyped-call,unused-ignore]
        keep_on_disk(loop)
    return cast(Function, loop)
