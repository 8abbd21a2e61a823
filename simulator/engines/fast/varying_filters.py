"""The filters and the multiuser detectors for the signal of intercarrier.py.

The receiver's model is one gain on each subcarrier for a whole symbol, as in subcarriers.py. With
``mrc``, a coupling is a product of two such gains, and as narrow in band as they are. It is
therefore worked out at a few ``Snapshots`` and interpolated, and no symbol needs its own matrix.

The link's own linear detector gives the weights at the snapshots. ``sic`` and ``pic`` are those of
phy/detectors/cancellation.py where the filters are trained. Where they track the gains, the same
decisions are made here on the interpolated couplings, and the tests hold the two together.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.caching import cached_property
from simulator.engines.fast.intercarrier import SERIES_TOLERANCE, Gains, VaryingSignal
from simulator.engines.fast.snapshots import Snapshots, snapshots, times
from simulator.engines.fast.subcarriers import has_independent_codes
from simulator.engines.variances import power
from simulator.kernels.banded.factored import DEPENDENT, Factored
from simulator.kernels.hadamard import walsh_interference
from simulator.kernels.packs import aligned_empty
from simulator.link.model import Link
from simulator.link.receiver.calling import in_natural_order, run_detector
from simulator.phy.combining import COMBINERS, Combiner
from simulator.phy.detection import Detection, Detector, Observation
from simulator.phy.detectors.cancellation import successive
from simulator.phy.modem import constellation

COUPLING_TOLERANCE = 4e-12  # Of an interpolated coupling, over the product of two tones.
WEIGHT_TOLERANCES = (1e-6, 1e-13, 0.0)  # Those by which snapshots of weights are tried in turn.
WEIGHT_ERROR = 1e-3  # What interpolated weights may add to an estimate, over its own rms error.
FIRST_SYMBOL = np.zeros((1, 1), np.int64)
MATRIX_VALUES = 2**18  # The entries of the couplings that are worked on at once.


def coupling_snapshots(
    link: Link, tolerance: float = COUPLING_TOLERANCE, gains: int = 2
) -> Snapshots:
    """The snapshots of the counted symbols for a product of so many gains."""
    return snapshots(link.symbols, gains * link.channel.fastest * link.period, tolerance)


def is_walsh_downlink(link: Link) -> bool:
    """Whether the users share their gains, and have rows of the Sylvester matrix as their codes."""
    return link.channel.downlink and link.signatures.sylvester


def matrix_values(link: Link, symbols: int) -> int:
    """The entries of one row's couplings at so many symbols, or of the chips that give them."""
    antennas = 1 if link.channel.downlink else link.receiver.antennas
    chips = antennas * link.length * link.subcarriers
    return symbols * link.users * max(link.users, chips // 2)


@dataclass(frozen=True, eq=False)
class Filters:
    """The users' filters at some symbols of some rows.

    Attributes:
        believed: ``[row, source, antenna, subcarrier, symbol or 1]``, the gains that they are for.
        frames: ``[row]``, the signal's frame to which each belongs.
    """

    signal: VaryingSignal
    believed: Complex
    frames: Integers

    @classmethod
    def of(cls, signal: VaryingSignal, believed: Complex) -> "Filters":
        """The filters of all the signal's rows."""
        return cls(signal, believed, np.arange(len(believed)) // signal.link.streams)

    def part(self, rows: Integers | slice) -> "Filters":
        """The filters of some rows."""
        return Filters(self.signal, self.believed[rows], self.frames[rows])

    @cached_property
    def weights(self) -> Complex:
        """The combiner's weights, laid out as the gains."""
        weights = self._combiner.finger_gains(self.believed)
        return weights if self._factors is None else weights * self._factors[:, :, None]

    @cached_property
    def own(self) -> Real:
        """``[row, user or 1, symbol or 1]``: the gain that the receiver expects, or 1 for 0."""
        own = self._over_subcarriers(self._weighted)
        own[own == 0] = 1  # A dead channel leaves noise to decide on.
        return own

    @cached_property
    def noise_gain(self) -> Real:
        """The variance of each output's noise over N0, laid out as ``own``."""
        if self._combiner.phase_only:
            return self._over_subcarriers(power(self.weights).sum(axis=2))
        if self._factors is None:
            return self.own
        return self._over_subcarriers(self._weighted * self._factors)

    @cached_property
    def couplings(self) -> Any:
        """``[row, symbol or 1, output, user]``, as the receiver believes them. They may be real."""
        codes = self.signal.codes[self.frames]
        rows, users = codes.shape[:2]
        if self.signal.link.channel.downlink:
            weighted = self._weighted[:, 0].swapaxes(1, 2)[:, :, None, None]
            filters = codes.conj()[:, None] * np.ascontiguousarray(weighted)
            filters = filters.reshape(rows, -1, codes[0, 0].size)
            products = filters @ codes.reshape(rows, users, -1).swapaxes(1, 2)
            return products.reshape(rows, -1, users, users)

        def chips(gains: Complex) -> Complex:
            by_symbol = np.moveaxis(gains, -1, 1)[:, :, :, None]
            weighted = np.multiply(by_symbol, codes[:, None, :, :, None], order="C")
            return np.asarray(weighted.reshape(*weighted.shape[:3], -1))

        arrivals = chips(self.believed)
        filters = arrivals if self.weights is self.believed else chips(self.weights)
        return filters.conj() @ arrivals.swapaxes(2, 3)

    def interference(self) -> Real:
        """``[row, user, symbol]``: the others' power at each output, as it is believed."""
        signal = self.signal
        link = signal.link
        if not is_walsh_downlink(link):
            others = self.couplings * (1 - np.eye(link.users))
            return np.asarray(np.vecdot(others, others).real.swapaxes(1, 2))
        rows, _, _, symbols = self._weighted.shape
        gains = np.repeat(self._weighted[:, 0].swapaxes(1, 2) + 0j, link.length, axis=2)
        codes = signal.draw.codes[self.frames]
        indices = np.repeat(link.signatures.indices[codes], symbols, axis=0)
        gains = gains.reshape(len(indices), -1)
        powers = walsh_interference(indices, signal.levels, gains, link.users) * signal.levels**2
        return np.asarray(powers.reshape(rows, symbols, -1).swapaxes(1, 2))

    def dependent(self) -> Flags:
        """``[row]``: whether the signatures are linearly dependent at some of the symbols."""
        link = self.signal.link
        dependent = np.ones(len(self.frames), np.bool_)
        if is_walsh_downlink(link) and has_independent_codes(link.signatures):
            # The eigenvalues then lie between the least and the greatest energy of a subcarrier.
            energies = self._weighted.reshape(len(dependent), -1)
            dependent = energies.min(axis=1) <= 2 * DEPENDENT * energies.max(axis=1)
        if dependent.any():
            suspects = self.couplings[dependent].astype(np.complex128)
            by_symbol = Factored.of_matrices(suspects).dependent.reshape(len(suspects), -1)
            dependent[dependent] = by_symbol.any(axis=1)
        return dependent

    def interpolate_well(self, highest: Real) -> bool:
        """Whether the polynomials through these snapshots have small last terms in every row.

        They may change no output by more than ``WEIGHT_ERROR`` of its noise, nor the variance of
        that noise by more than that share.

        Args:
            highest: As in ``Snapshots``.
        """
        link = self.signal.link
        least = self.noise_gain.min(axis=2)
        strongest = self._energies.sum(axis=1).max(axis=(1, 2)) * (self.signal.levels**2).sum()
        last_weights = power(self.weights.reshape(-1, len(highest)) @ highest)
        last_weights = last_weights.reshape(*self.weights.shape[:-1], 1).sum(axis=2)
        errors = np.sqrt(self._over_subcarriers(last_weights)[..., 0] * strongest[:, None])
        errors += np.abs(self.own @ highest)
        small = errors**2 <= WEIGHT_ERROR**2 * link.noise_density * least
        return bool((small & (np.abs(self.noise_gain @ highest) <= WEIGHT_ERROR * least)).all())

    def few_rows(self) -> list[slice]:
        """Cut the rows into parts whose ``couplings`` take little memory."""
        step = max(MATRIX_VALUES // matrix_values(self.signal.link, self.believed.shape[-1]), 1)
        return [slice(first, first + step) for first in range(0, len(self.frames), step)]

    def taps(self, received: Complex, turns: int) -> Complex:
        """``[row, output, turn, user]``: the outputs for ``lone_symbols``, one turn a symbol."""
        users = self.signal.link.users
        weights = self.weights
        if weights.shape[-1] > 1:
            weights = np.repeat(weights, users, axis=-1)
        outputs = self.signal.despread(weights, None, received, turns * users)
        return outputs.reshape(len(weights), users, turns, users)

    @property
    def _combiner(self) -> Combiner:
        return COMBINERS[self.signal.link.receiver.combining]

    @cached_property
    def _energies(self) -> Real:
        """``[row, source, subcarrier, symbol or 1]``, over all antennas."""
        parts = np.ascontiguousarray(self.believed).view(np.float64)
        squares = np.einsum("rsamn,rsamn->rsmn", parts, parts)
        return np.asarray(squares[..., ::2] + squares[..., 1::2])

    @cached_property
    def _factors(self) -> Real | None:
        """The equaliser's, laid out as the energies. A source has the power of all its users."""
        if self._combiner.equalizer is None:
            return None
        link = self.signal.link
        energies = self._energies.reshape(*self._energies.shape[:2], -1)
        if link.channel.downlink:
            energies = energies * (self.signal.levels**2).sum()
        chips = link.subcarriers * link.period
        factors = self._combiner.equalizer(energies, chips, link.noise_density)
        return np.asarray(factors.reshape(self._energies.shape))

    @cached_property
    def _weighted(self) -> Real:
        """The conjugate weights times the gains, laid out as the energies."""
        if self._combiner.phase_only:
            return np.asarray(np.abs(self.believed).sum(axis=2))
        return self._energies if self._factors is None else self._energies * self._factors

    def _over_subcarriers(self, values: Real) -> Real:
        """From ``[row, source, subcarrier, symbol]`` to each user's sum, by its code's energies."""
        rows, sources, count, symbols = values.shape
        if is_walsh_downlink(self.signal.link):
            means = np.full((1, count), 1 / count) @ values[:, 0]
            levels = self.signal.levels[:, None] ** 2
            return np.asarray(means * levels if np.ptp(levels) else means)
        energies = self.signal.row_energies[self.frames].reshape(rows, sources, -1, count)
        return np.asarray((energies @ values).reshape(rows, -1, symbols))


@dataclass(frozen=True, eq=False)
class FrameFilters:
    """The users' filters at all the symbols of the ``believed`` gains, from snapshots of them."""

    signal: VaryingSignal
    believed: Gains

    @property
    def static(self) -> bool:
        """Whether they are the same at every symbol, as trained ones are."""
        return not self.signal.link.tracks_gains

    def at(self, symbols: Integers) -> Filters:
        """The filters at ``symbols[row or 1, pick]``. Static ones have a single symbol."""
        if self.static:
            return self._snapshots[1]
        return Filters.of(self.signal, self.believed.at(symbols))

    @cached_property
    def own(self) -> Real:
        """As in ``Filters``. Rounding must not take the gain of a deep fade below 0."""
        some, there = self._snapshots
        return np.asarray(np.abs(some.along(there.own)))

    @cached_property
    def noise_gain(self) -> Real:
        """As in ``Filters``."""
        some, there = self._snapshots
        return self.own if there.noise_gain is there.own else np.abs(some.along(there.noise_gain))

    def despread(self, received: Complex) -> Complex:
        """``[row, user, symbol]``: the filters' outputs."""
        some, there = self._snapshots
        return self.signal.despread(there.weights, some.basis, received, self.believed.symbols)

    def interference(self) -> Real:
        """As in ``Filters``."""
        some, there = self._snapshots
        if self.signal.link.receiver.combining == "mrc" and not self.static:
            some = coupling_snapshots(self.signal.link, gains=4)
            there = self.at(some.picks[None])
        elif some.basis is not None:  # The check of the weights does not cover these powers.
            some = snapshots(self.believed.symbols, 0.0, 0.0)
            there = self.at(some.picks[None])
        parts = [there.part(rows).interference() for rows in there.few_rows()]
        return np.asarray(np.maximum(some.along(np.concatenate(parts)), 0))

    @cached_property
    def _snapshots(self) -> tuple[Snapshots, Filters]:
        """Some symbols and the filters there.

        The weights of ``mrc`` are the gains, so the snapshots' own bound holds. Those of another
        combiner are taken at more symbols, and in the end at all, until they ``interpolate_well``.
        """
        link = self.signal.link
        if self.static:
            return snapshots(1, 0.0, 0.0), Filters.of(self.signal, self.believed.series[..., 0])
        narrow = link.receiver.combining == "mrc"
        for tolerance in (SERIES_TOLERANCE,) if narrow else WEIGHT_TOLERANCES:
            cycles = 2 * link.channel.fastest * link.period
            some = snapshots(self.believed.symbols, cycles, tolerance)
            there = self.at(some.picks[None])
            if narrow or some.basis is None or there.interpolate_well(some.highest):
                break
        return some, there


def detect(link: Link, outputs: Complex, couplings: Any) -> Detection:
    """Run the link's detector on ``[row, user, symbol]``, with ``couplings[row, output, user]``."""
    detector: Detector = partial(run_detector, link.receiver.detector, needs_variances=True)
    if link.wanted:
        detector = in_natural_order(detector, link.order)
    gram = np.ascontiguousarray(couplings, np.complex128)[:, None, :, :, None]
    noise_gain = np.ascontiguousarray(np.einsum("rjj->rj", couplings).real)[..., None]
    first = np.zeros(len(gram), np.int64)
    settings = link.noise_density, constellation(link.modulation), first, link.receiver.stages
    return detector(Observation(outputs, gram, noise_gain, *settings))


class LinearWeights(NamedTuple):
    """A linear detector at some symbols. Each user's weight on its own output is 1.

    Scaled so, the weights have no pole where a gain fades, and are easily interpolated.

    Attributes:
        weights: ``[row, symbol, user, output]``. They may be real.
        gains: ``[row, user, symbol]``, what they make of the wanted symbol.
        spreads: The gains times the variances of the unbiased estimates, laid out likewise.
    """

    weights: Any
    gains: Real
    spreads: Real

    @classmethod
    def of(cls, filters: Filters) -> "LinearWeights":
        """Run the link's detector on each of the filters' symbols, as if it were a frame."""
        couplings = filters.couplings
        rows, symbols, users, _ = couplings.shape
        silence = np.zeros((rows * symbols, users, 1), np.complex128)
        detection = detect(filters.signal.link, silence, couplings.reshape(-1, users, users))
        assert detection.weights is not None
        weights = detection.weights.reshape(couplings.shape)
        weights = weights if np.iscomplexobj(couplings) else weights.real
        own = np.einsum("rnjj->rnj", weights).real
        weights = weights * (1 / np.where(own == 0, 1, own))[..., None]
        gains = np.vecdot(couplings, weights).real  # The couplings are Hermitian.
        gains = np.where(gains == 0, 1, gains)
        spreads = gains * np.broadcast_to(detection.variances, silence.shape).reshape(gains.shape)
        return cls(weights, gains.swapaxes(1, 2), spreads.swapaxes(1, 2))


def equalise(filters: FrameFilters, streams: list[Complex]) -> tuple[list[Complex], Real, Flags]:
    """Apply the link's linear detector to some ``[row, output, symbol]``, the first of them noisy.

    Its weights are interpolated between snapshots. The last term of their polynomial stands for
    its error, which is much smaller. A row is done again with more snapshots, and in the end with
    every symbol, if that term changes some estimate by more than ``WEIGHT_ERROR`` of the estimate's
    own rms error.

    Returns:
        The estimates, their variances ``[row, user, symbol or 1]``, and the dependent rows.
    """
    if filters.static:
        there = filters.at(FIRST_SYMBOL)
        found = LinearWeights.of(there)
        weights = found.weights[:, 0] / found.gains
        return [times(weights, x) for x in streams], found.spreads / found.gains, there.dependent()
    estimates = [np.empty_like(each) for each in streams]
    variances = np.empty(streams[0].shape)
    dependent = np.empty(len(variances), np.bool_)
    heard = np.vecdot(streams[0], streams[0]).real / streams[0].shape[-1]
    left = np.ones(len(variances), np.bool_)
    for tolerance in WEIGHT_TOLERANCES:
        if not left.any():
            break
        some = coupling_snapshots(filters.signal.link, tolerance)
        rows_left = np.flatnonzero(left)
        at_picks = filters.at(some.picks[None]).part(rows_left)
        for part in at_picks.few_rows():
            there = at_picks.part(part)
            rows = part if len(rows_left) == len(left) else rows_left[part]
            found = LinearWeights.of(there)
            gains = some.along(found.gains)
            spreads = some.along(found.spreads)
            if some.basis is None:
                left[rows] = False
            else:
                least = gains.min(axis=2), spreads.min(axis=2)
                left[rows] = ~_interpolates(found, some.highest, heard[rows], *least)
            inverse = 1 / np.where(gains == 0, 1, gains)
            for outputs, unbiased in zip(streams, estimates, strict=True):
                biased = some.apply(found.weights, outputs[rows])
                unbiased[rows] = np.multiply(biased, inverse, out=biased)
            variances[rows] = spreads * inverse
            dependent[rows] = there.dependent()
    return estimates, variances, dependent


def _interpolates(
    found: LinearWeights, highest: Real, heard: Real, least_gains: Real, least_spreads: Real
) -> Flags:
    """``[row]``: whether the last term of the polynomial through the snapshots is small enough.

    Args:
        highest: As in ``Snapshots``.
        heard: ``[row, output]``, the mean power of the filters' outputs.
        least_gains, least_spreads: ``[row, user]``, the least along the frame.
    """
    last_weights = np.einsum("p,rpjk->rjk", highest, found.weights)
    errors = np.sqrt(np.abs(last_weights) ** 2 @ heard[..., None])[..., 0]
    errors += np.abs(found.gains @ highest)
    good = (least_gains > 0) & (errors**2 <= WEIGHT_ERROR**2 * least_gains * least_spreads)
    good &= np.abs(found.spreads @ highest) <= WEIGHT_ERROR * least_spreads
    return np.asarray(good.all(axis=1))


def cancel(
    filters: FrameFilters, outputs: Complex, strengths: Real
) -> tuple[Complex, Complex, Flags]:
    """Run the link's canceller on ``[row, user, symbol]``.

    Args:
        strengths: ``[row, user or 1]``, the mean gains, by which ``sic`` puts the users in order.

    Returns:
        The estimates, what was removed from the outputs, and the dependent rows.
    """
    link = filters.signal.link
    if filters.static:
        there = filters.at(FIRST_SYMBOL)
        detection = detect(link, outputs, there.couplings[:, 0])
        assert detection.removed is not None
        return detection.estimates, detection.removed[0], there.dependent()
    some = coupling_snapshots(link)
    at_picks = filters.at(some.picks[None])
    order = np.lexsort(np.broadcast_arrays(link.order, -strengths.round(12)))
    inverse = np.broadcast_to(1 / filters.own, outputs.shape)
    removed = np.empty_like(outputs)
    dependent = np.empty(len(outputs), np.bool_)
    for rows in at_picks.few_rows():
        there = at_picks.part(rows)
        dependent[rows] = there.dependent()
        others = there.couplings * (1 - np.eye(link.users))
        if link.receiver.detector is successive:
            removed[rows] = _in_turn(link, some, others, outputs[rows], inverse[rows], order[rows])
            continue
        removed[rows] = 0
        for _ in range(link.receiver.stages):
            decided = _nearest(link, (outputs[rows] - removed[rows]) * inverse[rows])
            removed[rows] = some.apply(others, decided)
    return (outputs - removed) * inverse, removed, dependent


def _in_turn(
    link: Link, some: Snapshots, others: Any, outputs: Complex, inverse: Real, order: Integers
) -> Complex:
    """``[row, user, symbol]``: what successive cancellation removes from each output in the end.

    Args:
        others: ``[row, pick, output, user]``, the couplings without the users' own gains.
        inverse: One over those gains, laid out as the outputs.
        order: ``[row, turn]``, the users in turn.
    """
    rows = np.arange(len(order))[:, None]
    others = np.moveaxis(others[rows[..., None], :, order[..., None], order[:, None]], -1, 1)
    outputs = outputs[rows, order]
    inverse = inverse[rows, order]
    removed = np.zeros_like(outputs)
    decided = aligned_empty(*outputs.shape)
    known = 0  # So many users, in their order, have been decided.
    for _ in range(link.receiver.stages):
        for turn in range(link.users):
            if known:
                removed[:, turn] = some.apply(others[:, :, turn, None, :known], decided)[:, 0]
            left = outputs[:, turn] - removed[:, turn]
            decided[:, turn] = _nearest(link, left * inverse[:, turn])
            known = max(known, turn + 1)
    return np.asarray(removed[rows, np.argsort(order)])


def _nearest(link: Link, estimates: Complex) -> Complex:
    modem = constellation(link.modulation)
    return modem.points.take(modem.decide(estimates))
