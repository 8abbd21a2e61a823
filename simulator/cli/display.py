"""What the commands print: data to standard output, progress and notices to standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from simulator.cli.common import notice
from simulator.config.units import shortened
from simulator.experiment.plan import Experiment
from simulator.experiment.runner import Status
from simulator.report.table import cell_text, summary_table
from simulator.results.model import Results
from simulator.text import printable

LOG_SECONDS = 10


@contextmanager
def stages(name: str) -> Iterator[Callable[[float, str], None]]:
    """Show a progress bar on a terminal, or write a line to a log every few seconds.

    Args:
        name: What is being done.

    Yields:
        The function to call with the share that is done, and a few words on it.
    """
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task, logged = bar.add_task(printable(name), total=1.0), time.monotonic()

        def watch(share: float, words: str) -> None:
            nonlocal logged
            text = printable(f"{name}: {words}")
            bar.update(task, description=text, completed=share)
            if (time.monotonic() - logged > LOG_SECONDS or share >= 1) and not console.is_terminal:
                print(text, file=sys.stderr, flush=True)
                logged = time.monotonic()

        yield watch


@contextmanager
def progress(name: str) -> Iterator[Callable[[Status], None]]:
    """As `stages`, for the status of the experiment with this name."""
    with stages(name) as show:

        def watch(status: Status) -> None:
            words = f"{status.done} of {status.points} points"
            words += "" if status.workers else ", waiting for the cluster to have workers"
            show(1.0 if status.done == status.points else min(status.share, 0.999), words)

        yield watch


def print_summary(results: Results) -> None:
    """Print the table of results."""
    print_table(summary_table(results))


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
            "random" if signatures.random else "fixed",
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


def print_notices(texts: list[str]) -> None:
    """Print the notices, one to a line."""
    for text in shortened(texts):
        notice(text)


def print_table(rows: list[list[str]]) -> None:
    """Print plain columns that are never wrapped or cut, so that they can be piped and pasted."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        print("  ".join([row[0] + pads[0], *map(str.__add__, pads[1:], row[1:])]))
