"""The signal as it leaves a transmitter, its peak-to-average power ratio and its error vector."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.link.frames import draw_frames
from simulator.link.model import Link
from simulator.link.transmitter.amplifier import in_band
from simulator.link.transmitter.modulation import constellation, random_labels
from simulator.link.transmitter.output import Transmitter


@dataclass(frozen=True, eq=False)
class Emission:
    """A stretch of one transmitter's signal.

    Attributes:
        samples: ``[chip, sample]``, after the amplifier, with unit mean power.
        codes: The index in their set of the codes that were sent.
        active: ``[chip]``, whether anything is sent in it.
        evm: The error vector magnitude, as ``error_vector_magnitude`` defines it.
    """

    samples: Complex
    codes: Integers
    active: Flags
    evm: float


def emit(link: Link, symbols: int, rng: np.random.Generator) -> Emission:
    """So many symbols of one transmitter's endless signal, with random data.

    The transmitter is user 0 in the uplink, and the base station with all users in the downlink.
    """
    places = draw_frames(link, rng, 1).codes[0]
    if not link.channel.downlink:
        places = places[link.order == 0]
    earlier = (link.length - 1) // link.period  # Symbols that overlap the first one.
    labels = random_labels(rng, (len(places), earlier + symbols), link.bits_per_symbol)
    data, count = constellation(link.modulation).points[labels], symbols * link.period

    def chips_from(sender: Transmitter) -> Complex:
        chips = np.zeros((sender.tones(), count), np.complex128)
        for user, stream in sender.streams(places, data, len(chips)):
            chips += link.amplitudes[user] * stream[:, earlier * link.period :][:, :count]
        return chips

    ideal = chips_from(replace(link.transmitter, amplifier=None))
    sent = chips_from(link.transmitter) if link.amplifier else ideal
    signal = link.waveform.samples(sent, link.subcarriers, link.oversampling)
    signal /= np.sqrt(np.mean(np.abs(signal) ** 2))
    energies = (np.abs(ideal) ** 2).sum(axis=0)
    evm = error_vector_magnitude(in_band(sent, link.subcarriers), ideal) if link.amplifier else 0.0
    return Emission(signal, link.signatures.indices[places], energies > 1e-20 * energies.max(), evm)


def error_vector_magnitude(sent: Complex, ideal: Complex) -> float:
    """The rms error of some values over their rms ideal value, once a common gain is taken out.

    >>> round(error_vector_magnitude(np.array([2.2, -1.8]), np.array([1, -1])), 9)
    0.1
    """
    fitted = ideal * (np.vdot(ideal, sent) / np.vdot(ideal, ideal))
    return float(np.linalg.norm(sent - fitted) / np.linalg.norm(fitted))


def papr_db(signal: Complex) -> Real:
    """The peak power of each chip of ``[chip, sample]`` over the mean power of them all, in dB.

    >>> papr_db(np.array([[2, 0], [1, 1]])).round(2)
    array([ 4.26, -1.76])
    """
    power = np.abs(signal) ** 2
    return np.asarray(10 * np.log10(power.max(axis=1) / power.mean()))
