"""How a linear output depends on the symbols sent, with the zeros left out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit
from simulator.kernels.packs import PACK, broadcast, load, store, times_j


class Taps(NamedTuple):
    """Output (frame, j) at symbol n is ``own`` times user j's symbol n, plus the sum of its taps.

    A tap is ``values[i]`` times symbol n + ``lags[i]`` of user ``users[i]``. Compiled loops take
    the whole tuple.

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
        centres = np.full(len(dense), centre, np.int64)
        return _gather(np.require(dense, np.complex128, ["C", "W"]), centres)

    @property
    def owners(self) -> Integers:
        """``[tap]``: the output that each belongs to, as ``frame * outputs + output``."""
        return np.repeat(np.arange(self.own.size), np.diff(self.starts))

    def dense(self, reach: int) -> Complex:
        """``[frame, user, user, lag + reach]``, for taps with an output for every user."""
        frames, users = self.own.shape
        dense = np.zeros((frames, users, users, 2 * reach + 1), np.complex128)
        _scatter(self, dense)
        return dense

    def powers(self, noise_gain: Real) -> Real:
        """The power of the wanted symbol, the other users and the user's own other symbols.

        Args:
            noise_gain: ``[frame, output]``, the noise variance over N0. Each output is scaled
                to unit noise gain, so that no frame weighs more for its filter's scale.

        Returns:
            ``[3, output]``, summed over the frames.
        """
        return _powers(self, noise_gain)


@njit
def _gather(dense: Complex, centres: Integers) -> Taps:
    """Collect the taps of ``dense[frame, output, user, symbol]`` around ``centres[frame]``."""
    frames, outputs, senders, symbols = dense.shape
    own = np.empty((frames, outputs), np.complex128)
    starts = np.zeros(frames * outputs + 1, np.int64)
    room = np.count_nonzero(dense)
    users = np.empty(room, np.int32)
    lags = np.empty(room, np.int32)
    values = np.empty(room, np.complex128)
    count = 0
    for frame in range(frames):
        for j in range(outputs):
            own[frame, j] = dense[frame, j, j, centres[frame]]
            for k in range(senders):
                for n in range(symbols):
                    value = dense[frame, j, k, n]
                    if value != 0 and (k != j or n != centres[frame]):
                        users[count] = k
                        lags[count] = n - centres[frame]
                        values[count] = value
                        count += 1
            starts[frame * outputs + j + 1] = count
    return Taps(own, starts, users[:count], lags[:count], values[:count])


@njit
def _scatter(taps: Taps, dense: Complex) -> None:
    """Write the taps into ``dense[frame, output, user, lag + reach]``."""
    own, starts, users, lags, values = taps
    frames, outputs = own.shape
    reach = dense.shape[3] // 2
    for frame in range(frames):
        for j in range(outputs):
            for tap in range(starts[frame * outputs + j], starts[frame * outputs + j + 1]):
                dense[frame, j, users[tap], lags[tap] + reach] = values[tap]
            dense[frame, j, j, reach] = own[frame, j]


@njit
def _powers(taps: Taps, noise_gain: Real) -> Real:
    """Return ``Taps.powers`` of the ``taps``, for a ``noise_gain`` of ``[frame, output]``."""
    own, starts, users, _, values = taps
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


def own_taps(coupling: Complex) -> Complex:
    """``[frame, user, symbol or 1]``: each output's tap on its own symbol, as a view.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag]``, lags from -reach to reach.

    >>> own_taps(np.arange(12).reshape(1, 1, 2, 2, 3)).ravel()
    array([ 1, 10])
    """
    return np.asarray(np.einsum("fnjj->fjn", coupling[..., coupling.shape[-1] // 2]))


def convolve(coupling: Complex, symbols: Complex) -> Complex:
    """The outputs that a stream of symbols gives, with silence before and after it.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag]``, lags from -reach to reach.
        symbols: ``[frame, user, symbol]``.

    Returns:
        ``[frame, output, symbol]``.
    """
    outputs = np.empty((len(coupling), coupling.shape[2], symbols.shape[2]), np.complex128)
    coupling, symbols = (np.ascontiguousarray(x, np.complex128) for x in (coupling, symbols))
    _convolve(coupling, symbols, outputs)
    return outputs


@njit
def _convolve(coupling: Complex, symbols: Complex, outputs: Complex) -> None:
    """The loop of ``convolve``.

    Args:
        coupling: ``[frame, symbol or 1, output, user, lag + reach]``.
        symbols: ``[frame, user, symbol]``.
        outputs: ``[frame, output, symbol]``, which is filled.
    """
    frames, rows, _, users, lags = coupling.shape
    count = symbols.shape[2]
    padded = np.zeros((users, count + lags + PACK), np.complex128)
    received = np.zeros(count + PACK, np.complex128)
    values = np.zeros(users * lags, np.complex128)
    starts = np.zeros(users * lags, np.int64)
    for frame in range(frames):
        for k in range(users):
            for n in range(count):
                padded[k, lags // 2 + n] = symbols[frame, k, n]
        for j in range(outputs.shape[1]):
            if rows > 1:
                for n in range(count):
                    value = 0j
                    for k in range(users):
                        for lag in range(lags):
                            value += coupling[frame, n, j, k, lag] * padded[k, n + lag]
                    outputs[frame, j, n] = value
                continue
            live = 0
            for k in range(users):
                for lag in range(lags):
                    values[live] = coupling[frame, 0, j, k, lag]
                    starts[live] = k * padded.shape[1] + lag
                    live += values[live] != 0
            for n in range(0, count, PACK):
                real = imag = broadcast(0.0)
                for tap in range(live):
                    sent = load(padded, starts[tap] + n)
                    real = real + broadcast(values[tap].real) * sent
                    imag = imag + broadcast(values[tap].imag) * sent
                store(received, n, real + times_j(imag))
            for n in range(count):
                outputs[frame, j, n] = received[n]
