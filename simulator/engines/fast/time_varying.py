"""Frequency offsets and Doppler without samples, to within a stated error."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Real
from simulator.caching import cached_property
from simulator.engines.chain import Batch
from simulator.engines.limits import MOST_TIME_VARYING_TABLE_BYTES
from simulator.engines.measures import LinearOutputs
from simulator.engines.tally import Tally
from simulator.engines.variances import power
from simulator.kernels.gaussian import white_noise
from simulator.kernels.taps import Taps, own_taps
from simulator.link.channel.motion import (
    SERIES_TOLERANCE,
    node_frequencies,
    node_gains,
    node_weights,
)
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.correlation.time_varying.correlator import TimeVaryingCorrelator
from simulator.link.correlation.time_varying.coupling import TimeVaryingCoupling, times
from simulator.link.correlation.time_varying.interpolation import GAIN_TOLERANCE, gain_basis
from simulator.link.correlation.time_varying.spectra import TimeVaryingSpectra, shaped_nodes
from simulator.link.correlation.time_varying.table import TimeVaryingTable
from simulator.link.correlation.time_varying.whole_chips import LEAST_ERROR, WholeChipTable
from simulator.link.frames import perfect_csi_filters, probes, symbol_middles, tracking_filters
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.link.training import finger_gram
from simulator.link.waveforms.shaped import RootRaisedCosine

FEW_RAYS = 16  # So many paths times nodes gain nothing from a basis.
UNSEEN_POWER = 1e-5  # Over N0: an error this weak in a matched filter's output changes no BER.
COARSEST = 1e-4  # Of an error in a gain, over its amplitude. The measures may change by as much.


def time_varying_correlator(link: Link) -> TimeVaryingCorrelator | None:
    """The correlator for a link, if its waveform has one and its gains are slow enough."""
    waveform = link.waveform
    fastest = link.channel.fastest
    if isinstance(waveform, RootRaisedCosine):
        if shaped := shaped_nodes(waveform.pulse, fastest, link.length):
            return TimeVaryingSpectra(link.geometry, shaped, link.finger_bands, waveform.pulse)
        return None
    nodes = node_frequencies(fastest, link.length)
    if nodes is None or waveform.tones is None:
        return None
    by_row = (
        waveform.one_signal
        and link.receiver.combining in ("zf", "mmse")
        and not link.geometry.whole
    )
    groups = link.subcarriers if by_row else link.finger_bands
    return TimeVaryingTable(link.geometry, tuple(nodes.tolist()), groups, *waveform.tones)


@lru_cache(maxsize=8)
def _shared(correlator: TimeVaryingCorrelator) -> TimeVaryingCorrelator:
    """The first of equal correlators, so that batches share what it has worked out."""
    return correlator


def time_varying_unsupported(link: Link) -> Iterator[str]:
    """Why the fast engine cannot follow a link's time-varying gains, if it cannot."""
    if not link.channel.varying:
        return
    correlator = time_varying_correlator(link)
    if link.receiver.adapts:
        reason = "only for receivers that start from RAKE filters"
    elif node_frequencies(link.channel.fastest, link.length) is None:
        reason = "only up to about three cycles in a symbol"
    elif correlator is None and isinstance(link.waveform, RootRaisedCosine):
        reason = "on shaped pulses only while they are small beside link.pulse.rolloff"
    elif correlator is None:
        reason = "only on rectangular and root-raised-cosine chips"
    elif correlator.bytes(link.users) > MOST_TIME_VARYING_TABLE_BYTES:
        reason = "from a table, which so many users and subcarriers would overfill"
    else:
        return
    keys = "channel.frequency_offset and channel.fading.doppler"
    yield f"fast follows {keys} {reason}; use waveform or auto"


def time_varying_bytes(link: Link) -> int:
    """About the most memory that the gains and weights of one frame take."""
    correlator = time_varying_correlator(link) if link.channel.varying else None
    if correlator is None:
        return 0
    paths = len(link.paths)
    fingers = len(link.waveform.finger_offsets(link.paths, link.paths)[1])
    gains = paths * link.bands
    weights = fingers * correlator.groups
    values = link.window * (gains * (len(correlator.nodes) + 3) + 4 * weights)
    if (basis := _basis(link, correlator)) is not None:
        # The series of the gains has a few more terms than the basis.
        sequences = len(basis) + 8
        values = sequences * (gains * (len(correlator.nodes) + 3) + 4 * weights)
        values += 4 * link.window  # The outputs, their noise and their gains.
        if link.tracks_gains and (link.receiver.multiuser or link.receiver.combining != "mrc"):
            values += 2 * link.window * gains  # Those of the ``tracking_bank``.
        if fingers <= len(basis) or link.receiver.combining != "mrc":
            values += 4 * link.window * weights
    return 16 * link.users * link.receiver.antennas * values


def _basis(
    link: Link, correlator: TimeVaryingCorrelator, tolerance: float = GAIN_TOLERANCE
) -> Real | None:
    """``[sequence, symbol]``: those that span the gains, if there are far more rays."""
    rays = len(link.paths) * len(correlator.nodes)
    basis = (
        gain_basis(link.window, link.channel.fastest * link.period, tolerance)
        if rays > FEW_RAYS
        else None
    )
    return None if basis is None or rays < 2 * len(basis) else basis


def unseen_error(link: Link) -> float:
    """The error in every user's gains, over their amplitude, that the noise hides.

    It is raised only for filters that are linear in the very gains that err. Others would see it,
    in a deep fade or as the ageing of an estimate.
    """
    if not link.tracks_gains or link.receiver.combining != "mrc":
        return GAIN_TOLERANCE
    total = float((link.channel.amplitudes(link.users) ** 2).sum()) * link.receiver.antennas
    hidden = math.sqrt(UNSEEN_POWER * link.noise_density / total)
    return min(max(hidden, GAIN_TOLERANCE), COARSEST)


def frame_table_operations(link: Link) -> int:
    """About the multiplications in the table that each frame of OFDM needs for its drawn codes."""
    leaks = link.channel.varying and link.waveform.one_signal
    correlator = time_varying_correlator(link) if leaks else None
    if correlator is None or correlator.keeps_table(link.signatures.size, link.users):
        return 0
    return 16 * correlator.bytes(link.users)


def count_uncoded(batch: Batch, rng: np.random.Generator) -> Tally:
    """The chain's ``Stage`` for the uncoded matched receiver: each output gets its own noise."""
    link = batch.link
    channel = TimeVaryingChannel(link, batch.draw, unseen_error(link))
    filters, weights, expected, noise_gain = channel.symbol_filters(batch)
    outputs, taps = channel.outputs(filters, weights, batch.data.symbols, link.guard)
    at_probe = np.arange(len(batch.draw)), slice(None), probes(link, batch.draw)
    linear = LinearOutputs(taps, noise_gain[at_probe], expected[at_probe].astype(np.complex128))
    noise = white_noise(rng, outputs.shape, link.noise_density)
    noise *= np.sqrt(np.maximum(noise_gain, 0))
    outputs += noise
    divisors = np.where(expected == 0, 1, expected)  # A dead channel leaves noise to decide on.
    outputs *= 1 / divisors if np.isrealobj(divisors) else divisors.conj() / power(divisors)
    return batch.data.with_errors(linear.tally(), outputs, noise_gain)


class SymbolFilters(NamedTuple):
    """The receiver's filters at each symbol of a frame.

    Attributes:
        filters: Their codes and the delays of their fingers.
        weights: ``[frame, output, antenna, finger, band, symbol or 1]``. Where they follow the
            gains linearly, their last axis is that of the channel's ``gains``.
        expected: ``[frame, output, symbol]``, the gain that the receiver takes a symbol to have.
            It is complex, or real for matched filters.
        noise_gain: ``[frame, output, symbol]``, the variance of the noise over N0.
    """

    filters: Response
    weights: Complex
    expected: NDArray[Any]
    noise_gain: Real


@dataclass(eq=False)
class TimeVaryingChannel:
    """The true channel of some frames, as the fast engine follows it.

    Attributes:
        tolerance: The error that may be left in a gain, over its amplitude. Where it is
            large enough, ``outputs`` may work in single precision.
    """

    link: Link
    draw: Draw
    tolerance: float = GAIN_TOLERANCE

    @cached_property
    def correlator(self) -> TimeVaryingCorrelator:
        """The correlator that follows the link's gains."""
        correlator = time_varying_correlator(self.link)
        assert correlator is not None
        return _shared(correlator)

    @cached_property
    def basis(self) -> Real | None:
        """``[sequence, symbol]``, if a few sequences stand in for the gains."""
        return _basis(self.link, self.correlator, self.tolerance)

    @cached_property
    def shares(self) -> Real | None:
        """``[frame, user, node]``, as in ``TimeVaryingCoupling``, for a frequency offset alone."""
        if self.link.channel.fading.doppler or self.basis is not None:
            return None
        assert self.draw.frequencies is not None
        offsets = self.draw.frequencies[:, :, 0, 0, 0, 0]
        shares = node_weights(np.array(self.correlator.nodes), offsets.ravel())
        return shares.reshape(*offsets.shape, -1)

    @cached_property
    def gains(self) -> Complex:
        """``[frame, user, antenna, path, band, node, symbol]``, or sequence of the ``basis``."""
        link = self.link
        nodes = np.array(self.correlator.nodes if self.shares is None else [0.0])
        series = self.tolerance / 10 if self.tolerance > GAIN_TOLERANCE else SERIES_TOLERANCE
        middles = symbol_middles(link, self.draw)
        return node_gains(self.draw, nodes, middles, link.period, link.window, self.basis, series)

    @cached_property
    def frozen_gains(self) -> Complex:
        """Without the axis of the nodes: their sum, which is the gain in a symbol's middle."""
        nodes = self.gains.shape[-2]
        if nodes == 1:
            return self.gains[..., 0, :]
        return np.asarray(np.ones(nodes) @ self.gains.view(np.float64)).view(np.complex128)

    @cached_property
    def middle_gains(self) -> Complex:
        """``[frame, user, antenna, path, band, symbol]``: those gains symbol by symbol."""
        return self.frozen_gains if self.basis is None else times(self.frozen_gains, self.basis)

    @cached_property
    def placed(self) -> FilterBank:
        """A tracking receiver's filters, of which only the codes and the delays count."""
        return perfect_csi_filters(self.link, self.draw, self.arrivals)

    @cached_property
    def tracking_weights(self) -> Complex:
        """The weights of those filters, as in ``SymbolFilters``."""
        if self.placed.matched:
            return self.frozen_gains
        if self.link.receiver.combining == "mrc":
            return self._finger_gains()
        return self.tracking_bank.filters.weights

    @cached_property
    def tracking_bank(self) -> FilterBank:
        """The filters of a receiver that knows the gains in the middle of each symbol."""
        return tracking_filters(self.link, self.draw, self.middle_gains)

    @property
    def arrivals(self) -> Response:
        """The arriving users' codes and delays."""
        link = self.link
        draw = self.draw
        return Response(link.signatures, draw.codes, draw.offsets, link.paths, draw.gains)

    def coupling(self, bank: FilterBank) -> Complex:
        """The true coupling to any filters, ``[frame, symbol, output, user, lag]``."""
        if isinstance(bank, TrackingBank):
            return self._true(self.placed.filters[0], self.tracking_weights).taps()
        weights = bank.filters.weights
        if self._weight_cycles and self.basis is not None:
            weights = times(weights, self.basis.T)
        return self._true(bank.filters[0], weights).taps()

    def outputs(
        self, filters: Response, weights: Complex, symbols: Complex, guard: int = 0
    ) -> tuple[Complex, Taps]:
        """The outputs without noise, ``[frame, output, symbol]``, and their taps at the probe.

        Args:
            weights: As in ``SymbolFilters``.
            symbols: ``[frame, user, symbol]``.
            guard: The symbols at each end whose outputs are not wanted.
        """
        probed = probes(self.link, self.draw)
        coupling = self._true(filters, weights)
        if table := self._whole_chip_table:
            outputs, taps = table.outputs(coupling, symbols, probed, guard)
        else:
            outputs, taps = coupling.outputs(symbols, probed, guard)
        return outputs, Taps.from_dense(taps, self.link.reach)

    def believed_coupling(self, filters: Response, weights: Complex) -> Complex:
        """Laid out as ``coupling``: what it would be if gains were constant through each symbol."""
        return self._believed(filters, weights).taps()

    def noise(self, filters: Response, weights: Complex) -> TimeVaryingCoupling | None:
        """The filters' coupling to themselves, which is the covariance of their noise over N0.

        There is none where subcarriers with different weights leak into one another.
        """
        link = self.link
        groups = self.correlator.groups
        static = self._static
        if link.waveform.one_signal and (groups > 1 or link.waveform.equalises_subcarriers):
            if not (link.waveform.clocked or link.geometry.whole):
                return None
            # Nothing leaks between such windows, so they are like separate bands.
            static = _shared(TimeVaryingTable(link.geometry, (0.0,), groups, 0.0, 0.0))
        cycles = self._weight_cycles
        basis = self.basis if cycles else None
        if basis is not None and len(filters.paths) == 1:  # One finger is fewer than the sequences.
            weights = times(weights, basis)
            basis = None
        shape = (*weights.shape[:4], groups, 1, weights.shape[-1])
        gains = np.broadcast_to(weights[..., None, :], shape)
        return TimeVaryingCoupling(static, filters, weights, cycles, filters, gains, cycles, basis)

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
        frames, users = draw.codes.shape
        filters = self.placed.filters[0]
        weights = self.tracking_weights
        if self.placed.matched:  # The gain is then a quadratic form in the paths' gains.
            used, indices = np.unique(draw.codes, return_inverse=True)
            gram = finger_gram(link, used[:, None], np.zeros((len(used), 1)))
            by_band = self.frozen_gains.swapaxes(3, 4)
            correlated = gram[indices.reshape(frames, users)][:, :, None]
            correlated = correlated @ by_band if len(link.paths) > 1 else correlated * by_band
            energy = self._energies(by_band, correlated)
            return SymbolFilters(filters, weights, energy, energy)

        if noise := self.noise(filters, weights):
            noise_gain = noise.own_taps().real
        else:
            noise_gain = self.tracking_bank.noise_gain
        return SymbolFilters(
            filters, weights, self._believed(filters, weights).own_taps(), noise_gain
        )

    def _energies(self, gains: Complex, correlated: Complex) -> Real:
        """``[frame, user, symbol]``: the real inner product of two arrays over paths and branches.

        Their last axis is that of ``gains``.
        """
        shape = *gains.shape[:2], -1, gains.shape[-1]
        left = gains.reshape(shape)
        right = correlated.reshape(shape)
        if self.basis is None:
            parts = (np.ascontiguousarray(each).view(np.float64) for each in (left, right))
            sums = np.einsum("fkpn,fkpn->fkn", *parts)
            return np.asarray(sums[..., ::2] + sums[..., 1::2])
        forms = (left.conj().swapaxes(2, 3) @ right).real.reshape(-1, len(self.basis) ** 2)
        products = (self.basis[:, None] * self.basis).reshape(forms.shape[1], -1)
        return np.asarray((forms @ products).reshape(*shape[:2], -1))

    def _finger_gains(self) -> Complex:
        """The wanted chip's gain on each finger, laid out as ``frozen_gains``.

        It is linear in the paths' gains, so each path is sent by itself, to an antenna of its own.
        """
        frames, users, antennas, paths, bands, count = self.frozen_gains.shape
        each = np.eye(paths, dtype=np.complex128)[:, :, None]
        alone = np.broadcast_to(each, (frames, users, paths, paths, bands))
        shares = self.placed.fingers(replace(self.placed.believed[0], gains=alone)).gains
        if bands > 1:
            return np.asarray(np.einsum("fkqpm,fkaqmn->fkapmn", shares, self.frozen_gains))
        by_path = shares.reshape(frames, users, 1, paths, -1).swapaxes(3, 4)
        gains = self.frozen_gains[..., 0, :]
        summed = by_path @ gains if paths > 1 else by_path * gains
        return np.asarray(summed.reshape(frames, users, antennas, *shares.shape[3:], count))

    @property
    def _whole_chip_table(self) -> WholeChipTable | None:
        """The table in single precision, if it serves the link."""
        link = self.link
        if self.tolerance < LEAST_ERROR or self.basis is None or not self._weight_cycles:
            return None
        if not isinstance(self.correlator, TimeVaryingTable) or link.waveform.clocked:
            return None  # A clock of the receiver's own may lie between the users' chips.
        table = WholeChipTable(self.correlator, link.channel.fastest)
        return table if table.serves(link.signatures.size) else None

    @property
    def _static(self) -> TimeVaryingCorrelator:
        """The correlator for gains that are constant through a symbol."""
        return _shared(replace(self.correlator, nodes=(0.0,)))

    @property
    def _gain_cycles(self) -> float:
        """The highest frequency in a gain, in cycles per symbol."""
        return self.link.channel.fastest * self.link.period

    @property
    def _weight_cycles(self) -> float | None:
        """That in a weight, if it has one."""
        if not self.link.tracks_gains:  # Trained weights are constant.
            return 0.0
        return self._gain_cycles if self.link.receiver.combining == "mrc" else None

    def _true(self, filters: Response, weights: Complex) -> TimeVaryingCoupling:
        """Some filters' coupling to the channel as it is."""
        return TimeVaryingCoupling(
            self.correlator,
            filters,
            weights,
            self._weight_cycles,
            self.arrivals,
            self.gains,
            self._gain_cycles,
            self.basis,
            self.shares,
        )

    def _believed(self, filters: Response, weights: Complex) -> TimeVaryingCoupling:
        """Their coupling to the channel as a receiver that tracks it takes it to be."""
        return replace(
            self._true(filters, weights),
            correlator=self._static,
            arrivals=self.placed.believed[0],
            gains=self.frozen_gains[..., None, :],
            shares=None,
        )


@dataclass(frozen=True, eq=False)
class TrackingBank(FilterBank):
    """Filters that follow a channel, and whose couplings come from it for all symbols at once."""

    channel: TimeVaryingChannel

    @classmethod
    def of(cls, channel: TimeVaryingChannel) -> "TrackingBank":
        """The channel's ``tracking_bank`` as one of these."""
        bank = channel.tracking_bank
        return cls(
            **{each.name: getattr(bank, each.name) for each in fields(bank)}, channel=channel
        )

    @property
    def matched(self) -> bool:
        """See ``FilterBank``."""
        return self.channel.placed.matched

    @cached_property
    def coupling(self) -> Complex:
        """See ``FilterBank``."""
        channel = self.channel
        return channel.believed_coupling(channel.placed.filters[0], channel.tracking_weights)

    @cached_property
    def covariance(self) -> Complex:
        """See ``FilterBank``."""
        channel = self.channel
        if self.matched:
            return self.coupling
        noise = channel.noise(channel.placed.filters[0], channel.tracking_weights)
        return noise.taps() if noise else channel.tracking_bank.covariance

    @cached_property
    def noise_gain(self) -> Real:
        """See ``FilterBank``."""
        return np.array(own_taps(self.covariance).real, order="C")
