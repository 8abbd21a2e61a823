"""What ``verify`` measured, as the rows of a table for the terminal and a notebook."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from simulator.codes.analysis.bounds import most_codes

if TYPE_CHECKING:
    from simulator.codes.analysis.verify import Verdict


def measurement_rows(measured: "Verdict") -> Iterator[tuple[str, object, str]]:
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
