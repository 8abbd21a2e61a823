"""Bits in, errors out: the transmitter and receiver that the engines share.

An engine supplies only a ``Propagator``, from the symbols to the outputs of the RAKE filters.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from simulator.arrays import Bytes, Complex, Real
from simulator.engines.measures import error_variances, measured_powers, with_warnings
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.correlation.taps import convolve
from simulator.link.frames import perfect_knowledge, probes, trained_filters, true_channel
from simulator.link.model import Link
from simulator.link.receiver.detection import Detection, Observation, run_detector
from simulator.link.receiver.rake import FilterBank
from simulator.link.transmitter.modulation import constellation, random_labels


class Propagator(Protocol):
    """Maps transmitted symbols to matched-filter outputs, over the true channel of a draw.

    A method that is given no generator adds no noise.
    """

    link: Link
    draw: Draw

    def train(self, rng: np.random.Generator | None) -> Complex:
        """The fingers' outputs for the training, ``[frame, user, antenna, path, band]``."""

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """The filters' outputs for the symbols, both ``[frame, user, symbol]``."""

    def coupling(self, bank: FilterBank) -> Complex:
        """The true coupling, laid out as ``FilterBank.coupling``.

        Where gains move, it is that of every symbol for a multiuser detector, and may be that of
        the probe alone for the matched receiver.
        """


def simulate(propagator: Propagator, rng: np.random.Generator) -> Tally:
    """Send random data through the frames of a draw, and count the errors."""
    link, draw = propagator.link, propagator.draw
    frames, counted = len(draw), (slice(None), slice(link.measured), link.counted)
    labels = random_labels(rng, (frames, link.users, link.window), link.bits_per_symbol)
    if link.fec:
        messages = random_labels(rng, (frames, link.measured, link.blocks, link.fec.block), 1)
        words = link.fec.to_labels(messages, link.bits_per_symbol, rng)
        labels[counted] = words.reshape(frames, link.measured, -1)
    modem = constellation(link.modulation)
    symbols = modem.points[labels]

    bank, pilot_error, undetermined = _filters(propagator, rng)
    outputs = propagator.despread(bank, symbols, rng)
    detection = detect(link, draw, bank, outputs)
    coupling = propagator.coupling(bank)
    powers, mismatch = measured_powers(link, draw, bank, detection, coupling, symbols)

    estimates = detection.estimates[counted]
    wrong = np.bitwise_count(modem.decide(estimates) ^ labels[counted])
    raw_errors = wrong.sum(axis=(1, 2), dtype=np.int64)
    if link.fec:
        variances = np.broadcast_to(detection.variances, symbols.shape)
        if not link.knows_channel:
            unexpected = propagator.despread(bank, symbols, None) - convolve(bank.coupling, symbols)
            error = detection.estimates - detect(link, draw, bank, outputs - unexpected).estimates
            variances = variances + error_variances(bank, error)
        llrs = modem.llrs(estimates, np.maximum(variances[counted], 1e-30))
        decoded = link.fec.from_llrs(llrs.reshape(*messages.shape[:3], -1))
        tally = replace(_count_blocks(decoded, messages, powers), raw_errors=int(raw_errors.sum()))
    else:
        tally = Tally.of(raw_errors, powers)
    tally = replace(tally, pilot_error=pilot_error, undetermined=undetermined, mismatch=mismatch)
    return with_warnings(tally, bank, detection) if link.receiver.multiuser else tally


def detect(link: Link, draw: Draw, bank: FilterBank, outputs: Complex) -> Detection:
    """Run the link's detector on the filters' outputs, ``[frame, user, symbol]``."""
    observation = Observation(
        outputs,
        bank.coupling,
        bank.noise_gain,
        link.noise_density,
        constellation(link.modulation),
        probes(link, draw),
        link.receiver.stages,
    )
    return run_detector(link.receiver.detector, observation, link.fec is not None)


def _filters(propagator: Propagator, rng: np.random.Generator) -> tuple[FilterBank, float, int]:
    """The receiver's filters, the error of its training, and the frames that it left open."""
    link, draw = propagator.link, propagator.draw
    if not link.receiver.pilot_energy:
        return perfect_knowledge(link, draw), 0.0, 0
    bank, undetermined = trained_filters(link, draw, propagator.train(rng))
    error = bank.believed[0].gains - true_channel(link, draw, link.window // 2).gains
    mean_square = float(np.mean(np.abs(error[:, : link.measured]) ** 2))
    return bank, len(draw) * mean_square, int(undetermined.sum())


def _count_blocks(decoded: Bytes, messages: Bytes, powers: Real) -> Tally:
    wrong = decoded != messages
    blocks = wrong.any(axis=-1).sum(axis=(1, 2))
    return replace(
        Tally.of(wrong.sum(axis=(1, 2, 3)), powers),
        block_errors=int(blocks.sum()),
        block_errors_squared=float(blocks @ blocks),
    )
