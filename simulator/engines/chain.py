"""Bits in, errors out: the transmitter and receiver that the engines share.

An engine supplies only the stretch between the symbols and the outputs of the RAKE filters.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from simulator.arrays import Bytes, Complex, Real
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.correlation.taps import Taps, convolve
from simulator.link.fec import codec as fec
from simulator.link.model import Link
from simulator.link.receiver import estimation as pilots
from simulator.link.receiver.detection import Detection, Observation, matched, run_detector
from simulator.link.receiver.multiuser import split_interference, through
from simulator.link.receiver.rake import Bank, perfect_knowledge
from simulator.link.transmitter.modulation import constellation, random_labels

ERROR_WINDOW = 33  # The symbols over which the receiver knows the mean power of its own error.


class Air(Protocol):
    """An engine's stretch of the link. Without a generator, it adds no noise."""

    def train(self, link: Link, draw: Draw, rng: np.random.Generator | None) -> Complex:
        """The fingers' outputs for the training, ``[frame, user, path, subcarrier or 1]``."""

    def despread(self, bank: Bank, symbols: Complex, rng: np.random.Generator | None) -> Complex:
        """The filters' outputs for the symbols, both ``[frame, user, symbol]``."""

    def coupling(self, bank: Bank) -> Complex:
        """The true coupling, laid out as ``Bank.coupling``.

        Where gains move, it is that of every symbol for a multiuser detector, and that of the
        probe alone for the matched receiver.
        """


def simulate(air: Air, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
    """Send random data through the frames of a draw, and count."""
    frames, measured = len(draw), slice(link.measured)
    labels = random_labels(rng, (frames, link.users, link.window), link.bits_per_symbol)
    if link.fec:
        messages = random_labels(rng, (frames, link.measured, link.blocks, link.fec.block), 1)
        words = fec.encode(link.fec, messages, link.bits_per_symbol, rng)
        labels[:, measured, link.counted] = words.reshape(frames, link.measured, -1)
    modem = constellation(link.modulation)
    symbols = modem.points[labels]

    bank, pilot_error, undetermined = perfect_knowledge(link, draw), 0.0, 0
    if link.receiver.pilot_energy:
        truth = bank.known[len(bank.known) // 2]
        bank, singular = pilots.estimate(link, draw, air.train(link, draw, rng))
        pilot_error = frames * float(np.mean(np.abs(bank.known[0] - truth)[:, measured] ** 2))
        undetermined = int(singular.sum())
    outputs, coupling = air.despread(bank, symbols, rng), air.coupling(bank)
    verdict = detect(bank, outputs)
    powers, mismatch = _powers(bank, verdict, coupling, symbols)

    estimates = verdict.estimates[:, measured, link.counted]
    wrong = np.bitwise_count(modem.decide(estimates) ^ labels[:, measured, link.counted])
    raw_errors = wrong.sum(axis=(1, 2), dtype=np.int64)
    if link.fec:
        variances = np.broadcast_to(verdict.variances, symbols.shape)
        if not link.knows_channel:
            unexpected = air.despread(bank, symbols, None) - convolve(bank.coupling, symbols)
            error = verdict.estimates - detect(bank, outputs - unexpected).estimates
            variances = variances + _local_variance(bank, error)
        variances = variances[:, measured, link.counted]
        values = modem.soft_values(estimates, np.maximum(variances, 1e-30))
        decoded = fec.decode(link.fec, values.reshape(*messages.shape[:3], -1))
        tally = replace(_count_blocks(decoded, messages, powers), raw_errors=int(raw_errors.sum()))
    else:
        tally = Tally.of(raw_errors, powers)
    tally = replace(tally, pilot_error=pilot_error, undetermined=undetermined, mismatch=mismatch)
    return with_warnings(tally, bank, verdict)


def detect(bank: Bank, outputs: Complex) -> Detection:
    """Run the link's detector on the filters' outputs."""
    link = bank.link
    seen = Observation(
        outputs,
        bank.coupling,
        bank.noise_gain,
        link.noise_density,
        constellation(link.modulation),
        bank.draw.probes(link),
        link.receiver.stages,
    )
    return run_detector(link.receiver.detector or matched, seen, link.fec is not None)


def linear_taps(bank: Bank, weights: Complex | None, coupling: Complex) -> tuple[Taps, Real]:
    """The taps and the noise gain of the measured users' linear outputs at the probe.

    Args:
        weights: As in ``Detection``; ``None`` for the filters' own outputs.
        coupling: The true one.
    """
    link, frames, probes = bank.link, np.arange(len(bank.draw)), bank.draw.probes(bank.link)
    if weights is None:
        taps = coupling[frames, probes % coupling.shape[1], : link.measured]
        noise_gain = bank.noise_gain[frames, : link.measured, probes % bank.noise_gain.shape[2]]
        return Taps.from_dense(taps, link.reach), noise_gain
    weights = weights[:, : link.measured]
    noise = through(weights, bank.covariance)
    taps = noise if coupling is bank.covariance else through(weights, coupling)
    return Taps.from_dense(taps, probes), (noise * weights.conj()).real.sum(axis=(2, 3))


def with_warnings(tally: Tally, bank: Bank, verdict: Detection) -> Tally:
    """Add the count of frames that were too much for a multiuser detector."""
    if bank.link.receiver.detector is None:
        return tally
    dependent = bank.factored.dependent
    unsettled = 0 if verdict.unsettled is None else int((verdict.unsettled & ~dependent).sum())
    return replace(tally, dependent=int(dependent.sum()), unsettled=unsettled)


def _powers(
    bank: Bank, verdict: Detection, coupling: Complex, symbols: Complex
) -> tuple[Real, tuple[float, ...]]:
    """The powers as ``Taps.powers`` gives them, and that of the error in the wanted gain."""
    link, mismatch = bank.link, ()
    taps, noise_gain = linear_taps(bank, verdict.weights, coupling)
    powers = taps.powers(noise_gain)
    if not link.knows_channel:
        error = np.abs(taps.own - linear_taps(bank, verdict.weights, bank.coupling)[0].own) ** 2
        mismatch = tuple(
            (error / np.where(noise_gain > 0, noise_gain, np.inf)).sum(axis=0).tolist()
        )
    if verdict.removed is not None:  # A canceller's interference is what it failed to remove.
        arrived = np.stack([convolve(part, symbols) for part in split_interference(coupling)])
        left = np.abs(arrived - verdict.removed) ** 2 / np.maximum(bank.noise_gain, 1e-300)
        powers[1:] = left[:, :, : link.measured, link.counted].mean(axis=-1).sum(axis=1)
    return powers, mismatch


def _local_variance(bank: Bank, error: Complex) -> Real:
    """The variance of the error that imperfect knowledge puts on each estimate.

    Like noise it weighs more in a fade, so it is averaged as a multiple of the noise.
    """
    from scipy.ndimage import uniform_filter1d

    own = np.abs(np.einsum("fnjj->fjn", bank.coupling[..., bank.link.reach])) ** 2
    unit = np.maximum(bank.noise_gain, 1e-150) / np.maximum(own, 1e-150)
    level = uniform_filter1d(np.abs(error) ** 2 / unit, ERROR_WINDOW, mode="reflect")
    return np.asarray(level.clip(0) * unit)


def _count_blocks(decoded: Bytes, messages: Bytes, powers: Real) -> Tally:
    wrong = decoded != messages
    blocks = wrong.any(axis=-1).sum(axis=(1, 2))
    return replace(
        Tally.of(wrong.sum(axis=(1, 2, 3)), powers),
        block_errors=int(blocks.sum()),
        block_errors_squared=float(blocks @ blocks),
    )
