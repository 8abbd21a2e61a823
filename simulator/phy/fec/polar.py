"""A polar code under successive cancellation, with or without a list."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.errors import InputError
from simulator.limits import MOST_POLAR_LENGTH
from simulator.phy.fec.codec import RATE_TOLERANCE, Codec, real_option, whole_option
from simulator.phy.fec.polar_design import frozen_bits, suited_ebn0_db


@dataclass(frozen=True)
class PolarCode(Codec):
    """A polar code, decoded by successive cancellation with a list of paths.

    The codeword is c = u G modulo 2, where G is the Kronecker power of [[1, 0], [1, 1]] with n
    rows. The message lies on the k most reliable inputs of u, and the others are frozen at 0. The
    code is not systematic and has no CRC, so the likeliest path of the list is taken.

    ``encode`` takes ``[..., information bit]`` to ``[..., coded bit]``. ``decode`` takes the LLRs
    of the coded bits, positive for a 0, back to the message.

    Args:
        block: k, the information bits in a codeword.
        list_size: The paths that the decoder keeps.
        rate: k / n, where n must be a power of two.
        design_ebn0_db: The Eb/N0 at which the inputs are ranked. The default suits the block.

    >>> code = PolarCode(block=96, rate=3 / 4, list_size=4)
    >>> code.length
    128
    >>> rng = np.random.default_rng(1)
    >>> bits = rng.integers(0, 2, (5, 96))
    >>> received = 1 - 2.0 * code.encode(bits) + rng.normal(0, 0.4, (5, 128))
    >>> np.array_equal(code.decode(2 * received / 0.4**2), bits)
    True
    """

    name = "polar"
    burst = 1 / 2
    block: int = 128
    list_size: int = 1
    rate: float = 1 / 2
    design_ebn0_db: float | None = None

    def __post_init__(self) -> None:
        self._set("block", whole_option(self.block, "block", 1, MOST_POLAR_LENGTH))
        self._set("list_size", whole_option(self.list_size, "list_size", 1, 64))
        self._set("rate", real_option(self.rate, "rate", 0, 1))
        if self.design_ebn0_db is not None:
            real_option(self.design_ebn0_db, "design_ebn0_db", -20, 40)
        if self.block > self.rate * MOST_POLAR_LENGTH * (1 + RATE_TOLERANCE):
            raise InputError(
                f"found {self.rate:g}, at which a block of {self.block} passes the limit of "
                f"{MOST_POLAR_LENGTH:,} bits in a codeword; use a higher rate or a shorter block",
                "rate",
            )
        exact = self.block / self.rate
        length = 1 << round(math.log2(exact))
        # A rounded rate will do, as long as it could not mean another block.
        slack = min(RATE_TOLERANCE * self.block, 0.5)
        if length < self.block or abs(self.rate * length - self.block) >= slack:
            longer = 1 << math.ceil(math.log2(exact))
            raise InputError(
                f"a block of {self.block} at rate {self.rate:g} makes {exact:g} coded bits, but "
                f"link.fec.type: polar needs a power of two; change link.fec.block, or use "
                f"link.fec.rate: {self.block}/{min(longer, MOST_POLAR_LENGTH)}",
                "block" if self.rate == 1 / 2 else "rate",
            )
        self._set("rate", self.block / length)

    @property
    def length(self) -> int:
        """n, the bits in a codeword, which is a power of two."""
        return round(self.block / self.rate)

    def encode_words(self, messages: Bytes) -> Bytes:
        """Put each message on the inputs that are not frozen, and transform it."""
        from simulator.kernels.decoders import cancellation

        free, _ = _design(self)
        return cancellation.encode(messages, free, self.length)

    def decode_words(self, llrs: Real) -> Bytes:
        """Decode each word by successive cancellation."""
        from simulator.kernels.decoders import cancellation

        return cancellation.decode(llrs, *_design(self), self.list_size)


@lru_cache(32)
def _design(polar: PolarCode) -> tuple[Integers, Integers]:
    """The inputs that carry the message, and the decoder's steps."""
    from simulator.kernels.decoders.cancellation import steps_for

    sizes = (polar.length, polar.block)
    design = polar.design_ebn0_db
    frozen = frozen_bits(*sizes, suited_ebn0_db(*sizes) if design is None else design)
    return np.flatnonzero(~frozen), steps_for(frozen, polar.list_size)
