"""The correlations of shaped pulses whose gain is a tone, as sums over frequency.

A tone at a node frequency shifts the spectrum of the arriving symbol. The table holds that spectrum
times the conjugate of the filter's, for each pair of codes. Bin b lies at b / size cycles per chip,
and the size is a whole number of periods, which is more than the lags. The phase that a lag gives a
bin then depends only on the bin's remainder modulo that number. So the products are summed by
remainder, and one short DFT gives all the lags.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.kernels.packs import PACK, aligned_empty
from simulator.kernels.time_varying import fill_shaped_gram
from simulator.link.channel.motion import (
    MOST_NODES,
    allowed_error,
    chebyshev_nodes,
    node_frequencies,
    node_weights,
)
from simulator.link.correlation.time_varying.correlator import Side, TimeVaryingCorrelator, phasors
from simulator.phy.pulses import RRCPulse

TRIED_TONES = 41
TRIED_BINS = 101  # Across the band, and again around each corner of the pulse's spectrum.


@lru_cache(maxsize=16)
def shaped_nodes(pulse: RRCPulse, fastest: float, length: int) -> tuple[float, ...] | None:
    """The fewest nodes that follow a tone on shaped pulses, or ``None`` if too many are needed.

    A pulse outlasts its chip, so the bound for rectangular chips does not hold. Instead, the
    error in the spectrum of a symbol's last chip is passed through the filter. Twice its energy
    bounds the sum of the squared errors in that chip's taps to all the filters' chips.

    Args:
        fastest: The highest frequency in a gain, in cycles per chip.
        length: The chips in a symbol.

    >>> len(shaped_nodes(RRCPulse(0.22), 1e-4, 32)), shaped_nodes(RRCPulse(0), 1e-3, 32)
    (3, None)
    """
    fewest = node_frequencies(fastest, length)
    if fewest is None:
        return None
    across = np.linspace(-1, 1, TRIED_BINS)
    corners = np.outer([-0.5, 0.5], [1 - pulse.rolloff, 1 + pulse.rolloff]).reshape(-1, 1)
    edges = np.unique(np.append(corners + fastest * across, corners.max() * across))
    bins = (edges[1:] + edges[:-1]) / 2
    weights = 2 * np.diff(edges) * pulse.spectrum(bins) ** 2

    def spectra(tones: Real) -> Complex:
        rotations = np.exp(1j * np.pi * tones * (length - 1))
        return np.asarray(pulse.spectrum(bins - tones[:, None]) * rotations[:, None])

    tones = fastest * np.cos(np.linspace(0, np.pi, TRIED_TONES))
    allowed = max(allowed_error(fastest, length), 1e-14)  # Less would be lost in rounding.
    for count in range(len(fewest), MOST_NODES + 1):
        nodes = chebyshev_nodes(fastest, count)
        errors = np.abs(node_weights(nodes, tones) @ spectra(nodes) - spectra(tones))
        if math.sqrt((errors**2 @ weights).max()) <= allowed:
            return tuple(nodes.tolist())
    return None


@dataclass(frozen=True)
class TimeVaryingSpectra(TimeVaryingCorrelator):
    """The correlator for shaped pulses. Its table is ``[pair of codes, band, node, bin]``."""

    sums_fingers = True
    pulse: RRCPulse

    @cached_property
    def periods(self) -> int:
        """The periods after which the sums repeat: the lags of a stream, in whole packs."""
        lags = 2 * replace(self.geometry, lone=False).reach + 1
        return lags + -lags % PACK

    @property
    def size(self) -> int:
        """The same in chips."""
        return self.periods * self.geometry.period

    @cached_property
    def bins(self) -> Integers:
        """The numbers of those that the filters pass, and some more to make whole rounds."""
        highest = math.floor(self.size * (1 + self.pulse.rolloff) / 2)
        count = 2 * highest + 1
        return np.arange(count + -count % self.periods) - highest

    def bytes(self, codes: int) -> int:
        """See ``TimeVaryingCorrelator``."""
        spectra = codes * (codes * self.groups + 2 * self.geometry.subcarriers)
        return 16 * spectra * len(self.nodes) * len(self.bins)

    def build(self, wanted: Complex, sent: Complex) -> Complex:
        """See ``TimeVaryingCorrelator``."""
        codes, rows, length = sent.shape
        frequencies = self.bins / self.size
        nodes = np.array(self.nodes)[:, None]
        tones = np.exp(2j * np.pi * nodes * (np.arange(length) - (length - 1) / 2))
        arriving = fft.fft(sent[:, :, None] * tones, self.size)[..., self.bins % self.size]
        arriving *= self.pulse.spectrum(frequencies - nodes)
        filters = fft.fft(wanted, self.size)[..., self.bins % self.size].conj()
        filters *= self.pulse.spectrum(frequencies) / self.size
        table = aligned_empty(codes, codes, self.groups, len(nodes), len(self.bins))
        np.einsum(
            "jgmf,kgmnf->jkgnf",
            filters.reshape(codes, self.groups, rows // self.groups, -1),
            arriving.reshape(codes, self.groups, rows // self.groups, len(nodes), -1),
            out=table,
        )
        return table.reshape(-1, *table.shape[2:])

    def gram(
        self,
        shape: tuple[int, ...],
        table: Complex,
        pairs: Integers,
        senders: Integers,
        filters: Side,
        arrivals: Side,
        *,
        mutual: bool,
    ) -> Complex:
        """See ``TimeVaryingCorrelator``."""
        bins = len(self.bins)
        rays = self._channel_spectra(arrivals)
        if arrivals.channels is None:
            rays = rays.repeat(len(self.nodes), axis=4)
        folded = np.empty((*shape[:5], self.periods, *shape[6:]), np.complex128)
        fill_shaped_gram(
            folded,
            table,
            pairs,
            senders,
            self._delay_spectra(filters.offsets),
            self._delay_spectra(arrivals.offsets),
            self._channel_spectra(filters).squeeze(5),
            rays,
            aligned_empty(len(self.nodes), bins),
            aligned_empty(bins),
            aligned_empty(PACK),
        )
        lags = np.arange(shape[5]) - shape[5] // 2
        dft = np.exp(-2j * np.pi / self.periods * np.outer(lags, self.bins[: self.periods]))
        gram = (dft @ folded.reshape(-1, self.periods, shape[6] * shape[7])).reshape(shape)
        if self.geometry.lone:  # Symbols that are too far apart to meet would wrap around.
            apart = arrivals.offsets[:, senders] - filters.offsets[:, :, None]
            gram *= np.abs(apart)[:, None, None, :, None, None, :, None] < self.size / 2
        return np.asarray(gram)

    def _delay_spectra(self, delays: Real) -> Complex:
        """``[..., bin]``: how each delay rotates the bins."""
        return phasors(delays[..., None] * (self.bins / -self.size))

    def _channel_spectra(self, side: Side) -> Complex:
        """``[frame, user, antenna, band, channel, node, bin]``; or those of the paths, for all."""
        paths = self._delay_spectra(side.paths)
        if side.channels is None:
            return paths.reshape(1, 1, 1, 1, len(paths), 1, -1)
        channels = side.channels.transpose(0, 1, 2, 4, 6, 5, 3)
        spectra = aligned_empty(*channels.shape[:-1], len(self.bins))
        np.matmul(channels.reshape(-1, len(paths)), paths, out=spectra.reshape(-1, len(self.bins)))
        return spectra
