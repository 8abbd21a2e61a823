"""Eight real numbers side by side in the processor's vector registers, for compiled loops.

They are to arrays of real values what the packs of packs.py are to complex ones. ``+``, ``-`` and
``*`` work lane by lane. Indices count the values of a C-contiguous array of any shape, and are
checked only where the environment has NUMBA_BOUNDSCHECK=1.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from simulator.kernels.vectors import VectorType, arithmetic, define, intrinsic

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_pack: Any = VectorType("RealPack", _VECTOR)


def _define_arithmetic(symbol: Any, name: str) -> None:
    emit = arithmetic(name)
    define(symbol, _pack, (_pack, _pack), lambda _, code, __, both: emit(code, *both))


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")


def _pick(code: Any, first: Any, second: Any, lanes: range | list[int]) -> Any:
    order = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return code.shuffle_vector(first, second, order)


def _pointer(context: Any, code: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, code, values[0])
    if context.enable_boundscheck:
        for lane in (0, LANES - 1):
            index = code.add(values[1], values[1].type(lane))
            cgutils.do_boundscheck(context, code, index, array.nitems)
    return code.bitcast(code.gep(array.data, [values[1]]), _VECTOR.as_pointer())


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
        return _pick(code, first, first, [0] * LANES)

    return _pack(types.float64), build


@intrinsic
def evens(_: Any, first: Any, second: Any) -> Any:
    """Every other value of two packs, from the first on: the real parts of complex values."""
    lanes = range(0, 2 * LANES, 2)
    return _pack(_pack, _pack), lambda _, code, __, both: _pick(code, both[0], both[1], lanes)


@intrinsic
def odds(_: Any, first: Any, second: Any) -> Any:
    """The other values: the imaginary parts."""
    lanes = range(1, 2 * LANES, 2)
    return _pack(_pack, _pack), lambda _, code, __, both: _pick(code, both[0], both[1], lanes)


@intrinsic
def lanes_between(_: Any, pack: Any, start: Any, stop: Any) -> Any:
    """The pack with zeros in the lanes before ``start``, and in those from ``stop`` on."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        numbers = ir.VectorType(ir.IntType(64), LANES)(list(range(LANES)))
        ends = [code.insert_element(numbers, end, ir.IntType(32)(0)) for end in values[1:]]
        low, high = (_pick(code, end, end, [0] * LANES) for end in ends)
        kept = code.and_(code.icmp_signed(">=", numbers, low), code.icmp_signed("<", numbers, high))
        return code.select(kept, values[0], _VECTOR([0.0] * LANES))

    return _pack(_pack, types.int64, types.int64), build


@intrinsic
def total(_: Any, pack: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for half in (4, 2, 1):
            halves = (_pick(code, sums, sums, range(x, x + half)) for x in (0, half))
            sums = code.fadd(*halves)
        return code.extract_element(sums, ir.IntType(32)(0))

    return types.float64(_pack), build
