"""Where the panels and the legend go. Lengths are in inches.

The width is fixed and the height grows to hold whatever text there is. Margins come from the
size of that text in one pass, which is several times quicker than a layout engine.
"""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from simulator.report.style.labels import TYPESET
from simulator.report.style.text_size import height, width, wrap
from simulator.report.style.theme import FigureSize, LineStyle, PaperFigure

_PAD = 0.06
_TICK = 0.1
_GAP = 0.16
_BAR = 0.12
# in units of the type size
_HANDLE = 3.0
_HANDLE_PAD = 0.6
_COLUMN_PAD = 1.4


@dataclass(frozen=True)
class LegendEntry:
    """A line of the legend."""

    label: str
    style: LineStyle


@dataclass(frozen=True)
class PanelGrid:
    """A figure with a grid of panels that share their axes, and perhaps a colour bar."""

    figure: Figure
    axes: list[Axes]
    bar: Axes | None
    size: FigureSize
    columns: int

    @property
    def _panel_width(self) -> float:
        """Roughly the width of a panel."""
        return (self.size.width - (1.4 if self.bar else 0.7)) / self.columns

    @property
    def panel_height(self) -> float:
        return min(3.3, max(1.35, min(1.9, self._panel_width), 0.8 * self._panel_width))

    @property
    def most_x_ticks(self) -> int:
        return min(10, max(4, round(3.2 * self._panel_width)))

    @property
    def most_y_ticks(self) -> int:
        return min(9, round(3.6 * self.panel_height))

    @property
    def marker_scale(self) -> float:
        return min(1.0, 0.55 + 0.1 * self._panel_width)


def new_panel_grid(size: FigureSize, panels: int, colour_bar: bool) -> PanelGrid:
    """Make a figure with this many empty panels. ``lay_out`` places them once they are drawn."""
    figure = PaperFigure(figsize=(size.width, size.width), dpi=size.dpi)
    FigureCanvasAgg(figure)
    first = figure.add_axes((0, 0, 1, 1))
    others = [figure.add_axes((0, 0, 1, 1), sharex=first, sharey=first) for _ in range(1, panels)]
    bar = figure.add_axes((0, 0, 1, 1), label="colour bar") if colour_bar else None
    columns = math.ceil(panels / math.ceil(panels / size.columns))
    if size.columns < 3 and panels <= 3:
        columns = 1
    return PanelGrid(figure, [first, *others], bar, size, columns)


def lay_out(
    grid: PanelGrid, titles: list[str], x_name: str, y_name: str, entries: list[LegendEntry]
) -> None:
    """Label the axes and panels, put the legend under them, and position everything.

    Args:
        grid: The panels, already drawn. The figure's height is set here.
        titles: A title for each panel, which may be empty.
        x_name, y_name: The labels of the shared axes.
        entries: The lines of the legend.
    """
    font = grid.size.font
    columns = grid.columns
    tall = grid.panel_height
    y_name = wrap(y_name, font, tall)
    left = 2 * _PAD + height(y_name, font) + _tick_width(grid.axes[0], font)
    right = _GAP
    if grid.bar:
        right += _BAR + _tick_width(grid.bar, font) + height("name", font) + 2 * _PAD
    wide = (grid.size.width - left - right - (columns - 1) * _GAP) / columns

    x_name = wrap(x_name, font, wide + _GAP / 2)
    titles = [wrap(title, font, wide + _GAP / 2) for title in titles]
    above = max(height(title, font) for title in titles) + 2 * _PAD
    below = _fit_x_ticks(grid, wide) + height(x_name, font) + 2 * _PAD
    rows = math.ceil(len(grid.axes) / columns)
    legend, legend_height = _legend(grid, entries)
    total = rows * (above + tall) + below + legend_height + _PAD
    grid.figure.set_size_inches(grid.size.width, total)

    def put(axes: Axes, x: float, row: int, across: float) -> None:
        bottom = total - (row + 1) * (above + tall)
        axes.set_position(
            (x / grid.size.width, bottom / total, across / grid.size.width, tall / total)
        )

    for place, (axes, title) in enumerate(zip(grid.axes, titles, strict=True)):
        row, column = divmod(place, columns)
        put(axes, left + column * (wide + _GAP), row, wide)
        lowest = place + columns >= len(grid.axes)
        axes.tick_params(labelsize=font, labelleft=column == 0, labelbottom=lowest)
        axes.set_title(title, pad=4, y=1)
        if lowest:
            axes.set_xlabel(TYPESET.get(x_name, x_name), parse_math=x_name in TYPESET)
        if column == 0:
            axes.set_ylabel(TYPESET.get(y_name, y_name), parse_math=y_name in TYPESET)
    if grid.bar:
        put(grid.bar, grid.size.width - right + _GAP, 0, _BAR)
    if legend:
        spare = (grid.size.width - legend.get_window_extent().width / grid.figure.dpi) / 2
        shift = min((left - right) / 2, max(0, spare - _PAD))
        legend.set_bbox_to_anchor((0.5 + shift / grid.size.width, _PAD / total))


def _tick_width(axes: Axes, font: float) -> float:
    return _TICK + max(width(label.get_text(), font) for label in axes.get_yticklabels())


def _fit_x_ticks(grid: PanelGrid, wide: float) -> float:
    """Wrap the tick labels, or rotate them, until they clear one another.

    Returns:
        The height they take.
    """
    font = grid.size.font
    first = grid.axes[0]
    texts = [label.get_text() for label in first.get_xticklabels()]
    slot = wide / len(texts)
    words = [word for text in texts for word in text.split()]
    upright = any(width(word, font) > slot - 0.02 for word in words) and slot < 1
    if upright:
        lines = max(1, int(slot / height("line", font)) - 1)
        longest = max(width(text, font) for text in texts)
        texts = [wrap(text, font, max(1.0, longest / lines)) for text in texts]
    else:
        texts = [wrap(text, font, slot - 0.02) for text in texts]
    first.set_xticks(first.get_xticks(), texts)
    for axes in grid.axes:
        axes.tick_params(axis="x", labelrotation=90 if upright else 0)
    return _TICK + max((width if upright else height)(text, font) for text in texts)


def _legend(grid: PanelGrid, entries: list[LegendEntry]) -> tuple[Legend | None, float]:
    """A legend in as few rows as fit the width, and its height."""
    if not entries:
        return None, 0
    font = grid.size.font - 0.5
    key = (_HANDLE + _HANDLE_PAD) * font / 72
    between = _COLUMN_PAD * font / 72
    room = grid.size.width - 2 * _PAD
    labels = [wrap(entry.label, font, room - key) for entry in entries]
    widths = [key + width(label, font) for label in labels]

    def needs(columns: int) -> float:
        groups = np.array_split(widths, columns)
        return float(sum(group.max() for group in groups)) + (columns - 1) * between

    fitting = [n for n in range(2, min(4, len(entries)) + 1) if needs(n) <= room]
    legend = grid.figure.legend(
        [Line2D([], [], **entry.style) for entry in entries],
        ["entry"] * len(entries),
        loc="lower center",
        ncols=min([1, *fitting], key=lambda n: math.ceil(len(entries) / n)),
        fontsize=font,
        frameon=False,
        borderpad=0,
        borderaxespad=0,
        handlelength=_HANDLE,
        handletextpad=_HANDLE_PAD,
        columnspacing=_COLUMN_PAD,
    )
    # Set afterwards, since some versions of Matplotlib drop a label that starts with "_".
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend, legend.get_window_extent().height / grid.figure.dpi + _PAD
