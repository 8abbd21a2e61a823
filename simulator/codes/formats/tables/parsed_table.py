"""The rows of cells, settings and comments that were found in a table."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class TableRow:
    """A line of chips.

    Attributes:
        line: Its number, from 1.
        cells: ``[cell]``, as indices into the table's ``words``.
        gap: How many blank lines or labels come between it and the row above.
        labelled: Whether one of those is a label, or the end of a matrix.
        heading, across: The line of the labels above it, and how many stand side by side there.
        name: The variable that it belongs to.
        commas: Whether its cells are separated by more than spaces.
        runs: The chips in each run that spaces set apart, if it was written like ``+++- ++-+``.
    """

    line: int
    cells: NDArray[np.int32]
    gap: int
    labelled: bool = False
    heading: int = 0
    across: int = 1
    name: str = ""
    commas: bool = False
    runs: tuple[int, ...] = ()


class _Words(dict[str, int]):
    """Numbers each distinct cell, so that a million chips are read as a handful of words."""

    def __missing__(self, word: str) -> int:
        self[word] = len(self)
        return self[word]


@dataclass
class ParsedTable:
    """The rows of a table, and what its comments and title say."""

    rows: list[TableRow] = field(default_factory=list)
    words: dict[str, int] = field(default_factory=_Words)
    fields: dict[str, str] = field(default_factory=dict)
    settings: list[tuple[int, str, str]] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    ruled: bool = False  # Whether its labels stand in the cells of a LaTeX table.

    def number(self, cells: list[str] | str) -> NDArray[np.int32]:
        return np.fromiter(map(self.words.__getitem__, cells), np.int32, len(cells))

    def states(self, key: str) -> bool:
        return any(name == key for _, name, _ in self.settings)
