"""The exact error probability of each draw, with no Gaussian approximation of interference."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simulator.arrays import Real
from simulator.engines import memory
from simulator.engines.analytic.averaging import average
from simulator.engines.analytic.conditional import rates_and_tally
from simulator.engines.analytic.importance import weighted_rates
from simulator.engines.analytic.positions import frame_mean
from simulator.engines.analytic.tilting import can_tilt
from simulator.engines.base import Engine
from simulator.engines.fast.groups import flat_bytes, groups_unsupported
from simulator.engines.tally import Tally
from simulator.engines.variability import is_steady
from simulator.link import blocks
from simulator.link.channel.realization import Draw
from simulator.link.groups import flat_draw, flat_groups
from simulator.link.model import Link


class AnalyticEngine(Engine):
    """Covers uncoded links with linear receivers that know the channel."""

    name = "analytic"
    counts_errors = False
    stands_in_for = frozenset({
        blocks.Modulation, blocks.Spreading, blocks.ChipWaveform, blocks.UserDelays,
        blocks.CarrierPhases, blocks.FixedPaths, blocks.FadingPaths, blocks.TimingError,
        blocks.MatchedFilter, blocks.LinearDetector, blocks.GridMapping,
    })  # fmt: skip
    refusal = "has no exact answer with {}; use auto"

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """The expected errors in the frames of a draw; in fading, by importance sampling.

        For a run's first frames it returns the exact mean over all draws instead, where it can.
        On a grid it works out every group of each draw.
        """
        if link.grid:
            groups = flat_groups(link)
            # All the frames of a steady link are alike, and so are the symbols of this one.
            same = is_steady(link) and not (link.receiver.multiuser and groups.reach)
            rows = flat_draw(link, draw.part(0, 1) if same else draw)
            rates, tally = rates_and_tally(groups, rows)
            return replace(_in_frames(link, tally, rates.sum(axis=1)), exact=same)
        if draw.first == 0:
            exact = frame_mean(link, draw.part(0, 1)) if is_steady(link) else average(link)
            if exact:
                return exact
        rates, tally = rates_and_tally(link, draw)
        by_row = weighted_rates(link, draw, rates, rng) if can_tilt(link) else rates.sum(axis=1)
        return _in_frames(link, tally, by_row)

    def limits(self, link: Link) -> Iterator[str]:
        """See ``Engine``. The tails are taken along each axis, so the decisions must be too."""
        if link.modulation == "8psk":
            yield f"{self.name} {self.refusal.format('link.modulation: 8psk')}"
        if link.grid:
            yield from groups_unsupported(link, self.name)

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        if link.grid:
            return flat_bytes(link) + link.streams * self.frame_bytes(flat_groups(link))
        if link.has(blocks.LinearDetector):
            return memory.chain_bytes(link, factored=True)
        return memory.taps_bytes(link)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        return 2**15 // (link.measured * link.users * link.streams)


def _in_frames(link: Link, tally: Tally, rates: Real) -> Tally:
    """The tally of some rows by the frame, from each row's sum of the measured users' BERs."""
    rows = link.frame_rows
    return tally.with_errors(rates * link.row_bits, rows).in_frames_of(rows)
