"""When a point has been simulated enough."""

import math
from dataclasses import dataclass

from simulator.engines.batches import Job
from simulator.engines.tally import Tally
from simulator.engines.variability import is_steady
from simulator.experiment.settings import StopSettings
from simulator.experiment.statistics import interval
from simulator.link.model import Link

MIN_BITS, MAX_BITS = 500_000, 100_000_000


@dataclass(frozen=True)
class Rule:
    """A point's stopping rule, in frames.

    Attributes:
        cluster: The bit errors that one unseen event could add to the count.
    """

    precision: float
    min_frames: int
    max_frames: int
    cluster: float

    @classmethod
    def of(cls, job: Job, stop: StopSettings) -> "Rule":
        """The rule that the settings give for a job."""
        link, steady = job.link, is_steady(job.link)
        least, most = (-(-bits // link.frame_bits) for bits in bit_limits(stop))
        least = max(least, stop.min_frames or (30 if steady else _frames_for_rare_draws(link)))
        if not steady:  # A bad draw leaves a user guessing; in the downlink, all of them.
            cluster = link.user_bits / 2 * (link.measured if link.channel.downlink else 1)
        else:  # A decoder fails in bursts; a polar one is left guessing.
            cluster = link.fec.block / (2 if link.fec.type == "polar" else 8) if link.fec else 0.0
        return cls(
            stop.precision, min(least, most), most, max(cluster, float(job.engine != "analytic"))
        )

    def interval(self, job: Job, tally: Tally) -> tuple[float, float]:
        """The 95% interval of the BER."""
        bits = job.link.frame_bits
        if tally.exact:
            return tally.errors / bits, tally.errors / bits
        counted = job.engine != "analytic"
        return interval(
            tally.errors, tally.errors_squared, tally.frames, bits, self.cluster, counted=counted
        )

    def achieved(self, job: Job, tally: Tally) -> float:
        """The interval's half-width over the estimate."""
        if tally.exact or not tally.errors:
            return 0.0 if tally.exact else math.inf
        low, high = self.interval(job, tally)
        return (high - low) / 2 / tally.errors * tally.frames * job.link.frame_bits

    def verdict(self, job: Job, tally: Tally) -> str | None:
        """Why the point stops at this tally, or ``None`` if it goes on."""
        if tally.exact:
            return "exact"
        if tally.frames >= self.max_frames:
            return "max_bits"
        if tally.frames >= self.min_frames and self.achieved(job, tally) <= self.precision:
            return "precision"
        return None

    def passes(self, other: "Rule", frames: int) -> bool:
        """Whether this rule surely runs for as many frames as ``other`` was seen to."""
        stricter = self.precision <= other.precision and self.min_frames >= other.min_frames
        stricter &= self.cluster == other.cluster
        return frames <= self.max_frames and (stricter or frames <= self.min_frames)


def bit_limits(stop: StopSettings) -> tuple[int, int]:
    """``min_bits`` and ``max_bits``. The default of each gives way to the other."""
    most = stop.max_bits or max(MAX_BITS, stop.min_bits or 0)
    return stop.min_bits or min(MIN_BITS, most), most


def _frames_for_rare_draws(link: Link) -> int:
    """Enough that a given pair of users has probably met the widest offset a few times."""
    delays = link.channel.delays
    choices = min(delays.spread + 1, link.period) if delays.random else 1
    return int(min(max(300, 3 * choices**2), 20_000))
