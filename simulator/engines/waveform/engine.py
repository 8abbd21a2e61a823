"""The reference engine: spread, delay, add noise to every sample, despread. Plain NumPy."""

import numpy as np

from simulator.engines import adaptive, chain, memory
from simulator.engines.base import Engine
from simulator.engines.data import Data
from simulator.engines.pieces import send_in_pieces
from simulator.engines.tally import Tally
from simulator.engines.waveform.array import SampledArrays, sampled_bytes
from simulator.engines.waveform.impairments import impairments_bytes
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.channel.realization import Draw
from simulator.link.model import Link


class WaveformEngine(Engine):
    """Runs every link, on its sampled signal."""

    name = "waveform"

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Engine``."""

        def send(part: Draw, piece: Data | None) -> Tally:
            if link.receiver.adapts:
                return adaptive.simulate(SampledArrays, link, part, rng, piece)
            return chain.simulate(SampledSignal(link, part), rng, piece=piece)

        return send_in_pieces(send, link, draw, rng, self.frame_bytes(link))

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        if link.receiver.adapts:
            return sampled_bytes(link) + impairments_bytes(link)
        samples = memory.samples_bytes(link) + impairments_bytes(link)
        return memory.chain_bytes(link, factored=False) + samples

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        most = 256 // (link.users * len(link.paths))
        return min(most, adaptive.most_frames(link)) if link.receiver.adapts else most
