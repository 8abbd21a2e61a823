"""Measure a code set from its chips alone: zone, optimality, sidelobes and PMEPR."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex
from simulator.codes.analysis.alphabet import find_alphabet, phases_of
from simulator.codes.analysis.correlation import (
    DOUBLE_ROUNDING,
    Sidelobe,
    first_sidelobe,
    sidelobe_profile,
    stored_rounding,
)
from simulator.codes.analysis.pmepr import column_pmepr, row_pmepr
from simulator.codes.boolean.function import chips_of
from simulator.codes.codeset import CodeSet
from simulator.codes.limits import MAX_PAIR_SHIFTS
from simulator.errors import InputError


@dataclass(frozen=True)
class Verdict:
    """What was measured of a code set.

    Attributes:
        K, M, L: The codes, the subcarriers of each, and their length in chips.
        Z: The zone. Every correlation sum but the in-phase peaks vanishes at shifts of less
            than Z, so Z is 0 when two codes correlate at zero shift.
        optimal: Whether K equals floor(M L / Z), the bound for chips of equal magnitude.
        guard: The silent chips between symbols that keep the next symbol's sidelobes out of the
            zone.
        column_pmepr, row_pmepr: The largest over the set, as plain ratios.
        peak_sidelobe: The largest magnitude of any sum but the in-phase peaks, not normalised.
        first_sidelobe: The first pair whose sum ends the zone, or ``None`` if Z = L.
    """

    K: int
    M: int
    L: int
    Z: int
    optimal: bool
    guard: int
    column_pmepr: float
    row_pmepr: float
    peak_sidelobe: float
    first_sidelobe: Sidelobe | None


def verify(codes: CodeSet | ArrayLike) -> Verdict:
    """Measure a code set's zone, optimality, sidelobes and PMEPR from its chips alone.

    Every pair of codes is correlated at every shift, so the work grows as K^2 L.

    Args:
        codes: A set, or its chips as ``[code, subcarrier, chip]``.

    Returns:
        The measurements. The zone and the guard are in chips, and each PMEPR is a ratio.

    >>> measured = verify([[[1, 1], [1, -1]], [[-1, 1], [-1, -1]]])
    >>> measured.Z, measured.optimal, measured.peak_sidelobe
    (2, True, 0.0)
    """
    chips, tolerance = measured_chips(codes)
    count, subcarriers, length = chips.shape
    first = first_sidelobe(chips, tolerance)
    zone = length if first is None else first.shift
    auto, cross = sidelobe_profile(chips)
    in_phase, auto[length - 1] = auto[length - 1], 0
    peak = max(auto.max(), cross.max())
    floor = in_phase * (tolerance or stored_rounding(chips))
    last = np.abs(np.flatnonzero(np.maximum(auto, cross) > floor) - length + 1).max(initial=0)
    if first is None and peak < DOUBLE_ROUNDING * in_phase:
        peak = 0.0
    return Verdict(
        count,
        subcarriers,
        length,
        zone,
        optimal=is_optimal((count, subcarriers, length), zone),
        guard=max(0, int(last) + zone - length),
        column_pmepr=_rounded(column_pmepr(chips)),
        row_pmepr=_rounded(row_pmepr(chips)),
        peak_sidelobe=_rounded(peak),
        first_sidelobe=first,
    )


def is_optimal(shape: tuple[int, int, int], zone: int) -> bool:
    """Whether a set meets the bound K <= floor(M L / Z) with equality.

    Args:
        shape: (K, M, L).
        zone: Z, in chips.

    Returns:
        Whether it does. A set with no zone never does.

    >>> is_optimal((8, 4, 32), 16), is_optimal((4, 4, 32), 16)
    (True, False)
    """
    count, subcarriers, length = shape
    return zone > 0 and count == subcarriers * length // zone


def measured_chips(codes: CodeSet | ArrayLike) -> tuple[Complex, float | None]:
    """The chips of a set small enough to measure, and a tolerance for ``first_sidelobe``.

    Rounded roots of unity are replaced by the exact roots. They then take the tightest tolerance,
    which detects a chip that is one phase step wrong, however fine the alphabet.

    Args:
        codes: A set, or its chips as ``[code, subcarrier, chip]``.

    Returns:
        The chips, ``[code, subcarrier, chip]``, and the share of the peak that counts as zero. That
        share is ``None`` if the chips are not roots of unity.

    >>> chips, tolerance = measured_chips([[[1, -0.5 + 0.866j]]])
    >>> round(float(chips[0, 0, 1].imag), 7), tolerance
    (0.8660254, 1e-11)
    """
    if not isinstance(codes, CodeSet):
        codes = CodeSet.from_chips(codes)
    count, _, length = codes.shape
    if count**2 * length > MAX_PAIR_SHIFTS:
        raise InputError(
            f"{count} codes of length {length} are past the limit for measuring every pair; "
            f"take at most {int(np.sqrt(MAX_PAIR_SHIFTS / length))} of them"
        )
    chips = codes.chips
    q = codes.q or find_alphabet(chips)
    if q is None:
        return chips, None
    return chips_of(phases_of(chips, q), q), DOUBLE_ROUNDING


def _rounded(value: float) -> float:
    """Without the last digits, which are the transforms' rounding."""
    return float(f"{value:.12g}")
