"""Gains and taps that change slowly, from a few numbers for many symbols.

Gains are sums of tones, and so lie close to the span of a few sequences. If the weights are such
sums too, so is every tap, which can be interpolated from a few symbols. Both are fitted to all the
tones in the band, and their errors are checked on those.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from simulator.arrays import Integers, Real

# Of the errors over a tone's amplitude. A gain that errs is still a possible gain. A tap must be
# closer, so that a covariance stays positive and a deep fade keeps its depth.
GAIN_TOLERANCE = 1e-6
TAP_TOLERANCE = 1e-10

TRIED_TONES = 129
MOST_CYCLES = 4.0  # Of the fastest tone in a stretch, or in the window of a basis.
LONGEST = 512  # The symbols in a stretch.


class Stretch(NamedTuple):
    """Some consecutive symbols, and how their taps are found.

    Attributes:
        picks: ``[pick]``, the symbols at which they are worked out.
        matrix: ``[symbol, pick]``, from those to all; or ``None`` if all are picked.
    """

    symbols: slice
    picks: Integers
    matrix: Real | None


@lru_cache(maxsize=16)
def gain_basis(symbols: int, cycles: float, tolerance: float = GAIN_TOLERANCE) -> Real | None:
    """``[sequence, symbol]``: few orthonormal sequences that span the gains, if few can.

    Args:
        symbols: Those of the window.
        cycles: The highest frequency in the gains, in cycles per symbol.
        tolerance: The error that they may leave in a tone, over its amplitude.

    >>> len(gain_basis(66, 0.003)), gain_basis(66, 0.3)
    (6, None)
    """
    if cycles * symbols > MOST_CYCLES or symbols > 8 * LONGEST:
        return None
    tones = _tones(np.arange(symbols), cycles)
    basis = linalg.svd(tones, full_matrices=False)[2]
    for count, sequence in enumerate(basis, 1):
        tones -= np.outer(tones @ sequence, sequence)
        if np.abs(tones).max() <= tolerance / math.sqrt(2):
            return np.array(basis[:count])
    return None


@lru_cache(maxsize=16)
def stretches(symbols: int, reach: int, cycles: float | None) -> tuple[Stretch, ...]:
    """Cut a window into stretches, and interpolate in each where that saves enough.

    Args:
        symbols: Those of the window.
        reach: For interpolation, no symbol is picked within so many of either end.
        cycles: The highest frequency in the taps, in cycles per symbol, if they have one.

    >>> [len(stretches(66, 1, cycles)[0].picks) for cycles in (1e-6, 0.003, None)]
    [3, 9, 66]
    """
    count = math.ceil(symbols / LONGEST)
    if cycles is not None and cycles < 0.1:  # Faster taps need a pick at nearly every symbol.
        count = max(count, math.ceil(cycles * symbols / MOST_CYCLES))
    else:
        cycles = None
    length = math.ceil(symbols / count)
    found = []
    for start in range(0, symbols, length):
        stop = min(start + length, symbols)
        allowed = max(reach - start, 0), min(stop, symbols - reach) - start
        fit = None if cycles is None else _interpolation(stop - start, *allowed, cycles)
        picks, matrix = fit or (np.arange(stop - start), None)
        found.append(Stretch(slice(start, stop), start + picks, matrix))
    return tuple(found)


@lru_cache(maxsize=16)
def _interpolation(
    symbols: int, first: int, last: int, cycles: float
) -> tuple[Integers, Real] | None:
    """The fewest picks from ``first`` up to ``last`` and their matrix, unless it takes over half.

    A QR decomposition with pivoting picks each time the symbol that those before it tell least of.
    """
    if last <= first:
        return None
    tones = _tones(np.arange(symbols), cycles)
    left, right, order = linalg.qr(tones[:, first:last], mode="economic", pivoting=True)
    parts = left.T @ tones
    for count in range(1, min(len(right), symbols // 2) + 1):
        if not right[count - 1, count - 1]:
            break
        picks = first + order[:count].astype(np.int64)
        matrix = linalg.solve_triangular(right[:count, :count], parts[:count])
        error = np.abs(tones[:, picks] @ matrix - tones).max()
        rounding = np.finfo(float).eps * np.abs(matrix).sum(axis=0).max()
        if error + rounding <= TAP_TOLERANCE / math.sqrt(2):
            return picks, np.ascontiguousarray(matrix.T)
    return None


def _tones(symbols: Integers, cycles: float) -> Real:
    """``[tone, symbol]``: cosines and sines up to a frequency, more densely near it."""
    frequencies = cycles * np.cos(np.linspace(0, np.pi / 2, TRIED_TONES))
    angles = 2 * np.pi * np.outer(frequencies, symbols - symbols.mean())
    return np.concatenate([np.cos(angles), np.sin(angles)])
