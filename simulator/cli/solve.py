"""The command that finds where a link meets a target: ``solve``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli import completion
from simulator.cli.common import (
    ConfigArgument,
    RestartOption,
    SchedulerOption,
    SetOption,
    WorkersOption,
)
from simulator.text import printable


def solve(
    config: ConfigArgument,
    key: Annotated[
        str,
        typer.Option(
            "--for",
            metavar="KEY",
            help="The dotted key, such as link.ebn0_db.",
            autocompletion=completion.dotted_keys,
        ),
    ],
    ber: Annotated[float, typer.Option(metavar="TARGET", help="The bit error rate to meet.")],
    between: Annotated[
        tuple[str, str], typer.Option(metavar="LOW HIGH", help="The range to search.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder; by default results/NAME_KEY.")
    ] = None,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: RestartOption = False,
) -> None:
    """Find the value of a key at which each curve meets a BER."""
    from simulator.api import solve_and_draw
    from simulator.cli import display
    from simulator.config.reading.overrides import parse_settings
    from simulator.experiment.solving.probes import Prober
    from simulator.progress_bar import watch_points
    from simulator.results.solution import solution_table

    prober = Prober(config, parse_settings(settings or []), key, between, progress=True)
    name = prober.experiment.name
    folder = out or Path("results") / f"{name}_{prober.key.rpartition('.')[2]}"
    with watch_points(name) as watch:
        solution = solve_and_draw(prober, ber, folder, workers, scheduler, overwrite, watch)
    display.print_table(solution_table(solution))
    display.print_notices(solution.notices)
    print(printable(f"solved.csv and its figure are in {folder}"), file=sys.stderr)
