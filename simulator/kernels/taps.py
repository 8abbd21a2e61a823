"""How a linear output depends on the symbols sent, with the zeros left out."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.convolution import (
    AHEAD,
    BLOCK,
    Streams,
    contiguous,
    copy_to_neighbours,
    list_taps,
    output_at,
    sum_taps,
)
from simulator.kernels.jit import njit_no_alloc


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
        dense = contiguous(dense)
        own = np.empty(dense.shape[:2], np.complex128)
        starts = np.zeros(own.size + 1, np.int64)
        users = np.empty(dense.size, np.int32)
        lags = np.empty(dense.size, np.int32)
        values = np.empty(dense.size, np.complex128)
        count = _gather(dense, centres, cls(own, starts, users, lags, values))
        return cls(own, starts, users[:count], lags[:count], values[:count])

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
        powers = np.zeros((3, self.own.shape[1]))
        _add_powers(self, np.array(noise_gain, np.float64, order="C"), powers)
        return powers


@njit_no_alloc
def _gather(dense: Complex, centres: Integers, taps: Taps) -> int:
    """Collect the ``taps`` of ``dense[frame, output, user, symbol]`` around ``centres[frame]``.

    Returns:
        How many there are.
    """
    frames, outputs, senders, symbols = dense.shape
    own, starts, users, lags, values = taps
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
    return count


@njit_no_alloc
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


@njit_no_alloc
def _add_powers(taps: Taps, noise_gain: Real, powers: Real) -> None:
    """Add ``Taps.powers`` of the ``taps``, for this ``noise_gain``, to ``powers``."""
    own, starts, users, _, values = taps
    frames, outputs = own.shape
    for frame in range(frames):
        for j in range(outputs):
            others = itself = 0.0
            for tap in range(starts[frame * outputs + j], starts[frame * outputs + j + 1]):
                value = values[tap]
                power = value.real * value.real + value.imag * value.imag
                if users[tap] == j:
                    itself += power
                else:
                    others += power
            scale = 1 / noise_gain[frame, j] if noise_gain[frame, j] > 0 else 0.0
            value = own[frame, j]
            powers[0, j] += (value.real * value.real + value.imag * value.imag) * scale
            powers[1, j] += others * scale
            powers[2, j] += itself * scale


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
    count = symbols.shape[2]
    coupling = contiguous(coupling)
    symbols = contiguous(symbols)
    outputs = np.empty((len(coupling), coupling.shape[2], count), np.complex128)
    streams = Streams.silent(coupling, count)
    if coupling.shape[1] > 1:
        _convolve_time_varying(coupling.ravel(), symbols, streams, outputs)
    else:
        _convolve_static(coupling, symbols, streams, np.empty(count + BLOCK, complex), outputs)
    return outputs


@njit_no_alloc
def _convolve_static(
    coupling: Complex, symbols: Complex, streams: Streams, sums: Complex, outputs: Complex
) -> None:
    """The loop of ``convolve`` for a ``coupling`` that all the ``symbols`` share.

    Args:
        streams: Room for one frame.
        sums: Room for one output, ``[symbol + BLOCK]``.
        outputs: ``[frame, output, symbol]``, which is filled.
    """
    frames, _, _, users, lags = coupling.shape
    count = symbols.shape[2]
    padded, _, values, starts = streams
    for frame in range(frames):
        for k in range(users):
            for n in range(count):
                padded[k, np.uint64(lags // 2 + n)] = symbols[frame, k, n]
        for j in range(outputs.shape[1]):
            taps: Any = np.int64(0)  # A plain 0 would compile a variant of its own.
            for k in range(users):
                taps = list_taps(coupling, frame, j, k, streams, taps)
            sum_taps(values, starts, taps, padded, sums, count)
            for n in range(count):
                outputs[frame, j, n] = sums[n]


@njit_no_alloc
def _convolve_time_varying(
    taps: Complex, symbols: Complex, streams: Streams, outputs: Complex
) -> None:
    """The loop of ``convolve`` for a coupling for each of the ``symbols``.

    Args:
        taps: The coupling, as one axis.
        streams: Room for one frame.
        outputs: ``[frame, output, symbol]``, which is filled.
    """
    frames, users, count = symbols.shape
    padded, neighbours, _, _ = streams
    reach = neighbours.shape[1] // users // 2
    start = 0
    for frame in range(frames):
        for k in range(users):
            for n in range(count):
                padded[k, np.uint64(reach + n)] = symbols[frame, k, n]
            copy_to_neighbours(padded, k, neighbours)
        for n in range(count):
            for j in range(outputs.shape[1]):
                upcoming = start + AHEAD * neighbours.shape[1]
                outputs[frame, j, n] = output_at(taps, start, neighbours, n, upcoming)
                start += neighbours.shape[1]
