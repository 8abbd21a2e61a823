"""A polar code under successive cancellation, with or without a list."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from simulator.arrays import Bytes, Real
from simulator.errors import InputError
from simulator.link._commpy import commpy
from simulator.link.fec.codec import Codec
from simulator.link.fec.polar_design import frozen_bits, suited_ebn0_db


@dataclass(frozen=True)
class Polar(Codec):
    """Not systematic, and with no CRC: of a list of paths, the likeliest is taken."""

    name = "polar"
    burst = 1 / 2
    block: int = 128
    list_size: int = 1

    def __post_init__(self) -> None:
        if self.block & (self.block - 1):
            raise InputError(
                f"found {self.block}, but link.fec.type: polar needs a power of two", "block"
            )

    @property
    def length(self) -> int:
        """See ``Codec``."""
        return 2 * self.block

    def encode(self, messages: Bytes) -> Bytes:
        """See ``Codec``."""
        return np.array([_code(self).encode(each) for each in messages], np.uint8)

    def decode(self, llrs: Real) -> Bytes:
        """See ``Codec``."""
        words = [_code(self).decode(each, list_size=self.list_size)[0] for each in llrs]
        return np.array(words, np.uint8)


@cache
def _code(polar: Polar) -> Any:
    frozen = frozen_bits(polar.length, polar.block, suited_ebn0_db(polar.length, polar.block))
    return commpy().PolarCode(polar.length, polar.block, frozen=frozen)
