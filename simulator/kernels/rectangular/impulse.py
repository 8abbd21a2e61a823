"""The impulse response from one user's chips to another's RAKE filter, at whole shifts.

It is the sum over all pairs of a finger and a path. The loops here are for one gain on each path,
and runs.py has those for several. For a few paths, ``sum_pairs`` takes the pairs one by one.

For many, the arriving user's paths are first convolved with the triangular overlap of two chips.
That *profile*, which is the response to one chip and not a power delay profile, is linear between
the paths' fractions of a chip, the *knots*. So it is held as a value and a slope at each knot of
each chip. It is made once for each user, and each finger then reads one row of it.

The loops index these arrays flat, in C order:

- Gains and weights are ``[frame, user, antenna, path, width]``. The *width* is 1, or the number of
  bands rounded up to whole packs with zeros.
- An impulse response is ``[direct or leaked, step, width]``. The *margin* is the last path's delay
  rounded up. There are 2 margin + 2 steps and a spare pack of them, and step ``margin`` is the
  whole part of the offset between the two users.
- A profile is ``[antenna, knot, value or slope, row]``. A row has ``profile_row`` chips, from
  chip ``-PACK`` on.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import PACK, broadcast, load, store, times_j
from simulator.kernels.sums import phasor

FEW_PATHS = 2
MOST_PROFILE_VALUES = 2**21
ALMOST_ONE = math.nextafter(1, 0)
ONE = np.uint64(1)  # An unsigned index is not checked for counting from the end.


# The arrays of ``locate_fingers``, the flat index of the filter's first weight, and the margin.
Fingers = tuple[Integers, Real, int, int]


@njit_inline
def sum_pairs(
    impulse: Complex,
    filters: Complex,
    first_weight: int,
    gains: Complex,
    first_gain: int,
    paths: Real,
    fraction: float,
    margin: int,
) -> None:
    """Fill an impulse response from every pair of a finger and a path.

    Args:
        impulse: The impulse response, which is overwritten.
        filters: The fingers' weights.
        first_weight: The flat index of the filter's first weight.
        gains: The paths' true gains.
        first_gain: The flat index of the arriving user's first gain.
        paths: ``[path]``, the delays in chips, which the fingers share.
        fraction: The fraction of a chip in the offset between the two users.
        margin: The last path's delay rounded up.
    """
    antennas, count = gains.shape[2:4]
    for at in range(0, 2 * margin + 2, PACK):
        store(impulse, at, broadcast(0.0))
    for p in range(count):
        for q in range(count):
            apart = fraction + (paths[q] - paths[p])
            whole = min(math.floor(apart), margin)
            part = apart - whole
            one = 0j
            for ray in range(0, antennas * count, count):
                weight = filters.flat[first_weight + ray + p]
                one += weight.conjugate() * gains.flat[first_gain + ray + q]
            impulse[whole + margin] += one * (1 - part)
            impulse[whole + margin + 1] += one * part


class Knots(NamedTuple):
    """Where within a chip the profile of some paths bends.

    Attributes:
        fractions: ``[knot]``, rising from 0 to 1.
        order: The paths, sorted by their knots.
        firsts: ``[knot]``, where its paths begin in that order.
        guide: The knot at or before each of some even steps through a chip, to start a search.
    """

    fractions: Real
    order: Integers
    firsts: Integers
    guide: Integers


@lru_cache(maxsize=16)
def knots_of(paths: tuple[float, ...], antennas: int) -> Knots | None:
    """The knots of these paths, or ``None`` if their pairs cost less than a profile does.

    >>> knots_of((0, 0.25, 1.25, 2.5), 1).fractions.tolist(), knots_of((0, 0.25), 1)
    ([0.0, 0.25, 0.5, 1.0], None)
    """
    parts = np.array(paths) % 1
    fractions = np.unique([0.0, *parts, 1.0])
    values = len(fractions) * (paths[-1] + 3) * antennas
    if len(paths) <= max(FEW_PATHS, paths[-1] / 8) or values > MOST_PROFILE_VALUES:
        return None
    order = np.argsort(parts)
    firsts = np.searchsorted(parts[order], fractions)
    return Knots(fractions, order, firsts, search_guide(fractions))


def search_guide(fractions: Real) -> Integers:
    """``Knots.guide`` for knots at these fractions of a chip."""
    steps = min(32 << len(fractions).bit_length(), 2**11)  # A power of two, so it scales exactly.
    return np.searchsorted(fractions, np.arange(steps) / steps, "right") - 1


@njit_inline
def knot_before(fractions: Real, guide: Integers, part: float) -> np.uint64:
    """The last of the ``fractions`` not above ``part``, which is below 1, by their ``guide``."""
    knot = np.uint64(guide[np.uint64(int(part * len(guide)))])
    while fractions[knot + ONE] <= part:
        knot += ONE
    return knot


def profile_row(margin: int) -> int:
    """The values in a row of a profile: whole packs, with room for one to overhang either end."""
    return (margin // PACK + 4) * PACK


@njit_inline
def fill_profile(profile: Complex, gains: Complex, paths: Real, knots: Knots) -> None:
    """Fill a profile from one user's gains.

    Args:
        profile: The profile, which is overwritten.
        gains: ``[antenna, path, 1]``.
        paths: ``[path]``, the delays in chips.
        knots: Those of the paths.
    """
    fractions, order, firsts, _ = knots
    antennas, ranks, _, row = profile.shape
    for antenna in range(antennas):
        base = antenna * ranks * 2 * row
        for at in range(base, base + 2 * row, PACK):
            store(profile, at, broadcast(0.0))
        for q in range(len(paths)):  # The first knot, at whole chips.
            chip = int(paths[q])
            at = base + PACK + chip
            part = paths[q] - chip
            gain = gains[antenna, q, 0]
            _add(profile, at, gain, (1 - part, part, 0.0))
            _add(profile, at + row, gain, (1.0, -1.0, 0.0))
        for rank in range(ranks):
            if rank:  # Follow the slope from the knot before.
                run = broadcast(fractions[rank] - fractions[rank - 1])
                before = base
                base += 2 * row
                for at in range(0, row, PACK):
                    slope = load(profile, before + row + at)
                    store(profile, base + at, load(profile, before + at) + run * slope)
                    store(profile, base + row + at, slope)
            for index in range(firsts[rank], firsts[rank + 1]):  # Each triangle has three bends.
                q = order[index]
                at = base + row + PACK + int(paths[q])
                _add(profile, at - 1, gains[antenna, q, 0], (1.0, -2.0, 1.0))


@njit_inline
def _add(profile: Complex, at: int, gain: complex, factors: tuple[float, float, float]) -> None:
    """Add one path's gain to three successive chips of a profile's row.

    Args:
        profile: The profile, which is added to.
        at: The flat index of the first of the three chips.
        gain: That of the path.
        factors: What it is multiplied by at each of the chips.
    """
    for chip in range(3):
        factor = factors[chip]
        if factor:
            profile.flat[at + chip] += complex(factor * gain.real, factor * gain.imag)


@njit_inline
def locate_fingers(
    positions: Integers,
    beyond: Real,
    paths: Real,
    fraction: float,
    knots: Knots,
    row: int,
) -> None:
    """Find the chip and the knot at which each finger reads a profile.

    Args:
        positions: ``[2, finger]``, filled with each finger's chip and its flat index in a profile.
        beyond: ``[finger]``, filled with the chips by which each finger lies past its knot.
        paths: ``[finger]``, the delays in chips.
        fraction: The fraction of a chip in the offset between the two users.
        knots: Those of the paths.
        row: The number of values in a row of the profile.
    """
    fractions, _, _, guide = knots
    for p in range(len(paths)):
        whole = np.floor(paths[p] - fraction)
        part = min(paths[p] - fraction - whole, ALMOST_ONE)
        rank = knot_before(fractions, guide, part)
        chip = int(whole)
        positions[0, p] = chip
        beyond[p] = part - fractions[rank]
        positions[1, p] = 2 * np.int64(rank) * row + PACK + chip


@njit_inline
def read_steps(
    impulse: Complex, profile: Complex, filters: Complex, fingers: Fingers, live: Flags
) -> None:
    """Fill an impulse response with the weighted sum of the fingers' rows. A pack holds four steps.

    Args:
        impulse: The impulse response, which is overwritten.
        profile: That of the arriving user.
        filters: The fingers' weights.
        fingers: Where each finger reads the profile, and where its weights are.
        live: ``[step]``, whether each can meet any correlation. The others may be left unfilled.
    """
    positions, beyond, first_weight, margin = fingers
    antennas, ranks, _, row = profile.shape
    count = len(beyond)
    first = last = count  # The fingers that meet the profile in this pack.
    step = 0
    while step < 2 * margin + 2:
        if not live[step]:
            step += 1
            continue
        shift = step - margin
        while first > 0 and positions[0, first - 1] + shift >= -PACK:
            first -= 1
        while last > 0 and positions[0, last - 1] + shift > margin + 1:
            last -= 1
        x = y = broadcast(0.0)
        for antenna in range(antennas):
            base = antenna * ranks * 2 * row + shift
            weights = first_weight + antenna * count
            for p in range(np.uint64(first), np.uint64(last)):
                at = base + positions[1, p]
                weight = filters.flat[weights + np.int64(p)]
                value = load(profile, at) + broadcast(beyond[p]) * load(profile, at + row)
                x = x + broadcast(weight.real) * value
                y = y + broadcast(weight.imag) * value
        store(impulse, step, x - times_j(y))
        step += PACK


@njit_no_alloc
def rotate(gains: Complex, offsets: Real, by_path: Complex, bands: int, out: Complex) -> None:
    """Give the gains the phase that their delay causes on each subcarrier of one OFDM signal.

    Args:
        gains: ``[frame, user, antenna, path, subcarrier or 1]``.
        offsets: ``[frame, user]``, each user's delay in chips.
        by_path: ``[path]``, how the further delay of each path rotates subcarrier 1.
        bands: The number of subcarriers.
        out: ``[frame, user, antenna, path, width]``, filled with the result and then with zeros.
    """
    frames, users, antennas, count, given = gains.shape
    for frame in range(frames):
        for k in range(users):
            by_user = phasor(math.floor(offsets[frame, k] + 0.5) - offsets[frame, k])
            for antenna in range(antennas):
                for p in range(count):
                    step = by_user * by_path[p]
                    rotation = 1 + 0j
                    for m in range(bands):
                        gain = gains[frame, k, antenna, p, min(m, given - 1)]
                        out[frame, k, antenna, p, m] = gain * rotation
                        rotation *= step
                    for m in range(bands, out.shape[4]):
                        out[frame, k, antenna, p, m] = 0
