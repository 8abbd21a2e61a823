"""The commands that work on experiments."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.common import Formats, Size, suffixes, writing_to
from simulator.config.bundled import bundled_experiments
from simulator.errors import InputError, suggest
from simulator.text import printable, reason

Config = Annotated[
    str, typer.Argument(metavar="CONFIG", help="A YAML file, or a bundled experiment's name.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a dotted key. May be repeated."),
]


def run(
    config: Config,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The results folder; by default results/NAME."),
    ] = None,
    settings: Settings = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="The cores to use; by default all.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start afresh, whatever the folder holds.")
    ] = False,
) -> None:
    """Run an experiment, or carry on with one that was stopped."""
    from simulator.api import run_and_draw
    from simulator.cli import display
    from simulator.config.source import parse_settings
    from simulator.experiment.plan import load

    experiment = load(config, parse_settings(settings or []))
    folder = out or Path("results") / experiment.name
    with display.progress(experiment.name) as watch:
        results = run_and_draw(experiment, folder, workers, scheduler, overwrite, watch)
    display.summary(results)
    display.notices(results.notices)
    print(printable(f"Results, figures and report.html are in {folder}"), file=sys.stderr)


def check(config: Config, settings: Settings = None) -> None:
    """Validate an experiment, and show its codes, its points and the engine it would use."""
    from simulator.cli import display
    from simulator.config.source import parse_settings
    from simulator.experiment.plan import load

    experiment = load(config, parse_settings(settings or []))
    display.plan(experiment)
    display.notices(experiment.notices)


def init(name: Annotated[str | None, typer.Argument(metavar="[NAME]")] = None) -> None:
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


def plot(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Folders of results.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="By default the run's folder; for several runs, results/overlay.",
        ),
    ] = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="KEY", help="The swept key on the x axis.")
    ] = None,
    measures: Annotated[
        list[str] | None,
        typer.Option(
            "--y", metavar="MEASURE", help="ber, mai, isi, sinr_db or fer. May be repeated."
        ),
    ] = None,
    formats: Formats = None,
    size: Size = "page",
) -> None:
    """Redraw the figures and the report from stored results. Several runs are overlaid."""
    from simulator.report.figures import save_figures
    from simulator.report.page import save_report
    from simulator.results.files import load_results

    runs = [load_results(folder) for folder in folders]
    own = runs[0].folder or folders[0].with_name(f"{folders[0].stem}_figures")
    folder, size = out or (own if len(runs) == 1 else Path("results/overlay")), size.lower()
    with writing_to(folder):
        if len(runs) == 1 and not (x or measures or formats) and size == "page":
            written = save_report(runs[0], folder)
        else:
            written = save_figures(
                runs, folder, formats=suffixes(formats), x=x, size=size, measures=measures
            )
    print(printable("\n".join(map(str, written))))


def signal(
    config: Config,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    settings: Settings = None,
    symbols: Annotated[int, typer.Option(metavar="N", help="How many symbols to send.")] = 1024,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files of the same names.")
    ] = False,
) -> None:
    """Export each curve's transmitted ofdm signal as SigMF, with its PAPR distribution."""
    from simulator.cli import display
    from simulator.config.source import parse_settings
    from simulator.experiment.plan import load
    from simulator.experiment.recording import record
    from simulator.report.papr import save_papr

    experiment = load(config, parse_settings(settings or []))
    with writing_to(out):
        recordings = record(experiment, out, symbols, overwrite)
        save_papr(recordings, out)
    display.recordings(recordings)


def schema() -> None:
    """Print the JSON Schema of a configuration, for completion in editors."""
    from simulator.config.schema import json_schema

    print(json.dumps(json_schema(), indent=1))


COMMANDS = (run, check, init, plot, signal, schema)
