"""Moving gains, symbol by symbol, as a few tones at fixed frequencies.

Within one symbol, a tone at any frequency up to F is a weighted sum of R tones at the Chebyshev
nodes of -F to F, with Lagrange's weights. Counted from the middle of a symbol of L chips, the error
is at most 2 (k / 2)^R / R! of the tone's amplitude, for k = pi F L.
"""

import math

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.channel.realization import Draw
from simulator.link.jit import vectorised

TOLERANCE = 1e-5  # Of that error over a tone's amplitude.
RELATIVE_TOLERANCE = 2e-4  # And over k, which is what the motion itself does to a symbol.
MOST_NODES = 24


def node_frequencies(fastest: float, length: int) -> Real | None:
    """The nodes in cycles per chip, or ``None`` if the gains move too fast for so few.

    Args:
        fastest: F, in cycles per chip.
        length: L.

    >>> len(node_frequencies(5e-4, 32)), node_frequencies(0.5, 32)
    (3, None)
    """
    angle = math.pi * fastest * length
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
    rays, tones = draw.tones.shape[:-1], draw.tones.shape[-1]
    starts = np.broadcast_to(middles[:, :, None, :, None], rays).ravel()
    amplitudes = np.array(draw.tones, order="C").reshape(-1, tones)
    frequencies = np.array(draw.frequencies, order="C").reshape(-1, tones)
    gains = _sum_tones(amplitudes, frequencies, starts.copy(), nodes, period, symbols)
    return gains.reshape(*rays, len(nodes), symbols)


@vectorised
def _sum_tones(
    amplitudes: Complex, frequencies: Real, starts: Real, nodes: Real, period: int, symbols: int
) -> Complex:
    rays, tones = amplitudes.shape
    gains = np.empty((rays, len(nodes), symbols), np.complex128)
    real, imag, cos, sin = np.empty(tones), np.empty(tones), np.empty(tones), np.empty(tones)
    weights = np.empty((len(nodes), tones))
    for ray in range(rays):
        for tone in range(tones):
            angle = 2 * math.pi * frequencies[ray, tone]
            first = amplitudes[ray, tone] * complex(
                math.cos(angle * starts[ray]), math.sin(angle * starts[ray])
            )
            real[tone], imag[tone] = first.real, first.imag
            cos[tone], sin[tone] = math.cos(angle * period), math.sin(angle * period)
        weights[:] = 1
        for node in range(len(nodes)):
            for other in range(len(nodes)):
                scale = 1 / (nodes[node] - nodes[other]) if other != node else 0.0
                for tone in range(tones if other != node else 0):
                    weights[node, tone] *= (frequencies[ray, tone] - nodes[other]) * scale
        for symbol in range(symbols):
            for node in range(len(nodes)):
                x = y = 0.0
                for tone in range(tones):
                    x += weights[node, tone] * real[tone]
                    y += weights[node, tone] * imag[tone]
                gains[ray, node, symbol] = complex(x, y)
            for tone in range(tones):
                x, y = real[tone], imag[tone]
                real[tone], imag[tone] = (
                    x * cos[tone] - y * sin[tone],
                    x * sin[tone] + y * cos[tone],
                )
    return gains
