"""The ``signal`` command, which exports the transmitted signal."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli.common import (
    ConfigArgument,
    ReplaceOption,
    SetOption,
    load_experiment,
    writing_to,
)

if TYPE_CHECKING:
    from simulator.results.sigmf import Recording


def signal(
    config: ConfigArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    settings: SetOption = None,
    symbols: Annotated[int, typer.Option(metavar="N", help="How many symbols to send.")] = 1024,
    overwrite: ReplaceOption = False,
) -> None:
    """Export each curve's transmitted signal as SigMF, with its PAPR, spectrum, ACLR and EVM."""
    from simulator.experiment.recording import record
    from simulator.report.papr import save_papr
    from simulator.report.spectrum import save_spectrum

    experiment = load_experiment(config, settings)
    with writing_to(out):
        recordings = record(experiment, out, symbols, overwrite)
        save_papr(recordings, out)
        save_spectrum(recordings, out)
    _print_recordings(recordings)


def _print_recordings(recordings: list["Recording"]) -> None:
    """Print each recording with three quantiles of its PAPR, its ACLR and its EVM."""
    import numpy as np

    from simulator.cli.display import print_table

    rows = [
        ["label", "file", "median PAPR (dB)", "99% (dB)", "largest (dB)", "ACLR (dB)", "EVM (%)"]
    ]
    for each in recordings:
        levels = np.quantile(each.papr_db, [0.5, 0.99, 1], method="inverted_cdf")
        figures = [*levels, each.quality.aclr_db, each.quality.evm_percent]
        cells = ["-" if figure is None else f"{figure:z.2f}" for figure in figures]
        rows.append([each.label, str(each.meta), *cells])
    print_table(rows)
    if any(each.quality.aclr_db is None for each in recordings):
        print(
            "The ACLR needs samples of both adjacent channels; use link.oversampling of 3 or more."
        )
