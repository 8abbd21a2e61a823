"""How many symbols to either side the tails of a shaped pulse matter.

A raised cosine is followed for a hundred chips or so, which is many symbols of a short code. The
cost of a detector grows as the square of that reach, yet the farther taps hold almost no power.
Their power is worked out here from the link's own codes, for each pair of users at its worst
delay, and the reach is the least at which the rest is negligible both against the noise and against
the interference that is kept. Powers are means over the phases of the paths and the bands.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.table import correlations_by_band
from simulator.link.transmitter.signatures import Signatures
from simulator.phy.pulses import RRCPulse

DELAYS_IN_A_CHIP = 4  # A tap's power makes little more than one cycle in a chip of delay.
FEW_USERS = 3  # So few cost little, whatever the reach.
MOST_PRODUCTS = 2**29  # Past these, finding the reach could take longer than it saves.


class Negligible(NamedTuple):
    """The power that may be left out of one output, where an interferer's symbol has power 1.

    Attributes:
        most: The bound on all of it.
        share, floor: It is also at most ``share`` of the power that is kept, plus ``floor``. That
            holds for the other users and for the user's own symbols apart.
    """

    most: float
    share: float
    floor: float


def least_reach(
    pulse: RRCPulse,
    geometry: Geometry,
    pool: Signatures,
    users: int,
    mistimed: float,
    fastest: float,
    negligible: Negligible,
) -> int:
    """The least reach beyond which the taps are negligible, whatever the delays and codes drawn.

    Users who fill over half of a symbol's dimensions keep the whole reach. Their covariance can be
    nearly singular, and leaving out the least tap could then make it indefinite.

    Args:
        pulse: The shape of a chip.
        geometry: With the margin of the pulse's whole tail.
        pool: The codes.
        users: How many of them are sent.
        mistimed: The chips by which two fingers can be misplaced against each other.
        fastest: The highest frequency in any path's gain, in cycles per chip.
        negligible: What may be left out.
    """
    whole = geometry.reach
    span = geometry.widest_offset + geometry.paths[-1] + mistimed
    least = max(1, math.ceil((geometry.length + span) / geometry.period) - 1)
    taps = (2 * DELAYS_IN_A_CHIP * span + 1) * (2 * whole + 1)
    products = taps * 2 * geometry.length * (pool.size**2 * geometry.bands + 64)
    crowded = 2 * users > geometry.subcarriers * geometry.period
    if least >= whole or users <= FEW_USERS or crowded or products > MOST_PRODUCTS:
        return whole
    enough = np.ones(whole + 1, np.bool_)
    for frequency in {0.0, fastest, -fastest}:
        total, excess = _left_out(
            pulse, geometry, pool, users, mistimed, frequency, negligible.share
        )
        enough &= (total <= negligible.most) & (excess <= negligible.floor)
    return least + int(np.argmax(enough[least:]))


@lru_cache(maxsize=64)
def _left_out(
    pulse: RRCPulse,
    geometry: Geometry,
    pool: Signatures,
    users: int,
    mistimed: float,
    frequency: float,
    share: float,
) -> tuple[Real, Real]:
    """``[reach]``: the most power left out of an output, and the most past a share of that kept."""
    echoes = geometry.paths[-1] + mistimed
    count = math.ceil(DELAYS_IN_A_CHIP * (geometry.widest_offset + echoes))
    delays = np.arange(-count, count + 1) / DELAYS_IN_A_CHIP
    own_delays = np.abs(delays) < echoes + 1 / DELAYS_IN_A_CHIP
    lags = np.arange(-geometry.reach, geometry.reach + 1)
    shifts = np.arange(1 - geometry.length, geometry.length)
    couplings = pulse.raised_cosine(
        delays[:, None] + geometry.period * lags - shifts[:, None, None]
    )
    beyond = (np.abs(lags)[:, None] > np.arange(geometry.reach + 1)).astype(float)
    arrivals = pool.chips * np.exp(2j * np.pi * frequency * np.arange(geometry.length))
    total = np.zeros(geometry.reach + 1)
    excess = np.zeros(geometry.reach + 1)
    for first, block in correlations_by_band(pool.despreading.chips, arrivals, geometry.bands):
        for code, correlations in enumerate(block, first):
            powers = _tap_powers(correlations, couplings)
            powers[code, :, geometry.reach] = 0  # The wanted symbol.
            powers[code, ~own_delays] = 0
            left_out = powers @ beyond
            kept = powers @ (1 - beyond)
            own, others = _worst(left_out, code, users)
            total = np.maximum(total, own + others)
            excess = np.max([excess, *_worst(left_out - share * kept, code, users)], axis=0)
    return total, excess


def _tap_powers(correlations: Complex, couplings: Real) -> Real:
    """``[code, delay, lag]``, from ``[code, band, shift]`` and ``[shift, delay, lag]``."""
    parts = np.concatenate([correlations.real, correlations.imag], axis=1)
    taps = np.tensordot(parts, couplings, 1)
    return np.asarray(np.einsum("cbdl,cbdl->cdl", taps, taps))


def _worst(powers: Real, code: int, users: int) -> tuple[Real, Real]:
    """``[reach]``: the most from one code itself, and from the worst choice of the other users.

    Args:
        powers: ``[code, delay, reach]``. Each code is taken at its own worst delay.
    """
    by_code = np.maximum(powers.max(axis=1), 0)
    others = np.sort(np.delete(by_code, code, axis=0), axis=0)[::-1]
    return by_code[code], others[: users - 1].sum(axis=0)
