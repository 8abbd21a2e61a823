"""The results as a table of text, for the terminal and the page."""

from typing import Any

from simulator.experiment.results import Results, Row


def summary_table(results: Results) -> list[list[str]]:
    """A row of headings, then a row for each point. A rate with no errors shows its bound."""
    keys = list(dict.fromkeys([*results.swept, "users"]))
    rates = ["ber", "fer"] if "fer" in results.rows[0] else ["ber"]
    ratios = ["mai", "isi"] if any(row["isi"] for row in results.rows) else ["mai"]
    headings = ["label", *(_heading(key, results) for key in keys), "bits"]
    for rate in rates:
        headings += [rate.upper(), "95% interval"]
    table = [[*headings, *map(str.upper, ratios), "SINR (dB)", "stopped by"]]
    for row in results.rows:
        cells = [row["label"], *(cell_text(row[key]) for key in keys), f"{row['bits']:.1e}"]
        for rate in rates:
            cells += _rate(row, rate)
        cells += [f"{row[ratio]:.3g}" for ratio in ratios]
        table.append([*cells, f"{row['sinr_db']:z.2f}", row["stopped_by"]])
    return table


def cell_text(value: Any) -> str:
    """A swept value."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _heading(key: str, results: Results) -> str:
    name = key.removeprefix("channel.").removeprefix("link.")
    unit = results.units.get(key)
    return f"{name} ({unit})" if unit and not key.endswith("_db") else name


def _rate(row: Row, name: str) -> list[str]:
    if row[name] is None:
        return ["", ""]
    if row["stopped_by"] == "exact":
        return [f"{row[name]:.5e}" if row[name] else "< 1e-300", "exact"]
    if not row[name]:
        return ["0", f"below {row[f'{name}_high']:.2e}"]
    return [f"{row[name]:.3e}", f"{row[f'{name}_low']:.2e} to {row[f'{name}_high']:.2e}"]
