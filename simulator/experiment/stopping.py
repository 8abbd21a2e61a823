"""When a point has been simulated enough, and the cluster of errors that its interval allows for.

The cluster is the errors that one draw, not yet seen, could add (see ``statistics``).

- In general a bad draw leaves a user guessing, so the cluster is half of one user's bits in a
  frame. In the downlink it is half of all the measured users' bits.
- A link is steady if it has no fading, frequency offset, phase noise, training, random timing
  error or user's impairment, and its codes do not correlate at any shift that a draw can bring
  about. Its cluster is one error; with coding, an eighth of a block, or half of a polar one. A
  multiuser detector errs in bursts wherever the codes can interfere, so there the cluster is at
  least half of one user's bits, and one symbol of every user.
- Where codewords are dealt over F fades, a bad frame is less extreme. The cluster starts as that
  of a share 2 / sqrt(F) of the frame's codewords: at most all of them, and at least one. The
  default ``min_frames`` counts draws, so it is divided by F, but is at least 30.
- With e errors in each frame, sum(e^2) / sum(e) is the size of the frame that holds a typical
  error, and the errors are spread as over n = sum(e)^2 / sum(e^2) equal frames. Over many fades,
  the cluster falls to three times that size as n rises to 30. Under importance sampling it does
  so in one step, once n is 30 and, where users can interfere, rare draws have probably been met.
"""

import math
from dataclasses import dataclass

from simulator.config.keys.settings import StopSettings
from simulator.engines import batches
from simulator.engines.analytic.tilting import can_tilt
from simulator.engines.tally import Tally
from simulator.engines.variability import errs_in_bursts, is_steady
from simulator.experiment.jobs import Job
from simulator.experiment.statistics import interval, side_of
from simulator.link.model import Link

MIN_BITS = 500_000
MAX_BITS = 100_000_000
FEWEST_FRAMES = 30  # Enough to show the variance between frames.
RARE_DRAW_FRAMES = 300  # The fewest draws that a link with random ones is run for.
SETTLED = 30  # Weighted errors are trusted once they are spread as if over so many equal frames.


@dataclass(frozen=True)
class Rule:
    """A point's stopping rule, in frames.

    Attributes:
        cluster: The bit errors that one unseen event could add to the count.
        weighted_from: Under importance sampling, the frames after which rare draws have probably
            been met, so that the cluster can follow the weighted errors. Otherwise 0.
        target: A BER that is searched for. The point also stops once it is clearly to one side.
        learns_cluster: Whether ``cluster`` is only the worst case, and gives way to the size of
            the clusters that are seen: for a user's own link, and for codewords over many fades.
    """

    precision: float
    min_frames: int
    max_frames: int
    cluster: float
    weighted_from: int = 0
    target: float | None = None
    learns_cluster: bool = False

    @classmethod
    def of(cls, job: batches.Job, stop: StopSettings) -> "Rule":
        """The rule that the settings give for a job."""
        link = job.link
        steady = is_steady(job.link)
        least, most = (-(-bits // link.frame_bits) for bits in bit_limits(stop))
        for_draws = 0 if steady else -(-_frames_for_rare_draws(link) // link.fades)
        least = max(least, stop.min_frames or max(FEWEST_FRAMES, for_draws))
        guessing = _bits_at_risk(link) / 2
        if not steady:  # A bad draw leaves a user guessing; in the downlink, all of them.
            cluster = guessing * (link.measured if link.channel.downlink else 1)
        else:  # A decoder fails in bursts; a polar one is left guessing.
            cluster = link.fec.block * link.fec.burst if link.fec else 0.0
            if errs_in_bursts(link):  # Along one user's frame, or across the users at one symbol.
                cluster = max(cluster, guessing, link.measured * link.bits_per_symbol)
        cluster = max(cluster, float(job.counts_errors))
        weighted_from = 0
        if not job.counts_errors and can_tilt(link):
            weighted_from = _frames_for_rare_draws(link) if link.can_interfere else 1
        learns = link.fades > 1 and not steady
        least = min(least, most)
        return cls(stop.precision, least, most, cluster, weighted_from, learns_cluster=learns)

    @classmethod
    def of_unknown_link(cls, job: Job, stop: StopSettings) -> "Rule":
        """The rule for a user's own link, in which one bad draw may leave a frame guessing."""
        least, most = (-(-bits // job.frame_bits) for bits in bit_limits(stop))
        least = max(least, stop.min_frames or RARE_DRAW_FRAMES)
        cluster = max(job.frame_bits / 2, 1.0)
        return cls(stop.precision, min(least, most), most, cluster, learns_cluster=True)

    def interval(self, job: Job, tally: Tally) -> tuple[float, float]:
        """The 95% interval of the BER."""
        bits = job.frame_bits
        if tally.exact:
            return tally.errors / bits, tally.errors / bits
        errors = tally.errors
        squares = tally.errors_squared
        cluster = self.cluster
        if 0 < self.weighted_from <= tally.frames and 0 < SETTLED * squares <= errors**2:
            cluster = min(cluster, 3 * squares / errors)  # Thrice the frame of a typical error.
        cluster = self._learnt(cluster, errors, squares)
        return interval(errors, squares, tally.frames, bits, cluster, counted=job.counts_errors)

    def fer_interval(self, link: Link, tally: Tally) -> tuple[float, float]:
        """The 95% interval of a coded link's FER. Its cluster is the codewords left guessing."""
        assert link.fec is not None
        errors = tally.block_errors
        squares = tally.block_errors_squared
        cluster = self._learnt(max(1, 2 * self.cluster / link.fec.block), errors, squares)
        return interval(errors, squares, tally.frames, link.measured * link.codewords, cluster)

    def _learnt(self, cluster: float, errors: float, squares: float) -> float:
        """A cluster as far as the errors that were seen have shrunk it, if this rule lets them."""
        if not (self.learns_cluster and errors):
            return cluster
        # The errors are spread as if over n = errors^2 / squares equal frames, each with
        # squares / errors of them. As n rises to SETTLED, the cluster falls geometrically from
        # the worst case to three such frames, since a few events say little of the largest.
        trust = min(errors**2 / squares / SETTLED, 1.0)
        seen = min(cluster, 3 * squares / errors)
        return float(cluster ** (1 - trust) * seen**trust)

    def achieved(self, job: Job, tally: Tally) -> float:
        """The interval's half-width over the estimate."""
        if tally.exact:
            return 0.0
        if not tally.errors:
            return math.inf
        low, high = self.interval(job, tally)
        return (high - low) / 2 / tally.errors * tally.frames * job.frame_bits

    def stop_reason(self, job: Job, tally: Tally) -> str | None:
        """Why the point stops at this tally, or ``None`` if it goes on."""
        if tally.exact:
            return "exact"
        if tally.frames >= self.max_frames:
            return "max_bits"
        if tally.frames >= self.min_frames and self.achieved(job, tally) <= self.precision:
            return "precision"
        if tally.frames >= self.min_frames and self.target is not None:
            rate = tally.errors / (tally.frames * job.frame_bits)
            if side_of(self.target, rate, *self.interval(job, tally), clearly=True):
                return "target"
        return None

    def passes(self, other: "Rule", frames: int) -> bool:
        """Whether this rule surely runs for as many frames as ``other`` was seen to."""
        if self.weighted_from != other.weighted_from:  # Its frames were sampled in another way.
            return False
        stricter = self.precision <= other.precision and self.min_frames >= other.min_frames
        stricter &= self.cluster == other.cluster and self.target in (None, other.target)
        return frames <= self.max_frames and (stricter or frames <= self.min_frames)


def bit_limits(stop: StopSettings) -> tuple[int, int]:
    """``min_bits`` and ``max_bits``. The default of each gives way to the other."""
    most = stop.max_bits or max(MAX_BITS, stop.min_bits or 0)
    return stop.min_bits or min(MIN_BITS, most), most


def _bits_at_risk(link: Link) -> float:
    """How many of a user's bits in a frame one rare turn of the channel can leave to chance.

    Over a few fades it is all of them. The mean of F fades strays as 1 / sqrt(F), so over many
    a bad frame is only a little worse than the rest, and loses few of its codewords.
    """
    share = min(2 / math.sqrt(link.fades), 1)
    return link.user_bits * max(share, 1 / link.codewords)


def _frames_for_rare_draws(link: Link) -> int:
    """Enough that a given pair of users has probably met the widest offset a few times."""
    delays = link.channel.delays
    choices = min(delays.spread + 1, link.period) if delays.random else 1
    return int(min(max(RARE_DRAW_FRAMES, 3 * choices**2), 20_000))
