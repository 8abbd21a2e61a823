"""Checks on what a caller passes to a block."""

import math
from collections.abc import Sequence
from numbers import Real as RealNumber
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.arrays import Bytes, Complex, Real
from simulator.errors import InputError
from simulator.text import shown


def complex_array(value: ArrayLike, name: str, axes: Sequence[str]) -> Complex:
    """The argument ``name`` as finite complex numbers, whose last axes have these names."""
    array = _numbers(value, name, axes).astype(np.complex128, copy=False)
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a value that is not finite", name)
    return array


def real_array(value: ArrayLike, name: str, axes: Sequence[str]) -> Real:
    """The argument ``name`` as finite real numbers, whose last axes have these names."""
    array = complex_array(value, name, axes)
    if array.imag.any():
        raise InputError(f"{name} must be real, but holds a complex number", name)
    return array.real.copy()


def bit_array(value: ArrayLike, name: str) -> Bytes:
    """The argument ``name`` as ``[..., bit]``, of zeros and ones."""
    array = _numbers(value, name, ["bit"])
    wrong = (array != 0) & (array != 1)
    if wrong.any():
        raise InputError(f"{name} must hold only 0 and 1, but has {array[wrong][0]}", name)
    return np.asarray(array.real, np.uint8)


def llr_array(value: ArrayLike, name: str) -> Real:
    """The argument ``name`` as log-likelihood ratios ``[..., bit]``, which may be infinite."""
    array = _numbers(value, name, ["bit"])
    if array.dtype.kind not in "if":
        raise InputError(
            f"{name} is of type {array.dtype}; pass real log-likelihood ratios of either sign", name
        )
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN; use 0 for a bit of which nothing is known", name)
    return array.astype(np.float64, copy=False)


def power_array(value: ArrayLike, name: str, shape: tuple[int, ...]) -> Real:
    """The argument ``name`` as real powers of 0 or more, which broadcast to ``shape``."""
    array = _numbers(value, name, [])
    if array.dtype.kind == "c" or not (array >= 0).all():
        raise InputError(
            f"{name} is a power, so it must be real and 0 or more, and not in dB", name
        )
    check_shape(array, name, shape)
    return array.astype(np.float64, copy=False)


def check_shape(array: NDArray[Any], name: str, shape: tuple[int, ...]) -> None:
    """Refuse the argument ``name`` if it does not broadcast to ``shape``."""
    try:
        np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{name} has shape {array.shape}, which does not broadcast to {shape}", name
        ) from None


def real_number(
    value: object, name: str, least: float = -math.inf, most: float = math.inf
) -> float:
    """The argument ``name`` as a finite number from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, RealNumber) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite real number, not {shown(value)}", name)
    if not least <= float(value) <= most:
        raise InputError(f"{name} must be from {least:g} to {most:g}, not {shown(value)}", name)
    return float(value)


def check_batch(batch: tuple[int, ...], name: str, full: tuple[int, ...], owner: str) -> None:
    """Refuse batch axes of the argument ``name`` that do not broadcast to those of ``owner``."""
    pairs = zip(batch[::-1], full[::-1], strict=False)
    if len(batch) > len(full) or any(size not in (1, wanted) for size, wanted in pairs):
        raise InputError(
            f"{name} has the batch axes {batch}, which do not broadcast to the {full} of {owner}",
            name,
        )


def generator(rng: object) -> np.random.Generator:
    """The argument ``rng``, which must be a NumPy generator."""
    if not isinstance(rng, np.random.Generator):
        raise InputError(
            f"rng must be a generator, as from numpy.random.default_rng(1), not {shown(rng)}", "rng"
        )
    return rng


def _numbers(value: ArrayLike, name: str, axes: Sequence[str]) -> NDArray[Any]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged; give all its rows one length", name) from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must be an array of numbers, not {shown(value)}", name)
    if array.ndim < len(axes) or 0 in array.shape:
        raise InputError(
            f"{name} must have the axes [..., {', '.join(axes)}], none of them empty, but has "
            f"shape {array.shape}",
            name,
        )
    return array
