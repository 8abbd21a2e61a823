"""The exact error probability of each draw, with no Gaussian approximation of interference."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simulator.engines import memory
from simulator.engines.analytic.averaging import average
from simulator.engines.analytic.conditional import expected, rates_and_tally
from simulator.engines.analytic.importance import weighted_rates
from simulator.engines.analytic.positions import frame_mean
from simulator.engines.analytic.tilting import can_tilt
from simulator.engines.base import Engine
from simulator.engines.chain import needs_linear_link
from simulator.engines.fast.engine import is_uncoded_matched
from simulator.engines.tally import Tally
from simulator.engines.variability import is_steady
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.link.receiver.multiuser import detector_name


class AnalyticEngine(Engine):
    """Covers uncoded links with linear receivers that know the channel."""

    name = "analytic"
    counts_errors = False

    def run(self, link: Link, draw: Draw, rng: np.random.Generator) -> Tally:
        """The expected errors in the frames of a draw; in fading, by importance sampling.

        For a run's first frames it returns the exact mean over all draws instead, where it can.
        """
        if draw.first == 0:
            exact = frame_mean(link, draw.part(0, 1)) if is_steady(link) else average(link)
            if exact:
                return exact
        if not can_tilt(link):
            return expected(link, draw)
        rates, tally = rates_and_tally(link, draw)
        errors = weighted_rates(link, draw, rates, rng) * link.user_bits
        return replace(tally, errors=float(errors.sum()), errors_squared=float((errors**2).sum()))

    def unsupported(self, link: Link) -> Iterator[str]:
        """See ``Engine``."""
        moving = {
            "channel.fading.doppler": link.channel.fading.doppler,
            "channel.frequency_offset": np.any(link.channel.frequency_offset),
        }
        for key in filter(moving.get, moving):
            yield f"analytic needs gains that hold still, but {key} moves them; use auto"
        yield from needs_linear_link(self.name, link)
        detector = link.receiver.detector
        beyond = {
            "link.modulation: 8psk": link.modulation == "8psk",
            "link.fec": link.fec is not None,
            "receiver.csi: pilot": link.receiver.pilot_energy > 0,
            f"receiver.type: {detector_name(detector)}": not link.receiver.traits.linear,
        }
        for what in filter(beyond.get, beyond):
            yield f"analytic has no exact answer with {what}; use fast or auto"

    def frame_bytes(self, link: Link) -> int:
        """See ``Engine``."""
        if link.receiver.multiuser:
            return memory.chain_bytes(link, factored=True)
        return memory.taps_bytes(link)

    def most_frames(self, link: Link) -> int:
        """See ``Engine``."""
        return 2**15 // (link.measured * link.users)

    def releases_gil(self, link: Link) -> bool:
        """See ``Engine``."""
        return is_uncoded_matched(link)
