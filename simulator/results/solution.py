"""What ``solve`` found: the rows of solved.csv, and the points that were simulated on the way."""

from dataclasses import dataclass, field
from pathlib import Path

from simulator.atomic import write_atomically
from simulator.results.files import csv_text
from simulator.results.model import Results, Row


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
    probes: Results = field(repr=False)
    folder: Path | None = field(default=None, compare=False)

    @property
    def swept(self) -> list[str]:
        """The other swept keys."""
        return self.probes.swept[:-1]


def write_solution(solution: Solution, folder: Path) -> None:
    """Write solved.csv and probes.csv into an existing folder."""
    write_atomically(folder / "solved.csv", csv_text(solution.rows), overwrite=True)
    write_atomically(folder / "probes.csv", csv_text(solution.probes.rows), overwrite=True)
