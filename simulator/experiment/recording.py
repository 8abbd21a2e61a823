"""Choose the points whose transmitted signal is recorded, and make that signal."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from simulator.errors import InputError
from simulator.experiment.plan import Experiment, Point
from simulator.link.emission import emit, papr_db
from simulator.link.spectrum import Spectrum
from simulator.results.sigmf import Quality, RecordedSignal, Recording, write_recordings

MOST_SAMPLES = 2**25


def record(experiment: Experiment, folder: Path, symbols: int, overwrite: bool) -> list[Recording]:
    """Record each curve's first ``ofdm`` point, or else its first, and write the tables."""
    points: dict[str, Point] = {}
    for point in experiment.points:
        held = points.setdefault(point.label, point)
        if point.job.link.waveform.one_signal and not held.job.link.waveform.one_signal:
            points[point.label] = point
    swept = any(axis.key in ("link", "link.chip_rate") for axis in experiment.axes)
    if swept or not all(point.chip_rate for point in points.values()):
        raise InputError("a recording needs one link.chip_rate; add --set link.chip_rate=1MHz")
    links = [point.job.link for point in points.values()]
    most = MOST_SAMPLES // max(
        x.period * x.waveform.samples_per_chip(x.subcarriers, x.oversampling) for x in links
    )
    if not 1 <= symbols <= most:
        raise InputError(f"--symbols: found {symbols}; use 1 to {most:,}, or less oversampling")
    return write_recordings(
        list(points),
        lambda label: _signal(points[label], symbols),
        folder,
        overwrite=overwrite,
    )


def _signal(point: Point, symbols: int) -> RecordedSignal:
    link, chip_rate = point.job.link, point.chip_rate or 0.0
    sent = emit(link, symbols, np.random.default_rng(point.job.seed))
    samples, per_chip = sent.samples.ravel(), sent.samples.shape[1]
    width = link.waveform.bandwidth(link.subcarriers) * chip_rate
    spacing = width / link.subcarriers
    spectrum = Spectrum(samples, per_chip * chip_rate, (width - spacing) / 2, width)
    description = (
        f"{point.label}: codes {sent.codes.tolist()} of {link.signatures.codes.name}, random "
        f"{link.modulation} symbols every {link.period} chips, {per_chip} samples a chip. "
        f"Subcarrier m, from 0 to {link.subcarriers - 1}, lies at m times {spacing:.10g} Hz."
    )
    for block in (link.waveform, link.amplifier):
        if block and (options := asdict(block)):
            listed = ", ".join(f"{key} {value}" for key, value in options.items())
            description += f" The {block.name} settings are {listed}."
    quality = Quality(*spectrum.density(), width, spectrum.aclr_db, 100 * sent.evm)
    peaks = papr_db(sent.samples[sent.active])
    return RecordedSignal(samples, per_chip * chip_rate, description, peaks, quality)
