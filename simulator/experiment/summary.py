"""From tallies to the rows of the results, with what a reader must know about them."""

import math
import platform
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import numpy as np

from simulator.arrays import ROUNDING_FLOOR
from simulator.codes.analysis.correlation import sidelobe_profile
from simulator.config.building.unit_notices import shortened
from simulator.config.keys.quantities import SECONDS
from simulator.engines.tally import Tally
from simulator.experiment.plan import Experiment, Point
from simulator.experiment.progress import Progress
from simulator.experiment.statistics import interval
from simulator.experiment.theory_curves import Baseline
from simulator.link.model import Link
from simulator.link.transmitter.signatures import Signatures
from simulator.link.zone_edge import zone_edge
from simulator.results.model import SPREAD, CodeFacts, PointFacts, Results, Row
from simulator.results.rounding import without_rounding

MOST_BINS = 257

_WARNINGS = {
    "dependent": "the users' signatures were linearly dependent in some frames, so no linear "
    "receiver can part them; the result is finite but keeps that interference",
    "unsettled": "the users' signatures were nearly dependent in some frames, where the "
    "detector's noise gain depends on link.symbols_per_frame",
    "undetermined": "the training could not tell all paths and users apart in some frames, where "
    "the estimate is the least-squares one of smallest norm",
}


def summarise(experiment: Experiment, progress: list[Progress], folder: Path | None) -> Results:
    """The results of the points that have stopped."""
    done = [(x, y) for x, y in zip(experiment.points, progress, strict=True) if y.stopped_by]
    links = [point.job.link for point in experiment.points]
    extra = ["fer", "fer_low", "fer_high", "raw_ber"] * any(x.fec for x in links)
    extra += ["pilot_mse", "pilot_bound"] * any(x.receiver.pilot_energy for x in links)
    extra += ["timing_rmse"] * any(x.receiver.estimates_delays for x in links)
    extra += ["output_backoff_db"] * any(x.amplifier for x in links)
    units = {axis.key: axis.unit for axis in experiment.axes if axis.unit}
    places: dict[tuple[str, str], int] = {}
    codes: list[CodeFacts] = []
    points, baseline = [], Baseline(experiment.axes, experiment.config)
    for point, _ in done:
        link = point.job.link
        place = places.setdefault((point.label, link.signatures.digest), len(codes))
        if place == len(codes):
            codes.append(code_facts(point.label, link.signatures))
        theory, edges = baseline.at(point), _zone_edges(point, units.get(SPREAD))
        points.append(PointFacts(place, theory, baseline.onward(point, theory), edges))

    notices = [*shortened(experiment.notices), *_notices(done)]
    if len(done) < len(progress):
        notices.append(f"The run is not complete: {len(done)} of {len(progress)} points are done.")
    packages = ("mccdma", "numpy", "scipy", "numba")
    return Results(
        experiment.name,
        [_row(point, each, extra) for point, each in done],
        [axis.key for axis in experiment.axes],
        units,
        points,
        codes,
        notices,
        experiment.config,
        {"python": platform.python_version()} | {name: _version(name) for name in packages},
        folder,
    )


def code_facts(label: str, pool: Signatures) -> CodeFacts:
    """Measure a pool. Of a large one, the correlation profile covers an even spread of codes."""
    _, subcarriers, length = shape = (pool.codes.shape[0], *pool.shape)
    surveyed = min(pool.size, 128, max(2, math.isqrt(2**21 // (subcarriers * length))))
    auto, cross = sidelobe_profile(pool.take(np.linspace(0, pool.size - 1, surveyed).astype(int)))
    # Bins of whole shifts that keep shift 0 at the start of one.
    width = -(-len(auto) // MOST_BINS)
    starts = np.unique(np.append(np.arange((length - 1) % width, len(auto), width), 0))
    profiles = (np.maximum.reduceat(each, starts).round(6).tolist() for each in (auto, cross))
    shifts = (starts - length + 1).tolist()
    return CodeFacts(label, pool.codes.name, *shape, pool.zone, surveyed, shifts, *profiles)


def sinr_db(tally: Tally, interference: float, noise_density: float) -> float | None:
    """The signal over interference, noise and the receiver's error in the wanted gain, in dB.

    Args:
        tally: Its powers are sums over its frames, for each measured user.
        interference: MAI plus ISI, over the signal's power.
        noise_density: N0, on the scale of one frame's powers.

    Returns:
        ``None`` where the ratio has no finite value, as when a user's output holds no signal.

    >>> sinr_db(Tally(frames=2, signal=(2.0,), mismatch=(0.1,)), 0.03, 0.02)
    10.0
    """
    unwanted = noise_density * tally.frames + np.array(tally.mismatch or 0.0)
    with np.errstate(all="ignore"):
        level = float(-10 * np.log10(interference + np.mean(unwanted / np.array(tally.signal))))
    return round(level, 12) + 0.0 if math.isfinite(level) else None


def interference_ratios(link: Link, tally: Tally) -> tuple[float, float]:
    """``mai`` and ``isi``: each measured user's over its signal's power, and then their mean.

    Both are infinite if a user hears interference, and no more of its signal than rounding error.
    """
    signal = np.maximum(tally.signal, 1e-300)
    with np.errstate(over="ignore"):
        mai, isi = (float(np.mean(power / signal)) for power in (tally.mai, tally.isi))
    stronger_db = 20 * math.log10(link.amplitudes.max() / link.amplitudes[: link.measured].min())
    if (mai + isi) * ROUNDING_FLOOR > 10 ** (stronger_db / 10):
        return math.inf, math.inf
    return without_rounding(mai, stronger_db), without_rounding(isi, stronger_db)


def _row(point: Point, progress: Progress, extra: list[str]) -> Row:
    link, tally = point.job.link, progress.tally
    frames = point.rule.min_frames if tally.exact else tally.frames
    low, high = point.rule.interval(point.job, tally)
    mai, isi = interference_ratios(link, tally)
    row = {"label": point.label} | point.cells | {
        "users": link.users,
        "engine": point.job.engine,
        "frames": frames,
        "bits": frames * link.frame_bits,
        "errors": None if not point.job.method.counts_errors else int(tally.errors),
        "ber": tally.errors / (tally.frames * link.frame_bits),
        "ber_low": low,
        "ber_high": high,
        "mai": mai if math.isfinite(mai) else None,
        "isi": isi if math.isfinite(isi) else None,
        "sinr_db": sinr_db(tally, mai + isi, link.noise_density),
        "stopped_by": progress.stopped_by,
    }  # fmt: skip
    row |= dict.fromkeys(extra)
    if link.receiver.pilot_energy:
        row["pilot_mse"], row["pilot_bound"] = tally.pilot_error / frames, link.pilot_bound
    if link.receiver.estimates_delays:
        row["timing_rmse"] = math.sqrt(tally.timing_error / tally.frames)
    if link.amplifier:
        row["output_backoff_db"] = link.output_backoff_db
    if link.fec:
        blocks = link.measured * link.blocks
        cluster = max(1, 2 * point.rule.cluster / link.fec.block)
        row["fer"] = tally.block_errors / (frames * blocks)
        row["fer_low"], row["fer_high"] = interval(
            tally.block_errors, tally.block_errors_squared, frames, blocks, cluster
        )
        sent = frames * link.measured * link.symbols * link.bits_per_symbol
        row["raw_ber"] = tally.raw_errors / sent
    return row | {"spectral_efficiency": link.spectral_efficiency}


def _zone_edges(point: Point, unit: str | None) -> dict[str, float]:
    """The zone's edge in chips, and in the unit of a swept delay, at this curve's own chip rate."""
    link = point.job.link
    edge, spread = zone_edge(link), link.channel.delays.extent
    if edge is None:
        return {}
    if unit in SECONDS and spread:
        return {"chips": edge, unit: float(f"{edge * point.cells[SPREAD] / spread:.6g}")}
    return {"chips": edge}


def _notices(done: list[tuple[Point, Progress]]) -> Iterator[str]:
    for label in dict.fromkeys(point.label for point, _ in done):
        curve = [(point, progress.tally) for point, progress in done if point.label == label]
        for name, warning in _WARNINGS.items():
            if hit := [point for point, tally in curve if getattr(tally, name)]:
                yield f"{label}{_where(hit, len(curve))}: {warning}."
        short = [
            point
            for point, progress in done
            if point.label == label
            and progress.stopped_by == "max_bits"
            and point.rule.achieved(point.job, progress.tally) > point.rule.precision
            and (not point.fixed_size or not point.job.method.counts_errors)
        ]
        if short:
            yield (
                f"{label}{_where(short, len(curve))}: stop.max_bits came first, and the precision "
                "was not reached; go by ber_low and ber_high."
            )


def _where(points: list[Point], among: int) -> str:
    if not points[0].cells:
        return ""
    if len(points) > 4 or len(points[0].cells) > 1:
        return f", at {len(points)} of {among} points"
    [key] = points[0].cells
    return f", at {key} = {', '.join(str(point.cells[key]) for point in points)}"


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
