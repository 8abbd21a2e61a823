"""The exact error probability of each draw, with no Gaussian approximation of interference."""

from collections.abc import Iterator

import numpy as np

from simulator.engines import memory
from simulator.engines.analytic.averaging import average
from simulator.engines.analytic.conditional import rates_and_tally
from simulator.engines.analytic.importance import weighted_rates
from simulator.engines.analytic.positions import frame_mean
from simulator.engines.analytic.tilting import can_tilt
from simulator.engines.base import Engine
from simulator.engines.tally import Tally
from simulator.engines.variability import is_steady
from simulator.link import blocks
from simulator.link.channel.realization import Draw
from simulator.link.model import Link


class AnalyticEngine(Engine):
    """Covers uncoded links with linear receivers that know the channel."""

    name = "analytic"
    counts_errors = False
    stands_in_for = frozenset({
        blocks.Modulation, blocks.Spreading, blocks.ChipWaveform, blocks.UserDelays,
        blocks.CarrierPhases, blocks.FixedPaths, blocks.FadingPaths, blocks.TimingError,
        blocks.MatchedFilter, blocks.LinearDetector,
    })  # fmt: skip
    refusal = "has no exact answer with {}; use auto"

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """The expected errors in the frames of a draw; in fading, by importance sampling.

        For a run's first frames it returns the exact mean over all draws instead, where it can.
        """
        if draw.first == 0:
            exact = frame_mean(link, draw.part(0, 1)) if is_steady(link) else average(link)
            if exact:
                return exact
        rates, tally = rates_and_tally(link, draw)
        by_row = weighted_rates(link, draw, rates, rng) if can_tilt(link) else rates.sum(axis=1)
        rows = link.frame_rows
        return tally.with_errors(by_row * link.row_bits, rows).in_frames_of(rows)

    def limits(self, link: Link) -> Iterator[str]:
        """See ``Engine``. The tails are taken along each axis, so the decisions must be too."""
        if link.modulation == "8psk":
            yield f"{self.name} {self.refusal.format('link.modulation: 8psk')}"

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        if link.has(blocks.LinearDetector):
            return memory.chain_bytes(link, factored=True)
        return memory.taps_bytes(link)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        return 2**15 // (link.measured * link.users)

    def releases_gil(self, link: Link) -> bool:
        """See ``Engine``."""
        return link.has(blocks.MatchedFilter)
