"""The options and small helpers that several commands share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli import completion
from simulator.errors import InputError
from simulator.text import printable, reason

if TYPE_CHECKING:
    from simulator.experiment.plan import Experiment

ConfigArgument = Annotated[
    str,
    typer.Argument(
        metavar="CONFIG",
        help="A YAML file, or a bundled experiment's name.",
        autocompletion=completion.experiments,
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Set a dotted key. May be repeated.",
        autocompletion=completion.assignments,
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", help="The cores to use; by default all.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
RestartOption = Annotated[
    bool, typer.Option("--overwrite", help="Start afresh, whatever the folder holds.")
]
ReplaceOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace files of the same names.")
]
AlphabetOption = Annotated[
    int | None, typer.Option("--q", metavar="Q", help="The number of phases.")
]
SubcarriersOption = Annotated[int | None, typer.Option(metavar="M", help="The rows in one code.")]
FormatsOption = Annotated[
    list[str] | None,
    typer.Option("--format", metavar="FORMAT", help="png, pdf or svg. May be repeated."),
]
SizeOption = Annotated[
    str, typer.Option("--size", metavar="SIZE", help="page, or column for one column of a journal.")
]


def load_experiment(
    config: str, settings: list[str] | None, *, add_rivals: bool = False
) -> "Experiment":
    """Read and check CONFIG with its ``--set`` options."""
    from simulator.config.reading.overrides import parse_settings
    from simulator.experiment.plan import load

    return load(config, parse_settings(settings or []), progress=True, add_rivals=add_rivals)


def notice(*texts: str) -> None:
    """Print each notice as one line on standard error."""
    for text in texts:
        print(printable(f"notice: {text}"), file=sys.stderr)


def suffixes(formats: list[str] | None) -> list[str]:
    """The formats that were asked for, in lower case; by default PNG and PDF."""
    return [each.lower() for each in formats or ("png", "pdf")]


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turn a failure to write into a clear error."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {reason(error)}; choose another with --out"
        ) from None
