"""The loops that pass streams of symbols through a coupling, for ``convolve`` and the cancellers.

A coupling is ``[frame, symbol or 1, output, user, lag + reach]``. Each kind has its own layout of
one frame's symbols, in which a pack holds what is multiplied together:

- A static coupling reads ``padded``, ``[user, symbol + reach]``, with silence around the symbols.
  Each tap that is not zero scales a stretch of one row.
- A coupling for each symbol reads ``neighbours``, ``[symbol, user * lags + lag]``: the symbols that
  reach the outputs at that time. An output is the product of one such row with its taps.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from simulator.arrays import Complex, Integers
from simulator.kernels.jit import njit_helper, njit_inline
from simulator.kernels.packs import PACK, broadcast, imags, load, reals, store, times_j, total
from simulator.kernels.vectors import intrinsic

BLOCK = 3 * PACK  # The symbols that are summed side by side. More would not fit AVX2's registers.
AHEAD = 6  # The taps are fetched so many calls of ``output_at`` before they are needed.


def contiguous(values: Complex) -> Complex:
    """The values as the one type of array for which the loops are compiled."""
    values = np.ascontiguousarray(values, np.complex128)
    return values if values.flags.writeable else values.copy()


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for a value to be brought into the cache. Its flat index may lie outside the array."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> None:
        data = context.make_array(signature.args[0])(context, code, values[0]).data
        address = code.bitcast(code.gep(data, [values[1]]), cgutils.voidptr_t)
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = code.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        code.call(function, [address, word(0), word(3), word(1)])  # To read, to keep, as data.

    return types.void(array, types.intp), build


class Streams(NamedTuple):
    """Room for one frame's symbols, and for the taps of one output.

    Attributes:
        padded, neighbours: The two layouts. The second is empty for a static coupling.
        values: ``[tap]``.
        starts: ``[tap]``, the flat index in ``padded`` of what each multiplies at symbol 0.
    """

    padded: Complex
    neighbours: Complex
    values: Complex
    starts: Integers

    @classmethod
    def silent(cls, coupling: Complex, symbols: int) -> "Streams":
        """The room that a coupling needs for so many symbols, all of them zero."""
        _, rows, _, users, lags = coupling.shape
        return cls(
            np.zeros((users, symbols + lags + BLOCK), np.complex128),
            np.zeros((rows if rows > 1 else 0, users * lags), np.complex128),
            np.empty(users * lags, np.complex128),
            np.empty(users * lags, np.int64),
        )


@njit_helper
def copy_to_neighbours(padded: Complex, user: int, neighbours: Complex) -> None:
    """Bring one ``user``'s symbols in ``neighbours`` up to date with those in ``padded``."""
    lags = neighbours.shape[1] // len(padded)
    for lag in range(lags):
        column = np.uint64(user * lags + lag)
        for n in range(len(neighbours)):
            neighbours[n, column] = padded[np.uint64(user), np.uint64(n + lag)]


@njit_inline
def list_taps(coupling: Complex, frame: int, j: int, k: int, streams: Streams, count: int) -> int:
    """Add the taps from one user to the list in ``streams``, and return how many it then holds.

    Args:
        coupling: A static one.
        frame, j, k: The frame, the output and the user.
        count: How many taps are listed already.
    """
    for lag in range(coupling.shape[4]):
        value = coupling[frame, 0, j, k, lag]
        streams.values[np.uint64(count)] = value
        streams.starts[np.uint64(count)] = k * streams.padded.shape[1] + lag
        count += (value.real != 0) | (value.imag != 0)
    return count


@njit_helper
def sum_taps(
    values: Complex, starts: Integers, count: int, rows: Complex, sums: Complex, length: int
) -> None:
    """Work out ``sums[n]``, the sum over the taps of ``values[tap] * rows[starts[tap] + n]``.

    Args:
        values, starts: ``[tap]``, of which the first ``count`` are used.
        rows: Indexed flat.
        sums: Filled for the first ``length`` n. That is rounded up to whole blocks, for which
            ``rows`` and ``sums`` must have room.
    """
    for n in range(0, length, BLOCK):
        x0 = x1 = x2 = y0 = y1 = y2 = broadcast(0.0)
        for tap in range(count):
            at = starts[tap] + n
            real = broadcast(values[tap].real)
            imag = broadcast(values[tap].imag)
            sent = load(rows, at)
            x0 = x0 + real * sent
            y0 = y0 + imag * sent
            sent = load(rows, at + PACK)
            x1 = x1 + real * sent
            y1 = y1 + imag * sent
            sent = load(rows, at + 2 * PACK)
            x2 = x2 + real * sent
            y2 = y2 + imag * sent
        store(sums, n, x0 + times_j(y0))
        store(sums, n + PACK, x1 + times_j(y1))
        store(sums, n + 2 * PACK, x2 + times_j(y2))


@njit_inline
def output_at(taps: Complex, start: int, neighbours: Complex, n: int, upcoming: int) -> complex:
    """One output of a coupling for each symbol.

    Args:
        taps: The whole coupling, as one axis.
        start: Where the output's taps begin in it.
        neighbours: As in ``Streams``.
        n: The symbol.
        upcoming: Where the taps of a later call begin, which are fetched from memory meanwhile.
    """
    width = neighbours.shape[1]
    whole = width - width % PACK
    x = y = broadcast(0.0)
    for at in range(0, whole, PACK):
        prefetch(taps, upcoming + at)
        values = load(taps, start + at)
        sent = load(neighbours, n * width + at)
        x = x + reals(sent) * values
        y = y + imags(sent) * values
    output: complex = total(x + times_j(y))
    for at in range(whole, width):
        output += taps[start + at] * neighbours[n, at]
    return output


@njit_helper
def own_interference(
    coupling: Complex, frame: int, j: int, streams: Streams, sums: Complex, symbols: int
) -> None:
    """Work out what a user's own other symbols add to its output.

    Args:
        coupling: Of either kind.
        frame, j: The frame and the user.
        streams: Holds the symbols in ``padded``.
        sums: ``[symbol + BLOCK]``, filled for the first ``symbols``.
    """
    padded, _, values, starts = streams
    lags = coupling.shape[4]
    if coupling.shape[1] > 1:
        _, rows, outputs, users, _ = coupling.shape
        for n in range(symbols):
            upcoming = (((frame * rows + n + 2 * AHEAD) * outputs + j) * users + j) * lags
            prefetch(coupling, upcoming)
            prefetch(coupling, upcoming + lags - 1)
            output = 0j
            for lag in range(lags):
                if lag != lags // 2:
                    output += coupling[frame, n, j, j, lag] * padded[j, n + lag]
            sums[n] = output
        return
    count: Any = np.int64(0)  # A plain 0 would compile a variant of its own.
    for lag in range(lags):
        values[count] = coupling[frame, 0, j, j, lag]
        starts[count] = j * padded.shape[1] + lag
        count += (lag != lags // 2) & (values[count] != 0)
    sum_taps(values, starts, count, padded, sums, symbols)
