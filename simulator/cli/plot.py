"""The ``plot`` command, which redraws stored results."""

from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.common import FormatsOption, SizeOption, suffixes, writing_to
from simulator.text import printable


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
    formats: FormatsOption = None,
    size: SizeOption = "page",
) -> None:
    """Redraw the figures and the report from stored results. Several runs are overlaid."""
    from simulator.report.figures import save_figures
    from simulator.report.page import save_report
    from simulator.results.files import load_results

    runs = [load_results(folder) for folder in folders]
    own = runs[0].folder or folders[0].with_name(f"{folders[0].stem}_figures")
    folder = out or (own if len(runs) == 1 else Path("results/overlay"))
    size = size.lower()
    with writing_to(folder):
        if len(runs) == 1 and not (x or measures or formats) and size == "page":
            written = save_report(runs[0], folder)
        else:
            written = save_figures(
                runs, folder, formats=suffixes(formats), x=x, size=size, measures=measures
            )
    print(printable("\n".join(map(str, written))))
