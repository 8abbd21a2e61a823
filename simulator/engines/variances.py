"""The variance of each estimate's error, which scales its LLRs.

A detector states a variance from its own model. That is exact for a linear detector that knows the
channel. It leaves out a canceller's wrong decisions, and whatever training, mistiming, time-varying
gains and an amplifier do. The receiver is taken to know the mean power of its error then, as it
knows N0, but not the error itself. Every engine gets that from ``calibrated_variances``.
"""

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_fastmath
from simulator.link.model import Link

AVERAGED_SYMBOLS = 33  # On a time-varying channel, the error's power is a mean over so many.
FEWEST_AVERAGED_SYMBOLS = 16  # A mean over fewer comes near to knowing each error.


def calibrated_variances(
    link: Link, stated: Real, modelled: Real, actual: Real, noise: Real
) -> Real:
    """Correct stated variances by what the receiver's model gets wrong.

    With A and M the means of ``actual`` and ``modelled``, the answer is ``stated + A - M``, or
    ``stated * A / M`` where the model overstates the error, so that it stays positive. Both means
    come from the same symbols. Their chance parts therefore cancel as the model becomes exact.

    Args:
        stated: ``[frame, user, symbol or 1]``, the variances under the model.
        modelled: ``[frame, user, symbol]`` over the window, each error's power if the model held,
            or the result of ``error_power``.
        actual: The same as it truly is.
        noise: ``[frame, user, symbol or 1]``, the variance of the noise on one filter's estimate.
            Like noise an error weighs more in a fade, so it is averaged as a multiple of this.

    Returns:
        ``[frame, user, symbol or 1]``.
    """
    modelled = _mean_power(link, modelled, noise)
    actual = _mean_power(link, actual, noise)
    share = np.divide(actual, modelled, out=np.ones_like(actual), where=actual < modelled)
    return np.asarray(stated * share + np.maximum(actual - modelled, 0))


def linear_variances(
    link: Link, stated: Real, modelled: Complex, actual: Complex, noise: Real
) -> Real:
    """``calibrated_variances`` for a linear receiver, from its errors without any noise.

    The noise is independent of those errors, so its variance stands in for a draw of it.
    """
    modelled_power = error_power(link, modelled) + noise
    actual_power = error_power(link, actual) + noise
    return calibrated_variances(link, stated, modelled_power, actual_power, noise)


def power(values: Complex) -> Real:
    """The squared magnitudes."""
    return values.real**2 + values.imag**2


def error_power(link: Link, errors: Complex) -> Real:
    """``[frame, user, symbol or 1]``: the power of errors, as ``calibrated_variances`` takes it.

    On a static channel only its mean over the counted symbols matters, which is quicker to find.
    """
    if not link.time_invariant:
        return power(errors)
    counted = errors[..., link.counted]
    return np.asarray(np.vecdot(counted, counted).real[..., None] / link.symbols)


def _mean_power(link: Link, powers: Real, unit: Real) -> Real:
    """Average the powers over a frame, unless they are means already.

    On a time-varying channel, average them over ``AVERAGED_SYMBOLS``, as multiples of ``unit``.
    The counted symbols are mirrored at both ends for that.
    """
    if link.time_invariant:
        counted = powers[..., link.counted] if powers.shape[-1] > 1 else powers
        return np.asarray(counted.mean(axis=-1, keepdims=True))
    unit = np.maximum(unit, 1e-150)
    levels = np.divide(powers, unit, order="C")
    half = AVERAGED_SYMBOLS // 2
    places = np.arange(-half, link.symbols + half) % (2 * link.symbols)
    mirrored = link.guard + np.minimum(places, 2 * link.symbols - 1 - places)
    rows = levels.reshape(levels.size // levels.shape[-1], link.window)
    _average(rows, mirrored, np.empty(len(mirrored)))
    levels *= unit
    return np.asarray(levels)


@njit_fastmath
def _average(levels: Real, mirrored: Integers, row: Real) -> None:
    """Replace each level by the mean around it. A guard symbol gets the nearest counted one's.

    A running sum would carry the rounding of a deep fade's error into the symbols after it.

    Args:
        levels: ``[row, symbol]``, over the window.
        mirrored: The counted symbols, with those that the means reach before and after them.
        row: Room for the levels of those.
    """
    symbols = len(row) - AVERAGED_SYMBOLS + 1
    guard = (levels.shape[1] - symbols) // 2
    for index in range(len(levels)):
        for n in range(len(row)):
            row[n] = levels[index, mirrored[n]]
        for n in range(symbols):
            level = 0.0
            for step in range(AVERAGED_SYMBOLS):
                level += row[np.uint64(n + step)]
            levels[index, np.uint64(guard + n)] = level / AVERAGED_SYMBOLS
        for n in range(guard):
            levels[index, n] = levels[index, guard]
            levels[index, guard + symbols + n] = levels[index, guard + symbols - 1]
