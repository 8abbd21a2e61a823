"""The codes that commpy defines: BCH, Reed-Solomon, and any code object of its own.

commpy is imported only when a word is first encoded or decoded. The named codes take their field
and generator from it, and run in compiled loops. A code object takes one word at a time in Python,
which is much slower.
"""

import copy
import hashlib
from abc import abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simulator.arrays import Bytes, Real
from simulator.caching import cached_property
from simulator.errors import InputError
from simulator.phy.fec.codec import MOST_BLOCK, Codec, real_option, whole_option
from simulator.text import shown

if TYPE_CHECKING:
    from simulator.kernels.decoders.cyclic import CyclicCode

_HARD_DECODED = ("HammingCode", "BCHCode", "ReedSolomonCode")
_SOFT_DECODED = ("TurboCode", "LDPCCode", "PolarCode")
_RATE_TOLERANCE = 0.02  # A rate may be rounded by this share, as 64/127 is in 1/2.


class _Size(NamedTuple):
    """A code of n = 2^m - 1 symbols, of which k carry the message, that corrects t of them."""

    m: int
    k: int
    t: int
    symbol_bits: int

    @property
    def n(self) -> int:
        return (1 << self.m) - 1

    @property
    def block(self) -> int:
        return self.k * self.symbol_bits

    @property
    def rate(self) -> float:
        return self.k / self.n

    def __str__(self) -> str:
        return f"{{block: {self.block}, rate: {self.k}/{self.n}}}"


class _CommpyCodec(Codec):
    """A code of commpy, whose LLRs are also positive for a 0."""

    packages = ("commpy",)

    @property
    @abstractmethod
    def code(self) -> Any:
        """The code as commpy's object."""


@dataclass(frozen=True, init=False)
class _AlgebraicCode(_CommpyCodec):
    """A code from a list of sizes, chosen by its block, its rate or both."""

    block: int = 0
    rate: float = 0.0

    def __init__(self, block: int | None = None, rate: float | None = None) -> None:
        block = 0 if block is None else whole_option(block, "block", 1, MOST_BLOCK)
        rate = 0.0 if rate is None else real_option(rate, "rate", 0.0009, 1)
        size = self._choose(block, rate)
        self._set("block", size.block)
        self._set("rate", size.rate)

    @staticmethod
    @abstractmethod
    def _sizes() -> tuple[_Size, ...]:
        """The codes on offer, the shortest first."""

    @staticmethod
    @abstractmethod
    def _default() -> _Size:
        """The code for which no key is needed."""

    @property
    def length(self) -> int:
        """n, the bits in a codeword."""
        return round(self.block / self.rate)

    @property
    def burst(self) -> float:
        """The share of a block that is wrong when the decoder lands on a neighbouring codeword."""
        return min((2 * self._size.t + 1) / self._size.n, 1 / 2)

    def encode_words(self, messages: Bytes) -> Bytes:
        """Put before each message its remainder by the generator."""
        width = self._size.symbol_bits
        return _to_bits(self._tables.encode(_to_symbols(messages, width)), width)

    def decode_words(self, llrs: Real) -> Bytes:
        """Correct the hard decisions. If the decoder gives up, the message is as received."""
        width = self._size.symbol_bits
        return _to_bits(self._tables.decode(_to_symbols(llrs < 0, width)), width)

    @cached_property
    def _tables(self) -> "CyclicCode":
        from simulator.kernels.decoders.cyclic import CyclicCode

        size = self._size
        powers = self.code.field.exp(np.arange(size.n))
        return CyclicCode.of(powers, self.code.generator, size.symbol_bits, size.t)

    @cached_property
    def _size(self) -> _Size:
        return next(x for x in self._sizes() if (x.block, x.rate) == (self.block, self.rate))

    def _choose(self, block: int, rate: float) -> _Size:
        """The code with this block and rate, where a 0 is one that was not given.

        A block alone takes the shortest code, and a rate alone keeps the default's length.
        """
        default = self._default()
        if not block and not rate:
            return default

        def distance(size: _Size) -> float:
            ratios = (size.block / block if block else 1, size.rate / rate if rate else 1)
            return float(np.abs(np.log(ratios)).sum())

        nearest = sorted((x for x in self._sizes() if block or x.m == default.m), key=distance)
        for size in nearest:
            if block in (0, size.block) and (
                not rate or abs(size.rate / rate - 1) < _RATE_TOLERANCE
            ):
                return size
        nearest.sort(key=lambda size: size.block != block)
        asked = f"a block of {block} bits" if block else f"{default.n * default.symbol_bits} bits"
        asked += f" at rate {rate:g}" if rate else ""
        # Reed-Solomon codes are known by their symbols, so the block may have been given in them.
        in_symbols = [
            f". The block counts bits, so the code ({x.n}, {x.k}) is {x}"
            for x in self._sizes()
            if x.k == block != x.block and (not rate or abs(x.rate / rate - 1) < _RATE_TOLERANCE)
        ]
        raise InputError(
            f"no {self.name} code has {asked}; the nearest are {nearest[0]}, {nearest[1]} and "
            f"{nearest[2]}{''.join(in_symbols[:1])}",
            "rate" if not block or any(x.block == block for x in nearest) else "block",
        )


class BCHCode(_AlgebraicCode):
    """A binary BCH code of n = 2^m - 1 bits, from 7 to 1023, decoded from hard decisions.

    Its codewords are the polynomials with the roots a, a^2, ..., a^2t, where a is a primitive
    element of GF(2^m). The decoder corrects up to t wrong bits. ``encode`` takes
    ``[..., information bit]`` to ``[..., coded bit]``, and ``decode`` takes their LLRs back. If the
    decoder gives up, it returns the message bits as they were received.

    Args:
        block: k. Alone, it takes the shortest code that has it. The default code is (127, 64).
        rate: k / n, to within 2%. Alone, it takes a code of 127 bits.

    >>> code = BCHCode(block=7, rate=7 / 15)
    >>> bits = np.random.default_rng(1).integers(0, 2, 7)
    >>> llrs = 1 - 2.0 * code.encode(bits)
    >>> llrs[[3, 12]] *= -1
    >>> np.array_equal(code.decode(llrs), bits)
    True
    """

    name = "bch"

    @property
    def code(self) -> Any:
        """The code as commpy's object."""
        return _built("BCHCode", self._size.m, self._size.t)

    @staticmethod
    @cache
    def _sizes() -> tuple[_Size, ...]:
        sizes = {}
        for m in range(3, 11):
            n = 2**m - 1
            roots: set[int] = set()  # The exponents of a. Each root costs one parity bit.
            for t in range(1, n // 2 + 1):
                roots |= {(2 * t - 1) * 2**power % n for power in range(m)}
                sizes[m, len(roots)] = _Size(m, n - len(roots), t, 1)  # The largest t is kept.
        return tuple(sizes.values())

    @staticmethod
    def _default() -> _Size:
        return _Size(m=7, k=64, t=10, symbol_bits=1)


class ReedSolomonCode(_AlgebraicCode):
    """A Reed-Solomon code of n = 2^m - 1 symbols of m bits, decoded from hard decisions.

    The symbols have 3 to 8 bits, the highest first. With k symbols in the message, the decoder
    corrects up to t = floor((n - k) / 2) wrong symbols. ``encode`` takes ``[..., information bit]``
    to ``[..., coded bit]``, and ``decode`` takes their LLRs back. If the decoder gives up, it
    returns the message bits as they were received.

    Args:
        block: The m k bits of a message. Alone, it takes the shortest code that has it. The
            default code is (255, 223), whose block is 1784.
        rate: k / n, to within 2%. Alone, it takes a code of 255 symbols.

    >>> code = ReedSolomonCode(block=44, rate=11 / 15)
    >>> bits = np.random.default_rng(1).integers(0, 2, 44)
    >>> llrs = 1 - 2.0 * code.encode(bits)
    >>> llrs[20:28] *= -1  # Two whole symbols are wrong.
    >>> np.array_equal(code.decode(llrs), bits)
    True
    """

    name = "reed-solomon"

    @property
    def code(self) -> Any:
        """The code as commpy's object."""
        return _built("ReedSolomonCode", self._size.m, self._size.k)

    @property
    def notices(self) -> tuple[str, ...]:
        """The code in symbols, since a block that was meant in symbols may also fit in bits."""
        size = self._size
        if size == self._default():
            return ()
        return (
            f"link.fec.block counts bits, so {size.block} makes the Reed-Solomon code "
            f"({size.n}, {size.k}), with symbols of {size.m} bits.",
        )

    @staticmethod
    @cache
    def _sizes() -> tuple[_Size, ...]:
        return tuple(
            _Size(m, k, (2**m - 1 - k) // 2, m) for m in range(3, 9) for k in range(1, 2**m - 2)
        )

    @staticmethod
    def _default() -> _Size:
        return _Size(m=8, k=223, t=16, symbol_bits=8)


@dataclass(frozen=True, init=False, repr=False)
class CommpyCode(_CommpyCodec):
    """A code object of commpy, with its decoder's default settings.

    Attributes:
        digest: A hash of the object's class and content, which tells stored runs apart.

    >>> import commpy
    >>> CommpyCode(commpy.HammingCode(3)).length
    7
    """

    name = "commpy"
    burst = 1 / 2
    digest: str

    def __init__(self, code: Any) -> None:
        kind = type(code).__name__
        offered = (*_HARD_DECODED, *_SOFT_DECODED)
        if not type(code).__module__.startswith("commpy.") or kind not in offered:
            raise InputError(
                f"found {shown(code)}; pass an instance of one of commpy's own classes that both "
                f"encode and decode: {', '.join(offered)}"
            )
        self._set("_code", copy.deepcopy(code))
        self._set("block", int(code.k) * _symbol_bits(code))
        self._set("digest", hashlib.sha256(repr(_content(code)).encode()).hexdigest()[:32])

    def __repr__(self) -> str:
        """How it stands in a stored configuration and in a swept column."""
        return f"<{type(self.code).__name__} ({self.code.n}, {self.code.k}) {self.digest[:12]}>"

    @property
    def code(self) -> Any:
        """A copy of the object, as it was when it was passed."""
        return vars(self)["_code"]

    @property
    def length(self) -> int:
        """n, the bits in a codeword."""
        return int(self.code.n) * _symbol_bits(self.code)

    def encode_words(self, messages: Bytes) -> Bytes:
        """Encode each message with commpy."""
        width = _symbol_bits(self.code)
        words = np.empty((len(messages), self.code.n), np.int64)
        for index, message in enumerate(_to_symbols(messages, width).astype(np.int64)):
            words[index] = self.code.encode(message)
        return _to_bits(words, width)

    def decode_words(self, llrs: Real) -> Bytes:
        """Decode each word with commpy. If a hard decoder gives up, the message is as received."""
        code = self.code
        width = _symbol_bits(code)
        messages = np.empty((len(llrs), code.k), np.int64)
        if type(code).__name__ in _SOFT_DECODED:
            for index, word in enumerate(llrs):
                messages[index] = code.decode(word)[0]
        else:
            for index, word in enumerate(_to_symbols(llrs < 0, width).astype(np.int64)):
                try:
                    messages[index] = code.decode(word)[0]
                except ValueError:  # A BCH or Reed-Solomon word is beyond repair.
                    messages[index] = word[-code.k :]
        return _to_bits(messages, width)


@cache
def _built(kind: str, *sizes: int) -> Any:
    """An instance of one of commpy's classes, made once in each process."""
    import commpy

    return getattr(commpy, kind)(*sizes)


def _content(value: Any) -> Any:
    """An object's class and public attributes at every depth, as plain values."""
    if isinstance(value, np.ndarray | np.generic):
        return value.shape, hashlib.sha256(np.asarray(value, "<f8").tobytes()).hexdigest()
    if callable(value):
        raise InputError(
            "a method of this code has been replaced, so stored runs could not be told apart; "
            "pass the code as commpy made it, or call it in a link for simulator.simulate"
        )
    if hasattr(value, "__dict__"):
        public = sorted(name for name in vars(value) if not name.startswith("_"))
        return type(value).__name__, [(name, _content(getattr(value, name))) for name in public]
    return value


def _symbol_bits(code: Any) -> int:
    """The bits in each symbol of a code of commpy."""
    return int(code.m) if type(code).__name__ == "ReedSolomonCode" else 1


def _to_symbols(bits: Any, width: int) -> Bytes:
    """From ``[word, bit]`` to ``[word, symbol]``, with each symbol's highest bit first."""
    symbols = np.zeros((len(bits), bits.shape[1] // width), np.uint8)
    for place in range(width):
        symbols += symbols
        symbols += bits[:, place::width]
    return symbols


def _to_bits(symbols: Any, width: int) -> Bytes:
    """Undo ``_to_symbols``."""
    bits = np.empty((len(symbols), symbols.shape[1] * width), np.uint8)
    for place in range(width):
        bits[:, place::width] = symbols >> (width - 1 - place) & 1
    return bits
