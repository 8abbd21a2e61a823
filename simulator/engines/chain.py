"""Bits in, errors out: the one sequence that the engines share.

1. ``start_batch`` draws the data and trains the receiver's filters.
2. The engine's ``Propagator`` takes the symbols to the outputs of those filters.
3. The detector estimates the symbols, and the powers at its output are measured.
4. The estimates are decided or decoded, and the errors are counted.

A route of the fast engine may supply a ``Stage`` that does steps 2 to 4 more quickly.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np

from simulator.arrays import Complex, Flags, Real
from simulator.caching import cached_property
from simulator.engines.data import Data, Reception
from simulator.engines.measures import (
    measure,
    over_noise,
    with_distortion,
    with_leakage,
    with_warnings,
)
from simulator.engines.tally import Tally
from simulator.engines.variances import calibrated_variances, error_power, linear_variances, power
from simulator.kernels.taps import convolve
from simulator.link.channel.realization import Draw
from simulator.link.frames import (
    filters_for,
    perfect_knowledge,
    probes,
    timing_errors,
    true_channel,
)
from simulator.link.model import Link
from simulator.link.receiver.calling import in_natural_order, run_detector
from simulator.link.receiver.rake import FilterBank
from simulator.link.training import Training, pilot_listeners, trained_filters
from simulator.phy.detection import Detection, Detector, Observation
from simulator.phy.modem import constellation


class Propagator(Protocol):
    """Maps transmitted symbols to matched-filter outputs, over the true channel of a draw.

    A method that is given no generator adds no noise.
    """

    draw: Draw

    @property
    def link(self) -> Link:
        """The link that is simulated."""

    def train(self, rng: np.random.Generator | None) -> Training:
        """Send the training, and despread it at the delays that the receiver believes or finds."""

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """The filters' outputs for the symbols, both ``[frame, user, symbol]``."""

    def coupling(self, bank: FilterBank) -> Complex:
        """The true coupling, laid out as ``FilterBank.coupling``.

        On a time-varying channel it is that of every symbol for a multiuser detector, and may be
        that of the probe alone for the matched receiver.
        """


@runtime_checkable
class NonlinearPropagator(Propagator, Protocol):
    """A ``Propagator`` for a link that distorts. Its ``coupling`` is that of the linear part."""

    def distortion(self, bank: FilterBank, symbols: Complex) -> Complex:
        """What the rest adds to the filters' outputs, ``[frame, user, symbol]``."""


class LeakingPropagator(Propagator, Protocol):
    """A ``Propagator`` whose rows are the groups of a grid, which can hear one another."""

    def leakage(self, bank: FilterBank, weights: Complex | None) -> Real:
        """``[2, measured user]``: what the other groups add to a tally's ``mai`` and ``isi``.

        Args:
            weights: As in ``Detection``.
        """


@dataclass(frozen=True, eq=False)
class Batch:
    """Some frames whose data have been drawn and whose receiver has been trained.

    Attributes:
        trained: The filters that the training gave, or ``None`` on a link without pilots.
        training_measures: The fields of the tally that say how well the receiver was trained.
    """

    propagator: Propagator
    data: Data
    trained: FilterBank | None
    training_measures: dict[str, Any]

    @property
    def link(self) -> Link:
        """The link that is simulated."""
        return self.propagator.link

    @property
    def draw(self) -> Draw:
        """The true channel of these frames."""
        return self.propagator.draw

    @cached_property
    def bank(self) -> FilterBank:
        """The receiver's filters. Without pilots they are made only if a stage asks for them."""
        return self.trained or perfect_knowledge(self.link, self.draw)


# From a batch to its errors and powers. The generator is for the receiver's noise.
Stage = Callable[[Batch, np.random.Generator], Tally]


def start_batch(
    propagator: Propagator,
    rng: np.random.Generator,
    *,
    trains_first: bool = False,
    data: Data | None = None,
) -> Batch:
    """Draw the data of the propagator's frames, and train the receiver if the link has pilots.

    Args:
        trains_first: Whether the training takes its random numbers before the data do. This
            changes the counts for a seed, and not their distribution.
        data: What is sent, if it has been drawn already.
    """
    link = propagator.link
    frames = len(propagator.draw)
    if not trains_first:
        data = data or Data.random(link, frames, rng)
    trained, training_measures = _train(propagator, rng)
    data = data or Data.random(link, frames, rng)
    return Batch(propagator, data, trained, training_measures)


def detect_and_count(batch: Batch, rng: np.random.Generator) -> Tally:
    """The ``Stage`` that serves every link: despread, detect, measure and count."""
    return _reception(batch, rng, needs_variances=batch.link.fec is not None).tally()


def simulate(
    propagator: Propagator,
    rng: np.random.Generator,
    stage: Stage = detect_and_count,
    *,
    trains_first: bool = False,
    piece: Data | None = None,
) -> Tally:
    """Send random data through the frames of a draw, and count the errors.

    Args:
        piece: The data, where the draw is only a part of a frame; see pieces.py.
    """
    batch = start_batch(propagator, rng, trains_first=trains_first, data=piece)
    tally = replace(stage(batch, rng), **batch.training_measures)
    return tally if piece else tally.in_frames_of(batch.link.frame_rows)


def receive(propagator: Propagator, rng: np.random.Generator) -> Reception:
    """Send random data through the frames of a draw, as far as the detector's estimates."""
    batch = start_batch(propagator, rng)
    reception = _reception(batch, rng, needs_variances=True)
    return replace(reception, measures=replace(reception.measures, **batch.training_measures))


def _reception(batch: Batch, rng: np.random.Generator, needs_variances: bool) -> Reception:
    """Despread and detect the symbols of a batch, and measure the detector's output.

    Args:
        needs_variances: False saves the work of finding them, and leaves the detector's own.
    """
    propagator = batch.propagator
    link = batch.link
    draw = batch.draw
    bank = batch.bank
    symbols = batch.data.symbols
    outputs = propagator.despread(bank, symbols, rng)
    detection = detect(link, draw, bank, outputs)
    coupling = propagator.coupling(bank)
    received = None if detection.removed is None else _received(propagator, bank, symbols, coupling)
    tally = measure(link, draw, bank, detection, coupling, symbols, received)
    if link.receiver.multiuser:
        tally = with_warnings(tally, link, bank, detection)
    leaks = hasattr(propagator, "leakage")
    if leaks:
        leakage = cast(LeakingPropagator, propagator).leakage(bank, detection.weights)
        tally = with_leakage(tally, leakage)
    if link.distorts:
        assert isinstance(propagator, NonlinearPropagator)
        distortion = propagator.distortion(bank, symbols)
        tally = with_distortion(tally, link, draw, bank, detection.weights, distortion)
    variances = detection.variances
    if needs_variances:
        noiseless = None if leaks or link.distorts else received
        variances = error_variances(propagator, bank, symbols, outputs, detection, noiseless)
    llrs = detection.llrs
    if llrs is not None and not link.knows_channel:
        llrs = _calibrated_llrs(propagator, bank, symbols, outputs)
    return Reception(batch.data, detection.estimates, variances, coupling, tally, llrs)


def _received(
    propagator: Propagator, bank: FilterBank, symbols: Complex, coupling: Complex
) -> Complex:
    """The true coupling times the symbols, which a propagator may have kept from despreading."""
    kept = getattr(propagator, "noiseless_outputs", None)
    return kept(bank, symbols) if kept else convolve(coupling, symbols)


def _calibrated_llrs(
    propagator: Propagator, bank: FilterBank, symbols: Complex, outputs: Complex
) -> Real | None:
    """A detector's own LLRs, when it takes what its model misses for further noise.

    As in variances.py, the receiver knows the mean power of that error in a frame. Dividing the
    outputs, the coupling and the covariance by one factor multiplies N0 by it.
    """
    link = propagator.link
    seen = observe(link, propagator.draw, bank, outputs)
    missed = power(propagator.despread(bank, symbols, None) - convolve(bank.coupling, symbols))
    excess = over_noise(missed, bank.noise_gain)[..., link.counted].mean(axis=(1, 2))
    scale = 1 / (1 + excess / link.noise_density)[:, None, None]
    scaled = replace(
        seen,
        outputs=outputs * scale,
        coupling=seen.coupling * scale[..., None, None],
        noise_gain=seen.noise_gain * scale,
        covariance=None if seen.covariance is None else seen.covariance * scale[..., None, None],
    )
    return _detector(link)(scaled).llrs


def error_variances(
    propagator: Propagator,
    bank: FilterBank,
    symbols: Complex,
    outputs: Complex,
    detection: Detection,
    noiseless: Complex | None = None,
) -> Real:
    """``[frame, user, symbol or 1]``: the variances of the errors in a detection's estimates.

    Args:
        symbols: ``[frame, user, symbol]``, as they were sent.
        outputs: The filters' outputs for them, with the noise, from which the detection was made.
        noiseless: Those without the noise, if the caller has them.
    """
    link = propagator.link
    draw = propagator.draw
    cancels = link.receiver.traits.cancels
    # A user's own receiver need not state any variances on an uncoded link.
    unstated = np.asarray(detection.variances).dtype == object
    doubtful = _doubtful_frames(link, bank, detection)
    if unstated or (link.knows_channel and not cancels and not doubtful.any()):
        return detection.variances
    observation = observe(link, draw, bank, outputs)
    noise = link.noise_density * observation.noise_variances
    if noiseless is None:
        noiseless = propagator.despread(bank, symbols, None)
    actual = error_power(link, detection.estimates - symbols)
    if cancels:  # If its model and all its decisions were right, only the noise would be left.
        modelled = error_power(link, outputs - noiseless) / power(observation.gains)
        return calibrated_variances(link, noise, modelled, actual, noise)
    believed = convolve(bank.coupling, symbols)
    if not link.receiver.traits.linear:
        ideal = detect(link, draw, bank, outputs - noiseless + believed)
        modelled = error_power(link, ideal.estimates - symbols)
        return calibrated_variances(link, ideal.variances, modelled, actual, noise)
    variances = stated = detection.variances
    if not link.knows_channel:
        errors = [detect(link, draw, bank, x).estimates - symbols for x in (believed, noiseless)]
        variances = linear_variances(link, stated, errors[0], errors[1], noise)
    if doubtful.any():
        modelled = np.broadcast_to(stated, symbols.shape)
        measured = calibrated_variances(link, stated, modelled, actual, noise)
        variances = np.where(doubtful[:, None, None], measured, variances)
    return variances


def _doubtful_frames(link: Link, bank: FilterBank, detection: Detection) -> Flags:
    """``[frame]``: where a decorrelator's noise gain at the probe need not hold at other symbols.

    That is so for signatures that are nearly dependent, and for time-varying gains behind a prefix.
    """
    frames = len(detection.estimates)
    if not link.receiver.traits.zero_forcing:
        return np.zeros(frames, np.bool_)
    if not (link.time_invariant or bank.matched):
        return np.ones(frames, np.bool_)
    assert detection.unsettled is not None
    return bank.factored.dependent | detection.unsettled


def detect(link: Link, draw: Draw, bank: FilterBank, outputs: Complex) -> Detection:
    """Run the link's detector on the filters' outputs, ``[frame, user, symbol]``."""
    return _detector(link)(observe(link, draw, bank, outputs))


def _detector(link: Link) -> Detector:
    """The link's detector, guarded, for users in the order in which the arrays hold them."""
    detector = partial(run_detector, link.receiver.detector, needs_variances=link.fec is not None)
    return in_natural_order(detector, link.order) if link.wanted else detector


def observe(link: Link, draw: Draw, bank: FilterBank, outputs: Complex) -> Observation:
    """The filters' outputs, with all that the receiver knows of them."""
    return Observation(
        outputs,
        bank.coupling,
        bank.noise_gain,
        link.noise_density,
        constellation(link.modulation),
        probes(link, draw),
        link.receiver.stages,
        bank.covariance if link.receiver.multiuser and not bank.matched else None,
        wants_llrs=link.fec is not None,
    )


def _train(
    propagator: Propagator, rng: np.random.Generator
) -> tuple[FilterBank | None, dict[str, Any]]:
    """Return ``Batch.trained`` and ``Batch.training_measures``."""
    link = propagator.link
    draw = propagator.draw
    if not link.receiver.pilot_energy:
        return None, {}
    training, bank, undetermined = _trained_at_own_timing(propagator, rng)
    measured = (slice(None), slice(link.measured))
    truth = true_channel(link, draw, link.window // 2)
    error = bank.fingers(bank.believed[0]).gains - bank.fingers(truth).gains
    return bank, {
        "pilot_error": len(draw) * float(np.mean(np.abs(error[measured]) ** 2)),
        "timing_error": len(draw) * float(np.mean(training.timing_errors[measured] ** 2)),
        "undetermined": int(undetermined.sum()),
    }


def _trained_at_own_timing(
    propagator: Propagator, rng: np.random.Generator
) -> tuple[Training, FilterBank, Flags]:
    """The first user's training, all users' filters, and the frames that were left undetermined.

    An estimate holds what the timing error does to the gains, so it serves only a user with that
    error. The ``pilot_listeners`` repeat the training with theirs, and with the same random
    numbers, so that all estimates become one as the errors do.
    """
    link = propagator.link
    listeners = pilot_listeners(link)
    seed = rng.integers(2**63) if listeners else None
    training = propagator.train(np.random.default_rng(seed) if listeners else rng)
    bank, undetermined = trained_filters(link, propagator.draw, training)
    if not listeners:
        return training, bank, undetermined
    believed = bank.believed[0]
    gains = believed.gains.copy()
    for user in listeners:
        listener = _timed_as(propagator, user)
        heard = listener.train(np.random.default_rng(seed))
        own, own_undetermined = trained_filters(link, listener.draw, heard)
        gains[:, user] = own.believed[0].gains[:, user]
        undetermined = undetermined | own_undetermined
    return training, filters_for(link, replace(believed, gains=gains), bank.timing), undetermined


def _timed_as(propagator: Any, user: int) -> Propagator:
    """A copy of a propagator, which is a dataclass, where all users have one's timing errors."""
    draws = {}
    for each in fields(propagator):
        if isinstance(draw := getattr(propagator, each.name), Draw):
            errors = np.repeat(timing_errors(draw)[:, [user]], propagator.link.users, axis=1)
            draws[each.name] = replace(draw, timing_errors=errors)
    timed: Propagator = replace(propagator, **draws)
    return timed
