"""The compiled loop that correlates fingers with moving paths, for rectangular chips.

link/correlation/time_varying/table.py has the method and the symbols. A *gap* is a path's delay
less a finger's. The gaps are the same for every pair of users, so they are sorted once. Those with
one whole shift then form a *run*, which shares its entries of the table and is worked out a pack at
a time, with the real and the imaginary *parts* apart. A *lane* is a node and a group, of which the
group counts faster. In a short run, a pack holds lanes and not gaps.

The innermost loops are short. Many are written with ``while`` and a step, which keeps the compiler
from unrolling them: that would take longer to set up than it saves.
"""

from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels import packs
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import PACK
from simulator.kernels.real_packs import LANES, broadcast, load, store
from simulator.kernels.sums import phasor

NARROW = 2 * PACK  # The channels that are summed side by side: so many, or a pack more.
WIDE = 3 * PACK

Parts = tuple[Any, Any]  # A real pack of real parts, and one of imaginary parts.


class TableArrays(NamedTuple):
    """A ``TimeVaryingTable`` as the loop takes it.

    Attributes:
        table: ``[pair of codes, slot, f < g, term, A or B, lane]``, flat, with a spare pack. Its
            terms are those of cosines and sines.
        slots: ``[n + L]``, the table's slot for each shift n, or -1 if it has none.
        ramp: ``[power, lane and a spare pack]``, the series of ramp(x) / x from its highest power.
        sizes: The table's groups, slots, cases of f < g, terms and nodes.
        spacing: s, the subcarriers' spacing in cycles per chip, or 0 for separate bands.
        prefix: g, the share of each chip that the filters skip.
        period: The chips from one symbol to the next.
    """

    table: Complex
    slots: Integers
    ramp: Complex
    sizes: tuple[int, int, int, int, int]
    spacing: float
    prefix: float
    period: int


class Gaps(NamedTuple):
    """The gaps t between every finger and every path, in rising order, and then a spare pack.

    A *mirrored* pair of users also gives the entries for the sender's filter and the output's code,
    which are side 1. Each is the conjugate of one at the opposite lag and node, times a phase.

    Attributes:
        chips: ``[gap]``, t.
        rotations: ``[part, gap]``, exp(-j pi s t).
        tones: ``[lane, part, gap]``, exp(j 2 pi v t).
        ends: ``[gap, finger or path]``, the two between which each lies.
        ranks: ``[side, finger, path]``, the index of each one's gap, and on side 1 its negative.
            They rise from path to path, and fall from finger to finger.
        places: ``[side, finger, path, node]``, flat: the index of that in
            ``[lane, part, gap]``, for the first group.
    """

    chips: Real
    rotations: Real
    tones: Real
    ends: Integers
    ranks: Integers
    places: Integers


class Channels(NamedTuple):
    """The weighted sums of paths that stand in for the rays and the fingers. Any may be empty.

    Attributes:
        rays: ``[frame, user, band, path and node, antenna and ray]``, in two whole packs or more.
            Without them, the rays are the paths at the nodes.
        fingers: ``[frame, output, antenna, group, finger channel, finger, part]``, conjugated and
            flat. They need ``rays``.
        pair_tones: ``[frame, output, sender, lag, lane]``, each node's tone at the sender's delay.
            Without them, no pair is mirrored.
        upper: Whether the senders before each output are left out, or left to a mirrored pair.
    """

    rays: Complex
    fingers: Real
    pair_tones: Complex
    upper: bool


class Scratch(NamedTuple):
    """The arrays that ``fill_table_gram`` works in.

    Attributes:
        taps: ``[side, lag, lane, part, gap]``, flat: the entries of one pair of users.
        waves: ``[term, LANES]``, the cosines and sines for a pack of gaps, or ones.
        centres: ``[part, LANES]``, the factor that those gaps' terms share, or 1.
        lane_taps: ``[lane and a spare pack]``, the taps of one gap.
        spans: ``[side, lag, 2]``, the first of the ``ranks`` that has one, and that after the last.
        sums: ``[finger and two more, antenna and ray]``, as wide as the rays' channels.
        evens: ``[finger]``, the even numbers from 0 up.
    """

    taps: Real
    waves: Real
    centres: Real
    lane_taps: Complex
    spans: Integers
    sums: Complex
    evens: Integers


@njit_no_alloc
def fill_table_gram(
    gram: Complex,
    correlations: TableArrays,
    pairs: Integers,
    senders: Integers,
    delays: Real,
    gaps: Gaps,
    channels: Channels,
    scratch: Scratch,
) -> None:
    """Look up the Gram array of rectangular chips.

    Args:
        gram: ``[frame, antenna or 1, band, output, finger, lag, sender, ray]``, of zeros. Where
            groups share a band, each is a finger of its own, unless there are finger channels.
        correlations: The table and its sizes.
        pairs: ``[frame, output, sender]``, the index of the two codes in the table.
        senders: ``[output, sender]``, the user that each sender is.
        delays: ``[frame, output, sender]``, how much later the sender's first path arrives than
            the output's first finger expects, in chips.
        gaps: The further delays of the paths after the fingers.
        channels: What stands in for the rays and the fingers.
        scratch: Working arrays.
    """
    frames, _, _, outputs, _, lags, count, _ = gram.shape
    for frame in range(frames):
        for j in range(outputs):
            for sender in range(j if channels.upper else 0, count):
                mirrored = channels.pair_tones.size > 0 and sender > j
                pair = (frame * outputs + j) * count + sender
                _look_up(
                    scratch,
                    correlations,
                    gaps,
                    pairs[frame, j, sender],
                    delays[frame, j, sender],
                    channels.pair_tones,
                    pair if mirrored else -1,
                )
                if not channels.rays.size:
                    _copy_to_gram(gram, correlations.sizes, gaps, scratch, (frame, j, sender))
                    continue
                for side in range(1 + mirrored):
                    output = sender if side else j
                    source = j if side else sender
                    user = senders[output, source]
                    for lag in range(lags):
                        if scratch.spans[side, lag, 0] < scratch.spans[side, lag, 1]:
                            where = side, frame, output, lag, source, user
                            _add_to_gram(gram, correlations.sizes, gaps, channels, scratch, where)


@njit_inline
def _look_up(
    scratch: Scratch,
    correlations: TableArrays,
    gaps: Gaps,
    codes: int,
    delay: float,
    pair_tones: Complex,
    pair: int,
) -> None:
    """Work out the taps of every path of one user to every finger of another.

    Args:
        scratch: Its taps and spans are filled.
        correlations: The table and its sizes.
        gaps: The further delays of the paths after the fingers.
        codes: The index of the two codes in the table.
        delay: The chips by which a path arrives after a finger, if their gap is 0.
        pair_tones: As in ``Channels``.
        pair: The flat index in their first three axes, or -1 if the pair is not mirrored.
    """
    table, slots, ramp, sizes, spacing, prefix, period = correlations
    _, slot_count, cases, terms, _ = sizes
    chips, rotations, tones, _, _, _ = gaps
    taps, waves, centres, lane_taps, spans, _, _ = scratch
    lanes, _, room = tones.shape
    lags = spans.shape[1]
    count = gaps.ranks.shape[1] * gaps.ranks.shape[2]
    series = ramp.flat
    all_pair_tones = pair_tones.flat
    for lag in range(lags):
        spans[0, lag, 0] = count
        spans[0, lag, 1] = 0
    rotation = 1 + 0j
    last = 0
    while last < count:
        first = last
        whole = np.floor(delay + chips[first])
        in_prefix = delay + chips[first] - whole < prefix
        end = prefix if in_prefix else 1.0
        last += 1
        while last < count and delay + chips[np.uint64(last)] - whole < end:
            last += 1
        if terms > 1 and (prefix or not first):  # Only with a prefix does a whole chip rotate.
            rotation = phasor(spacing * (whole - delay) / 2)

        earliest = np.int64(whole) + len(slots) // 2 - lags // 2 * period
        first_lag = lags
        last_lag = 0
        for lag in range(lags):
            shift = earliest + lag * period
            if 0 <= shift < len(slots) and slots[shift] >= 0:
                first_lag = min(first_lag, lag)
                last_lag = lag + 1
                spans[0, lag, 0] = min(spans[0, lag, 0], first)
                spans[0, lag, 1] = last

        # A last pack's spare values fall on the next run's first, which is written after them.
        at = first if last_lag else last
        while at < last:
            fraction = broadcast(delay - whole - prefix) + load(chips, at)
            centre = _spread(rotation)
            if terms > 1:
                centre = _fill_waves(waves, _times(centre, _load(rotations, at, room)))
                store(centres, 0, centre[0])
                store(centres, LANES, centre[1])

            # A few gaps would leave most of a pack idle, so their lanes go side by side instead.
            few = (last - at) * ((lanes + PACK - 1) // PACK) <= lanes
            for gap in range(at, last if few else at):
                late = delay - whole - prefix + chips[np.uint64(gap)]
                for lag in range(first_lag, last_lag):
                    slot = slots[np.uint64(earliest + lag * period)]
                    origin = ((codes * slot_count + slot) * cases + in_prefix) * terms * 2 * lanes
                    _fill_lane_taps(scratch, correlations, origin, gap - at, late)
                    place = lag * lanes * 2 * room + gap
                    mirror = (2 * lags - 1 - lag) * lanes * 2 * room + gap
                    for lane in range(lanes):
                        one = lane_taps[np.uint64(lane)]
                        row = lane * 2 * room
                        taps[np.uint64(place + row)] = one.real
                        taps[np.uint64(place + row + room)] = one.imag
                        if pair >= 0:
                            one *= all_pair_tones[np.uint64((pair * lags + lag) * lanes + lane)]
                            one *= complex(tones[lane, 0, gap], tones[lane, 1, gap])
                            taps[np.uint64(mirror + row)] = one.real
                            taps[np.uint64(mirror + row + room)] = -one.imag

            for lane in range(0 if few else lanes):
                real, imag = _spread(series[np.uint64(lane)])
                power = lane + ramp.shape[1]
                while power < ramp.size:
                    factor = _spread(series[np.uint64(power)])
                    real = real * fraction + factor[0]
                    imag = imag * fraction + factor[1]
                    power += ramp.shape[1]
                ramps = real * fraction, imag * fraction
                lag = first_lag
                while lag < last_lag:
                    slot = slots[np.uint64(earliest + lag * period)]
                    origin = ((codes * slot_count + slot) * cases + in_prefix) * terms * 2 * lanes
                    tap = _sum_terms(table, origin + lane, lanes, waves, ramps, centre)
                    place = (lag * lanes + lane) * 2 * room + at
                    store(taps, place, tap[0])
                    store(taps, place + room, tap[1])
                    if pair >= 0:
                        shared = all_pair_tones[np.uint64((pair * lags + lag) * lanes + lane)]
                        tone = _times(_load(tones, lane * 2 * room + at, room), _spread(shared))
                        tap = _times(tone, tap)
                        place = ((2 * lags - 1 - lag) * lanes + lane) * 2 * room + at
                        store(taps, place, tap[0])
                        store(taps, place + room, broadcast(0.0) - tap[1])
                    lag += 1
            at += LANES
    for lag in range(lags):
        spans[1, lags - 1 - lag, 0] = 1 - spans[0, lag, 1]
        spans[1, lags - 1 - lag, 1] = 1 - spans[0, lag, 0]


@njit_inline
def _fill_waves(waves: Real, half: Parts) -> Parts:
    """Fill in the cosines and sines of the M terms, and return w^(M - 1).

    Args:
        waves: ``[term, LANES]``. For m = 2 r + 1 - M, term r gets the real part of w^m unless m is
            negative, and otherwise the imaginary part of w^-m.
        half: w, which is exp(-j pi s f).
    """
    terms = len(waves)
    step = _times(half, half)
    power = _spread(1 + 0j) if terms % 2 else half
    term = terms // 2
    while True:
        store(waves, (terms - 1 - term) * LANES, power[1])
        store(waves, term * LANES, power[0])
        term += 1
        if term == terms:
            return power
        power = _times(power, step)


@njit_inline
def _sum_terms(
    table: Complex, origin: int, lanes: int, waves: Real, ramps: Parts, centre: Parts
) -> Parts:
    """Return the taps of a pack of gaps.

    Args:
        table: As in ``TableArrays``.
        origin: The index of the first term's A.
        lanes: The distance from each A to its B, and from that to the next A.
        waves: As ``_fill_waves`` left them. One term alone needs none.
        ramps: ramp(f - g).
        centre: What ``_fill_waves`` returned.
    """
    a_real, a_imag = _spread(table[np.uint64(origin)])
    b_real, b_imag = _spread(table[np.uint64(origin + lanes)])
    if len(waves) > 1:
        wave = load(waves, 0)
        a_real = a_real * wave
        a_imag = a_imag * wave
        b_real = b_real * wave
        b_imag = b_imag * wave
        at = LANES
        end = origin + len(waves) * 2 * lanes
        origin += 2 * lanes
        while origin < end:
            wave = load(waves, at)
            a = _spread(table[np.uint64(origin)])
            b = _spread(table[np.uint64(origin + lanes)])
            a_real = a_real + a[0] * wave
            a_imag = a_imag + a[1] * wave
            b_real = b_real + b[0] * wave
            b_imag = b_imag + b[1] * wave
            at += LANES
            origin += 2 * lanes
    real = a_real + ramps[0] * b_real - ramps[1] * b_imag
    imag = a_imag + ramps[0] * b_imag + ramps[1] * b_real
    return _times(centre, (real, imag)) if len(waves) > 1 else (real, imag)


@njit_inline
def _fill_lane_taps(
    scratch: Scratch, correlations: TableArrays, origin: int, gap: int, fraction: float
) -> None:
    """Work out the taps of one gap in all the lanes.

    Args:
        scratch: With the waves and the centres. Its ``lane_taps`` are filled.
        correlations: The table and its sizes.
        origin: The index of the first term's A in the first lane.
        gap: Its index in the pack of the waves.
        fraction: Its f - g.
    """
    table = correlations.table
    series = correlations.ramp
    lanes = len(scratch.lane_taps) - PACK
    waves = scratch.waves.flat
    centres = scratch.centres.flat
    centre = complex(centres[np.uint64(gap)], centres[np.uint64(gap + LANES)])
    end = origin + len(scratch.waves) * 2 * lanes
    lane = 0
    while lane < lanes:
        ramp = a = b = packs.broadcast(0.0)
        power = lane
        while power < series.size:
            ramp = (ramp + packs.load(series, power)) * packs.broadcast(fraction)
            power += series.shape[1]
        at = origin + lane
        term = gap
        while at < end:
            wave = packs.broadcast(waves[np.uint64(term)])
            a = a + wave * packs.load(table, at)
            b = b + wave * packs.load(table, at + lanes)
            at += 2 * lanes
            term += LANES
        tap = packs.product(a + packs.product(ramp, b), packs.broadcast(centre))
        packs.store(scratch.lane_taps, lane, tap)
        lane += PACK


@njit_inline
def _spread(number: complex) -> Parts:
    """Return ``number`` in every lane."""
    return broadcast(number.real), broadcast(number.imag)


@njit_inline
def _load(values: Real, at: int, apart: int) -> Parts:
    """Return ``values`` from index ``at`` on, whose imaginary parts lie ``apart`` further on."""
    return load(values, at), load(values, at + apart)


@njit_inline
def _times(left: Parts, right: Parts) -> Parts:
    """Return the complex products of ``left`` and ``right``."""
    return left[0] * right[0] - left[1] * right[1], left[0] * right[1] + left[1] * right[0]


@njit_inline
def _copy_to_gram(
    gram: Complex,
    sizes: tuple[int, int, int, int, int],
    gaps: Gaps,
    scratch: Scratch,
    where: tuple[int, int, int],
) -> None:
    """Put one pair's taps in the Gram array, where the rays are the paths at the nodes.

    Args:
        gram: The Gram array.
        sizes: As in ``TableArrays``.
        gaps: They say whose each tap is.
        scratch: With the pair's taps and spans.
        where: The frame, output and sender.
    """
    frame, output, sender = where
    _, antennas, bands, outputs, rows, lags, count, rays = gram.shape
    groups, _, _, _, nodes = sizes
    room = len(gaps.chips)
    taps = scratch.taps
    entries = gram.flat
    ends = gaps.ends.flat
    row_step = lags * count * rays
    finger_step = row_step if bands > 1 else groups * row_step
    group_step = outputs * rows * row_step if bands > 1 else row_step
    corner = (frame * antennas * bands * outputs + output) * rows * row_step + sender * rays
    for lag in range(lags):
        for gap in range(scratch.spans[0, lag, 0], scratch.spans[0, lag, 1]):
            first = corner + lag * count * rays + ends[np.uint64(2 * gap)] * finger_step
            first += ends[np.uint64(2 * gap + 1)] * nodes
            place = lag * nodes * groups * 2 * room + gap
            end = place + nodes * groups * 2 * room
            group = 0
            while place < end:
                tap = complex(taps[np.uint64(place)], taps[np.uint64(place + room)])
                entries[np.uint64(first + group * group_step)] = tap
                place += 2 * room
                group += 1
                if group == groups:
                    group = 0
                    first += 1


@njit_inline
def _add_to_gram(
    gram: Complex,
    sizes: tuple[int, int, int, int, int],
    gaps: Gaps,
    channels: Channels,
    scratch: Scratch,
    where: tuple[int, int, int, int, int, int],
) -> None:
    """Sum one pair's taps at one lag over the paths of each channel, into the Gram array.

    Args:
        gram: The Gram array, which is added to.
        sizes: As in ``TableArrays``.
        gaps: They say where each finger's and path's tap is.
        channels: What stands in for the rays and the fingers.
        scratch: With the pair's taps and spans.
        where: The side, frame, output, lag and sender, and the user that the sender is.
    """
    side, frame, output, lag, sender, user = where
    _, antennas, bands, outputs, rows, lags, count, rays = gram.shape
    taps, _, _, _, spans, sums, evens = scratch
    _, _, _, _, ranks, places = gaps
    _, fingers, paths = ranks.shape
    _, users, _, sources, width = channels.rays.shape
    lanes, _, room = gaps.tones.shape
    groups, _, _, _, nodes = sizes
    summed = channels.fingers.size > 0
    entries = gram.flat
    all_sums = sums.flat
    all_ranks = ranks.flat
    low = spans[side, lag, 0]
    high = spans[side, lag, 1]
    row_step = lags * count * rays
    for group in range(groups):
        band = min(group, bands - 1)
        plane = ((side * lags + lag) * lanes + group) * 2 * room
        corner = ((frame * antennas * bands + band) * outputs + output) * rows * row_step
        corner += (lag * count + sender) * rays
        first = 0
        last = 0
        lowest = fingers
        highest = 0
        for p in range(fingers):
            finger = side * fingers + p
            while first < paths and all_ranks[np.uint64(finger * paths + first)] < low:
                first += 1
            while last < paths and all_ranks[np.uint64(finger * paths + last)] < high:
                last += 1
            start = (finger * paths + first) * nodes
            stop = (finger * paths + last) * nodes
            if first < last:
                lowest = min(lowest, p)
                highest = p + 1
            origin = (((frame * users + user) * bands + band) * sources + first * nodes) * width
            factors = taps, plane, room, places, start, stop
            _fill_sums(sums, p * width, width, factors, channels.rays, origin)

        for a in range(antennas):
            weights = (((frame * outputs + output) * antennas + a) * groups + group) * rows
            for index in range(0 if summed else lowest, rows if summed else highest):
                row = index if bands > 1 or summed else index * groups + group
                found = fingers * width if summed else index * width + a * rays
                if summed:
                    base = 2 * (weights + index) * fingers
                    weighted = channels.fingers, base, 1, evens, lowest, highest
                    _fill_sums(sums, found, rays, weighted, sums, lowest * width + a * rays)
                at = corner + (a * bands * outputs * rows + row) * row_step
                end = at + rays
                while at + PACK <= end:
                    packs.store(gram, at, packs.load(gram, at) + packs.load(sums, found))
                    at += PACK
                    found += PACK
                for ray in range((end - at) % PACK):
                    entries[np.uint64(at + ray)] += all_sums[np.uint64(found + ray)]


@njit_inline
def _fill_sums(
    sums: Complex,
    at: int,
    columns: int,
    factors: tuple[Real, int, int, Integers, int, int],
    rows: Complex,
    origin: int,
) -> None:
    """Fill part of ``sums`` with a weighted sum of rows. Indices are flat.

    Args:
        sums: ``[row, value]``.
        at: The index of the first value that is filled.
        columns: How many are wanted. Whole packs are filled, and at least two.
        factors: The array that holds the rows' factors, an index in it, and the distance from a
            real part to the imaginary one; a list of the real parts' distances from that index; and
            where the factors begin and end in that list.
        rows: The array that holds the rows, which are as far apart as those of ``sums``.
        origin: The index at which the first begins.
    """
    weights, base, apart, places, start, stop = factors
    width = sums.shape[1]
    column = 0
    while column < columns:
        left = columns - column
        wide = NARROW < left <= WIDE or left > 2 * NARROW
        x = y = z = x_imag = y_imag = z_imag = packs.broadcast(0.0)
        row = origin + column
        index = start
        while index < stop:
            place = base + places[np.uint64(index)]
            real = packs.broadcast(weights[np.uint64(place)])
            imag = packs.broadcast(weights[np.uint64(place + apart)])
            a = packs.load(rows, row)
            x = x + real * a
            x_imag = x_imag + imag * a
            b = packs.load(rows, row + PACK)
            y = y + real * b
            y_imag = y_imag + imag * b
            if wide:
                c = packs.load(rows, row + NARROW)
                z = z + real * c
                z_imag = z_imag + imag * c
            index += 1
            row += width
        packs.store(sums, at + column, x + packs.times_j(x_imag))
        packs.store(sums, at + column + PACK, y + packs.times_j(y_imag))
        if wide:
            packs.store(sums, at + column + NARROW, z + packs.times_j(z_imag))
        column += WIDE if wide else NARROW
