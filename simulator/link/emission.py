"""The signal as it leaves a transmitter, its peak-to-average power ratio and its error vector."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.link.model import Link
from simulator.link.samples import side_by_side, signal_subcarriers
from simulator.link.transmitter.grid import mean_input_power
from simulator.link.transmitter.output import Transmitter
from simulator.phy.amplifier import amplify_chips, in_band
from simulator.phy.modem import constellation, random_labels
from simulator.phy.spreading import spread_stream

DOWNLINK_DRAWS = 64  # Of the users' codes, where those are assigned at random.
OVERLAP_RUN = 16  # Where symbols overlap, codes are kept for so many times that overlap.


@dataclass(frozen=True, eq=False)
class Emission:
    """Equally long stretches of a transmitter's signal, each with its own codes, end to end.

    Attributes:
        chips: ``[tone, chip]``, after the amplifier, as ``signal_samples`` takes them.
        codes: ``[stretch, user]``, the index in their set of the codes that were sent.
        active: ``[chip]``, false in the guards and gaps of the layout.
        evm: The error vector magnitude, as ``error_vector_magnitude`` defines it.
    """

    chips: Complex
    codes: Integers
    active: Flags
    evm: float


def emit(link: Link, symbols: int, rng: np.random.Generator) -> Emission:
    """So many symbols of one transmitter's endless signal, with random data and one draw of codes.

    The transmitter is user 0 in the uplink, and the base station with all users in the downlink.
    """
    places = link.signatures.assign(rng, 1, link.users)
    places = places[:, link.order] if link.channel.downlink else places[:, :1]
    return _send(link, places, _random_data(link, places, symbols, rng))


def emit_all_codes(link: Link, symbols: int, most: int, rng: np.random.Generator) -> Emission:
    """A signal in which every code that a user can get is sent equally often.

    In the uplink each code has a stretch to itself. In the downlink each stretch has the sum of
    all users, with a new draw of their codes if those are random.

    Args:
        symbols: How many are shared among the stretches. More are sent if the codes need them.
        most: The symbols that there is room for. A pool that needs more is sampled.
    """
    overlap = (link.length - 1) // link.period
    adds_up = link.channel.downlink or overlap or link.streams > 1
    magnitudes = np.ones(1) if adds_up else _one_quadrant(link)
    shortest = max(OVERLAP_RUN * overlap, len(magnitudes))
    room = max(most // shortest, 1)
    if link.channel.downlink:
        places = _downlink_places(link, min(symbols // shortest, DOWNLINK_DRAWS), rng)[:room]
    else:
        size = link.signatures.size if link.signatures.random else link.users
        places = np.arange(size)[:, None]
        if size > room:  # A fixed sample, with the first code, which is a Walsh set's worst.
            others = np.random.default_rng(0).permutation(places[1:])
            places = np.vstack([places[:1], others[: room - 1]])
    each = max(-(-symbols // len(places)), shortest)
    if len(magnitudes) == 1:
        return _send(link, places, _random_data(link, places, each, rng))
    # A code may have few symbols, so it is given each magnitude of the constellation in turn.
    points = np.tile(magnitudes, (len(places), 1, 1, -(-each // len(magnitudes))))
    return _send(
        link, places, rng.permuted(points, axis=-1) * 1j ** rng.integers(4, size=points.shape)
    )


def error_vector_magnitude(sent: Complex, ideal: Complex) -> float:
    """The rms error of some values over their rms ideal value, once a gain is taken out.

    Both are ``[transmitter, value]``, or ``[value]``. Each transmitter has a gain of its own.

    >>> round(error_vector_magnitude(np.array([2.2, -1.8]), np.array([1, -1])), 9)
    0.1
    """
    energies = (np.abs(ideal) ** 2).sum(axis=-1, keepdims=True)
    products = (ideal.conj() * sent).sum(axis=-1, keepdims=True)
    fitted = ideal * (products / energies)
    return float(np.linalg.norm(sent - fitted) / np.linalg.norm(fitted))


def papr_db(signal: Complex) -> Real:
    """The peak power of each chip of ``[chip, sample]`` over the mean power of them all, in dB.

    >>> (papr_db(np.array([[2, 0], [1, 1], [0, 0]])).round(2) + 0.0).tolist()
    [6.02, 0.0, -inf]
    """
    power = np.abs(signal) ** 2
    ratios = power.max(axis=1) / power.mean()
    ratios[ratios < 1e-20] = 0  # What is left where the users cancel is rounding error.
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(ratios))


def _one_quadrant(link: Link) -> Complex:
    """The points of a QAM constellation that quarter turns make the rest from; 1 for PSK."""
    points = constellation(link.modulation).points
    if np.ptp(np.abs(points)) < 1e-9:
        return np.ones(1, np.complex128)
    return np.asarray(points[(points.real > 0) & (points.imag > 0)])


def _downlink_places(link: Link, draws: int, rng: np.random.Generator) -> Integers:
    """``[draw, user]``: at least so many draws, which deal out the whole pool again and again."""
    pool = link.signatures
    if not pool.random:
        return link.order[None]
    hands = -(-pool.size // link.users)
    deals = range(max(-(-draws // hands), 1))
    return np.vstack([np.resize(rng.permutation(pool.size), (hands, link.users)) for _ in deals])


def _random_data(link: Link, places: Integers, symbols: int, rng: np.random.Generator) -> Complex:
    """``[stretch, user, stream, symbol]``, from the earlier symbols that overlap the first on."""
    earlier = (link.length - 1) // link.period
    shape = (*places.shape, link.streams, earlier + symbols)
    labels = random_labels(rng, shape, link.bits_per_symbol)
    return np.asarray(constellation(link.modulation).points[labels])


def _send(link: Link, places: Integers, data: Complex) -> Emission:
    """Spread and amplify data as ``_random_data`` has them, with the codes ``[stretch, user]``."""
    earlier = (link.length - 1) // link.period
    symbols = data.shape[-1] - earlier
    kept = slice(earlier * link.period, (earlier + symbols) * link.period)

    def chips_from(sender: Transmitter) -> Complex:
        if link.grid:
            each = zip(places, data, strict=True)
            return np.stack([_on_grid(link, sender, *stretch, kept) for stretch in each])
        chips = np.zeros((len(places), sender.tones(), symbols * link.period), np.complex128)
        for stretch, own_places, own_data in zip(chips, places, data, strict=True):
            for user, stream in sender.streams(own_places, own_data[:, 0], sender.tones()):
                stretch += link.amplitudes[user] * stream[:, kept]
        return chips

    sent = chips_from(link.transmitter)
    evm = 0.0
    if link.amplifier:
        ideal = chips_from(replace(link.transmitter, amplifier=None))
        shape = (1 if link.channel.downlink else len(places), -1)
        rows = np.ones((link.streams, link.subcarriers, 1), np.complex128)
        used = side_by_side(link, rows)[:, 0] != 0
        received = in_band(sent, signal_subcarriers(link))[:, used]
        evm = error_vector_magnitude(received.reshape(shape), ideal[:, used].reshape(shape))
    active = np.tile(link.signatures.active_chips(link.period), len(places) * symbols)
    return Emission(np.concatenate(sent, axis=1), link.signatures.indices[places], active, evm)


def _on_grid(
    link: Link, sender: Transmitter, places: Integers, data: Complex, kept: slice
) -> Complex:
    """``[tone, chip]``: one transmitter's streams, with all that its amplifier adds around them.

    Args:
        places, data: ``[user]`` and ``[user, stream, symbol]``, of the users that it sends for.
        kept: The chips that are wanted.
    """
    levels = link.amplitudes[: len(places)]
    codes = link.signatures.take(places) * levels[:, None, None]
    each = (spread_stream(own, code, link.period) for own, code in zip(data, codes, strict=True))
    chips = side_by_side(link, sum(each, next(each)))[:, kept]
    if sender.amplifier is None:
        return chips
    power = mean_input_power(link.signatures, link.period, link.streams, levels)
    return amplify_chips(sender.amplifier, chips, power, len(chips) * link.oversampling)
