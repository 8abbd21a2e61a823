"""Cut a point's endless sequence of frames into batches, each with its own random numbers.

The cut depends on the link and the engine alone, so a batch gives the same tally whenever and
wherever it runs. The channel draws do not depend even on the engine.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulator.engines import waveform
from simulator.engines.analytic import engine as analytic
from simulator.engines.fast import engine as fast
from simulator.engines.tally import Tally
from simulator.link.channel.realization import Draw, block_frames, draw_frames
from simulator.link.correlation.table import layers, sums_chips
from simulator.link.model import Link

ENGINES: dict[str, Callable[[Link, Draw, np.random.Generator], Tally]] = {
    "waveform": waveform.run,
    "fast": fast.run,
    "analytic": analytic.run,
}

BATCH_BYTES = 48 * 2**20
FIRST_BATCH = 64


@dataclass(frozen=True)
class Job:
    """The frames of one point. ``seed`` is any whole number, and should differ between points."""

    link: Link
    engine: str
    seed: int

    @property
    def compiled(self) -> bool:
        """Whether the work runs without the GIL, so that threads can share it."""
        return self.engine != "waveform" and fast.decides_alone(self.link)

    @cached_property
    def largest_batch(self) -> int:
        """A power of two of frames that takes some tens of milliseconds and megabytes."""
        link = self.link
        effort = link.measured * link.users * len(link.paths) ** 2 * layers(link)
        if sums_chips(link):
            effort += link.measured * link.users * link.subcarriers * link.length * len(link.paths)
        effort += 8 * link.frame_bits
        most = min(2**26 // effort, BATCH_BYTES // frame_bytes(link, self.engine))
        if link.fec:
            most = min(most, 4096 // link.frame_bits)
        elif self.engine == "waveform":
            most = min(most, 256 // (link.users * len(link.paths)))
        elif self.engine == "analytic":
            most = min(most, 2**15 // (link.measured * link.users))
        return min(1 << (max(most, 1).bit_length() - 1), block_frames(link))

    def batch_size(self, start: int) -> int:
        """The frames in the batch that begins at frame ``start``: a quarter to an eighth of it."""
        size = min(max(FIRST_BATCH, (1 << start.bit_length()) // 8), self.largest_batch)
        return min(size, start & -start or size)  # Progress under smaller batches can go on.

    def run(self, spans: list[tuple[int, int]]) -> list[Tally]:
        """The tallies of some batches, each given by its first frame and its size."""
        size, tallies = block_frames(self.link), []
        block: Draw | None = None
        for start, frames in spans:
            first = start - start % size
            if block is None or block.first != first:
                block = draw_frames(self.link, self._generator(0, first), size, first)
            draw = block.part(start - first, start - first + frames)
            tallies.append(ENGINES[self.engine](self.link, draw, self._generator(1, start)))
        return tallies

    def _generator(self, purpose: int, frame: int) -> np.random.Generator:
        seed = np.random.SeedSequence(self.seed, spawn_key=(purpose, frame))
        return np.random.Generator(np.random.SFC64(seed))


def frame_bytes(link: Link, engine: str) -> int:
    """About the most memory that one frame can take."""
    users, lags, window = link.users, 2 * link.reach + 1, link.window
    fingers, moving = users * len(link.paths), link.channel.varying
    if engine != "waveform" and fast.decides_alone(link):
        total = 24 * link.measured * users * lags + users * window + 64 * fingers * layers(link)
    else:
        total = 64 * users * users * lags * (window if moving else 1)
        total += 16 * users * window * (lags + 8 + 2**link.bits_per_symbol * bool(link.fec))
        if link.receiver.detector or engine == "fast":
            total += 48 * users * window * users * (link.reach + 1)
        if link.receiver.detector:
            total += 16 * users * users * window * (6 + lags)
        if link.receiver.pilot_energy:
            total += 96 * fingers**2 * link.gains_per_path
    if link.leaky and link.receiver.combining in ("zf", "mmse"):
        total += 96 * users * link.subcarriers * link.length
    if engine == "waveform":
        cells = 1 if link.channel.whole else fingers + 1
        cells = min(cells, len(link.paths)) if link.channel.delays.whole else cells
        depth = cells * (3 if moving else 1) + 4 * link.ofdm
        probe = users * (window if moving and link.receiver.detector else lags)
        margin = users * (link.length + link.paths[-1] + link.period)
        total += int(
            16 * (2 * depth + 3) * link.subcarriers * (max(window, probe) * link.period + margin)
        )
    return total
