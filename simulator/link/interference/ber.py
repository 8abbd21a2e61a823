"""A smooth estimate of the matched receiver's BER, and its exact gradient by the chips.

Interference counts as Gaussian noise of ``INTERFERENCE_MARGIN`` times its mean power, since the
draws in which it is above its mean cause most of the errors. Only the errors to a point's nearest
neighbours are counted, and ``diversity`` averages them over the wanted user's fading.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.interference.correlations import unit_energy
from simulator.link.interference.diversity import EchoGram, FadedErrorRate, GainStatistics
from simulator.link.interference.mean import LinkForms, Term, matched_link, static_link
from simulator.link.model import Link
from simulator.link.one_stream import one_stream
from simulator.phy.modem import constellation

INTERFERENCE_MARGIN = 3.0
LEAST_BER = 1e-12  # Added to each point's BER, so that lower rates than this are all as good.


def weak_user_turns(link: Link) -> list[Link]:
    """The link once for each user, who takes the first user's level and is measured in its place.

    The levels move round, and so does a delay that sets the first user apart from all the others.
    Otherwise each user keeps its delay. Where all users have one level and all are measured, there
    is only one turn. Each turn is a `matched_link` with the noise density of the given link.
    """
    matched = matched_link(link)
    overhead_db = 10 * math.log10(link.noise_density / matched.noise_density)
    matched = replace(matched, ebn0_db=link.ebn0_db - overhead_db)
    levels = link.channel.amplitudes(link.users)
    if link.measured == link.users and not np.ptp(levels):
        return [matched]
    delays = link.channel.delays
    offset = delays.fixed is not None and len(set(delays.fixed[1:])) == 1
    turns = []
    for turn in range(link.users):
        powers_db = tuple(np.roll(20 * np.log10(levels), turn).tolist())
        channel = replace(link.channel, near_far_db=0.0, powers_db=powers_db)
        if offset:
            moved = tuple(np.roll(delays.fixed or (), turn).tolist())
            channel = replace(channel, delays=replace(delays, fixed=moved))
        turns.append(replace(matched, channel=channel, wanted=(link.wanted + turn) % link.users))
    return turns


def mean_over_points(rates: Real, repeats: Real) -> float:
    """The geometric mean of the BER at some points, in which every decade of a curve counts alike.

    >>> f"{mean_over_points(np.array([1e-2, 1e-4]), np.ones(2)):.1e}"
    '1.0e-03'
    """
    return float(np.exp(np.average(np.log(rates + LEAST_BER), weights=repeats)))


@dataclass(frozen=True, eq=False)
class _Cases:
    """The turns that differ only in levels, noise and modulation, and so share their forms.

    Attributes:
        wanted, terms: As from `LinkForms.of`, for users of one level.
        points: ``[case]``, the point that each turn belongs to.
        powers: ``[case, code]``, the users' levels, or 0 for a code that is not in use.
        shares: ``[case, code]``, the weight of each user's Q function in its point's BER.
        noise: ``[case, 1]``, N0.
        distances: ``[case, 1]``, the square of half the least distance between two symbols.
    """

    wanted: Complex
    terms: list[Term]
    gram: EchoGram
    gains: GainStatistics
    points: list[int]
    powers: Real
    shares: Real
    noise: Real
    distances: Real


class EstimatedBer:
    """The BER that a set would have on some links, with each user in turn as the weak one.

    Args:
        links: With any codes of the right size, given to the users in order.
        rng: Draws the channel.
        watch: Told the share of the preparation that is done.
    """

    def __init__(
        self,
        links: Sequence[Link],
        rng: np.random.Generator,
        watch: Callable[[float], None] = lambda share: None,
    ) -> None:
        points = Counter(links)
        self.repeats = np.array(list(points.values()), np.float64)
        sharing = defaultdict(list)
        for point, link in enumerate(points):
            turns = weak_user_turns(link)
            for turn in turns:
                sharing[_levelled(turn)].append((point, turn, 1 / len(turns)))
        self.forms = LinkForms(list(sharing), rng)
        self.groups: list[_Cases] = []
        for index, (link, cases) in enumerate(sharing.items()):
            watch(index / len(sharing))
            self.groups.append(self._prepare(link, cases))

    def __call__(
        self, chips: Complex, margin: float = INTERFERENCE_MARGIN
    ) -> tuple[float, Complex]:
        """The BER for ``[code, subcarrier, chip]``, and its derivative by the conjugate chips.

        Args:
            margin: Interference counts as noise of so many times its mean power.
        """
        scaled, chain_scale = unit_energy(chips, self.forms.sums.layout)
        sums, chain_sums = self.forms.sums.of(scaled)
        rates = np.zeros(len(self.repeats))
        chains = []
        for group in self.groups:
            by_case, chain = _error_rates(group, scaled, sums, margin)
            np.add.at(rates, group.points, by_case)
            chains.append(chain)
        value = mean_over_points(rates, self.repeats)
        by_point = value * self.repeats / self.repeats.sum() / (rates + LEAST_BER)
        by_sums = np.zeros_like(sums)
        gradient = np.zeros_like(scaled)
        for group, chain in zip(self.groups, chains, strict=True):
            gradient += chain(by_point[group.points], by_sums)
        return value, chain_scale(gradient + chain_sums(by_sums))

    def _prepare(self, link: Link, cases: list[tuple[int, Link, float]]) -> _Cases:
        """The group of a levelled link, from each turn's point, link and share of that point."""
        wanted, terms = self.forms.of(link)
        for term in terms:
            term.trim()
        powers = np.zeros((len(cases), self.forms.count))
        shares = np.zeros_like(powers)
        for case, (_, turn, share) in enumerate(cases):
            powers[case, : turn.users] = turn.channel.amplitudes(turn.users) ** 2
            measured = turn.order[: turn.measured]
            shares[case, measured] = share * _bits_lost(turn.modulation) / turn.measured
        return _Cases(
            wanted,
            terms,
            EchoGram(link),
            GainStatistics.of(link),
            [point for point, _, _ in cases],
            powers,
            shares,
            np.array([[turn.noise_density] for _, turn, _ in cases]),
            np.array([[constellation(turn.modulation).radius ** 2] for _, turn, _ in cases]),
        )


def _error_rates(
    group: _Cases, chips: Complex, sums: Complex, margin: float
) -> tuple[Real, Callable[[Real, Complex], Complex]]:
    """``[case]``: what each turn adds to its point's BER, and the chain rule.

    The chain rule takes a function's derivative by those rates. What reaches the chips through the
    correlation sums it adds to its second argument, and it returns the rest of the derivative.
    """
    count = len(chips)
    own = slice(None, None, count + 1)
    gains = np.einsum("pk,pk->k", group.wanted, sums[:, own])
    signal = np.abs(gains) ** 2 + 1e-30
    heard = np.zeros(count * count)  # The power at each filter from each code, at one level.
    products = []
    for term in group.terms:
        used = sums[np.ix_(term.places, term.pairs)]
        products.append(term.form @ used)
        heard[term.pairs] += np.einsum("pk,pk->k", used.conj(), products[-1]).real
    interference = group.powers @ heard.reshape(count, count).clip(0).T

    grams, chain_grams = group.gram.of(chips)
    energies = np.einsum("kbpp->k", grams).real + 1e-30  # They are the filters' noise gains too.
    disturbance = group.noise * energies + margin * interference
    ratios = (
        group.distances * group.powers * signal / (disturbance * energies * group.gains.antennas)
    )
    rates, chain_rates = FadedErrorRate(grams, group.gains).at(ratios)

    def chain(by_case: Real, by_sums: Complex) -> Complex:
        by_log_ratio, by_grams = chain_rates(by_case[:, None] * group.shares)
        by_disturbance = -by_log_ratio / disturbance
        by_heard = (margin * by_disturbance.T @ group.powers).ravel()
        for term, product in zip(group.terms, products, strict=True):
            by_sums[np.ix_(term.places, term.pairs)] += product * by_heard[term.pairs]
        by_sums[:, own] += group.wanted.conj() * (by_log_ratio.sum(axis=0) * gains / signal)
        by_energy = (by_disturbance * group.noise - by_log_ratio / energies).sum(axis=0)
        return chain_grams(by_grams + by_energy[:, None, None, None] * np.eye(grams.shape[-1]))

    return (group.shares * rates).sum(axis=1), chain


def _levelled(link: Link) -> Link:
    """The static link with all users at one level, and all of them measured."""
    channel = replace(link.channel, near_far_db=0.0, powers_db=())
    return one_stream(static_link(replace(link, channel=channel, measured=link.users, wanted=0)))


def _bits_lost(modulation: str) -> float:
    """The factor on the Q function: the share of bits that differ, summed over nearest neighbours.

    >>> _bits_lost("bpsk"), _bits_lost("16qam")
    (1.0, 0.75)
    """
    symbols = constellation(modulation)
    labels = np.arange(len(symbols.points))
    nearest = np.isclose(np.abs(symbols.points[:, None] - symbols.points), 2 * symbols.radius)
    wrong = np.bitwise_count(labels[:, None] ^ labels)[nearest].sum()
    return float(wrong / (len(labels) * math.log2(len(labels))))
