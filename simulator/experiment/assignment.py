"""``assign: best``: search a set for the codes with the lowest predicted BER on a link.

The search goes in rounds. Each samples the taps between the codes in hand and a shortlist of
challengers, and exchanges codes while that lowers the prediction. The rounds' choices are then
rated on draws that none of them has seen, together with the first codes of the set.
"""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from threadpoolctl import threadpool_limits

from simulator.arrays import Integers, Real
from simulator.config.building.code_cache import CodeCache
from simulator.config.building.curves import LinkAtPoint
from simulator.link.model import Link
from simulator.link.one_stream import OneStream
from simulator.link.prediction import (
    Prediction,
    predict,
    predicted_link,
    received_powers,
    users_are_alike,
)
from simulator.progress_bar import Watch

_SHORTLIST = 128  # The most codes in a round, unless there are more users.
_SHORTLIST_CHIPS = 2**24  # The most pairs of codes in a round, times the chips of a code.
_PAIRS = 2**21  # The pairs of a filter and an arrival that a round samples on the simplest link.
_MOST_FRAMES = 2048
_ROUNDS = 4  # Where the users are alike. Twice as many are needed where they are not.
_WORK = 2**23  # The values of interference that a round's exchanges may read.
_KICKS = 6  # The most times that a round shakes up its best choice and descends again.
_TRIED = 4  # The challengers for a user's place that are rated in full.
_GAIN = 1e-4  # An exchange must lower the prediction by this share, so rounding decides nothing.


def assign_best(curves: dict[int, list[LinkAtPoint]], codes: CodeCache, watch: Watch) -> None:
    """Give the best codes to the users at every point whose entry asks for them."""
    places = [
        (points, place)
        for points in curves.values()
        for place, point in enumerate(points)
        if point.entry.assign == "best"
    ]
    for done, (points, place) in enumerate(places):
        watch(done / len(places), "choosing the best codes")
        points[place] = with_best_codes(points[place], codes)


def with_best_codes(point: LinkAtPoint, codes: CodeCache) -> LinkAtPoint:
    """The point with the best codes. Points that look the same to the search share one search."""
    link = point.link
    key = predicted_link(link)
    if key not in codes.best:
        codes.best[key] = codes.choice(link.signatures, best_codes(link))
    return point._replace(link=replace(link, signatures=codes.best[key]))


def best_codes(link: Link, seed: int = 0) -> tuple[int, ...]:
    """The index of each user's code, chosen from the link's whole set for the lowest BER.

    The prediction is the mean over all users, for a matched receiver that knows a static channel.
    Users who are not measured count too, each as if it had the measured user's level. The search
    is local, and of a large set it sees only a part, so a better choice may exist.

    Args:
        link: Its signatures give the set and the layout. The codes that they choose do not count.
        seed: The same seed gives the same codes.
    """
    link = predicted_link(link)
    size = link.signatures.codes.shape[0]
    first = np.arange(link.users)
    if size == 1 or (size == link.users and _order_is_free(link) and link.measured == size):
        return tuple(first.tolist())
    rng = np.random.default_rng(seed)
    with threadpool_limits(1):  # The sums, and so the choice, must not depend on the threads.
        choices = _choices(link, rng)
        final_seed = int(rng.integers(2**63))
        rates = [_rates(link, choice, final_seed) for choice in choices]
    least = min(each.mean() for each in rates)
    winner = next(i for i, each in enumerate(rates) if each.mean() <= least * (1 + _GAIN))
    return tuple(_in_fair_order(link, choices[winner], rates[winner]).tolist())


def _order_is_free(link: Link) -> bool:
    """Whether the prediction stays the same when users exchange their codes."""
    powers = received_powers(link)
    others = powers[~np.eye(link.users, dtype=np.bool_)]
    equal = len(np.unique(others)) <= 1 and len(np.unique(powers.diagonal())) == 1
    return equal and users_are_alike(link)


def _in_fair_order(link: Link, codes: Integers, rates: Real) -> Integers:
    """Where any order will do, give a lone measured user the code that is nearest the mean BER."""
    if not _order_is_free(link):
        return codes
    ordered = np.sort(codes)
    if link.measured == link.users:
        return ordered
    distances = np.abs(rates / rates.mean() - 1).round(3)
    typical = codes[np.lexsort((codes, distances))[0]]
    return np.insert(ordered[ordered != typical], link.wanted, typical)


def _choices(link: Link, rng: np.random.Generator) -> list[Integers]:
    """The first codes and the outcome of each round, each as ``[user]``, without repeats."""
    size = link.signatures.codes.shape[0]
    alike = users_are_alike(link)
    affordable = math.isqrt(_SHORTLIST_CHIPS // (link.subcarriers * link.length))
    shortlist = int(_SHORTLIST / math.sqrt(_leakage_effort(link)))
    room = max(min(shortlist, affordable), link.users + max(8, link.users // 4))
    queue = _promising_codes(link, rng)
    chosen = np.arange(link.users)
    runners_up = chosen[:0]
    choices = {chosen.tobytes(): chosen}
    rounds = _ROUNDS if alike else 2 * _ROUNDS
    for count in range(rounds):
        # A narrow round has fewer codes and so more draws, which tell close rivals apart.
        narrow = alike and count > 0 and (count == rounds - 1 or size <= room)
        kept = runners_up[: max(8, link.users) if narrow else room // 8]
        codes = _distinct(chosen, kept, queue[: 0 if narrow else room])[:room]
        queue = np.roll(queue, -max(1, np.isin(queue[:room], codes).sum()))
        search = _Exchanges.among(link, codes, rng)
        chosen, runners_up = search.run(rng)
        if _order_is_free(link):
            chosen = np.sort(chosen)
        choices.setdefault(chosen.tobytes(), chosen)
    return list(choices.values())


def _promising_codes(link: Link, rng: np.random.Generator) -> Integers:
    """Indices in the order in which they are tried: regular patterns in turn with random ones.

    Constructed sets tend to come in one block of codes for each subcarrier, and good choices to
    lie evenly over the set, or at the powers of two within each block.
    """
    size, subcarriers, _ = link.signatures.codes.shape
    block = max(1, size // subcarriers)
    steps = np.append(0, 2 ** np.arange((block - 1).bit_length()))
    patterned = (steps[:, None] + np.arange(0, size, block)).ravel() % size
    evenly = np.arange(link.users) * size // link.users
    drawn = rng.choice(size, min(size, 16 * _SHORTLIST + link.users), replace=False)
    regular = _distinct(patterned[: link.users], evenly, patterned)
    mixed = np.stack([regular, np.resize(drawn, len(regular))], axis=1).ravel()
    return _distinct(regular[: 2 * link.users], mixed, drawn)


def _distinct(*parts: Integers) -> Integers:
    """The parts joined, with each value only where it first stands."""
    joined = np.concatenate(parts)
    return joined[np.sort(np.unique(joined, return_index=True)[1])]


def _sampled(link: Link, codes: Integers, users: Integers, pairs: int, seed: int) -> Prediction:
    """A prediction from as many draws as it takes to sample so many pairs on the simplest link."""
    channel = link.channel
    effort = math.sqrt(len(link.paths) * link.branches) * _leakage_effort(link)
    if link.table is None:  # Each tap is then summed from the chips.
        effort *= max(1.0, link.subcarriers * link.length / 64)
    fades = channel.fading.model is not None
    varies = fades or channel.delays.random or link.receiver.random_timing
    frames = int(np.clip(pairs / (effort * len(codes) ** 2), 16, _MOST_FRAMES))
    own_frames = int(np.clip(pairs / (4 * effort * len(codes)), 256, 2 * _MOST_FRAMES))
    if not varies:  # Only the phases are drawn, and the prediction averages over those.
        return predict(link, codes, users, 1, 1, seed)
    return predict(link, codes, users, frames, own_frames if fades else 64, seed)


def _leakage_effort(link: Link) -> float:
    """How much more a draw costs on a grid that leaks, where each row reaches all the others."""
    waveform = link.waveform
    if isinstance(waveform, OneStream) and waveform.leaks:
        return max(1.0, waveform.framing.rows / 8)
    return 1.0


def _rates(link: Link, codes: Integers, seed: int) -> Real:
    """``[user]``: the predicted BER of each with these codes."""
    users = np.arange(link.users)
    prediction = _sampled(link, codes, users, _PAIRS, seed)
    heard = np.einsum("kjf,jk->jf", prediction.interference, received_powers(link))
    return prediction.ber(users, users, heard)[0]


@dataclass(eq=False)
class _Exchanges:
    """A local search over the candidates of one round. A choice is ``[user]``, their candidates.

    Attributes:
        codes: ``[place]``, the round's indices in the set. The users begin with the first ones.
        candidates: ``[user, place]``, the candidate that is this code on this user's channel, or
            -1 if the round has not sampled it.
        places: ``[candidate]``, the place of each one's code.
        powers: As from `received_powers`.
        swaps: Whether it can matter which user has which of the chosen codes.
        work: The values of interference that have been read.
    """

    prediction: Prediction
    codes: Integers
    candidates: Integers
    places: Integers
    powers: Real
    swaps: bool
    work: int = 0

    @classmethod
    def among(cls, link: Link, codes: Integers, rng: np.random.Generator) -> "_Exchanges":
        """Sample the link for some codes, of which the users hold the first."""
        if users_are_alike(link):
            places = np.arange(len(codes))
            users = np.zeros_like(places)
            candidates = np.tile(places, (link.users, 1))
        else:
            offered = _offers(link, len(codes), rng)
            users, places = np.nonzero(offered)
            candidates = np.where(offered, offered.cumsum().reshape(offered.shape) - 1, -1)
        prediction = _sampled(link, codes[places], users, _PAIRS, int(rng.integers(2**63)))
        powers = np.asarray(received_powers(link), prediction.interference.dtype)
        return cls(prediction, codes, candidates, places, powers, not _order_is_free(link))

    def run(self, rng: np.random.Generator) -> tuple[Integers, Integers]:
        """The best codes that were found, ``[user]``, and the others from the most promising on."""
        best, least = self._descend(self.candidates.diagonal().copy())
        for _ in range(_KICKS):
            if self.work > _WORK:
                break
            choice = best.copy()
            for user in rng.permutation(len(best))[: max(2, len(best) // 3)]:
                choice[user] = rng.choice(self._open_to(user, choice))
            choice, cost = self._descend(choice)
            if cost < least * (1 - _GAIN):
                best = choice
                least = cost
        heard = self._heard(best)
        promise = np.full(len(self.codes), np.inf)
        for user in range(min(len(best), _SHORTLIST)):
            challengers, costs = self._screen(user, best, heard)
            np.minimum.at(promise, self.places[challengers], costs)
        order = np.argsort(promise, kind="stable")
        others = order[~np.isin(order, self.places[best])]
        return self.codes[self.places[best]], self.codes[others]

    def _descend(self, choice: Integers) -> tuple[Integers, float]:
        """Make exchanges until none helps or the work is spent. Returns the choice and its cost."""
        users = range(len(choice))
        heard = self._heard(choice)
        cost = self._cost(choice, heard)
        while True:
            before = cost
            for user in users:
                challengers, costs = self._screen(user, choice, heard)
                for place in np.argsort(costs, kind="stable")[:_TRIED]:
                    if costs[place] < cost * (1 - _GAIN) and challengers[place] != choice[user]:
                        change = {user: challengers[place]}
                        choice, heard, cost = self._try(change, choice, heard, cost)
            for one, other in combinations(users, 2) if self.swaps else ():
                first = self.candidates[one, self.places[choice[other]]]
                second = self.candidates[other, self.places[choice[one]]]
                if first >= 0 and second >= 0 and self.work < 2 * _WORK:
                    choice, heard, cost = self._try(
                        {one: first, other: second}, choice, heard, cost
                    )
            if cost == before or self.work > 2 * _WORK:
                return choice, cost

    def _try(
        self, changes: dict[int, int], choice: Integers, heard: Real, cost: float
    ) -> tuple[Integers, Real, float]:
        """The choice, what its users hear and its cost: after some changes, if those help."""
        table = self.prediction.interference
        changed = choice.copy()
        changed[list(changes)] = list(changes.values())
        now = heard.copy()
        for user in changes:
            added = table[changed[user], choice] - table[choice[user], choice]
            now += self.powers[:, user, None] * added
        for user in changes:
            now[user] = self.powers[user] @ table[changed, changed[user]]
        new_cost = self._cost(changed, now)
        return (changed, now, new_cost) if new_cost < cost * (1 - _GAIN) else (choice, heard, cost)

    def _screen(self, user: int, choice: Integers, heard: Real) -> tuple[Integers, Real]:
        """The candidates open to a user, and the cost with each, to first order in its harm."""
        table = self.prediction.interference
        users = np.arange(len(choice))
        challengers = self._open_to(user, choice)
        weights = np.where(users == user, 0, self.powers[user])
        own_heard = np.tensordot(weights, table[np.ix_(choice, challengers)], 1)
        own = self.prediction.ber(challengers, np.full_like(challengers, user), own_heard)[0]
        without = heard - self.powers[:, user, None] * table[choice[user], choice]
        rates, slopes = self.prediction.ber(choice, users, without)
        slopes *= np.where(users == user, 0, self.powers[:, user])[:, None]
        scale = slopes.max() + 1e-300  # The slopes may be too small for single precision.
        harm = np.tensordot(table[np.ix_(challengers, choice)], (slopes / scale).astype(np.float32))
        self.work += max(len(challengers) * heard.size // 8, 2**14)
        return challengers, own + scale * harm.astype(np.float64) + rates[users != user].sum()

    def _open_to(self, user: int, choice: Integers) -> Integers:
        """The user's own candidate, and those of its candidates whose codes nobody has."""
        offered = self.candidates[user].copy()
        offered[np.delete(self.places[choice], user)] = -1
        return np.asarray(offered[offered >= 0])

    def _heard(self, choice: Integers) -> Real:
        """``[user, frame]``: the interference that each hears."""
        table = self.prediction.interference[np.ix_(choice, choice)]
        return np.asarray(np.einsum("kjf,jk->jf", table, self.powers))

    def _cost(self, choice: Integers, heard: Real) -> float:
        """The sum of the predicted BER over the users."""
        self.work += max(heard.size, 2**12)
        return float(self.prediction.ber(choice, np.arange(len(choice)), heard)[0].sum())


def _offers(link: Link, count: int, rng: np.random.Generator) -> Integers:
    """``[user, place]``: 1 for the codes that are sampled on each user's own channel.

    Each user has its present code, that of a partner who may swap with it, and random others.
    """
    users = np.arange(link.users)
    room = _SHORTLIST if link.channel.fading.model else 6 * _SHORTLIST
    priority = rng.random((link.users, count))
    partners = rng.permutation(users)
    priority[partners, partners[::-1]] = -1
    priority[users, users] = -2
    ranks = priority.argsort(axis=1).argsort(axis=1)
    return np.asarray(ranks < max(3, room // link.users), np.int64)
