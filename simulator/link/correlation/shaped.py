"""The coupling of shaped pulses, as sums over frequency.

A user's symbol has the spectrum of its code, times the pulse's, times its channel's. Its tap to a
filter is the inner product of two such spectra. Bin b lies at b / size cycles per chip, and the
size is so many periods as there are lags. A lag then turns a bin by its remainder modulo the lags
alone, so the products are summed by remainder, and one short DFT gives all the taps.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import (
    PACK,
    aligned_empty,
    broadcast,
    load,
    product,
    store,
)
from simulator.kernels.sums import BLOCK, inner_product, sum_rows
from simulator.link.correlation.response import Response

MOST_VALUES = 2**21  # In the spectra of the codes of one group of frames.

# The spectra of the codes [code, row, bin] and each user's index into them; its offset and its
# gains [frame, user, antenna, band, path]; the spectra of the paths' delays [path, bin] and where
# each begins; and room for one frame's spectra [user, antenna, row, bin].
Side = tuple[Complex, Integers, Real, Complex, Complex, Integers, Complex]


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
        _fold(folded[part], wanted, sent, filters is arrivals, -half, size, scratch)
    taps = fft.fft(folded, overwrite_x=True)
    return np.asarray(fft.fftshift(taps, axes=-1) * (1 / size))


def _side(
    side: Response, frames: slice, bins: Integers, size: int, pulse: Callable[[Real], Real]
) -> Side:
    codes = side.codes[frames]
    gains = side.weights[frames]
    used, places = np.unique(codes, return_inverse=True)
    chips = side.signatures.take(used)
    spectra = aligned_empty(*chips.shape[:2], len(bins))
    np.multiply(fft.fft(chips, size)[..., bins % size], pulse(bins / size), out=spectra)
    delays = aligned_empty(len(side.paths), len(bins) + BLOCK)
    frequencies = (bins[0] + np.arange(delays.shape[1])) / size
    delays[:] = np.exp(-2j * np.pi * np.outer(side.paths, frequencies))
    return (
        spectra,
        places.reshape(codes.shape),
        np.array(side.offsets[frames], order="C"),
        np.array(gains.swapaxes(3, 4), np.complex128, order="C"),
        delays,
        np.arange(len(delays)) * delays.shape[1],
        aligned_empty(*gains.shape[1:3], *spectra.shape[1:]),
    )


@njit_no_alloc
def _fold(
    folded: Complex,
    wanted: Side,
    sent: Side,
    hermitian: bool,
    lowest: int,
    size: int,
    scratch: tuple[Complex, Complex],
) -> None:
    """Fill ``folded[frame, output, user, remainder]`` with the products of two sides' spectra.

    Args:
        hermitian: Whether the sides are the same.
        lowest: The first bin.
    """
    frames, outputs, users, lags = folded.shape
    channel, sums = scratch
    left = wanted[-1]
    right = sent[-1]
    each = right.size // users
    for frame in range(frames):
        for which in range(1 if hermitian else 2):
            side = wanted if which else sent
            for k in range(outputs if which else users):
                _spectrum(side, frame, k, lowest, size, channel)
        for j in range(outputs):
            for k in range(j if hermitian else 0, users):
                for first in range(0, len(sums), PACK):
                    a = j * each + first
                    b = k * each + first
                    store(sums, first, inner_product(left, a, right, b, each - first, len(sums)))
                for lag in range(lags):
                    value = 0j
                    for n in range(PACK):
                        value += sums[lag + n * lags]
                    folded[frame, j, k, lag] = value
                    if hermitian and j < k < outputs:
                        folded[frame, k, j, lag] = value.conjugate()


@njit_inline
def _spectrum(side: Side, frame: int, k: int, lowest: int, size: int, channel: Complex) -> None:
    """Fill user k's part of the side's spectra."""
    codes, places, offsets, gains, delays, starts, spectra = side
    _, antennas, rows, bins = spectra.shape
    bands = gains.shape[3]
    angle = -2 * math.pi * offsets[frame, k] / size
    for n in range(PACK + 1):  # The offset's turn in the first bins, and from one pack to the next.
        turn = angle * (lowest + n if n < PACK else PACK)
        channel[n] = complex(math.cos(turn), math.sin(turn))
    first = load(channel, 0)
    step = broadcast(channel[PACK])
    for antenna, row in np.ndindex(antennas, rows):
        if row < bands:
            turns = first
            for at in range(0, bins, BLOCK):
                sum_rows(channel, at, delays, at, gains[frame, k, antenna, row], starts)
            for at in range(0, bins, PACK):
                store(channel, at, product(turns, load(channel, at)))
                turns = product(step, turns)
        code = (places[frame, k] * rows + row) * bins
        out = ((k * antennas + antenna) * rows + row) * bins
        for at in range(0, bins, PACK):
            store(spectra, out + at, product(load(channel, at), load(codes, code + at)))
