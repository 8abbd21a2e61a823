"""The true taps of a link on a grid: within each group, and from the other groups.

The taps from the stream so many above each group's own cost as much as those within the groups.
Their power is summed over all such distances where that is cheap. Otherwise each batch takes a
sample of the distances, most often the short ones, and weighs it so that the mean is unbiased.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.engines.measures import over_noise
from simulator.engines.waveform.impairments import Impairments
from simulator.kernels.weighted import weighted_sums
from simulator.link.channel.realization import Draw
from simulator.link.correlation.response import Response
from simulator.link.correlation.sampled import Framing, LoneSymbols, Placed, next_sample
from simulator.link.frames import GOLDEN, probes, true_channel
from simulator.link.groups import SampledGroups
from simulator.link.receiver.rake import FilterBank
from simulator.phy.fading import sum_tones

LEAKAGE_EFFORT = 2**22  # The multiplications that a frame may spend on all the distances.
LEAST_DISTANCES = 6

# For a symbol, ``[frame]``, what its DFTs are multiplied by, as ``Framing.filter_chips`` has it.
Filters = Callable[[Integers], Complex]


@dataclass(eq=False)
class TrueTaps:
    """The linear part of a grid's signal in closed form. The attributes are ``GridSignal``'s."""

    link: SampledGroups
    draw: Draw
    frames: Draw
    impairments: Impairments | None

    @property
    def framing(self) -> Framing:
        """The sizes of the signal."""
        return self.link.waveform.framing

    def coupling(self, bank: FilterBank) -> Complex:
        """See ``Propagator``. Where symbols do not overlap, a linear detector has the probe's."""
        link = self.link
        if not link.distortions and not link.receiver.pilot_energy:
            return bank.coupling
        overlap = link.receiver.multiuser and link.reach > 0
        return np.asarray(self._of_bank(bank, overlap or link.receiver.traits.cancels, [0])[0])

    def leakage(self, bank: FilterBank, weights: Complex | None) -> Real:
        """See ``LeakingPropagator``."""
        link = self.link
        if not link.leaks:
            return np.zeros((2, link.measured))
        probed = probes(link, self.draw)
        every_symbol = weights is not None and link.reach > 0
        distances, shares = self.distances(link.window if every_symbol and link.gains_vary else 1)
        taps = self._of_bank(bank, every_symbol, distances)
        if weights is None:
            rows = np.arange(len(probed))
            noise_gain = bank.noise_gain[rows, : link.measured, probed % bank.noise_gain.shape[2]]
            powers = tap_powers(taps[:, :, 0, : link.measured], shares)
        else:
            noise_gain = weighted_sums(weights, bank.covariance, probed, link.measured).noise_gain
            sums = [weighted_sums(weights, each, probed, link.measured) for each in taps]
            by_distance = [(x.others, x.itself + np.abs(x.own) ** 2) for x in sums]
            powers = np.tensordot(shares, np.array(by_distance), 1)
        return np.asarray(over_noise(powers, noise_gain).sum(axis=1))

    def distances(self, symbols: int = 1) -> tuple[list[int], Real]:
        """The distances between streams at which this batch measures leakage, and their weights.

        Args:
            symbols: Those of a frame at which the taps are needed.
        """
        link = self.link
        chips = link.users * self.framing.bins.size * link.length
        clocks = 1 if link.waveform.clocked or link.channel.downlink else link.users
        effort = 2**13 + chips * (link.users + 2 * clocks * len(link.paths) * link.subcarriers)
        count = max(LEAKAGE_EFFORT // (effort * symbols), LEAST_DISTANCES)
        distances, chances = _chances(self.framing, count)
        # One mark in each unit of the summed chances picks each distance with its own chance.
        start = (0.5 + GOLDEN * (self.frames.first // len(self.frames))) % 1
        picked = np.diff(np.floor(np.cumsum(chances) + start), prepend=0) > 0
        picked |= chances == 1
        return distances[picked].tolist(), 1 / chances[picked]

    def taps(
        self,
        filters: Filters,
        windows: Integers,
        first: Integers,
        count: int,
        reach: int,
        distances: Sequence[int],
    ) -> Complex:
        """``[distance, row, symbol, output, user, lag + reach]``: the taps of some symbols.

        Args:
            windows: ``[frame, output]``, the sample at which each filter's first chip begins.
            first, count: The first of the symbols, ``[frame]``, and how many there are. Where
                gains are static one serves for all.
            distances: How many streams above each row's own the senders are.
        """
        link = self.link
        shape = (len(distances), len(self.draw), count, windows.shape[1], link.users, 2 * reach + 1)
        taps = np.zeros(shape, np.complex128)
        arrivals = self._arrivals()
        chips = lru_cache(2 * reach + 1)(lambda symbol: filters(first + symbol))
        for sent in range(-reach, count + reach) if link.gains_vary else [0]:
            lags = range(-reach, reach + 1)
            outputs = {lag: sent - lag if link.gains_vary else 0 for lag in lags}
            outputs = {lag: symbol for lag, symbol in outputs.items() if 0 <= symbol < count}
            motion = partial(self._motion, first + sent) if link.gains_vary else None
            for which, clock, late in self.framing.clocks(windows):
                lone = LoneSymbols(self.framing, arrivals, clock, motion)
                placed = {n: Placed.of(chips(n)[:, which], late) for n in set(outputs.values())}
                for by_row, distance in zip(taps, distances, strict=True):
                    received = lone.received(distance)
                    for lag, symbol in outputs.items():
                        found = placed[symbol].taps(received, lag * link.period)
                        by_row[:, symbol, which, :, lag + reach] = found
        return taps

    def path_gains(self, user: int, path: int, first: Integers, count: int) -> Complex:
        """``[frame, antenna, sample or 1]``: a path's gain from sample ``first[frame]`` on."""
        tones = self.frames.tones[:, user, :, path, 0]
        if self.frames.frequencies is None:
            return tones
        frequencies = self.frames.frequencies[:, user, :, path, 0] / self.framing.chip
        tones = tones * np.exp(2j * np.pi * frequencies * first[:, None, None])
        flat = (-1, tones.shape[-1])
        gains = sum_tones(tones.reshape(flat), frequencies.reshape(flat), 0.0, np.zeros(1), count)
        return gains.reshape(*tones.shape[:2], count)

    def _of_bank(self, bank: FilterBank, every_symbol: bool, distances: Sequence[int]) -> Complex:
        """``taps`` for the filters of a bank, at the probe or else over the whole window."""
        link = self.link
        framing = self.framing
        rows = len(self.draw)

        def filters(symbols: Integers) -> Complex:
            joined = bank.filters.joined
            if len(bank.filters) == 1:
                return framing.filter_chips(joined)
            places = np.repeat(symbols, framing.streams) * rows + np.arange(rows)
            factors = None if joined.rows is None else joined.rows[places]
            there = replace(bank.filters[0], gains=joined.gains[places], rows=factors)
            return framing.filter_chips(there)

        windows = link.waveform.windows(bank.timing[:: framing.streams])
        first = probes(link, self.draw)[:: framing.streams]
        if every_symbol and link.gains_vary:
            return self.taps(filters, windows, 0 * first, link.window, link.reach, distances)
        return self.taps(filters, windows, first, 1, link.reach, distances)

    def _arrivals(self) -> Response:
        """The true channel, less what ``_motion`` gives."""
        link = self.link
        gains = self.draw.gains
        if link.gains_vary:
            levels = link.amplitudes / link.amplitudes[0] if link.channel.downlink else np.ones(1)
            gains = np.broadcast_to(levels[:, None, None, None] + 0j, gains.shape)
        elif self.impairments:
            means = [
                self.impairments.symbol_gains(frame, np.zeros(1, np.int64), with_means=True)
                for frame in range(len(self.frames))
            ]
            gains = gains * np.repeat(np.array(means)[..., 0], self.framing.streams, axis=0)
        static = replace(self.draw, tones=gains[..., None], frequencies=None, symbol_gains=None)
        return true_channel(link, static)

    def _motion(self, symbols: Integers, first: Integers, count: int) -> Complex:
        """The ``Motion`` of ``symbols[frame]``. In the downlink it is user 0's for all."""
        link = self.link
        size = self.framing.chip
        users = 1 if link.channel.downlink else link.users
        first = np.broadcast_to(first, (len(first), link.users))
        first = first + symbols[:, None] * link.period * size
        shape = (len(first), users, link.receiver.antennas, len(link.paths), count)
        gains = np.empty(shape, np.complex128)
        for user, path in np.ndindex(users, len(link.paths)):
            gains[:, user, :, path] = self.path_gains(user, path, first[:, user], count)
        if self.impairments is None:
            return gains
        delays = next_sample((self.frames.offsets[:, :, None] + link.paths) * size)
        linear_gain = self.impairments.linear_gain
        for frame, user in np.ndindex(len(first), users):
            samples = first[frame, user] + np.arange(count)
            sent = samples - delays[frame, user, :, None]
            gains[frame, user] *= linear_gain("transmitter", frame, user, sent)
            for antenna in range(link.receiver.antennas):
                gains[frame, user, antenna] *= linear_gain("antenna", frame, antenna, samples)
        return gains


def tap_powers(taps: Complex, shares: Real) -> Real:
    """``[2, row, output]``: the power that other groups leak, from other users and its own.

    Args:
        taps: ``[distance, row, output, user, lag]``.
        shares: ``[distance]``, the weight of each.
    """
    powers = np.tensordot(shares, (np.abs(taps) ** 2).sum(axis=-1), 1)
    own = np.eye(*powers.shape[1:])
    return np.array([(powers * (1 - own)).sum(axis=-1), (powers * own).sum(axis=-1)])


@lru_cache(maxsize=8)
def _chances(framing: Framing, count: int) -> tuple[Integers, Real]:
    """All the distances between streams, and the chance of each to be among so many of them.

    The chances follow the power that a rectangular window lets through, and none exceeds 1.
    """
    streams = framing.streams
    distances = np.concatenate([np.arange(1 - streams, 0), np.arange(1, streams)])
    if count >= len(distances):
        return distances, np.ones(len(distances))
    rows = framing.bins[0] - framing.bins[0, 0]
    bins = distances[:, None] * framing.stream_step + np.concatenate([-rows[:0:-1], rows])
    pairs = framing.rows - np.abs(np.arange(1 - framing.rows, framing.rows))
    powers = np.sin(math.pi * bins / framing.size) ** -2.0 @ pairs * (streams - np.abs(distances))
    certain = np.zeros(len(distances), np.bool_)
    while True:
        chances = powers * (count - certain.sum()) / powers[~certain].sum()
        if (chances[~certain] <= 1).all():
            return distances, np.where(certain, 1.0, chances)
        certain |= chances > 1
