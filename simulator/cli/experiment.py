"""The commands on experiments: ``init``, ``schema``, ``check``, ``run`` and ``compare``."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli import completion
from simulator.cli.common import (
    ConfigArgument,
    RestartOption,
    SchedulerOption,
    SetOption,
    WorkersOption,
    load_experiment,
)
from simulator.config.reading.bundled import bundled_experiments
from simulator.errors import InputError, suggest
from simulator.text import printable, reason

if TYPE_CHECKING:
    from simulator.experiment.plan import Experiment


def run(
    config: ConfigArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder; by default results/NAME."),
    ] = None,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: RestartOption = False,
    brief: Annotated[
        bool,
        typer.Option("--brief", help="Print each curve's range, not a row for each point."),
    ] = False,
) -> None:
    """Run an experiment, or carry on with one that was stopped."""
    experiment = load_experiment(config, settings)
    _run_and_print(experiment, out, workers, scheduler, overwrite, brief=brief)


def compare(
    config: ConfigArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder; by default results/NAME_compare."),
    ] = None,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: RestartOption = False,
) -> None:
    """Run an experiment with the rivals of its first curve, and rank them.

    The rivals are Walsh codes on random rows and on the best, a CCC, Gold codes, OFDMA and IFDMA,
    plain and tapered, and TDMA, with one user alone as a yardstick. They have the first curve's
    users, bandwidth and symbol rate, and meet the same delays and paths in seconds.
    """
    experiment = load_experiment(config, settings, add_rivals=True)
    _run_and_print(experiment, out, workers, scheduler, overwrite)


def _run_and_print(
    experiment: "Experiment",
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    *,
    brief: bool = False,
) -> None:
    """Run, and print the results in brief, as a table or, if there are rivals, as a ranking."""
    from simulator.api import run_and_draw
    from simulator.cli import display
    from simulator.progress_bar import watch_points
    from simulator.results.model import summary_table
    from simulator.results.ranking import is_comparison, ranking_tables

    folder = out or Path("results") / experiment.name
    early = display.print_notices(experiment.notices)  # Before the wait, which they may explain.
    with watch_points(experiment.name) as watch:
        results = run_and_draw(experiment, folder, workers, scheduler, overwrite, watch)
    late = [text for text in results.notices if text not in early]
    if brief:
        display.print_brief(results, late, folder)
        return
    if is_comparison(results):
        for table in ranking_tables(results):
            print(table.caption)
            display.print_table(table.rows)
            print()
    else:
        display.print_table(summary_table(results))
    display.print_notices(late)
    print(printable(f"Results, figures and report.html are in {folder}"), file=sys.stderr)


def check(config: ConfigArgument, settings: SetOption = None) -> None:
    """Validate an experiment, and show its codes, points and engine, and the link as understood."""
    from simulator.cli import display

    experiment = load_experiment(config, settings)
    display.print_plan(experiment)
    display.print_links(experiment)
    display.print_notices(experiment.notices)


def init(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="The experiment to copy.",
            autocompletion=completion.bundled_names,
        ),
    ] = None,
) -> None:
    """List the bundled experiments, or copy one here to edit."""
    from simulator.atomic import write_atomically

    bundled = bundled_experiments()
    if name is None:
        for each, path in bundled.items():
            print(f"{each:22}{path.read_text('utf-8').splitlines()[0].lstrip('# ')}")
        return
    name = name.lower().removesuffix(".yaml")
    if name not in bundled:
        raise InputError(f"no bundled experiment is called {name!r}; {suggest(name, bundled)}")
    target = Path(bundled[name].name)
    try:
        write_atomically(target, bundled[name].read_bytes())
    except FileExistsError:
        raise InputError(f"{target} is already here; move it away first") from None
    except OSError as error:
        raise InputError(f"cannot write {target}: {reason(error)}") from None
    print(f"Wrote {target}. Edit it, then: mccdma run {target}")


def schema() -> None:
    """Print the JSON Schema of a configuration, for completion in editors."""
    from simulator.config.keys.schema import json_schema

    print(json.dumps(json_schema(), indent=1))
