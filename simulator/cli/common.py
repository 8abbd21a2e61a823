"""What the commands share."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from simulator.errors import InputError
from simulator.text import printable, reason

Alphabet = Annotated[int | None, typer.Option("--q", metavar="Q", help="The number of phases.")]
Subcarriers = Annotated[int | None, typer.Option(metavar="M", help="The rows in one code.")]
Formats = Annotated[
    list[str] | None,
    typer.Option("--format", metavar="FORMAT", help="png, pdf or svg. May be repeated."),
]
Size = Annotated[
    str, typer.Option("--size", metavar="SIZE", help="page, or column for one column of a journal.")
]


def notice(text: str) -> None:
    """One line on standard error."""
    print(printable(f"notice: {text}"), file=sys.stderr)


def suffixes(formats: list[str] | None) -> list[str]:
    """The formats that were asked for, or the usual two."""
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
