"""The peak sidelobe and the zone of each pair of codes."""

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.codes.analysis.aperiodic_zone import stored_rounding
from simulator.codes.analysis.correlation import correlation_blocks


def pair_map(
    chips: Complex, tolerance: float | None = None, group: int = 1
) -> tuple[Real, Integers]:
    """The largest sidelobe of each pair, not normalised, and the least shift that has one.

    Args:
        chips: ``[code, subcarrier, chip]``.
        tolerance: The share of the peak that counts as zero; by default as in ``zone_width``.
        group: Each entry is the worst of this many codes by this many.

    Returns:
        Two arrays ``[code, code]``. A pair with no sidelobe has the peak 0 and the zone L.

    >>> pair_map(np.array([[[1, 1]], [[1, -1]]], dtype=complex))[1].tolist()
    [[1, 1], [1, 1]]
    """
    count, _, length = chips.shape
    norms = np.linalg.norm(chips, axis=(1, 2))
    floors = norms * (stored_rounding(chips) if tolerance is None else tolerance)
    starts = np.arange(0, count, group)
    peaks = np.zeros((len(starts), len(starts)))
    zones = np.full(peaks.shape, length)
    for first_row, block in correlation_blocks(chips, chips):
        rows = first_row + np.arange(len(block))
        sums = np.abs(block)
        sums[rows - first_row, rows, length - 1] = 0
        sums = np.maximum(sums[..., length - 1 :], sums[..., length - 1 :: -1])
        above = sums > np.outer(floors[rows], norms)[..., None]
        any_above = above.any(axis=-1)
        peak = np.where(any_above, sums.max(axis=-1), 0)
        zone = np.where(any_above, above.argmax(axis=-1), length)
        np.maximum.at(peaks, rows // group, np.maximum.reduceat(peak, starts, axis=1))
        np.minimum.at(zones, rows // group, np.minimum.reduceat(zone, starts, axis=1))
    return peaks, zones
