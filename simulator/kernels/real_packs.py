"""Eight real numbers side by side in the processor's vector registers, for compiled loops.

They are to arrays of real values what the packs of packs.py are to complex ones. ``+``, ``-`` and
``*`` work lane by lane. Indices count the values of a C-contiguous array of any shape, and are
checked only where the environment has NUMBA_BOUNDSCHECK=1.
"""

from typing import Any

from llvmlite import ir
from numba import types

from simulator.kernels.vectors import intrinsic, pack_address, pack_type, shuffle

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_pack: Any = pack_type("RealPack", _VECTOR)
_pointer = pack_address(_VECTOR, LANES)


def _is_real(array: Any) -> bool:
    return bool(array.dtype == types.float64 and array.layout == "C")


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The eight values from ``index`` on."""
    if not _is_real(array):
        return None
    return _pack(array, types.intp), lambda *call: call[1].load(_pointer(*call), align=8)


@intrinsic
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    """Write the eight values from ``index`` on."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> None:
        code.store(values[2], _pointer(context, code, signature, values), align=8)

    return (types.void(array, types.intp, _pack), build) if _is_real(array) else None


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """The number in all lanes."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        first = code.insert_element(_VECTOR(ir.Undefined), values[0], ir.IntType(32)(0))
        return shuffle(code, first, first, [0] * LANES)

    return _pack(types.float64), build


@intrinsic
def evens(_: Any, first: Any, second: Any) -> Any:
    """Every other value of two packs, from the first on: the real parts of complex values."""
    lanes = range(0, 2 * LANES, 2)
    return _pack(_pack, _pack), lambda _, code, __, both: shuffle(code, both[0], both[1], lanes)


@intrinsic
def odds(_: Any, first: Any, second: Any) -> Any:
    """The other values: the imaginary parts."""
    lanes = range(1, 2 * LANES, 2)
    return _pack(_pack, _pack), lambda _, code, __, both: shuffle(code, both[0], both[1], lanes)


@intrinsic
def lanes_between(_: Any, pack: Any, start: Any, stop: Any) -> Any:
    """The pack with zeros in the lanes before ``start``, and in those from ``stop`` on."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        numbers = ir.VectorType(ir.IntType(64), LANES)(list(range(LANES)))
        ends = [code.insert_element(numbers, end, ir.IntType(32)(0)) for end in values[1:]]
        low, high = (shuffle(code, end, end, [0] * LANES) for end in ends)
        kept = code.and_(code.icmp_signed(">=", numbers, low), code.icmp_signed("<", numbers, high))
        return code.select(kept, values[0], _VECTOR([0.0] * LANES))

    return _pack(_pack, types.int64, types.int64), build


@intrinsic
def total(_: Any, pack: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for half in (4, 2, 1):
            halves = (shuffle(code, sums, sums, range(x, x + half)) for x in (0, half))
            sums = code.fadd(*halves)
        return code.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_pack), build
