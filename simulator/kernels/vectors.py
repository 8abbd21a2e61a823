"""What the packs and kernels/decoders/lanes.py share: a Numba type that is one LLVM vector."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils
from numpy.typing import DTypeLike, NDArray

from simulator.errors import InputError

CACHE_LINE = 64  # In bytes.
FUSED = ("contract",)  # A product and a sum may become one instruction.

_numba: Any = extending
_config: Any = config


def intrinsic(definition: Callable[..., Any]) -> Any:
    """Numba's decorator for an operation that is written in LLVM and has no form in Python."""
    return _refuse_without_compiler if _config.DISABLE_JIT else _numba.intrinsic(definition)


def require_compiler() -> None:
    """Refuse a link that needs vector instructions, before its other loops are interpreted."""
    if _config.DISABLE_JIT:
        _refuse_without_compiler()


def _refuse_without_compiler(*_: Any) -> NoReturn:
    raise InputError("this link's loops run only when compiled; unset NUMBA_DISABLE_JIT")


def aligned(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """An empty array that begins on a cache line, since a vector that straddles two is slower.

    >>> aligned((3, 5), np.float32).ctypes.data % 64
    0
    """
    size = np.dtype(dtype).itemsize * math.prod(shape)
    room = np.empty(size + CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % CACHE_LINE :][:size].view(dtype).reshape(shape)


class VectorType(types.Type):  # type: ignore[misc,unused-ignore]
    """Values that are held in the processor's vector registers.

    Attributes:
        vector: Their LLVM type.
    """

    def __init__(self, name: str, vector: Any) -> None:
        super().__init__(name)  # type: ignore[no-untyped-call,unused-ignore]
        self.vector = vector


_numba.register_model(VectorType)(
    lambda manager, kind: _numba.models.PrimitiveModel(manager, kind, kind.vector)
)


def arithmetic(name: str) -> Callable[..., Any]:
    """From a builder and some vectors to the LLVM instruction of this name, lane by lane."""
    return lambda builder, *vectors: getattr(builder, name)(*vectors, flags=FUSED)


def define(
    function: Any, result: Any, operands: tuple[Any, ...], lower: Callable[..., Any]
) -> None:
    """Give a Python operator of one or two operands a meaning in compiled code.

    Args:
        operands: For each, its type, or a class of types.
        lower: As Numba calls it, with the context, the builder, the signature and the values.
    """

    def typed(*kinds: Any) -> Any:
        pairs = zip(kinds, operands, strict=True)
        fits = all(isinstance(a, b) if isinstance(b, type) else a == b for a, b in pairs)
        return result if fits else None

    typer: Any = (lambda a, b: typed(a, b)) if len(operands) == 2 else lambda a: typed(a)
    _numba.type_callable(function)(lambda _: typer)
    _numba.lower_builtin(function, *operands)(lower)


def pack_type(name: str, vector: Any) -> Any:
    """A ``VectorType`` on which ``+``, ``-`` and ``*`` work lane by lane."""
    kind = VectorType(name, vector)
    for symbol, action in ((operator.add, "fadd"), (operator.sub, "fsub"), (operator.mul, "fmul")):
        emit = arithmetic(action)
        define(symbol, kind, (kind, kind), lambda _, code, __, both, emit=emit: emit(code, *both))
    return kind


def pack_address(vector: Any, count: int) -> Callable[..., Any]:
    """From a call with an array and a flat index to a pointer to ``count`` values as a vector."""

    def address(context: Any, code: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.args[0])(context, code, values[0])
        if context.enable_boundscheck:
            for index in (values[1], code.add(values[1], values[1].type(count - 1))):
                cgutils.do_boundscheck(context, code, index, array.nitems)
        return code.bitcast(code.gep(array.data, [values[1]]), vector.as_pointer())

    return address


def shuffle(code: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    """Some ``lanes`` of two vectors, which are numbered through the first and then the second."""
    order = ir.VectorType(ir.IntType(32), len(lanes))(list(lanes))
    return code.shuffle_vector(first, second, order)
