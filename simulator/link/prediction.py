"""Predict the BER of any choice among some candidate codes, from the exact taps of sampled draws.

The interference in each draw is taken to be Gaussian with the power that it has in that draw. A
rare tall peak of correlation therefore costs far more than its share of the mean MAI. The wanted
signal's own fading and echoes are sampled apart, on many more draws that all codes share, so that
a code's diversity counts and its luck does not.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit
from simulator.link.channel.realization import Draw
from simulator.link.frames import draw_frames, perfect_knowledge, true_channel
from simulator.link.interference.mean import static_link
from simulator.link.model import Link
from simulator.link.one_stream import one_stream
from simulator.phy.modem import constellation

_PAIRS_AT_ONCE = 2**16  # Of a filter and an arrival, in one call of the waveform.
_STRATA = 48  # The groups into which a code's own draws are sorted.
_LEVELS = 256  # The interference powers at which a code's BER is tabulated.
_RESOLVED_ERRORS = 0.2  # The errors that a code's own draws must add up to, where they fade.
_LEAST_NOISE = 3e-3  # Over a symbol's squared radius. With less, error rates would underflow.
_TINY = 1e-30


def predicted_link(link: Link) -> Link:
    """The link as the prediction sees it: static, uncoded and matched, at the same noise level.

    Of a grid it sees one stream.
    """
    ebn0_db = -10 * math.log10(link.noise_density * link.bits_per_symbol)
    modelled = one_stream(static_link(link))
    return replace(modelled, modulation=link.modulation, ebn0_db=round(ebn0_db, 9))


def users_are_alike(link: Link) -> bool:
    """Whether all users' channels have one distribution, apart from their levels."""
    delays = link.channel.delays
    own_delays = delays.fixed is not None and delays.extent > 0 and not link.channel.downlink
    return not (own_delays or isinstance(link.receiver.timing_error, tuple))


def received_powers(link: Link) -> Real:
    """``[receiver, user]``: each user's power while a receiver's errors are counted.

    A user who is not measured is judged as if it had changed levels with the wanted user.
    """
    powers = np.tile(link.channel.amplitudes(link.users) ** 2, (link.users, 1))
    for receiver in link.order[link.measured :]:
        powers[receiver, [receiver, link.wanted]] = powers[receiver, [link.wanted, receiver]]
    return powers


@dataclass(frozen=True, eq=False)
class Prediction:
    """What is needed to rate any choice among some candidates. A candidate is a code on a channel.

    Attributes:
        interference: ``[sender, receiver, frame]``, the power that one candidate of unit level
            puts into the filter of another, over that of the noise.
        error_rates: ``[candidate, own power, level]``, the BER under each level of interference.
        own_powers: ``[user]``, the index of each user's power on the second axis of those.
    """

    interference: Real
    error_rates: Real
    own_powers: Integers

    def ber(self, candidates: Integers, users: Integers, interference: Real) -> tuple[Real, Real]:
        """Each receiver's mean BER, and ``[receiver, frame]`` its derivative by the interference.

        Args:
            candidates, users: ``[receiver]``, who receives, and the user that it stands for.
            interference: ``[receiver, frame]``, the other users' power, over the noise.
        """
        rows = candidates * self.error_rates.shape[1] + self.own_powers[users]
        received = np.ascontiguousarray(interference, np.float32)
        return _interpolate(self.error_rates.reshape(-1, _LEVELS), rows, received)


@njit
def _interpolate(
    table: Real, rows: Integers, interference: NDArray[np.float32]
) -> tuple[Real, Real]:
    """The loop of ``Prediction.ber``.

    Args:
        table: ``[row, level]``. Level n of N is the interference I with (1 + I)^(-1/4) = 1 - n / N,
            which spaces the levels closely where I is small, and needs no logarithm.
        rows: ``[receiver]``, the row of each.
        interference: ``[receiver, frame]``.
    """
    receivers, frames = interference.shape
    means = np.zeros(receivers)
    slopes = np.empty((receivers, frames))
    levels = np.empty(frames)
    for receiver in range(receivers):
        for frame in range(frames):
            share = np.float32(1) / (np.float32(1) + abs(interference[receiver, frame]))
            root = np.sqrt(np.sqrt(share))
            levels[frame] = _LEVELS * (1 - root) if root > 1.001 / _LEVELS else _LEVELS - 1.001
            slopes[receiver, frame] = root * share * (_LEVELS / 4 / frames)
        rates = table[rows[receiver]]
        total = 0.0
        for frame in range(frames):
            below = np.uint32(levels[frame])
            rise = rates[below + np.uint32(1)] - rates[below]
            total += rates[below] + rise * (levels[frame] - below)
            slopes[receiver, frame] *= rise
        means[receiver] = total / frames
    return means, slopes


def predict(
    link: Link, codes: Integers, users: Integers, frames: int, own_frames: int, seed: int
) -> Prediction:
    """Sample the taps between some candidates.

    Args:
        link: As `predicted_link` gives it.
        codes: ``[candidate]``, indices in the link's set.
        users: ``[candidate]``, whose channel each has. Where users are alike any will do.
        frames, own_frames: The draws of the interference, and of the wanted signal.
        seed: Candidates of the same number and users meet the same draws for the same seed.
    """
    rng = np.random.default_rng(seed)
    pool, indices = np.unique(codes, return_inverse=True)
    powers = received_powers(link)
    levelled = replace(
        link,
        signatures=replace(link.signatures, chosen=tuple(pool.tolist())),
        channel=replace(link.channel, near_far_db=0.0, powers_db=()),
        wanted=0,
        # MMSE combining weighs the noise against all that is sent, which is now the candidates.
        ebn0_db=link.ebn0_db + 10 * math.log10(powers[0].sum() / len(codes)),
    )
    alike = users_are_alike(link)
    shared = replace(levelled, users=1, measured=1) if alike else levelled
    shared_users = np.zeros_like(users) if alike else users
    own_draws = _draws(shared, indices, shared_users, own_frames, rng)
    signal, echoes = np.concatenate([_own_powers(levelled, x) for x in own_draws], axis=2)
    own_powers, which = np.unique(powers.diagonal(), return_inverse=True)
    noise = _resolvable_noise(link, signal * own_powers[0])
    rates = [_error_rates(link, signal * x, echoes * x, noise, x) for x in own_powers]

    if alike and not link.channel.downlink:  # Each candidate then has a channel of its own.
        apart = replace(levelled, users=len(codes), measured=len(codes))
        draws = _draws(apart, indices, np.arange(len(codes)), frames, rng)
    else:
        draws = _draws(shared, indices, shared_users, frames, rng)
    interference = np.concatenate([_cross_powers(levelled, x) for x in draws], axis=2)
    interference /= noise
    return Prediction(interference, np.stack(rates, axis=1), which)


def _draws(
    link: Link, indices: Integers, users: Integers, frames: int, rng: np.random.Generator
) -> Iterator[Draw]:
    """Some frames at a time, in which candidate i has code ``indices[i]`` and a user's channel."""
    gains = len(link.paths) * link.branches
    step = max(1, _PAIRS_AT_ONCE // (len(indices) * max(len(indices), gains)))
    for first in range(0, frames, step):
        count = min(step, frames - first)
        draw = draw_frames(link, rng, count).pick((np.arange(count)[:, None], users))
        yield replace(draw, codes=np.tile(indices, (count, 1)))


def _own_powers(link: Link, draw: Draw) -> Real:
    """``[signal or echoes, candidate, frame]``, at the output of a filter of unit noise gain."""
    bank = perfect_knowledge(link, draw)
    filters = bank.filters[0].alone()
    taps = link.waveform.couple(link.geometry, filters, true_channel(link, draw).alone(), 1)
    owners = taps.owners
    own = taps.own.ravel()
    echoes = np.bincount(owners, _harm(link, taps.values, own[owners], True), len(own))
    powers = np.stack([np.abs(own) ** 2, echoes]) / np.maximum(bank.noise_gain.ravel(), _TINY)
    return np.asarray(powers.reshape(2, *draw.codes.shape).swapaxes(1, 2))


def _cross_powers(link: Link, draw: Draw) -> Real:
    """``[sender, receiver, frame]``: the power of the interference, at unit noise gain.

    In the downlink it fades with the wanted signal, and so it is taken over that signal's power.
    """
    frames, count = draw.codes.shape
    bank = perfect_knowledge(link, draw)
    taps = link.waveform.couple(link.geometry, bank.filters[0], true_channel(link, draw), count)
    owners = taps.owners
    coherent = link.channel.downlink or not link.channel.random_phase
    harm = _harm(link, taps.values, taps.own.take(owners) if coherent else taps.values, coherent)
    powers = np.bincount(owners * count + taps.users, harm, frames * count**2)
    scale = np.abs(taps.own) ** 2 if link.channel.downlink else bank.noise_gain[..., 0]
    scaled = powers.reshape(frames, count, count) / np.maximum(scale, _TINY)[..., None]
    scaled[:, np.arange(count), np.arange(count)] = 0
    return np.ascontiguousarray(scaled.transpose(2, 1, 0), np.float32)


def _harm(link: Link, taps: Complex, own: Complex, coherent: bool) -> Real:
    """``[tap]``: the power of the noise that would disturb a decision as much as each tap.

    Args:
        own: ``[tap]``, the gain of the wanted symbol at each one's output.
        coherent: Whether a tap's phase against that gain is its own, and not uniformly random.
            BPSK then suffers only from the part that is in phase.
    """
    if coherent and link.bits_per_symbol == 1:
        return np.asarray(2 * (taps * own.conj()).real ** 2 / np.maximum(np.abs(own) ** 2, _TINY))
    return np.asarray(taps.real**2 + taps.imag**2)


def _tail(link: Link, sinr: Real) -> Real:
    """The chance that Gaussian noise carries a symbol over its nearest boundary."""
    return np.asarray(ndtr(-constellation(link.modulation).radius * np.sqrt(2 * sinr)))


def _resolvable_noise(link: Link, signal: Real) -> float:
    """N0, raised where errors are so rare that the deepest fade in the sample would decide all.

    Args:
        signal: ``[candidate, frame]``, the wanted signal's power.
    """
    least = _LEAST_NOISE * constellation(link.modulation).radius ** 2 * float(signal.mean())
    noise = max(link.noise_density, least)
    if link.channel.fading.model is not None:
        some = signal[:: max(1, len(signal) // 8)]
        while _tail(link, some / noise).sum(axis=1).mean() < _RESOLVED_ERRORS:
            noise *= 1.25
    return noise


def _error_rates(link: Link, signal: Real, echoes: Real, noise: float, power: float) -> Real:
    """``[candidate, level]``: the BER under each level of interference, over the own draws.

    Args:
        signal, echoes: ``[candidate, frame]``, the powers of a user at the level ``power``.
    """
    frames = signal.shape[1]
    order = np.argsort(signal / (noise + echoes), axis=1, kind="stable")
    # The worst draws make most of the errors, so their groups are the smallest.
    edges = np.unique(np.geomspace(1, frames + 1, _STRATA).round().astype(np.int64)) - 1
    sizes = np.diff(edges)
    signal, echoes = (
        np.add.reduceat(np.take_along_axis(each, order, 1), edges[:-1], axis=1)[:, None] / sizes
        for each in (signal, echoes)
    )
    interference = noise * ((1 - np.arange(_LEVELS) / _LEVELS) ** -4 - 1)[:, None]
    if link.channel.downlink:
        interference = interference * signal / power
    return np.asarray(_tail(link, signal / (noise + echoes + interference)) @ (sizes / frames))
