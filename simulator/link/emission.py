"""The ``ofdm`` signal as it leaves a transmitter, and its peak-to-average power ratio."""

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.frames import draw_frames
from simulator.link.model import Link
from simulator.link.transmitter.modulation import constellation, random_labels
from simulator.link.transmitter.spreading import spread


def emit(link: Link, symbols: int, rng: np.random.Generator) -> tuple[Complex, Integers]:
    """A stretch of one transmitter's endless signal, with random data and unit mean power.

    The transmitter is user 0 in the uplink, and the base station with all users in the downlink.

    Returns:
        ``[chip, sample]``, and the index in their set of the codes that were sent.
    """
    senders = link.users if link.channel.downlink else 1
    places = draw_frames(link, rng, 1).codes[0, :senders]
    earlier = (link.length - 1) // link.period  # Symbols that overlap the first one.
    labels = random_labels(rng, (senders, earlier + symbols), link.bits_per_symbol)
    data = constellation(link.modulation).points[labels] * link.amplitudes[:senders, None]
    chips = np.zeros((link.subcarriers, symbols * link.period), np.complex128)
    for stream, code in zip(data, link.signatures.take(places), strict=True):
        chips += spread(stream, code, link.period)[:, earlier * link.period :][:, : chips.shape[1]]
    signal = link.waveform.samples(chips, link.oversampling)
    return signal / np.sqrt(np.mean(np.abs(signal) ** 2)), link.signatures.indices[places]


def papr_db(signal: Complex) -> Real:
    """The peak power of each chip of ``[chip, sample]`` over the mean power; silence is left out.

    >>> papr_db(np.array([[2, 0], [0, 0], [1, 1]])).round(2)
    array([ 4.26, -1.76])
    """
    power = np.abs(signal) ** 2
    power = power[power.max(axis=1) > 1e-20 * power.max()]
    return np.asarray(10 * np.log10(power.max(axis=1) / power.mean()))
