"""Panels of curves, with their intervals, bounds and references."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from simulator.report.curves.drawing import INTERVAL, draw_intervals, line_style, position
from simulator.report.curves.readings import (
    BOUND_NOTE,
    OFF_SCALE_NOTE,
    Reading,
    ReadingKind,
    legend_note,
    read,
)
from simulator.report.curves.references import TheoryCurve, theories, zone_edges
from simulator.report.curves.scales import AxisScale, key_scale, measure_scale
from simulator.report.curves.series import Chart, Curve
from simulator.report.limits import LOWEST_RATE
from simulator.report.style import theme
from simulator.report.style.layout import LegendEntry, PanelGrid

_TINY = 1e-300
_GAP = (math.nan, math.nan)
_NOTES: dict[str, theme.LineStyle] = {
    INTERVAL.label: INTERVAL.style,
    BOUND_NOTE: theme.arrow_style(theme.ARROW.transformed(theme.CENTRED), 9),
    OFF_SCALE_NOTE: theme.arrow_style(theme.CHEVRON, 8),
}


@dataclass(frozen=True)
class _CurveContext:
    """What all the curves of a figure are drawn with."""

    chart: Chart
    measure: str
    scale: float
    most_markers: int


def draw_lines(grid: PanelGrid, chart: Chart, measure: str) -> list[LegendEntry]:
    """Draw each panel's curves, and return the entries of the legend."""
    references = theories(chart) if measure == "ber" else []
    readings = [read(point.row, measure) for curve in chart.curves for point in curve.points]
    expected = [value for theory in references for value in theory.values.values()]
    x_scale = key_scale(chart.x, grid.most_x_ticks)
    y_scale = measure_scale(measure, readings, expected, grid.most_y_ticks)
    x_scale.apply(grid.axes[0], "x")
    y_scale.apply(grid.axes[0], "y")

    context = _CurveContext(chart, measure, grid.marker_scale, max(12, 2 * grid.most_x_ticks + 2))
    notes: set[str] = set()
    for axes, panel in zip(grid.axes, chart.panels, strict=True):
        axes.grid(axis="both" if chart.x.numeric else "y")
        _mark_break(axes, x_scale, "x")
        _mark_break(axes, y_scale, "y")
        for curve in panel.curves:
            notes |= _draw_curve(axes, curve, context)

    entries = _curve_entries(context)
    entries += [_draw_theory(grid, theory, len(references) == 1, context) for theory in references]
    for index, edge in enumerate(zone_edges(chart)):
        entries.append(LegendEntry(edge.label, theme.edge_style(index)))
        for place in edge.panels:
            grid.axes[place].axvline(edge.offset, label="zone edge", zorder=1, **entries[-1].style)
    return entries + [
        LegendEntry(legend_note(x, readings), style) for x, style in _NOTES.items() if x in notes
    ]


def _curve_entries(context: _CurveContext) -> list[LegendEntry]:
    """An entry for each curve. A curve that has only bounds is shown by its arrow."""
    entries = []
    for index, label in sorted({(curve.index, curve.label) for curve in context.chart.curves}):
        points = [point for c in context.chart.curves if c.index == index for point in c.points]
        kinds = {read(point.row, context.measure).kind for point in points} - {ReadingKind.MISSING}
        style = line_style(index, context.chart, context.scale)
        if kinds == {ReadingKind.BOUND}:
            style = _bound_style(style, context) | {"marker": _NOTES[BOUND_NOTE]["marker"]}
            style["markersize"] /= 2
        if kinds == {ReadingKind.OFF_SCALE}:
            label += " (off the scale)"
        if kinds:
            entries.append(LegendEntry(label, style))
    return entries


def _bound_style(style: theme.LineStyle, context: _CurveContext) -> theme.LineStyle:
    return theme.arrow_style(
        theme.ARROW, 8 * context.scale + 1.7 * style["markersize"], style["color"]
    )


def _draw_curve(axes: Axes, curve: Curve, context: _CurveContext) -> set[str]:
    """Draw one curve, and return the notes that the legend needs for it."""
    placed = [
        (
            position(context.chart.x.of(point), curve, context.chart),
            read(point.row, context.measure),
        )
        for point in curve.points
    ]
    placed.sort(key=lambda pair: pair[0])
    xs = [x for x, _ in placed]
    ys = [_height(reading) for _, reading in placed]
    style = line_style(curve.index, context.chart, context.scale)
    marked = [
        i for i in _marked(ys, curve.index, context) if placed[i][1].kind is ReadingKind.VALUE
    ]
    axes.add_line(Line2D(xs, ys, label=curve.label, markevery=marked, zorder=3, **style))

    notes = set()
    if bars := [
        (x, max(r.low, _TINY), r.high)
        for x, r in placed
        if r.kind is ReadingKind.VALUE and r.low < r.high
    ]:
        weight = 0.8 if len(xs) <= context.most_markers else 0.4
        draw_intervals(axes, bars, style["color"], weight * context.scale)
        notes.add(INTERVAL.label)
    if bounds := [(x, r.value) for x, r in placed if r.kind is ReadingKind.BOUND]:
        at, heights = zip(*bounds, strict=True)
        axes.add_line(Line2D(at, heights, label="bound", zorder=3, **_bound_style(style, context)))
        notes.add(BOUND_NOTE)
    if under := [x for x, r in placed if r.kind is ReadingKind.OFF_SCALE]:
        sign = theme.arrow_style(theme.CHEVRON, 3 + style["markersize"], style["color"])
        axes.add_line(
            Line2D(under, [LOWEST_RATE] * len(under), label="off scale", zorder=3, **sign)
        )
        notes.add(OFF_SCALE_NOTE)
    return notes


def _height(reading: Reading) -> float:
    """Where the line passes. It leaves the axes towards a value under their floor."""
    if reading.kind is ReadingKind.OFF_SCALE:
        return max(reading.value, _TINY)
    return reading.value if reading.kind is ReadingKind.VALUE else math.nan


def _marked(ys: list[float], index: int, context: _CurveContext) -> list[int]:
    """The points that get a marker: all, or in a dense curve a share that differs by curve.

    A point that stands far from both its neighbours, or beside a gap, always gets one.
    """
    if len(ys) <= context.most_markers or not context.chart.x.numeric:
        return list(range(len(ys)))
    step = math.ceil(2 * len(ys) / context.most_markers)
    heights = np.array(ys) / 10 if context.measure == "sinr_db" else np.log10(np.maximum(ys, _TINY))
    slopes = np.diff(heights, prepend=heights[0], append=heights[-1])
    before = slopes[:-1]
    after = slopes[1:]
    sharp = np.minimum(abs(before), abs(after)) > 0.25
    regular = np.arange(len(ys)) % step == index * max(1, step // 3) % step
    return [int(i) for i in np.flatnonzero(regular | sharp | np.isnan(before + after))]


def _draw_theory(
    grid: PanelGrid, theory: TheoryCurve, alone: bool, context: _CurveContext
) -> LegendEntry:
    x = context.chart.x
    style = theme.theory_style(None if alone else theory.curves[0].index, context.scale)
    # If the theory between a value and its neighbours is not known, it is drawn as a dash.
    dash = style | {"linestyle": "none", "marker": "_", "markersize": 14 * context.scale}
    dash["markeredgewidth"] = style["linewidth"]
    joined = False
    for place, axes in enumerate(grid.axes):
        known = [
            (i, theory.values[place, at])
            for i, at in enumerate(x.values)
            if (place, at) in theory.values
        ]
        dashes = []
        if x.numeric and len(known) > 1:
            pieces = theory.pieces(place, x.values)
            dashes = [piece[0] for piece in pieces if len(piece) == 1]
            path = [corner for piece in pieces if piece[1:] for corner in (*piece, _GAP)][:-1]
        else:
            path = [corner for i, y in known for corner in _level_line(axes, i, y, context.chart)]
        for corners, its_style in ((path, style), (dashes, dash)):
            if corners:
                at, heights = zip(*corners, strict=True)
                floored = np.maximum(heights, _TINY)
                axes.add_line(Line2D(at, floored, label="theory", zorder=1.5, **its_style))
        joined |= bool(path)

    label = "Single user, theory"
    if len(theory.curves) < len({curve.index for curve in context.chart.curves}):
        label += ": " + ", ".join(curve.name for curve in theory.curves)
    low, high = grid.axes[0].get_ylim()
    visible = min(theory.values.values()) <= high and max(theory.values.values()) >= low
    return LegendEntry(label if visible else f"{label} (off the scale)", style if joined else dash)


def _level_line(axes: Axes, index: int, y: float, chart: Chart) -> list[tuple[float, float]]:
    """A short level line, for a theory value that has no neighbour to be joined to."""
    centre = float(index)
    reach = 0.4
    if chart.x.numeric:
        centre = chart.x.values[index]
        reach = min(abs(centre - limit) for limit in axes.get_xlim()) / 3
    return [(centre - reach, y), (centre + reach, y), _GAP]


def _mark_break(axes: Axes, scale: AxisScale, which: Literal["x", "y"]) -> None:
    """Shade the band that holds zero, and cut the frame between it and the log axis."""
    if scale.zero is None:
        return
    start = scale.limits[0]
    cut = 0.5 * scale.zero.lowest
    span = axes.axhspan if which == "y" else axes.axvspan
    span(start, cut, color="0.94", linewidth=0, zorder=0, label="zero band")
    ends = [0.0, 1.0]
    cuts = [cut, cut]
    marks = Line2D(
        *((ends, cuts) if which == "y" else (cuts, ends)),
        transform=axes.get_yaxis_transform() if which == "y" else axes.get_xaxis_transform(),
        label="break",
        clip_on=False,
        zorder=4,
        **theme.arrow_style(theme.BREAKS[which], 8, "black"),
    )
    axes.add_artist(marks)
