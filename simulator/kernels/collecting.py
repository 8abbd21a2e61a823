"""What the loops of each waveform share to hand over their taps, one frame after another."""

import math

import numpy as np

from simulator.arrays import Complex
from simulator.kernels.jit import njit_inline
from simulator.kernels.taps import Taps


def room_for_taps(frames: int, outputs: int, each: int) -> Taps:
    """No taps yet, and room for ``each`` of them at every output."""
    capacity = frames * outputs * each
    return Taps(
        np.zeros((frames, outputs), np.complex128),
        np.zeros(frames * outputs + 1, np.int64),
        np.empty(capacity, np.int32),
        np.empty(capacity, np.int32),
        np.empty(capacity, np.complex128),
    )


def trimmed(found: Taps) -> Taps:
    """The taps without the room that was not needed."""
    count = found.starts[-1]
    return found._replace(
        users=found.users[:count], lags=found.lags[:count], values=found.values[:count]
    )


@njit_inline
def append_frame(found: Taps, frame: int, taps: Complex, own_only: bool) -> None:
    """Append one frame's taps to those of the frames before it, leaving out the zeros.

    Args:
        found: The taps so far.
        frame: The index of this frame.
        taps: ``[output, user or 1, lag + reach]``.
        own_only: Whether ``taps`` holds only each output's own symbol.
    """
    own, starts, users, lags, values = found
    outputs = len(taps)
    reach = taps.shape[2] // 2
    count = starts[frame * outputs]
    for j in range(outputs):
        own[frame, j] = taps[j, 0 if own_only else j, reach]
        for k in range(0 if own_only else taps.shape[1]):
            for index in range(np.uint64(taps.shape[2])):
                value = taps[j, k, index]  # It is kept only if the count moves on.
                lag = np.int64(index) - reach
                at = np.uint64(count)
                users[at] = k
                lags[at] = lag
                values[at] = value
                count += ((value.real != 0) | (value.imag != 0)) & ((k != j) | (lag != 0))
        starts[frame * outputs + j + 1] = count


@njit_inline
def norm(gains: Complex, first: int, count: int) -> float:
    """The Euclidean norm of ``count`` of the ``gains``, from the flat index ``first`` on."""
    energy = 0.0
    for index in range(first, first + count):
        gain = gains.flat[index]
        energy += gain.real * gain.real + gain.imag * gain.imag
    return math.sqrt(energy)
