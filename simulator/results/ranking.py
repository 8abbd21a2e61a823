"""Rank the curves of a comparison by their BER. Where two intervals overlap, neither wins."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from simulator.results.model import Results, Row
from simulator.results.table import NO_VALUE, cell_text, heading, rate_cells

EXACT_TOLERANCE = 1e-6  # Exact rates that differ by less than this share are equal.
MOST_NAMED = 2  # Of the curves that tie for the first place, a sweep's table names so many.


@dataclass(frozen=True)
class Standing:
    """One row's place among those of its point.

    Attributes:
        index: The row's index in the results.
        best, worst: The places that its interval allows, counted from 1. They differ in a tie.
    """

    index: int
    best: int
    worst: int

    @property
    def place(self) -> str:
        """The place as text, such as ``4`` or ``tie 1-3``."""
        return str(self.best) if self.best == self.worst else f"tie {self.best}-{self.worst}"


@dataclass(frozen=True)
class RankingTable:
    """Headings and rows of text, with a sentence on how to read them."""

    caption: str
    rows: list[list[str]]


def is_comparison(results: Results) -> bool:
    """Whether the results' configuration has rivals."""
    return any("rival" in x and "family" not in x for x in results.config.get("codes", []))


def beats(row: Row, other: Row) -> bool:
    """Whether a row's whole interval lies below another's."""
    return bool(row["ber_high"] < other["ber_low"] * (1 - EXACT_TOLERANCE))


def standings(results: Results) -> dict[tuple[Any, ...], list[Standing]]:
    """For each point's swept values, the ranked rows from the lowest BER up.

    A curve is ranked where it carries at least the users and the rate of the first curve and its
    rivals. The lone user is a yardstick, and is never ranked.
    """
    rows = results.rows
    entries = results.config["codes"]
    lone = {entry["label"] for entry in entries if entry.get("rival") == "alone"}
    matched = {entries[0]["label"], *(entry["label"] for entry in entries if "rival" in entry)}
    points: dict[tuple[Any, ...], list[int]] = {}
    for index, row in enumerate(rows):
        if row["label"] not in lone:
            points.setdefault(tuple(row[key] for key in results.swept), []).append(index)
    ranked = {}
    for cells, indices in points.items():
        standard = next((rows[i] for i in indices if rows[i]["label"] in matched), None)
        if standard is None:
            continue
        field = [i for i in indices if _carries_as_much(rows[i], standard)]
        field.sort(key=lambda i: float(f"{rows[i]['ber']:.6e}"))
        ranked[cells] = [
            Standing(
                i,
                best=1 + sum(beats(rows[j], rows[i]) for j in field),
                worst=len(field) - sum(beats(rows[i], rows[j]) for j in field),
            )
            for i in field
        ]
    return ranked


def _carries_as_much(row: Row, standard: Row) -> bool:
    rate = standard["spectral_efficiency"] * (1 - 1e-9)
    return bool(row["users"] >= standard["users"] and row["spectral_efficiency"] >= rate)


def ranking_tables(results: Results) -> list[RankingTable]:
    """One table for a single point; for a sweep, one of the sets and one with a line a point."""
    ranked = standings(results)
    if len(ranked) == 1:
        return [_one_point(results, *ranked.values())]
    labels = dict.fromkeys(row["label"] for row in results.rows)
    letters = {label: _letter(index) for index, label in enumerate(labels)}
    return [_sets(results, letters), _sweep(results, ranked, letters)]


_SET_HEADINGS = ["users", "M x L", "bit/s/Hz", "PAPR (dB)"]
_UNRANKED = "A curve with fewer users or a lower rate than the first is not ranked."


def _one_point(results: Results, ranked: list[Standing]) -> RankingTable:
    places = {each.index: each.place for each in ranked}
    places |= {index: NO_VALUE for index in range(len(results.rows)) if index not in places}
    table = [["label", "place", "BER", "95% interval", *_SET_HEADINGS]]
    for index, place in places.items():
        row = results.rows[index]
        table.append([row["label"], place, *rate_cells(row, "ber"), *_set_cells(results, [index])])
    return RankingTable(f"Ranking by BER. Curves whose intervals overlap tie. {_UNRANKED}", table)


def _sets(results: Results, letters: dict[str, str]) -> RankingTable:
    table = [["label", "letter", *_SET_HEADINGS]]
    for label, letter in letters.items():
        indices = [index for index, row in enumerate(results.rows) if row["label"] == label]
        table.append([label, letter, *_set_cells(results, indices)])
    return RankingTable(f"The sets, with ranges over the sweep. {_UNRANKED}", table)


def _sweep(
    results: Results, ranked: dict[tuple[Any, ...], list[Standing]], letters: dict[str, str]
) -> RankingTable:
    """A line for each point. Neighbours along the first swept key that rank alike share one."""
    rows = results.rows
    first = results.config["codes"][0]["label"]

    def outcome(cells: tuple[Any, ...]) -> list[str]:
        by_label = {rows[each.index]["label"]: each for each in ranked[cells]}
        winners = [label for label in letters if label in by_label and by_label[label].best == 1]
        return [
            *map(cell_text, cells[1:]),
            by_label[first].place if first in by_label else NO_VALUE,
            " = ".join(winners) if len(winners) <= MOST_NAMED else f"{len(winners)} tie",
            _order([rows[each.index] for each in ranked[cells]], letters),
        ]

    keys = [heading(key, results.units) for key in results.swept]
    table = [[*keys, f"place of {letters.get(first, first)}", "best", "ranking"]]
    others = list(dict.fromkeys(cells[1:] for cells in ranked))
    for shared, run in groupby(sorted(ranked, key=lambda x: others.index(x[1:])), outcome):
        table.append([_span([cells[0] for cells in run]), *shared])
    caption = "Ranking by BER, lowest first. '=' is a tie: a chain of intervals that overlap."
    return RankingTable(caption, table)


def _span(values: list[Any]) -> str:
    """Neighbouring values of a swept key: numbers in order as a range, and others one by one.

    >>> _span([0, 4, 8]), _span([0, 8, 4]), _span(["egc", "mrc", "zf"])
    ('0 to 8', '0, 8, 4', 'egc, mrc, zf')
    """
    numbers = not any(isinstance(value, str) for value in values)
    if len(values) > 2 and numbers and values == sorted(values):
        return f"{cell_text(values[0])} to {cell_text(values[-1])}"
    return ", ".join(map(cell_text, values))


def _order(rows: list[Row], letters: dict[str, str]) -> str:
    """Rows in order of BER as ``A=C < B``, where all before a ``<`` beat all after it."""
    groups: list[list[str]] = []
    for count, row in enumerate(rows):
        if all(beats(better, worse) for better in rows[:count] for worse in rows[count:]):
            groups.append([])
        groups[-1].append(letters[row["label"]])
    return " < ".join("=".join(sorted(group)) for group in groups)


def _set_cells(results: Results, indices: list[int]) -> list[str]:
    """The cells under ``_SET_HEADINGS`` for some rows of one curve."""
    rows = [results.rows[index] for index in indices]
    points = [results.points[index] for index in indices]
    sets = [results.codes[point.codes] for point in points if point.codes is not None]
    sizes = sorted({(each.subcarriers, each.length) for each in sets})
    return [
        _range([row["users"] for row in rows], "d"),
        " to ".join(dict.fromkeys(f"{m} x {length}" for m, length in (sizes[0], sizes[-1]))),
        _range([row["spectral_efficiency"] for row in rows], ".3g"),
        _range([point.papr_db for point in points if point.papr_db is not None], "z.1f"),
    ]


def _range(values: list[Any], form: str) -> str:
    if not values:
        return NO_VALUE
    return " to ".join(dict.fromkeys(format(end, form) for end in (min(values), max(values))))


def _letter(index: int) -> str:
    """A curve's short name.

    >>> _letter(0), _letter(25), _letter(26)
    ('A', 'Z', 'A2')
    """
    rounds, letter = divmod(index, 26)
    return chr(ord("A") + letter) + (str(rounds + 1) if rounds else "")
