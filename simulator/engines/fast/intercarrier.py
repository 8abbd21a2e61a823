"""Aligned users on subcarriers whose gains vary in time, and the interference between subcarriers.

Over one FFT window, the gain of subcarrier m is a sum of orthonormal polynomials, H_q[m] P_q(u),
for u from 0 to 1. With the chips x, the FFT then puts on subcarrier r

    sum over orders q and subcarriers m of B_q[r, m] H_q[m] x[m],
    B_q[r, m] = the mean over the window of P_q(u) exp(j 2 pi (m - r) u).

B_0 is the identity, so H_0 is the subcarrier's gain for that chip. H_1 is its slope, and B_1 the
first order of the inter-carrier interference. Separate bands have order 0 alone. On a grid the
means are over the N samples, and each B_q is a ramp between two FFTs, in single precision.

A tone of up to F cycles per chip turns by at most k = pi F T either way from the middle of a window
of T chips. Enough orders are kept that the rms of the others is below the ``TOLERANCE`` of
link/channel/motion.py, and below its ``RELATIVE_TOLERANCE`` times k. Along the frame, the gains are
Taylor's series about the middles of stretches of symbols, to within ``SERIES_TOLERANCE``.

What is received is laid out as ``[row, chip, antenna, subcarrier, symbol]``, and weights and known
gains as ``[row, source, antenna, subcarrier, symbol or 1]``. A *source* is a user, or in the
downlink all of them. A row is a frame, or on a grid one stream of it.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.kernels.hadamard import WIDTH
from simulator.kernels.intercarrier import Codes, Polynomials, despread, send
from simulator.kernels.tones import power_series
from simulator.link.channel.motion import RELATIVE_TOLERANCE, TOLERANCE
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.correlation.sampled import Framing
from simulator.link.frames import probes
from simulator.link.groups import (
    flat_draw,
    once_for_each_link,
    sampled_groups,
    sampled_waveform,
    stream_rows,
)
from simulator.link.model import Link

SERIES_TOLERANCE = 1e-13  # Over a tone's amplitude.
STRETCH_ANGLE = 2.0  # The radians by which a tone may turn either way in a stretch of symbols,
LARGEST_ANGLE = 10.0  # or in one symbol. Past that, rounding would spoil the series.
LONGEST_STRETCH = 256  # In symbols.
SUMMED_STREAMS = 16  # The leakage between all pairs of so many streams is measured.


class Window(NamedTuple):
    """The part of a chip that the receiver integrates.

    Attributes:
        prefix: The share of the chip that it skips.
        samples: N on a grid, or 0 where time is continuous.
        orders: How many polynomials stand for a gain within it.
    """

    prefix: float
    samples: int
    orders: int

    @staticmethod
    @once_for_each_link
    def of(link: Link) -> "Window":
        """The window of a link, with as many orders as its Doppler and offsets need."""
        if not link.waveform.one_signal:
            return Window(0.0, 0, 1)
        prefix = 1 - link.waveform.captured_energy
        if link.grid:
            framing = sampled_waveform(link).framing
            prefix = framing.prefix / framing.chip
        angle = math.pi * link.channel.fastest * (1 - prefix)
        # Order q of a tone has an rms of sqrt(2 q + 1) j_q(k), and j_q(k) < k^q / (2 q + 1)!!.
        odd = np.arange(3, 129, 2)
        tails = np.cumsum((odd * np.cumprod(angle / odd) ** 2)[::-1])[::-1]
        orders = 1 + int(np.argmax(tails <= min(TOLERANCE, RELATIVE_TOLERANCE * angle) ** 2))
        samples = link.grid.fft_size if link.grid else 0
        return Window(prefix, samples, min(orders, samples or orders))

    def polynomials(self, terms: int = 0) -> tuple[Real, Real, Real]:
        """Instants u, their weights in a mean, and ``[order, instant]``, the values of P_q.

        Args:
            terms: Those of a series whose mean with each P_q must be exact.
        """
        if self.samples:
            instants = np.arange(self.samples) / self.samples
            weights = np.full(self.samples, 1 / self.samples)
        else:
            nodes, doubled = legendre.leggauss(terms + self.orders)
            instants = (nodes + 1) / 2
            weights = doubled / 2
        roots = np.sqrt(weights)[:, None]
        unscaled = legendre.legvander(2 * instants - 1, self.orders - 1)
        values, triangle = np.linalg.qr(roots * unscaled)
        return instants, weights, (values * np.sign(triangle.diagonal()) / roots).T


class Stretches(NamedTuple):
    """Consecutive symbols, cut into a ``number`` of stretches with so many ``terms`` each."""

    number: int
    symbols: int
    terms: int

    @classmethod
    def of(cls, link: Link, symbols: int) -> "Stretches":
        """Cut so many symbols, into whole blocks if possible. The last stretch may overhang."""
        angle = math.pi * link.channel.fastest * link.period
        longest = int(max(min(STRETCH_ANGLE / angle, LONGEST_STRETCH), 1))
        each = symbols if symbols <= longest else longest // WIDTH * WIDTH or longest
        count = -(-symbols // each)
        terms = 2
        while (angle * each) ** terms / math.factorial(terms) > SERIES_TOLERANCE:
            terms += 1
        return cls(count, each, terms)


@dataclass(frozen=True, eq=False)
class Gains:
    """The subcarriers' gains over some symbols.

    Attributes:
        series: ``[row, source, antenna, subcarrier, stretch, term]``.
        functions: ``[order, chip, term, symbol of a stretch]``. Their sum, weighted by the series,
            is H_q times j^q for an even order, and times j^(q - 1) for an odd one.
        symbols: How many there are in all the stretches.
    """

    series: Complex
    functions: Real
    symbols: int

    @classmethod
    def constant(cls, gains: Complex, length: int, symbols: int) -> "Gains":
        """From ``[row, source, antenna, subcarrier, 1]``, for codes of so many chips."""
        return cls(
            np.ascontiguousarray(gains)[..., None], np.ones((1, length, 1, symbols)), symbols
        )

    def at(self, picks: Integers) -> Complex:
        """Those of order 0 on the first chip of ``picks[row or 1, pick]``, laid out as weights."""
        stretches, within = np.divmod(picks, self.functions.shape[-1])
        rows, *shape, count, terms = self.series.shape
        functions = self.functions[0, 0] + 0j
        if len(picks) > 1:
            series = self.series[np.arange(rows)[:, None], :, :, :, stretches]
            values = series.reshape(*picks.shape, -1, terms) @ functions.T[within][..., None]
            return np.ascontiguousarray(values[..., 0].swapaxes(1, 2)).reshape(rows, *shape, -1)
        by_stretch = self.series.reshape(-1, count, terms)
        values = np.empty((len(by_stretch), picks.size), np.complex128)
        edges = stretches[0].searchsorted(np.arange(count + 1)).tolist()  # The picks rise.
        for stretch, (first, last) in enumerate(itertools.pairwise(edges)):
            chosen = functions[:, within[0, first:last]]
            np.matmul(by_stretch[:, stretch], chosen, out=values[:, first:last])
        return values.reshape(rows, *shape, -1)

    def every_symbol(self) -> Polynomials:
        """The gains as the compiled loops take them."""
        *shape, symbols = self.functions.shape
        padded = np.zeros((*shape, WIDTH * -(-symbols // WIDTH)), np.complex128)
        padded[..., :symbols] = self.functions * (1 + 1j)
        basis = padded.reshape(*shape, -1, WIDTH).transpose(3, 0, 1, 2, 4)
        return Polynomials(self.series, np.ascontiguousarray(basis)[None, None], symbols)

    def held(self, picks: Integers, repeats: int) -> Polynomials:
        """Those of the symbols ``picks[row or 1, pick]``, each for so many symbols in turn."""
        stretches, within = np.divmod(picks, self.functions.shape[-1])
        if len(picks) == 1 or not stretches.any():
            series = self.series.take(stretches[0], axis=4)
        else:
            series = np.take_along_axis(self.series, stretches[:, None, None, None, :, None], 4)
        functions = self.functions.transpose(3, 0, 1, 2)[within] * (1 + 1j)
        basis = np.repeat(functions[:, :, None, ..., None], WIDTH, axis=-1)
        return Polynomials(np.ascontiguousarray(series), basis, repeats)


@dataclass(frozen=True, eq=False)
class VaryingSignal:
    """The users' chips on the subcarriers of some frames.

    Attributes:
        link: The link as it is, with its grid if it has one.
        draw: Its draw.
    """

    link: Link
    draw: Draw

    @cached_property
    def groups(self) -> Link:
        """The link of one row, with the true paths. Its window numbers the symbols."""
        return sampled_groups(self.link) if self.link.grid else self.link

    @cached_property
    def window(self) -> Window:
        """The receiver's FFT window."""
        return Window.of(self.link)

    @cached_property
    def sources(self) -> slice:
        """The users whose gains stand for all."""
        return slice(1 if self.link.channel.downlink else self.link.users)

    @cached_property
    def levels(self) -> Real:
        """``[user]``: each one's amplitude over that of its source."""
        amplitudes = self.link.amplitudes
        return np.asarray(amplitudes / amplitudes[self.sources])

    @cached_property
    def codes(self) -> Any:
        """``[frame, user, chip, subcarrier]``, times the ``levels``, and real if they can be."""
        pool = self.link.signatures
        codes = self.draw.codes
        whole_pool = pool.size <= codes.size
        chips = pool.take(np.arange(pool.size) if whole_pool else codes.ravel()).swapaxes(1, 2)
        chips = np.ascontiguousarray(chips if chips.imag.any() else chips.real)
        chips = chips[codes] if whole_pool else chips.reshape(*codes.shape, *chips.shape[1:])
        if np.ptp(self.levels):
            chips = chips * self.levels[:, None, None]
        return chips

    @cached_property
    def row_energies(self) -> Real:
        """``[frame, user, subcarrier]``: the energy of each row of the ``codes``."""
        return np.asarray((np.abs(self.codes) ** 2).sum(axis=2))

    def known_gains(self, first: int, symbols: int) -> Gains:
        """The gains as they are when the middle of each symbol arrives, from symbol ``first``."""
        link = self.link
        stretches = Stretches.of(link, symbols)
        arrivals = self.draw.offsets[:, self.sources, None] + link.paths
        series = self._series(arrivals + first * link.period, stretches)
        return Gains(series, _at_middles(stretches, link.length, link.period), symbols)

    def true_gains(self, first: int, symbols: int) -> Gains:
        """The gains of every order on every chip of some symbols."""
        link = self.link
        stretches = Stretches.of(link, symbols)
        windows = self.groups.waveform.finger_offsets(self.draw.offsets, link.paths)[0]
        series = self._series(windows[:, self.sources, None] + first * link.period, stretches)
        return Gains(series, _by_order(stretches, self.window, link.length, link.period), symbols)

    def received(self, gains: Polynomials, symbols: Complex, *, alone: bool = False) -> Complex:
        """What the subcarriers receive of ``symbols[row or 1, user, symbol]``.

        Args:
            alone: Whether to leave out what the other groups of a grid leak.
        """
        orders = gains.basis.shape[3]
        if not self.link.grid or orders == 1:
            leakage = _leakage(orders, self.link.subcarriers)
            return np.asarray(send(self._codes, symbols, gains, leakage)[0])
        faded = self.by_order(gains, symbols)
        return self.within_groups(faded) if alone else self._through_ffts(faded)

    def by_order(self, gains: Polynomials, symbols: Complex) -> Complex:
        """``[order, ...]``: the chips times j^q H_q, before any of them leaks."""
        return send(self._codes, symbols, gains, None)

    def lone_symbols(self, turns: int) -> Complex:
        """``[1, user, symbol]``: a 1 from each user in turn, so many times over."""
        return np.tile(np.eye(self.link.users, dtype=np.complex128), (1, 1, turns))

    def despread(
        self, weights: Complex, basis: Real | None, received: Complex, symbols: int
    ) -> Complex:
        """``[row, user, symbol]``: the outputs of filters. See ``despread`` for the arguments."""
        return despread(self._codes, weights, basis, received, symbols)

    def within_groups(self, faded: Complex) -> Complex:
        """What each group of a grid receives of its own chips, which are given ``by_order``."""
        bins = self._framing.bins[0]
        matrices = _grid_leakage(self.window)[1:, bins - bins[:, None]]
        return np.asarray(faded[0] + (matrices[:, None, None, None] @ faded[1:]).sum(axis=0))

    def from_other_groups(self, faded: Complex, rng: np.random.Generator) -> Iterator[Complex]:
        """What other groups leak into each, in parts whose powers add up to that of them all.

        Past ``SUMMED_STREAMS``, that holds in the mean. One other group is then drawn for each
        row, with a chance that follows the power of the first order, and is weighed by it.
        """
        streams = self._framing.streams
        own = np.arange(faded.shape[1]) % streams
        if streams <= SUMMED_STREAMS:
            for shift in range(1, streams):
                yield self._leaked(faded, (own + shift) % streams - own)
            return
        distances, chances = _distances(self._framing, self.window)
        drawn = rng.choice(len(distances), len(own), p=chances)
        exists = (own + distances[drawn] >= 0) & (own + distances[drawn] < streams)
        leaked = self._leaked(faded, distances[drawn] * exists)
        yield leaked * (exists / np.sqrt(chances[drawn]))[:, None, None, None, None]

    def _leaked(self, faded: Complex, distances: Integers) -> Complex:
        """What each row receives of the higher orders of the stream ``distances[row]`` above it."""
        bins = self._framing.bins[0]
        differences = bins - bins[:, None] + (distances * self._framing.stream_step)[:, None, None]
        matrices = _grid_leakage(self.window)[1:].take(differences, axis=1)[:, :, None, None]
        senders = np.arange(len(distances)) + distances
        return np.asarray((matrices @ faded[1:, senders]).sum(axis=0))

    def _through_ffts(self, faded: Complex) -> Complex:
        """What the groups of a grid receive of all the chips, which are given ``by_order``."""
        framing = self._framing
        ramps = _ramps(self.window)[1:, None, None, :, None].astype(np.complex64)
        axis = -3 if framing.grid.mapping == "adjacent" else -2
        # Each frame's subcarriers are put in rising order, ahead of the symbols.
        by_stream = faded.reshape(len(faded), -1, framing.streams, *faded.shape[2:])
        for frame in np.moveaxis(by_stream, 2, axis).swapaxes(0, 1):
            spectra = frame[1:].astype(np.complex64, order="C")
            spectra = spectra.reshape(*spectra.shape[:3], framing.bins.size, -1)
            samples = fft.ifft(spectra, framing.size, axis=-2, overwrite_x=True)
            samples *= ramps
            for higher in samples[1:]:
                samples[0] += higher
            leaked = fft.fft(samples[0], axis=-2, overwrite_x=True)[..., : framing.bins.size, :]
            frame[0] += leaked.reshape(frame.shape[1:])
        return np.asarray(faded[0])

    @cached_property
    def _codes(self) -> Codes:
        """The ``codes`` as the compiled loops take them."""
        link = self.link
        walsh = link.channel.downlink and link.signatures.sylvester and link.length == 1
        if walsh and link.users > math.log2(link.subcarriers):
            first_chips = self.levels[:, None, None] / math.sqrt(link.subcarriers)
            rows = link.signatures.indices[self.draw.codes]
            return Codes(np.tile(first_chips, (len(rows), 1, 1, 1)), rows)
        chips = self.codes.reshape(*self.codes.shape[:2], 1, -1)
        if np.iscomplexobj(chips):
            chips = np.concatenate([chips.real, chips.imag], axis=2)
        return Codes(chips, np.zeros((0, link.users), np.int64))

    @cached_property
    def _framing(self) -> Framing:
        return sampled_waveform(self.link).framing

    def _series(self, starts: Real, stretches: Stretches) -> Complex:
        """``[row, source, antenna, subcarrier, stretch, term]``: the subcarriers' gains.

        Args:
            starts: ``[frame, source, path or 1]``, when the first stretch begins.
        """
        link = self.link
        draw = self.draw
        assert draw.frequencies is not None
        half = stretches.symbols * link.period / 2
        tones = draw.tones[:, self.sources, :, None]
        frames, sources, antennas, _, paths, bands, count = tones.shape
        shape = (frames, sources, antennas, stretches.number, paths, bands, count)
        frequencies = draw.frequencies[:, self.sources, :, None]
        if stretches.number > 1:
            tones = np.broadcast_to(tones, shape)
            frequencies = np.broadcast_to(frequencies, shape)
        middles = half * (2 * np.arange(stretches.number)[:, None, None] + 1)
        centres = starts[:, :, None, None, :, None] + middles
        by_path = power_series(tones, frequencies, centres, half, stretches.terms)
        # The paths are summed as static ones are, with each term as if it were an antenna.
        by_path = np.moveaxis(by_path, -1, 4).reshape(frames, sources, -1, paths, bands)
        codes = draw.codes[:, self.sources]
        offsets = draw.offsets[:, self.sources]
        if link.grid:
            gains = flat_draw(link, Draw(codes, offsets, offsets, by_path[..., None])).gains
        else:
            channel = Response(link.signatures, codes, offsets, link.paths, by_path)
            gains = link.waveform.fingers(link.geometry, channel, offsets).gains
        gains = gains.reshape(len(gains), sources, antennas, stretches.number, stretches.terms, -1)
        gains = np.broadcast_to(gains, (*gains.shape[:-1], link.subcarriers))
        return np.ascontiguousarray(np.moveaxis(gains, -1, 3))


@lru_cache(maxsize=8)
def _at_middles(stretches: Stretches, length: int, period: int) -> Real:
    """``Gains.functions`` for the value in the middle of each symbol, on all its chips."""
    half = stretches.symbols * period / 2
    middles = (period * np.arange(stretches.symbols) + length / 2) / half - 1
    return np.tile(middles ** np.arange(stretches.terms)[:, None], (1, length, 1, 1))


@lru_cache(maxsize=8)
def _by_order(stretches: Stretches, window: Window, length: int, period: int) -> Real:
    """``Gains.functions`` for the true gains: the mean of P_q times each power of the series."""
    instants, weights, values = window.polynomials(stretches.terms)
    # A power is the polynomial through its values at a few nodes, however many samples there are.
    nodes = chebyshev.chebpts1(stretches.terms)
    moments = (values * weights) @ chebyshev.chebvander(2 * instants - 1, stretches.terms - 1)
    by_node = np.linalg.solve(chebyshev.chebvander(nodes, stretches.terms - 1).T, moments.T)
    half = stretches.symbols * period / 2
    starts = period * np.arange(stretches.symbols) + np.arange(length)[:, None]
    within = window.prefix + (1 - window.prefix) * (nodes + 1) / 2
    places = (starts[..., None] + within) / half - 1
    means = np.empty((window.orders, length, stretches.terms, stretches.symbols))
    powers = np.ones_like(places)
    for term in range(stretches.terms):
        means[:, :, term] = np.moveaxis(powers @ by_node, -1, 0)
        means[term + 1 :, :, term] = 0  # P_q is orthogonal to every lower power.
        powers *= places
    return np.asarray(means * ((-1) ** (np.arange(window.orders) // 2))[:, None, None, None])


@lru_cache(maxsize=4)
def _leakage(orders: int, subcarriers: int) -> Real:
    """B_q over j^q in continuous time, side by side from order 1 on.

    Its entries are real: sqrt(2 q + 1) (-1)^d j_q(pi d), for d = m - r.
    """
    from scipy.special import spherical_jn

    order = np.arange(1, orders)[:, None]
    distances = np.arange(subcarriers)
    bessel = spherical_jn(order, np.pi * distances)
    values = np.sqrt(2 * order + 1) * (-1.0) ** distances * bessel
    apart = distances - distances[:, None]
    matrices = values[:, np.abs(apart)] * np.sign(apart) ** order[..., None]
    return np.ascontiguousarray(matrices.swapaxes(0, 1)).reshape(subcarriers, -1)


@lru_cache(maxsize=8)
def _ramps(window: Window) -> Complex:
    """``[order, sample]``: P_q over j^q on a grid."""
    return np.asarray(window.polynomials()[2] * ((-1j) ** np.arange(window.orders))[:, None])


@lru_cache(maxsize=8)
def _grid_leakage(window: Window) -> Complex:
    """``[order, m - r modulo N]``: B_q over j^q on a grid."""
    return np.asarray(fft.ifft(_ramps(window)))


@lru_cache(maxsize=8)
def _distances(framing: Framing, window: Window) -> tuple[Integers, Real]:
    """All the distances from one stream to another, and the chance with which each is drawn."""
    distances = np.concatenate([np.arange(1 - framing.streams, 0), np.arange(1, framing.streams)])
    rows = np.arange(1 - framing.rows, framing.rows)
    bins = distances[:, None] * framing.stream_step + rows * framing.row_step
    powers = np.abs(_grid_leakage(window)[1, bins]) ** 2 @ (framing.rows - np.abs(rows))
    return distances, powers / powers.sum()


def rows_of_grid(link: Link, draw: Draw) -> Draw:
    """The draw of a link on a grid, with a row for each stream, as its ``flat_groups`` meets it.

    Its gains are those of the window's middle symbol, against which training is judged. A link
    without training has no use for them, and gets none. The streams of a frame leak into one
    another, so they share its probe.
    """
    if not link.receiver.pilot_energy:
        return stream_rows(link, replace(draw, tones=draw.tones[..., :0], frequencies=None))
    middle = sampled_groups(link).window // 2 * link.period + link.length / 2
    gains = draw.gains_at(draw.offsets[:, :, None] + link.paths + middle)
    rows = flat_draw(link, replace(draw, tones=gains[..., None], frequencies=None))
    return replace(rows, probed=np.repeat(probes(link, draw) - link.guard, link.streams))
