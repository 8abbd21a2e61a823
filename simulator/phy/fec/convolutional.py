"""The convolutional code of constraint length 7, with generators 171 and 133 in octal."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Bytes, Integers, Real
from simulator.caching import cached_property
from simulator.errors import InputError
from simulator.phy.fec.codec import (
    MOST_BLOCK,
    RATE_TOLERANCE,
    CompiledCodec,
    real_option,
    whole_option,
)

TAIL = 6
# Which outputs are sent, step by step: that of 171 and then that of 133, which are B and A in
# IEEE 802.11. It drops B1 at rate 2/3, and B1 and A2 at rate 3/4.
PUNCTURING = {1 / 2: (1, 1), 2 / 3: (1, 1, 0, 1), 3 / 4: (1, 1, 0, 1, 1, 0)}


@dataclass(frozen=True, init=False)
class ConvolutionalCode(CompiledCodec):
    """The convolutional code of IEEE 802.11, with a soft Viterbi decoder.

    Each bit u[t] of the message, and of a tail of six zeros, gives two coded bits, modulo 2:

        c[2t]     = u[t] + u[t-1] + u[t-2] + u[t-3] + u[t-6]    (171 in octal)
        c[2t + 1] = u[t] + u[t-2] + u[t-3] + u[t-5] + u[t-6]    (133 in octal)

    ``encode`` takes ``[..., information bit]`` to ``[..., coded bit]``. ``decode`` takes the LLRs
    of the coded bits, positive for a 0, back to the likeliest message.

    The free distance is 10. Rate 2/3 drops c[2] of every four coded bits, which leaves a distance
    of 6. Rate 3/4 drops c[2] and c[5] of every six, which leaves 5.

    Args:
        block: The information bits in a codeword.
        rate: 1/2, or 2/3 or 3/4 by puncturing, which runs on through the tail. It is kept as
            ``nominal_rate``. The attribute ``rate`` is the true k / n, which the tail lowers.

    >>> code = ConvolutionalCode(block=30, rate=3 / 4)
    >>> code.length, code.rate
    (48, 0.625)
    >>> rng = np.random.default_rng(1)
    >>> bits = rng.integers(0, 2, (5, 30))
    >>> received = 1 - 2.0 * code.encode(bits) + rng.normal(0, 0.4, (5, 48))
    >>> np.array_equal(code.decode(2 * received / 0.4**2), bits)
    True
    """

    name = "convolutional"
    block: int = 1024
    nominal_rate: float = field(default=1 / 2, metadata={"key": "rate"})

    def __init__(self, block: int = 1024, rate: float = 1 / 2) -> None:
        rate = real_option(rate, "rate", 0, 1)
        near = [x for x in PUNCTURING if abs(rate / x - 1) < RATE_TOLERANCE]
        if not near:
            raise InputError(
                f"found {rate:g}; link.fec.type: convolutional takes 1/2, 2/3 or 3/4", "rate"
            )
        self._set("block", whole_option(block, "block", 1, MOST_BLOCK))
        self._set("nominal_rate", near[0])

    @property
    def length(self) -> int:
        """n, the bits in a codeword, with the tail and after puncturing."""
        return len(self._sent)

    def extrinsic(self, llrs: ArrayLike) -> Real:
        """What the code adds to the knowledge of each coded bit, by the BCJR algorithm.

        This is the bit's exact a posteriori LLR less its own input, so it rests on the other bits
        alone. An input beyond 50 in size, which is odds of 2e-22, counts as 50.

        Args:
            llrs: ``[..., coded bit]``, log(P(0) / P(1)).

        Returns:
            The extrinsic LLRs, in the same shape.

        >>> code = ConvolutionalCode(block=1)  # Its codewords differ in 10 places.
        >>> code.extrinsic(np.full(14, 0.5))[:2].round(3).tolist()
        [4.5, 4.5]
        """
        from simulator.kernels.decoders import trellis

        words, batch = self._checked_llrs(llrs)
        return trellis.extrinsic(words, self._sent, self.block).reshape(*batch, self.length)

    def encode_words(self, messages: Bytes) -> Bytes:
        """Run each message through the shift register, and puncture."""
        from simulator.kernels.decoders import trellis

        return trellis.encode(messages, self._sent)

    def decode_in_order(self, llrs: Real, order: Integers) -> Bytes:
        """Find each word's likeliest path through the trellis."""
        from simulator.kernels.decoders import trellis

        return trellis.decode(llrs, self._sent[order], self.block)

    @cached_property
    def _sent(self) -> Integers:
        """``[coded bit]``, its index among the outputs before puncturing."""
        return np.flatnonzero(np.resize(PUNCTURING[self.nominal_rate], 2 * (self.block + TAIL)))
