"""Moving gains, symbol by symbol, as a few tones at fixed frequencies.

Within one symbol, a tone at any frequency up to F is a weighted sum of R tones at the Chebyshev
nodes of -F to F, with Lagrange's weights. Counted from the middle of a symbol of L chips, the error
is at most 2 (k / 2)^R / R! of the tone's amplitude, for k = pi F L.
"""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.packs import PACK, aligned_empty, broadcast, load, product, store
from simulator.kernels.sums import BLOCK, fill_phasors, sum_rows
from simulator.link.channel.realization import Draw

TOLERANCE = 1e-5  # Of that error over a tone's amplitude.
RELATIVE_TOLERANCE = 2e-4  # And over k, which is what the motion itself does to a symbol.
MOST_NODES = 24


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
        if 2 * (angle / 2) ** count / math.factorial(count) <= min(
            TOLERANCE, RELATIVE_TOLERANCE * angle
        ):
            return np.asarray(fastest * np.cos(np.pi * (np.arange(count) + 0.5) / count))
    return None


def node_gains(draw: Draw, nodes: Real, middles: Real, period: int, symbols: int) -> Complex:
    """The amplitude of each node's tone in the middle of each symbol.

    Their sum is the gain there, exactly.

    Args:
        middles: ``[frame, user, path]``, the middle of the first symbol, in chips.

    Returns:
        ``[frame, user, antenna, path, band, node, symbol]``.
    """
    assert draw.frequencies is not None
    rays = draw.tones.shape[:-1]
    tones = draw.tones.shape[-1]
    starts = np.broadcast_to(middles[:, :, None, :, None], rays).flatten()
    amplitudes = np.require(draw.tones, requirements=["C", "W"]).reshape(-1, tones)
    frequencies = np.array(draw.frequencies, order="C").reshape(-1, tones)
    gaps = 1 / (nodes[:, None] - nodes + np.eye(len(nodes)))
    gains = np.empty(len(starts) * len(nodes) * symbols, np.complex128)
    scratch = (
        np.empty(2 * tones),
        np.empty(2 * tones, np.complex128),
        np.empty((len(nodes), tones), np.complex128),
        aligned_empty(tones, BLOCK + PACK),
        np.arange(tones) * (BLOCK + PACK),
        aligned_empty(BLOCK),
    )
    _sum_tones(gains, symbols, amplitudes, frequencies, starts, period, nodes, gaps, scratch)
    return gains.reshape(*rays, len(nodes), symbols)


@njit_no_alloc
def _sum_tones(
    flat: Complex,
    symbols: int,
    amplitudes: Complex,
    frequencies: Real,
    starts: Real,
    period: int,
    nodes: Real,
    gaps: Real,
    scratch: tuple[Real, Complex, Complex, Complex, Integers, Complex],
) -> None:
    """Share each tone among the nodes and sum the tones, a block of symbols at a time.

    Args:
        flat: ``[ray, node, symbol]`` as one axis, which is filled.
        symbols: The number of symbols.
        amplitudes: ``[ray, tone]``, each tone's value at time 0.
        frequencies: ``[ray, tone]``, in cycles per chip.
        starts: ``[ray]``, the middle of the first symbol, in chips.
        period: The chips from one symbol to the next.
        nodes: ``[node]``, their frequencies in cycles per chip.
        gaps: ``[node, other node]``, one over their difference.
        scratch: Working arrays. A row of ``waves`` is a tone over one block and the next pack.
    """
    cycles, phasors, weights, waves, places, last = scratch
    rays, tones = amplitudes.shape
    for ray in range(rays):
        for tone in range(tones):
            cycles[tone] = frequencies[ray, tone] * starts[ray]
            cycles[tones + tone] = frequencies[ray, tone] * period
        fill_phasors(phasors, cycles)
        for tone in range(tones):
            value = phasors[tone] * amplitudes[ray, tone]
            step = phasors[tones + tone]
            for n in range(PACK):
                waves[tone, BLOCK + n] = value
                value = value * step
            phasors[tone] = (step * step) * (step * step)  # From one pack to the next.
        for node in range(len(nodes)):
            for tone in range(tones):
                weight = 1.0
                for other in range(len(nodes)):
                    factor = (frequencies[ray, tone] - nodes[other]) * gaps[node, other]
                    weight *= factor if other != node else 1.0
                weights[node, tone] = weight
        for first in range(0, symbols, BLOCK):
            for tone in range(tones):
                pack = load(waves, places[tone] + BLOCK)
                step = phasors[tone]
                for n in range(0, BLOCK, PACK):
                    store(waves, places[tone] + n, pack)
                    pack = product(broadcast(step), pack)
                store(waves, places[tone] + BLOCK, pack)
            for node in range(len(nodes)):
                at = (ray * len(nodes) + node) * symbols + first
                if first + BLOCK <= symbols:
                    sum_rows(flat, at, waves, 0, weights[node], places)
                    continue
                sum_rows(last, 0, waves, 0, weights[node], places)
                for n in range(symbols - first):
                    flat[at + n] = last[n]
