"""Frequency offsets and Doppler without samples, to within a stated error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines.chain import Batch
from simulator.engines.limits import MOST_TIME_VARYING_TABLE_BYTES
from simulator.engines.measures import LinearOutputs
from simulator.engines.tally import Tally
from simulator.kernels.jit import njit
from simulator.kernels.taps import Taps
from simulator.link.channel.motion import node_frequencies, node_gains
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.correlation.time_varying.coupling import TimeVaryingCorrelator
from simulator.link.frames import perfect_csi_filters, probes, symbol_middles
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.link.training import finger_gram


def time_varying_correlator(link: Link) -> TimeVaryingCorrelator | None:
    """The correlator for a link, if its chips are rectangular and its gains slow enough."""
    nodes = node_frequencies(link.channel.fastest, link.length)
    tones = link.waveform.tones
    if nodes is None or tones is None:
        return None
    by_row = (
        link.waveform.one_signal
        and link.receiver.combining in ("zf", "mmse")
        and not link.geometry.whole
    )
    groups = link.subcarriers if by_row else link.finger_bands
    return TimeVaryingCorrelator(link.geometry, tuple(nodes.tolist()), *tones, groups)


def time_varying_unsupported(link: Link) -> Iterator[str]:
    """Why the fast engine cannot follow a link's time-varying gains, if it cannot."""
    if not link.channel.varying:
        return
    correlator = time_varying_correlator(link)
    if link.receiver.adapts:
        reason = "only for receivers that start from RAKE filters"
    elif link.waveform.tones is None:
        reason = "only on rectangular chips"
    elif correlator is None:
        reason = "only up to about three cycles in a symbol"
    elif correlator.bytes(link.users) > MOST_TIME_VARYING_TABLE_BYTES:
        reason = "from a table, which so many users and subcarriers would overfill"
    else:
        return
    keys = "channel.frequency_offset and channel.fading.doppler"
    yield f"fast follows {keys} {reason}; use waveform or auto"


def time_varying_bytes(link: Link) -> int:
    """About the most memory that the gains and weights of one frame take."""
    correlator = time_varying_correlator(link) if link.channel.varying else None
    rays = link.users * link.receiver.antennas * len(link.paths)
    values = link.bands * len(correlator.nodes) + 6 * correlator.groups if correlator else 0
    return 16 * rays * link.window * values


def count_uncoded(batch: Batch, rng: np.random.Generator) -> Tally:
    """The chain's ``Stage`` for the uncoded matched receiver: each output gets its own noise."""
    link = batch.link
    channel = TimeVaryingChannel(link, batch.draw)
    filters, weights, expected, noise_gain = channel.symbol_filters(batch)
    outputs, taps = channel.outputs(filters, weights, batch.data.symbols, link.guard)
    at_probe = np.arange(len(batch.draw)), slice(None), probes(link, batch.draw)
    linear = LinearOutputs(taps, noise_gain[at_probe], expected[at_probe])
    _estimate(
        outputs,
        np.ascontiguousarray(expected),
        np.ascontiguousarray(noise_gain),
        link.noise_density,
        link.guard,
        link.bits_per_symbol == 1,
        rng,
    )
    return batch.data.with_errors(linear.tally(), outputs, noise_gain)


class SymbolFilters(NamedTuple):
    """The receiver's filters at each symbol of a frame.

    Attributes:
        filters: Their codes and the delays of their fingers.
        weights: ``[frame, output, antenna, finger, band, symbol or 1]``.
        expected: ``[frame, output, symbol]``, the gain that the receiver takes a symbol to have.
        noise_gain: ``[frame, output, symbol]``, the variance of the noise over N0.
    """

    filters: Response
    weights: Complex
    expected: Complex
    noise_gain: Real


@dataclass(eq=False)
class TimeVaryingChannel:
    """The true channel of some frames, as the fast engine follows it."""

    link: Link
    draw: Draw

    @cached_property
    def correlator(self) -> TimeVaryingCorrelator:
        """The correlator that follows the link's gains."""
        correlator = time_varying_correlator(self.link)
        assert correlator is not None
        return correlator

    @cached_property
    def gains(self) -> Complex:
        """``[frame, user, antenna, path, band, node, symbol]``."""
        link = self.link
        nodes = np.array(self.correlator.nodes)
        return node_gains(
            self.draw, nodes, symbol_middles(link, self.draw), link.period, link.window
        )

    @property
    def arrivals(self) -> Response:
        """The arriving users' codes and delays."""
        link = self.link
        draw = self.draw
        return Response(link.signatures, draw.codes, draw.offsets, link.paths, draw.gains)

    @property
    def cycles(self) -> float | None:
        """The highest frequency in a tap, in cycles per symbol, if the weights have one."""
        link = self.link
        receiver = link.receiver
        if not link.tracks_gains:  # Trained weights are constant.
            return link.channel.fastest * link.period
        return 2 * link.channel.fastest * link.period if receiver.combining == "mrc" else None

    def coupling(self, bank: FilterBank) -> Complex:
        """The true coupling to any filters, ``[frame, symbol, output, user, lag]``."""
        weights = self._by_group(bank.filters.weights)
        return self.correlator.coupling(
            bank.filters[0], weights, self.arrivals, self.gains, self.cycles
        )

    def outputs(
        self, filters: Response, weights: Complex, symbols: Complex, guard: int = 0
    ) -> tuple[Complex, Taps]:
        """The outputs without noise, ``[frame, output, symbol]``, and their taps at the probe.

        Args:
            weights: ``[frame, output, antenna, finger, band, symbol or 1]``.
            symbols: ``[frame, user, symbol]``.
            guard: The symbols at each end whose outputs are not wanted.
        """
        sides = filters, self._by_group(weights), self.arrivals, self.gains
        probed = probes(self.link, self.draw)
        outputs, taps = self.correlator.outputs(*sides, symbols, probed, self.cycles, guard)
        return outputs, Taps.from_dense(taps, self.link.reach)

    def believed_coupling(self, filters: Response, weights: Complex) -> Complex:
        """``[frame, output, user, lag, symbol]``, if gains were constant through each symbol."""
        believed = perfect_csi_filters(self.link, self.draw, self.arrivals).believed[0]
        static = replace(self.correlator, nodes=(0.0,))
        frozen = self.gains.sum(-2, keepdims=True)
        coupling = static.coupling(filters, self._by_group(weights), believed, frozen, self.cycles)
        return np.moveaxis(coupling, 1, -1)

    def symbol_filters(self, batch: Batch) -> SymbolFilters:
        """Return the measured users' filters, which follow the gains unless they were trained."""
        link = self.link
        every = self._tracking_filters() if link.tracks_gains else self._static_filters(batch.bank)
        measured = slice(None), slice(link.measured)
        return SymbolFilters(
            every.filters,
            every.weights[measured],
            every.expected[measured],
            every.noise_gain[measured],
        )

    def _static_filters(self, bank: FilterBank) -> SymbolFilters:
        """Every user's filter, where it is the same at every symbol."""
        link = self.link
        filters = bank.filters[0]
        own = link.waveform.own_gains(link.geometry, filters, bank.believed[0])[..., None]
        noise_gain = own.real if bank.matched else bank.noise_gain
        own = own.repeat(link.window, axis=-1)
        noise_gain = noise_gain.repeat(link.window, axis=-1)
        return SymbolFilters(filters, filters.weights[..., None], own, noise_gain)

    def _tracking_filters(self) -> SymbolFilters:
        """Every user's filter, for a receiver that knows the gains in the middle of each symbol."""
        link = self.link
        draw = self.draw
        gains = self.gains.sum(axis=-2)
        frames, users = draw.codes.shape
        bank = perfect_csi_filters(link, draw, self.arrivals)
        if bank.matched:  # The gain is then a quadratic form in the paths' gains.
            used, indices = np.unique(draw.codes, return_inverse=True)
            gram = finger_gram(link, used[:, None], np.zeros((len(used), 1)))
            by_band = gains.swapaxes(3, 4)
            correlated = gram[indices.reshape(frames, users)][:, :, None]
            correlated = correlated @ by_band if len(link.paths) > 1 else correlated * by_band
            energy = (by_band.conj() * correlated).real.sum(axis=(2, 3, 4))
            return SymbolFilters(bank.filters[0], gains, energy + 0j, energy)

        # Each symbol is taken as a frame of a static channel.
        each = replace(draw, tones=draw.tones[..., :0], frequencies=None)  # Only they are large.
        each = each.pick(np.repeat(np.arange(frames), link.window))
        static_gains = np.moveaxis(gains, -1, 1).reshape(-1, *gains.shape[1:-1])
        known = perfect_csi_filters(
            link,
            each,
            replace(self.arrivals, codes=each.codes, offsets=each.offsets, gains=static_gains),
        )
        own = link.waveform.own_gains(link.geometry, known.filters[0], known.believed[0])
        weights, expected, noise_gain = (
            np.moveaxis(x.reshape(frames, link.window, *x.shape[1:]), 1, -1)
            for x in (known.filters[0].weights, own, known.noise_gain[..., 0])
        )
        return SymbolFilters(
            bank.filters[0],
            np.asarray(weights, complex),
            np.asarray(expected, complex),
            noise_gain.real,
        )

    def _by_group(self, weights: Complex) -> Complex:
        shape = (*weights.shape[:4], self.correlator.groups, self.link.window)
        return weights if weights.shape == shape else np.broadcast_to(weights, shape)


@njit
def _estimate(
    outputs: Complex,
    expected: Complex,
    noise_gain: Real,
    noise_density: float,
    guard: int,
    binary: bool,
    rng: np.random.Generator,
) -> None:
    """Add noise to the counted outputs, and divide them by their gains.

    Args:
        outputs: ``[frame, output, symbol]``, without noise. They are replaced by the estimates.
        expected: The gains that the receiver divides by, laid out likewise.
        noise_gain: The variance of the noise over N0, laid out likewise.
        noise_density: N0.
        guard: The symbols at each end that are not counted.
        binary: Whether decisions rest on the real part, so that no imaginary noise is drawn.
        rng: The source of the noise.
    """
    for frame in range(len(outputs)):
        for j in range(outputs.shape[1]):
            for n in range(guard, outputs.shape[2] - guard):
                gain = expected[frame, j, n] if expected[frame, j, n] else 1 + 0j
                scale = 1 / (gain.real**2 + gain.imag**2)
                sigma = math.sqrt(noise_density * noise_gain[frame, j, n] * scale / 2)
                real = sigma * rng.standard_normal()
                imag = 0.0 if binary else sigma * rng.standard_normal()
                value = outputs[frame, j, n] * gain.conjugate()
                outputs[frame, j, n] = complex(value.real * scale + real, value.imag * scale + imag)
