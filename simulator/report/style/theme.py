"""Sizes, colours, markers and dashes, chosen to survive greyscale and overlap."""

import io
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

LineStyle = dict[str, Any]
"""Keyword arguments for a ``Line2D``."""


@dataclass(frozen=True)
class FigureSize:
    """A figure's width in inches, its type size in points, and the most panels in a row."""

    width: float
    font: float
    dpi: int
    columns: int


SIZES = {"page": FigureSize(6.5, 9, 170, 3), "column": FigureSize(3.5, 8, 260, 2)}

_SETTINGS: dict[Any, Any] = {
    **{key: value for key, value in matplotlib.rcParamsDefault.items() if "backend" not in key},
    "axes.axisbelow": True,
    "axes.linewidth": 0.7,
    "axes.titlesize": "medium",
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "mccdma",
    "text.parse_math": False,
}

_COLOURS = ("#0072b2", "#d55e00", "#000000", "#009e73", "#b0508c", "#b88400", "#5d3a9b")
# Neighbours differ in size as well as shape, so that markers on one spot nest.
_MARKERS = (
    ("o", 9.0),
    ("s", 4.6),
    ("^", 6.6),
    ("D", 7.6),
    ("x", 5.0),
    ("p", 7.0),
    ("+", 8.5),
    (">", 6.0),
    ("*", 8.0),
    ("<", 7.5),
    ("h", 5.0),
    ("v", 8.0),
    ("d", 6.0),
)
_DASHES = ((), (5, 2.5), (1.2, 1.8), (7, 2, 1.2, 2), (2.8, 2.8), (6, 1.6, 1, 1.6, 1, 1.6))

ARROW = Path(
    [(-0.28, 0), (0.28, 0), (0, 0), (0, -1), (-0.22, -0.65), (0, -1), (0.22, -0.65)],
    [Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.MOVETO, Path.LINETO, Path.LINETO],
)
"""A bar at the value, and an arrow down from it."""

CHEVRON = Path([(-0.6, 1), (0, 0), (0.6, 1)])
"""An arrowhead whose tip is at the value."""

CENTRED = Affine2D().translate(0, 0.5)
"""Moves the arrow's middle to the value, as a legend wants it."""

_STROKES = Path([(-1, -0.8), (1, 0.1), (-1, -0.1), (1, 0.8)], [Path.MOVETO, Path.LINETO] * 2)
BREAKS = {"y": _STROKES, "x": _STROKES.transformed(Affine2D().rotate_deg(90))}
"""The two strokes that cut an axis."""


def settings(font: float = 9) -> AbstractContextManager[None]:
    """Our Matplotlib settings, whatever the caller's are, for the length of a ``with``."""
    return matplotlib.rc_context(_SETTINGS | {"font.size": font})


class PaperFigure(Figure):
    """A figure that keeps our settings, TrueType fonts among them, whoever saves it."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with settings():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """The picture that a notebook shows, whether or not pyplot has been imported."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=120)
        return picture.getvalue()


def curve_style(index: int, scale: float) -> LineStyle:
    """The style of a curve. The cycles have coprime lengths, so styles seldom repeat.

    Args:
        index: The curve's place in the legend, from 0.
        scale: A factor on the width of its line and the size of its markers.
    """
    marker, size = _MARKERS[index % len(_MARKERS)]
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "linestyle": _dashes(index),
        "linewidth": 1.1 * scale,
        "marker": marker,
        "markersize": size * scale,
        "markerfacecolor": "none",
        "markeredgewidth": 0.9 * scale,
    }


def arrow_style(marker: Path, size: float, colour: str = "0.25") -> LineStyle:
    """The style of an arrow that replaces a point. ``size`` is in points."""
    return {
        "color": colour,
        "linestyle": "none",
        "marker": marker,
        "markersize": size,
        "markerfacecolor": "none",
        "markeredgewidth": 0.9,
    }


def theory_style(owner: int | None, scale: float) -> LineStyle:
    """The style of a theory curve, which is a broad pale line under the data.

    Args:
        owner: The index of the curve whose colour it takes, or ``None`` if all curves share it.
        scale: A factor on its width.
    """
    if owner is None:
        return {"color": "0.76", "linewidth": 3.4 * scale, "solid_capstyle": "butt"}
    return {
        "color": _COLOURS[owner % len(_COLOURS)],
        "alpha": 0.3,
        "linestyle": _dashes(owner, 0.5),
        "linewidth": 3.4 * scale,
        "solid_capstyle": "butt",
    }


def edge_style(index: int) -> LineStyle:
    """The style of the line at the edge of a zone. Each index has its own dashes."""
    return {"color": "0.3", "linewidth": 0.8, "linestyle": _dashes(index + 1, 1.4)}


def _dashes(index: int, stretch: float = 1) -> Any:
    pattern = _DASHES[index % len(_DASHES)]
    return (0, tuple(stretch * length for length in pattern)) if pattern else "-"
