"""The exact shortcut: the filters' outputs are a few taps times the symbols, plus noise."""

from collections.abc import Iterator

import numpy as np

from simulator.engines.base import Engine
from simulator.engines.fast.groups import groups_unsupported
from simulator.engines.fast.routes import route_for
from simulator.engines.fast.time_varying import time_varying_unsupported
from simulator.engines.fast.varying_subcarriers import has_varying_gains
from simulator.engines.tally import Tally
from simulator.link import blocks
from simulator.link.channel.realization import Draw
from simulator.link.model import Link


class FastEngine(Engine):
    """Counts errors through the exact taps of each frame."""

    name = "fast"
    stands_in_for = frozenset({
        blocks.Coding, blocks.Modulation, blocks.Spreading, blocks.ChipWaveform, blocks.UserDelays,
        blocks.CarrierPhases, blocks.FrequencyOffset, blocks.FixedPaths, blocks.FadingPaths,
        blocks.Doppler, blocks.PilotTraining, blocks.DelayEstimation, blocks.TimingError,
        blocks.MatchedFilter, blocks.LinearDetector, blocks.NonlinearDetector,
        blocks.AdaptiveReceiver, blocks.GridMapping,
    })  # fmt: skip

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """See ``Engine``."""
        return route_for(link).run(link, draw, rng)

    def limits(self, link: Link) -> Iterator[str]:
        """See ``Engine``."""
        if has_varying_gains(link):
            return
        if link.grid:
            yield from groups_unsupported(link, self.name)
        else:
            yield from time_varying_unsupported(link)

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        return route_for(link).frame_bytes(link)

    def reduced(self, link: Link) -> Link:
        """See ``Engine``."""
        return route_for(link).reduced(link)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        most = route_for(link).most_frames(link)
        return super().most_frames(link) if most is None else most
