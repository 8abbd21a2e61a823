"""A polar code under successive cancellation, with or without a list."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.errors import InputError
from simulator.limits import MOST_POLAR_LENGTH
from simulator.phy.fec.codec import RATE_TOLERANCE, Codec
from simulator.phy.fec.polar_design import frozen_bits, suited_ebn0_db


@dataclass(frozen=True)
class Polar(Codec):
    """Not systematic, and with no CRC: of a list of paths, the likeliest is taken.

    Attributes:
        rate: The block over the length, which must be a power of two.
        design_ebn0_db: Where the inputs are ranked; by default, ``suited_ebn0_db``.

    >>> Polar(96, rate=3 / 4).length
    128
    """

    name = "polar"
    burst = 1 / 2
    block: int = 128
    list_size: int = 1
    rate: float = 1 / 2
    design_ebn0_db: float | None = None

    def __post_init__(self) -> None:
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
        object.__setattr__(self, "rate", self.block / length)

    @property
    def length(self) -> int:
        """See ``Codec``."""
        return round(self.block / self.rate)

    def encode(self, messages: Bytes) -> Bytes:
        """See ``Codec``."""
        from simulator.kernels.decoders import cancellation

        free, _ = _design(self)
        return cancellation.encode(np.ascontiguousarray(messages, np.uint8), free, self.length)

    def decode(self, llrs: Real) -> Bytes:
        """See ``Codec``."""
        from simulator.kernels.decoders import cancellation

        llrs = np.ascontiguousarray(llrs, np.float64)
        return cancellation.decode(llrs, *_design(self), self.list_size)


@lru_cache(32)
def _design(polar: Polar) -> tuple[Integers, Integers]:
    """The inputs that carry the message, and the decoder's steps."""
    from simulator.kernels.decoders.cancellation import steps_for

    sizes = (polar.length, polar.block)
    design = polar.design_ebn0_db
    frozen = frozen_bits(*sizes, suited_ebn0_db(*sizes) if design is None else design)
    return np.flatnonzero(~frozen), steps_for(frozen, polar.list_size)
