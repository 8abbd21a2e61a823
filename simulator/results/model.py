"""What a run found: the rows of results.csv and the facts in run.json."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from simulator.results.dataframe import dataframe
from simulator.results.table import Row as Row
from simulator.results.table import text_table
from simulator.tables import counted, html_table

if TYPE_CHECKING:
    import pandas

SPREAD = "channel.delay.spread"


@dataclass(frozen=True)
class CodeFacts:
    """A code set as one curve used it.

    Attributes:
        label: The curve's label.
        name: The set's own name, such as ``Table I``.
        size, subcarriers, length: K, M and L of the whole set.
        zone: The measured zone width Z of the codes in use. Offsets up to Z - 1 are inside it.
        surveyed: How many of the codes in use ``auto`` and ``cross`` cover.
        shifts: ``[bin]``, the first shift of each bin; one shift a bin unless L is large.
        auto: ``[bin]``, the largest autocorrelation sum, as a fraction of the in-phase peak.
        cross: ``[bin]``, the largest cross-correlation sum, likewise.
    """

    label: str
    name: str
    size: int
    subcarriers: int
    length: int
    zone: int
    surveyed: int
    shifts: list[int]
    auto: list[float]
    cross: list[float]


class TheorySegment(TypedDict):
    """The theory from one value of a swept key to the next.

    Attributes:
        to: The next larger value of the key.
        ber: The BER at evenly spaced values between the two, which are left out.
    """

    to: float
    ber: list[float]


@dataclass(frozen=True)
class PointFacts:
    """What belongs with a row but is no column of it.

    Attributes:
        codes: The index of its set in ``Results.codes``; ``None`` from ``simulate``.
        theory: The BER of one user alone on this channel, where a closed form is known.
        theory_onward: The theory up to the next point, for each swept key on which it depends
            smoothly. A stored run may have none.
        zone_edge: The largest delay between users that is free of interference, by its unit:
            ``chips``, and that of a delay spread above 0 that is swept in seconds. It is empty
            where the link has no such edge, and ``None`` in a stored run that does not say.
        best_codes: The index in the set of each user's code, where ``assign: best`` chose them.
        papr_db: In a run with rivals, the highest peak-to-average power ratio of any code in use.
    """

    codes: int | None
    theory: float | None
    theory_onward: dict[str, TheorySegment] = field(default_factory=dict)
    zone_edge: dict[str, float] | None = None
    best_codes: list[int] | None = None
    papr_db: float | None = None


@dataclass(frozen=True)
class Results:
    """The outcome of a run: a row for each curve and sweep point, and how the rows were made.

    Attributes:
        name: The experiment's name.
        rows: One dictionary per curve and point, keyed by the columns of results.csv. Empty
            cells are ``None``. ``ber`` is a probability, with its 95% interval from ``ber_low``
            to ``ber_high``; ``mai`` and ``isi`` are powers over the signal's, as plain ratios;
            ``sinr_db`` is in dB, and ``spectral_efficiency`` in bit/s/Hz.
        swept: The swept keys, x axis first.
        units: The unit of each swept key that has one, such as ``chips``, ``ns`` or ``dB``.
        points: For each row, its code set, its single-user theory and its zone's edge.
        codes: The code sets used. There are none from ``simulate``, which cannot see them.
        notices: What a reader must know to trust the numbers.
        config: The resolved configuration, defaults included.
        versions: The version of each package that the numbers depend on.
        folder: Where the run is stored, if it is.
        links: For each curve's label, its link as it was understood: a phrase on each topic, such
            as ``chip``, ``paths`` or ``overheads``. It is empty in a stored run that does not say.

    >>> import simulator
    >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
    >>> results = simulator.run(config, {"sweep.link.ebn0_db": [0, 8]}, workers=1)
    >>> results.swept, results.units
    (['link.ebn0_db'], {'link.ebn0_db': 'dB'})
    >>> [f"{row['ber']:.2e}" for row in results.rows]
    ['7.86e-02', '1.91e-04']
    """

    name: str
    rows: list[Row]
    swept: list[str]
    units: dict[str, str]
    points: list[PointFacts]
    codes: list[CodeFacts]
    notices: list[str]
    config: dict[str, Any]
    versions: dict[str, str]
    folder: Path | None = field(default=None, compare=False)
    links: dict[str, dict[str, str]] = field(default_factory=dict)

    def to_dataframe(self) -> "pandas.DataFrame":
        """The rows as a pandas table, with the columns of results.csv.

        Returns:
            A new table. Counts are whole numbers and measures are floats, with NaN for an empty
            cell. ``errors``, which the analytic engine leaves empty, is a nullable ``Int64``.
            ``attrs["units"]`` holds the units of the swept keys.

        Raises:
            ImportError: If pandas is not installed.

        >>> import simulator
        >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
        >>> table = simulator.run(config, {"sweep.link.ebn0_db": [0, 8]}, workers=1).to_dataframe()
        >>> table["ber"].round(5).tolist()
        [0.07865, 0.00019]
        """
        return dataframe(self.rows, self.units, {"errors": "Int64"})

    def __repr__(self) -> str:
        return f"<Results of {self._title()}>"

    def _repr_html_(self) -> str:
        rows = summary_table(self) if self.rows else [["label"]]
        return html_table(self._title(), rows, self.notices, left=[0])

    def _title(self) -> str:
        curves = counted(len({row["label"] for row in self.rows}), "curve")
        swept = f" against {', '.join(self.swept)}" if self.swept else ""
        notices = f", {counted(len(self.notices), 'notice')}" if self.notices else ""
        return f"{self.name}: {curves}{swept}, {counted(len(self.rows), 'row')}{notices}"


def summary_table(results: Results) -> list[list[str]]:
    """The results as text: a row of headings, then a row for each point."""
    return text_table(results.rows, results.swept, results.units)
