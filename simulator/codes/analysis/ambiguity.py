"""The ambiguity function: the correlation sum of two codes under a Doppler shift."""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real
from simulator.codes.analysis.correlation import chunks, matching_chips
from simulator.codes.limits import MAX_AMBIGUITY_CHIPS, MAX_AMBIGUITY_VALUES
from simulator.errors import InputError


def ambiguity(a: ArrayLike, b: ArrayLike | None = None, *, doppler: ArrayLike) -> Complex:
    """The aperiodic ambiguity function of two codes, summed over their rows.

    At a Doppler shift f and a shift s, this is the sum over m and i of
    ``a[m, i + s] * exp(2j * pi * f * (i + s)) * conj(b[m, i])``. That is the output of the
    filter matched to ``b``, read s chips late, when ``a`` arrives raised in frequency by f, with
    phase 0 at its first chip. All rows are sent at one time and meet the same Doppler shift. At
    f = 0 it is `correlation_sum`. For rows that are sent one after another, join them into one
    row with their gaps. A call may give 2^24 values, and take 2^27 / (M L) Doppler shifts.

    Args:
        a, b: Chips, ``[subcarrier, chip]``. Without ``b``, ``a`` is taken with itself.
        doppler: The Doppler shifts in cycles per chip, ``[doppler]``, or one of them. The function
            repeats with a period of 1.

    Returns:
        The complex sums, ``[doppler, shift]``, for shifts of -(L-1) to L-1 chips. They are not
        normalised.

    >>> golay = [[1, 1, 1, -1], [1, 1, -1, 1]]
    >>> np.abs(ambiguity(golay, doppler=[0, 0.25])).round(2)
    array([[0., 0., 0., 8., 0., 0., 0.],
           [0., 0., 4., 0., 4., 0., 0.]])
    """
    first, second = matching_chips(a, a if b is None else b, axes=2)
    if not (np.isfinite(first).all() and np.isfinite(second).all()):
        raise InputError("a chip is infinite or not a number; every chip must be finite")
    subcarriers, length = first.shape
    frequencies = _frequencies(doppler)
    if len(frequencies) > (most := most_doppler_shifts(subcarriers, length)):
        raise InputError(
            f"{len(frequencies)} Doppler shifts are past the limit for codes of {subcarriers} x "
            f"{length} chips; take at most {most} at a time",
            "doppler",
        )
    size = scipy.fft.next_fast_len(2 * length - 1)
    matched = scipy.fft.fft(second, size).conj()
    result = np.empty((len(frequencies), 2 * length - 1), dtype=np.complex128)
    for chunk in chunks(len(frequencies), subcarriers * size):
        ramps = np.exp(2j * np.pi * np.outer(np.fmod(frequencies[chunk], 1), np.arange(length)))
        spectra = scipy.fft.fft(ramps[:, None] * first, size)
        circular = scipy.fft.ifft((spectra * matched).sum(axis=1))
        result[chunk] = circular[:, np.arange(1 - length, length)]
    return result


def most_doppler_shifts(subcarriers: int, length: int) -> int:
    """The most Doppler shifts that one call of `ambiguity` takes for codes of this shape.

    >>> most_doppler_shifts(16, 1024)
    8192
    """
    return min(
        MAX_AMBIGUITY_VALUES // (2 * length - 1), MAX_AMBIGUITY_CHIPS // (subcarriers * length)
    )


def _frequencies(doppler: ArrayLike) -> Real:
    problem = InputError(
        "doppler must be a finite real number, or a list of them, in cycles per chip", "doppler"
    )
    try:
        given = np.atleast_1d(doppler)
    except ValueError:
        raise problem from None
    if given.ndim != 1 or given.dtype.kind not in "iuf" or not np.isfinite(given).all():
        raise problem
    return given.astype(np.float64)
