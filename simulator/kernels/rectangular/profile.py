"""The impulse response of impulse.py for many paths, without visiting every pair of them.

The arriving user's paths are first convolved with the triangular overlap of two chips. That
*profile*, which is the response to one chip and not a power delay profile, is linear between the
paths' fractions of a chip, the *knots*. So it is held as a value and a slope at each knot of each
chip. It is made once for each user, and each finger then reads one row of it. The slope is also the
weight of the leakage between subcarriers.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.jit import njit_inline
from simulator.kernels.packs import (
    PACK,
    broadcast,
    conjugates,
    imags,
    load,
    reals,
    store,
    times_j,
)

FEW_PATHS = 2
MOST_PROFILE_VALUES = 2**21


# The two arrays of ``place_fingers``, the flat index of the filter's first gain, and the margin.
Fingers = tuple[Integers, Real, int, int]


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
def knots_of(paths: tuple[float, ...], branches: int) -> Knots | None:
    """The knots of these paths, or ``None`` if their pairs cost less than a profile does.

    Args:
        branches: The antennas times the width.

    >>> knots_of((0, 0.25, 1.25, 2.5), 1).fractions.tolist(), knots_of((0, 0.25), 1)
    ([0.0, 0.25, 0.5, 1.0], None)
    """
    parts = np.array(paths) % 1
    fractions = np.unique([0.0, *parts, 1.0])
    values = len(fractions) * (paths[-1] + 3) * branches
    if len(paths) <= max(FEW_PATHS, paths[-1] / 8) or values > MOST_PROFILE_VALUES:
        return None
    order = np.argsort(parts)
    steps = 4 * len(fractions)
    guide = np.searchsorted(fractions, np.arange(steps) / steps, "right") - 1
    return Knots(fractions, order, np.searchsorted(parts[order], fractions), guide)


def profile_row(margin: int, width: int) -> int:
    """The values in a row of a profile: whole packs, with room for one to overhang either end."""
    return (margin // PACK + 4) * PACK if width == 1 else (margin + 3) * width


@njit_inline
def fill_profile(profile: Complex, gains: Complex, paths: Real, knots: Knots) -> None:
    """Fill ``profile[antenna, knot, value or slope, row]`` from one user's gains.

    A row is ``[chip, width]`` from chip -1 on, or for a width of 1 from chip ``-PACK`` on. It has
    ``profile_row`` values.
    """
    fractions, order, firsts, _ = knots
    antennas, ranks, _, row = profile.shape
    width = gains.shape[2]
    origin = PACK if width == 1 else width
    for antenna in range(antennas):
        base = antenna * ranks * 2 * row
        for at in range(base, base + 2 * row, PACK):
            store(profile, at, broadcast(0.0))
        for q in range(len(paths)):  # The first knot, at whole chips.
            chip = int(paths[q])
            at = base + origin + chip * width
            part = paths[q] - chip
            path = (antenna * len(paths) + q) * width
            _add(profile, at, gains, path, (1 - part, part, 0.0))
            _add(profile, at + row, gains, path, (1.0, -1.0, 0.0))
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
                at = base + row + origin + int(paths[q]) * width
                path = (antenna * len(paths) + q) * width
                _add(profile, at - width, gains, path, (1.0, -2.0, 1.0))


@njit_inline
def _add(
    profile: Complex, at: int, gains: Complex, path: int, factors: tuple[float, float, float]
) -> None:
    """Add one path's gains, times a factor for each, to three chips of a row from ``at`` on."""
    width = gains.shape[2]
    for chip in range(3):
        factor = factors[chip]
        first = at + chip * width
        if factor and width == 1:
            gain = gains.flat[path]
            profile.flat[first] += complex(factor * gain.real, factor * gain.imag)
        elif factor:
            for m in range(0, width, PACK):
                term = broadcast(factor) * load(gains, path + m)
                store(profile, first + m, load(profile, first + m) + term)


@njit_inline
def place_fingers(
    places: Integers, beyond: Real, paths: Real, late: float, knots: Knots, row: int, width: int
) -> None:
    """Fill ``places[chip or flat index in a profile, finger]``, and the way ``beyond`` the knot."""
    fractions, _, _, guide = knots
    for p in range(len(paths)):
        chip = math.floor(paths[p] - late)
        part = paths[p] - late - chip
        rank = guide[min(int(part * len(guide)), len(guide) - 1)]
        while rank + 2 < len(fractions) and fractions[rank + 1] <= part:
            rank += 1
        places[0, p] = chip
        beyond[p] = part - fractions[rank]
        places[1, p] = 2 * rank * row + (PACK if width == 1 else width) + chip * width


@njit_inline
def read_bands(
    impulse: Complex, profile: Complex, filters: Complex, fingers: Fingers, leaky: bool
) -> None:
    """Fill ``impulse`` with the weighted sum of each finger's row, for a width above 1."""
    places, beyond, seen, margin = fingers
    antennas, ranks, _, row = profile.shape
    count, width = filters.shape[3:]
    leak = len(impulse) // 2
    for at in range(0, len(impulse) if leaky else leak, PACK):
        store(impulse, at, broadcast(0.0))
    for antenna in range(antennas):
        for p in range(count):
            run = broadcast(beyond[p])
            chip = places[0, p]
            source = antenna * ranks * 2 * row + places[1, p] - margin * width
            first = max(margin - 1 - chip, 0)
            last = min(2 * margin + 2 - chip, 2 * margin + 2)
            for m in range(0, width, PACK):
                weight = conjugates(load(filters, seen + (antenna * count + p) * width + m))
                turned = times_j(weight)
                for step in range(first, last):
                    at = step * width + m
                    slope = load(profile, source + row + at)
                    value = load(profile, source + at) + run * slope
                    sums = load(impulse, at) + weight * reals(value)
                    store(impulse, at, sums + turned * imags(value))
                    if leaky:
                        sums = load(impulse, leak + at) + weight * reals(slope)
                        store(impulse, leak + at, sums + turned * imags(slope))


@njit_inline
def read_steps(
    impulse: Complex, profile: Complex, filters: Complex, fingers: Fingers, live: Flags
) -> None:
    """As ``read_bands``, for a width of 1. A pack holds four steps.

    Args:
        live: Whether each step can meet any correlation. The others may be left as they were.
    """
    places, beyond, seen, margin = fingers
    antennas, ranks, _, row = profile.shape
    count = len(beyond)
    first = last = count  # The fingers that meet the profile in this pack.
    step = 0
    while step < 2 * margin + 2:
        if not live[step]:
            step += 1
            continue
        shift = step - margin
        while first > 0 and places[0, first - 1] + shift >= -PACK:
            first -= 1
        while last > 0 and places[0, last - 1] + shift > margin + 1:
            last -= 1
        x = y = broadcast(0.0)
        for antenna in range(antennas):
            base = antenna * ranks * 2 * row + shift
            weights = seen + antenna * count
            for p in range(np.uint64(first), np.uint64(last)):
                at = base + places[1, p]
                weight = filters.flat[weights + np.int64(p)]
                value = load(profile, at) + broadcast(beyond[p]) * load(profile, at + row)
                x = x + broadcast(weight.real) * value
                y = y + broadcast(weight.imag) * value
        store(impulse, step, x - times_j(y))
        step += PACK
