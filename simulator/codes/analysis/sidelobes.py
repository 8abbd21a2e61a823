"""One pass over every pair of codes, which finds where a set's sums are not zero."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.codes.analysis.aperiodic_zone import Sidelobe
from simulator.codes.analysis.correlation import correlation_blocks


class SidelobesByShift:
    """For each shift from 0 to L - 1, the first pair of codes whose sum is not zero there.

    The pairs are ordered, so these shifts stand for the negative ones too.
    """

    def __init__(self, length: int) -> None:
        self.found: Flags = np.zeros(length, dtype=bool)
        self._pairs: Integers = np.zeros((2, length), dtype=np.int64)
        self._magnitudes: Real = np.zeros(length)

    def add(self, first_row: int, magnitudes: Real, above: Flags) -> None:
        """Take in the next rows of sums, ``[code, code, shift]``, and which of them count."""
        shifts = np.flatnonzero(above.any(axis=(0, 1)) & ~self.found)
        if shifts.size:
            places = above[..., shifts].reshape(-1, shifts.size).argmax(axis=0)
            rows, columns = np.divmod(places, above.shape[1])
            self.found[shifts] = True
            self._pairs[:, shifts] = first_row + rows, columns
            self._magnitudes[shifts] = magnitudes[rows, columns, shifts]

    def first(self) -> Sidelobe | None:
        """The sidelobe at the least shift, if there is any."""
        return self._at(int(self.found.argmax()))

    def last(self) -> Sidelobe | None:
        """The sidelobe at the greatest shift, if there is any."""
        return self._at(len(self.found) - 1 - int(self.found[::-1].argmax()))

    def _at(self, shift: int) -> Sidelobe | None:
        if not self.found[shift]:
            return None
        first, second = self._pairs[:, shift].tolist()
        return Sidelobe(first, second, shift, without_noise(self._magnitudes[shift]))


@dataclass(frozen=True)
class Sidelobes:
    """Where the sums of a set are not zero. The in-phase peaks do not count.

    Attributes:
        aperiodic, periodic: The sidelobes of each kind of sum.
        peak: The largest magnitude of an aperiodic sum, not normalised.
        groups: The finest partition of the codes such that every sum between two groups vanishes
            at every shift. Groups and their codes are in rising order.
    """

    aperiodic: SidelobesByShift
    periodic: SidelobesByShift
    peak: float
    groups: tuple[tuple[int, ...], ...]


def find_sidelobes(chips: Complex, tolerance: float) -> Sidelobes:
    """Correlate every pair of codes at every shift, in memory that does not grow as K^2.

    Args:
        chips: ``[code, subcarrier, chip]``.
        tolerance: The share of a pair's peak, the product of its norms, that counts as zero.

    >>> found = find_sidelobes(np.array([[[1, 1, 1, -1]]], dtype=complex), 1e-9)
    >>> found.aperiodic.found.tolist(), found.periodic.first()
    ([False, True, False, True], None)
    """
    count, _, length = chips.shape
    norms = np.array([np.linalg.norm(code) for code in chips])
    aperiodic = SidelobesByShift(length)
    periodic = SidelobesByShift(length)
    leaders = np.arange(count)
    peak = 0.0
    for first_row, block in correlation_blocks(chips, chips):
        rows = first_row + np.arange(len(block))
        floors = tolerance * np.outer(norms[rows], norms)[..., None]
        sums = block[..., length - 1 :]
        sums[rows - first_row, rows, 0] = 0
        magnitudes = np.abs(sums)
        above = magnitudes > floors
        aperiodic.add(first_row, magnitudes, above)
        peak = max(peak, float(magnitudes.max()))
        _join(leaders, rows, np.asarray(above.any(axis=-1)))
        sums[..., 1:] += block[..., : length - 1]  # The periodic sum at s is R(s) + R(s - L).
        magnitudes = np.abs(sums)
        periodic.add(first_row, magnitudes, magnitudes > floors)
    # Two sums that each count as zero do not add up to a sidelobe.
    periodic.found[1:] &= aperiodic.found[1:] | aperiodic.found[:0:-1]
    groups: dict[int, list[int]] = {}
    for code, leader in enumerate(leaders.tolist()):
        groups.setdefault(leader, []).append(code)
    return Sidelobes(aperiodic, periodic, peak, tuple(map(tuple, groups.values())))


def without_noise(value: float) -> float:
    """The value without its last digits, which are the transforms' rounding."""
    return float(f"{value:.12g}")


def _join(leaders: Integers, rows: Integers, correlated: Flags) -> None:
    """Merge the group of each code in ``rows`` with those of the codes that it correlates with."""
    for row, others in zip(rows, correlated, strict=True):
        met = leaders[others]
        if (met != leaders[row]).any():
            leaders[np.isin(leaders, met)] = leaders[row]
