"""What ``solve`` found: the rows of solved.csv, and the points that were simulated on the way."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from simulator.atomic import write_atomically
from simulator.results.dataframe import dataframe
from simulator.results.files import csv_text
from simulator.results.model import Results, Row
from simulator.results.table import NO_VALUE, cell_text, heading
from simulator.tables import counted, html_table

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True)
class Solution:
    """The value of a key at which each curve's BER crosses a target.

    Attributes:
        key: The dotted key that was solved for. Its unit, if it has one, is in ``probes.units``.
        target: The BER.
        rows: One dictionary for each curve and point of the other swept keys: ``label``, those
            keys, the key itself, and its 95% interval from ``low`` to ``high``. The last three are
            ``None`` where there is no single crossing.
        notices: Why a row is empty, and what else a reader must know.
        probes: Every point that was simulated. Most stopped as soon as they were clearly to one
            side of the target, so go by their intervals.
        folder: Where it is stored, if it is.

    >>> import simulator
    >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
    >>> found = simulator.solve(config, key="link.ebn0_db", ber=1e-3, between=(0, 12), workers=1)
    >>> list(found.rows[0])
    ['label', 'link.ebn0_db', 'low', 'high']
    """

    key: str
    target: float
    rows: list[Row]
    notices: list[str]
    probes: Results
    folder: Path | None = field(default=None, compare=False)

    @property
    def swept(self) -> list[str]:
        """The other swept keys."""
        return self.probes.swept[:-1]

    def to_dataframe(self) -> "pandas.DataFrame":
        """The rows as a pandas table, with the columns of solved.csv.

        Returns:
            A new table. The key, ``low`` and ``high`` are floats, with NaN where there is no
            crossing; for a key of whole numbers they are nullable ``Int64``. ``attrs["units"]``
            holds the units of the keys.

        Raises:
            ImportError: If pandas is not installed.

        >>> from simulator import solve
        >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
        >>> found = solve(config, key="link.ebn0_db", ber=1e-3, between=(0, 12), workers=1)
        >>> found.to_dataframe()["link.ebn0_db"].round(2).tolist()
        [6.79]
        """
        whole = all(isinstance(row[self.key], int) for row in self.probes.rows)
        types = dict.fromkeys([self.key, "low", "high"], "Int64" if whole else "float64")
        return dataframe(self.rows, self.probes.units, types)

    def __repr__(self) -> str:
        return f"<Solution of {self._title()}>"

    def _repr_html_(self) -> str:
        return html_table(self._title(), solution_table(self), self.notices, left=[0])

    def _title(self) -> str:
        rows = counted(len(self.rows), "row")
        notices = f", {counted(len(self.notices), 'notice')}" if self.notices else ""
        return f"{self.probes.name}: {self.key} for a BER of {self.target:g}, {rows}{notices}"


def solution_table(solution: Solution) -> list[list[str]]:
    """A row of headings, then a row of text for each answer."""
    keys = [*solution.swept, solution.key]
    units = solution.probes.units
    table = [["label", *(heading(key, units) for key in keys), "95% interval"]]
    for row in solution.rows:
        answer = [NO_VALUE, ""]
        if row[solution.key] is not None:
            value, low, high = _rounded(row[solution.key], row["low"], row["high"])
            answer = [value, f"{low} to {high}"]
        table.append([row["label"], *(cell_text(row[key]) for key in solution.swept), *answer])
    return table


def _rounded(value: float, low: float, high: float) -> list[str]:
    """The three as text, with the decimals that give two digits of the interval's width."""
    if all(isinstance(x, int) for x in (value, low, high)):
        return [str(value), str(low), str(high)]
    if low == high:
        return [f"{value:.6g}"] * 3
    places = 1 - math.floor(math.log10(high - low))
    return [f"{round(x, places):z.{max(places, 0)}f}" for x in (value, low, high)]


def write_solution(solution: Solution, folder: Path) -> None:
    """Write solved.csv and probes.csv into an existing folder."""
    write_atomically(folder / "solved.csv", csv_text(solution.rows), overwrite=True)
    write_atomically(folder / "probes.csv", csv_text(solution.probes.rows), overwrite=True)
