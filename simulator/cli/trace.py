"""The ``trace`` command, which saves and draws every array of some frames."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.common import (
    ConfigArgument,
    ReplaceOption,
    SetOption,
    load_experiment,
    writing_to,
)
from simulator.text import printable


def trace(
    config: ConfigArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder to write to; by default results/NAME_trace."),
    ] = None,
    settings: SetOption = None,
    frames: Annotated[int, typer.Option(metavar="N", help="How many frames to keep.")] = 1,
    overwrite: ReplaceOption = False,
) -> None:
    """Save and draw every array from bits to decisions.

    It runs the first point of the first curve on the waveform engine, and writes trace.npz,
    trace.mat, and one page as trace.png and trace.pdf.
    """
    from simulator.atomic import check_free
    from simulator.experiment.tracing import trace_experiment
    from simulator.report.saving import save_all
    from simulator.report.trace import draw_trace
    from simulator.results.trace import save_arrays

    experiment = load_experiment(config, settings)
    folder = out or Path("results") / f"{experiment.name}_trace"
    files = [folder / f"trace.{suffix}" for suffix in ("npz", "mat", "png", "pdf")]
    check_free(files, overwrite)
    found = trace_experiment(experiment, frames)
    page = draw_trace(found)
    check_free(files, overwrite)  # The work may have taken a while.
    with writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        save_arrays(found, *files[:2], overwrite=overwrite)
        save_all({"trace": page}, folder)
    for line in repr(found).splitlines():
        print(printable(line))
    print(printable(f"trace.npz, .mat, .png and .pdf are in {folder}"), file=sys.stderr)
