"""Check what a fading model or a receiver returns, as it may be a user's own function."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.errors import InputError
from simulator.text import shown


def describe(role: str, function: Callable[..., Any]) -> str:
    """How a message names a function.

    >>> describe("receiver", abs)
    "the receiver 'abs'"
    """
    inner = getattr(function, "func", function)
    return f"the {role} {getattr(inner, '__name__', type(inner).__name__)!r}"


def checked_array(
    value: Any, shape: tuple[int, ...], who: str, what: str, *, broadcast: bool = False
) -> NDArray[Any]:
    """The value as an array of finite numbers of this shape.

    Args:
        who: The function that returned it, from ``describe``.
        what: Its name and axes, for a message.
        broadcast: Whether a value that broadcasts to the shape will do.
    """
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "biufc":
        raise InputError(f"{who} returned {shown(value)}; return numbers as {what}")
    fits = array.shape == shape or (
        broadcast
        and array.ndim <= len(shape)
        and all(
            size in (1, full) for size, full in zip(array.shape[::-1], shape[::-1], strict=False)
        )
    )
    if not fits:
        raise InputError(f"{who} returned the shape {array.shape} for {what}; return {shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{who} returned NaN or infinity in {what}; return finite numbers")
    return array
