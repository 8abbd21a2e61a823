"""Choose the points whose transmitted signal is recorded, and make that signal."""

import math
import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
from scipy import fft

from simulator.arrays import Complex
from simulator.config.keys.settings import RATE_KEYS
from simulator.errors import InputError
from simulator.experiment.plan import Experiment, Point
from simulator.link.blocks import setting_of
from simulator.link.emission import Emission, emit, emit_all_codes, papr_db
from simulator.link.model import Link
from simulator.link.samples import samples_per_chip, signal_samples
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
    links = [point.job.link for point in points.values()]
    rate_keys = ["link", *(f"link.{name}" for name in RATE_KEYS)]
    swept = any(axis.key in rate_keys for axis in experiment.axes)
    if swept or not all(point.chip_rate for point in points.values()):
        key = "link.sample_rate" if all(link.grid for link in links) else "link.chip_rate"
        raise InputError(f"a recording needs one {key}; add --set {key}=1MHz")
    most = MOST_SAMPLES // max(link.period * samples_per_chip(link) for link in links)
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
    per_chip = samples_per_chip(link)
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
    width = link.bandwidth * chip_rate
    used = link.grid.used_subcarriers if link.grid else link.subcarriers
    spacing = width / used
    lowest = -(used // 2) * spacing if link.grid else 0.0
    centre = lowest + (width - spacing) / 2
    spectrum = Spectrum(_burst(link, survey), per_chip * chip_rate, centre, width)
    description = (
        f"{point.label}: codes {sent.codes[0].tolist()} of {link.signatures.codes.name}, random "
        f"{link.modulation} symbols every {link.period} chips, {per_chip} samples a chip. "
        + _subcarrier_places(link, spacing)
    )
    for block in (link.waveform, link.amplifier):
        if block and (options := asdict(block)):
            listed = ", ".join(f"{key} {value}" for key, value in options.items())
            description += f" The {block.name} settings are {listed}."
    quality = Quality(*spectrum.density(), width, spectrum.aclr_db, 100 * survey.evm)
    peaks = papr_db(signal_samples(link, survey.chips)[survey.active])
    samples = signal_samples(link, sent.chips).ravel()
    samples /= np.sqrt(np.mean(np.abs(samples) ** 2))
    return RecordedSignal(samples, per_chip * chip_rate, description, peaks, quality)


def _subcarrier_places(link: Link, spacing: float) -> str:
    """A sentence on where the subcarriers lie, given their spacing in Hz."""
    grid = link.grid
    if grid is None:
        return f"Subcarrier m, from 0 to {link.subcarriers - 1}, lies at m times {spacing:.10g} Hz."
    place = f"{link.subcarriers} q + m" if grid.mapping == "adjacent" else f"q + {link.streams} m"
    return (
        f"The FFT has {grid.fft_size} points and is oversampled {link.oversampling} times. Row m "
        f"of stream q, from 0 to {link.streams - 1}, lies at ({place} - "
        f"{grid.used_subcarriers // 2}) times {spacing:.10g} Hz."
    )


def _burst(link: Link, sent: Emission) -> Complex:
    """``[sample]``, with silence where the spectrum fades in and out, so all codes weigh alike."""
    count = sent.chips.shape[1]
    silent = fft.next_fast_len(math.ceil(count / (1 - TAPER))) - count
    padded = np.pad(sent.chips, ((0, 0), (silent // 2, silent - silent // 2)))
    return signal_samples(link, padded).ravel()
