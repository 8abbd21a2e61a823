"""The results as a table of text, for the terminal, the page and a notebook."""

from collections.abc import Mapping, Sequence
from typing import Any

from simulator.results.rounding import spans_decades

Row = dict[str, Any]
NO_VALUE = "-"
MEASURE_HEADINGS = {
    "mai": "MAI",
    "isi": "ISI",
    "sinr_db": "SINR (dB)",
    "timing_rmse": "timing RMSE (chips)",
    "output_backoff_db": "output back-off (dB)",
    "spectral_efficiency": "bit/s/Hz",
}


def text_table(rows: list[Row], swept: Sequence[str], units: Mapping[str, str]) -> list[list[str]]:
    """A row of headings, then a row for each point.

    A rate with no errors, or whose interval spans decades, shows its bound. An exact rate shows
    no bits, since none were sent.
    """
    columns = rows[0]
    keys = [key for key in dict.fromkeys([*swept, "users"]) if key in columns]
    rates = [rate for rate in ("ber", "fer") if rate in columns]
    measures = [name for name in MEASURE_HEADINGS if name not in swept and _is_shown(name, rows)]
    headings = ["label", *(heading(key, units) for key in keys), "bits"]
    for rate in rates:
        headings += [rate.upper(), "95% interval"]
    table = [[*headings, *(MEASURE_HEADINGS[name] for name in measures), "stopped by"]]
    for row in rows:
        bits = NO_VALUE if row["stopped_by"] == "exact" else f"{row['bits']:.1e}"
        cells = [row["label"], *(cell_text(row[key]) for key in keys), bits]
        for rate in rates:
            cells += rate_cells(row, rate)
        for name in measures:
            style = "z.2f" if name == "sinr_db" else ".3g"
            cells.append(NO_VALUE if row[name] is None else format(row[name], style))
        table.append([*cells, row["stopped_by"]])
    return table


def _is_shown(measure: str, rows: list[Row]) -> bool:
    """Whether the rows have it. ISI is shown if there is any, and the efficiency if it varies."""
    if measure not in rows[0]:
        return False
    values = {row[measure] for row in rows}
    if measure == "isi":
        return any(values)
    return measure != "spectral_efficiency" or len(values) > 1


def cell_text(value: Any) -> str:
    """A swept value as the text of a table's cell."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def heading(key: str, units: Mapping[str, str]) -> str:
    """A swept key in short, with its unit."""
    name = key.removeprefix("channel.").removeprefix("link.")
    unit = units.get(key)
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
