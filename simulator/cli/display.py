"""What the commands print: data to standard output, and notices to standard error."""

from rich.cells import cell_len

from simulator.cli.common import notice
from simulator.config.building.unit_notices import shortened
from simulator.experiment.link_description import describe_links
from simulator.experiment.plan import Experiment
from simulator.results.links import link_rows
from simulator.results.table import cell_text
from simulator.text import printable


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
        counts = dict.fromkeys(map(str, (min(users), max(users))))
        rows.append([*key, " to ".join(counts), str(len(users))])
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
