"""The other users' Rayleigh fading, averaged exactly for the matched receiver.

A filter's output is linear in the other users' gains. Given their symbols, Rayleigh gains
therefore make their interference exactly Gaussian, and it only adds to the noise.
"""

from dataclasses import replace

import numpy as np

from simulator.arrays import Real
from simulator.engines.analytic.conditional import resolved_rates
from simulator.engines.fast.propagator import matched_outputs
from simulator.kernels.taps import Taps
from simulator.link.band_phase import with_rotations, without_rotations
from simulator.link.blocks import MatchedFilter
from simulator.link.channel.realization import Draw
from simulator.link.model import Link
from simulator.phy.fading import nakagami, rayleigh
from simulator.phy.modem import constellation

MOST_GAINS = 16  # Of one user; the cost grows with their number.
PATTERNS = 4  # The draws of the other users' symbols.


def others_are_gaussian(link: Link) -> bool:
    """Whether ``scattered_rates`` holds for a link, and is worth its cost."""
    fading = link.channel.fading
    receiver = link.receiver
    return (
        (fading.model is rayleigh or (fading.model is nakagami and fading.m == 1))
        and link.has(MatchedFilter)
        and receiver.combining != "mmse"  # Its filter depends on the other users' gains.
        and not link.channel.downlink
        and link.knows_channel
        and link.users > 1
        and len(link.paths) * link.branches <= MOST_GAINS
        and link.can_interfere
    )


def scattered_rates(link: Link, draw: Draw, amplitudes: Real, rng: np.random.Generator) -> Real:
    """``[frame]``: unbiased estimates of the first user's BER, over all the others' gains.

    Args:
        amplitudes: ``[frame, user]``, the users' mean amplitudes.
    """
    draw = without_rotations(link, draw)
    frames = len(draw)
    shape = draw.gains.shape[2:]
    gains = int(np.prod(shape))
    lags = 2 * link.reach + 1

    # Each gain of each other user becomes a user by itself, at its rms value.
    owners = np.append(0, np.repeat(np.arange(1, link.users), gains))
    alone = np.eye(gains).reshape(gains, *shape) * np.sqrt(link.channel.fading.powers)[:, None]
    others = np.tile(alone, (link.users - 1, 1, 1, 1)) * amplitudes[:, owners[1:], None, None, None]
    tones = np.concatenate([draw.tones[:, :1], others[..., None]], axis=1)
    parted = replace(draw.pick((np.arange(frames)[:, None], owners)), tones=tones)
    outputs = matched_outputs(
        replace(link, users=len(owners), measured=1), with_rotations(link, parted)
    )
    taps = outputs.taps
    noise_gain = outputs.noise_gain

    dense = np.zeros((frames, len(owners), lags), np.complex128)
    dense[taps.owners, taps.users, taps.lags + link.reach] = taps.values
    dense[:, 0, link.reach] = taps.own[:, 0]
    own = Taps.from_dense(dense[:, None, :1], link.reach)
    points = constellation(link.modulation).points
    size = (frames, link.users - 1, lags, PATTERNS)
    sums = dense[:, 1:].reshape(frames, -1, gains, lags) @ rng.choice(points, size)
    variances = (np.abs(sums) ** 2).sum(axis=(1, 2)) + noise_gain * link.noise_density
    found = [resolved_rates(link, own, each[:, None].copy())[:, 0] for each in variances.T]
    return np.asarray(np.mean(found, axis=0))
