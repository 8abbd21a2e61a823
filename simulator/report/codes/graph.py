"""The graph of a quadratic function: deleted vertices above, the path and isolated ones below."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from simulator.arrays import Real
from simulator.codes.boolean.function import BooleanFunction
from simulator.codes.boolean.graph import Partition, edge_weights
from simulator.report.style.theme import SIZES, LineStyle, PaperFigure, settings

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_ROLES: dict[str, LineStyle] = {
    "deleted": {"marker": "s", "markerfacecolor": "#f6d9c3", "markeredgecolor": "#d55e00"},
    "path": {"marker": "o", "markerfacecolor": "#cfe5f2", "markeredgecolor": "#0072b2"},
    "isolated": {"marker": "h", "markerfacecolor": "white", "markeredgecolor": "black"},
}
_ON_PATH: LineStyle = {"color": "#0072b2", "linewidth": 2.0}
_CUT: LineStyle = {"color": "0.45", "linewidth": 0.8, "linestyle": (0, (4, 2))}


def draw_graph(function: BooleanFunction, partition: Partition, size: str = "page") -> Figure:
    """Draw the graph of a quadratic Boolean function.

    Edges of weight q/2 have no label. Edges that the deletion removes are dashed.

    Args:
        function: Its variables are the vertices, and its quadratic terms the edges.
        partition: Which vertices are deleted, on the path, or isolated.
        size: ``page`` or ``column``.
    """
    page = SIZES[size]
    lower = partition.path + partition.isolated
    upper = partition.deleted
    columns = max(len(lower), len(upper))
    spacing = min(0.9, (page.width - 0.1) / columns)
    rise = 0.7 + 0.06 * min(columns, 12) if upper else 0.0
    places = {
        vertex: np.array([(index - (len(row) - 1) / 2) * spacing, level])
        for row, level in ((lower, 0.0), (upper, rise))
        for index, vertex in enumerate(row)
    }
    links = {(min(pair), max(pair)) for pair in pairwise(partition.path)}
    weights = edge_weights(function)
    curves = {edge: _curve(places[edge[0]], places[edge[1]]) for edge in weights}
    top = max([rise + 0.25, *(curve[:, 1].max() + 0.12 for curve in curves.values())])
    wide = max(3.5, columns * spacing + 0.1)
    bottom = -0.78
    with settings(page.font):
        figure = PaperFigure((wide, top - bottom), dpi=page.dpi)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(-wide / 2, wide / 2), ylim=(bottom, top))
        axes.set_axis_off()
        for edge, curve in curves.items():
            axes.plot(*curve.T, **(_ON_PATH if edge in links else _CUT))
        labelled = {edge: x for edge, x in weights.items() if 2 * x != function.q}
        _label_edges(axes, labelled, curves)
        diameter = min(22, 72 * 0.75 * spacing)
        keys = []
        for role, style in _ROLES.items():
            vertices = getattr(partition, role)
            if vertices:
                keys.append(Line2D([], [], linestyle="none", markersize=8, label=role, **style))
            for vertex in vertices:
                x, y = places[vertex]
                scale = {"s": 0.9, "o": 1, "h": 1.1}[style["marker"]]
                axes.plot(x, y, markersize=diameter * scale, **style)
                name = f"x{vertex}".translate(_SUBSCRIPTS)
                font = min(page.font + 1, 0.55 * diameter)
                axes.text(x, y, name, ha="center", va="center_baseline", size=font, style="italic")
        edges = "Unlabelled edges" if labelled else "Edges"
        note = f"{edges} have weight {function.q // 2}, modulo {function.q}" if weights else None
        figure.legend(handles=keys, loc="lower center", ncols=3, frameon=False, title=note)
    return figure


def _curve(start: Real, end: Real) -> Real:
    """``[point, (x, y)]``: straight, but arched between deleted vertices to clear the others."""
    along = np.linspace(0, 1, 41)
    points: Real = start + along[:, None] * (end - start)
    if start[1] == end[1] > 0:
        points[:, 1] += np.sqrt(abs(end[0] - start[0])) * 1.3 * along * (1 - along)
    return points


def _label_edges(
    axes: Axes, weights: dict[tuple[int, int], int], curves: dict[tuple[int, int], Real]
) -> None:
    """Each weight goes where its edge is farthest from the others, so it belongs to one."""
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": "none"}
    for edge, weight in weights.items():
        spots = curves[edge][[20, 18, 22, 16, 24, 14, 26, 12, 28]]
        others = np.vstack([[9e9, 0], *(curve for key, curve in curves.items() if key != edge)])
        room = np.linalg.norm(spots[:, None] - others, axis=-1).min(axis=1)
        x, y = spots[np.minimum(room, 0.15).argmax()]
        axes.text(x, y, str(weight), ha="center", va="center", bbox=box, size="small")
