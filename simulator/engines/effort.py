"""About how much arithmetic one frame takes, so that a run can say why it will be slow.

Only the steps that can grow to seconds are counted, each to within a factor of a few.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from simulator.engines.adaptive import weight_count
from simulator.engines.memory import samples_bytes
from simulator.link.blocks import LinearDetector, NonlinearDetector, PilotTraining
from simulator.link.model import Link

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
    step = max(_steps(link, engine))
    return step._replace(operations=step.operations * link.draws_per_frame)


def _steps(link: Link, engine: str) -> Iterator[Step]:
    paths = len(link.paths)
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
        yield Step(4 * gains**3 * blocks, f"estimating {gains:,} gains together")
    if engine == "waveform":
        samples = samples_bytes(link) // 80 * link.receiver.antennas
        yield Step(
            4 * samples * link.users * paths,
            f"sending {samples:,} samples over {link.users * paths:,} paths",
        )
    elif link.table is None or link.table.sums_chips:
        chips = link.subcarriers * link.length
        yield Step(
            link.measured * link.users * paths * chips * math.log2(2 * chips),
            f"correlating codes of {chips:,} chips",
        )
