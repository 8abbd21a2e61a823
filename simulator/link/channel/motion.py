"""Moving gains, symbol by symbol, as a few tones at fixed frequencies.

Within one symbol, a tone at any frequency up to F is a weighted sum of R tones at the Chebyshev
nodes of -F to F, with Lagrange's weights. Counted from the middle of a symbol of L chips, the error
is at most 2 (k / 2)^R / R! of the tone's amplitude, for k = pi F L.
"""

import math
from functools import lru_cache

import numpy as np

from simulator.arrays import Complex, Real
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store, total
from simulator.kernels.sums import fill_phasors
from simulator.link.channel.realization import Draw

TOLERANCE = 1e-5  # Of that error over a tone's amplitude.
RELATIVE_TOLERANCE = 2e-4  # And over k, which is what the motion itself does to a symbol.
MOST_NODES = 24

SERIES_TOLERANCE = 1e-13  # Of the first term that the series in ``node_gains`` leaves out.
SERIES_ANGLE = 8.0  # One series serves the symbols within so many radians of its fastest tone.
SERIES_SYMBOLS = 512  # And no more than these.


def node_frequencies(fastest: float, length: int) -> Real | None:
    """The nodes in cycles per chip, or ``None`` if the gains move too fast for so few.

    Args:
        fastest: F, in cycles per chip.
        length: L.

    >>> len(node_frequencies(5e-4, 32)), node_frequencies(0.5, 32), node_frequencies(1e12, 32)
    (3, None, None)
    """
    angle = math.pi * fastest * length
    if angle > MOST_NODES:  # The bound is then above 1, and its powers could overflow.
        return None
    for count in range(2, MOST_NODES + 1):
        if 2 * (angle / 2) ** count / math.factorial(count) <= allowed_error(fastest, length):
            return chebyshev_nodes(fastest, count)
    return None


def allowed_error(fastest: float, length: int) -> float:
    """The error that the nodes may leave in a tone, over its amplitude."""
    return min(TOLERANCE, RELATIVE_TOLERANCE * math.pi * fastest * length)


def chebyshev_nodes(fastest: float, count: int) -> Real:
    """So many Chebyshev nodes between plus and minus a frequency."""
    return np.asarray(fastest * np.cos(np.pi * (np.arange(count) + 0.5) / count))


def node_weights(nodes: Real, frequencies: Real) -> Real:
    """``[frequency, node]``: Lagrange's weights, which share a tone among the nodes.

    >>> node_weights(np.array([-1.0, 1.0]), np.array([0.5]))
    array([[0.25, 0.75]])
    """
    same = np.eye(len(nodes), dtype=np.bool_)
    ratios = (frequencies[:, None, None] - nodes) / np.where(same, 1, nodes[:, None] - nodes)
    return np.asarray(np.where(same, 1, ratios).prod(axis=-1))


def node_gains(
    draw: Draw,
    nodes: Real,
    middles: Real,
    period: int,
    symbols: int,
    basis: Real | None = None,
    tolerance: float = SERIES_TOLERANCE,
) -> Complex:
    """The amplitude of each node's tone in the middle of each symbol. Their sum is the gain there.

    What a tone adds to them is a smooth function of its frequency, and so a short Chebyshev series.
    The tones are summed for each term of the series, and not for each symbol, and one product of
    matrices then gives all the symbols of a stretch.

    Args:
        middles: ``[frame, user, path]``, the middle of the first symbol, in chips.
        basis: ``[sequence, symbol]``, if the inner products with those are wanted instead.
        tolerance: The first term that the series leaves out, over a tone's amplitude.

    Returns:
        ``[frame, user, antenna, path, band, node, symbol or sequence]``.
    """
    assert draw.frequencies is not None
    rays = draw.tones.shape[:-1]
    tones = draw.tones.shape[-1]
    amplitudes = np.require(draw.tones, requirements=["C", "W"]).reshape(-1, tones)
    frequencies = np.require(draw.frequencies, requirements=["C", "W"]).reshape(-1, tones)
    starts = np.broadcast_to(middles[:, :, None, :, None], rays).reshape(-1, 1)
    if tones == 1 and basis is None:  # There is nothing to sum.
        phasors = np.empty((len(starts), 1, symbols), np.complex128)
        fill_phasors(
            phasors.ravel(), (frequencies * (starts + period * np.arange(symbols))).ravel()
        )
        shares = amplitudes * node_weights(nodes, frequencies[:, 0])
        return np.asarray(shares[:, :, None] * phasors).reshape(*rays, len(nodes), symbols)

    fastest = max(frequencies.max(), -frequencies.min(), np.abs(nodes).max(), 1e-100)
    fastest = 2 ** (math.ceil(16 * math.log2(fastest)) / 16)  # Batches then share their series.
    longest = min(SERIES_SYMBOLS, 1 + int(SERIES_ANGLE / (math.pi * fastest * period)))
    stretches = math.ceil(symbols / longest)
    length = math.ceil(symbols / stretches)
    series = _series(fastest, tuple(nodes.tolist()), period, length, tolerance)

    centres = period * (length * np.arange(stretches) + (length - 1) / 2)
    moments = np.empty((len(starts), stretches, len(series)), np.complex128)
    scratch = np.zeros((3, tones + -tones % PACK), np.complex128)
    _sum_tones(
        moments, amplitudes, frequencies, starts + centres, fastest, np.empty(tones), *scratch
    )
    if basis is not None:
        pieces = np.zeros((stretches * length, len(basis)))
        pieces[:symbols] = basis.T
        series = series.reshape(-1, length) @ pieces.reshape(stretches, length, -1)
        factors = moments.reshape(len(starts), -1) @ series.reshape(-1, len(nodes) * len(basis))
        return np.asarray(factors.reshape(*rays, len(nodes), -1))
    gains = moments.reshape(-1, len(series)) @ series
    by_node = gains.reshape(-1, stretches, len(nodes), length).swapaxes(1, 2)
    return np.ascontiguousarray(by_node.reshape(*rays, len(nodes), -1)[..., :symbols])


@lru_cache(maxsize=16)
def _series(
    fastest: float, nodes: tuple[float, ...], period: int, symbols: int, tolerance: float
) -> Complex:
    """``[order, node and symbol]``: the Chebyshev series in f / F of what a tone at f adds.

    The tone has the value 1 at the centre of the symbols.
    """
    angle = math.pi * fastest * period * (symbols - 1)
    orders = 1
    while 2 * (angle / 2) ** orders / math.factorial(orders) > tolerance:
        orders += 1
    orders += len(nodes) - 1
    frequencies = chebyshev_nodes(fastest, orders)
    times = period * (np.arange(symbols) - (symbols - 1) / 2)
    tones = np.exp(2j * np.pi * np.outer(frequencies, times))
    values = node_weights(np.array(nodes), frequencies)[:, :, None] * tones[:, None]
    polynomials = np.polynomial.chebyshev.chebvander(frequencies / fastest, orders - 1)
    return np.asarray(np.linalg.solve(polynomials, values.reshape(orders, -1)), np.complex128)


@njit_no_alloc
def _sum_tones(
    moments: Complex,
    amplitudes: Complex,
    frequencies: Real,
    times: Real,
    fastest: float,
    cycles: Real,
    terms: Complex,
    earlier: Complex,
    doubled: Complex,
) -> None:
    """Sum each ray's tones at some times, weighted by the Chebyshev polynomials of f / F.

    Args:
        moments: ``[ray, time, order]``, which is filled.
        amplitudes: ``[ray, tone]``, each tone's value at time 0.
        frequencies: ``[ray, tone]``, f in cycles per chip.
        times: ``[ray, time]``, in chips.
        fastest: F.
        cycles: ``[tone]``, room for the phases.
        terms: ``[tone in whole packs]``, zeros: room for the terms of one order.
        earlier: Likewise, for those of the order before.
        doubled: Likewise, for 2 f / F in both the real and the imaginary part.
    """
    rays, count, orders = moments.shape
    tones = len(cycles)
    scale = 1 / fastest
    for ray in range(rays):
        for time in range(count):
            for tone in range(tones):
                cycles[tone] = frequencies[ray, tone] * times[ray, time]
            fill_phasors(terms, cycles)
            for tone in range(tones):
                x = frequencies[ray, tone] * scale
                value = terms[tone] * amplitudes[ray, tone]
                terms[tone] = value
                earlier[tone] = complex(x * value.real, x * value.imag)
                doubled[tone] = complex(2 * x, 2 * x)
            for order in range(orders):
                sums = broadcast(0.0)
                for at in range(0, tones, PACK):
                    pack = load(terms, at)
                    sums = sums + pack
                    store(terms, at, load(doubled, at) * pack - load(earlier, at))
                    store(earlier, at, pack)
                moments[ray, time, order] = total(sums)
