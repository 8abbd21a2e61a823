"""Heat maps of a measure over two swept keys."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from simulator.report.curves.readings import (
    BOUND_NOTE,
    OFF_SCALE_NOTE,
    Reading,
    ReadingKind,
    legend_note,
    read,
)
from simulator.report.curves.references import zone_edges
from simulator.report.curves.scales import AxisScale, cell_scale, decade_ticks, measure_scale
from simulator.report.curves.series import Chart, SweptKey
from simulator.report.limits import LOWEST_RATE
from simulator.report.style import theme
from simulator.report.style.labels import MEASURES, value_text
from simulator.report.style.layout import LegendEntry, PanelGrid

_ZERO_NOTE = "Zero"
_MARKERS = {_ZERO_NOTE: "o", BOUND_NOTE: "v", OFF_SCALE_NOTE: "x"}

Cells = dict[tuple[int, int], Reading]
"""Readings by column and row."""


def draw_heat_maps(grid: PanelGrid, chart: Chart, y: SweptKey, measure: str) -> list[LegendEntry]:
    """Draw a heat map in each panel, with one cell for each point.

    Args:
        grid: The panels to draw in, with a colour bar.
        chart: The points, with one curve to a panel.
        y: The swept key on the y axis.
        measure: The column of the results that gives the colour.

    Returns:
        The entries of the legend.
    """
    x = chart.x
    maps = [
        {
            (x.values.index(x.of(point)), y.values.index(y.of(point))): read(point.row, measure)
            for point in curve.points
        }
        for curve in chart.curves
    ]
    readings = [reading for cells in maps for reading in cells.values()]
    colours = _colour_bar(grid, readings, measure)
    _cells(x, grid.most_x_ticks * (1 if x.numeric else 3)).apply(grid.axes[0], "x")
    _cells(y, grid.most_y_ticks + 1).apply(grid.axes[0], "y")

    shape = (len(y.values), len(x.values))
    marker_size = float(np.clip(0.55 * 72 * grid.panel_height / max(shape), 1.2, 4.5))
    notes: set[str] = set()
    for axes, cells in zip(grid.axes, maps, strict=True):
        _paint(axes, cells, shape, colours, measure)
        for note in _MARKERS:
            if marked := [cell for cell, r in cells.items() if _note(r, measure) == note]:
                columns, rows = zip(*marked, strict=True)
                axes.add_line(Line2D(columns, rows, label=note, **_style(note, marker_size)))
                notes.add(note)

    entries = [
        LegendEntry(legend_note(x, readings), _style(x, 4.5)) for x in _MARKERS if x in notes
    ]
    for index, edge in enumerate(zone_edges(chart)):
        # Each cell stands for its own value, so the edge follows the last one inside the zone.
        boundary = sum(value <= edge.offset for value in x.values) - 0.5
        entries.append(LegendEntry(edge.label, theme.edge_style(index) | {"color": "black"}))
        for place in edge.panels:
            grid.axes[place].axvline(boundary, color="white", linewidth=1.8)
            grid.axes[place].axvline(boundary, label="zone edge", **entries[-1].style)
    return entries


def _cells(swept: SweptKey, most: int) -> AxisScale:
    return cell_scale([value_text(swept.key, value) for value in swept.values], most)


def _note(reading: Reading, measure: str) -> str | None:
    if reading.kind is ReadingKind.VALUE and reading.value == 0 and measure != "sinr_db":
        return _ZERO_NOTE
    return {ReadingKind.BOUND: BOUND_NOTE, ReadingKind.OFF_SCALE: OFF_SCALE_NOTE}.get(reading.kind)


def _style(note: str, size: float) -> theme.LineStyle:
    return {
        "linestyle": "none",
        "marker": _MARKERS[note],
        "markersize": size,
        "markerfacecolor": "white",
        "markeredgecolor": "0.2",
        "markeredgewidth": size / 8,
    }


def _colour_bar(grid: PanelGrid, readings: list[Reading], measure: str) -> ScalarMappable:
    """One colour scale for all panels, on which darker is worse."""
    coloured = [reading for reading in readings if _note(reading, measure) != _ZERO_NOTE]
    scale = measure_scale(measure, coloured, [], grid.most_y_ticks)
    if scale.log:
        scale = decade_ticks(*scale.limits, grid.most_y_ticks)
        colours = ScalarMappable(LogNorm(*scale.limits), "viridis_r")
    else:
        colours = ScalarMappable(Normalize(*scale.limits), "viridis")
    assert grid.bar is not None
    bar = grid.figure.colorbar(colours, cax=grid.bar, label=MEASURES[measure])
    bar.minorticks_off()
    bar.set_ticks(list(scale.ticks), labels=list(scale.ticks.values()))
    return colours


def _paint(
    axes: Axes, cells: Cells, shape: tuple[int, int], colours: ScalarMappable, measure: str
) -> None:
    values = np.full(shape, math.nan)
    for (column, row), reading in cells.items():
        if _note(reading, measure) != _ZERO_NOTE:
            values[row, column] = (
                LOWEST_RATE if reading.kind is ReadingKind.OFF_SCALE else reading.value
            )
    mesh = axes.pcolormesh(
        np.arange(shape[1] + 1) - 0.5,
        np.arange(shape[0] + 1) - 0.5,
        np.ma.masked_invalid(values),
        cmap=colours.cmap,
        edgecolors="face",
        linewidth=0.1,
    )
    mesh.set_norm(colours.norm)
