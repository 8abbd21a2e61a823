"""Taps that change slowly, worked out at a few symbols and interpolated to the rest.

If gains and weights are sums of tones, so is every tap as a function of the symbol. The window is
cut into stretches, in each of which one block of symbols is picked, more densely near the ends. The
interpolator is the least-squares one for all tones in the band, and its error is checked on them.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.kernels.sums import BLOCK

TOLERANCE = 1e-6  # Of the error over a tone's amplitude.
# The symbols in a stretch.
SHORTEST = 28
LONGEST = 1024
TRIED_TONES = 257


@dataclass(frozen=True, eq=False)
class Interpolator:
    """From the taps of the picked symbols to those of all. A symbol is the one that is *sent*.

    Attributes:
        picks: ``[stretch * BLOCK + pick]``, symbols of the window.
        stretches: ``[stretch, position]``, their symbols. The last may overlap the one before.
        matrix: ``[pick, position]``, real numbers.
    """

    picks: Integers
    stretches: Integers
    matrix: Complex

    def coupling(self, picked: Complex) -> Complex:
        """From ``[frame, output, user, lag, pick]`` to the same by the output's symbol."""
        by_sent = (picked.reshape(-1, BLOCK) @ self.matrix).reshape(*picked.shape[:-1], -1)
        return self._by_output(by_sent)

    def outputs(self, picked: Complex, symbols: Complex) -> Complex:
        """``[frame, output, symbol]``: what those taps make of ``[frame, user, symbol]``."""
        frames, outputs, users, lags, _ = picked.shape
        count = len(self.stretches)
        taps = picked.reshape(frames, outputs, users, lags, count, BLOCK).transpose(
            0, 4, 1, 3, 2, 5
        )
        shares = symbols[:, :, self.stretches].swapaxes(1, 2)[:, :, :, None] * self.matrix
        received = taps.reshape(frames, count, -1, users * BLOCK) @ shares.reshape(
            frames, count, users * BLOCK, -1
        )
        by_sent = received.swapaxes(1, 2).reshape(frames, outputs, lags, -1)
        return np.asarray(self._by_output(by_sent).sum(axis=2))

    def at(self, picked: Complex, sent: Integers) -> Complex:
        """``[frame, output, user, lag]``: the taps of the symbols ``sent[frame, lag]``."""
        stretch, position = np.divmod(self._flat_indices[sent], self.matrix.shape[1])
        frames, lags = np.indices(sent.shape)
        blocks = picked.reshape(*picked.shape[:4], -1, BLOCK)
        taps = blocks[frames, :, :, lags, stretch] @ self.matrix.T[position][:, :, None, :, None]
        return np.moveaxis(taps[..., 0], 1, -1)

    @property
    def _flat_indices(self) -> Integers:
        """``[symbol]``: its flat index in ``stretches``."""
        symbols = np.arange(self.stretches[-1, -1] + 1)
        last = self.stretches[-1, 0]
        overlap = self.stretches.size - len(symbols)
        return np.where(symbols < last, symbols, symbols + overlap)

    def _by_output(self, by_sent: Complex) -> Complex:
        """From ``[..., lag, flat index in stretches]`` to ``[..., lag, symbol]``."""
        indices = self._flat_indices
        lags = by_sent.shape[-2]
        by_output = np.zeros((*by_sent.shape[:-1], len(indices)), np.complex128)
        for lag in range(lags):
            ahead = max(lag - lags // 2, 0)
            behind = max(lags // 2 - lag, 0)
            sent = indices[ahead : len(indices) - behind]
            by_output[..., lag, behind : len(indices) - ahead] = by_sent[..., lag, sent]
        return by_output


@lru_cache(maxsize=16)
def interpolator(symbols: int, reach: int, cycles: float) -> Interpolator | None:
    """Return an interpolator with few stretches, or ``None`` if it would save too little.

    Args:
        symbols: Those of the window.
        reach: No symbol is picked within so many of either end.
        cycles: The highest frequency in the taps, in cycles per symbol.

    >>> len(interpolator(66, 1, 0.03).picks), interpolator(66, 1, 0.3)
    (16, None)
    """
    count = math.ceil(symbols / LONGEST)
    while (length := math.ceil(symbols / count)) >= SHORTEST + 2 * reach:
        spread = (1 - np.cos(np.linspace(0, np.pi, BLOCK))) / 2 * (length - 2 * reach - BLOCK)
        picks = reach + np.arange(BLOCK) + np.rint(spread).astype(np.int64)
        frequencies = cycles * np.cos(np.linspace(0, np.pi / 2, TRIED_TONES))
        angles = 2 * np.pi * np.outer(frequencies, np.arange(length) - length / 2)
        tones = np.concatenate([np.cos(angles), np.sin(angles)])
        matrix = np.linalg.lstsq(tones[:, picks], tones, rcond=1e-14)[0]
        if np.abs(tones[:, picks] @ matrix - tones).max() <= TOLERANCE / math.sqrt(2):
            starts = np.minimum(np.arange(0, symbols, length), symbols - length)[:, None]
            return Interpolator((starts + picks).ravel(), starts + np.arange(length), matrix + 0j)
        count = math.ceil(1.15 * count)
    return None
