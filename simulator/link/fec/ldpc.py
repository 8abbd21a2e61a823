"""A regular (3, 6) quasi-cyclic LDPC code, shortened and punctured by a few bits to fit."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.link._commpy import commpy
from simulator.link.fec.codec import CERTAIN, Codec


@dataclass(frozen=True)
class Ldpc(Codec):
    """Of rate one half, with a sum-product decoder."""

    name = "ldpc"
    block: int = 512

    @property
    def length(self) -> int:
        """See ``Codec``."""
        return 2 * self.block

    def encode(self, messages: Bytes) -> Bytes:
        """See ``Codec``."""
        code, known, sent = _code(self.block)
        padded = np.pad(messages, ((0, 0), (0, len(known))))
        return np.array([code.encode(each)[sent] for each in padded], np.uint8)

    def decode(self, llrs: Real) -> Bytes:
        """See ``Codec``."""
        code, known, sent = _code(self.block)
        whole = np.zeros((len(llrs), code.n))
        whole[:, known], whole[:, sent] = CERTAIN, llrs
        return np.array([code.decode(each)[0][: self.block] for each in whole], np.uint8)


@cache
def _code(block: int) -> tuple[Any, Integers, Integers]:
    """The mother code, its bits that are known to be 0, and those that are sent."""
    lift = -(-(block + 2) // 3)
    graphs = (commpy().LDPCCode.from_base_graph(each, lift) for each in _circulant_shifts(lift))
    code = next(each for each in graphs if each.n - each.k >= block)  # Some lack the rank.
    known = code.info_positions[block:]
    return code, known, np.setdiff1d(np.arange(code.n), known)[: 2 * block]


def _circulant_shifts(lift: int) -> Integers:
    """Many seeded 3 x 6 base graphs, those with fewest cycles of length 4, then 6, first."""
    shifts = np.random.default_rng(lift).integers(0, lift, (4000, 3, 6))
    first, second, third = (shifts - np.roll(shifts, 1, axis=1)).swapaxes(0, 1)
    pairs = np.triu(np.ones((6, 6), np.bool_), 1)
    fours = sum(
        (((gap[:, :, None] - gap[:, None]) % lift == 0) & pairs).sum(axis=(1, 2))
        for gap in (first, second, third)
    )
    around = first[:, :, None, None] + second[:, None, :, None] + third[:, None, None, :]
    sixes = (around % lift == 0).sum(axis=(1, 2, 3))
    return np.asarray(shifts[np.argsort(1000 * fours + sixes, kind="stable")])
