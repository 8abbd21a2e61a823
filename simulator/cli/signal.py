"""The ``signal`` command, which exports the transmitted signal."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli.common import ConfigArgument, SetOption, writing_to

if TYPE_CHECKING:
    from simulator.results.sigmf import Recording


def signal(
    config: ConfigArgument,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write to.")],
    settings: SetOption = None,
    symbols: Annotated[int, typer.Option(metavar="N", help="How many symbols to send.")] = 1024,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace files of the same names.")
    ] = False,
) -> None:
    """Export each curve's transmitted ofdm signal as SigMF, with its PAPR distribution."""
    from simulator.config.overrides import parse_settings
    from simulator.experiment.plan import load
    from simulator.experiment.recording import record
    from simulator.report.papr import save_papr

    experiment = load(config, parse_settings(settings or []))
    with writing_to(out):
        recordings = record(experiment, out, symbols, overwrite)
        save_papr(recordings, out)
    _print_recordings(recordings)


def _print_recordings(recordings: list["Recording"]) -> None:
    """Print each recording with the median, the 99th percentile and the largest of its PAPR."""
    import numpy as np

    from simulator.cli.display import print_table

    rows = [["label", "file", "median PAPR (dB)", "99% (dB)", "largest (dB)"]]
    for each in recordings:
        levels = np.quantile(each.papr_db, [0.5, 0.99, 1], method="inverted_cdf")
        rows.append([each.label, str(each.meta), *(f"{level:.2f}" for level in levels)])
    print_table(rows)
