"""What the runner, the pools and the stopping rule need to know of the work at one point.

There are two kinds of job: a configured link on an engine, in engines/batches.py, and a user's own
function, in own_link.py.
"""

import time
from typing import Protocol

from simulator.engines.effort import Step
from simulator.engines.tally import Tally
from simulator.kernels.compiling import COMPILE_CLOCK

Spans = list[tuple[int, int]]
"""Batches, each given by its first frame and its number of frames."""

Timed = tuple[list[Tally], float]
"""The tallies of some batches, and the seconds that they took."""


class Job(Protocol):
    """An endless sequence of independent frames, cut into batches.

    A batch gives the same tally whenever and wherever it runs. A job is pickled for a worker.
    """

    @property
    def frame_bits(self) -> int:
        """The information bits that are counted in a frame."""

    @property
    def counts_errors(self) -> bool:
        """Whether its errors are counted, and are not an expected number."""

    @property
    def table_bytes(self) -> int:
        """The memory that it keeps between batches."""

    @property
    def longest_step(self) -> Step:
        """What most of a frame's time goes into."""

    def batch_size(self, start: int) -> int:
        """The frames in the batch that begins at frame ``start``."""

    def run(self, spans: Spans) -> list[Tally]:
        """The tally of each batch. The last of a point may be shorter than ``batch_size``."""


def execute(job: Job, spans: Spans) -> Timed:
    """The task that every pool runs. Its seconds leave out any that went into compiling."""
    began = time.perf_counter() - COMPILE_CLOCK.seconds
    tallies = job.run(spans)
    return tallies, time.perf_counter() - COMPILE_CLOCK.seconds - began
