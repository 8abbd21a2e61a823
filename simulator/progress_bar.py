"""Show how far long work is: a bar in a notebook or on a terminal, or lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from datetime import timedelta
from html import escape

from simulator.text import printable

LOG_SECONDS = 10
NOTEBOOK_SECONDS = 0.2

Watch = Callable[[float, str], None]  # Told the share that is done, and a few words on it.


@dataclass(frozen=True)
class Status:
    """How far a run is: ``share`` of the way by its forecast, with ``done`` of ``points``.

    Attributes:
        activity: What it is doing, if that is not simulating.
    """

    done: int
    points: int
    share: float
    workers: int
    activity: str = ""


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
        logged = time.monotonic()

        def watch(share: float, words: str) -> None:
            nonlocal logged
            text = printable(f"{name}: {words}")
            bar.update(task, description=text, completed=share)
            if (time.monotonic() - logged > LOG_SECONDS or share >= 1) and not console.is_terminal:
                print(text, file=sys.stderr, flush=True)
                logged = time.monotonic()

        yield watch
