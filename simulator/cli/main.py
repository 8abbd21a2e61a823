"""The ``mccdma`` command. Commands import what they need as they run, so that help is instant."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Callable
from functools import cache
from signal import SIGINT, SIGTERM, default_int_handler
from signal import signal as set_handler
from typing import Annotated

import typer

import simulator
from simulator.cli.code import build, hdl, inspect
from simulator.cli.common import notice
from simulator.cli.examples import epilog
from simulator.cli.experiment import check, compare, init, run, schema
from simulator.cli.plot import plot
from simulator.cli.signal import signal
from simulator.cli.solve import solve
from simulator.cli.trace import trace
from simulator.errors import InputError, RunError
from simulator.text import printable, reason

_CODE = "Build, design, verify, plot and convert code sets, or write them as Verilog."
_NO_GLYPH = "The figures' font lacks some characters of a label, which are drawn as boxes."


def _print_version(context: typer.Context, asked: bool) -> None:
    if asked and not context.resilient_parsing:
        print(f"mccdma {simulator.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """Simulate multicarrier CDMA with complementary codes."""


def _add(group: typer.Typer, path: str, *commands: Callable[..., None]) -> None:
    """Add commands with their examples. A summary that is stated is wrapped, and never cut off."""
    for command in commands:
        summary = (command.__doc__ or "").partition("\n\n")[0]
        group.command(short_help=summary, epilog=epilog(path + command.__name__))(command)


app = typer.Typer(
    callback=_options,
    epilog=epilog(""),
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_add(app, "", run, compare, solve, check, init, plot, signal, trace, schema)
code = typer.Typer(help=_CODE, short_help=_CODE, epilog=epilog("code"), no_args_is_help=True)
_add(
    code, "code ", build.build, build.design, inspect.verify, inspect.plot, inspect.convert, hdl.hdl
)
app.add_typer(code, name="code")


def _notes(error: BaseException | None) -> list[str]:
    """The notes on an error or on what led to it. A store adds one if it holds progress."""
    if error is None:
        return []
    return getattr(error, "__notes__", None) or _notes(error.__context__)


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 130 when interrupted, and 1 for other failures."""
    # A batch system ends a job with SIGTERM; treat it as Ctrl-C, which stores the progress.
    for name in (SIGINT, SIGTERM):
        set_handler(name, default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    # Apple's BLAS reads this as it loads, and cannot be limited later as the others are.
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    # Imports make many objects that live to the end. Collecting among them often, and again at the
    # exit, would take a quarter of a short run.
    gc.set_threshold(5000, 20, 100)
    atexit.register(gc.freeze)
    once = cache(notice)
    warnings.showwarning = lambda message, *_, **__: once(
        _NO_GLYPH if str(message).startswith("Glyph ") else str(message)
    )
    try:
        app(prog_name="mccdma")
    except InputError as error:
        print(f"error: {printable(str(error))}".replace("\n", "\n       "), file=sys.stderr)
        sys.exit(2)
    except RunError as error:
        print(f"error: {printable(str(error))}.", *_notes(error), file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        print(f"error: {printable(reason(error))}", file=sys.stderr)
        sys.exit(1)
    except SystemExit as ending:
        if ending.code == 130:
            print("Interrupted.", *_notes(ending), file=sys.stderr, flush=True)
            sys.stdout.flush()
            os._exit(130)  # All is stored, and Python would wait for a thread's long batch.
        raise
