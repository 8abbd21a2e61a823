"""The frame and the title that the figures of a code set share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simulator.codes.codeset import CodeSet
from simulator.report.limits import LONGEST_SET_NAME
from simulator.report.style.text_size import wrap
from simulator.report.style.theme import SIZES, PaperFigure


def set_title(codes: CodeSet) -> str:
    """The set's name, cut short if it is long, and its shape."""
    count, subcarriers, length = codes.shape
    name = codes.name
    if len(name) > LONGEST_SET_NAME:
        name = f"{name[:LONGEST_SET_NAME]}..."
    return f"{name}: K = {count}, M = {subcarriers}, L = {length}"


def titled_figure(size: str, height: float, title: str) -> Figure:
    """An empty figure of this height in inches. The title may be empty."""
    page = SIZES[size]
    figure = PaperFigure((page.width, height), dpi=page.dpi, layout="constrained")
    if title:
        figure.suptitle(wrap(title, page.font, page.width - 0.2), size="medium")
    return figure


def two_panels(size: str, height: float, title: str) -> tuple[Figure, list[Axes]]:
    """Two panels of this height, side by side on a page and one above the other in a column."""
    rows = 2 if size == "column" else 1
    figure = titled_figure(size, 0.3 + rows * height, title)
    return figure, list(figure.subplots(rows, 3 - rows))
