"""A Numba type that holds one float32 for each of 16 codewords, which are decoded side by side.

Its arithmetic is emitted as LLVM vector instructions, so it does not depend on what the loop
vectoriser can prove, and LLVM fits it to any processor. A number is taken as the same in every
lane. A comparison gives a *mask*: an integer with one bit for each lane, lane 0 lowest.

The exponentials and logarithms at the end are series that are good to a few parts in a million,
and ``box_plus`` and ``penalty`` are within 1e-4 of their formulas.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from simulator.kernels.jit import njit_inline
from simulator.kernels.vectors import VectorType, aligned, arithmetic, define, intrinsic

LANES = 16
ALL = 2**LANES - 1  # The mask of every lane.
COLUMNS = 8  # The float64 values in a cache line.
LN2 = math.log(2)

Lanes: TypeAlias = Any  # It exists only in compiled code.
Rows: TypeAlias = NDArray[np.float32]  # [row, lane]
Masks: TypeAlias = NDArray[np.uint16]

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_WHOLES = ir.VectorType(ir.IntType(32), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)
_LANES: Any = VectorType("Lanes", _FLOATS)


def rows(count: int) -> Rows:
    """Zeros, ``[row, lane]``, with each row on one cache line."""
    zeros = aligned((count, LANES), np.float32)
    zeros[:] = 0
    return zeros


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _WHOLES(None))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Apply ``emit`` to operands that are lanes or numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, *pair) for pair in pairs))

    return lower


def _define(function: Any, count: int, result: Any, emit: Callable[..., Any]) -> None:
    """Give a Python operator its meaning for lanes."""
    mixed = [(_LANES, types.Number), (types.Number, _LANES)] if count == 2 else []
    for operands in [(_LANES,) * count, *mixed]:
        define(function, result, operands, _lowering(emit))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.bitcast(
        builder.fcmp_ordered(sign, a, b), ir.IntType(LANES)
    )


def _choice(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    name = f"llvm.{name}.v{LANES}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])


_define(operator.add, 2, _LANES, arithmetic("fadd"))
_define(operator.sub, 2, _LANES, arithmetic("fsub"))
_define(operator.mul, 2, _LANES, arithmetic("fmul"))
_define(operator.truediv, 2, _LANES, arithmetic("fdiv"))
_define(operator.neg, 1, _LANES, arithmetic("fneg"))
_define(operator.lt, 2, types.uint16, _comparison("<"))
_define(abs, 1, _LANES, lambda builder, value: _call(builder, "fabs", value))


def _function(result: Any, emit: Callable[..., Any]) -> Any:
    """A function of two values, each of them lanes or a number."""
    return intrinsic(lambda typing, a, b: (result(a, b), _lowering(emit)))


equal = _function(types.uint16, _comparison("=="))
least = _function(_LANES, _choice("<"))
greatest = _function(_LANES, _choice(">"))


def _times_sign(builder: Any, value: Any, other: Any) -> Any:
    sign = builder.and_(builder.bitcast(other, _WHOLES), _WHOLES([-(2**31)] * LANES))
    return builder.bitcast(builder.xor(builder.bitcast(value, _WHOLES), sign), _FLOATS)


times_sign = _function(_LANES, _times_sign)  # The first value, times the sign of the second.


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        first = builder.mul(row, row.type(LANES))
        for index in (first, builder.add(first, row.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(builder.bitcast(array.data, _FLOATS.as_pointer()), [row])


def _are_rows(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """``load(rows, row)``: the lanes of a row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LANES(array, row), lower) if _are_rows(array) else None


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    """``store(rows, row, lanes)``: overwrite a row."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _vector(context, builder, values[2], value)
        builder.store(vector, _address(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(array, row, value), lower) if _are_rows(array) else None


def _shuffled(builder: Any, a: Any, b: Any, order: Iterable[int]) -> Any:
    indices = list(order)
    return builder.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), len(indices))(indices))


def _transposed(builder: Any, square: list[Any]) -> list[Any]:
    """Transpose eight vectors of eight values, by interleaving singles, pairs and then fours."""
    stages = [
        (1, [0, 8, 1, 9, 4, 12, 5, 13], 2),
        (2, [0, 1, 8, 9, 4, 5, 12, 13], 2),
        (4, [0, 1, 2, 3, 8, 9, 10, 11], 4),
    ]
    for distance, lower, shift in stages:
        for i in (x for x in range(COLUMNS) if not x & distance):
            pair = square[i], square[i + distance]
            square[i] = _shuffled(builder, *pair, lower)
            square[i + distance] = _shuffled(builder, *pair, (x + shift for x in lower))
    return [square[i] for i in (0, 2, 1, 3, 4, 6, 5, 7)]


@intrinsic
def columns(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """``columns(array, row, column)``: a tuple of 8 columns of a float64 matrix, each as lanes.

    They begin at that row and column. Lanes beyond the matrix's last row repeat it.
    """
    result = types.UniTuple(_LANES, COLUMNS)  # type: ignore[no-untyped-call,unused-ignore]

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        matrix = context.make_array(array)(context, builder, values[0])
        height, width = cgutils.unpack_tuple(builder, matrix.shape)
        whole = height.type
        if context.enable_boundscheck:
            cgutils.do_boundscheck(context, builder, values[1], height)
            for index in (values[2], builder.add(values[2], whole(COLUMNS - 1))):
                cgutils.do_boundscheck(context, builder, index, width)
        last = builder.sub(height, whole(1))
        doubles = ir.VectorType(ir.DoubleType(), COLUMNS).as_pointer()
        lines = []
        for lane in range(LANES):
            index = builder.add(values[1], whole(lane))
            index = builder.select(builder.icmp_signed("<", index, last), index, last)
            start = builder.gep(matrix.data, [builder.add(builder.mul(index, width), values[2])])
            line = builder.load(builder.bitcast(start, doubles), align=8)
            lines.append(builder.fptrunc(line, ir.VectorType(ir.FloatType(), COLUMNS)))
        low = _transposed(builder, lines[:COLUMNS])
        high = _transposed(builder, lines[COLUMNS:])
        joined = [_shuffled(builder, *pair, range(LANES)) for pair in zip(low, high, strict=True)]
        return context.make_tuple(builder, result, joined)

    fits = array.dtype == types.float64 and array.layout == "C" and array.ndim == 2
    return (result(array, types.intp, types.intp), lower) if fits else None


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """``where(mask, chosen, other)``: the first in the lanes of a mask, and else the second."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.bitcast(context.cast(builder, values[0], mask, types.uint16), _FLAGS)
        a, b = (_vector(context, builder, values[i], signature.args[i]) for i in (1, 2))
        return builder.select(flags, a, b)

    return _LANES(mask, chosen, other), lower


@intrinsic
def broadcast(typing: Any, number: Any) -> Any:
    """``broadcast(number)``: the number in every lane."""
    return _LANES(number), lambda context, builder, _, x: _vector(context, builder, x[0], number)


@intrinsic
def rounded(typing: Any, value: Any) -> Any:
    """``rounded(lanes)``: the nearest whole numbers."""
    return _LANES(_LANES), lambda context, builder, _, x: _call(builder, "rint", x[0])


@intrinsic
def exponent(typing: Any, value: Any) -> Any:
    """``exponent(lanes)``: floor(log2) of positive numbers."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.lshr(builder.bitcast(values[0], _WHOLES), _WHOLES([23] * LANES))
        return builder.sitofp(builder.sub(biased, _WHOLES([127] * LANES)), _FLOATS)

    return _LANES(_LANES), lower


@intrinsic
def power_of_two(typing: Any, value: Any) -> Any:
    """``power_of_two(lanes)``: 2 to the power of whole numbers from -126 to 127."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        biased = builder.add(builder.fptosi(values[0], _WHOLES), _WHOLES([127] * LANES))
        return builder.bitcast(builder.shl(biased, _WHOLES([23] * LANES)), _FLOATS)

    return _LANES(_LANES), lower


@njit_inline
def odds(size: Lanes) -> Lanes:
    """exp(-size): the odds against a decision whose LLR has this ``size``, down to 2^-60."""
    size = least(size, 60 * LN2)
    halvings = rounded(size * (-1 / LN2))
    x = halvings * -LN2 - size
    series = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    return series * power_of_two(halvings)


@njit_inline
def _log_near_one(a: Lanes, b: Lanes) -> Lanes:
    """log(a / b) for a ratio from 1/2 to 2, as 2 atanh((a - b) / (a + b))."""
    z = (a - b) / (a + b)
    s = z * z
    return z * (2 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9)))))


@njit_inline
def log_ratio(a: Lanes, b: Lanes) -> Lanes:
    """log(a / b), for positive numbers."""
    doublings = exponent(a) - exponent(b)
    return doublings * LN2 + _log_near_one(a, b * power_of_two(doublings))


@njit_inline
def _correction(size: Lanes) -> Lanes:
    """log(1 + exp(-size)) within 5e-5, for a ``size`` from 0 on.

    The polynomial is a weighted minimax fit to its eighth root, up to a size of 13.
    """
    x = least(size, 13)
    root = 2.2492515e-03 + x * (-2.11014772e-04 + x * 6.57015321e-06)
    root = 0.955211221 + x * (-0.0859259719 + x * (-6.39498827e-03 + x * root))
    root = root * root
    root = root * root
    return root * root


@njit_inline
def penalty(llr: Lanes) -> Lanes:
    """log(1 + exp(-llr)): minus the logarithm of the chance that the bit is 0."""
    return greatest(-llr, 0) + _correction(abs(llr))


@njit_inline
def box_plus(a: Lanes, b: Lanes) -> Lanes:
    """The LLR of the sum modulo 2 of bits with LLRs a and b: 2 atanh(tanh(a / 2) tanh(b / 2))."""
    x = abs(a)
    y = abs(b)
    smaller = least(x, y)
    size = smaller + (_correction(x + y) - _correction(abs(x - y)))
    size = greatest(size, least(smaller, 1e-12))  # Rounding must not change the sign.
    return times_sign(times_sign(size, a), b)
