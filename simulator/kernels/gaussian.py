"""Complex Gaussian random numbers, for noise and for fading."""

import math

import numpy as np

from simulator.arrays import Complex
from simulator.kernels.jit import njit


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Circular Gaussian values of unit variance."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]


def white_noise(rng: np.random.Generator, shape: tuple[int, ...], variance: float) -> Complex:
    """Circular Gaussian values from a compiled loop, which is quicker for millions of them.

    >>> noise = white_noise(np.random.default_rng(0), (100, 1000), 3.0)
    >>> round(float(noise.var()), 1)
    3.0
    """
    return _white(rng, math.prod(shape), math.sqrt(variance / 2)).reshape(shape)


@njit
def _white(rng: np.random.Generator, count: int, deviation: float) -> Complex:
    """Draw ``count`` complex Gaussian values from ``rng``, with this ``deviation`` on each axis."""
    white = np.empty(count, np.complex128)
    for i in range(count):
        white[i] = complex(deviation * rng.standard_normal(), deviation * rng.standard_normal())
    return white
