"""Show how far long work is: a bar in a notebook or on a terminal, or lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import timedelta
from html import escape
from typing import NamedTuple

from simulator.text import printable

FIRST_LOG_SECONDS = 2  # The pauses between a log's lines grow from this to LOG_SECONDS.
LOG_SECONDS = 10
NOTEBOOK_SECONDS = 0.2

Watch = Callable[[float, str], None]  # Told the share that is done, and a few words on it.


class TimeLeft(NamedTuple):
    """The seconds that a run will still take.

    Attributes:
        likely: If the points that have not begun need as many bits as the others.
        longest: If they need all that they are allowed.
    """

    likely: float
    longest: float

    def __str__(self) -> str:
        """Give one time, or two if they are far apart.

        >>> print(TimeLeft(12.3, 20), TimeLeft(100, 9000), sep="; ")
        about 12 s left; 2 min to 2.5 h left
        """
        if self.longest < max(2 * self.likely, self.likely + 10):
            return f"about {_duration(self.likely)} left"
        return f"{_duration(self.likely)} to {_duration(self.longest)} left"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    if seconds < 48 * 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 86400:,.0f} days"


@dataclass(frozen=True)
class Status:
    """How far a run is: ``share`` of the way by its forecast, with ``done`` of ``points``.

    Attributes:
        activity: What it is doing, if that is not simulating.
        time_left: Its estimate, once it has one.
    """

    done: int
    points: int
    share: float
    workers: int
    activity: str = ""
    time_left: TimeLeft | None = None


def watch_stages(name: str, shown: bool | None = True) -> AbstractContextManager[Watch]:
    """Show progress for the length of a ``with``, in the way that suits where Python is running.

    Args:
        name: What is being done.
        shown: Whether to show anything; ``None`` for only in a notebook.

    Returns:
        A context with the function to call with the share that is done, and a few words on it.
    """
    if _in_notebook() and (shown or shown is None):
        return _in_cell(name)
    return _on_stderr(name) if shown else nullcontext(lambda share, words: None)


@contextmanager
def watch_points(name: str, shown: bool | None = True) -> Iterator[Callable[[Status], None]]:
    """As `watch_stages`, for the status of the experiment with this name."""
    with watch_stages(name, shown) as show:

        def watch(status: Status) -> None:
            words = f"{status.done} of {status.points} points"
            if status.activity:
                words += f", {status.activity}"
            elif not status.workers:
                words += ", waiting for the cluster to have workers"
            if status.time_left and status.done < status.points:
                words += f", {status.time_left}"
            show(1.0 if status.done == status.points else min(status.share, 0.999), words)

        yield watch


def _in_notebook() -> bool:
    """Whether this is a Jupyter kernel, which has always imported IPython already."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _in_cell(name: str) -> Iterator[Watch]:
    """HTML's own bar, redrawn in place. Rich's would need ipywidgets."""
    from IPython.display import DisplayHandle

    handle = DisplayHandle()
    began = time.monotonic()
    latest = (0.0, "starting")
    drawn = began

    def bar(share: float, words: str) -> dict[str, str]:
        text = printable(f"{name}: {words}, {timedelta(seconds=round(time.monotonic() - began))}")
        html = f'<progress value="{share:.3f}"></progress> {escape(text)}'
        return {"text/html": html, "text/plain": text}

    def watch(share: float, words: str) -> None:
        nonlocal latest, drawn
        latest = share, words
        if time.monotonic() - drawn > NOTEBOOK_SECONDS:
            handle.update(bar(*latest), raw=True)
            drawn = time.monotonic()

    handle.display(bar(*latest), raw=True)
    try:
        yield watch
    except BaseException:
        handle.update(bar(latest[0], "stopped"), raw=True)
        raise
    # Work that was all stored already reports nothing.
    handle.update(bar(1.0, latest[1] if latest[0] >= 1 else "done"), raw=True)


@contextmanager
def _on_stderr(name: str) -> Iterator[Watch]:
    """A bar on a terminal, or else a line every few seconds and one at the end."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task(printable(name), total=1.0)
        began = logged = time.monotonic()

        def watch(share: float, words: str) -> None:
            nonlocal logged
            text = printable(f"{name}: {words}")
            bar.update(task, description=text, completed=share)
            pause = min(max((logged - began) / 2, FIRST_LOG_SECONDS), LOG_SECONDS)
            if (time.monotonic() - logged > pause or share >= 1) and not console.is_terminal:
                print(text, file=sys.stderr, flush=True)
                logged = time.monotonic()

        yield watch
