"""Trace some frames of an experiment's first point on the ``waveform`` engine."""

import math
from dataclasses import asdict, replace
from numbers import Integral

import numpy as np

from simulator.engines.limits import MOST_FRAME_BYTES
from simulator.engines.waveform.recorder import Extent
from simulator.engines.waveform.trace import Arrays, trace_bytes, trace_frame
from simulator.errors import InputError
from simulator.experiment.plan import Experiment
from simulator.link.blocks import setting_of
from simulator.link.groups import sampled_groups
from simulator.link.model import Link
from simulator.link.receiver.multiuser import DETECTORS
from simulator.phy.amplifier import tone_numbers
from simulator.phy.modem import constellation
from simulator.results.trace import Trace, TracedLink
from simulator.tables import counted
from simulator.text import shown

MOST_FRAMES = 10_000
MOST_BYTES = 2**30  # Of all the arrays together.
_SMALLER = "use fewer users, paths or antennas, shorter codes, or a lower link.symbols_per_frame"


def trace_experiment(experiment: Experiment, frames: int) -> Trace:
    """The first frames of the first point, with every user measured.

    They have the channels of a run's first frames. Each is a batch of its own, so that a longer
    trace begins with a shorter one.
    """
    job = experiment.points[0].job
    if job.link.fades > 1:
        raise InputError(
            f"link.fec.fades: a traced frame is one draw of the channel, but each codeword here "
            f"is dealt over {job.link.fades:,}; set link.fec.fades to 1 for the trace",
            "link.fec.fades",
        )
    job = replace(job, link=replace(job.link, measured=job.link.users), engine="waveform")
    _check_size(frames, trace_bytes(job.link), job.method.frame_bytes(job.link))
    arrays: Arrays = {}
    for frame, (draw, rng) in enumerate(job.batches((first, 1) for first in range(frames))):
        for name, array in trace_frame(job.link, draw, rng).items():
            if not frame:
                arrays[name] = np.empty((frames, *array.shape), array.dtype)
            arrays[name][frame] = array
    return Trace(**arrays, link=_traced_link(experiment))


def _check_size(frames: object, kept: int, working: int) -> None:
    """Refuse too many frames, given the bytes that one leaves and those that making it takes."""
    if isinstance(frames, bool) or not isinstance(frames, Integral):
        raise InputError(f"frames: found {shown(frames)}; use a whole number", "frames")
    for size, limit, what in (
        (kept, MOST_BYTES, "one frame's arrays"),
        (working, MOST_FRAME_BYTES, "making one frame on the waveform engine"),
    ):
        if size > limit:
            raise InputError(
                f"{what} would take {math.ceil(10 * size / 2**30) / 10:,} GB, and a trace's "
                f"limit is {limit // 2**30} GB; {_SMALLER}"
            )
    most = min(MOST_FRAMES, MOST_BYTES // kept)
    if not 1 <= int(frames) <= most:
        raise InputError(
            f"frames: found {shown(frames)}; use 1 to {most:,}, since a frame of this link takes "
            f"{kept / 2**20:.3g} MB and a trace holds at most {MOST_BYTES // 2**30} GB and "
            f"{MOST_FRAMES:,} frames",
            "frames",
        )


def _traced_link(experiment: Experiment) -> TracedLink:
    point = experiment.points[0]
    link = point.job.link
    tones = tone_numbers(link.transmitter.tones(), link.subcarriers)
    groups = np.arange(link.subcarriers)[None]
    if link.grid:
        tones = np.sort(link.transmitter.grid_bins())
        groups = link.grid.bins(link.subcarriers)
    spacing = link.waveform.bandwidth(1) if link.waveform.one_signal else 0.0
    swept = "".join(f", {x.key} = {point.cells[x.key]} {x.unit}".rstrip() for x in experiment.axes)
    return TracedLink(
        title=f"{experiment.name}: {point.label}{swept}",
        description=_description(link),
        measured=np.sort(link.order[: link.measured]),
        noise_density=link.noise_density,
        period=link.period,
        first_counted=Extent.of(sampled_groups(link) if link.grid else link).before,
        paths=link.paths.astype(float),
        frequencies=tones.astype(float) * spacing + 0.0,
        first_subcarrier=int(groups.min() - tones[0]),
        groups=groups - groups.min(),
        distorted=link.distorts,
        points=constellation(link.modulation).points.copy(),
    )


def _description(link: Link) -> str:
    receiver = link.receiver
    options = asdict(link.waveform).items()
    names = [name for name, each in DETECTORS.items() if each is receiver.detector]
    parts = [
        counted(link.users, "user"),
        link.channel.downlink and "downlink",
        f"codes of {link.subcarriers} x {link.length}",
        link.modulation,
        link.fec and f"{link.fec.name} code",
        f"{link.waveform.name} waveform",
        link.grid and f"FFT of {link.grid.fft_size}",
        link.grid and counted(link.streams, f"{link.grid.mapping} stream"),
        *(f"{key.replace('_', ' ')} {x:.4g}" for key, x in options if not isinstance(x, str)),
        link.amplifier and f"{link.amplifier.backoff_db:g} dB back-off",
        *dict.fromkeys(
            setting_of(block).removeprefix("channel.").replace("_", " ")
            for block in link.impairments
        ),
        f"Eb/N0 {link.ebn0_db:.4g} dB",
        receiver.antennas > 1 and f"{receiver.antennas} antennas",
        f"{names[0] if names else 'your own'} receiver",
        receiver.combining != "mrc" and f"{receiver.combining} combining",
        receiver.pilot_energy and "pilots",
    ]
    return ", ".join(str(part) for part in parts if part)
