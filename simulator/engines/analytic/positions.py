"""The exact mean over the counted symbols of a steady link's frame.

A linear detector works on the whole frame, so a symbol near its ends can fare differently from
one in the middle. Where signatures are nearly dependent, every symbol does.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from simulator.arrays import ROUNDING_FLOOR
from simulator.engines.analytic.conditional import expected
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.model import Link

ALIKE = 1e-9
MOST_WORK = 2e9  # Some seconds; past it, the symbols are sampled.


def frame_mean(link: Link, draw: Draw) -> Tally | None:
    """The mean for a draw of one frame, or ``None`` if too many of its symbols differ.

    It works inwards from both ends until the symbols there are like the middle one.
    """

    @cache
    def at(symbol: int) -> Tally:
        return expected(link, replace(draw, probed=np.array([symbol])))

    last = link.symbols - 1
    middle = link.symbols // 2
    depth = 0
    if not link.receiver.multiuser or link.reach == 0:
        return replace(at(middle), exact=True)
    while depth < middle and not all(_alike(at(x), at(middle)) for x in (depth, last - depth)):
        depth = min(max(2 * depth, 1), middle)
    if 2 * depth > max(64, MOST_WORK / link.window / (link.users + 4) ** 3 / (link.reach + 1) ** 2):
        return None
    tallies = [at(x if min(x, last - x) < depth else middle) for x in range(link.symbols)]
    errors = np.mean([x.errors for x in tallies], keepdims=True)
    powers = np.mean([(x.signal, x.mai, x.isi) for x in tallies], axis=0)
    return replace(
        Tally.of(errors, powers),
        dependent=max(x.dependent for x in tallies),
        unsettled=max(x.unsettled for x in tallies),
        mismatch=tuple(np.mean([x.mismatch for x in tallies], axis=0).tolist()),
        exact=True,
    )


def _alike(one: Tally, other: Tally) -> bool:
    """Whether errors and powers agree. Interference at the level of rounding always does."""
    powers = [np.array((x.signal, x.mai, x.isi)) for x in (one, other)]
    rounding = ROUNDING_FLOOR * max(other.signal)
    close = np.allclose(powers[0], powers[1], rtol=ALIKE, atol=rounding)
    return close and abs(one.errors - other.errors) <= ALIKE * other.errors
