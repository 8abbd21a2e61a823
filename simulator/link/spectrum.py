"""The power spectrum of a sampled signal, and its adjacent-channel leakage ratio (ACLR)."""

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Real

BINS_IN_CHANNEL = 128
FLOOR = 1e-15  # A smaller share of the channel's power is rounding error.
TAPER = 0.1  # The share of the signal, half at each end, that is faded in and out.


class Spectrum:
    """One periodogram of a whole signal, around the channel that it should stay in.

    Args:
        samples: ``[sample]``.
        rate: The sample rate.
        centre, width: The channel's, in the unit of the rate.

    >>> time = np.arange(4096) / 8
    >>> tones = np.exp(2j * np.pi * 0.25 * time) + 0.1 * np.exp(2j * np.pi * time)
    >>> round(Spectrum(tones, rate=8, centre=0, width=1).aclr_db, 2)
    20.0
    """

    def __init__(self, samples: Complex, rate: float, centre: float, width: float) -> None:
        self.rate = rate
        self.width = width
        count = len(samples)
        inside = (np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5) / count
        taper = np.sin(np.pi * np.minimum(inside / TAPER, 0.5)) ** 2
        lowest = round((centre / rate - 0.5) * count)
        powers = np.roll(np.abs(fft.fft(samples * taper)) ** 2, -lowest)
        # The power below each edge between two bins, whose offsets count from the centre.
        self._edges = (lowest - 0.5 + np.arange(count + 1)) * rate / count - centre
        self._below = np.append(0, powers.cumsum())

    @property
    def aclr_db(self) -> float | None:
        """The channel's power over that in the worse of its two neighbours of the same width.

        It is ``None`` if the sample rate does not span all three.
        """
        if self.rate < 3 * self.width * (1 - 1e-9):
            return None
        lower, _, upper = self._shares(self.width * np.array([-1.5, -0.5, 0.5, 1.5]))
        return float(-10 * np.log10(max(lower, upper)))

    def density(self) -> tuple[Real, Real]:
        """Offsets from the centre, and the density at each in dB over its mean in the channel."""
        half = int(BINS_IN_CHANNEL * self.rate / self.width / 2 + 1e-9)
        edges = np.arange(-half, half + 1) * self.width / BINS_IN_CHANNEL
        return (edges[:-1] + edges[1:]) / 2, 10 * np.log10(self._shares(edges) * BINS_IN_CHANNEL)

    def _shares(self, edges: Real) -> Real:
        """The power between each two offsets, over that in the channel."""
        low, high = np.interp([-self.width / 2, self.width / 2], self._edges, self._below)
        powers = np.diff(np.interp(edges, self._edges, self._below))
        return np.asarray(np.maximum(powers / (high - low), FLOOR))
