"""Panels of curves, with their intervals, bounds and references."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from simulator.report.curves.readings import BOUND_NOTE, FLOOR, OFF_SCALE_NOTE, Kind, read, worded
from simulator.report.curves.references import Theory, theories, zone_edges
from simulator.report.curves.scales import Scale, key_scale, measure_scale
from simulator.report.curves.series import Chart, Curve
from simulator.report.style import theme as style
from simulator.report.style.layout import Entry, Sheet

_TINY = 1e-300
_GAP = (math.nan, math.nan)
_INTERVAL_NOTE = "95% interval"
_NOTES: dict[str, style.Look] = {
    _INTERVAL_NOTE: {"color": "0.25", "linestyle": "none", "marker": "|", "markersize": 9},
    BOUND_NOTE: style.sign_look(style.ARROW.transformed(style.CENTRED), 9),
    OFF_SCALE_NOTE: style.sign_look(style.CHEVRON, 8),
}


@dataclass(frozen=True)
class _Pen:
    """What all the curves of a figure are drawn with."""

    chart: Chart
    measure: str
    scale: float
    most_markers: int


def draw_lines(sheet: Sheet, chart: Chart, measure: str) -> list[Entry]:
    """Draw each panel's curves, and return the entries of the legend."""
    references = theories(chart) if measure == "ber" else []
    readings = [read(point.row, measure) for curve in chart.curves for point in curve.points]
    expected = [value for theory in references for value in theory.values.values()]
    x_scale = key_scale(chart.x, sheet.most_x_ticks)
    y_scale = measure_scale(measure, readings, expected, sheet.most_y_ticks)
    x_scale.apply(sheet.axes[0], "x")
    y_scale.apply(sheet.axes[0], "y")

    pen = _Pen(chart, measure, sheet.marker_scale, max(12, 2 * sheet.most_x_ticks + 2))
    notes: set[str] = set()
    for axes, panel in zip(sheet.axes, chart.panels, strict=True):
        axes.grid(axis="both" if chart.x.numeric else "y")
        _mark_break(axes, x_scale, "x")
        _mark_break(axes, y_scale, "y")
        for curve in panel.curves:
            notes |= _draw_curve(axes, curve, pen)

    entries = _curve_entries(pen)
    entries += [_draw_theory(sheet, theory, len(references) == 1, pen) for theory in references]
    for index, edge in enumerate(zone_edges(chart)):
        entries.append(Entry(edge.label, style.edge_look(index)))
        for place in edge.panels:
            sheet.axes[place].axvline(edge.chips, label="zone edge", zorder=1, **entries[-1].look)
    return entries + [Entry(worded(x, readings), look) for x, look in _NOTES.items() if x in notes]


def _curve_entries(pen: _Pen) -> list[Entry]:
    """An entry for each curve. One with nothing but bounds is keyed by its arrow."""
    entries = []
    for index, label in sorted({(curve.index, curve.label) for curve in pen.chart.curves}):
        points = [point for c in pen.chart.curves if c.index == index for point in c.points]
        kinds = {read(point.row, pen.measure).kind for point in points} - {Kind.MISSING}
        look = _curve_look(index, pen)
        if kinds == {Kind.BOUND}:
            look = _bound_look(look, pen) | {"marker": _NOTES[BOUND_NOTE]["marker"]}
            look["markersize"] /= 2
        if kinds == {Kind.OFF_SCALE}:
            label += " (off the scale)"
        if kinds:
            entries.append(Entry(label, look))
    return entries


def _curve_look(index: int, pen: _Pen) -> style.Look:
    look = style.curve_look(index, pen.scale)
    joined = pen.chart.x.numeric and len(pen.chart.x.values) > 1
    return look if joined else look | {"linestyle": "none"}


def _bound_look(look: style.Look, pen: _Pen) -> style.Look:
    return style.sign_look(style.ARROW, 8 * pen.scale + 1.7 * look["markersize"], look["color"])


def _position(value: Any, curve: Curve, chart: Chart) -> float:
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


def _draw_curve(axes: Axes, curve: Curve, pen: _Pen) -> set[str]:
    """Draw one curve, and return the notes that the legend needs for it."""
    placed = [
        (_position(pen.chart.x.of(point), curve, pen.chart), read(point.row, pen.measure))
        for point in curve.points
    ]
    placed.sort(key=lambda pair: pair[0])
    xs = [x for x, _ in placed]
    # The line runs out of the axes towards a value under the floor, and never along the floor.
    ys = [
        {Kind.VALUE: r.value, Kind.OFF_SCALE: max(r.value, _TINY)}.get(r.kind, math.nan)
        for _, r in placed
    ]
    look = _curve_look(curve.index, pen)
    marked = [i for i in _marked(ys, curve.index, pen) if placed[i][1].kind is Kind.VALUE]
    axes.add_line(Line2D(xs, ys, label=curve.label, markevery=marked, zorder=3, **look))

    notes = set()
    if bars := [
        [(x, max(r.low, _TINY)), (x, r.high)]
        for x, r in placed
        if r.kind is Kind.VALUE and r.low < r.high
    ]:
        weight = 0.8 if len(xs) <= pen.most_markers else 0.4
        lines = LineCollection(bars, colors=look["color"], linewidths=weight * pen.scale)
        lines.set_label("interval")
        axes.add_collection(lines, autolim=False)
        notes.add(_INTERVAL_NOTE)
    if bounds := [(x, r.value) for x, r in placed if r.kind is Kind.BOUND]:
        at, heights = zip(*bounds, strict=True)
        axes.add_line(Line2D(at, heights, label="bound", zorder=3, **_bound_look(look, pen)))
        notes.add(BOUND_NOTE)
    if under := [x for x, r in placed if r.kind is Kind.OFF_SCALE]:
        sign = style.sign_look(style.CHEVRON, 3 + look["markersize"], look["color"])
        axes.add_line(Line2D(under, [FLOOR] * len(under), label="off scale", zorder=3, **sign))
        notes.add(OFF_SCALE_NOTE)
    return notes


def _marked(ys: list[float], index: int, pen: _Pen) -> list[int]:
    """The points that get a marker: all, or in a dense curve a share that differs by curve.

    A point that stands far from both its neighbours, or beside a gap, always gets one.
    """
    if len(ys) <= pen.most_markers or not pen.chart.x.numeric:
        return list(range(len(ys)))
    step = math.ceil(2 * len(ys) / pen.most_markers)
    heights = np.array(ys) / 10 if pen.measure == "sinr_db" else np.log10(np.maximum(ys, _TINY))
    slopes = np.diff(heights, prepend=heights[0], append=heights[-1])
    before, after = slopes[:-1], slopes[1:]
    sharp = np.minimum(abs(before), abs(after)) > 0.25
    regular = np.arange(len(ys)) % step == index * max(1, step // 3) % step
    return [int(i) for i in np.flatnonzero(regular | sharp | np.isnan(before + after))]


def _draw_theory(sheet: Sheet, theory: Theory, alone: bool, pen: _Pen) -> Entry:
    x = pen.chart.x
    look = style.theory_look(None if alone else theory.curves[0].index, pen.scale)
    # A value whose way to its neighbours is not known stands alone, as a dash.
    dash = look | {"linestyle": "none", "marker": "_", "markersize": 14 * pen.scale}
    dash["markeredgewidth"] = look["linewidth"]
    joined = False
    for place, axes in enumerate(sheet.axes):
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
            path = [corner for i, y in known for corner in _level(axes, i, y, pen.chart)]
        for corners, its_look in ((path, look), (dashes, dash)):
            if corners:
                at, heights = zip(*corners, strict=True)
                floored = np.maximum(heights, _TINY)
                axes.add_line(Line2D(at, floored, label="theory", zorder=1.5, **its_look))
        joined |= bool(path)

    label = "Single user, theory"
    if len(theory.curves) < len({curve.index for curve in pen.chart.curves}):
        label += ": " + ", ".join(curve.name for curve in theory.curves)
    low, high = sheet.axes[0].get_ylim()
    visible = min(theory.values.values()) <= high and max(theory.values.values()) >= low
    return Entry(label if visible else f"{label} (off the scale)", look if joined else dash)


def _level(axes: Axes, index: int, y: float, chart: Chart) -> list[tuple[float, float]]:
    """A short level line, for a theory value that has no neighbour to be joined to."""
    centre, reach = float(index), 0.4
    if chart.x.numeric:
        centre = chart.x.values[index]
        reach = min(abs(centre - limit) for limit in axes.get_xlim()) / 3
    return [(centre - reach, y), (centre + reach, y), _GAP]


def _mark_break(axes: Axes, scale: Scale, which: Literal["x", "y"]) -> None:
    """Shade the band that holds zero, and cut the frame between it and the log axis."""
    if scale.zero is None:
        return
    start, cut = scale.limits[0], 0.5 * scale.zero.lowest
    span = axes.axhspan if which == "y" else axes.axvspan
    span(start, cut, color="0.94", linewidth=0, zorder=0, label="zero band")
    ends, cuts = [0.0, 1.0], [cut, cut]
    marks = Line2D(
        *((ends, cuts) if which == "y" else (cuts, ends)),
        transform=axes.get_yaxis_transform() if which == "y" else axes.get_xaxis_transform(),
        label="break",
        clip_on=False,
        zorder=4,
        **style.sign_look(style.BREAKS[which], 8, "black"),
    )
    axes.add_artist(marks)
