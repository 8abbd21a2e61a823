"""Where two users' symbols can lie against each other, whatever the draw."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Flags
from simulator.caching import cached_property
from simulator.link.channel.parameters import Delays, whole_chips_apart


@dataclass(frozen=True)
class Geometry:
    """The sizes and delays that decide which correlations a link can meet.

    Attributes:
        subcarriers, length: M and L.
        period: The chips from one symbol to the next.
        delays: The users' delays.
        paths: ``[path]``, the delay of each after the user's own, in chips.
        bands: The gains on each path: M where subcarriers fade or rotate apart, or else 1.
        margin: The chips by which a filter can reach farther for its pulse, window or timing.
        whole_timing: Whether the receiver's errors in timing, if any, are whole chips.
        lone: Whether each user sends one symbol, as for training, and not a stream.
        farthest_lag: That beyond which a pulse's tails are negligible, if it has been found.
    """

    subcarriers: int
    length: int
    period: int
    delays: Delays
    paths: tuple[float, ...]
    bands: int
    margin: float = 0.0
    whole_timing: bool = True
    lone: bool = False
    farthest_lag: int | None = None

    @cached_property
    def whole(self) -> bool:
        """Whether all fingers and arrivals, of every user and path, lie whole chips apart."""
        return self.whole_timing and self.delays.whole and whole_chips_apart(self.paths)

    @property
    def widest_offset(self) -> float:
        """The most between two users' symbols 0. In a stream a delay counts modulo the period."""
        return min(self.delays.extent, self.period)

    @property
    def whole_reach(self) -> int:
        """How many symbols to either side can touch a symbol, however faintly."""
        span = self.length + self.paths[-1] + self.margin + self.widest_offset
        return 0 if self.lone else math.ceil(span / self.period) - 1

    @cached_property
    def reach(self) -> int:
        """How many symbols to either side have taps."""
        whole = self.whole_reach
        return whole if self.farthest_lag is None else min(whole, self.farthest_lag)

    @cached_property
    def shifts(self) -> Flags:
        """``[shift + L]``: the whole shifts, from -L to L, that any draw can bring about."""
        beyond = self.paths[-1] + self.margin
        if self.delays.fixed is None:
            spans = [(-self.delays.spread, self.delays.spread)]
        else:
            fixed = np.unique(self.delays.fixed)
            spans = [(gap, gap) for gap in np.unique(fixed[:, None] - fixed).tolist()]
        shifts = np.arange(-self.length, self.length + 1)
        needed = np.zeros(len(shifts), np.bool_)
        for low, high in {(math.floor(a - beyond), math.ceil(b + beyond)) for a, b in spans}:
            needed |= (shifts - low) % self.period <= high - low
        return needed & (np.abs(shifts) < self.length)
