"""The compiled loops for taps under Doppler or a frequency offset.

link/correlation/time_varying/ has the method. The first two loops fill a *Gram array*,
``[frame, antenna or 1, band, output, finger, lag, sender, ray]``, for rectangular chips and for
shaped pulses. The next two turn it into the taps of some symbols, or into the outputs of all.

The innermost loops are short. Many are written with ``while`` and a step, which keeps the compiler
from unrolling them: that would take longer to set up than it saves.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_inline, njit_no_alloc
from simulator.kernels.packs import (
    PACK,
    broadcast,
    conjugates,
    load,
    product,
    store,
    times_j,
    total,
)
from simulator.kernels.sums import inner_product, phasor

WIDTH = 2 * PACK  # The values that are summed side by side.

# The chips [code, row, chip] with a pack of zeros after each row, and each user's index into them
# and its offset, both [frame, user].
FrameCodes = tuple[Complex, Integers, Real]


class TableArrays(NamedTuple):
    """A ``TimeVaryingTable`` as the loop takes it. Its module explains the symbols.

    A *lane* is a node and a group, of which the group counts faster.

    Attributes:
        table: ``[pair of codes, slot, f < g, term, A or B, lane]``, flat, with a spare pack.
        slots: ``[n + L]``, the table's slot for each shift n, or -1 if it has none.
        ramp: ``[power, lane in whole packs]``, the series of ramp(x) / x from its highest power.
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


class Channels(NamedTuple):
    """The weighted sums of paths that stand in for the rays and the fingers. Any may be empty.

    A *mirrored* pair of users also gives the entries for the sender's filter and the output's code,
    which are side 1. Each is the conjugate of one at the opposite lag and node, times a phase.

    Attributes:
        rays: ``[side, frame, user, antenna, band, path and node, ray in whole packs]``. Without
            them, the rays are the paths at the nodes.
        fingers: ``[frame, output, antenna, group, finger channel, finger]``, conjugated. They need
            ``rays``.
        pair_phases: ``[frame, output, sender, lag, lane in whole packs]``, each node's tone at the
            sender's delay. Without them, no pair is mirrored.
        path_phases: ``[path, lane in whole packs]``, that tone at each path's further delay.
    """

    rays: Complex
    fingers: Complex
    pair_phases: Complex
    path_phases: Complex


class Scratch(NamedTuple):
    """The arrays that ``fill_table_gram`` works in, with room for a last pack to overhang.

    Attributes:
        shifts, fractions: ``[path]``: n + L and f - g, for the delay after one finger.
        rotations: ``[term r, path in whole packs]``, exp(-j 2 pi r s f). Row 0 is not used.
        ramps: ``[path, lane in whole packs]``, ramp(f - g).
        phases: ``[lag, path, lane in whole packs]``, those of a mirrored pair.
        taps: ``[side, lag, finger, path and lane]``, the entries of one pair of users.
        spans: ``[side, lag, finger, 2]``, the first path that has one, and that after the last.
        sums: ``[finger and one more, ray in whole packs]``.
    """

    shifts: Integers
    fractions: Real
    rotations: Complex
    ramps: Complex
    phases: Complex
    taps: Complex
    spans: Integers
    sums: Complex


class OutputScratch(NamedTuple):
    """The arrays that ``fill_outputs`` works in, for one frame, antenna and band.

    Attributes:
        values, starts: ``[entry]``: the Gram array's entries that are not 0, and the flat index in
            ``sent`` of the first symbol that each multiplies.
        ends: ``[output and finger]``, where each one's entries end.
        sent: ``[user, ray, symbol]``, the gains times the symbols that reach ``WIDTH`` outputs, in
            whole packs.
        at_probe: ``[lag, user, ray]``, the gains of the symbols that reach the probe.
        sums: ``[WIDTH]``.
    """

    values: Complex
    starts: Integers
    ends: Integers
    sent: Complex
    at_probe: Complex
    sums: Complex


@njit_no_alloc
def fill_table_gram(
    gram: Complex,
    correlations: TableArrays,
    pairs: Integers,
    senders: Integers,
    delays: Real,
    fingers: Real,
    paths: Real,
    path_rotations: Complex,
    channels: Channels,
    scratch: Scratch,
) -> None:
    """Look up the Gram array of rectangular chips.

    Args:
        gram: The Gram array, of zeros. Where groups share a band, each is a finger of its own,
            unless there are finger channels.
        correlations: The table and its sizes.
        pairs: ``[frame, output, sender]``, the index of the two codes in the table.
        senders: ``[output, sender]``, the user that each sender is.
        delays: ``[frame, output, sender]``, how much later the sender's first path arrives than
            the output's first finger expects, in chips.
        fingers: ``[finger]``, their delays after the first.
        paths: ``[path]``, likewise.
        path_rotations: ``[finger, path in whole packs]``, exp(-j 2 pi s t) for the path's delay t
            less the finger's.
        channels: What stands in for the rays and the fingers.
        scratch: Working arrays.
    """
    frames, _, bands, outputs, rows, lags, count, rays = gram.shape
    groups, slots, cases, terms, nodes = correlations.sizes
    lanes = nodes * groups
    plane = slots * cases * terms * 2 * lanes
    taps = scratch.taps
    spans = scratch.spans
    phases = scratch.phases
    room = taps.shape[3]
    width = phases.shape[2]
    entries = gram.flat
    all_taps = taps.flat
    all_spans = spans.flat
    for frame, j, sender in np.ndindex(frames, outputs, count):
        if channels.pair_phases.size and sender < j:
            continue
        mirrored = channels.pair_phases.size > 0 and sender > j
        for lag in range(lags if mirrored else 0):
            origin = (((frame * outputs + j) * count + sender) * lags + lag) * width
            for q in range(len(paths)):
                spans[1, lag, q, 0] = len(fingers)
                spans[1, lag, q, 1] = 0
                for lane in range(0, width, PACK):
                    phase = load(channels.pair_phases, origin + lane)
                    phase = product(phase, load(channels.path_phases, q * width + lane))
                    store(phases, (lag * len(paths) + q) * width + lane, phase)

        delay = delays[frame, j, sender]
        rotation = 1 + 0j
        if terms > 1 and not correlations.prefix:
            rotation = phasor(-correlations.spacing * delay)
        for p in range(len(fingers)):
            _split_delays(
                scratch, correlations, paths, delay - fingers[p], path_rotations[p], rotation
            )
            for lag in range(lags):
                later = (lag - lags // 2) * correlations.period
                first, last = _paths_in_reach(scratch.shifts, correlations.slots, later)
                spans[0, lag, p, 0] = first
                spans[0, lag, p, 1] = last
                if first == last:
                    continue
                row = (lag * len(fingers) + p) * room
                origin = pairs[frame, j, sender] * plane
                _look_up(scratch, correlations, origin, first, last, later, row)
                opposite = lags - 1 - lag
                mirror = (lags + opposite) * len(fingers) * room + p * lanes
                for lane in range(0, width if mirrored else 0, PACK):
                    for q in range(first, last):
                        phase = load(phases, (lag * len(paths) + q) * width + lane)
                        pack = product(phase, load(taps, row + q * lanes + lane))
                        store(taps, mirror + q * room + lane, conjugates(pack))
                        span = np.uint64(((lags + opposite) * len(fingers) + q) * 2)
                        all_spans[span] = min(all_spans[span], p)
                        all_spans[span + np.uint64(1)] = p + 1
                for group in range(0 if channels.rays.size else groups):
                    at = ((frame * bands + min(group, bands - 1)) * outputs + j) * rows
                    at += p if bands > 1 else p * groups + group
                    at = ((at * lags + lag) * count + sender) * rays + first * nodes
                    found = row + first * lanes + group
                    while found < row + last * lanes:
                        entries[np.uint64(at)] = all_taps[np.uint64(found)]
                        at += 1
                        found += groups

        for side in range(1 + mirrored if channels.rays.size else 0):
            output = sender if side else j
            source = j if side else sender
            _sum_channels(
                gram, channels, scratch, side, frame, output, source, senders[output, source]
            )


@njit_inline
def _sum_channels(
    gram: Complex,
    channels: Channels,
    scratch: Scratch,
    side: int,
    frame: int,
    output: int,
    sender: int,
    user: int,
) -> None:
    """Sum the entries of one pair of users over the paths of each channel, into the Gram array.

    Args:
        gram: The Gram array, which is added to.
        channels: What stands in for the rays and the fingers.
        scratch: With the pair's taps and spans.
        side: Which of the pair's two sides it is.
        frame: The index of the frame.
        output: That of the output.
        sender: That of the sender.
        user: The user that the sender is.
    """
    frames, antennas, bands, outputs, rows, lags, count, rays = gram.shape
    fingers, room = scratch.taps.shape[2:]
    _, _, users, _, _, sources, width = channels.rays.shape
    nodes = sources // len(scratch.shifts)
    groups = (room - PACK) // sources
    sums = scratch.sums
    entries = gram.flat
    all_sums = sums.flat
    spans = scratch.spans
    for lag in range(lags):
        lowest = 0
        highest = fingers
        while lowest < highest and spans[side, lag, lowest, 0] >= spans[side, lag, lowest, 1]:
            lowest += 1
        if lowest == highest:
            continue
        while spans[side, lag, highest - 1, 0] >= spans[side, lag, highest - 1, 1]:
            highest -= 1
        for a, group in np.ndindex(antennas, groups):
            band = min(group, bands - 1)
            branch = ((side * frames + frame) * users + user) * antennas + a
            origin = (branch * bands + band) * sources
            for p in range(lowest, highest):
                first = spans[side, lag, np.uint64(p), 0] * nodes
                length = spans[side, lag, np.uint64(p), 1] * nodes - first
                at = ((side * lags + lag) * fingers + p) * room + first * groups + group
                start = (origin + first) * width
                _fill_sums(sums, p, scratch.taps, at, groups, length, channels.rays, start)

            first_row = (((frame * antennas + a) * bands + band) * outputs + output) * rows
            first_weight = (((frame * outputs + output) * antennas + a) * groups + group) * rows
            summed = channels.fingers.size > 0
            for index in range(0 if summed else lowest, rows if summed else highest):
                row = index if bands > 1 or summed else index * groups + group
                found = (fingers if summed else index) * width
                if summed:
                    at = (first_weight + index) * fingers + lowest
                    length = highest - lowest
                    _fill_sums(sums, fingers, channels.fingers, at, 1, length, sums, lowest * width)
                at = (((first_row + row) * lags + lag) * count + sender) * rays
                end = at + rays
                while at + PACK <= end:
                    store(gram, at, load(gram, at) + load(sums, found))
                    at += PACK
                    found += PACK
                for ray in range((end - at) % PACK):
                    entries[np.uint64(at + ray)] += all_sums[np.uint64(found + ray)]


@njit_inline
def _fill_sums(
    sums: Complex,
    row: int,
    weights: Complex,
    first: int,
    stride: int,
    count: int,
    rows: Complex,
    origin: int,
) -> None:
    """Fill one row of ``sums`` with a weighted sum of rows that are as wide.

    Args:
        sums: ``[row, value]``, with two packs or more in a row.
        row: The row that is filled.
        weights: The array that holds the factors on the rows.
        first: The flat index of the first of them.
        stride: The distance from one of them to the next.
        count: The number of rows.
        rows: The array that holds the rows, one after another.
        origin: The flat index at which the first begins.
    """
    width = sums.shape[1]
    column = 0
    while column < width:
        wide = width - column == WIDTH + PACK
        x, y, z = _sum_rows(weights, first, stride, count, rows, origin + column, width, wide)
        store(sums, row * width + column, x)
        store(sums, row * width + column + PACK, y)
        if wide:
            store(sums, row * width + column + WIDTH, z)
        column += WIDTH + PACK * wide


@njit_inline
def _split_delays(
    scratch: Scratch,
    correlations: TableArrays,
    paths: Real,
    delay: float,
    path_rotations: Complex,
    rotation: complex,
) -> None:
    """Split each path's delay after a finger into whole chips and a fraction.

    Args:
        scratch: Its shifts, fractions, rotations and ramps are filled.
        correlations: The table and its sizes.
        paths: ``[path]``, the delays in chips.
        delay: The chips by which a path of delay 0 arrives after the finger.
        path_rotations: ``[path]``. Without a prefix, these times ``rotation`` are exp(-j 2 pi s f).
        rotation: The factor that the paths share.
    """
    fractions = scratch.fractions
    ramps = scratch.ramps
    rotations = scratch.rotations
    powers, width = correlations.ramp.shape
    terms, room = rotations.shape
    shifts = scratch.shifts
    prefix = correlations.prefix
    middle = len(correlations.slots) // 2
    for q in range(np.uint64(len(paths))):
        whole = np.floor(delay + paths[q])
        shifts[q] = np.int32(whole) + middle
        fractions[q] = delay + paths[q] - whole - prefix
    if terms > 1 and prefix:  # Only then does a whole chip rotate the subcarriers.
        for q in range(np.uint64(len(paths))):
            rotations[1, q] = phasor(-correlations.spacing * (fractions[q] + prefix))
    for at in range(0, room if terms > 1 else 0, PACK):
        if prefix:
            step = load(rotations, room + at)
        else:
            step = product(broadcast(rotation), load(path_rotations, at))
        value = step
        term = room + at
        while term < terms * room:
            store(rotations, term, value)
            value = product(step, value)
            term += room
    for lane in range(0, width, PACK):
        highest = load(correlations.ramp, lane)
        for q in range(np.uint64(len(paths))):
            fraction = broadcast(fractions[q])
            value = highest
            at = width + lane
            while at < powers * width:
                value = value * fraction + load(correlations.ramp, at)
                at += width
            store(ramps, np.int64(q) * width + lane, value * fraction)


@njit_inline
def _paths_in_reach(shifts: Integers, slots: Integers, later: int) -> tuple[int, int]:
    """Return the first path whose shift is in the table, and the one after the last.

    If the table has the shifts of two paths, it also has all that lie between them.

    Args:
        shifts: ``[path]``, n + L, which do not fall from path to path.
        slots: ``[n + L]``, the table's slot for each shift n, or -1 if it has none.
        later: The whole chips by which the symbol is later than the finger's own.
    """
    first = 0
    last = len(shifts)
    if shifts[0] + later >= len(slots) or shifts[last - 1] + later < 0:
        last = 0
    while first < last:
        shift = shifts[first] + later
        if 0 <= shift < len(slots) and slots[shift] >= 0:
            break
        first += 1
    while first < last:
        shift = shifts[last - 1] + later
        if 0 <= shift < len(slots) and slots[shift] >= 0:
            break
        last -= 1
    return first, last


@njit_inline
def _look_up(
    scratch: Scratch,
    correlations: TableArrays,
    origin: int,
    first: int,
    last: int,
    later: int,
    row: int,
) -> None:
    """Fill in the taps of some paths to one finger.

    Args:
        scratch: As ``_split_delays`` left it. Its taps are filled.
        correlations: The table and its sizes.
        origin: The flat index at which the entries for these two codes begin.
        first: The first of the paths.
        last: The one after the last.
        later: The whole chips by which the symbol is later than the finger's own.
        row: The flat index at which the finger's taps begin.
    """
    table = correlations.table
    groups, _, cases, terms, nodes = correlations.sizes
    lanes = nodes * groups
    width = scratch.ramps.shape[1]
    room = scratch.rotations.shape[1]
    rotations = scratch.rotations.flat
    step = 2 * lanes
    # A last pack's spare values fall on the next path's first, which is written after them.
    for lane in range(width - PACK, -1, -PACK):
        for q in range(first, last):
            path = np.uint64(q)
            slot = correlations.slots[np.uint64(scratch.shifts[path] + later)]
            at = origin + (slot * cases + (scratch.fractions[path] < 0)) * terms * step + lane
            a = load(table, at)
            b = load(table, at + lanes)
            if terms > 1:
                a_imag = b_imag = broadcast(0.0)
                term = q + room
                while term < terms * room:
                    at += step
                    rotation = rotations[np.uint64(term)]
                    a = a + broadcast(rotation.real) * load(table, at)
                    a_imag = a_imag + broadcast(rotation.imag) * load(table, at)
                    b = b + broadcast(rotation.real) * load(table, at + lanes)
                    b_imag = b_imag + broadcast(rotation.imag) * load(table, at + lanes)
                    term += room
                a = a + times_j(a_imag)
                b = b + times_j(b_imag)
            ramp = load(scratch.ramps, q * width + lane)
            store(scratch.taps, row + q * lanes + lane, a + product(ramp, b))


@njit_inline
def _sum_rows(
    weights: Complex,
    first: int,
    stride: int,
    count: int,
    rows: Complex,
    origin: int,
    step: int,
    wide: bool,
) -> tuple[Any, Any, Any]:
    """Return a weighted sum of rows of two or three packs, as three. Indices are flat.

    Args:
        weights: The array that holds the factors on the rows.
        first: The index of the first of them.
        stride: The distance from one of them to the next.
        count: The number of rows.
        rows: The array that holds the rows.
        origin: Where the first row begins.
        step: The distance from one row to the next.
        wide: Whether the third pack is wanted.
    """
    low = high = third = low_imag = high_imag = third_imag = broadcast(0.0)
    flat = weights.flat
    end = origin + count * step
    while origin < end:
        weight = flat[np.uint64(first)]
        real = broadcast(weight.real)
        imag = broadcast(weight.imag)
        a = load(rows, origin)
        b = load(rows, origin + PACK)
        low = low + real * a
        low_imag = low_imag + imag * a
        high = high + real * b
        high_imag = high_imag + imag * b
        if wide:
            c = load(rows, origin + WIDTH)
            third = third + real * c
            third_imag = third_imag + imag * c
        first += stride
        origin += step
    return low + times_j(low_imag), high + times_j(high_imag), third + times_j(third_imag)


@njit_no_alloc
def fill_shaped_gram(
    folded: Complex,
    table: Complex,
    pairs: Integers,
    senders: Integers,
    filter_offsets: Complex,
    arrival_offsets: Complex,
    fingers: Complex,
    rays: Complex,
    pair: Complex,
    ray_spectrum: Complex,
    sums: Complex,
) -> None:
    """Multiply the spectra of shaped pulses, and sum the products by the bin's remainder.

    Args:
        folded: The Gram array, with the remainder in place of the lag. It is filled. The
            remainders are whole packs, and the bins a multiple of them.
        table: ``[pair of codes, band, node, bin]``, the codes' cross-spectra.
        pairs: ``[frame, output, sender]``, the index of the two codes in the table.
        senders: ``[output, sender]``, the user that each sender is.
        filter_offsets: ``[frame, output, bin]``, the spectrum of each filter's delay.
        arrival_offsets: ``[frame, user, bin]``, that of each user's.
        fingers: ``[frame, output, antenna, band, finger, bin]``, the spectra of the fingers. If all
            filters have the same, the first four axes have length 1.
        rays: ``[frame, user, antenna, band, ray, node, bin]``, likewise. With one node on that
            axis, the rays take the nodes in turn.
        pair: ``[node, bin]``, room for one cross-spectrum with its delay.
        ray_spectrum: ``[bin]``, room for that times a ray's spectrum.
        sums: ``[PACK]``, room for some sums.
    """
    frames, antennas, bands, outputs, rows, remainders, count, ray_count = folded.shape
    nodes, bins = pair.shape
    users = arrival_offsets.shape[1]
    parts = rays.shape[5]
    own_fingers = fingers.size > rows * bins
    own_rays = rays.size > ray_count * parts * bins
    for frame, j, sender, band in np.ndindex(frames, outputs, count, bands):
        output = frame * outputs + j
        user = frame * users + senders[j, sender]
        origin = (pairs[frame, j, sender] * bands + band) * nodes * bins
        for at in range(0, bins, PACK):
            early = conjugates(load(filter_offsets, output * bins + at))
            delay = product(early, load(arrival_offsets, user * bins + at))
            for node in range(at, nodes * bins, bins):
                store(pair, node, product(delay, load(table, origin + node)))
        for a, ray in np.ndindex(antennas, ray_count):
            source = (((user * antennas + a) * bands + band) * own_rays * ray_count + ray) * parts
            node = ray * parts % nodes
            for at in range(0, bins, PACK):
                value = broadcast(0.0)
                for part in range(parts):
                    channel = load(rays, (source + part) * bins + at)
                    value = value + product(load(pair, (node + part) * bins + at), channel)
                store(ray_spectrum, at, value)
            for row in range(rows):
                finger = (
                    ((output * antennas + a) * bands + band) * own_fingers * rows + row
                ) * bins
                for at in range(0, remainders, PACK):
                    value = inner_product(fingers, finger + at, ray_spectrum, at, bins, remainders)
                    store(sums, 0, value)
                    for n in range(PACK):
                        folded[frame, a, band, j, row, at + n, sender, ray] = sums[n]


@njit_no_alloc
def fill_taps(
    taps: Complex,
    gram: Complex,
    weights: Complex,
    gains: Complex,
    symbols: Integers,
    picked_weights: Complex,
    picked_gains: Complex,
    sums: Complex,
) -> None:
    """Weigh a Gram array to get the taps of some symbols. Beyond the window there is silence.

    Args:
        taps: ``[frame, pick, output, user, lag]``, which is filled.
        gram: The Gram array, with every user as a sender.
        weights: ``[frame, antenna, band, output, finger, symbol or 1]``. If all filters have the
            same, the first four axes have length 1.
        gains: ``[frame, antenna, band, user, ray, symbol]``, likewise.
        symbols: ``[pick]``, those of the outputs.
        picked_weights: ``[antenna and band, finger, WIDTH]``, room for one output's weights.
        picked_gains: ``[user, lag, antenna and band, ray, WIDTH]``, room for the gains.
        sums: ``[WIDTH]``, room for some taps.
    """
    frames, antennas, bands, outputs, rows, lags, users, rays = gram.shape
    planes = antennas * bands
    branches = len(picked_weights)
    window = gains.shape[5]
    changes = weights.shape[5]
    own_weights = weights.size > rows * changes
    own_gains = gains.size > rays * window
    all_weights = weights.flat
    all_gains = gains.flat
    entries = gram.flat
    for frame in range(frames):
        for first in range(0, len(symbols), WIDTH):
            count = min(WIDTH, len(symbols) - first)
            for k, lag, branch in np.ndindex(users, lags, branches):
                origin = ((frame * branches + branch) * users + k) * own_gains * rays
                for n in range(count):
                    sent = symbols[first + n] + lag - lags // 2
                    heard = 0 <= sent < window
                    for ray in range(rays):
                        gain = all_gains[np.uint64((origin + ray) * window + sent)] if heard else 0j
                        picked_gains[k, lag, branch, ray, n] = gain
            for j in range(outputs):
                for branch in range(branches):
                    origin = ((frame * branches + branch) * outputs + j) * own_weights * rows
                    for n in range(count):
                        symbol = min(symbols[first + n], changes - 1)
                        for row in range(rows):
                            weight = all_weights[np.uint64((origin + row) * changes + symbol)]
                            picked_weights[branch, row, n] = weight.conjugate()
                for k in range(users):
                    for lag in range(lags):
                        low = high = broadcast(0.0)
                        for branch in range(branches):
                            plane = frame * planes + (
                                branch if branch < planes else branch % planes
                            )
                            origin = ((k * lags + lag) * branches + branch) * rays * WIDTH
                            for row in range(rows):
                                at = ((plane * outputs + j) * rows + row) * lags + lag
                                at = (at * users + k) * rays
                                zeros = 0
                                while zeros < rays and not entries[np.uint64(at + zeros)]:
                                    zeros += 1
                                if zeros == rays:
                                    continue
                                x, y, _ = _sum_rows(
                                    gram, at, 1, rays, picked_gains, origin, WIDTH, False
                                )
                                at = (branch * rows + row) * WIDTH
                                low = low + product(load(picked_weights, at), x)
                                high = high + product(load(picked_weights, at + PACK), y)
                        store(sums, 0, low)
                        store(sums, PACK, high)
                        for n in range(count):
                            taps[frame, first + n, j, k, lag] = sums[n]


@njit_no_alloc
def fill_outputs(
    received: Complex,
    taps: Complex,
    gram: Complex,
    weights: Complex,
    gains: Complex,
    symbols: Complex,
    probes: Integers,
    guard: int,
    branches: int,
    scratch: OutputScratch,
) -> None:
    """Pass every ray's symbols to every finger, and combine the fingers.

    Args:
        received: ``[frame, output, symbol]``, zeros, to which the outputs are added.
        taps: ``[frame, output, user, lag]``, zeros, to which the taps at the probes are added.
        gram: The Gram array, with every user as a sender.
        weights: As for ``fill_taps``.
        gains: Likewise.
        symbols: ``[frame, user, symbol]``. Beyond them there is silence.
        probes: ``[frame]``, symbols that are no nearer to an end than the reach.
        guard: The symbols at each end whose outputs are not wanted.
        branches: The antennas times the bands.
        scratch: Working arrays.
    """
    frames, antennas, bands, outputs, rows, lags, users, rays = gram.shape
    values, starts, ends, sent, at_probe, sums = scratch
    window = symbols.shape[2]
    changes = weights.shape[5]
    own_weights = weights.size > rows * changes
    own_gains = gains.size > rays * window
    room = sent.shape[2]
    entries = gram.flat
    all_weights = weights.flat
    all_gains = gains.flat
    for frame, branch in np.ndindex(frames, branches):
        first_gain = (frame * branches + branch) * users * own_gains * rays * window
        gain_step = own_gains * rays * window
        first_weight = (frame * branches + branch) * outputs * own_weights * rows * changes
        weight_step = own_weights * rows * changes

        # List the entries that are not 0, and sum the taps at the probe.
        for lag, k, ray in np.ndindex(lags, users, rays):
            at = first_gain + k * gain_step + ray * window + probes[frame] + lag - lags // 2
            at_probe[lag, k, ray] = all_gains[np.uint64(at)]
        at = (frame * antennas * bands + branch % (antennas * bands)) * outputs
        at *= rows * lags * users * rays
        count = 0
        for j in range(outputs):
            for row in range(rows):
                symbol = min(probes[frame], changes - 1)
                weight = all_weights[first_weight + j * weight_step + row * changes + symbol]
                for lag in range(np.uint64(lags)):
                    for k in range(np.uint64(users)):
                        start = np.int64(k) * rays * room + np.int64(lag)
                        before = count
                        tap = 0j
                        for ray in range(np.uint64(rays)):
                            value = entries[np.uint64(at)]
                            at += 1
                            if value.real or value.imag:
                                values[np.uint64(count)] = value
                                starts[np.uint64(count)] = start + np.int64(ray) * room
                                count += 1
                                tap += value * at_probe[lag, k, ray]
                        if count > before:
                            taps[frame, j, k, lag] += weight.conjugate() * tap
                ends[j * rows + row] = count

        # A few symbols at a time, so that all the rays' stay in the nearest cache.
        for first in range(guard, window - guard, WIDTH):
            earliest = first - lags // 2
            inside = earliest >= 0 and earliest + room <= window
            for k in range(users):
                source = first_gain + k * gain_step + earliest
                for ray in range(rays):
                    for n in range(0, room if inside else 0, PACK):
                        symbol_pack = load(symbols, (frame * users + k) * window + earliest + n)
                        pack = product(symbol_pack, load(gains, source + n))
                        store(sent, (k * rays + ray) * room + n, pack)
                    for n in range(0 if inside else room):
                        value = 0j
                        if 0 <= earliest + n < window:
                            value = all_gains[np.uint64(source + n)]
                            value *= symbols[frame, k, np.uint64(earliest + n)]
                        sent[k, ray, np.uint64(n)] = value
                    source += window
            width = min(WIDTH, window - guard - first)
            entry = 0
            for j in range(outputs):
                low = high = broadcast(0.0)
                for row in range(rows):
                    x = y = x_imag = y_imag = broadcast(0.0)
                    end = ends[j * rows + row]
                    for i in range(np.uint64(entry), np.uint64(end)):
                        real = broadcast(values[i].real)
                        imag = broadcast(values[i].imag)
                        a = load(sent, starts[i])
                        b = load(sent, starts[i] + PACK)
                        x = x + real * a
                        x_imag = x_imag + imag * a
                        y = y + real * b
                        y_imag = y_imag + imag * b
                    entry = end
                    at = first_weight + j * weight_step + row * changes
                    if first + WIDTH <= changes:
                        a = load(weights, at + first)
                        b = load(weights, at + first + PACK)
                    else:
                        for n in range(WIDTH):
                            sums[n] = all_weights[np.uint64(at + min(first + n, changes - 1))]
                        a = load(sums, 0)
                        b = load(sums, PACK)
                    low = low + product(conjugates(a), x + times_j(x_imag))
                    high = high + product(conjugates(b), y + times_j(y_imag))
                store(sums, 0, low)
                store(sums, PACK, high)
                for n in range(np.uint64(width)):
                    received[frame, j, np.uint64(first) + n] += sums[n]


@njit_no_alloc
def fill_frame_tables(
    table: Complex,
    slots: Integers,
    weights: Complex,
    tones: Complex,
    filters: FrameCodes,
    arrivals: FrameCodes,
    timing: tuple[float, float, int, int],
    shifted: Complex,
) -> None:
    """Fill the entries of each frame's own table that its delays can meet, for separate bands.

    Args:
        table: ``[frame, output, user, slot, A or B, node, group]``, which is filled.
        slots: ``[n + L]``, the table's slot for each shift n, or -1 if it has none.
        weights: ``[shift n or n + 1, A or B, node]``, what a correlation adds to an entry.
        tones: ``[node, chip]``, each node's tone, with a pack of zeros after each row.
        filters: The filters' codes and offsets.
        arrivals: The arriving codes and offsets.
        timing: The delays of the last finger and of the last path, the period and the reach.
        shifted: ``[node, row, chip]``, room for one code at each node's frequency.
    """
    wanted, codes, origins = filters
    sent, _, offsets = arrivals
    nodes, rows, room = shifted.shape
    last_finger, last_path, period, reach = timing
    frames, users = codes.shape
    length = room - PACK
    groups = table.shape[6]
    for frame, k in np.ndindex(frames, users):
        for node, row in np.ndindex(nodes, rows):
            for chip in range(0, room, PACK):
                at = min(chip, length)
                code = load(sent, (codes[frame, k] * rows + row) * room + at)
                tone = load(tones, node * room + at)
                store(shifted, (node * rows + row) * room + at, product(code, tone))
        for j, lag, group, node in np.ndindex(users, 2 * reach + 1, groups, nodes):
            delay = offsets[frame, k] - origins[frame, j]
            whole = (lag - reach) * period
            first = max(math.floor(delay - last_finger) + whole, -length)
            last = min(math.floor(delay + last_path) + whole + 1, length)
            before = 0j
            for shift in range(first, last + 1):
                left = codes[frame, j] * rows * room + max(shift, 0)
                right = node * rows * room + max(-shift, 0)
                sums = broadcast(0.0)
                chips = length - abs(shift)
                for row in range(group, group + 1 if groups > 1 else rows):
                    at = row * room
                    sums = sums + inner_product(wanted, left + at, shifted, right + at, chips, PACK)
                now = total(sums)
                slot = slots[shift - 1 + length] if shift > first else -1
                for kind in range(2 if slot >= 0 else 0):
                    value = weights[0, kind, node] * before + weights[1, kind, node] * now
                    table[frame, j, k, slot, kind, node, group] = value
                before = now
