"""The compiled loop behind coupling.py for any channel.

For each pair of users the paths are first summed into an impulse response by whole shift
(impulse.py, which also gives the layouts). That meets the codes' correlations (entries.py) once for
each lag. An argument that is ``None`` leaves its branch uncompiled.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import PACK, aligned_empty
from simulator.kernels.rectangular.arguments import Timing
from simulator.kernels.rectangular.entries import from_chips, from_table, from_walsh
from simulator.kernels.rectangular.impulse import sum_pairs
from simulator.kernels.rectangular.profile import (
    Knots,
    fill_profile,
    place_fingers,
    profile_row,
    read_bands,
    read_steps,
)
from simulator.kernels.taps import Taps

RESIDUE = 1e-14  # A tap below this share of its users' gains is what rounding left of a zero.

Scratch = tuple[Complex, Complex, Complex, Real, Integers, Real]


class Mode(NamedTuple):
    """What ``many_paths`` is to work out.

    Attributes:
        bands: The gains on each path, without the zeros that fill the width.
        leaky: Whether subcarriers leak.
        hermitian: Whether the filters equal the arrivals, so that half of the taps give the rest.
        own_only: Whether only each output's own symbol is wanted.
    """

    bands: int
    leaky: bool
    hermitian: bool
    own_only: bool


def scratch_for(gains: Complex, margin: int, knots: Knots | None, taps: tuple[int, ...]) -> Scratch:
    """The arrays that ``many_paths`` works in, where a frame's taps have the shape ``taps``."""
    antennas, count, width = gains.shape[2:]
    ranks = len(knots.fractions) - 1 if knots else 0
    return (
        aligned_empty(2 * (2 * margin + 2 + PACK) * width),
        aligned_empty(antennas, ranks, 2, profile_row(margin, width)),
        np.empty(taps, np.complex128),
        np.empty(taps[0]),
        np.empty((2, count), np.int64),
        np.empty(count),
    )


@njit_no_alloc
def many_paths(
    table: tuple[Integers, Complex] | None,
    chips: tuple[Complex, Complex] | None,
    knots: Knots | None,
    live: Flags,
    codes: Integers,
    timing: Timing,
    paths: Real,
    filters: Complex,
    gains: Complex,
    mode: Mode,
    scratch: Scratch,
    found: Taps,
) -> None:
    """Fill ``found`` from a table, from both sides' chips, or with neither for Walsh codes.

    Args:
        knots: ``None`` to sum the pairs of paths one by one.
        live: From shift 0 on, whether there is any correlation a whole number of periods away.
        codes: ``[frame, user]``, places in the table or the chips, or rows of Sylvester's matrix.
        filters, gains: ``[frame, user, antenna, path, width]``, the weights and the true gains.
    """
    origins, offsets, period, length, reach = timing
    bands, leaky, hermitian, own_only = mode
    frames, outputs = found.own.shape
    _, users, antennas, count, width = gains.shape
    margin = math.ceil(paths[-1])
    each = antennas * count * width
    impulse, profile, taps, norms, places, beyond = scratch
    steps = 2 * margin + 2
    row = profile.shape[3]
    leak = len(impulse) // 2 if leaky else 0
    placed = -1.0
    for frame in range(frames):
        for j in range(outputs):
            norms[j] = _norm(filters, (frame * users + j) * each, each)
        for k in range(outputs if own_only else users):
            sent = (frame * users + k) * each
            floor = RESIDUE * _norm(gains, sent, each)
            if knots is not None:
                fill_profile(profile, gains[frame, k], paths, knots)
            last = min(k + 1, outputs) if hermitian or own_only else outputs
            for j in range(k if own_only else 0, last):
                late = offsets[frame, k] - origins[frame, j]
                seen = (frame * users + j) * each
                whole = math.floor(late)
                low = whole - margin
                part = late - whole
                if knots is not None:
                    if part != placed:
                        placed = part
                        place_fingers(places, beyond, paths, part, knots, row, width)
                    fingers = places, beyond, seen, margin
                    if width == 1:
                        read_steps(impulse, profile, filters, fingers, live[low % period :])
                    else:
                        read_bands(impulse, profile, filters, fingers, leaky)
                else:
                    sum_pairs(impulse, filters, seen, gains, sent, paths, part, margin)

                a = codes[frame, j]
                b = codes[frame, k]
                for lag in range(-reach, reach + 1):
                    first = low + lag * period  # The shift of step 0.
                    met = max(0, 1 - length - first), min(steps, length - first), first
                    if table is not None:
                        value = from_table(table, a, b, impulse, met, (bands, width, leak))
                    elif chips is not None:
                        value = from_chips(chips, a, b, impulse, met, (bands, width, leak))
                    else:
                        value = from_walsh(length, a, b, impulse, met)
                    if abs(value.real) + abs(value.imag) <= floor * norms[j]:
                        value = 0j
                    taps[j, 0 if own_only else k, reach + lag] = value
                    if hermitian and j < k < outputs:
                        taps[k, j, reach - lag] = value.conjugate()
        _append(found, frame, taps, own_only)


@njit_inline
def _append(found: Taps, frame: int, taps: Complex, own_only: bool) -> None:
    """Add a frame's ``taps[output, user or 1, lag]`` to ``found``, without the zeros."""
    own, starts, users, lags, values = found
    outputs = len(taps)
    reach = taps.shape[2] // 2
    count = starts[frame * outputs]
    for j in range(outputs):
        own[frame, j] = taps[j, 0 if own_only else j, reach]
        for k in range(0 if own_only else taps.shape[1]):
            for lag in range(-reach, reach + 1):
                value = taps[j, k, reach + lag]  # It is kept only if the count moves on.
                users[count] = k
                lags[count] = lag
                values[count] = value
                count += (value != 0) & ((k != j) | (lag != 0))
        starts[frame * outputs + j + 1] = count


@njit_inline
def _norm(gains: Complex, first: int, count: int) -> float:
    """The Euclidean norm of ``count`` gains from a flat index on."""
    energy = 0.0
    for index in range(first, first + count):
        gain = gains.flat[index]
        energy += gain.real * gain.real + gain.imag * gain.imag
    return math.sqrt(energy)
