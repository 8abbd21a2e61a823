"""The taps from every user's symbols to the RAKE filters, for rectangular chips.

A path that arrives n + f chips after a finger, with 0 <= f < 1, correlates as (1 - f) times the
codes' correlation at shift n plus f times that at n + 1. ``one_path`` does just that.

``many_paths`` first sums the paths of each pair of users into an impulse response by whole shift
(runs.py, and impulse.py, which gives the layouts). That meets the codes' correlations once for each
lag. The correlations are those that link/correlation/table.py defines. They come from a table, from
the chips, or from the recursion of Walsh codes.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.collecting import append_frame, norm
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import (
    PACK,
    aligned_empty,
    broadcast,
    imags,
    load,
    product,
    reals,
    times_j,
    total,
)
from simulator.kernels.rectangular.impulse import (
    Knots,
    fill_profile,
    locate_fingers,
    profile_row,
    read_steps,
    sum_pairs,
)
from simulator.kernels.rectangular.runs import Runs, read_runs, sum_runs
from simulator.kernels.taps import Taps

# The filters' and the arrivals' offsets [frame, user], the period, the code length and the reach.
Timing = tuple[Real, Real, int, int, int]


RESIDUE = 1e-14  # A tap below this share of its users' gains is what rounding left of a zero.

# An impulse response, a profile or the sums of the runs, one frame's taps [output, user or 1, lag],
# the norm of each filter's weights [output], and the two arrays of ``locate_fingers``.
Scratch = tuple[Complex, Complex, Complex, Real, Integers, Real]


# The first step at which the codes overlap, the step after the last, and the shift of step 0.
Steps = tuple[int, int, int]
# The bands, the width, and where the impulse response's leakage begins, or 0 if there is none.
Layout = tuple[int, int, int]


def one_path_scratch(period: int, length: int, pairs: int) -> tuple[Integers, NDArray[np.uint32]]:
    """The arrays that ``one_path`` works in, for so many pairs of an output and a user."""
    widest = period + 1 if period < 2 * length else 0
    return np.empty((2, 2 * widest + 2), np.int64), np.empty((pairs + 1, 3), np.uint32)


@njit_no_alloc
def one_path(
    slots: Integers,
    planes: Complex,
    codes: Integers,
    timing: Timing,
    filters: Complex,
    gains: Complex,
    scratch: tuple[Integers, NDArray[np.uint32]],
    found: Taps,
) -> None:
    """Find the taps of one path that has one gain for all subcarriers.

    Args:
        slots: ``[shift + L]``, the plane that holds each shift, or 0 if it has only zeros.
        planes: ``[filter's code, arriving code, slot, 1]``, the correlations.
        codes: ``[frame, user]``, each user's index into the planes.
        timing: The offsets of both sides, and the sizes of a symbol.
        filters: ``[frame, user, antenna, 1, 1]``, the fingers' weights.
        gains: The true gains, laid out likewise.
        scratch: Working arrays from ``one_path_scratch``.
        found: Filled with the taps. It starts as zeros, and has room for every possible tap.
    """
    origins, offsets, period, length, reach = timing
    own, starts, users, lags, values = found
    frames, outputs = own.shape
    antennas = gains.shape[2]

    # For each whole difference of offsets, the range of the lags that meet a plane with anything in
    # it. The last entry stands for all other differences.
    met_lags, pairs = scratch
    widest = met_lags.shape[1] // 2 - 1
    met_lags[0, 2 * widest + 1] = -reach
    met_lags[1, 2 * widest + 1] = reach + 1
    for difference in range(2 * widest + 1):
        first = reach + 1
        end = -reach
        for lag in range(-reach, reach + 1):
            shift = difference - widest + lag * period + length
            if 0 <= shift < 2 * length and slots[shift] + slots[shift + 1]:
                first = min(first, lag)
                end = lag + 1
        met_lags[0, difference] = first
        met_lags[1, difference] = end

    # The pairs that meet are listed first, as a branch on their delays could not be predicted.
    count = 0
    for frame in range(frames):
        met = np.uint64(0)
        for j in range(outputs):
            for k in range(codes.shape[1]):
                whole = math.floor(offsets[frame, k] - origins[frame, j])
                at = min(np.uint64(whole + widest), np.uint64(2 * widest + 1))
                pairs[met, 0] = j
                pairs[met, 1] = k
                pairs[met, 2] = at
                meets = met_lags[0, at] < met_lags[1, at]
                met += np.uint64(meets | (k == j))  # Each output has some pair.
        for pair in range(met):
            output = pairs[pair, 0]
            user = pairs[pair, 1]
            at = pairs[pair, 2]
            delay = offsets[frame, user] - origins[frame, output]
            whole = math.floor(delay)
            gain = 0j
            part = delay - np.floor(delay)
            a = np.uint64(codes[frame, output])
            b = np.uint64(codes[frame, user])
            for antenna in range(antennas):
                weight = filters[frame, output, antenna, 0, 0].conjugate()
                gain += weight * gains[frame, user, antenna, 0, 0]
            for lag in range(met_lags[0, at], met_lags[1, at]):
                shift = whole + lag * period + length
                if not 0 <= shift < 2 * length:
                    continue
                entry = planes[a, b, slots[shift], 0]
                if part:
                    entry += part * (planes[a, b, slots[shift + 1], 0] - entry)
                if user == output and lag == 0:
                    own[frame, output] = entry * gain
                elif entry != 0:
                    users[count] = user
                    lags[count] = lag
                    values[count] = entry * gain
                    count += 1
            starts[frame * outputs + output + 1] = count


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


def scratch_for(
    gains: Complex, margin: int, knots: Knots | None, runs: Runs | None, taps: tuple[int, ...]
) -> Scratch:
    """The arrays that ``many_paths`` works in, where a frame's taps have the shape ``taps``."""
    antennas, count, width = gains.shape[2:]
    ranks = len(knots.fractions) - 1 if knots else 0
    held = (len(runs.sources) + 1, 2, width) if runs else (ranks, 2, profile_row(margin))
    return (
        aligned_empty(2 * (2 * margin + 2 + PACK) * width),
        aligned_empty(antennas, *held),
        np.empty(taps, np.complex128),
        np.empty(taps[0]),
        np.empty((2, count), np.int64),
        np.empty(count),
    )


@njit_no_alloc
def many_paths(
    table: tuple[Integers, Complex] | None,
    chips: tuple[Complex, Complex] | None,
    walsh: bool | None,
    knots: Knots | None,
    live: Flags | None,
    runs: Runs | None,
    by_pairs: bool | None,
    codes: Integers,
    timing: Timing,
    paths: Real,
    filters: Complex,
    gains: Complex,
    mode: Mode,
    scratch: Scratch,
    found: Taps,
) -> None:
    """Find the taps of any paths.

    An argument that is ``None`` leaves its branch uncompiled, which spares a first run seconds. One
    of the first three gives the correlations, and one of ``knots``, ``runs`` and ``by_pairs``
    says how the impulse response is found.

    Args:
        table: The slots and planes of the correlations, as ``from_table`` takes them.
        chips: The codes of both sides, as ``from_chips`` takes them.
        walsh: Given if the correlations come from the recursion of Walsh codes.
        knots: Those of the paths, if they have a profile.
        live: Given with the knots: from shift 0 on, whether there is any correlation a whole number
            of periods away.
        runs: Those of the paths, for a width above 1.
        by_pairs: Given to sum the pairs of paths one by one.
        codes: ``[frame, user]``, indices into the table or the chips, or Sylvester's rows.
        timing: The offsets of both sides, and the sizes of a symbol.
        paths: ``[path]``, the delays in chips, which the fingers share.
        filters: ``[frame, user, antenna, path, width]``, the fingers' weights.
        gains: The true gains, laid out likewise.
        mode: Which taps are wanted, and how the subcarriers couple.
        scratch: Working arrays from ``scratch_for``.
        found: Filled with the taps. It starts as zeros, and has room for every possible tap.
    """
    origins, offsets, period, length, reach = timing
    bands, leaky, hermitian, own_only = mode
    frames, outputs = found.own.shape
    _, users, antennas, count, width = gains.shape
    margin = math.ceil(paths[-1])
    each = antennas * count * width
    impulse, profile, taps, norms, positions, beyond = scratch
    steps = 2 * margin + 2
    row = profile.shape[3]
    leak = len(impulse) // 2 if leaky else 0
    located = -1.0
    for frame in range(frames):
        for j in range(outputs):
            norms[j] = norm(filters, (frame * users + j) * each, each)
        for k in range(outputs if own_only else users):
            first_gain = (frame * users + k) * each
            floor = RESIDUE * norm(gains, first_gain, each)
            if knots is not None:
                fill_profile(profile, gains[frame, k], paths, knots)
            if runs is not None:
                sum_runs(profile, gains, first_gain, runs)
            last = min(k + 1, outputs) if hermitian or own_only else outputs
            for j in range(k if own_only else 0, last):
                delay = offsets[frame, k] - origins[frame, j]
                first_weight = (frame * users + j) * each
                whole = math.floor(delay)
                low = whole - margin
                part = delay - whole
                if knots is not None:
                    if part != located:
                        located = part
                        locate_fingers(positions, beyond, paths, part, knots, row)
                    fingers = positions, beyond, first_weight, margin
                    if live is not None:
                        read_steps(impulse, profile, filters, fingers, live[low % period :])
                if runs is not None:
                    read_runs(impulse, profile, filters, first_weight, paths, part, runs)
                if by_pairs is not None:
                    sum_pairs(
                        impulse, filters, first_weight, gains, first_gain, paths, part, margin
                    )

                a = codes[frame, j]
                b = codes[frame, k]
                for lag in range(-reach, reach + 1):
                    first = low + lag * period  # The shift of step 0.
                    overlap = max(0, 1 - length - first), min(steps, length - first), first
                    value = 0j
                    if table is not None:
                        value = from_table(table, a, b, impulse, overlap, (bands, width, leak))
                    if chips is not None:
                        value = from_chips(chips, a, b, impulse, overlap, (bands, width, leak))
                    if walsh is not None:
                        value = from_walsh(length, a, b, impulse, overlap)
                    if abs(value.real) + abs(value.imag) <= floor * norms[j]:
                        value = 0j
                    taps[j, 0 if own_only else k, reach + lag] = value
                    if hermitian and j < k < outputs:
                        taps[k, j, reach - lag] = value.conjugate()
        append_frame(found, frame, taps, own_only)


@njit_inline
def from_table(
    table: tuple[Integers, Complex], a: int, b: int, impulse: Complex, steps: Steps, layout: Layout
) -> complex:
    """Return one tap, from a table of correlations.

    Args:
        table: The slots ``[shift + L]``, and the planes ``[a, b, slot, layer]``.
        a: The index of the filter's code.
        b: The index of the arriving code.
        impulse: The impulse response between the two users.
        steps: The steps of it at which the codes overlap, and the shift of step 0.
        layout: The sizes of the impulse response.
    """
    slots, planes = table
    bands, width, leak = layout
    _, size, held, layers = planes.shape
    x = y = leak_x = leak_y = broadcast(0.0)
    alone = 0j
    first = steps[2] + len(slots) // 2
    pair = (a * size + b) * held
    for step in range(steps[0], steps[1]):
        slot = slots[np.uint64(first + step)]
        if not slot:
            continue
        at = step * width
        entry = (pair + slot) * layers
        if width == 1:
            alone += impulse[np.uint64(at)] * planes.flat[entry]
            continue
        for m in range(0, width, PACK):  # What overhangs the bands meets the impulse's zeros.
            factor = load(impulse, at + m)
            correlations = load(planes, entry + m)
            x = x + reals(correlations) * factor
            y = y + imags(correlations) * factor
            if leak:
                factor = load(impulse, leak + at + m)
                correlations = load(planes, entry + bands + m)
                leak_x = leak_x + reals(correlations) * factor
                leak_y = leak_y + imags(correlations) * factor
    return complex(alone + total(x + leak_x + times_j(y + leak_y)))


@njit_inline
def from_chips(
    chips: tuple[Complex, Complex], a: int, b: int, impulse: Complex, steps: Steps, layout: Layout
) -> complex:
    """Return one tap, by correlating the chips.

    Args:
        chips: The filters' and the arrivals' ``[code, row, chip]``. Any leakage follows the
            subcarriers as further rows, and each row ends in a pack of zeros.
        a: The index of the filter's code.
        b: The index of the arriving code.
        impulse: The impulse response between the two users.
        steps: The steps of it at which the codes overlap, and the shift of step 0.
        layout: The sizes of the impulse response.
    """
    filter_chips, arriving_chips = chips
    bands, width, leak = layout
    _, rows, room = filter_chips.shape
    value = broadcast(0.0)
    for step in range(steps[0], steps[1]):
        shift = steps[2] + step
        left = a * rows * room + max(shift, 0)
        right = b * rows * room + max(-shift, 0)
        for row in range(bands if leak else rows):
            at = step * width + min(row, bands - 1)
            direct = impulse[at]
            leaked = impulse[leak + at] if leak else 0j
            if direct == 0 and leaked == 0:
                continue
            x = y = leak_x = leak_y = broadcast(0.0)
            for chip in range(row * room, (row + 1) * room - PACK - abs(shift), PACK):
                one = load(filter_chips, left + chip)
                other = load(arriving_chips, right + chip)
                x = x + reals(one) * other
                y = y + imags(one) * other
                if leak:
                    one_leak = load(filter_chips, left + chip + bands * room)
                    other_leak = load(arriving_chips, right + chip + bands * room)
                    leak_x = leak_x + (reals(one) * other_leak - reals(one_leak) * other)
                    leak_y = leak_y + (imags(one) * other_leak - imags(one_leak) * other)
            value = value + product(broadcast(direct), x - times_j(y))
            value = value + product(broadcast(leaked), leak_x - times_j(leak_y))
    return complex(total(value))


@njit_inline
def from_walsh(length: int, a: int, b: int, impulse: Complex, steps: Steps) -> complex:
    """Return one tap, for two rows of Sylvester's matrix that are folded onto the subcarriers.

    Args:
        length: The chips on each subcarrier.
        a: The index of the filter's code.
        b: The index of the arriving code.
        impulse: The impulse response between the two users.
        steps: The steps of it at which the codes overlap, and the shift of step 0.
    """
    value = 0j
    for step in range(steps[0], steps[1]):
        if impulse[step] != 0:
            value += impulse[step] * _walsh(a, b, steps[2] + step, length)
    return value


@njit_inline
def _walsh(a: int, b: int, shift: int, length: int) -> float:
    """Correlate two rows of Sylvester's matrix, by adding the shift to the chip index bit by bit.

    Args:
        a: The filter's row.
        b: The arriving row.
        shift: The chips by which it arrives late.
        length: The chips on each subcarrier.
    """
    if (a ^ b) >= length:  # The rows' patterns across subcarriers are orthogonal.
        return 0.0
    if shift < 0:
        a, b = b, a
        shift = -shift
    plain = 1
    carried = 0
    bit = 1
    while bit < length and (plain or carried):
        sign_a = -1 if a & bit else 1
        sign_b = -1 if b & bit else 1
        both = 1 + sign_a * sign_b
        if shift & bit:
            carried = plain * sign_b + carried * both
            plain = plain * sign_a
        else:
            plain = plain * both + carried * sign_a
            carried = carried * sign_b
        bit *= 2
    return plain / length
