"""The figure of a solved key against the other swept keys."""

import math
from dataclasses import replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simulator.errors import InputError
from simulator.report.curves.drawing import (
    INTERVAL,
    draw_intervals,
    label_chart,
    line_style,
    position,
)
from simulator.report.curves.scales import key_scale, value_scale
from simulator.report.curves.series import Chart, Curve, arrange
from simulator.report.saving import check_choice
from simulator.report.style import theme
from simulator.report.style.labels import UNITS, general_key, key_name
from simulator.report.style.layout import LegendEntry, new_panel_grid
from simulator.results.model import PointFacts, Row
from simulator.results.solution import Solution

ANSWER = "answer"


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
    chart = _chart(solution, x)
    key = solution.key
    unit = solution.probes.units.get(key, "")
    tried = [row[key] for row in solution.probes.rows]
    ends = [row[end] for row in solution.rows for end in ("low", "high") if row[key] is not None]
    with theme.settings(theme.SIZES[size].font):
        grid = new_panel_grid(theme.SIZES[size], len(chart.panels), colour_bar=False)
        key_scale(chart.x, grid.most_x_ticks).apply(grid.axes[0], "x")
        value_scale(ends or tried, unit, grid.most_y_ticks).apply(grid.axes[0], "y")
        for axes, panel in zip(grid.axes, chart.panels, strict=True):
            axes.grid(axis="both" if chart.x.numeric else "y")
            for curve in panel.curves:
                _draw_curve(axes, curve, chart, grid.marker_scale)
            if not _answers(panel.curves):
                note = "No answer; the notices say why"
                axes.text(0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes)
        unit = unit or UNITS.get(general_key(key), "")
        name = key_name(key, [solution.probes]) + (f" ({unit})" if unit else "")
        name += f" for a BER of {_rate(solution.target)}"
        label_chart(grid, chart, name, _legend(chart, grid.marker_scale))
    return grid.figure


def _draw_curve(axes: Axes, curve: Curve, chart: Chart, scale: float) -> None:
    style = line_style(curve.index, chart, scale)
    rows = {position(chart.x.of(point), curve, chart): point.row for point in curve.points}
    xs = sorted(rows)
    ys = [math.nan if rows[x][ANSWER] is None else rows[x][ANSWER] for x in xs]
    axes.add_line(Line2D(xs, ys, label=curve.label, zorder=3, **style))
    bars = [(x, row["low"], row["high"]) for x, row in rows.items() if row["low"] != row["high"]]
    draw_intervals(axes, bars, style["color"], 0.8)


def _legend(chart: Chart, scale: float) -> list[LegendEntry]:
    """An entry for each curve, which says if it lacks answers, and one for the intervals."""
    legend = []
    for index, label in sorted({(curve.index, curve.label) for curve in chart.curves}):
        parts = [curve for curve in chart.curves if curve.index == index]
        if not _answers(parts):
            label += " (no answer)"
        elif len(_answers(parts)) < sum(len(curve.points) for curve in parts):
            label += " (not at every point)"
        legend.append(LegendEntry(label, line_style(index, chart, scale)))
    if any(row["low"] != row["high"] for row in _answers(chart.curves)):
        legend.append(INTERVAL)
    return legend


def _answers(curves: list[Curve]) -> list[Row]:
    """The rows of some curves that have a crossing."""
    return [x.row for curve in curves for x in curve.points if x.row[ANSWER] is not None]


def _chart(solution: Solution, x: str | None) -> Chart:
    """The answers, sorted into panels and curves as a run's rows are."""
    probes = solution.probes
    keys = ["label", *solution.swept]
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
