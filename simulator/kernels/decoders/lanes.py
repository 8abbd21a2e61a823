"""A Numba type that holds one float32 for each of 16 codewords, which are decoded side by side.

Its arithmetic is emitted as LLVM vector instructions, so it does not depend on what the loop
vectoriser can prove, and LLVM fits it to any processor. A number is taken as the same in every
lane. A comparison gives a *mask*: an integer with one bit for each lane, lane 0 lowest.

The exponentials and logarithms at the end are series that are good to a few parts in a million.
"""

import math
import operator
from collections.abc import Callable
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
def penalty(llr: Lanes) -> Lanes:
    """log(1 + exp(-llr)): minus the logarithm of the chance that the bit is 0."""
    return greatest(-llr, 0) + _log_near_one(1 + odds(abs(llr)), 1)


@njit_inline
def box_plus(a: Lanes, b: Lanes) -> Lanes:
    """The LLR of the sum modulo 2 of bits with LLRs a and b: 2 atanh(tanh(a / 2) tanh(b / 2))."""
    x = abs(a)
    y = abs(b)
    smaller = least(x, y)
    size = smaller + _log_near_one(1 + odds(x + y), 1 + odds(abs(x - y)))
    size = greatest(size, least(smaller, 1e-12))  # Rounding must not change the sign.
    return where((a < 0) ^ (b < 0), -size, size)
