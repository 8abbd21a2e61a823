"""Four complex numbers side by side in the processor's vector registers, for compiled loops.

The compiler vectorises long loops by itself, but not the short ones over a few shifts or
subcarriers. A pack is eight real lanes, on which ``+``, ``-`` and ``*`` work lane by lane. Indices
count the complex values of a C-contiguous array of any shape, and are checked only where the
environment has NUMBA_BOUNDSCHECK=1. LLVM splits a pack over narrower registers, so any processor
will do. All but ``aligned_empty`` and ``padded`` exist only in compiled code.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from simulator.arrays import Complex
from simulator.kernels.vectors import FUSED, aligned, intrinsic, pack_address, pack_type, shuffle

PACK = 4

_LANES = ir.VectorType(ir.DoubleType(), 2 * PACK)
_pack: Any = pack_type("Pack", _LANES)


def aligned_empty(*shape: int) -> Complex:
    """An array whose packs do not straddle the processor's cache lines, which would be slower.

    >>> aligned_empty(3, 5).ctypes.data % 64
    0
    """
    return aligned(shape, np.complex128)


def padded(rows: Complex) -> Complex:
    """A copy with a pack of zeros after each row, so that a loop's last pack may overhang it.

    >>> padded(np.ones((1, 2), complex)).real
    array([[1., 1., 0., 0., 0., 0.]])
    """
    longer = aligned_empty(*rows.shape[:-1], rows.shape[-1] + PACK)
    longer[..., :-PACK] = rows
    longer[..., -PACK:] = 0
    return longer


def _shuffle(code: Any, lanes: Any, order: list[int]) -> Any:
    return shuffle(code, lanes, lanes, order)


def _reals(code: Any, lanes: Any) -> Any:
    return _shuffle(code, lanes, [lane & ~1 for lane in range(2 * PACK)])


def _imags(code: Any, lanes: Any) -> Any:
    return _shuffle(code, lanes, [lane | 1 for lane in range(2 * PACK)])


def _times_j(code: Any, lanes: Any) -> Any:
    swapped = _shuffle(code, lanes, [lane ^ 1 for lane in range(2 * PACK)])
    return code.fmul(swapped, _LANES([-1.0, 1.0] * PACK), flags=FUSED)


_address = pack_address(_LANES, PACK)


def _holds_packs(array: Any) -> bool:
    return bool(array.dtype == types.complex128 and array.layout == "C")


def _unary(build: Callable[[Any, Any], Any]) -> Any:
    return _pack(_pack), lambda _, code, __, values: build(code, values[0])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The four values from ``index`` on."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        return code.load(_address(context, code, signature, values), align=8)

    return (_pack(array, types.intp), build) if _holds_packs(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, pack: Any) -> Any:
    """Write the four values from ``index`` on."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> None:
        code.store(values[2], _address(context, code, signature, values), align=8)

    return (types.void(array, types.intp, _pack), build) if _holds_packs(array) else None


@intrinsic
def broadcast(_: Any, number: Any) -> Any:
    """A complex number four times, or a real one in all eight lanes."""
    paired = isinstance(number, types.Complex)

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        lanes = _LANES(ir.Undefined)
        for lane in range(1 + paired):
            part = code.extract_value(values[0], lane) if paired else values[0]
            lanes = code.insert_element(lanes, part, ir.IntType(32)(lane))
        return _shuffle(code, lanes, [0, int(paired)] * PACK)

    return _pack(types.complex128 if paired else types.float64), build


@intrinsic
def reals(_: Any, pack: Any) -> Any:
    """Each value's real part in both of its lanes."""
    return _unary(_reals)


@intrinsic
def imags(_: Any, pack: Any) -> Any:
    """Each value's imaginary part in both of its lanes."""
    return _unary(_imags)


@intrinsic
def times_j(_: Any, pack: Any) -> Any:
    """The values times j. So a b is ``reals(a) * b + times_j(imags(a) * b)``."""
    return _unary(_times_j)


@intrinsic
def conjugates(_: Any, pack: Any) -> Any:
    """The complex conjugates."""
    return _unary(lambda code, lanes: code.fmul(lanes, _LANES([1.0, -1.0] * PACK), flags=FUSED))


@intrinsic
def product(_: Any, left: Any, right: Any) -> Any:
    """The four complex products. It is quicker if ``left`` is the one that a loop keeps."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        real = code.fmul(values[0], _reals(code, values[1]), flags=FUSED)
        imag = code.fmul(_times_j(code, values[0]), _imags(code, values[1]), flags=FUSED)
        return code.fadd(real, imag, flags=FUSED)

    return _pack(_pack, _pack), build


@intrinsic
def total(_: Any, pack: Any) -> Any:
    """The sum of the four values."""

    def build(context: Any, code: Any, signature: Any, values: Any) -> Any:
        two = code.fadd(*(_shuffle(code, values[0], [x, x + 1, x + 2, x + 3]) for x in (0, 4)))
        one = code.fadd(*(_shuffle(code, two, [x, x + 1]) for x in (0, 2)))
        number = context.make_complex(code, types.complex128)
        number.real, number.imag = (code.extract_element(one, ir.IntType(32)(x)) for x in (0, 1))
        return number._getvalue()

    return types.complex128(_pack), build
