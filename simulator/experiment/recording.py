"""Choose the points whose transmitted signal is recorded, and make that signal."""

import math
import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy import fft

from simulator.arrays import Complex
from simulator.errors import InputError
from simulator.experiment.plan import Experiment, Point
from simulator.link.blocks import setting_of
from simulator.link.emission import Emission, emit, emit_all_codes, papr_db
from simulator.link.model import Link
from simulator.link.spectrum import TAPER, Spectrum
from simulator.results.sigmf import Quality, RecordedSignal, Recording, write_recordings

MOST_SAMPLES = 2**25
SURVEY_SAMPLES = 2**24  # The room for the statistics to cover more codes than a recording does.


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
    """The recording of one draw of codes, with the statistics of all the codes."""
    link = point.job.link
    chip_rate = point.chip_rate or 0.0
    rng = np.random.default_rng(point.job.seed)
    sent = emit(link, symbols, rng)
    if np.abs(sent.chips).max() < 1e-12 * link.amplitudes.min():
        raise InputError(f"{point.label}: the users' data cancel throughout; raise --symbols")
    for setting in dict.fromkeys(map(setting_of, link.impairments)):
        warnings.warn(
            f"{point.label}: the recording and its statistics end at the amplifier's output, so "
            f"they leave out {setting}.",
            stacklevel=1,
        )
    per_chip = link.waveform.samples_per_chip(link.subcarriers, link.oversampling)
    survey = sent
    if link.signatures.random or (link.users > 1 and not link.channel.downlink):
        room = max(SURVEY_SAMPLES // (link.period * per_chip), symbols)
        survey = emit_all_codes(link, symbols, room, rng)
    covered = len(np.unique(survey.codes))
    if covered < (pool := link.signatures.size if link.signatures.random else link.users):
        warnings.warn(
            f"{point.label}: the statistics cover a sample of {covered:,} of the {pool:,} codes, "
            f"so the largest PAPR may be higher; less link.oversampling leaves room for more.",
            stacklevel=1,
        )
    width = link.waveform.bandwidth(link.subcarriers) * chip_rate
    spacing = width / link.subcarriers
    spectrum = Spectrum(_burst(link, survey), per_chip * chip_rate, (width - spacing) / 2, width)
    description = (
        f"{point.label}: codes {sent.codes[0].tolist()} of {link.signatures.codes.name}, random "
        f"{link.modulation} symbols every {link.period} chips, {per_chip} samples a chip. "
        f"Subcarrier m, from 0 to {link.subcarriers - 1}, lies at m times {spacing:.10g} Hz."
    )
    for block in (link.waveform, link.amplifier):
        if block and (options := asdict(block)):
            listed = ", ".join(f"{key} {value}" for key, value in options.items())
            description += f" The {block.name} settings are {listed}."
    quality = Quality(*spectrum.density(), width, spectrum.aclr_db, 100 * survey.evm)
    peaks = papr_db(_samples(link, survey.chips)[survey.active])
    samples = _samples(link, sent.chips).ravel()
    samples /= np.sqrt(np.mean(np.abs(samples) ** 2))
    return RecordedSignal(samples, per_chip * chip_rate, description, peaks, quality)


def _samples(link: Link, chips: Complex) -> Complex:
    return link.waveform.samples(chips, link.subcarriers, link.oversampling)


def _burst(link: Link, sent: Emission) -> Complex:
    """``[sample]``, with silence where the spectrum fades in and out, so all codes weigh alike."""
    count = sent.chips.shape[1]
    silent = fft.next_fast_len(math.ceil(count / (1 - TAPER))) - count
    return _samples(link, np.pad(sent.chips, ((0, 0), (silent // 2, silent - silent // 2)))).ravel()
