"""Complex Gaussian random numbers, for noise and for fading."""

import numpy as np

from simulator.arrays import Complex


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Circular Gaussian values of unit variance."""
    parts = rng.standard_normal((*shape, 2))
    parts *= np.sqrt(0.5)
    return parts.view(np.complex128)[..., 0]
