"""From tallies to the rows of the results, and the facts about their codes."""

import math
from pathlib import Path

import numpy as np

from simulator.arrays import ROUNDING_FLOOR
from simulator.codes.analysis.correlation import sidelobe_profile
from simulator.config.building.unit_notices import shortened
from simulator.config.keys.quantities import SAMPLES, SECONDS
from simulator.config.keys.rivals import is_rival
from simulator.engines.tally import Tally
from simulator.experiment.count_notices import count_notices
from simulator.experiment.link_description import describe_links
from simulator.experiment.plan import Experiment, Point
from simulator.experiment.progress import Progress
from simulator.experiment.statistics import bit_error_rate
from simulator.experiment.theory_curves import SingleUserTheory
from simulator.link.blocks import PilotTraining
from simulator.link.code_papr import code_papr_db
from simulator.link.model import Link
from simulator.link.profile_training import pilot_bound
from simulator.link.transmitter.signatures import Signatures
from simulator.link.zone_edge import zone_edge
from simulator.results.model import SPREAD, CodeFacts, PointFacts, Results, Row
from simulator.results.rounding import without_rounding
from simulator.versions import numerical_versions

MOST_BINS = 257


def summarise(experiment: Experiment, progress: list[Progress], folder: Path | None) -> Results:
    """The results of the points that have stopped."""
    done = [(x, y) for x, y in zip(experiment.points, progress, strict=True) if y.stopped_by]
    extra = _extra_columns([point.job.link for point in experiment.points])
    units = experiment.units
    places: dict[tuple[str, str], int] = {}
    codes: list[CodeFacts] = []
    points = []
    single_user = SingleUserTheory(experiment.axes, experiment.config)
    compares = any(map(is_rival, experiment.config["codes"]))
    paprs: dict[tuple[object, ...], float] = {}
    for point, _ in done:
        link = point.job.link
        place = places.setdefault((point.label, link.signatures.digest), len(codes))
        if place == len(codes):
            codes.append(code_facts(point.label, link.signatures))
        theory = single_user.at(point)
        edges = _zone_edges(point, units.get(SPREAD))
        best = list(point.best_codes) if point.best_codes else None
        signal = place, link.waveform, link.grid, link.period, link.oversampling, link.modulation
        if compares and signal not in paprs:
            paprs[signal] = round(float(code_papr_db(link).max()), 6)
        onward = single_user.onward(point, theory)
        points.append(PointFacts(place, theory, onward, edges, best, paprs.get(signal)))

    notices = [*shortened(experiment.notices), *count_notices(done, len(progress))]
    codecs = (point.job.link.fec for point in experiment.points)
    packages = [name for codec in codecs if codec for name in codec.packages]
    return Results(
        experiment.name,
        [_row(point, each, extra) for point, each in done],
        [axis.key for axis in experiment.axes],
        units,
        points,
        codes,
        notices,
        experiment.config,
        numerical_versions(*packages),
        folder,
        describe_links([point for point, _ in done]),
    )


def code_facts(label: str, signatures: Signatures) -> CodeFacts:
    """Measure the codes in use. Of many, the correlation profile covers an even spread of codes."""
    _, subcarriers, length = shape = (signatures.codes.shape[0], *signatures.shape)
    surveyed = min(signatures.size, 128, max(2, math.isqrt(2**21 // (subcarriers * length))))
    auto, cross = sidelobe_profile(
        signatures.take(np.linspace(0, signatures.size - 1, surveyed).astype(int))
    )
    # Bins of whole shifts that keep shift 0 at the start of one.
    width = -(-len(auto) // MOST_BINS)
    starts = np.unique(np.append(np.arange((length - 1) % width, len(auto), width), 0))
    profiles = (np.maximum.reduceat(each, starts).round(6).tolist() for each in (auto, cross))
    shifts = (starts - length + 1).tolist()
    return CodeFacts(
        label, signatures.codes.name, *shape, signatures.zone, surveyed, shifts, *profiles
    )


def sinr_db(tally: Tally, interference: float, noise_density: float) -> float | None:
    """The signal over interference, noise and the receiver's error in the wanted gain, in dB.

    Args:
        tally: Its powers are sums over its frames, for each measured user.
        interference: MAI plus ISI, over the signal's power.
        noise_density: N0, on the scale of one frame's powers.

    Returns:
        ``None`` where the ratio has no finite value, as when a user's output holds no signal.

    >>> round(sinr_db(Tally(frames=2, signal=(2.0,), mismatch=(0.1,)), 0.03, 0.02), 9)
    10.0
    """
    unwanted = noise_density * tally.frames + np.array(tally.mismatch or 0.0)
    with np.errstate(all="ignore"):
        level = float(-10 * np.log10(interference + np.mean(unwanted / np.array(tally.signal))))
    return round(level, 12) + 0.0 if math.isfinite(level) else None


def interference_ratios(link: Link, tally: Tally) -> tuple[float, float]:
    """``mai`` and ``isi``: each measured user's over its signal's power, and then their mean.

    Both are infinite if a user receives interference, and only rounding error of its own signal.
    """
    signal = np.maximum(tally.signal, 1e-300)
    with np.errstate(over="ignore"):
        mai, isi = (float(np.mean(power / signal)) for power in (tally.mai, tally.isi))
    stronger_db = 20 * math.log10(link.amplitudes.max() / link.amplitudes[: link.measured].min())
    if (mai + isi) * ROUNDING_FLOOR > 10 ** (stronger_db / 10):
        return math.inf, math.inf
    return without_rounding(mai, stronger_db), without_rounding(isi, stronger_db)


def _extra_columns(links: list[Link]) -> list[str]:
    """The columns that only some links fill, if any of these does."""
    columns = []
    if any(link.fec for link in links):
        columns += ["fer", "fer_low", "fer_high", "raw_ber"]
    if any(link.has(PilotTraining) for link in links):
        columns += ["pilot_mse", "pilot_bound"]
    if any(link.receiver.estimates_delays for link in links):
        columns.append("timing_rmse")
    if any(link.amplifier for link in links):
        columns.append("output_backoff_db")
    return columns


def _row(point: Point, progress: Progress, extra: list[str]) -> Row:
    link = point.job.link
    tally = progress.tally
    frames = point.rule.min_frames if tally.exact else tally.frames
    low, high = point.rule.interval(point.job, tally)
    mai, isi = interference_ratios(link, tally)
    row = {"label": point.label} | point.cells | {
        "users": link.users,
        "engine": point.job.engine,
        "frames": frames,
        "bits": frames * link.frame_bits,
        "errors": int(tally.errors) if point.job.method.counts_errors else None,
        "ber": bit_error_rate(link, tally),
        "ber_low": low,
        "ber_high": high,
        "mai": mai if math.isfinite(mai) else None,
        "isi": isi if math.isfinite(isi) else None,
        "sinr_db": sinr_db(tally, mai + isi, link.noise_density),
        "stopped_by": progress.stopped_by,
    }  # fmt: skip
    row |= dict.fromkeys(extra)
    if link.has(PilotTraining):
        row["pilot_mse"] = tally.pilot_error / frames
        row["pilot_bound"] = pilot_bound(link)
    if link.receiver.estimates_delays:
        row["timing_rmse"] = math.sqrt(tally.timing_error / tally.frames) * point.chip_duration
    if link.amplifier:
        row["output_backoff_db"] = link.output_backoff_db
    if link.fec:
        row["fer"] = tally.block_errors / (frames * link.measured * link.codewords)
        row["fer_low"], row["fer_high"] = point.rule.fer_interval(link, tally)
        sent = frames * link.measured * link.frame_symbols * link.bits_per_symbol
        row["raw_ber"] = tally.raw_errors / sent
    return row | {"spectral_efficiency": link.spectral_efficiency}


def _zone_edges(point: Point, unit: str | None) -> dict[str, float]:
    """The zone's edge in the experiment's chips, and in the unit of a swept delay."""
    link = point.job.link
    edge = zone_edge(link)
    spread = link.channel.delays.extent
    if edge is None:
        return {}
    chips = edge * point.chip_duration
    if unit and unit in (*SECONDS, SAMPLES) and spread:
        return {"chips": chips, unit: float(f"{edge * point.cells[SPREAD] / spread:.6g}")}
    return {"chips": chips}
