"""Which bits a polar code freezes, by the Gaussian approximation to density evolution.

Each bit channel's LLR is taken to be Gaussian, with a mean m and the variance 2 m. With
phi(m) = 1 - E tanh(L / 2), a step of polarisation gives one channel of mean 2 m and one with
1 - phi = (1 - phi(m))^2. Means are held as log m, and phi as log(-log phi), so that neither the
best channels of a long code nor the worst lose their order.
"""

from functools import cache

import numpy as np

from simulator.arrays import Flags, Real

_SHORT_LENGTH = 256
_SHORT_ESN0_DB = 1.0
_DESIGN_FER = 1e-4


def frozen_bits(length: int, information_bits: int, design_ebn0_db: float) -> Flags:
    """The least reliable inputs of the transform, for BPSK in white noise.

    Args:
        length: The bits in a codeword, a power of two.
        information_bits: How many inputs are left free, from 1 to ``length``.
        design_ebn0_db: The Eb/N0, for each information bit, at which the inputs are ranked.

    Returns:
        ``[input]``, in natural order without bit reversal: whether the input is frozen.

    >>> np.flatnonzero(~frozen_bits(8, 4, 2.0)).tolist()
    [3, 5, 6, 7]
    """
    order = np.argsort(log_means(length, information_bits, design_ebn0_db), kind="stable")
    frozen = np.ones(length, np.bool_)
    frozen[order[length - information_bits :]] = False
    return frozen


def suited_ebn0_db(length: int, information_bits: int) -> float:
    """The Eb/N0 to design for, in dB: where the code's own waterfall reaches a FER of 1e-4.

    That is judged by the sum of the free inputs' error rates under successive cancellation, in
    steps of 0.1 dB. At rate one half, up to 256 bits are designed for an Es/N0 of 1 dB.

    >>> round(suited_ebn0_db(256, 128), 2)
    4.01
    """
    if 2 * information_bits == length <= _SHORT_LENGTH:
        return _SHORT_ESN0_DB + float(10 * np.log10(length / information_bits))
    from scipy.special import log_ndtr, logsumexp

    # Tenths of a dB.
    low = -20
    high = 200
    while high - low > 1:
        middle = (low + high) // 2
        best = np.sort(log_means(length, information_bits, middle / 10))[-information_bits:]
        enough = logsumexp(log_ndtr(-np.sqrt(np.exp(best) / 2))) <= np.log(_DESIGN_FER)
        low, high = (low, middle) if enough else (middle, high)
    return high / 10


def log_means(length: int, information_bits: int, ebn0_db: float) -> Real:
    """The natural logarithm of each input's mean LLR, ``[input]``, at an Eb/N0 in dB."""
    grid, table = _phi_table()
    means = np.array([np.log(4 * information_bits / length) + ebn0_db * np.log(10) / 10])
    while len(means) < length:
        worse = _look_up(_check_node(_look_up(means, grid, table)), table, grid)
        means = np.stack([worse, means + np.log(2)], axis=1).ravel()
    return means


def _check_node(levels: Real) -> Real:
    """From log(-log phi) to the same for phi (2 - phi), in the form that is exact at each end."""
    depth = np.exp(levels)
    good = np.maximum(depth, 1)
    poor = depth.clip(1e-20, 1)
    return np.select(
        [depth > 1, depth > 1e-20],
        [np.log(good - np.log(2 - np.exp(-good))), np.log(-np.log1p(-(np.expm1(-poor) ** 2)))],
        2 * levels,
    )


def _look_up(values: Real, known: Real, wanted: Real) -> Real:
    """Beyond either end of the table -log phi is proportional to m, so the slope is 1."""
    return np.asarray(np.interp(values, known, wanted) + values - values.clip(known[0], known[-1]))


@cache
def _phi_table() -> tuple[Real, Real]:
    """log m and log(-log phi), from phi(m) = exp(-m / 4) E sech(U / 2) for U ~ N(0, 2 m)."""
    grid = np.linspace(-14, 18, 3201)
    mean = np.exp(grid)
    deviation = np.sqrt(2 * mean)[:, None]
    step = np.minimum(deviation / 4, 0.5)
    u = step * np.arange(-160, 161)
    weights = step * np.exp(-((u / deviation) ** 2) / 2) / (deviation * np.sqrt(2 * np.pi))
    return grid, np.log(mean / 4 - np.log((weights / np.cosh(u / 2)).sum(axis=1)))
