"""The compiled loop that correlates fingers with moving paths in single precision.

link/correlation/time_varying/whole_chips.py has the method. A pack is eight complex numbers here,
and indices count the real values of a C-contiguous array of any shape.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from simulator.arrays import Integers
from simulator.kernels.jit import njit_no_alloc
from simulator.kernels.vectors import FUSED, intrinsic, pack_address, pack_type, shuffle

LANES = 16  # The real values in a pack.
NODES = 4  # A pack of the table holds so many nodes for each of two lags.
GAPS = 4  # In a bundle, whose gaps have the same whole part and are looked up side by side.

Singles = NDArray[np.float32]

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_pack: Any = pack_type("SinglePack", _VECTOR)
_pointer = pack_address(_VECTOR, LANES)


class Bundles(NamedTuple):
    """The gaps, which are each path's delay less each finger's.

    Attributes:
        wholes: ``[finger, path]``, their whole parts.
        shifts: ``[bundle]``, the whole part that each bundle's gaps share, modulo the period.
        weights: ``[bundle, term, GAPS]``, each gap's factors on the table's terms.
        places: ``[bundle, GAPS]``, each gap's flat index in ``wholes``, or the one after the last.
    """

    wholes: Integers
    shifts: Integers
    weights: Singles
    places: Integers


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    """The values from ``index`` on."""
    return _pack(array, types.intp), lambda *call: call[1].load(_pointer(*call), align=4)


@intrinsic
def _store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    """Write the values from ``index`` on."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> None:
        code.store(values[2], _pointer(context, code, signature, values), align=4)

    return types.void(array, types.intp, _pack), build


@intrinsic
def _broadcast(_: Any, number: Any) -> Any:
    """A real number in all lanes."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        first = code.insert_element(_VECTOR(ir.Undefined), values[0], ir.IntType(32)(0))
        return shuffle(code, first, first, [0] * LANES)

    return _pack(types.float32), build


@intrinsic
def _times_j(_: Any, pack: Any) -> Any:
    """The complex values times j."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        swapped = shuffle(code, values[0], values[0], [lane ^ 1 for lane in range(LANES)])
        return code.fmul(swapped, _VECTOR([-1.0, 1.0] * (LANES // 2)), flags=FUSED)

    return _pack(_pack), build


@njit_no_alloc
def add_finger_sums(
    sums: Singles,
    table: Singles,
    pairs: Integers,
    delays: Integers,
    bundles: Bundles,
    rays: Singles,
    taps: Singles,
) -> None:
    """Look up every path's tap on every finger, and sum them with the rays' weights.

    Args:
        sums: ``[output, antenna, finger, lag, sender, pack of rays, LANES]``, which is added to.
        table: ``[pair of codes, shift, term, LANES]``. A pack holds the nodes at a shift from 0 up
            to the period, and then those at the shift a period less.
        pairs: ``[output, sender]``, the index of the two codes in the table.
        delays: ``[output, sender]``, the chips by which the sender is later than the output.
        bundles: The further delays of the paths after the fingers.
        rays: ``[sender, antenna, pack of rays, path, node, LANES]``, their weights on the paths.
        taps: ``[finger and path, and one more, LANES]``, room for those of one pair of users.
    """
    outputs, antennas, fingers, lags, senders, packs, _ = sums.shape
    _, period, terms, _ = table.shape
    wholes, shifts, weights, places = bundles
    paths = rays.shape[3]
    nodes = rays.shape[4]
    factors = weights.flat
    parts = taps.flat
    zeros = _broadcast(np.float32(0))
    lag_step = senders * packs * LANES
    for j in range(outputs):
        for k in range(senders):
            periods = delays[j, k] // period
            delay = delays[j, k] - periods * period
            origin = pairs[j, k] * period
            factor = 0
            for bundle in range(np.uint64(len(shifts))):
                shift = delay + shifts[bundle]
                at = (origin + (shift if shift < period else shift - period)) * terms * LANES
                end = at + terms * LANES
                a = b = c = d = zeros
                while at < end:
                    term = _load(table, at)
                    a = a + term * _broadcast(factors[np.uint64(factor)])
                    b = b + term * _broadcast(factors[np.uint64(factor + 1)])
                    c = c + term * _broadcast(factors[np.uint64(factor + 2)])
                    d = d + term * _broadcast(factors[np.uint64(factor + 3)])
                    factor += GAPS
                    at += LANES
                _store(taps, places[bundle, 0] * LANES, a)
                _store(taps, places[bundle, 1] * LANES, b)
                _store(taps, places[bundle, 2] * LANES, c)
                _store(taps, places[bundle, 3] * LANES, d)

            # The paths that arrive within one period of a finger share their two lags.
            earliest = (delay + wholes[fingers - 1, 0]) // period
            for antenna in range(antennas):
                for pack in range(packs):
                    for finger in range(fingers):
                        row = ((j * antennas + antenna) * fingers + finger) * lags * lag_step
                        row += (k * packs + pack) * LANES
                        ray = ((k * antennas + antenna) * packs + pack) * paths * nodes * LANES
                        tap = finger * paths * LANES
                        lag = lags // 2 - periods - earliest
                        limit = (earliest + 1) * period - delay
                        path = 0
                        while path < paths:
                            x = x_imag = y = y_imag = zeros
                            first = path
                            while path < paths and wholes[finger, np.uint64(path)] < limit:
                                at = tap
                                while at < tap + 2 * nodes:
                                    gains = _load(rays, ray)
                                    other = at + 2 * NODES
                                    x = x + gains * _broadcast(parts[np.uint64(at)])
                                    x_imag = x_imag + gains * _broadcast(parts[np.uint64(at + 1)])
                                    y = y + gains * _broadcast(parts[np.uint64(other)])
                                    other += 1
                                    y_imag = y_imag + gains * _broadcast(parts[np.uint64(other)])
                                    ray += LANES
                                    at += 2
                                tap += LANES
                                path += 1
                            at = row + lag * lag_step
                            if path > first and 0 <= lag < lags:
                                _store(sums, at, _load(sums, at) + x + _times_j(x_imag))
                            at -= lag_step
                            if path > first and 0 < lag <= lags:
                                _store(sums, at, _load(sums, at) + y + _times_j(y_imag))
                            lag -= 1
                            limit += period
