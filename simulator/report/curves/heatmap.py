"""Heat maps of a measure over two swept keys."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.lines import Line2D

from simulator.report.curves.readings import (
    BOUND_NOTE,
    FLOOR,
    OFF_SCALE_NOTE,
    Kind,
    Reading,
    read,
    worded,
)
from simulator.report.curves.references import zone_edges
from simulator.report.curves.scales import Scale, cell_scale, decade_ticks, measure_scale
from simulator.report.curves.series import Chart, Dimension
from simulator.report.style import theme as style
from simulator.report.style.layout import Entry, Sheet
from simulator.report.style.wording import MEASURES, value_text

_ZERO_NOTE = "Zero"
_MARKERS = {_ZERO_NOTE: "o", BOUND_NOTE: "v", OFF_SCALE_NOTE: "x"}

Cells = dict[tuple[int, int], Reading]
"""Readings by column and row."""


def draw_heat_maps(sheet: Sheet, chart: Chart, y: Dimension, measure: str) -> list[Entry]:
    """Draw a map in each panel, one cell a point, and return the entries of the legend."""
    x = chart.x
    maps = [
        {
            (x.values.index(x.of(point)), y.values.index(y.of(point))): read(point.row, measure)
            for point in curve.points
        }
        for curve in chart.curves
    ]
    readings = [reading for cells in maps for reading in cells.values()]
    colours = _colour_bar(sheet, readings, measure)
    _cells(x, sheet.most_x_ticks * (1 if x.numeric else 3)).apply(sheet.axes[0], "x")
    _cells(y, sheet.most_y_ticks + 1).apply(sheet.axes[0], "y")

    shape = (len(y.values), len(x.values))
    marker_size = float(np.clip(0.55 * 72 * sheet.panel_height / max(shape), 1.2, 4.5))
    notes: set[str] = set()
    for axes, cells in zip(sheet.axes, maps, strict=True):
        _paint(axes, cells, shape, colours, measure)
        for note in _MARKERS:
            if marked := [cell for cell, r in cells.items() if _note(r, measure) == note]:
                columns, rows = zip(*marked, strict=True)
                axes.add_line(Line2D(columns, rows, label=note, **_look(note, marker_size)))
                notes.add(note)

    entries = [Entry(worded(x, readings), _look(x, 4.5)) for x in _MARKERS if x in notes]
    for index, edge in enumerate(zone_edges(chart)):
        # Each cell stands for its own value, so the edge follows the last one inside the zone.
        boundary = sum(value <= edge.chips for value in x.values) - 0.5
        entries.append(Entry(edge.label, style.edge_look(index) | {"color": "black"}))
        for place in edge.panels:
            sheet.axes[place].axvline(boundary, color="white", linewidth=1.8)
            sheet.axes[place].axvline(boundary, label="zone edge", **entries[-1].look)
    return entries


def _cells(dimension: Dimension, most: int) -> Scale:
    return cell_scale([value_text(dimension.key, value) for value in dimension.values], most)


def _note(reading: Reading, measure: str) -> str | None:
    if reading.kind is Kind.VALUE and reading.value == 0 and measure != "sinr_db":
        return _ZERO_NOTE
    return {Kind.BOUND: BOUND_NOTE, Kind.OFF_SCALE: OFF_SCALE_NOTE}.get(reading.kind)


def _look(note: str, size: float) -> style.Look:
    return {
        "linestyle": "none",
        "marker": _MARKERS[note],
        "markersize": size,
        "markerfacecolor": "white",
        "markeredgecolor": "0.2",
        "markeredgewidth": size / 8,
    }


def _colour_bar(sheet: Sheet, readings: list[Reading], measure: str) -> ScalarMappable:
    """One colour scale for all panels, on which darker is worse."""
    coloured = [reading for reading in readings if _note(reading, measure) != _ZERO_NOTE]
    scale = measure_scale(measure, coloured, [], sheet.most_y_ticks)
    if scale.log:
        scale = decade_ticks(*scale.limits, sheet.most_y_ticks)
        colours = ScalarMappable(LogNorm(*scale.limits), "viridis_r")
    else:
        colours = ScalarMappable(Normalize(*scale.limits), "viridis")
    assert sheet.bar is not None
    bar = sheet.figure.colorbar(colours, cax=sheet.bar, label=MEASURES[measure])
    bar.minorticks_off()
    bar.set_ticks(list(scale.ticks), labels=list(scale.ticks.values()))
    return colours


def _paint(
    axes: Axes, cells: Cells, shape: tuple[int, int], colours: ScalarMappable, measure: str
) -> None:
    grid = np.full(shape, math.nan)
    for (column, row), reading in cells.items():
        if _note(reading, measure) != _ZERO_NOTE:
            grid[row, column] = FLOOR if reading.kind is Kind.OFF_SCALE else reading.value
    mesh = axes.pcolormesh(
        np.arange(shape[1] + 1) - 0.5,
        np.arange(shape[0] + 1) - 0.5,
        np.ma.masked_invalid(grid),
        cmap=colours.cmap,
        edgecolors="face",
        linewidth=0.1,
    )
    mesh.set_norm(colours.norm)
