"""The phase that a delay gives each subcarrier of one OFDM signal."""

import math

import numpy as np

from simulator.arrays import Complex, Real
from simulator.kernels.jit import njit
from simulator.kernels.sums import phasor


@njit
def rotate(gains: Complex, offsets: Real, paths: Real, bands: int, out: Complex) -> None:
    """Fill ``out`` with the gains on each subcarrier, with the rotation that the delay gives it.

    Args:
        gains: ``[frame, user, antenna, path, subcarrier or 1]``.
        offsets, paths: ``[frame, user]`` and ``[path]``, whose sum is the delay in chips.
        out: ``[frame, user, antenna, path, width]``, with zeros after the ``bands`` subcarriers.
    """
    frames, users, antennas, count, given = gains.shape
    by_path = np.empty(count, np.complex128)
    for p in range(count):
        by_path[p] = _turn(paths[p])
    for frame in range(frames):
        for k in range(users):
            by_user = _turn(offsets[frame, k])
            for antenna in range(antennas):
                for p in range(count):
                    step = by_user * by_path[p]
                    rotation = 1 + 0j
                    for m in range(bands):
                        gain = gains[frame, k, antenna, p, min(m, given - 1)]
                        out[frame, k, antenna, p, m] = gain * rotation
                        rotation *= step
                    for m in range(bands, out.shape[4]):
                        out[frame, k, antenna, p, m] = 0


@njit
def _turn(delay: float) -> complex:
    """exp(-j 2 pi delay), for a delay in chips: the rotation of subcarrier 1."""
    return phasor(math.floor(delay + 0.5) - delay)
