"""Measure the signal, the interference and the receiver's own error at a detector's output."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.engines.tally import Tally
from simulator.kernels.taps import Taps, convolve
from simulator.kernels.weighted import (
    SparseWeights,
    weighted_sums,
    weighted_taps,
    wiener_noise,
    wiener_sums,
)
from simulator.link.channel.realization import Draw
from simulator.link.frames import probes
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.phy.detection import Detection
from simulator.phy.detectors.cancellation import uncancelled


@dataclass(frozen=True, eq=False)
class LinearOutputs:
    """How the measured users' linear outputs depend on the symbols and the noise.

    Attributes:
        noise_gain: ``[frame, output]``, the variance of the noise over N0.
        expected: ``[frame, output]``, the gain that the receiver takes the wanted symbol to have,
            or ``None`` if it is right.
    """

    taps: Taps
    noise_gain: Real
    expected: Complex | None = None

    @property
    def divisors(self) -> Complex:
        """``[frame, output]``: what each output is divided by before the decision."""
        return self.taps.own if self.expected is None else np.ascontiguousarray(self.expected)

    def tally(self, errors: Integers | Real | None = None) -> Tally:
        """The tally of frames with so many errors each; by default, with none counted yet."""
        errors = np.zeros(len(self.noise_gain), np.int64) if errors is None else errors
        tally = Tally.of(errors, self.taps.powers(self.noise_gain))
        return _with_mismatch(tally, self.taps.own, self.expected, self.noise_gain)


def over_noise(powers: Real, noise_gain: Real) -> Real:
    """Powers as they are at an output of unit noise gain. Those of a dead output are 0."""
    return np.asarray(powers / np.where(noise_gain > 0, noise_gain, np.inf))


def _with_mismatch(tally: Tally, own: Complex, expected: Complex | None, noise_gain: Real) -> Tally:
    if expected is None:
        return tally
    mismatch = over_noise(np.abs(own - expected) ** 2, noise_gain).sum(axis=0)
    return replace(tally, mismatch=tuple(mismatch.tolist()))


def linear_outputs(
    link: Link, draw: Draw, bank: FilterBank, weights: Complex | None, coupling: Complex
) -> LinearOutputs:
    """The measured users' linear outputs at the probe.

    Args:
        weights: As in ``Detection``; ``None`` for the filters' own outputs.
        coupling: The true one, from the symbols to the filters' outputs.
    """
    frames = np.arange(len(draw))
    probed = probes(link, draw)
    measured = slice(link.measured)

    def taps_of(coupling: Complex) -> Taps:
        if weights is None:
            return Taps.from_dense(
                coupling[frames, probed % coupling.shape[1], measured], link.reach
            )
        same = coupling is bank.covariance
        return Taps.from_dense(
            noise if same else weighted_taps(weights[:, measured], coupling), probed
        )

    if weights is None:
        noise_gain = bank.noise_gain[frames, measured, probed % bank.noise_gain.shape[2]]
    else:
        noise = weighted_taps(weights[:, measured], bank.covariance)
        noise_gain = (noise * weights[:, measured].conj()).real.sum(axis=(2, 3))
    expected = None if link.knows_channel else taps_of(bank.coupling).own
    return LinearOutputs(taps_of(coupling), noise_gain, expected)


def measure(
    link: Link,
    draw: Draw,
    bank: FilterBank,
    detection: Detection,
    coupling: Complex,
    symbols: Complex,
    received: Complex | None = None,
) -> Tally:
    """A tally with the powers at a detector's output, and no errors yet.

    Args:
        coupling: The true one.
        symbols: ``[frame, user, symbol]``, as they were sent.
        received: ``convolve(coupling, symbols)``, if the caller has it. Only a canceller needs it.
    """
    if detection.weights is None:
        tally = linear_outputs(link, draw, bank, None, coupling).tally()
    else:
        tally = _weighted_tally(link, draw, bank, detection, coupling)
    if detection.removed is not None:  # A canceller's interference is what it failed to remove.
        counted = range(link.window)[link.counted]
        received = convolve(coupling, symbols) if received is None else received
        left = uncancelled(coupling, symbols, received, detection.removed, bank.noise_gain, counted)
        mai, isi = left[:, : link.measured].tolist()
        tally = replace(tally, mai=tuple(mai), isi=tuple(isi))
    return tally


def _weighted_tally(
    link: Link, draw: Draw, bank: FilterBank, detection: Detection, coupling: Complex
) -> Tally:
    """The tally of ``linear_outputs``, without keeping their taps."""
    weights = detection.weights
    assert weights is not None
    probed = probes(link, draw)
    sparse = cache(lambda: SparseWeights(weights, link.measured))
    if detection.wiener and bank.matched:
        believed = wiener_sums(weights[:, : link.measured], probed, link.noise_density)
    else:
        believed = sparse().sums(bank.coupling, probed)
    if bank.covariance is bank.coupling:
        noise_gain = believed.noise_gain
    elif detection.wiener:
        interference = believed.others + believed.itself
        noise_gain = wiener_noise(believed.own, interference, link.noise_density)
    else:
        noise_gain = sparse().sums(bank.covariance, probed).noise_gain
    true = believed if coupling is bank.coupling else sparse().sums(coupling, probed)
    powers = over_noise(np.array([np.abs(true.own) ** 2, true.others, true.itself]), noise_gain)
    tally = Tally.of(np.zeros(len(draw), int), powers.sum(axis=1))
    expected = None if link.knows_channel else believed.own
    return _with_mismatch(tally, true.own, expected, noise_gain)


def with_distortion(
    tally: Tally,
    link: Link,
    draw: Draw,
    bank: FilterBank,
    weights: Complex | None,
    distortion: Complex,
) -> Tally:
    """Add the power of the distortion at a detector's output to the mismatch.

    Args:
        weights: As in ``Detection``.
        distortion: ``[frame, user, symbol]``, at the filters' outputs.
    """
    measured = slice(link.measured)
    if weights is None:
        by_symbol = over_noise(np.abs(distortion) ** 2, bank.noise_gain)
        powers = by_symbol[:, measured, link.counted].mean(axis=-1)
    else:
        weights = weights[:, measured]
        probed = probes(link, draw)[:, None]
        noise_gain = weighted_sums(weights, bank.covariance, probed[:, 0], link.measured).noise_gain
        # On a static channel the probe's weights serve every counted symbol, shifted along.
        symbols = probed if link.gains_vary else np.arange(link.window)[link.counted]
        spectra = np.fft.ifft(weights, norm="forward"), np.fft.fft(distortion)
        by_shift = np.fft.ifft(np.einsum("fjkn,fkn->fjn", *spectra))
        received = np.take_along_axis(by_shift, ((symbols - probed) % link.window)[:, None], axis=2)
        powers = over_noise((np.abs(received) ** 2).mean(axis=-1), noise_gain)
    return replace(tally, mismatch=tuple((powers.sum(axis=0) + tally.mismatch).tolist()))


def with_leakage(tally: Tally, powers: Real) -> Tally:
    """Add ``[2, measured user]`` to the interference from other users and from a user's own."""
    mai, isi = (powers + np.array([tally.mai, tally.isi])).tolist()
    return replace(tally, mai=tuple(mai), isi=tuple(isi))


def with_warnings(tally: Tally, link: Link, bank: FilterBank, detection: Detection) -> Tally:
    """Add the count of frames, or of symbols, that were too much for a multiuser detector."""
    if detection.cut_short is not None:  # A search needs no independent signatures.
        return replace(tally, cut_short=int(detection.cut_short[:, link.counted].sum()))
    dependent = bank.factored.dependent
    unsettled = 0 if detection.unsettled is None else int((detection.unsettled & ~dependent).sum())
    return replace(tally, dependent=int(dependent.sum()), unsettled=unsettled)
