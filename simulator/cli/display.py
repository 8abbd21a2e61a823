"""What the commands print: data to standard output, and notices to standard error."""

import sys
from pathlib import Path
from typing import Any

from rich.cells import cell_len

from simulator.cli.common import notice
from simulator.config.building.unit_notices import shortened
from simulator.experiment.link_description import describe_links
from simulator.experiment.plan import Experiment
from simulator.results.links import link_rows
from simulator.results.model import Results
from simulator.results.table import Row, cell_text, heading, rate_cells
from simulator.tables import counted
from simulator.text import printable

BRIEF_NOTICES = 3  # A brief account of a run ends with at most so many notices in full.


def print_plan(experiment: Experiment) -> None:
    """Print the codes as they are sent, the points and the engines of an experiment."""
    print(printable(f"{experiment.name}: valid, {len(experiment.points)} points\n"))
    groups: dict[tuple[str, ...], list[int]] = {}
    zones = {
        signatures: signatures.zone
        for signatures in {x.job.link.signatures for x in experiment.points}
    }
    for point in experiment.points:
        signatures = point.job.link.signatures
        sizes = map(str, (signatures.codes.shape[0], *signatures.shape, zones[signatures]))
        key = (
            point.label,
            signatures.codes.name,
            *sizes,
            "best" if point.best_codes else "random" if signatures.random else "fixed",
            point.job.engine,
        )
        groups.setdefault(key, []).append(point.job.link.users)
    rows = [["label", "set", "K", "M", "L", "zone", "assign", "engine", "users", "points"]]
    for key, users in groups.items():
        rows.append([*key, _extent(users), str(len(users))])
    print_table(rows)
    for axis in experiment.axes:
        cells = [cell_text(cell) for cell in axis.cells]
        cells = cells if len(cells) <= 20 else [*cells[:10], "...", *cells[-3:]]
        print(printable(f"\n{axis.key}: {', '.join(cells)} {axis.unit}".rstrip()))
    _print_best_codes(experiment)


def _print_best_codes(experiment: Experiment) -> None:
    """Print the indices that ``assign: best`` chose at each point."""
    chosen = [point for point in experiment.points if point.best_codes]
    if chosen:
        print("\nThe best codes, in the order of the users:")
    for point in chosen:
        where = "".join(f", {key} = {cell_text(cell)}" for key, cell in point.cells.items())
        print(printable(f"  {point.label}{where}: {list(point.best_codes or ())}"))


def print_links(experiment: Experiment) -> None:
    """Print each curve's link as it was understood. What all curves share is printed once."""
    print("\nThe link as it was understood, with ranges over the sweep:")
    previous = ""
    for topic, curves, phrase in link_rows(describe_links(experiment.points)):
        heading = "" if topic == previous else topic
        print(printable(f"  {heading:11} {curves}{': ' if curves else ''}{phrase}"))
        previous = topic


def print_brief(results: Results, notices: list[str], folder: Path) -> None:
    """Print what was swept, the range of each curve's BER, the first notices, and the files."""
    title = f"{results.name}: {counted(len(results.rows), 'point')}"
    for key in results.swept:
        values = [row[key] for row in results.rows]
        title += f"; {heading(key, results.units)} {_extent(values)}"
    print(printable(title))
    table = [["label", "users", "lowest BER", "highest BER"]]
    for label in dict.fromkeys(row["label"] for row in results.rows):
        curve = [row for row in results.rows if row["label"] == label]
        curve.sort(key=lambda row: row["ber"])
        users = _extent([row["users"] for row in curve])
        table.append([label, users, _ber_or_bound(curve[0]), _ber_or_bound(curve[-1])])
    print_table(table)
    sys.stdout.flush()  # So that the order holds where both streams go to one file.
    notice(*notices[:BRIEF_NOTICES])
    if rest := notices[BRIEF_NOTICES:]:
        notice(f"The report has {counted(len(rest), 'more notice')}.")
    print(printable(f"Every point, with its interval: {folder / 'results.csv'}"), file=sys.stderr)
    print(printable(f"The report, with the figures: {folder / 'report.html'}"), file=sys.stderr)


def _extent(values: list[Any]) -> str:
    """Numbers as a range, and other values one by one.

    >>> _extent([8, 0, 4]), _extent([8, 8]), _extent(["mrc", "zf", "mrc"])
    ('0 to 8', '8', 'mrc, zf')
    """
    if all(type(value) in (int, float) for value in values):
        return " to ".join(dict.fromkeys(map(cell_text, (min(values), max(values)))))
    return ", ".join(dict.fromkeys(map(cell_text, values)))


def _ber_or_bound(row: Row) -> str:
    """The BER to two digits, or its upper bound where the whole table gives no estimate."""
    shown, _ = rate_cells(row, "ber")
    if shown.startswith("<"):
        return shown
    return f"{row['ber']:.1e}" if row["ber"] else f"< {row['ber_high']:.2e}"


def print_notices(texts: list[str]) -> list[str]:
    """Print the notices, one to a line, and return them as they were printed."""
    printed = shortened(texts)
    notice(*printed)
    return printed


def print_table(rows: list[list[str]]) -> None:
    """Print plain columns that are never wrapped or cut, so that they can be piped and pasted."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        right_aligned = [pad + cell for pad, cell in zip(pads[1:], row[1:], strict=True)]
        print("  ".join([row[0] + pads[0], *right_aligned]))
