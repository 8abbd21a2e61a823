"""Between phases, the integers modulo q, and chips, the q-th roots of unity."""

import numpy as np

from simulator.arrays import Complex, Integers


def roots_of_unity(q: int) -> Complex:
    """exp(2 pi j n / q) for n from 0 to q - 1, exact at the multiples of 90 degrees.

    >>> roots_of_unity(4).tolist() == [1, 1j, -1, -1j]
    True
    """
    quarters, rest = np.divmod(4 * np.arange(q), q)
    rotated = np.array([1, 1j, -1, -1j])[quarters] * np.exp(0.5j * np.pi * rest / q)
    roots: Complex = rotated + 0j  # Adding zero clears negative zeros, which would flip an angle.
    return roots


def chips_of(phases: Integers, q: int) -> Complex:
    """exp(2 pi j phase / q), for phases from 0 to q - 1."""
    chips: Complex = roots_of_unity(q)[phases]
    return chips


def phases_of(chips: Complex, q: int) -> Integers:
    """The index, 0 to q - 1, of the q-th root of unity nearest to each chip."""
    phases: Integers = np.rint(np.angle(chips) * (q / (2 * np.pi))).astype(np.int64) % q
    return phases
