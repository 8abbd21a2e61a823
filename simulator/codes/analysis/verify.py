"""Measure a code set from its chips alone: zones, optimality, groups, sidelobes and PMEPR."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex
from simulator.codes.analysis.alphabet import find_alphabet
from simulator.codes.analysis.aperiodic_zone import (
    DOUBLE_ROUNDING,
    Sidelobe,
    first_sidelobe,
    stored_rounding,
)
from simulator.codes.analysis.bounds import most_codes, welch_bound
from simulator.codes.analysis.pmepr import column_pmepr, row_pmepr
from simulator.codes.analysis.sidelobes import find_sidelobes, without_noise
from simulator.codes.analysis.zones import cross_zone, periodic_zone, symmetric_zone, type2_zone
from simulator.codes.codeset import CodeSet
from simulator.codes.limits import MAX_PAIR_SHIFTS
from simulator.codes.phases import chips_of, phases_of
from simulator.errors import InputError
from simulator.tables import html_table


@dataclass(frozen=True)
class ZoneEnds:
    """The sum that ends each of the other zones, or ``None`` where it is as wide as can be.

    Under ``cross``, 0 with 0 is the pair's own sum, and 0 with 1 is R(a, b) + R(b, a).
    """

    periodic: Sidelobe | None
    type2: Sidelobe | None
    symmetric: Sidelobe | None
    cross: Sidelobe | None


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
        Z_periodic: The least cyclic shift at which a periodic sum, other than a peak, is not
            zero; L if there is none. Like the next two, it is 0 when Z is.
        Z_type2: The largest Z for which the sums vanish at L - Z < |shift| < L.
        Z_symmetric: The largest Z below L for which they vanish at 1 <= |shift| <= Z and at
            |shift| >= L - Z.
        Z_cross: For one code of two rows (a, b), else ``None``: the largest Z up to L / 2 and up
            to ``Z_symmetric`` for which R(a, b) + R(b, a) vanishes at shifts of L - Z and more.
        welch_bound: The least that ``peak_sidelobe`` can be; 0 for K <= M.
        welch_ratio: ``peak_sidelobe`` over that bound, or ``None`` where the bound is 0.
        groups: The codes' indices, split as finely as leaves no correlation between two groups
            at any shift. With two groups or more and Z > 0, the set is inter-group complementary.
        zone_ends: The sums that end the four zones above.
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
    first_sidelobe: Sidelobe | None = field(repr=False)
    Z_periodic: int
    Z_type2: int
    Z_symmetric: int
    Z_cross: int | None
    welch_bound: float
    welch_ratio: float | None
    groups: tuple[tuple[int, ...], ...] = field(repr=False)
    zone_ends: ZoneEnds = field(repr=False)

    def _repr_html_(self) -> str:
        rows = [[key, str(value), meaning] for key, value, meaning in measurement_rows(self)]
        return html_table("Measured from the chips", [["", "value", ""], *rows], left=[0, 2])


def measurement_rows(measured: Verdict) -> Iterator[tuple[str, object, str]]:
    """The name, the value and the meaning of each measurement."""
    bound = "there is no zone"
    if measured.Z:
        most = most_codes(measured.M, measured.L, measured.Z)
        bound = f"the bound on the number of codes, K <= floor(M L / Z), is {most}"
        bound += ", which assumes chips of equal magnitude" if most < measured.K else ""
    yield "K", measured.K, "codes"
    yield "M", measured.M, "subcarriers"
    yield "L", measured.L, "chips"
    yield "Z", measured.Z, "the measured zone, of aperiodic sums around zero shift"
    yield "optimal", "yes" if measured.optimal else "no", bound
    yield "guard", measured.guard, "chips between symbols, for the zone to hold in a stream"
    yield "column_pmepr", f"{measured.column_pmepr:.6g}", "as a ratio"
    yield "row_pmepr", f"{measured.row_pmepr:.6g}", "as a ratio"
    yield "peak_sidelobe", f"{measured.peak_sidelobe:.6g}", "not normalised"
    yield "Z_periodic", measured.Z_periodic, "the zone of periodic sums"
    yield "Z_type2", measured.Z_type2, "the zone at the largest shifts"
    yield "Z_symmetric", measured.Z_symmetric, "the zone at both the least and the largest shifts"
    if measured.Z_cross is not None:
        yield "Z_cross", measured.Z_cross, "the zone as a cross Z-complementary pair"
    distance = "the least possible peak sidelobe, as K <= M"
    if ratio := measured.welch_ratio:
        decibels = max(0, 20 * math.log10(ratio))
        distance = f"the peak sidelobe is {ratio:.4g} times this bound, or {decibels:.2f} dB above"
    yield "welch_bound", f"{measured.welch_bound:.6g}", distance
    if measured.K > 1:
        yield "groups", len(measured.groups), "codes of different groups correlate at no shift"


def verify(codes: CodeSet | ArrayLike) -> Verdict:
    """Measure a code set's zones, optimality, groups, sidelobes and PMEPR from its chips alone.

    Every pair of codes is correlated at every shift, so the work grows as K^2 L, which may be
    at most 2^31. The result has these attributes, which are also the keys of
    ``mccdma code verify --json``. The manual's page on verifying defines the zones and bounds.

    - ``K``, ``M`` and ``L`` are the shape.
    - ``Z`` is the aperiodic zone, and ``optimal`` says whether K = floor(M L / Z).
    - ``Z_periodic``, ``Z_type2``, ``Z_symmetric`` and ``Z_cross`` are the other zones. The last
      is ``None`` unless the set is one pair.
    - ``guard`` is what to add to ``link.symbol_period`` for the zone to hold between symbols.
    - ``column_pmepr`` and ``row_pmepr`` are the largest in the set, over continuous time.
    - ``peak_sidelobe`` is the largest magnitude of any sum but the codes' own peaks, not
      normalised. ``welch_bound`` is the least that it can be, and ``welch_ratio`` is their
      ratio, or ``None`` where the bound is 0.
    - ``first_sidelobe`` has the codes ``first`` and ``second``, the ``shift`` and the
      ``magnitude`` that end the zone, or is ``None``. ``zone_ends`` has the same under
      ``periodic``, ``type2``, ``symmetric`` and ``cross``. Under ``cross``, 0 with 1 means the
      sum of the two rows' cross-correlations.
    - ``groups`` lists the codes, split as finely as leaves no correlation between two groups.

    Args:
        codes: A set, or its chips as ``[code, subcarrier, chip]``.

    Returns:
        The measurements. The zones and the guard are in chips, and each PMEPR is a ratio.

    >>> measured = verify([[[1, 1], [1, -1]], [[-1, 1], [-1, -1]]])
    >>> measured.Z, measured.optimal, measured.peak_sidelobe
    (2, True, 0.0)
    >>> perfect = verify([[[1, 1, 1, -1]]])
    >>> perfect.Z, perfect.Z_periodic
    (1, 4)
    """
    chips, tolerance = measured_chips(codes)
    count, subcarriers, length = chips.shape
    tolerance = tolerance or stored_rounding(chips)
    first = first_sidelobe(chips, tolerance)
    zone = length if first is None else first.shift
    sidelobes = find_sidelobes(chips, tolerance)
    periodic = periodic_zone(sidelobes, length)
    type2 = type2_zone(sidelobes, length)
    symmetric = symmetric_zone(sidelobes, length)
    cross = cross_zone(chips[0], symmetric, tolerance) if (count, subcarriers) == (1, 2) else None
    last = sidelobes.aperiodic.last()
    peak = sidelobes.peak
    bound = welch_bound(chips)
    if first is None and peak < DOUBLE_ROUNDING * max(np.vdot(code, code).real for code in chips):
        peak = 0.0
    return Verdict(
        count,
        subcarriers,
        length,
        zone,
        optimal=is_optimal((count, subcarriers, length), zone),
        guard=0 if last is None else max(0, last.shift + zone - length),
        column_pmepr=without_noise(column_pmepr(chips)),
        row_pmepr=without_noise(row_pmepr(chips)),
        peak_sidelobe=without_noise(peak),
        first_sidelobe=first,
        Z_periodic=periodic.width,
        Z_type2=type2.width,
        Z_symmetric=symmetric.width,
        Z_cross=cross.width if cross else None,
        welch_bound=without_noise(bound),
        welch_ratio=without_noise(peak / bound) if bound else None,
        groups=sidelobes.groups,
        zone_ends=ZoneEnds(periodic.end, type2.end, symmetric.end, cross.end if cross else None),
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
    return zone > 0 and count == most_codes(subcarriers, length, zone)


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
