"""The size of plain text, and line breaks that make it fit. Lengths are in inches."""

import textwrap
from functools import lru_cache

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

_HINTING = 1.04
"""Text on a grid of pixels can be this much wider than its outline."""


@lru_cache(maxsize=1024)
def width(text: str, font: float) -> float:
    """The width in inches of the longest line, at a type size of ``font`` points."""
    face = FontProperties(family=["DejaVu Sans"], size=font)
    points = [
        text_to_path.get_text_width_height_descent(line, face, ismath=False)[0]
        for line in text.splitlines()
        if line
    ]
    return _HINTING * max(points, default=0) / 72


def height(text: str, font: float) -> float:
    """The height in inches of all the lines, at a type size of ``font`` points."""
    return len(text.splitlines()) * 1.25 * font / 72


def wrap(text: str, font: float, room: float) -> str:
    """Break text into lines no wider than ``room``, at spaces where there are any.

    Args:
        text: Characters that cannot be printed become spaces.
        font: The type size in points.
        room: The greatest width in inches.

    >>> wrap("Walsh, 8 users", 9, 0.6).splitlines()
    ['Walsh, 8', 'users']
    """
    text = "".join(char if char.isprintable() else " " for char in text)
    wrapped = text
    letters = len(text)
    while (found := width(wrapped, font)) > room and letters > 1:
        longest = max(len(line) for line in wrapped.splitlines())
        letters = max(1, min(longest - 1, int(longest * room / found) + 1))
        wrapped = textwrap.fill(text, letters)
    return wrapped
