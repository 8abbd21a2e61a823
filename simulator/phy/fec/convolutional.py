"""The convolutional code of constraint length 7, with generators 171 and 133 in octal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.errors import InputError
from simulator.phy.fec.codec import RATE_TOLERANCE, Codec

TAIL = 6
# Which outputs are sent, step by step: that of 171 and then that of 133, which are B and A in
# IEEE 802.11. It drops B1 at rate 2/3, and B1 and A2 at rate 3/4.
PUNCTURING = {1 / 2: (1, 1), 2 / 3: (1, 1, 0, 1), 3 / 4: (1, 1, 0, 1, 1, 0)}


@dataclass(frozen=True)
class Convolutional(Codec):
    """Ended by a tail of six zeros, with a soft Viterbi decoder.

    Attributes:
        rate: A key of ``PUNCTURING``, which runs on through the tail.

    >>> Convolutional(30).length, Convolutional(30, rate=3 / 4).length
    (72, 48)
    """

    name = "convolutional"
    block: int = 1024
    rate: float = 1 / 2

    def __post_init__(self) -> None:
        near = [x for x in PUNCTURING if abs(self.rate / x - 1) < RATE_TOLERANCE]
        if not near:
            raise InputError(
                f"found {self.rate:g}; link.fec.type: convolutional takes 1/2, 2/3 or 3/4", "rate"
            )
        object.__setattr__(self, "rate", near[0])

    @property
    def length(self) -> int:
        """See ``Codec``."""
        return len(self._sent)

    def encode(self, messages: Bytes) -> Bytes:
        """See ``Codec``."""
        from simulator.kernels.decoders import viterbi

        return viterbi.encode(np.ascontiguousarray(messages, np.uint8), self._sent)

    def decode(self, llrs: Real) -> Bytes:
        """See ``Codec``."""
        from simulator.kernels.decoders import viterbi

        return viterbi.decode(np.ascontiguousarray(llrs, np.float64), self._sent, self.block)

    @cached_property
    def _sent(self) -> Integers:
        return np.flatnonzero(np.resize(PUNCTURING[self.rate], 2 * (self.block + TAIL)))
