"""The exact BER of the matched receiver, averaged over all delays and phases at once.

A deep error rate is set by draws too rare to be sampled. But given a user's own delay, the other
users are independent, so the moment generating function of the interference is a product of one
mean for each of them: over its delay, its symbols and its phase. That covers all (spread + 1)^K
draws at the cost of K (spread + 1)^2, and the mean over a uniform phase is a Bessel function.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ive

from simulator.arrays import Complex, Integers, Real
from simulator.engines.analytic.tails import mixture_tail
from simulator.engines.fast.propagator import matched_outputs
from simulator.engines.tally import Tally
from simulator.link import blocks
from simulator.link.band_phase import with_rotations, without_rotations
from simulator.link.channel.parameters import whole_cycles
from simulator.link.frames import draw_frames
from simulator.link.model import Link
from simulator.link.theory import tail_weights
from simulator.phy.modem import constellation

MOST_VALUES = 4_000_000  # In any one array; past it, sampling is the better way.

# The blocks over which the mean is taken. A link with any other is sampled.
_AVERAGED = frozenset({
    blocks.Modulation, blocks.Spreading, blocks.ChipWaveform, blocks.UserDelays,
    blocks.CarrierPhases, blocks.FixedPaths, blocks.MatchedFilter,
})  # fmt: skip


@dataclass(frozen=True, eq=False)
class Interference:
    """The distribution of one user's interference on one axis, over a unit wanted symbol.

    Attributes:
        own_chances: ``[own delay]``.
        chances: ``[own delay, difference]``, of each difference to another user's delay.
        sizes, shares, cases: ``[term]``. With chance ``shares``, the case (a user at a
            difference, flattened) adds ``sizes`` times a random sign or cosine.
        rotating: ``[user]``, whether it is a cosine: the user has a phase of its own.
    """

    own_chances: Real
    chances: Real
    sizes: Real
    shares: Real
    cases: Integers
    rotating: Integers

    def log_mgf(self, s: float, w: Real) -> Complex:
        """log E[exp((s + j w) X)]. Every mean is scaled by its largest term, against overflow."""
        users = len(self.rotating)
        differences = self.chances.shape[1]
        z = self.sizes[:, None] * (s + 1j * w)
        terms = (np.exp(1j * z.imag) + np.exp(-z - z.real)) / 2
        rotating = (self.rotating[self.cases // differences] > 0) & (self.sizes > 0)
        terms[rotating] = ive(0, z[rotating])

        starts = np.searchsorted(self.cases, np.arange(users * differences))
        largest = np.maximum.reduceat(self.sizes, starts)
        terms *= (self.shares * np.exp(s * (self.sizes - largest[self.cases])))[:, None]
        by_case = np.add.reduceat(terms, starts).reshape(users, differences, -1)
        reachable = np.where(self.chances > 0, largest.reshape(users, 1, differences), -np.inf)
        worst = reachable.max(axis=2, keepdims=True)
        by_user = (self.chances * np.exp(s * (reachable - worst))) @ by_case
        totals = worst.sum(axis=0)[:, 0]
        mean = (self.own_chances * np.exp(s * (totals - totals.max()))) @ by_user.prod(axis=0)
        with np.errstate(divide="ignore"):
            return np.asarray(s * totals.max() + np.log(mean))


def average(link: Link) -> Tally | None:
    """The mean over all draws as a tally of one frame, or ``None`` if it must be sampled."""
    delays = link.channel.delays
    if (
        blocks.other_than(link.blocks, _AVERAGED)
        or link.receiver.antennas > 1
        or link.signatures.random
        or link.channel.downlink
        or (delays.fractional and delays.random)
        or (delays.spread >= link.period and _period_rotates_bands(link))
    ):
        return None
    count = min(int(delays.spread) + 1, link.period) if delays.random else 1
    if 2 * count * link.users * max(count, link.users * (2 * link.reach + 1)) > MOST_VALUES:
        return None
    # Whole periods of delay change nothing, so a long spread folds onto one period.
    own_chances = np.ones(1)
    if delays.random:
        periods, rest = divmod(int(delays.spread) + 1, count)
        own_chances = (periods + (np.arange(count) < rest)) / (delays.spread + 1)
    chances = np.zeros((count, 2 * count - 1))
    for own in range(count):
        chances[own, count - 1 - own : 2 * count - 1 - own] = own_chances

    modem = constellation(link.modulation)
    weights = tail_weights(link.modulation)
    errors = 0.0
    powers = np.zeros((3, link.measured))
    for user in range(link.measured):
        taps, snr = _taps_by_difference(link, user, count)
        power = (np.abs(taps) ** 2).sum(axis=2) @ (own_chances @ chances) * snr
        powers[:, user] = snr, np.delete(power, user).sum(), power[user]
        rotating = (np.arange(link.users) != user) * int(link.channel.random_phase)
        terms = _terms(taps, rotating, modem.points, MOST_VALUES // 50 // link.measured)
        if terms is None:
            return None
        interference = Interference(own_chances, chances, *terms, rotating)
        nodes = MOST_VALUES // max(len(terms[0]), link.users * count)
        for index in np.flatnonzero(weights):
            threshold = (2 * index + 1) * modem.radius
            tail = mixture_tail(
                interference.log_mgf, threshold, link.noise_density / snr / 2, nodes
            )
            if tail is None:
                return None
            errors += weights[index] * tail * link.user_bits
    return replace(Tally.of(np.array([errors]), powers), exact=True)


def _period_rotates_bands(link: Link) -> bool:
    """Whether a delay of one more symbol period changes the phases of the bands."""
    return link.rotates_bands and not whole_cycles(link.band_spacing, [link.period])


def _taps_by_difference(link: Link, user: int, count: int) -> tuple[Complex, float]:
    """``[other user, difference, lag]`` over the user's own gain, and that gain's power."""
    aligned = replace(link, measured=link.users, channel=replace(link.channel, random_phase=False))
    draw = draw_frames(aligned, np.random.default_rng(0), 2 * count - 1)
    if link.channel.delays.random:
        offsets = np.outer(np.arange(1.0 - count, count), np.arange(link.users) != user)
        draw = replace(without_rotations(link, draw), delays=offsets, offsets=offsets)
        draw = with_rotations(link, draw)
    outputs = matched_outputs(aligned, draw)
    sparse = outputs.taps
    noise_gain = outputs.noise_gain
    own = sparse.own[0, user]
    taps = sparse.dense(link.reach)[:, user].swapaxes(0, 1) / own
    taps[user, :, link.reach] = 0
    return taps, abs(own) ** 2 / noise_gain[0, user]


def _terms(
    taps: Complex, rotating: Integers, points: Complex, most: int
) -> tuple[Real, Real, Integers] | None:
    """For each user and difference, the distinct sizes that its symbols can add up to."""
    found = []
    total = 0
    for case, row in enumerate(taps.reshape(-1, taps.shape[2])):
        live = row[np.abs(row) > 1e-13]
        if len(points) ** len(live) > most:
            return None
        sums = np.zeros(1, np.complex128)
        for tap in live:
            sums = (sums[:, None] + tap * points).ravel()
        sizes = np.abs(sums if rotating[case // taps.shape[1]] else sums.real)
        sizes, counts = np.unique(sizes.round(13), return_counts=True)
        found.append((sizes, counts / len(sums), np.full(len(sizes), case)))
        total += (sizes > 0).sum()
        if total > most:
            return None
    sizes, shares, cases = map(np.concatenate, zip(*found, strict=True))
    return sizes, shares, cases
