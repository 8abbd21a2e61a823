"""Write each curve's transmitted signal as a SigMF recording, and its PAPR as a table."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from simulator.arrays import Real
from simulator.errors import InputError
from simulator.experiment.plan import Experiment, Point
from simulator.link._commpy import commpy
from simulator.link.emission import emit, papr_db
from simulator.results.files import csv_text, write_atomically

MOST_SAMPLES = 2**25
STEP_DB = 0.05


@dataclass(frozen=True, eq=False)
class Recording:
    """A curve's recording: its ``.sigmf-meta`` file, and the PAPR of each chip in dB."""

    label: str
    meta: Path
    papr_db: Real

    def distribution(self) -> tuple[Real, Real]:
        """Levels from 0 dB up to the largest PAPR, and the share of chips above each."""
        ordered = np.sort(self.papr_db).round(9)
        levels = (STEP_DB * np.arange(int(ordered[-1] / STEP_DB) + 2.0)).round(9)
        return levels, np.asarray(1 - ordered.searchsorted(levels, "right") / len(ordered))


def record(experiment: Experiment, folder: Path, symbols: int, overwrite: bool) -> list[Recording]:
    """Record the first ``ofdm`` point of every curve, and write papr.csv."""
    points: dict[str, Point] = {}
    for point in experiment.points:
        if point.job.link.ofdm:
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
    stems = [
        f"{place}-{re.sub('[^A-Za-z0-9]+', '_', label).strip('_')[:40]}"
        for place, label in enumerate(points)
    ]
    names = [f"{stem}.sigmf-{part}" for stem in stems for part in ("data", "meta")]
    for name in [*names, "papr.csv", "papr.png", "papr.pdf"]:
        if (folder / name).exists() and not overwrite:
            raise InputError(f"{folder / name} exists; use another --out, or --overwrite")
    folder.mkdir(parents=True, exist_ok=True)
    made = [
        _record(point, folder / stem, symbols, chip_rate)
        for point, stem in zip(points.values(), stems, strict=True)
    ]
    rows = [
        {"label": each.label, "papr_db": level, "share_above": share}
        for each in made
        for level, share in np.transpose(each.distribution()).tolist()
    ]
    write_atomically(folder / "papr.csv", csv_text(rows))
    return made


def _record(point: Point, stem: Path, symbols: int, chip_rate: float) -> Recording:
    link = point.job.link
    signal, codes = emit(link, symbols, np.random.default_rng(point.job.seed))
    description = (
        f"{point.label}: codes {codes.tolist()} of {link.signatures.codes.name}, random "
        f"{link.modulation} symbols every {link.period} chips, {signal.shape[1]} samples a chip. "
        f"Subcarrier m, from 0 to {link.subcarriers - 1}, lies at m times {chip_rate:g} Hz."
    )
    commpy().write_sigmf(stem, signal.ravel(), chip_rate * signal.shape[1], description=description)
    return Recording(point.label, stem.with_name(f"{stem.name}.sigmf-meta"), papr_db(signal))
