"""The convolutional code of constraint length 7, with generators 171 and 133 in octal."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from simulator.arrays import Bytes, Real
from simulator.link._commpy import commpy
from simulator.link.fec.codec import Codec

TAIL = 6


@dataclass(frozen=True)
class Convolutional(Codec):
    """Of rate one half, ended by a tail of six zeros, with a soft Viterbi decoder."""

    name = "convolutional"
    block: int = 1024

    @property
    def length(self) -> int:
        """See ``Codec``."""
        return 2 * (self.block + TAIL)

    def encode(self, messages: Bytes) -> Bytes:
        """See ``Codec``."""
        encoder = commpy().ConvolutionalEncoder(_trellis())
        return np.array([encoder.encode(each)[0] for each in messages], np.uint8)

    def decode(self, llrs: Real) -> Bytes:
        """See ``Codec``."""
        words = [commpy().viterbi_decode(_trellis(), each, mode="soft") for each in llrs]
        return np.array(words, np.uint8)


@cache
def _trellis() -> Any:
    return commpy().Trellis(7, [0o171, 0o133])
