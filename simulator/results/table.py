"""The results as a table of text, for the terminal, the page and a notebook."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from simulator.results.rounding import spans_decades

if TYPE_CHECKING:
    from simulator.results.model import Results, Row
    from simulator.results.solution import Solution

NO_VALUE = "-"
EXTRA_HEADINGS = {
    "timing_rmse": "timing RMSE (chips)",
    "output_backoff_db": "output back-off (dB)",
    "spectral_efficiency": "bit/s/Hz",
}


def summary_table(results: Results) -> list[list[str]]:
    """A row of headings, then a row for each point.

    A rate with no errors, or whose interval spans decades, shows its bound. An exact rate shows
    no bits, since none were sent. The spectral efficiency is shown if it differs between rows.
    """
    keys = list(dict.fromkeys([*results.swept, "users"]))
    rates = ["ber", "fer"] if "fer" in results.rows[0] else ["ber"]
    ratios = ["mai", "isi"] if any(row["isi"] for row in results.rows) else ["mai"]
    headings = ["label", *(heading(key, results) for key in keys), "bits"]
    for rate in rates:
        headings += [rate.upper(), "95% interval"]
    extra = [name for name in EXTRA_HEADINGS if name in results.rows[0]]
    if len({row.get("spectral_efficiency") for row in results.rows}) == 1:
        extra = [name for name in extra if name != "spectral_efficiency"]
    headings += [*map(str.upper, ratios), "SINR (dB)", *(EXTRA_HEADINGS[name] for name in extra)]
    table = [[*headings, "stopped by"]]
    for row in results.rows:
        bits = NO_VALUE if row["stopped_by"] == "exact" else f"{row['bits']:.1e}"
        cells = [row["label"], *(cell_text(row[key]) for key in keys), bits]
        for rate in rates:
            cells += rate_cells(row, rate)
        cells += [NO_VALUE if row[name] is None else f"{row[name]:.3g}" for name in ratios]
        sinr = NO_VALUE if row["sinr_db"] is None else f"{row['sinr_db']:z.2f}"
        more = [NO_VALUE if row[name] is None else f"{row[name]:.3g}" for name in extra]
        table.append([*cells, sinr, *more, row["stopped_by"]])
    return table


def solution_table(solution: Solution) -> list[list[str]]:
    """A row of headings, then a row of text for each answer."""
    keys = [*solution.swept, solution.key]
    table = [["label", *(heading(key, solution.probes) for key in keys), "95% interval"]]
    for row in solution.rows:
        answer = [NO_VALUE, ""]
        if row[solution.key] is not None:
            value, low, high = _rounded(row[solution.key], row["low"], row["high"])
            answer = [value, f"{low} to {high}"]
        table.append([row["label"], *(cell_text(row[key]) for key in solution.swept), *answer])
    return table


def cell_text(value: Any) -> str:
    """A swept value as the text of a table's cell."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def heading(key: str, results: Results) -> str:
    """A swept key in short, with its unit."""
    name = key.removeprefix("channel.").removeprefix("link.")
    unit = results.units.get(key)
    return f"{name} ({unit})" if unit and not key.endswith("_db") else name


def rate_cells(row: Row, name: str) -> list[str]:
    """The cells of a rate, ``ber`` or ``fer``, and of its interval."""
    if row[name] is None:
        return ["", ""]
    if row["stopped_by"] == "exact":
        return [f"{row[name]:.5e}" if row[name] else "< 1e-300", "exact"]
    rate, low, high = (row[name + end] for end in ("", "_low", "_high"))
    if not rate:
        return ["0", f"below {high:.2e}"]
    shown = f"< {high:.2e}" if spans_decades(rate, low, high) else f"{rate:.3e}"
    return [shown, f"{low:.2e} to {high:.2e}"]


def _rounded(value: float, low: float, high: float) -> list[str]:
    """The three as text, with the decimals that give two digits of the interval's width."""
    if all(isinstance(x, int) for x in (value, low, high)):
        return [str(value), str(low), str(high)]
    if low == high:
        return [f"{value:.6g}"] * 3
    places = 1 - math.floor(math.log10(high - low))
    return [f"{round(x, places):z.{max(places, 0)}f}" for x in (value, low, high)]
