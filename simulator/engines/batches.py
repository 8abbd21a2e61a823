"""Cut a point's endless sequence of frames into batches, each with its own random numbers.

The cut depends on the link and the engine alone, so a batch gives the same tally whenever and
wherever it runs. The channel draws do not depend even on the engine.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from simulator.caching import cached_property
from simulator.engines.base import Engine
from simulator.engines.effort import Step, longest_step, static_taps_effort
from simulator.engines.limits import BATCH_BYTES, BATCH_EFFORT, CODED_BATCH_BITS, FIRST_BATCH
from simulator.engines.memory import table_layers
from simulator.engines.registry import ENGINES
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw
from simulator.link.detector_conditions import conditions_of
from simulator.link.frames import block_frames, draw_frames
from simulator.link.model import Link

LONGEST_SEARCH_SECONDS = 10.0  # For a batch in which every search of a detector runs to its bound.

# glibc keeps freed memory only up to twice the largest block that it has seen freed. This block,
# which is never touched, saves every batch from having its arrays paged in afresh.
np.empty(30 * 2**20, np.uint8)


@dataclass(frozen=True)
class Job:
    """The frames of one point.

    Attributes:
        engine: A name in ``ENGINES``.
        seed: Any whole number. It should differ between points.
    """

    link: Link
    engine: str
    seed: int

    @property
    def method(self) -> Engine:
        """The engine itself."""
        return ENGINES[self.engine]

    @property
    def frame_bits(self) -> int:
        """The information bits that are counted in a frame."""
        return self.link.frame_bits

    @property
    def counts_errors(self) -> bool:
        """Whether the engine counts errors, and does not compute their expected number."""
        return self.method.counts_errors

    @property
    def longest_step(self) -> Step:
        """What most of a frame's time goes into."""
        return longest_step(self.link, self.engine)

    @property
    def table_bytes(self) -> int:
        """The memory that the link's table of correlations takes."""
        return self.link.table.bytes if self.link.table else 0

    @cached_property
    def largest_batch(self) -> int:
        """A power of two of frames that takes some tens of milliseconds and megabytes."""
        link = self.method.reduced(self.link)
        effort = link.measured * link.users * len(link.paths) ** 2 * table_layers(link)
        if link.table is None or link.table.sums_chips:
            effort += link.measured * link.users * link.subcarriers * link.length * len(link.paths)
        effort = min(effort, static_taps_effort(link, self.engine) or effort)
        effort = link.draws_per_frame * effort + 8 * link.frame_bits
        most = min(BATCH_EFFORT // effort, BATCH_BYTES // self.method.least_bytes(self.link))
        most = min(most, self.method.most_frames(self.link) // self.link.draws_per_frame)
        if search_seconds := link.receiver.traits.search_seconds:
            seconds = search_seconds(conditions_of(self.link)) * link.frame_rows * link.window
            most = min(most, int(LONGEST_SEARCH_SECONDS / seconds))
        if link.fec:
            most = min(most, CODED_BATCH_BITS // link.frame_bits)
        return min(1 << (max(most, 1).bit_length() - 1), block_frames(self.link))

    def batch_size(self, start: int) -> int:
        """The frames in the batch that begins at frame ``start``: a quarter to an eighth of it.

        The size divides ``start``, so that progress stored under smaller batches can go on.
        """
        size = min(max(FIRST_BATCH, (1 << start.bit_length()) // 8), self.largest_batch)
        return min(size, start & -start or size)

    def run(self, spans: list[tuple[int, int]]) -> list[Tally]:
        """The tallies of some batches, each given by its first frame and its size."""
        return [self.method.run(self.link, draw, rng) for draw, rng in self.batches(spans)]

    def batches(
        self, spans: Iterable[tuple[int, int]]
    ) -> Iterator[tuple[Draw, np.random.Generator]]:
        """The channel of each of those batches, and the generator of its data and noise."""
        size = block_frames(self.link)
        rows = self.link.draws_per_frame
        block: Draw | None = None
        for start, frames in spans:
            first = start - start % size
            if block is None or block.first != first * rows:
                block = draw_frames(self.link, self._generator(0, first), size * rows, first * rows)
            offset = (start - first) * rows
            yield block.part(offset, offset + frames * rows), self._generator(1, start)

    def _generator(self, purpose: int, frame: int) -> np.random.Generator:
        seed = np.random.SeedSequence(self.seed, spawn_key=(purpose, frame))
        return np.random.Generator(np.random.SFC64(seed))
