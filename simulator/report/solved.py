"""The figure of a solved key against the other swept keys."""

import math
from dataclasses import replace

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simulator.errors import InputError
from simulator.report.curves.lines import position
from simulator.report.curves.scales import key_scale, value_scale
from simulator.report.curves.series import Chart, arrange
from simulator.report.saving import check_choice
from simulator.report.style import theme
from simulator.report.style.labels import key_name
from simulator.report.style.layout import LegendEntry, lay_out, new_panel_grid
from simulator.results.model import PointFacts
from simulator.results.solution import Solution

ANSWER = "answer"
INTERVAL = LegendEntry(
    "95% interval", {"color": "0.25", "linestyle": "none", "marker": "|", "markersize": 9}
)


def draw_solution(solution: Solution, *, x: str | None = None, size: str = "page") -> Figure:
    """Draw the solved key against another swept key, with a gap where there is no crossing.

    Args:
        solution: What `solve` returned.
        x: The swept key on the x axis; by default the first. With none, curves stand side by side.
        size: ``page`` or ``column``, as for `draw`.

    Returns:
        A Matplotlib figure, which pyplot does not know of.

    >>> import simulator
    >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
    >>> found = simulator.solve(config, key="link.ebn0_db", ber=1e-3, between=(0, 12), workers=1)
    >>> draw_solution(found).axes[0].get_ylabel()
    'Eb/N0 (dB) for a BER of 1e-3'
    """
    if not isinstance(solution, Solution):
        raise InputError("give what simulator.solve returned")
    check_choice("size", size, theme.SIZES)
    chart, key = _chart(solution, x), solution.key
    unit, tried = solution.probes.units.get(key, ""), [row[key] for row in solution.probes.rows]
    ends = [row[end] for row in solution.rows for end in ("low", "high") if row[key] is not None]
    with theme.settings(theme.SIZES[size].font):
        grid = new_panel_grid(theme.SIZES[size], len(chart.panels), colour_bar=False)
        key_scale(chart.x, grid.most_x_ticks).apply(grid.axes[0], "x")
        value_scale(ends or tried, unit, grid.most_y_ticks).apply(grid.axes[0], "y")
        entries, barred = {}, False
        for axes, panel in zip(grid.axes, chart.panels, strict=True):
            axes.grid(axis="both" if chart.x.numeric else "y")
            for curve in panel.curves:
                style = theme.curve_style(curve.index, grid.marker_scale)
                style |= {} if chart.x.numeric else {"linestyle": "none"}
                rows = {position(chart.x.of(p), curve, chart): p.row for p in curve.points}
                xs = sorted(rows)
                ys = [math.nan if rows[at][ANSWER] is None else rows[at][ANSWER] for at in xs]
                axes.add_line(Line2D(xs, ys, label=curve.label, zorder=3, **style))
                wide = [(at, row) for at, row in rows.items() if row["low"] != row["high"]]
                bars = [[(at, row["low"]), (at, row["high"])] for at, row in wide]
                lines = LineCollection(bars, colors=style["color"], linewidths=0.8)
                axes.add_collection(lines, autolim=False)
                barred |= bool(bars)
                missing = any(
                    p.row[ANSWER] is None
                    for c in chart.curves
                    if c.index == curve.index
                    for p in c.points
                )
                entries[curve.index] = LegendEntry(
                    curve.label + " (not at every point)" * missing, style
                )
        legend = [entries[index] for index in sorted(entries)] + [INTERVAL] * barred
        if chart.panels_left_out:
            note = (
                f"First {len(chart.panels)} of {len(chart.panels) + chart.panels_left_out} panels"
            )
            legend.append(LegendEntry(note, {"linestyle": "none"}))
        name = key_name(key, [solution.probes]) + f" ({unit})" * bool(unit)
        titles = [panel.title for panel in chart.panels]
        lay_out(
            grid, titles, chart.x.title, f"{name} for a BER of {_rate(solution.target)}", legend
        )
    return grid.figure


def _chart(solution: Solution, x: str | None) -> Chart:
    """The answers, sorted into panels and curves as a run's rows are."""
    probes, keys = solution.probes, ["label", *solution.swept]
    users = {tuple(row[key] for key in keys): row["users"] for row in probes.rows}
    rows = [
        row | {ANSWER: row[solution.key], "users": users[tuple(row[key] for key in keys)]}
        for row in solution.rows
    ]
    facts = [PointFacts(0, None, zone_edge={})] * len(rows)
    run = replace(probes, rows=rows, swept=solution.swept, points=facts)
    return arrange([run], x, lines_only=True, count_users=not solution.key.endswith("users"))


def _rate(value: float) -> str:
    digits, exponent = f"{value:.3e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"
