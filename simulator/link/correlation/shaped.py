"""The coupling of shaped pulses, as sums over frequency.

A user's symbol has the spectrum of its code, times the pulse's, times its channel's. Its tap to a
filter is the inner product of two such spectra. Bin b lies at b / size cycles per chip, and the
size is so many periods as there are lags. The phase that a lag gives a bin then depends only on the
bin's remainder modulo the lags. So the products are summed by remainder, and one short DFT gives
all the taps.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.packs import (
    PACK,
    aligned_empty,
)
from simulator.kernels.shaped import Side, fold_spectra
from simulator.kernels.sums import BLOCK
from simulator.link.correlation.response import Response

MOST_VALUES = 2**21  # In the spectra of the codes of one group of frames.


def spectral_taps(
    filters: Response,
    arrivals: Response,
    outputs: int,
    lags: int,
    size: int,
    pulse: Callable[[Real], Real],
    bandwidth: float,
) -> Complex:
    """``[frame, output, user, lag]``: the taps to the first ``outputs`` filters.

    Args:
        size: The chips after which the sums repeat.
        pulse: Its real spectrum, which is 0 beyond half the ``bandwidth``, in cycles per chip.
    """
    frames, users = arrivals.codes.shape
    pool = arrivals.signatures
    half = lags * math.ceil(size * bandwidth / 2 / lags)
    bins = np.arange(math.ceil((2 * half + 1) / (PACK * lags)) * PACK * lags) - half
    step = max(1, MOST_VALUES // (users * pool.shape[0] * len(bins)))
    step = frames if pool.size <= step * users else step
    folded = np.empty((frames, outputs, users, lags), np.complex128)
    scratch = aligned_empty(len(bins) + BLOCK), aligned_empty(PACK * lags)
    for start in range(0, frames, step):
        part = slice(start, start + step)
        sent = _side(arrivals, part, bins, size, pulse)
        wanted = sent if filters is arrivals else _side(filters, part, bins, size, pulse)
        fold_spectra(folded[part], wanted, sent, filters is arrivals, -half, size, scratch)
    taps = fft.fft(folded, overwrite_x=True)
    return np.asarray(fft.fftshift(taps, axes=-1) * (1 / size))


def _side(
    side: Response, frames: slice, bins: Integers, size: int, pulse: Callable[[Real], Real]
) -> Side:
    codes = side.codes[frames]
    gains = side.weights[frames]
    used, indices = np.unique(codes, return_inverse=True)
    chips = side.signatures.take(used)
    spectra = aligned_empty(*chips.shape[:2], len(bins))
    np.multiply(fft.fft(chips, size)[..., bins % size], pulse(bins / size), out=spectra)
    delays = aligned_empty(len(side.paths), len(bins) + BLOCK)
    frequencies = (bins[0] + np.arange(delays.shape[1])) / size
    delays[:] = np.exp(-2j * np.pi * np.outer(side.paths, frequencies))
    return (
        spectra,
        indices.reshape(codes.shape),
        np.array(side.offsets[frames], order="C"),
        np.array(gains.swapaxes(3, 4), np.complex128, order="C"),
        delays,
        np.arange(len(delays)) * delays.shape[1],
        aligned_empty(*gains.shape[1:3], *spectra.shape[1:]),
    )
