"""What every error-correcting code offers, with the interleaver and the padding to symbols."""

from abc import ABC, abstractmethod
from dataclasses import MISSING, dataclass
from functools import cache
from inspect import get_annotations
from numbers import Integral
from numbers import Real as RealNumber
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simulator.arrays import Bytes, Integers, Real
from simulator.errors import InputError
from simulator.text import shown

RATE_TOLERANCE = 0.006  # A rate may be rounded by this share, as 2/3 is in 0.67.
MOST_BLOCK = 2**20


@dataclass(frozen=True)
class Codec(ABC):
    """A code that turns each message of k bits into a codeword of n bits.

    A subclass gives ``length``, ``encode_words`` and ``decode_words``. Its fields are the keys of
    those names under ``link.fec``, which config/keys/settings.py declares. For values that do not
    go together it raises ``InputError`` with the key's name.

    Attributes:
        name: Its name in a configuration.
        packages: The libraries that do its work, whose versions are stored with results.
        block: k, the information bits in a codeword.
    """

    name: ClassVar[str]
    packages: ClassVar[tuple[str, ...]] = ()
    block: int

    def __init_subclass__(cls) -> None:
        """Accept a subclass with ``encode`` and ``decode`` for batches, or a required ``rate``."""
        if "rate" in get_annotations(cls) and "rate" not in vars(cls):
            setattr(cls, "rate", MISSING)  # noqa: B010 - or our property would be its default.
        for name in ("encode", "decode"):
            if name in vars(cls) and f"{name}_words" not in vars(cls):
                setattr(cls, f"{name}_words", vars(cls)[name])

    @property
    @abstractmethod
    def length(self) -> int:
        """n, the bits in a codeword."""

    @property
    def rate(self) -> float:
        """The true rate k / n, in which any tail counts among the n bits."""
        return self.block / self.length

    @property
    def burst(self) -> float:
        """The share of a block that a failure of the decoder can leave wrong."""
        return 1 / 8

    @property
    def notices(self) -> tuple[str, ...]:
        """Whole sentences on where this may not be the code that was meant."""
        return ()

    def encode(self, bits: ArrayLike) -> Bytes:
        """Encode each message.

        Args:
            bits: ``[..., information bit]``, zeros and ones, with ``block`` on the last axis.

        Returns:
            ``[..., coded bit]``, with ``length`` on the last axis. The type is ``uint8``, so map
            them to signs as ``1 - 2.0 * bits``.
        """
        messages = _real_array(bits, "bits", self.block, "information bits")
        wrong = (messages != 0) & (messages != 1)
        if wrong.any():
            raise InputError(f"bits holds {messages[wrong][0]}; use only 0 and 1", "bits")
        words = self.encode_words(np.ascontiguousarray(messages.reshape(-1, self.block), np.uint8))
        return words.reshape(*messages.shape[:-1], self.length)

    def decode(self, llrs: ArrayLike) -> Bytes:
        """Decide each message from the log-likelihood ratios of its codeword.

        Args:
            llrs: ``[..., coded bit]``, log(P(0) / P(1)), with ``length`` on the last axis. An
                erased bit has 0, and a certain one may be infinite.

        Returns:
            ``[..., information bit]``.
        """
        words, batch = self._checked_llrs(llrs)
        return self.decode_words(words).reshape(*batch, self.block)

    @abstractmethod
    def encode_words(self, messages: Bytes) -> Bytes:
        """Encode ``[word, information bit]``, contiguous and checked, to ``[word, coded bit]``."""

    @abstractmethod
    def decode_words(self, llrs: Real) -> Bytes:
        """Decode ``[word, coded bit]``, contiguous and finite, to ``[word, information bit]``."""

    def to_labels(self, messages: Bytes, bits_per_symbol: int, rng: np.random.Generator) -> Bytes:
        """Encode ``[..., bit]``, interleave, and pad with random bits to ``[..., symbol]``."""
        from simulator.kernels.decoders.words import from_masks, to_masks

        flat = np.ascontiguousarray(messages.reshape(-1, self.block), np.uint8)
        masks = to_masks(self.encode_words(flat)).take(_interleaver(self.length), axis=1)
        if missing := -self.length % bits_per_symbol:
            masks = np.hstack([masks, rng.integers(0, 2**16, (len(masks), missing), np.uint16)])
        return from_masks(masks, len(flat), bits_per_symbol).reshape(*messages.shape[:-1], -1)

    def from_llrs(self, llrs: Real) -> Bytes:
        """Undo ``to_labels``: from the LLRs of the bits as sent to the messages, ``[..., bit]``."""
        sent = np.ascontiguousarray(llrs, np.float64).reshape(-1, llrs.shape[-1])
        return self._decode_sent(sent, _interleaver(self.length)).reshape(*llrs.shape[:-1], -1)

    def _decode_sent(self, llrs: Real, order: Integers) -> Bytes:
        """``decode_words`` for interleaved words.

        Args:
            llrs: ``[word, sent bit]``, contiguous and of any size, with any padding at the end.
            order: ``[sent bit]``, the coded bit that was sent there.
        """
        from simulator.kernels.decoders.words import CERTAIN

        ordered = llrs.take(np.argsort(order), axis=1)
        return self.decode_words(ordered.clip(-CERTAIN, CERTAIN, out=ordered))

    def _checked_llrs(self, llrs: ArrayLike) -> tuple[Real, tuple[int, ...]]:
        """A caller's LLRs as finite ``[word, coded bit]``, and the shape of their leading axes."""
        from simulator.kernels.decoders.words import CERTAIN

        given = _real_array(llrs, "llrs", self.length, "coded bits")
        if given.dtype.kind in "bu":
            raise InputError(
                f"llrs is of type {given.dtype}, which cannot be negative; pass log-likelihood "
                "ratios, or 1 - 2.0 * bits for hard decisions",
                "llrs",
            )
        words = np.ascontiguousarray(given.reshape(-1, self.length), np.float64)
        if np.isnan(words).any():
            raise InputError("llrs holds NaN; use 0 for a bit of which nothing is known", "llrs")
        return words.clip(-CERTAIN, CERTAIN), given.shape[:-1]

    def _set(self, field: str, value: object) -> None:
        """Settle a field while the frozen instance is being made."""
        object.__setattr__(self, field, value)


class CompiledCodec(Codec):
    """A code whose decoder undoes the interleaver as it loads the LLRs, which saves a copy."""

    @abstractmethod
    def decode_in_order(self, llrs: Real, order: Integers) -> Bytes:
        """Decode ``[word, sent bit]``, where ``order[sent bit]`` is the coded bit that was sent.

        The LLRs are contiguous and may be of any size. Any padding at their end is ignored.
        """

    def to_labels(self, messages: Bytes, bits_per_symbol: int, rng: np.random.Generator) -> Bytes:
        """See ``Codec``. This is a link's first step, so one that cannot be decoded ends here."""
        from simulator.kernels.vectors import require_compiler

        require_compiler()
        return super().to_labels(messages, bits_per_symbol, rng)

    def decode_words(self, llrs: Real) -> Bytes:
        """See ``Codec``."""
        return self.decode_in_order(llrs, np.arange(self.length))

    def _decode_sent(self, llrs: Real, order: Integers) -> Bytes:
        """See ``Codec``. A subclass that brings its own ``decode_words`` is decoded by that."""
        if type(self).decode_words is not CompiledCodec.decode_words:
            return super()._decode_sent(llrs, order)
        return self.decode_in_order(llrs, order)


def whole_option(value: Any, key: str, low: int, high: int) -> int:
    """An argument of a code that must be a whole number from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"found {shown(value)} for {key}; use a whole number from {low} to {high:,}", key
        )
    return int(value)


def real_option(value: Any, key: str, low: float, high: float) -> float:
    """An argument of a code that must be a number from ``low`` to ``high``."""
    is_number = isinstance(value, RealNumber) and not isinstance(value, bool)
    if not is_number or not low <= float(value) <= high:
        raise InputError(f"found {shown(value)} for {key}; use a number from {low} to {high}", key)
    return float(value)


def _real_array(values: ArrayLike, key: str, size: int, meaning: str) -> NDArray[Any]:
    """An argument as an array of real numbers whose last axis holds ``size`` of ``meaning``."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the rows of {key} differ in length; give each {size}", key) from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{key} is of type {array.dtype}; pass real numbers", key)
    if array.shape[-1:] != (size,):
        raise InputError(
            f"{key} has the shape {array.shape}, but a codeword has {size} {meaning}; put that "
            "many on the last axis",
            key,
        )
    return array


@cache
def _interleaver(length: int) -> Integers:
    """The fixed random order in which the bits of a codeword are sent."""
    return np.random.default_rng(length).permutation(length)
