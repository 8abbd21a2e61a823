"""The peak-to-average power ratio (PAPR) of each code's own signal."""

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.model import Link
from simulator.link.samples import samples_per_chip, side_by_side, signal_samples
from simulator.phy.modem import constellation, random_labels
from simulator.phy.spreading import spread_stream

MOST_CODES = 256  # A larger pool is sampled.
MOST_SAMPLES = 2**24  # And so is one whose signals have more samples than this in all.
STREAM_SYMBOLS = 32  # So many are sent where a symbol's signal reaches into its neighbours'.
GRID_CHIPS = 256  # And at least so many chips where streams add up, whose peaks their data set.


def code_papr_db(link: Link) -> Real:
    """The peak over the mean power of each code's whole signal, in dB.

    The signal is that of one user on the link's waveform and layout, before any amplifier, with
    symbols of one magnitude. As in ``mccdma signal``, it has ``link.oversampling`` samples for
    each bandwidth, and the mean leaves out guards and gaps but not a code's own silent chips.
    On a grid it is the sum of all the user's streams, and the peak is that of a fixed run of data.

    Returns:
        ``[code]``, in the order of the link's pool. Of a huge pool it is a fixed sample, which
        begins with the first code.

    >>> from simulator.experiment.plan import load
    >>> slots = {"family": "tdma", "subcarriers": 4, "length": 8}
    >>> code_papr_db(load({"users": 2, "codes": [slots]}).points[0].job.link).round(2).tolist()
    [15.05, 15.05]
    """
    pool = link.signatures
    return np.array(
        [signal_papr_db(link, pool.take(index)[0]) for index in _indices(link)[:, None]]
    )


def signal_papr_db(link: Link, code: Complex) -> float:
    """The PAPR that any laid-out code ``[subcarrier, chip]`` would have on the link."""
    power = np.abs(code_signal(link, code)) ** 2
    return float(10 * np.log10(power.max() / power.mean()))


def code_signal(link: Link, code: Complex) -> Complex:
    """``[active chip, sample]``: the signal of `stream_symbols`, spread by a laid-out code."""
    symbols = stream_symbols(link)
    earlier = (link.length - 1) // link.period
    count = symbols.shape[1]
    chips = side_by_side(link, spread_stream(symbols, code, link.period))
    chips = np.pad(chips, ((0, 0), (0, max(link.period - link.length, 0))))
    chips = chips[:, earlier * link.period : count * link.period]
    samples = signal_samples(link, chips)
    active = link.signatures.active_chips(link.period)
    return samples[np.tile(active, count - earlier)]


def stream_symbols(link: Link) -> Complex:
    """``[stream, symbol]``: one symbol, or a fixed run of random ones where several add up.

    That is where pulses or symbols overlap, or a grid has several streams. The run begins with the
    earlier symbols that overlap its first.
    """
    earlier = (link.length - 1) // link.period
    if not earlier and link.waveform.tones is not None and link.streams == 1:
        return np.ones((1, 1), np.complex128)
    count = STREAM_SYMBOLS if link.streams == 1 else -(-GRID_CHIPS // link.period)
    rng = np.random.default_rng(0)
    labels = random_labels(rng, (link.streams, earlier + count), link.bits_per_symbol)
    points = constellation(link.modulation).points[labels]
    return np.asarray(points / np.abs(points), np.complex128)


def _indices(link: Link) -> Integers:
    """The indices in the pool of the codes that are measured."""
    pool = link.signatures
    samples = stream_symbols(link).shape[1] * link.period * samples_per_chip(link)
    room = min(max(MOST_SAMPLES // samples, 1), MOST_CODES)
    if not pool.random or pool.size <= room:
        return np.arange(pool.size)
    others = 1 + np.random.default_rng(0).choice(pool.size - 1, room - 1, replace=False)
    return np.append(0, others)
