"""The receiver for aligned users on subcarriers whose gains vary in time.

This is the chain of engines/chain.py for the signal of intercarrier.py. No symbol touches its
neighbours, so each is detected by itself and the guard symbols are not sent. The receiver's model
is one gain on each subcarrier for a whole symbol, as in subcarriers.py.

With ``mrc`` or training, a coupling is a product of gains, and as narrow in band as they are. It is
then worked out at a few symbols, the ``Snapshots``, and interpolated along the frame.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.engines.chain import Batch
from simulator.engines.fast import subcarriers
from simulator.engines.fast.intercarrier import (
    LARGEST_ANGLE,
    Stretches,
    VaryingSignal,
    Window,
    times,
)
from simulator.engines.measures import over_noise
from simulator.engines.tally import Tally
from simulator.engines.variances import calibrated_variances, linear_variances, power
from simulator.kernels.banded.factored import Factored
from simulator.kernels.gaussian import add_normal
from simulator.kernels.hadamard import walsh_interference
from simulator.link.correlation.response import Response
from simulator.link.frames import probes
from simulator.link.groups import flat_groups, misalignments, sampled_groups
from simulator.link.model import Link
from simulator.link.receiver import estimation
from simulator.link.receiver.calling import in_natural_order, run_detector
from simulator.link.training import training_symbol
from simulator.phy.combining import COMBINERS
from simulator.phy.detection import Detection, Observation
from simulator.phy.fading import TONES
from simulator.phy.modem import constellation

MOST_SNAPSHOTS = 32
COUPLING_TOLERANCE = 4e-12  # Of an interpolated coupling, over the product of two tones.
WEIGHT_TOLERANCES = (1e-6, 1e-13, 0.0)  # Those by which snapshots of weights are tried in turn.
WEIGHT_ERROR = 1e-3  # What interpolated weights may add to an estimate, over its own rms error.
LONGEST_UPLINK_CODE = 4  # In chips. For longer ones, the tables of time_varying.py are quicker.


def has_varying_gains(link: Link) -> bool:
    """Whether the users are aligned, and only Doppler or an offset makes the subcarriers leak."""
    channel = link.channel
    traits = link.receiver.traits
    if not 0 < math.pi * channel.fastest * link.period <= LARGEST_ANGLE:
        return False
    if not (traits.linear or traits.cancels) or traits.search_seconds:
        return False
    if channel.downlink and np.ptp(channel.frequency_offset):
        return False
    if link.grid:
        aligned = not any(misalignments(link)) and subcarriers.is_aligned(flat_groups(link))
        return aligned and subcarriers.detects_alike(sampled_groups(link))
    if link.length > LONGEST_UPLINK_CODE and not channel.downlink:
        return False
    # Without a prefix or bands that fade apart, training would estimate one gain for all.
    by_subcarrier = link.finger_bands == link.subcarriers
    if not (by_subcarrier or (link.waveform.one_signal and link.tracks_gains)):
        return False
    many = link.subcarriers > 1
    return many and subcarriers.is_aligned(link) and subcarriers.detects_alike(link)


def varying_bytes(link: Link) -> int:
    """About the most memory that one row takes."""
    receiver = link.receiver
    users = link.users
    sources = 1 if link.channel.downlink else users
    orders = Window.of(link).orders
    stretches = Stretches.of(link, link.window)
    tones = len(link.paths) * link.bands * (TONES if link.channel.fading.doppler else 1)
    series = stretches.count * (2 * tones // link.streams + 4 * link.subcarriers * stretches.terms)
    chips = receiver.antennas * link.subcarriers * link.length
    symbols = link.symbols + users
    square = 0
    if receiver.traits.cancels:
        symbols += users * len(_mismatch_snapshots(link, link.symbols).picks)
    if link.tracks_gains and (receiver.multiuser or link.fec):
        square = 2 * users * users * link.window
    values = sources * receiver.antennas * series + 8 * users * (link.symbols + users) + square
    values += chips * symbols * ((orders + 3) * sources + orders * (2 if link.grid else 1) + 2)
    return 16 * values + 20 * link.bits_per_symbol * users * link.symbols * bool(link.fec)


class Snapshots(NamedTuple):
    """Some symbols of a frame, near Chebyshev's nodes, and the polynomial through them.

    Attributes:
        picks: ``[pick]``, the symbols.
        basis: ``[pick, symbol]``, Lagrange's polynomials, or ``None`` if all symbols are picked.
        highest: ``[pick]``, the weights that give the polynomial's last term in Chebyshev's series.
    """

    picks: Integers
    basis: Real | None
    highest: Real

    def along(self, values: Any) -> Any:
        """From ``[row, pick, ...]`` to ``[row, symbol, ...]``."""
        if self.basis is None:
            return values
        columns = values.reshape(*values.shape[:2], -1)
        spread = times(self.basis.T, columns) if np.iscomplexobj(values) else self.basis.T @ columns
        return spread.reshape(len(values), -1, *values.shape[2:])


@lru_cache(maxsize=32)
def snapshots(symbols: int, cycles: float, tolerance: float) -> Snapshots:
    """The fewest snapshots that interpolate every tone of up to so many cycles a symbol so well.

    With n of them, the error at symbol s is at most (2 pi cycles)^n / n! times the product of the
    distances from s to the picks, in each of the real and the imaginary part.

    >>> snapshots(64, 2e-4, 1e-6).picks.tolist(), len(snapshots(64, 0.2, 1e-6).picks)
    ([2, 19, 44, 61], 64)
    """
    every = np.arange(symbols)
    for count in range(2, min(MOST_SNAPSHOTS, symbols // 2) + 1):
        nodes = -np.cos(np.pi * (np.arange(count) + 0.5) / count)
        picks = np.rint((symbols - 1) * (1 + nodes) / 2).astype(np.int64)
        product = np.abs((2 * np.pi * cycles * (every - picks[:, None])).prod(axis=0)).max()
        if np.diff(picks).all() and math.sqrt(2) * product / math.factorial(count) < tolerance:
            series = np.polynomial.chebyshev.chebvander(2 * every / (symbols - 1) - 1, count - 1)
            inverse = np.linalg.inv(series[picks])
            return Snapshots(picks, np.ascontiguousarray((series @ inverse).T), inverse[-1])
    return Snapshots(every, None, np.zeros(symbols))


def _coupling_snapshots(link: Link, symbols: int, tolerance: float) -> Snapshots:
    """Those for a product of a weight and a gain. Only ``mrc`` tracks with narrow-band weights."""
    cycles = link.channel.fastest * link.period * (2 if link.tracks_gains else 1)
    narrow = link.receiver.combining == "mrc" or not link.tracks_gains
    return snapshots(symbols, cycles, tolerance if narrow else 0.0)


def _mismatch_snapshots(link: Link, symbols: int) -> Snapshots:
    """Those for the receiver's error in a gain, which is small if it tracks the gains."""
    share = min(math.pi * link.channel.fastest * link.length, 1) if link.tracks_gains else 1
    return _coupling_snapshots(link, symbols, COUPLING_TOLERANCE / share)


@dataclass(eq=False)
class VaryingTraining(subcarriers.SubcarrierTraining):
    """The ``Propagator`` that trains the receiver. On a grid its link is the ``flat_groups``."""

    signal: VaryingSignal = field(kw_only=True)

    def pilot_outputs(self, sent: Response, overlaps: Complex) -> Complex:
        """See ``SubcarrierTraining``. The pilots' subcarriers leak as those of the data do."""
        signal = self.signal
        pilots = self.link.pilots
        gains = signal.true_gains(training_symbol(signal.groups), 1)
        symbols = np.tile(pilots.symbols[:, None] + 0j, (len(self.draw), 1, 1))
        received = signal.after_fft(signal.faded(gains, signal.spread(symbols)))[..., 0]
        outputs = np.einsum("rklm,rlam->rkam", signal.codes[:, : pilots.senders].conj(), received)
        return estimation.to_columns(outputs[:, :, :, None], self.link.subcarriers)


@dataclass(frozen=True, eq=False)
class Filters:
    """The users' filters for the gains that the receiver believes, laid out as in the signal."""

    signal: VaryingSignal
    believed: Complex

    @cached_property
    def conjugates(self) -> Complex:
        """The conjugates of the combiner's weights."""
        weights = self._combiner.finger_gains(self.believed).conj()
        return weights if self._factors is None else weights * self._factors[:, :, None, None]

    @cached_property
    def weighted(self) -> Real:
        """``[row, source, subcarrier, symbol or 1]``: weights times gains, over all antennas."""
        if self._combiner.phase_only:
            return np.asarray(np.abs(self.believed).sum(axis=(2, 3)))
        return self._energies if self._factors is None else self._energies * self._factors

    @cached_property
    def own(self) -> Real:
        """``[row, user, symbol or 1]``: the gain that the receiver expects, or 1 if that is 0."""
        own = self._over_subcarriers(self.weighted)
        return np.where(own == 0, 1.0, own)  # A dead channel leaves noise to decide on.

    @cached_property
    def noise_gain(self) -> Real:
        """``[row, user, symbol or 1]``: the variance of each output's noise over N0."""
        if self._combiner.phase_only:
            return self._over_subcarriers(power(self.conjugates).sum(axis=(2, 3)))
        if self._factors is None:
            return self.own
        return self._over_subcarriers(self.weighted * self._factors)

    def at(self, symbols: Integers) -> "Filters":
        """The filters at ``symbols[row or 1, pick]``."""
        return (
            self
            if self.believed.shape[-1] == 1
            else Filters(self.signal, _at(self.believed, symbols))
        )

    def couplings(self) -> Any:
        """``[row, symbol or 1, output, user]``, as the receiver believes them. They may be real."""
        codes = self.signal.codes
        rows, users = codes.shape[:2]
        if self.signal.link.channel.downlink:
            weighted = self.weighted[:, 0].swapaxes(1, 2)[:, :, None, None]
            filters = (codes.conj()[:, None] * weighted).reshape(rows, -1, codes[0, 0].size)
            products = filters @ codes.reshape(rows, users, -1).swapaxes(1, 2)
            return products.reshape(rows, -1, users, users)
        codes = codes[:, None, :, :, None]
        filters = np.multiply(np.moveaxis(self.conjugates, -1, 1), codes.conj(), order="C")
        arrivals = np.multiply(np.moveaxis(self.believed, -1, 1), codes, order="C")
        shape = (*filters.shape[:3], -1)
        return filters.reshape(shape) @ arrivals.reshape(shape).swapaxes(2, 3)

    def all_couplings(self) -> Any:
        """``couplings``, from snapshots where that is possible."""
        symbols = self.believed.shape[-1]
        some = _coupling_snapshots(self.signal.link, symbols, COUPLING_TOLERANCE)
        return some.along(self.at(some.picks[None]).couplings())

    def interference(self) -> Real:
        """``[row, user, symbol or 1]``: the others' power at each output, as it is believed."""
        signal = self.signal
        link = signal.link
        if link.channel.downlink and link.signatures.sylvester:
            rows, _, _, symbols = self.weighted.shape
            gains = np.repeat(self.weighted[:, 0].swapaxes(1, 2) + 0j, link.length, axis=2)
            indices = link.signatures.indices[signal.draw.codes]
            indices = np.repeat(indices, link.streams * symbols, axis=0)
            gains = gains.reshape(len(indices), -1)
            powers = walsh_interference(indices, signal.levels, gains, link.users)
            return (powers * signal.levels**2).reshape(rows, symbols, -1).swapaxes(1, 2)
        couplings = self.all_couplings() * (1 - np.eye(link.users))
        return np.asarray(np.vecdot(couplings, couplings).real.swapaxes(1, 2))

    def taps(self, received: Complex) -> Complex:
        """``[row, symbol, output, user]``: the outputs for what is received of ``faded_codes``."""
        users = self.signal.link.users
        conjugates = self.conjugates
        if conjugates.shape[-1] > 1:
            conjugates = np.repeat(conjugates, users, axis=-1)
        outputs = self.signal.despread(conjugates, received)
        return outputs.reshape(len(outputs), users, -1, users).swapaxes(1, 2)

    @property
    def _combiner(self) -> Any:
        return COMBINERS[self.signal.link.receiver.combining]

    @cached_property
    def _energies(self) -> Real:
        """``[row, source, subcarrier, symbol or 1]``, over all antennas."""
        energies = power(self.believed[:, :, 0, 0])
        for antenna in range(1, self.believed.shape[3]):
            energies += power(self.believed[:, :, 0, antenna])
        return energies

    @cached_property
    def _factors(self) -> Real | None:
        """The equaliser's, laid out as the energies. A source has the power of all its users."""
        if self._combiner.equalizer is None:
            return None
        link = self.signal.link
        energies = self._energies.reshape(*self._energies.shape[:2], -1)
        if link.channel.downlink:
            energies = energies * (self.signal.levels**2).sum()
        factors = self._combiner.equalizer(
            energies, link.subcarriers * link.period, link.noise_density
        )
        return np.asarray(factors.reshape(self._energies.shape))

    def _over_subcarriers(self, values: Real) -> Real:
        """From ``[row, source, subcarrier, symbol]`` to each user's sum, by its code's energies."""
        rows, sources, count, symbols = values.shape
        energies = (np.abs(self.signal.codes) ** 2).sum(axis=2).reshape(rows, sources, -1, count)
        return np.asarray((energies @ values).reshape(rows, -1, symbols))


def _at(gains: Complex, symbols: Integers) -> Complex:
    """The gains, with or without an axis of orders, at ``symbols[row or 1, pick]``."""
    if len(symbols) == 1:
        return gains.take(symbols[0], axis=-1)
    picked = gains[..., np.arange(len(symbols))[:, None], :, :, :, :, symbols]
    return np.ascontiguousarray(np.moveaxis(picked, (0, 1), (-6, -1)))


class Solved(NamedTuple):
    """A linear detector at some symbols. Each user's weight on its own output is 1.

    Attributes:
        weights: ``[row, symbol, user, output]``. They may be real.
        gains: ``[row, symbol, user]``, what they make of the wanted symbol.
        spreads: The gains times the variances of the unbiased estimates, laid out likewise.
        dependent: ``[row]``, whether the signatures are linearly dependent at some of the symbols.
    """

    weights: Any
    gains: Real
    spreads: Real
    dependent: Flags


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
    def labels(self) -> Any:
        """``[row, user, symbol]``."""
        return np.ascontiguousarray(self.batch.data.labels[..., self.batch.link.counted])

    @cached_property
    def symbols(self) -> Complex:
        """``[row, user, symbol]``."""
        return constellation(self.link.modulation).points.take(self.labels)

    @cached_property
    def filters(self) -> Filters:
        """The trained filters, or those for the gains in the middle of each symbol."""
        signal = self.signal
        if not self.batch.trained:
            return Filters(signal, signal.known_gains(signal.groups.guard, self.link.symbols))
        sources = subcarriers.first_users(self.batch.trained.believed[0], signal.sources.stop)
        gains = subcarriers.subcarrier_gains(self.batch.link, sources)
        return Filters(signal, gains.swapaxes(2, 3)[..., None])

    @cached_property
    def noiseless(self) -> Complex:
        """``[row, user, symbol]``: the filters' outputs without noise."""
        return self.signal.despread(self.filters.conjugates, self._received)

    def receive(self, rng: np.random.Generator, noisy: bool = True) -> tuple[Complex, Real, Tally]:
        """The estimates, the variances of their errors if the link is coded, and the measures."""
        receiver = self.batch.link.receiver
        if not receiver.multiuser:
            return self._matched(rng, noisy)
        received = self._received
        if noisy:
            received = received.copy()
            deviation = np.full(1, math.sqrt(self.link.noise_density / 2))
            add_normal(received.reshape(1, -1).view(np.float64), deviation, rng)
        outputs = self.signal.despread(self.filters.conjugates, received)
        return (self._cancelled if receiver.traits.cancels else self._linear)(outputs, rng)

    @cached_property
    def _true_gains(self) -> Complex:
        return self.signal.true_gains(self.signal.groups.guard, self.link.symbols)

    @cached_property
    def _chips(self) -> Complex:
        return self.signal.spread(self.symbols)

    @cached_property
    def _received(self) -> Complex:
        return self.signal.after_fft(self.signal.faded(self._true_gains, self._chips))

    @cached_property
    def _believed_outputs(self) -> Complex:
        """The outputs without noise, if the receiver's model held."""
        received = self.signal.faded(self.filters.believed, self._chips)
        return self.signal.despread(self.filters.conjugates, received)

    @cached_property
    def _probes(self) -> Integers:
        """``[row, 1]``: the counted symbol at which the interference is measured."""
        return probes(self.batch.link, self.batch.draw)[:, None] - self.batch.link.guard

    def _matched(self, rng: np.random.Generator, noisy: bool) -> tuple[Complex, Real, Tally]:
        """``receive`` for the matched receiver. As in counting.py, the noises are drawn apart."""
        filters = self.filters
        inverse = 1 / filters.own
        variances = noise = self.link.noise_density * filters.noise_gain * inverse**2
        estimates = self.noiseless * inverse
        if self.link.fec:
            stated = filters.interference() * inverse**2 + noise
            errors = self._believed_outputs * inverse - self.symbols, estimates - self.symbols
            variances = linear_variances(self.link, stated, *errors, noise)
        if noisy:
            white = np.zeros_like(estimates)
            add_normal(white.reshape(1, -1).view(np.float64), np.full(1, math.sqrt(0.5)), rng)
            white *= np.sqrt(noise)
            estimates += white
        return estimates, variances, self._measures(rng)

    def _linear(self, outputs: Complex, rng: np.random.Generator) -> tuple[Complex, Real, Tally]:
        """``receive`` for the decorrelator and the LMMSE detector."""
        link = self.link
        doubtful = self.batch.link.receiver.traits.zero_forcing
        streams = [outputs, self._believed_outputs, self.noiseless] if link.fec else [outputs]
        estimates, stated, dependent = self._equalised(np.stack(streams, axis=1))
        at_probe = self._solved(self.filters.at(self._probes).couplings())
        tally = self._measures(rng, at_probe.weights[:, 0])
        tally = replace(tally, dependent=int(dependent.sum()))
        if not link.fec:
            return estimates[:, 0], stated, tally
        errors = estimates - self.symbols[:, None]
        noise = link.noise_density / self.filters.own
        variances = linear_variances(link, stated, errors[:, 1], errors[:, 2], noise)
        if doubtful:  # These are the frames that chain.py doubts.
            frames = dependent | self.signal.groups.drops_prefix
            modelled = np.broadcast_to(stated, self.symbols.shape)
            measured = calibrated_variances(link, stated, modelled, power(errors[:, 0]), noise)
            variances = np.where(frames[:, None, None], measured, variances)
        return estimates[:, 0], variances, tally

    def _equalised(self, streams: Complex) -> tuple[Complex, Real, Flags]:
        """Apply the linear detector to ``[row, stream, output, symbol]``.

        Its weights are interpolated between snapshots. The last term of their polynomial stands
        for its error, which is much smaller. A row is done again with more snapshots, and in the
        end with every symbol, if that term changes some estimate by more than ``WEIGHT_ERROR``
        of the estimate's own rms error.

        Returns:
            The estimates, their variances ``[row, user, symbol]``, and the dependent rows.
        """
        rows, _, users, symbols = streams.shape
        if self.batch.trained:
            solved = self._solved(self.filters.couplings())
            weights = solved.weights / solved.gains[..., None]
            variances = (solved.spreads / solved.gains).swapaxes(1, 2)
            return times(weights, streams), variances, solved.dependent
        estimates = np.empty_like(streams)
        variances = np.empty((rows, users, symbols))
        dependent = np.empty(rows, np.bool_)
        left = np.arange(rows)
        for tolerance in WEIGHT_TOLERANCES:
            some = _coupling_snapshots(self.link, symbols, tolerance)
            step = max(rows * symbols // (8 * len(some.picks)), 1)  # The detector needs room.
            failed = []
            for part in np.split(left, range(step, len(left), step)):
                couplings = self._rows_of(part, some.picks).couplings()
                solved = self._solved(couplings)
                found, stated, good = _interpolated(solved, some, streams[part])
                estimates[part] = found
                variances[part] = stated
                dependent[part] = solved.dependent
                failed.append(part[~good])
            left = np.concatenate(failed)
            if not len(left):
                break
        return estimates, variances, dependent

    def _rows_of(self, rows: Integers, picks: Integers) -> Filters:
        """The filters of some rows at some symbols, which serve only for their ``couplings``."""
        signal = replace(self.signal)
        vars(signal)["codes"] = self.signal.codes[rows]
        return Filters(signal, self.filters.believed.take(picks, axis=-1)[rows])

    def _solved(self, couplings: Any) -> Solved:
        """Run the linear detector on each of ``[row, symbol, output, user]`` as a frame."""
        rows, symbols, users, _ = couplings.shape
        gram = np.ascontiguousarray(couplings, np.complex128).reshape(-1, 1, users, users, 1)
        detection = self._detect(np.zeros((len(gram), users, 1), np.complex128), gram)
        assert detection.weights is not None
        weights = detection.weights.reshape(couplings.shape)
        weights = weights if np.iscomplexobj(couplings) else weights.real
        own = np.einsum("rnjj->rnj", weights).real
        weights = weights * (1 / np.where(own == 0, 1, own))[..., None]
        gains = np.vecdot(couplings, weights).real  # The couplings are Hermitian.
        gains = np.where(gains == 0, 1, gains)
        variances = np.broadcast_to(detection.variances, (len(gram), users, 1))
        dependent = Factored(gram, 1).dependent.reshape(rows, symbols).any(axis=1)
        return Solved(weights, gains, gains * variances.reshape(gains.shape), dependent)

    def _cancelled(self, outputs: Complex, rng: np.random.Generator) -> tuple[Complex, Real, Tally]:
        """``receive`` for the cancellers, whose interference is what they failed to remove."""
        link = self.link
        signal = self.signal
        filters = self.filters
        # The order of the users follows their mean gains over the whole window.
        alike = link.channel.downlink and link.signatures.sylvester
        guard = 0 if alike or self.batch.trained else signal.groups.guard
        known = Filters(signal, signal.known_gains(0, signal.groups.window)) if guard else filters
        gram = np.ascontiguousarray(known.all_couplings(), np.complex128)[..., None]
        padded = np.pad(outputs, [(0, 0), (0, 0), (guard, guard)]) if guard else outputs
        detection = self._detect(padded, gram)
        assert detection.removed is not None
        counted = slice(guard, guard + link.symbols)
        estimates = detection.estimates[..., counted]

        some = _mismatch_snapshots(link, link.symbols)
        picks = some.picks[None]
        there = filters.at(picks)
        lone = signal.within_groups(signal.faded_codes(_at(self._true_gains, picks)))
        mismatch = np.einsum("rnjj->rnj", there.taps(lone)) - there.own.swapaxes(1, 2)
        own = filters.own + some.along(mismatch).swapaxes(1, 2)
        heard = self.noiseless
        if signal.link.streams > 1:
            within = signal.within_groups(signal.faded(self._true_gains, self._chips))
            heard = signal.despread(filters.conjugates, within)
        left = power(heard - own * self.symbols - detection.removed[0][..., counted]) / filters.own
        tally = self._measures(rng, mai=left.mean(axis=2).sum(axis=0)[: link.measured])

        checked = gram[:, picks[0] + guard] if gram.shape[1] > 1 else gram
        dependent = Factored.of_matrices(checked[..., 0]).dependent.reshape(len(gram), -1)
        tally = replace(tally, dependent=int(dependent.any(axis=1).sum()))
        variances = noise = link.noise_density / filters.own
        if link.fec:
            modelled = power(outputs - self.noiseless) / filters.own**2
            actual = power(estimates - self.symbols)
            variances = calibrated_variances(link, noise, modelled, actual, noise)
        return estimates, variances, tally

    def _detect(self, outputs: Complex, gram: Complex) -> Detection:
        """Run the link's detector behind matched filters, on arrays as in an ``Observation``."""
        link = self.batch.link
        detector: Callable[[Observation], Detection]
        detector = partial(run_detector, link.receiver.detector, needs_variances=True)
        if link.wanted:
            detector = in_natural_order(detector, link.order)
        noise_gain = np.ascontiguousarray(np.einsum("rnjj->rjn", gram[..., 0]).real)
        modem = constellation(link.modulation)
        first = np.zeros(len(gram), np.int64)
        settings = link.noise_density, modem, first, link.receiver.stages
        return detector(Observation(outputs, gram, noise_gain, *settings))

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
        filters = self.filters.at(self._probes)
        lone = signal.faded_codes(_at(self._true_gains, self._probes))

        def taps_of(received: Complex) -> Complex:
            taps = filters.taps(received)[:, 0]
            return taps[measured] if weights is None else times(weights[measured], taps)

        if weights is None:
            expected = filters.own[measured][..., 0]
            noise_gain = filters.noise_gain[measured][..., 0]
        else:
            believed = weights[measured] @ filters.couplings()[:, 0]
            expected = np.einsum("rjj->rj", believed[:, :, measured[1]])
            noise_gain = np.vecdot(weights[measured], believed).real
        noise_gain = np.ascontiguousarray(noise_gain)
        own, others = _own_and_others(taps_of(signal.within_groups(lone)))
        powers = over_noise(np.array([power(own), others, 0 * others]), noise_gain).sum(axis=1)
        if mai is not None:
            powers[1] = mai
        if signal.link.streams > 1:
            itself, others = _own_and_others(taps_of(signal.from_another_group(lone, rng)))
            powers[1:] += over_noise(np.array([others, power(itself)]), noise_gain).sum(axis=1)
        mismatch = over_noise(power(own - expected), noise_gain).sum(axis=0)
        tally = Tally.of(np.zeros(len(own), np.int64), powers)
        return replace(tally, mismatch=tuple(mismatch.tolist()))


def _own_and_others(taps: Complex) -> tuple[Complex, Real]:
    """Each output's tap on its own user, and the power of its others. The taps are overwritten."""
    each = np.arange(taps.shape[1])
    own = taps[:, each, each]
    taps[:, each, each] = 0
    return own, np.vecdot(taps, taps).real


def _interpolated(solved: Solved, some: Snapshots, streams: Complex) -> tuple[Complex, Real, Flags]:
    """The estimates and variances from a detector at snapshots, and the rows where they hold."""
    rows, count, users, symbols = streams.shape
    gains = np.ascontiguousarray(some.along(solved.gains).swapaxes(1, 2))
    spreads = np.ascontiguousarray(some.along(solved.spreads).swapaxes(1, 2))
    if some.basis is None:
        by_symbol = times(solved.weights, streams.transpose(0, 3, 2, 1)).transpose(0, 3, 2, 1)
        return by_symbol / gains[:, None], spreads / gains, np.ones(rows, np.bool_)
    by_pick = times(solved.weights.reshape(rows, 1, -1, users), streams)
    parts = by_pick.view(np.float64).reshape(rows, count, -1, users, 2 * symbols)
    sums = np.einsum("rspjn,pn->rsjn", parts, np.repeat(some.basis, 2, axis=1)).view(np.complex128)

    last_weights = np.einsum("p,rpjk->rjk", some.highest, solved.weights)
    heard = np.vecdot(streams[:, 0], streams[:, 0]).real / symbols
    errors = np.sqrt(np.abs(last_weights) ** 2 @ heard[..., None])[..., 0]
    errors += np.abs(some.highest @ solved.gains)
    least_gains = gains.min(axis=2)
    least_spreads = spreads.min(axis=2)
    good = (least_gains > 0) & (errors**2 <= WEIGHT_ERROR**2 * least_gains * least_spreads)
    good &= np.abs(some.highest @ solved.spreads) <= WEIGHT_ERROR * least_spreads
    inverse = 1 / np.where(gains == 0, 1, gains)
    sums *= inverse[:, None]
    return sums, spreads * inverse, np.asarray(good.all(axis=1))


def count_varying(batch: Batch, rng: np.random.Generator) -> Tally:
    """The chain's ``Stage`` for a link that ``has_varying_gains``, behind ``VaryingTraining``."""
    assert isinstance(batch.propagator, VaryingTraining)
    reception = VaryingReception(batch, batch.propagator.signal)
    estimates, variances, tally = reception.receive(rng)
    data = replace(batch.data, link=reception.link, labels=reception.labels)
    return data.with_errors(tally, estimates, variances)
