"""What the figures of a run and of a solution are both drawn with."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from simulator.report.curves.series import Chart, Curve
from simulator.report.style import theme
from simulator.report.style.layout import LegendEntry, PanelGrid, lay_out

INTERVAL = LegendEntry(
    "95% interval", {"color": "0.25", "linestyle": "none", "marker": "|", "markersize": 9}
)


def position(value: Any, curve: Curve, chart: Chart) -> float:
    """Where a value lies along x. Within a category the curves stand side by side."""
    if chart.x.numeric:
        return float(value)
    present = [
        other.index
        for other in chart.curves
        if chart.x.key != "label" or chart.x.of(other.points[0]) == value
    ]
    order = sorted(set(present))
    step = min(0.16, 0.7 / len(order))
    return chart.x.values.index(value) + step * (order.index(curve.index) - (len(order) - 1) / 2)


def line_style(index: int, chart: Chart, scale: float) -> theme.LineStyle:
    """The style of a curve, whose points are joined only along a numeric axis."""
    style = theme.curve_style(index, scale)
    joined = chart.x.numeric and len(chart.x.values) > 1
    return style if joined else style | {"linestyle": "none"}


def draw_intervals(
    axes: Axes, intervals: list[tuple[float, float, float]], colour: str, width: float
) -> None:
    """Draw a vertical bar for each ``(x, low, high)``."""
    bars = [[(x, low), (x, high)] for x, low, high in intervals]
    lines = LineCollection(bars, colors=colour, linewidths=width, label="interval")
    axes.add_collection(lines, autolim=False)


def label_chart(grid: PanelGrid, chart: Chart, y_name: str, legend: list[LegendEntry]) -> None:
    """Label and lay out the drawn panels. The legend says if any were left out."""
    if chart.panels_left_out:
        shown = len(chart.panels)
        note = f"First {shown} of {shown + chart.panels_left_out} panels"
        legend = [*legend, LegendEntry(note, {"linestyle": "none"})]
    lay_out(grid, [panel.title for panel in chart.panels], chart.x.title, y_name, legend)
