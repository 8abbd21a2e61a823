"""The chain for aligned users on subcarriers whose gains vary in time.

It is that of engines/chain.py, for the signal of intercarrier.py and the receivers of
varying_filters.py. No symbol touches its neighbours, so the guard symbols need not be sent.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from simulator.arrays import Bytes, Complex, Integers, Real
from simulator.caching import cached_property
from simulator.engines.chain import Batch
from simulator.engines.fast import subcarriers
from simulator.engines.fast.intercarrier import (
    LARGEST_ANGLE,
    SERIES_TOLERANCE,
    Gains,
    Stretches,
    VaryingSignal,
    Window,
)
from simulator.engines.fast.snapshots import Snapshots, times
from simulator.engines.fast.varying_filters import (
    COUPLING_TOLERANCE,
    MATRIX_VALUES,
    Filters,
    FrameFilters,
    LinearWeights,
    cancel,
    coupling_snapshots,
    equalise,
    is_walsh_downlink,
    matrix_values,
)
from simulator.engines.measures import over_noise
from simulator.engines.tally import Tally
from simulator.engines.variances import calibrated_variances, linear_variances, power
from simulator.kernels.gaussian import add_normal, white_noise
from simulator.kernels.hadamard import WIDTH
from simulator.link.correlation.response import Response
from simulator.link.frames import probes
from simulator.link.groups import flat_groups, misalignments, once_for_each_link, sampled_groups
from simulator.link.model import Link
from simulator.link.receiver import estimation
from simulator.link.training import training_symbol
from simulator.phy.fading import TONES
from simulator.phy.modem import constellation

MOST_LEAKAGE_VALUES = 2**23  # In the matrices of the leakage between a code's subcarriers.


@once_for_each_link
def has_varying_gains(link: Link) -> bool:
    """Whether the users are aligned, and only Doppler or an offset makes the subcarriers leak."""
    channel = link.channel
    traits = link.receiver.traits
    if not 0 < math.pi * channel.fastest * link.period <= LARGEST_ANGLE:
        return False
    if not (traits.linear or traits.cancels) or traits.search_seconds:
        return False
    if traits.multiuser and link.receiver.combining != "mrc":
        return False
    if channel.downlink and np.ptp(channel.frequency_offset):
        return False
    if (Window.of(link).orders - 1) * link.subcarriers**2 > MOST_LEAKAGE_VALUES:
        return False
    if link.grid:
        aligned = not any(misalignments(link)) and subcarriers.is_aligned(flat_groups(link))
        return aligned and subcarriers.detects_alike(sampled_groups(link))
    if link.length > _longest_code(link):
        return False
    # Without a prefix or bands that fade apart, training would estimate one gain for all.
    by_subcarrier = link.finger_bands == link.subcarriers
    if not (by_subcarrier or (link.waveform.one_signal and link.tracks_gains)):
        return False
    many = link.subcarriers > 1
    return many and subcarriers.is_aligned(link) and subcarriers.detects_alike(link)


def _longest_code(link: Link) -> int:
    """The most chips for which this is quicker than the tables of time_varying.py.

    Its cost grows with the chips, and theirs with the subcarriers and with a detector's needs.
    """
    shared = link.channel.downlink and link.drops_prefix
    return max(link.subcarriers, 4) * (8 if shared or link.receiver.multiuser else 1)


@once_for_each_link
def varying_bytes(link: Link) -> int:
    """About the most memory that one row takes, besides its training."""
    receiver = link.receiver
    cancels = receiver.traits.cancels
    users = link.users
    branches = receiver.antennas * link.subcarriers
    gains = branches * (1 if link.channel.downlink else users)
    orders = Window.of(link).orders
    stretches = Stretches.of(link, link.window)
    turns = len(_mismatch_snapshots(link).picks) if cancels else 1

    # The series, for which the tones are copied to each stretch, and the filters' weights.
    tones = len(link.paths) * link.bands * (TONES if link.channel.fading.doppler else 1)
    each_stretch = 4 * stretches.terms + 2 * tones // link.subcarriers * (stretches.number > 1)
    values = gains * stretches.number * each_stretch
    values += orders * link.length * stretches.terms * WIDTH
    if link.tracks_gains:
        narrow = receiver.combining == "mrc"
        picks = len(coupling_snapshots(link, SERIES_TOLERANCE).picks) if narrow else link.symbols
        values += gains * (4 * picks + turns * users * cancels)
    # The received chips of the data and of lone symbols, and the outputs for them.
    symbols = link.symbols + turns * users + WIDTH
    copies = orders + 2 if link.grid else 1 + (bool(link.fec) and not cancels)
    values += link.length * branches * symbols * copies
    values += users * (turns * users + link.symbols * (8 if link.fec else 5))
    values += users * link.length * link.subcarriers
    values += orders * link.subcarriers**2 * bool(link.grid)
    # Couplings are made for a few rows at once, and count only if one row has more than that.
    if receiver.multiuser or (link.fec and not is_walsh_downlink(link)):
        matrices = matrix_values(link, link.symbols if link.tracks_gains else 1)
        values += gains * link.symbols * (link.tracks_gains and not cancels)
        values += 6 * (matrices if matrices > MATRIX_VALUES else users * users)
    return 16 * values


def varying_operations(link: Link) -> int:
    """About the multiplications with which one draw's chips are spread, faded and despread."""
    sources = 1 if link.channel.downlink else link.users
    orders = Window.of(link).orders
    chips = link.streams * link.subcarriers * link.length * (link.symbols + link.users)
    each = sources * Stretches.of(link, link.symbols).terms + link.subcarriers
    return chips * (link.users + link.receiver.antennas * orders * each) // 4


def _mismatch_snapshots(link: Link) -> Snapshots:
    """Those for the receiver's error in a gain, which is small if it tracks the gains."""
    if not link.tracks_gains:
        return coupling_snapshots(link, gains=1)
    share = min(math.pi * link.channel.fastest * link.length, 1)
    return coupling_snapshots(link, COUPLING_TOLERANCE / share)


@dataclass(eq=False)
class VaryingTraining(subcarriers.SubcarrierTraining):
    """The ``Propagator`` that trains the receiver. On a grid its link is the ``flat_groups``."""

    signal: VaryingSignal = field(kw_only=True)

    def pilot_outputs(self, sent: Response, overlaps: Complex) -> Complex:
        """See ``SubcarrierTraining``. The pilots' subcarriers leak as those of the data do."""
        signal = self.signal
        pilots = self.link.pilots
        gains = signal.true_gains(training_symbol(signal.groups), 1).every_symbol()
        symbols = np.tile(pilots.symbols[:, None] + 0j, (len(self.draw), 1, 1))
        received = signal.received(gains, symbols)[..., 0]
        codes = np.repeat(signal.codes[:, : pilots.senders], signal.link.streams, axis=0)
        outputs = np.einsum("rklm,rlam->rkam", codes.conj(), received)
        return estimation.to_columns(outputs[:, :, :, None], self.link.subcarriers)


@dataclass(frozen=True, eq=False)
class VaryingReception:
    """The counted symbols of a batch, on their way from the transmitters to the decisions."""

    batch: Batch
    signal: VaryingSignal

    @cached_property
    def link(self) -> Link:
        """The link of one row after the FFT, which has no guard symbols."""
        return subcarriers.subcarrier_link(self.batch.link)

    @cached_property
    def labels(self) -> Bytes:
        """``[row, user, symbol]``."""
        return np.ascontiguousarray(self.batch.data.labels[..., self.batch.link.counted])

    @cached_property
    def symbols(self) -> Complex:
        """``[row, user, symbol]``."""
        return constellation(self.link.modulation).points.take(self.labels)

    @cached_property
    def filters(self) -> FrameFilters:
        """The trained filters, or those for the gains in the middle of each symbol."""
        signal = self.signal
        link = self.link
        if not self.batch.trained:
            return FrameFilters(signal, signal.known_gains(signal.groups.guard, link.symbols))
        sources = subcarriers.first_users(self.batch.trained.believed[0], signal.sources.stop)
        gains = subcarriers.subcarrier_gains(self.batch.link, sources)[:, :, :, 0, :, None]
        return FrameFilters(signal, Gains.constant(gains, link.length, link.symbols))

    def receive(self, rng: np.random.Generator, noisy: bool = True) -> tuple[Complex, Real, Tally]:
        """The estimates, the variances of their errors if the link is coded, and the measures."""
        receiver = self.batch.link.receiver
        received = self.signal.received(self._true.every_symbol(), self.symbols)
        if not receiver.multiuser:
            return self._matched(self.filters.despread(received), rng, noisy)
        needed = receiver.traits.cancels or self.link.fec
        noiseless = self.filters.despread(received) if needed else None
        if noisy:
            deviation = np.full(1, math.sqrt(self.link.noise_density / 2))
            add_normal(received.reshape(1, -1).view(np.float64), deviation, rng)
        outputs = self.filters.despread(received)
        if not receiver.traits.cancels:
            return self._linear(outputs, noiseless, rng)
        assert noiseless is not None
        return self._cancelled(outputs, noiseless, rng)

    @cached_property
    def _true(self) -> Gains:
        return self.signal.true_gains(self.signal.groups.guard, self.link.symbols)

    @cached_property
    def _probes(self) -> Integers:
        """``[row, 1]``: the counted symbol at which the interference is measured."""
        return probes(self.batch.link, self.batch.draw)[:, None] - self.batch.link.guard

    @cached_property
    def _probed_filters(self) -> Filters:
        return self.filters.at(self._probes)

    def _believed_outputs(self) -> Complex:
        """The outputs without noise, if the receiver's model held."""
        return self.filters.despread(
            self.signal.received(self.filters.believed.every_symbol(), self.symbols)
        )

    def _matched(
        self, noiseless: Complex, rng: np.random.Generator, noisy: bool
    ) -> tuple[Complex, Real, Tally]:
        """``receive`` for the matched receiver. As in counting.py, the noises are drawn apart."""
        filters = self.filters
        inverse = 1 / filters.own
        variances = noise = self.link.noise_density * filters.noise_gain * inverse**2
        estimates = np.multiply(noiseless, inverse, out=noiseless)
        if self.link.fec:
            stated = filters.interference() * inverse**2 + noise
            errors = self._believed_outputs() * inverse - self.symbols, estimates - self.symbols
            variances = linear_variances(self.link, stated, *errors, noise)
        if noisy:
            white = white_noise(rng, estimates.shape, 1.0)
            white *= np.sqrt(noise)
            estimates += white
        return estimates, variances, self._measures(rng)

    def _linear(
        self, outputs: Complex, noiseless: Complex | None, rng: np.random.Generator
    ) -> tuple[Complex, Real, Tally]:
        """``receive`` for a linear detector. Only a coded link has ``noiseless`` outputs."""
        link = self.link
        streams = [outputs] if noiseless is None else [outputs, self._believed_outputs(), noiseless]
        (estimates, *others), stated, dependent = equalise(self.filters, streams)
        at_probe = LinearWeights.of(self._probed_filters)
        tally = self._measures(rng, at_probe.weights[:, 0])
        tally = replace(tally, dependent=int(dependent.sum()))
        if noiseless is None:
            return estimates, stated, tally
        noise = link.noise_density / self.filters.own
        zero_forcing = link.receiver.traits.zero_forcing
        unmatched = self.signal.groups.drops_prefix
        if zero_forcing and unmatched:  # The decorrelator then scales the variance at the probe.
            enhancement = at_probe.spreads / at_probe.gains * self._probed_filters.own
            stated = enhancement / self.filters.own
        modelled, actual = (np.subtract(each, self.symbols, out=each) for each in others)
        variances = linear_variances(link, stated, modelled, actual, noise)
        if zero_forcing:  # These are the frames that chain.py doubts.
            errors = np.broadcast_to(stated, outputs.shape), power(estimates - self.symbols)
            measured = calibrated_variances(link, stated, *errors, noise)
            variances = np.where((dependent | unmatched)[:, None, None], measured, variances)
        return estimates, variances, tally

    def _cancelled(
        self, outputs: Complex, noiseless: Complex, rng: np.random.Generator
    ) -> tuple[Complex, Real, Tally]:
        """``receive`` for the cancellers, whose interference is what they failed to remove."""
        link = self.link
        signal = self.signal
        own = self.filters.own
        estimates, removed, dependent = cancel(self.filters, outputs, self._strengths())
        left = noiseless
        if signal.link.streams > 1:  # What the other groups leak is measured at the probe.
            left = self.filters.despread(
                signal.received(self._true.every_symbol(), self.symbols, alone=True)
            )
        left = left - removed
        left -= (own + self._mismatch()) * self.symbols
        mai = np.vecdot(left, left * (1 / own)).real.sum(axis=0)
        tally = self._measures(rng, mai=mai[: link.measured] / link.symbols)
        tally = replace(tally, dependent=int(dependent.sum()))
        variances = noise = link.noise_density / own
        if link.fec:
            errors = power(outputs - noiseless) / own**2, power(estimates - self.symbols)
            variances = calibrated_variances(link, noise, *errors, noise)
        return estimates, variances, tally

    def _strengths(self) -> Real:
        """``[row, user or 1]``: the mean of each user's own gain over the window, guards and all.

        In a Walsh downlink the gains keep their proportions, so the counted symbols will do.
        """
        signal = self.signal
        filters = self.filters
        if signal.groups.guard and not (is_walsh_downlink(self.link) or self.batch.trained):
            filters = FrameFilters(signal, signal.known_gains(0, signal.groups.window))
        return np.asarray(filters.own.mean(axis=2))

    def _mismatch(self) -> Complex:
        """``[row, user, symbol]``: each user's true gain, less the one that it is taken to have."""
        signal = self.signal
        some = _mismatch_snapshots(signal.link)
        turns = len(some.picks)
        gains = self._true.held(some.picks[None], self.link.users)
        filters = self.filters.at(some.picks[None])
        taps = filters.taps(signal.received(gains, signal.lone_symbols(turns), alone=True), turns)
        return np.asarray(some.along(np.einsum("rjnj->rjn", taps) - filters.own))

    def _measures(
        self, rng: np.random.Generator, weights: Any = None, mai: Real | None = None
    ) -> Tally:
        """A tally with the powers at the probe, and no errors yet.

        Args:
            weights: ``[row, user, output]``, those of a linear multiuser detector there.
            mai: ``[measured user]``, in place of the interference at the filters' outputs.
        """
        signal = self.signal
        measured = slice(None), slice(self.link.measured)
        filters = self._probed_filters
        if weights is None:
            expected = filters.own[measured][..., 0]
            noise_gain = filters.noise_gain[measured][..., 0]
        else:
            believed = weights[measured] @ filters.couplings[:, 0]
            expected = np.einsum("rjj->rj", believed[:, :, measured[1]])
            noise_gain = np.vecdot(weights[measured], believed).real

        def own_and_others(received: Complex) -> tuple[Complex, Real]:
            """Each output's tap on its own user, and the power of its other taps."""
            taps = filters.taps(received, 1)[:, :, 0]
            taps = taps[measured] if weights is None else times(weights[measured], taps)
            each = np.arange(self.link.measured)
            own = taps[:, each, each]
            taps[:, each, each] = 0
            return own, np.vecdot(taps, taps).real

        lone = self._true.held(self._probes, self.link.users), signal.lone_symbols(1)
        leaked = np.zeros((2, len(noise_gain), self.link.measured))
        if signal.link.streams > 1:
            faded = signal.by_order(*lone)
            own, others = own_and_others(signal.within_groups(faded))
            for part in signal.from_other_groups(faded, rng):
                itself, other_users = own_and_others(part)
                leaked += other_users, power(itself)
        else:
            own, others = own_and_others(signal.received(*lone, alone=True))
        by_row = np.array([power(own), others, *leaked, power(own - expected)])
        wanted, within, from_others, from_itself, mismatch = over_noise(by_row, noise_gain).sum(
            axis=1
        )
        powers = np.array([wanted, (within if mai is None else mai) + from_others, from_itself])
        tally = Tally.of(np.zeros(len(own), np.int64), powers)
        return replace(tally, mismatch=tuple(mismatch.tolist()))


def count_varying(batch: Batch, rng: np.random.Generator) -> Tally:
    """The chain's ``Stage`` for a link that ``has_varying_gains``, behind ``VaryingTraining``."""
    assert isinstance(batch.propagator, VaryingTraining)
    reception = VaryingReception(batch, batch.propagator.signal)
    estimates, variances, tally = reception.receive(rng)
    data = replace(batch.data, link=reception.link, labels=reception.labels)
    return data.with_errors(tally, estimates, variances)
