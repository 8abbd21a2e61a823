"""The ``mccdma`` command. Commands import what they need as they run, so that help is instant."""

import atexit
import gc
import os
import sys
import warnings
from functools import cache
from signal import SIGINT, SIGTERM, default_int_handler
from signal import signal as set_handler

import typer

from simulator.cli.code import build, hdl, inspect
from simulator.cli.common import notice
from simulator.cli.experiment import check, init, run, schema
from simulator.cli.plot import plot
from simulator.cli.signal import signal
from simulator.cli.solve import solve
from simulator.cli.trace import EXAMPLE, trace
from simulator.errors import InputError, RunError
from simulator.text import printable, reason

CARRY_ON = "Stored progress is kept, and the same command carries on."
_NO_GLYPH = "The figures' font lacks some characters of a label, which are drawn as boxes."

app = typer.Typer(
    help="Simulate multicarrier CDMA with complementary codes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (run, solve, check, init, plot, signal, schema):
    app.command()(command)
app.command(epilog=EXAMPLE)(trace)
code = typer.Typer(
    help="Build, design, verify, plot and convert code sets, or write them as Verilog.",
    no_args_is_help=True,
)
for tool in (build.build, build.design, inspect.verify, inspect.plot, inspect.convert, hdl.hdl):
    code.command()(tool)
app.add_typer(code, name="code")


def main() -> None:
    """Exit with 0 when done, 2 for bad input, 130 when interrupted, and 1 for other failures."""
    # A batch system ends a job with SIGTERM; treat it as Ctrl-C, which stores the progress.
    for name in (SIGINT, SIGTERM):
        set_handler(name, default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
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
        print(f"error: {printable(str(error))}. {CARRY_ON}", file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        print(f"error: {printable(reason(error))}", file=sys.stderr)
        sys.exit(1)
    except SystemExit as ending:
        if ending.code == 130:
            print(f"Interrupted. {CARRY_ON}", file=sys.stderr, flush=True)
            sys.stdout.flush()
            os._exit(130)  # All is stored, and Python would wait for a thread's long batch.
        raise
