"""Choose the points whose transmitted signal is recorded, and make that signal."""

from pathlib import Path

import numpy as np

from simulator.errors import InputError
from simulator.experiment.plan import Experiment, Point
from simulator.link._commpy import commpy
from simulator.link.emission import emit, papr_db
from simulator.results.sigmf import RecordedSignal, Recording, write_recordings

MOST_SAMPLES = 2**25


def record(experiment: Experiment, folder: Path, symbols: int, overwrite: bool) -> list[Recording]:
    """Record the first ``ofdm`` point of every curve, and write papr.csv."""
    points: dict[str, Point] = {}
    for point in experiment.points:
        if point.job.link.waveform.one_signal:
            points.setdefault(point.label, point)
    if not points:
        raise InputError(
            "link.waveform: ideal is separate bands, not one signal; add --set link.waveform=ofdm"
        )
    chip_rate = experiment.config["link"].get("chip_rate")
    if not chip_rate or any(axis.key in ("link", "link.chip_rate") for axis in experiment.axes):
        raise InputError("a recording needs one link.chip_rate; add --set link.chip_rate=1MHz")
    links = [point.job.link for point in points.values()]
    most = MOST_SAMPLES // max(x.period * x.subcarriers * x.oversampling for x in links)
    if not 1 <= symbols <= most:
        raise InputError(f"--symbols: found {symbols}; use 1 to {most:,}, or less oversampling")
    return write_recordings(
        list(points),
        lambda label: _signal(points[label], symbols, chip_rate),
        folder,
        write_sigmf=commpy().write_sigmf,
        overwrite=overwrite,
    )


def _signal(point: Point, symbols: int, chip_rate: float) -> RecordedSignal:
    link = point.job.link
    signal, codes = emit(link, symbols, np.random.default_rng(point.job.seed))
    description = (
        f"{point.label}: codes {codes.tolist()} of {link.signatures.codes.name}, random "
        f"{link.modulation} symbols every {link.period} chips, {signal.shape[1]} samples a chip. "
        f"Subcarrier m, from 0 to {link.subcarriers - 1}, lies at m times {chip_rate:g} Hz."
    )
    return RecordedSignal(signal.ravel(), chip_rate * signal.shape[1], description, papr_db(signal))
