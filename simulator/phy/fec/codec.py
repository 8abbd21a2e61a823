"""What an error-correcting code is, with the interleaver and the padding to whole symbols."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from simulator.arrays import Bytes, Integers, Real

RATE_TOLERANCE = 0.006  # A rate may be rounded by this share, as 2/3 is in 0.67.


@dataclass(frozen=True)
class Codec(ABC):
    """A block code of any rate that works on whole batches.

    A subclass's fields get the keys of those names under ``link.fec``, which
    config/keys/settings.py declares. It raises ``InputError`` with the key's name for values that
    do not go together.

    Attributes:
        name: Its name in a configuration.
        burst: The share of a block that a failure of the decoder can leave wrong.
        block: The information bits in a codeword.
    """

    name: ClassVar[str]
    burst: ClassVar[float] = 1 / 8
    block: int

    @property
    @abstractmethod
    def length(self) -> int:
        """The bits in a codeword."""

    @property
    def notices(self) -> tuple[str, ...]:
        """Whole sentences on where this may not be the code that was meant."""
        return ()

    @abstractmethod
    def encode(self, messages: Bytes) -> Bytes:
        """From ``[word, information bit]`` to ``[word, coded bit]``."""

    @abstractmethod
    def decode(self, llrs: Real) -> Bytes:
        """From log(P0 / P1), ``[word, coded bit]``, to ``[word, information bit]``."""

    def to_labels(self, messages: Bytes, bits_per_symbol: int, rng: np.random.Generator) -> Bytes:
        """Encode ``[..., bit]``, interleave, and pad with random bits to ``[..., symbol]``."""
        from simulator.kernels.decoders.words import interleave

        words = np.ascontiguousarray(self.encode(messages.reshape(-1, self.block)), np.uint8)
        padding = rng.integers(0, 2, (len(words), -self.length % bits_per_symbol), np.uint8)
        labels = np.empty((len(words), -(-self.length // bits_per_symbol)), np.uint8)
        interleave(words, _interleaver(self.length), padding, bits_per_symbol, labels)
        return labels.reshape(*messages.shape[:-1], -1)

    def from_llrs(self, llrs: Real) -> Bytes:
        """Undo ``to_labels``: from the LLRs of the bits as sent to the messages, ``[..., bit]``."""
        from simulator.kernels.decoders.words import deinterleave

        sent = np.ascontiguousarray(llrs, np.float64).reshape(-1, llrs.shape[-1])
        ordered = np.empty((len(sent), self.length))
        deinterleave(sent, _interleaver(self.length), ordered)
        return self.decode(ordered).reshape(*llrs.shape[:-1], -1)


@cache
def _interleaver(length: int) -> Integers:
    return np.random.default_rng(length).permutation(length)
