"""About how much arithmetic one frame takes, so that a run can say why it will be slow.

Only the steps that can grow to seconds are counted, each to within a factor of a few.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from simulator.engines.adaptive import weight_count
from simulator.engines.fast.subcarriers import subcarrier_link
from simulator.engines.fast.time_varying import frame_table_operations
from simulator.engines.fast.varying_subcarriers import has_varying_gains, varying_operations
from simulator.engines.waveform.sizes import samples_of_frame, sending_operations
from simulator.link.blocks import LinearDetector, NonlinearDetector, PilotTraining
from simulator.link.groups import SampledGroups, flat_groups, sampled_groups
from simulator.link.model import Link
from simulator.link.profile_training import path_unknowns
from simulator.phy.fading import TONES

OPERATIONS_A_SECOND = 2e9  # Complex multiplications and additions, on one ordinary core.


class Step(NamedTuple):
    """A step of a frame.

    Attributes:
        operations: Its complex multiplications, or what takes as long.
        description: What it does, as words that can follow "the time goes into".
    """

    operations: float
    description: str

    @property
    def seconds(self) -> float:
        """About how long it takes."""
        return self.operations / OPERATIONS_A_SECOND


def longest_step(link: Link, engine: str) -> Step:
    """The step that takes most of a frame's time on the engine of that name."""
    if engine == "fast" and has_varying_gains(link):
        step = max(_steps_on_varying_subcarriers(link))
    else:
        step = max(_steps_on_grid(link, engine) if link.grid else _steps(link, engine))
    return step._replace(operations=step.operations * link.draws_per_frame)


def static_taps_effort(link: Link, engine: str) -> int | None:
    """The multiplications in one draw's taps, if the waveform has a quick way to them."""
    if engine == "waveform" or link.gains_vary:
        return None
    pair = link.waveform.pair_effort(link.geometry, link.signatures, link.measured)
    return pair and link.measured * link.users * link.receiver.antennas * pair


def _steps_on_varying_subcarriers(link: Link) -> Iterator[Step]:
    """Those of the receiver after the FFT, over all the streams, and the fading of the chips."""
    for step in _receiver_steps(subcarrier_link(flat_groups(link) if link.grid else link)):
        yield Step(link.streams * step.operations, step.description)
    subcarriers = link.streams * link.subcarriers
    yield Step(varying_operations(link), f"following the gains of {subcarriers:,} subcarriers")


def _steps_on_grid(link: Link, engine: str) -> Iterator[Step]:
    """Those of each group, over all the streams, and the making of the samples."""
    groups = flat_groups(link) if engine != "waveform" else sampled_groups(link)
    for step in _receiver_steps(groups):
        yield Step(link.streams * step.operations, step.description)
    if isinstance(groups, SampledGroups):
        samples = groups.window * link.period * groups.waveform.framing.chip
        paths = len(link.paths) * (1 if link.channel.downlink else link.users)
        each = 40 + 4 * TONES * bool(link.channel.fading.doppler) * link.receiver.antennas
        yield Step(each * samples * paths, f"sending {samples:,} samples over {paths:,} paths")


def _receiver_steps(link: Link) -> Iterator[Step]:
    # Behind the FFT of a grid, only paths whole chips apart have fingers of their own.
    paths = len(link.paths)
    if isinstance(link, SampledGroups):
        paths = len(link.waveform.finger_offsets(link.paths, link.paths)[1])
    lags = 2 * link.reach + 1
    yield Step(
        link.measured * link.users * (link.symbols * lags + 8 * paths**2 * link.path_gains),
        f"summing {lags:,} symbols of each of {link.users:,} users for every decision",
    )
    if link.receiver.adapts:
        weights = weight_count(link)
        training = link.receiver.training
        yield Step(
            link.measured * training * weights * min(training, weights),
            f"fitting {weights:,} weights to {training:,} symbols for each user",
        )
    elif link.has(LinearDetector, NonlinearDetector):
        unknowns = link.users * link.window
        band = link.users * (link.reach + 1)
        yield Step(
            unknowns * band**2 / 2,
            f"separating {unknowns:,} symbols, each of which overlaps {2 * band:,} others",
        )
    if link.has(PilotTraining):
        gains = link.pilots.senders * paths
        blocks = 1 if link.infers_rotations else link.bands
        yield Step(gains**3 * blocks / 4, f"estimating {gains:,} gains together")
        gains, unknowns = path_unknowns(link)
        yield Step(
            gains * min(gains, unknowns) ** 2 / link.pilots.senders / link.rows_together,
            f"tracing the gains of {gains:,} subcarriers to {unknowns:,} paths",
        )


def _steps(link: Link, engine: str) -> Iterator[Step]:
    yield from _receiver_steps(link)
    paths = len(link.paths)
    if engine == "waveform":
        samples = samples_of_frame(link)
        yield Step(
            sending_operations(link),
            f"sending {samples:,} samples over {link.users * paths:,} paths",
        )
    elif effort := static_taps_effort(link, engine):
        yield Step(effort, f"coupling {link.users:,} users over {paths:,} paths")
    elif link.channel.varying:
        fingers = link.subcarriers if link.waveform.equalises_subcarriers else paths
        each = 8 * link.subcarriers + 6 * link.path_gains * link.window
        yield Step(
            link.measured * link.users * fingers * paths * each,
            f"following {link.users * paths:,} paths through {link.window:,} symbols",
        )
        yield Step(frame_table_operations(link), "correlating the codes that each frame draws")
    elif link.table is None or link.table.sums_chips:
        chips = link.subcarriers * link.length
        yield Step(
            link.measured * link.users * paths * chips * math.log2(2 * chips),
            f"correlating codes of {chips:,} chips",
        )
