"""The periodic, type-II, symmetric and cross zones, each with the sum that ends it."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex
from simulator.codes.analysis.aperiodic_zone import Sidelobe
from simulator.codes.analysis.correlation import correlation_sum
from simulator.codes.analysis.sidelobes import Sidelobes, without_noise


@dataclass(frozen=True)
class Zone:
    """A zone's width in chips, and the sum that ends it; ``None`` if it is as wide as can be."""

    width: int
    end: Sidelobe | None


def periodic_zone(sidelobes: Sidelobes, length: int) -> Zone:
    """The least cyclic shift at which a periodic sum, other than a peak, is not zero; else L."""
    first = sidelobes.periodic.first()
    return Zone(length if first is None else first.shift, first)


def type2_zone(sidelobes: Sidelobes, length: int) -> Zone:
    """The largest Z for which sums vanish at L - Z < |shift| < L; 0 if codes are not orthogonal."""
    first = sidelobes.aperiodic.first()
    last = sidelobes.aperiodic.last()
    if first is None or last is None:
        return Zone(length, None)
    return Zone(length - last.shift, last) if first.shift else Zone(0, first)


def symmetric_zone(sidelobes: Sidelobes, length: int) -> Zone:
    """The largest Z below L for which sums vanish at 1 <= |shift| <= Z and |shift| >= L - Z.

    It is 0 if the codes are not orthogonal.
    """
    first = sidelobes.aperiodic.first()
    last = sidelobes.aperiodic.last()
    if first is None or last is None:
        return Zone(length - 1, None)
    return _narrowest(Zone(max(0, first.shift - 1), first), Zone(length - 1 - last.shift, last))


def cross_zone(pair: Complex, symmetric: Zone, tolerance: float) -> Zone:
    """The zone of a cross Z-complementary pair (a, b).

    This is the largest Z up to L / 2 that is within the pair's symmetric zone, and for which
    R(a, b) + R(b, a) vanishes at shifts of L - Z and more. Where that sum ends the zone, the
    sidelobe names the rows 0 and 1.

    Args:
        pair: ``[row, chip]``, of two rows.
        symmetric: The symmetric zone of the pair as one code.
        tolerance: The share of the peak that counts as zero.

    >>> cross_zone(np.array([[1, 1], [1, -1]], dtype=complex), Zone(1, None), 1e-9)
    Zone(width=1, end=None)
    """
    length = pair.shape[-1]
    sums = np.abs(correlation_sum(pair, pair[::-1]))[length - 1 :]
    zones = [Zone(length // 2, None), symmetric]
    if (shifts := np.flatnonzero(sums > tolerance * np.linalg.norm(pair) ** 2)).size:
        last = int(shifts[-1])
        zones.append(Zone(length - 1 - last, Sidelobe(0, 1, last, without_noise(sums[last]))))
    return _narrowest(*zones)


def _narrowest(*zones: Zone) -> Zone:
    return min(zones, key=lambda zone: zone.width)
