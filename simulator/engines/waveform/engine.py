"""The reference engine: spread, delay, add noise to every sample, despread."""

import numpy as np

from simulator.engines import adaptive, chain, memory
from simulator.engines.base import Engine
from simulator.engines.data import Data
from simulator.engines.limits import BATCH_BYTES
from simulator.engines.pieces import send_in_pieces
from simulator.engines.tally import Tally
from simulator.engines.waveform.array import SampledArrays, sampled_bytes
from simulator.engines.waveform.grid import GridSignal, grid_bytes
from simulator.engines.waveform.grid_array import GridArrays
from simulator.engines.waveform.impairments import drawn_gains_bytes, impairments_bytes
from simulator.engines.waveform.signal import SampledSignal
from simulator.engines.waveform.sizes import samples_bytes, sending_operations
from simulator.link.channel.realization import Draw
from simulator.link.groups import sampled_groups, stream_rows
from simulator.link.model import Link

BATCH_OPERATIONS = 2**29  # Those of a batch: about a quarter of a second.
GRID_BATCH_VALUES = 2**17  # The samples of a batch on a grid: few enough to stay in cache.


class WaveformEngine(Engine):
    """Runs every link, on its sampled signal."""

    name = "waveform"

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Engine``."""
        row_bytes = self.frame_bytes(link) // link.streams
        arrays: adaptive.Source = GridArrays if link.grid else SampledArrays
        signal = GridSignal.of if link.grid else SampledSignal
        if link.grid:
            draw = stream_rows(link, draw)
            link = sampled_groups(link)

        def send(part: Draw, piece: Data | None) -> Tally:
            if link.receiver.adapts:
                return adaptive.simulate(arrays, link, part, rng, piece)
            return chain.simulate(signal(link, part), rng, piece=piece)

        return send_in_pieces(send, link, draw, rng, row_bytes)

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        if link.grid:
            return grid_bytes(link)
        if link.receiver.adapts:
            return sampled_bytes(link) + impairments_bytes(link)
        # The signals are made for a few frames at a time, so they count only where they are large.
        once = samples_bytes(link)
        kept = memory.chain_bytes(link, factored=False) + drawn_gains_bytes(link)
        return kept + once * (once > 2 * BATCH_BYTES)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        if link.grid and link.receiver.adapts:
            return adaptive.most_frames(sampled_groups(link)) // link.streams
        if link.grid:
            return GRID_BATCH_VALUES // (link.grid.fft_size * link.window * link.period)
        most = 256 // (link.users * len(link.paths))
        if link.receiver.adapts:
            return min(most, adaptive.most_frames(link))
        return min(most, BATCH_OPERATIONS // sending_operations(link))
