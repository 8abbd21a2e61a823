"""The coupling of shaped pulses at fractional delays: from a table, or as sums over frequency.

The tap between two codes is a band-limited function of the delay x between a path and a finger.
Over the few chips that x can span it is therefore a sum of a few tones, c_i exp(j 2 pi f_i x),
whose amplitudes c_i depend on the codes and the lag alone. ``ToneTable`` holds those. A tone is a
product of one factor for the path and one for the finger. So each user's paths are summed once,
into its response at the f_i, and the cost of a pair depends on neither the paths nor the chips.

Where that table would be too large, ``spectral_taps`` works from the chips.
"""

import math
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import fft

from simulator import limits
from simulator.arrays import ROUNDING, Complex, Integers, Real
from simulator.kernels.collecting import room_for_taps, trimmed
from simulator.kernels.packs import PACK, aligned_empty
from simulator.kernels.shaped import Side, fold_spectra, sum_tones
from simulator.kernels.sums import BLOCK, fill_phasors
from simulator.kernels.taps import Taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.correlation.table import chips_in_use, correlations_by_band
from simulator.link.transmitter.signatures import Signatures
from simulator.phy.pulses import RRCPulse

MOST_VALUES = 2**21  # In the spectra of the codes of one group of frames.
MOST_RESPONSE_VALUES = 2**15  # In the frequency responses of one group, which stay in the cache.
MOST_CORRELATIONS = 2**24  # That are worked out to build a table.
WIDEST_SPAN = 64  # In chips. Choosing the tones takes as long as its cube.
LEAST_PIVOT = 3e-9  # The tones then miss the raised cosine by less than 1e-10 of its peak.
RESIDUE = 1e-9  # A tap below this share of its users' gains is what that error left of a zero.


@dataclass(frozen=True, eq=False)
class ToneTable:
    """The taps between two pools of codes, as sums of tones in the delay.

    Attributes:
        frequencies: ``[tone]``, in cycles per chip. They fill whole packs.
        amplitudes: ``[filter's code, arriving code, lag + reach, band, tone]``, conjugated.
    """

    frequencies: Real
    amplitudes: Complex

    def couple(self, filters: Response, arrivals: Response, outputs: int) -> Taps:
        """The taps from every user's symbols to the filters of the first ``outputs`` users."""
        frames, users = arrivals.codes.shape
        lags, bands, tones = self.amplitudes.shape[2:]
        found = room_for_taps(frames, outputs, users * lags)
        scratch = aligned_empty(bands * tones), np.empty((outputs, users, lags), np.complex128)
        hermitian = filters.equals(arrivals)
        for part in self._groups(arrivals):
            origins = arrivals.offsets[part, :1]
            sent = self._side(arrivals, part, origins)
            wanted = sent if hermitian else self._side(filters, part, origins)
            sum_tones(found, part.start, self.amplitudes, wanted, sent, hermitian, RESIDUE, scratch)
        return trimmed(found)

    def own_gains(self, filters: Response, arrivals: Response) -> Complex:
        """``[frame, user]``: each filter's output for its own symbol."""
        gains = np.empty(arrivals.codes.shape, np.complex128)
        amplitudes = self.amplitudes[:, :, self.amplitudes.shape[2] // 2]
        for part in self._groups(arrivals):
            sent = self._over_paths(arrivals, part)
            wanted = sent if filters is arrivals else self._over_paths(filters, part)
            late = arrivals.offsets[part] - filters.offsets[part]
            if late.any():
                sent = sent * self._phasors(late)[:, :, None, None]
            both = wanted * amplitudes[filters.codes[part], arrivals.codes[part]][:, :, None]
            gains[part] = np.vecdot(both.reshape(*late.shape, -1), sent.reshape(*late.shape, -1))
        return gains

    def _groups(self, side: Response) -> list[slice]:
        """The frames, a few at a time."""
        frames, users, antennas = side.gains.shape[:3]
        step = max(1, MOST_RESPONSE_VALUES // (users * antennas * self.amplitudes[0, 0, 0].size))
        return [slice(start, start + step) for start in range(0, frames, step)]

    def _side(self, side: Response, frames: slice, origins: Real) -> tuple[Integers, Complex, Real]:
        """The codes, the frequency responses and the norms of the gains, for ``sum_tones``."""
        responses = self._over_paths(side, frames)
        responses *= self._phasors(side.offsets[frames] - origins)[:, :, None, None]
        weights = _weights(side, frames).reshape(*responses.shape[:2], -1)
        norms = np.sqrt(np.vecdot(weights, weights).real)
        return np.array(side.codes[frames], order="C"), responses, norms

    def _over_paths(self, side: Response, frames: slice) -> Complex:
        """``[frame, user, antenna, band, tone]``: the sum of the paths, without the offset."""
        weights = _weights(side, frames).swapaxes(3, 4)
        weights = np.broadcast_to(weights, (*weights.shape[:3], self._bands, len(side.paths)))
        sums = weights.reshape(-1, len(side.paths)) @ self._phasors(side.paths)
        return np.asarray(sums.reshape(*weights.shape[:4], -1))

    @property
    def _bands(self) -> int:
        return int(self.amplitudes.shape[3])

    def _phasors(self, delays: Real) -> Complex:
        """``[..., tone]``: each tone at some delays."""
        cycles = delays[..., None] * self.frequencies
        phasors = np.empty(cycles.size, np.complex128)
        fill_phasors(phasors, cycles.ravel())
        return phasors.reshape(cycles.shape)


def _weights(side: Response, frames: slice) -> Complex:
    """``Response.weights`` of some frames."""
    gains = side.gains[frames]
    return gains if side.rows is None else gains * side.rows[frames, :, None, None]


def tone_table(
    pulse: RRCPulse, geometry: Geometry, filters: Response, arrivals: Response
) -> ToneTable | None:
    """The table for two responses, or ``None`` if it would be too large or no quicker."""
    late = arrivals.offsets.max(axis=1) + arrivals.paths[-1] - filters.offsets.min(axis=1)
    early = filters.offsets.max(axis=1) + filters.paths[-1] - arrivals.offsets.min(axis=1)
    widest = max(late.max(), early.max())
    span = _usual_span(pulse, geometry)
    if widest > span:  # Lone symbols can lie more than a period apart.
        span = 2 ** math.ceil(math.log2(widest))
    bands = max(_weights(side, slice(1)).shape[-1] for side in (filters, arrivals))
    pools = filters.signatures, arrivals.signatures
    if not _worth_a_table(pulse, geometry, max(pool.size for pool in pools), span, bands):
        return None
    digests = pools[0].digest, pools[1].digest
    return _build(_TableKey(pulse, span, geometry.period, geometry.reach, bands, digests, pools))


def tone_effort(pulse: RRCPulse, geometry: Geometry, pool: Signatures, outputs: int) -> int | None:
    """``Waveform.pair_effort`` with a table, or ``None`` if the link has none."""
    span = _usual_span(pulse, geometry)
    if not _worth_a_table(pulse, geometry, pool.size, span, geometry.bands):
        return None
    passes = 2 * geometry.reach + 2 + len(geometry.paths) // outputs
    return passes * geometry.bands * _tone_count(pulse, span)


def _tone_count(pulse: RRCPulse, span: int) -> int:
    """Roughly how many tones ``_tones`` picks."""
    return round(2 * span * (1 + pulse.rolloff)) + 20


def _usual_span(pulse: RRCPulse, geometry: Geometry) -> int:
    """The whole chips within which every path lies of every finger, in a stream."""
    mistimed = max(geometry.margin - pulse.tail, 0)
    return max(1, math.ceil(geometry.widest_offset + geometry.paths[-1] + mistimed))


def _worth_a_table(pulse: RRCPulse, geometry: Geometry, codes: int, span: int, bands: int) -> bool:
    """Whether a table is small, and has fewer values for a pair of codes than their spectra."""
    each = (2 * geometry.reach + 1) * bands * _tone_count(pulse, span)
    return (
        span <= WIDEST_SPAN
        and each <= 4 * geometry.subcarriers * _spectrum_size(pulse, geometry)
        and 16 * codes**2 * each <= limits.SMALL_TABLE_BYTES
        and codes**2 * bands * geometry.length <= MOST_CORRELATIONS
    )


@dataclass(frozen=True)
class _TableKey:
    """What a table depends on. The pools count by their digests, so copies share one table."""

    pulse: RRCPulse
    span: int
    period: int
    reach: int
    bands: int
    digests: tuple[str, str]
    pools: tuple[Signatures, Signatures] = field(compare=False)


@lru_cache(maxsize=4)
def _build(key: _TableKey) -> ToneTable:
    """Sum the tones of the raised cosine over the whole shifts at which the codes correlate."""
    frequencies, pulses = _tones(key.pulse, key.span)
    filters, arrivals = (pool.chips for pool in key.pools)
    length = filters.shape[2]
    farthest = len(pulses) // 2
    lags = 2 * key.reach + 1
    amplitudes = aligned_empty(len(filters), len(arrivals), lags, key.bands, len(frequencies))
    for first, block in correlations_by_band(filters, arrivals, key.bands):
        block[np.abs(block) < ROUNDING] = 0
        for lag in range(lags):
            centre = (lag - key.reach) * key.period
            shifts = np.arange(
                max(centre - farthest, 1 - length), min(centre + farthest + 1, length)
            )
            sums = np.tensordot(
                block[..., shifts + length - 1], pulses[shifts - centre + farthest], 1
            )
            amplitudes[first : first + len(block), :, lag] = sums.conj()
    return ToneTable(frequencies, amplitudes)


@lru_cache(maxsize=16)
def _tones(pulse: RRCPulse, span: int) -> tuple[Real, Complex]:
    """Tones that make up the raised cosine rc(x - n) for all whole n, and x within a span of 0.

    A QR decomposition with pivoting picks them from a fine grid over the pulse's band, until every
    other tone of the band is their combination to within ``LEAST_PIVOT``.

    Returns:
        Their frequencies, and ``[n + tail + span, tone]``, their amplitudes.
    """
    from scipy import linalg

    edge = (1 + pulse.rolloff) / 2
    nodes = np.polynomial.chebyshev.chebpts2(math.ceil(8 * span * edge) + 48)
    tones = np.exp(2j * np.pi * span * edge * np.outer(nodes, nodes))
    basis, triangle, order = linalg.qr(tones, pivoting=True)
    needed = np.count_nonzero(np.abs(triangle.diagonal()) > LEAST_PIVOT)
    shifts = np.arange(-pulse.tail - span, pulse.tail + span + 1)
    pulses = pulse.raised_cosine(span * nodes[:, None] - shifts)
    count = needed + -needed % PACK
    amplitudes = np.zeros((len(shifts), count), np.complex128)
    fitted = basis[:, :needed].conj().T @ pulses
    amplitudes[:, :needed] = linalg.solve_triangular(triangle[:needed, :needed], fitted).T
    return edge * nodes[order[:count]], amplitudes


def spectral_taps(
    pulse: RRCPulse, geometry: Geometry, filters: Response, arrivals: Response, outputs: int
) -> Taps:
    """The taps to the first ``outputs`` filters, as inner products of spectra.

    A user's symbol has the spectrum of its code, times the pulse's, times its channel's. Bin b lies
    at b / size cycles per chip, and the size is so many periods as there are lags. The phase that a
    lag gives a bin then depends only on the bin's remainder modulo the lags. So the products are
    summed by remainder, and one short DFT gives all the taps. The lags span the pulse's whole tail,
    so that none folds onto another, and those beyond the reach are then dropped.
    """
    lags = 2 * geometry.whole_reach + 1
    size = _spectrum_size(pulse, geometry)
    frames, users = arrivals.codes.shape
    pool = arrivals.signatures
    half = lags * math.ceil(size * (1 + pulse.rolloff) / 2 / lags)
    bins = np.arange(math.ceil((2 * half + 1) / (PACK * lags)) * PACK * lags) - half
    step = max(1, MOST_VALUES // (users * pool.shape[0] * len(bins)))
    step = frames if pool.size <= step * users else step
    step = min(step, max(1, MOST_VALUES // (4 * outputs * users * lags)))
    kept = np.arange(-geometry.reach, geometry.reach + 1)
    taps = np.empty((frames, outputs, users, len(kept)), np.complex128)
    scratch = aligned_empty(len(bins) + BLOCK), aligned_empty(PACK * lags)
    hermitian = filters.equals(arrivals)
    for start in range(0, frames, step):
        part = slice(start, start + step)
        sent = _side(arrivals, part, bins, size, pulse)
        wanted = sent if hermitian else _side(filters, part, bins, size, pulse)
        folded = np.empty((*taps[part].shape[:3], lags), np.complex128)
        fold_spectra(folded, wanted, sent, hermitian, -half, size, scratch)
        taps[part] = fft.fft(folded, overwrite_x=True)[..., kept] * (1 / size)
    if geometry.lone:
        apart = arrivals.offsets[:, None] - filters.offsets[:, :outputs, None]
        taps[np.abs(apart) >= size / 2] = 0
    return Taps.from_dense(taps, geometry.reach)


def _spectrum_size(pulse: RRCPulse, geometry: Geometry) -> int:
    """The chips after which the sums over frequency repeat."""
    if geometry.lone:
        return 2 * (geometry.length + pulse.tail)
    return (2 * geometry.whole_reach + 1) * geometry.period


def _side(side: Response, frames: slice, bins: Integers, size: int, pulse: RRCPulse) -> Side:
    codes = side.codes[frames]
    gains = side.weights[frames]
    chips, indices = chips_in_use(side.signatures, codes)
    spectra = aligned_empty(*chips.shape[:2], len(bins))
    np.multiply(fft.fft(chips, size)[..., bins % size], pulse.spectrum(bins / size), out=spectra)
    delays = aligned_empty(len(side.paths), len(bins) + BLOCK)
    frequencies = (bins[0] + np.arange(delays.shape[1])) / size
    delays[:] = np.exp(-2j * np.pi * np.outer(side.paths, frequencies))
    return (
        spectra,
        indices,
        np.array(side.offsets[frames], order="C"),
        np.array(gains.swapaxes(3, 4), np.complex128, order="C"),
        delays,
        np.arange(len(delays)) * delays.shape[1],
        aligned_empty(*gains.shape[1:3], *spectra.shape[1:]),
    )
