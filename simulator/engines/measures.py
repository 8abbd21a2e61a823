"""Measure the signal, the interference and the receiver's own error at a detector's output."""

from dataclasses import replace

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.correlation.taps import Taps, convolve, split_interference, through
from simulator.link.frames import probes
from simulator.link.model import Link
from simulator.link.receiver.detection import Detection
from simulator.link.receiver.rake import FilterBank

ERROR_WINDOW = 33  # The symbols over which the receiver knows the mean power of its own error.


def linear_taps(
    link: Link, draw: Draw, bank: FilterBank, weights: Complex | None, coupling: Complex
) -> tuple[Taps, Real]:
    """The taps and the noise gain of the measured users' linear outputs at the probe.

    Args:
        weights: As in ``Detection``; ``None`` for the filters' own outputs.
        coupling: From the symbols to the filters' outputs.
    """
    frames, probed = np.arange(len(draw)), probes(link, draw)
    if weights is None:
        taps = coupling[frames, probed % coupling.shape[1], : link.measured]
        noise_gain = bank.noise_gain[frames, : link.measured, probed % bank.noise_gain.shape[2]]
        return Taps.from_dense(taps, link.reach), noise_gain
    weights = weights[:, : link.measured]
    noise = through(weights, bank.covariance)
    taps = noise if coupling is bank.covariance else through(weights, coupling)
    return Taps.from_dense(taps, probed), (noise * weights.conj()).real.sum(axis=(2, 3))


def measured_powers(
    link: Link,
    draw: Draw,
    bank: FilterBank,
    detection: Detection,
    coupling: Complex,
    symbols: Complex,
) -> tuple[Real, tuple[float, ...]]:
    """The powers as ``Taps.powers`` gives them, and that of the error in the wanted gain.

    Args:
        coupling: The true one.
        symbols: ``[frame, user, symbol]``, as they were sent.
    """
    taps, noise_gain = linear_taps(link, draw, bank, detection.weights, coupling)
    powers, mismatch = taps.powers(noise_gain), ()
    if not link.knows_channel:
        believed, _ = linear_taps(link, draw, bank, detection.weights, bank.coupling)
        error = np.abs(taps.own - believed.own) ** 2 / np.where(noise_gain > 0, noise_gain, np.inf)
        mismatch = tuple(error.sum(axis=0).tolist())
    if detection.removed is not None:  # A canceller's interference is what it failed to remove.
        arrived = np.stack([convolve(part, symbols) for part in split_interference(coupling)])
        left = np.abs(arrived - detection.removed) ** 2 / np.maximum(bank.noise_gain, 1e-300)
        powers[1:] = left[:, :, : link.measured, link.counted].mean(axis=-1).sum(axis=1)
    return powers, mismatch


def error_variances(bank: FilterBank, error: Complex) -> Real:
    """The variance of the error that imperfect knowledge puts on each estimate.

    Like noise it weighs more in a fade, so it is averaged as a multiple of the noise.

    Args:
        error: ``[frame, user, symbol]``, the error itself.
    """
    from scipy.ndimage import uniform_filter1d

    own = np.abs(np.einsum("fnjj->fjn", bank.coupling[..., bank.geometry.reach])) ** 2
    unit = np.maximum(bank.noise_gain, 1e-150) / np.maximum(own, 1e-150)
    level = uniform_filter1d(np.abs(error) ** 2 / unit, ERROR_WINDOW, mode="reflect")
    return np.asarray(level.clip(0) * unit)


def with_warnings(tally: Tally, bank: FilterBank, detection: Detection) -> Tally:
    """Add the count of frames that were too much for a multiuser detector."""
    dependent = bank.factored.dependent
    unsettled = 0 if detection.unsettled is None else int((detection.unsettled & ~dependent).sum())
    return replace(tally, dependent=int(dependent.sum()), unsettled=unsettled)
