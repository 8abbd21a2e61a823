"""How a linear output depends on the symbols sent, with the zeros left out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers, Real
from simulator.link.jit import compiled


@dataclass(frozen=True, eq=False)
class Taps:
    """Output (frame, j) at symbol n is ``own`` times user j's symbol n, plus the sum of its taps.

    A tap is ``values[i]`` times symbol n + ``lags[i]`` of user ``users[i]``.

    Attributes:
        own: ``[frame, output]``.
        starts: ``[frame * outputs + output]``, where its taps begin, and one more for the end.
        users, lags, values: ``[tap]``.
    """

    own: Complex
    starts: Integers
    users: NDArray[np.int32]
    lags: NDArray[np.int32]
    values: Complex

    @classmethod
    def from_dense(cls, dense: Complex, centre: Integers | int) -> "Taps":
        """From ``[frame, output, user, symbol]``, where the wanted symbol is at ``centre``."""
        frames, outputs = dense.shape[:2]
        centres = np.broadcast_to(centre, frames)
        wanted = (
            np.arange(frames)[:, None],
            np.arange(outputs),
            np.arange(outputs),
            centres[:, None],
        )
        live = dense != 0
        live[wanted] = False
        frame, _, users, symbols = np.nonzero(live)
        starts = np.concatenate([[0], np.cumsum(live.sum(axis=(2, 3)))])
        lags = symbols - centres[frame]
        own = np.ascontiguousarray(dense[wanted])
        return cls(own, starts, users.astype(np.int32), lags.astype(np.int32), dense[live])

    def dense(self, reach: int) -> Complex:
        """``[frame, user, user, lag + reach]``, for taps with an output for every user."""
        frames, users = self.own.shape
        dense = np.zeros((frames * users, users, 2 * reach + 1), np.complex128)
        rows = np.repeat(np.arange(frames * users), np.diff(self.starts))
        dense[rows, self.users, self.lags + reach] = self.values
        dense = dense.reshape(frames, users, users, -1)
        dense[:, np.arange(users), np.arange(users), reach] = self.own
        return dense

    def powers(self, noise_gain: Real) -> Real:
        """The power of the wanted symbol, the other users and the user's own other symbols.

        Args:
            noise_gain: ``[frame, output]``, the noise variance over N0. Each output is scaled
                to unit noise gain, so that no frame weighs more for its filter's scale.

        Returns:
            ``[3, output]``, summed over the frames.
        """
        return _powers(self.own, self.starts, self.users, self.values, noise_gain)


@compiled
def _powers(
    own: Complex, starts: Integers, users: NDArray[np.int32], values: Complex, noise_gain: Real
) -> Real:
    frames, outputs = own.shape
    powers = np.zeros((3, outputs))
    for frame in range(frames):
        for j in range(outputs):
            others = itself = 0.0
            for tap in range(starts[frame * outputs + j], starts[frame * outputs + j + 1]):
                power = values[tap].real ** 2 + values[tap].imag ** 2
                if users[tap] == j:
                    itself += power
                else:
                    others += power
            scale = 1 / noise_gain[frame, j] if noise_gain[frame, j] > 0 else 0.0
            powers[0, j] += (own[frame, j].real ** 2 + own[frame, j].imag ** 2) * scale
            powers[1, j] += others * scale
            powers[2, j] += itself * scale
    return powers


def convolve(coupling: Complex, symbols: Complex) -> Complex:
    """The outputs that a stream of symbols gives, with silence before and after it.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag]``, lags from -reach to reach.
        symbols: ``[frame, user, symbol]``.

    Returns:
        ``[frame, output, symbol]``.
    """
    near = neighbours(symbols, coupling.shape[-1])
    frames, rows, outputs = coupling.shape[:3]
    if rows > 1:
        return np.asarray(np.einsum("fnjkl,fkln->fjn", coupling, near))
    return coupling.reshape(frames, outputs, -1) @ near.reshape(frames, -1, symbols.shape[-1])


def neighbours(symbols: Complex, lags: int) -> Complex:
    """``[frame, user, lag, symbol]``: each stream at each lag, as a view."""
    padded = np.pad(symbols, ((0, 0), (0, 0), (lags // 2, lags // 2)))
    return np.lib.stride_tricks.sliding_window_view(padded, symbols.shape[-1], axis=-1)


def split_interference(coupling: Complex) -> tuple[Complex, Complex]:
    """The coupling from other users, and that from a user's own other symbols."""
    same = np.eye(coupling.shape[2], dtype=np.bool_)[:, :, None]
    lagged = np.arange(coupling.shape[4]) != coupling.shape[4] // 2
    return coupling * ~same, coupling * (same & lagged)


def through(weights: Complex, coupling: Complex) -> Complex:
    """``[frame, estimate, user, symbol]``: the taps of weighted sums of the outputs."""
    frames, estimates, outputs, symbols = weights.shape
    lags = coupling.shape[-1]
    if coupling.shape[1] > 1:
        spread = np.einsum("fein,fnikl->flekn", weights, coupling)
        taps = np.zeros((*spread[:, 0].shape[:-1], symbols + lags - 1), np.complex128)
        for lag in range(lags):
            taps[..., lag : lag + symbols] += spread[:, lag]
        return taps[..., lags // 2 : lags // 2 + symbols]
    near = neighbours(weights.reshape(-1, outputs, symbols), lags)
    near = near.reshape(frames, estimates, outputs * lags, symbols)
    backwards = coupling[:, 0, :, :, ::-1].swapaxes(1, 2).reshape(frames, 1, -1, outputs * lags)
    return backwards @ near
