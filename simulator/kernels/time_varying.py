"""The compiled loops for taps under Doppler or a frequency offset.

link/correlation/time_varying/ has the method. The first two loops fill a *Gram array*,
``[frame, antenna or 1, band, output, finger, lag, sender, ray]``, for rectangular chips and for
shaped pulses. The third turns it into the taps of some symbols.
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
from simulator.kernels.sums import inner_product

WIDTH = 2 * PACK  # The values that are summed side by side.

# The chips [code, row, chip] with a pack of zeros after each row, and each user's index into them
# and its offset, both [frame, user].
FrameCodes = tuple[Complex, Integers, Real]


class TableArrays(NamedTuple):
    """A ``TimeVaryingTable`` as the loop takes it. Its module explains the symbols.

    Attributes:
        table: ``[pair of codes, group, slot, f < g, term, A or B, node]``, flat, with a spare pack.
        slots: ``[n + L]``, the table's slot for each shift n, or -1 if it has none.
        ramp: ``[power, node in whole packs]``, the series of ramp(x) / x from its highest power.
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


class Scratch(NamedTuple):
    """The arrays that ``fill_table_gram`` works in, with room for a last pack to overhang.

    Attributes:
        shifts, fractions: ``[path]``: n + L and f - g, for the delay after one finger.
        rotations: ``[term r, path in whole packs]``, exp(-j 2 pi r s f). Row 0 holds ones.
        ramps: ``[path, node in whole packs]``, ramp(f - g).
        taps: ``[path, node]``, flat: the taps to that finger.
        sums: ``[WIDTH]``.
    """

    shifts: Integers
    fractions: Real
    rotations: Complex
    ramps: Complex
    taps: Complex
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
    channels: Complex,
    scratch: Scratch,
) -> None:
    """Look up the Gram array of rectangular chips.

    Args:
        gram: The Gram array, of zeros. Where groups share a band, each is a finger of its own.
        correlations: The table and its sizes.
        pairs: ``[frame, output, sender]``, the index of the two codes in the table.
        senders: ``[output, sender]``, the user that each sender is.
        delays: ``[frame, output, sender]``, how much later the sender's first path arrives than
            the output's first finger expects, in chips.
        fingers: ``[finger]``, their delays after the first.
        paths: ``[path]``, likewise.
        path_rotations: ``[finger, path]``, exp(-j 2 pi s t) for the path's delay t less the
            finger's.
        channels: ``[frame, user, antenna, band, path and node, ray in whole WIDTHs]``, what each
            ray is made of. If it is empty, the rays are the paths at the nodes.
        scratch: Working arrays.
    """
    frames, antennas, bands, outputs, rows, lags, count, rays = gram.shape
    groups, slots, cases, terms, nodes = correlations.sizes
    _, users, _, _, sources, width = channels.shape
    plane = slots * cases * terms * 2 * nodes
    taps = scratch.taps
    sums = scratch.sums
    flat = gram.flat
    for frame, j, sender in np.ndindex(frames, outputs, count):
        delay = delays[frame, j, sender]
        rotation = 1 + 0j
        if terms > 1 and not correlations.prefix:
            angle = -2 * math.pi * correlations.spacing * delay
            rotation = complex(math.cos(angle), math.sin(angle))
        for p in range(len(fingers)):
            _split_delays(
                scratch, correlations, paths, delay - fingers[p], path_rotations[p], rotation
            )
            for lag in range(lags):
                later = (lag - lags // 2) * correlations.period
                first, last = _paths_in_reach(scratch.shifts, correlations.slots, later)
                for group in range(groups if first < last else 0):
                    origin = (pairs[frame, j, sender] * groups + group) * plane
                    _look_up(scratch, correlations, origin, first, last, later)
                    band = min(group, bands - 1)
                    row = p if bands > 1 else p * groups + group
                    for a in range(antennas):
                        at = (((frame * antennas + a) * bands + band) * outputs + j) * rows + row
                        at = ((at * lags + lag) * count + sender) * rays
                        for ray in range(first * nodes, 0 if width else last * nodes):
                            flat[np.uint64(at + ray)] = taps[np.uint64(ray)]
                        source = ((frame * users + senders[j, sender]) * antennas + a) * bands
                        source = (source + band) * sources + first * nodes
                        for ray in range(0, width, WIDTH):
                            low, high = _sum_rows(
                                taps,
                                first * nodes,
                                (last - first) * nodes,
                                channels,
                                source * width + ray,
                                width,
                            )
                            store(sums, 0, low)
                            store(sums, PACK, high)
                            for n in range(min(WIDTH, rays - ray)):
                                flat[np.uint64(at + ray + n)] = sums[np.uint64(n)]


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
    for q in range(np.uint64(len(paths))):
        whole = np.floor(delay + paths[q])
        scratch.shifts[q] = int(whole) + len(correlations.slots) // 2
        fractions[q] = delay + paths[q] - whole - correlations.prefix
        if terms > 1 and correlations.prefix:  # Only then does a whole chip rotate the subcarriers.
            angle = -2 * math.pi * correlations.spacing * (delay + paths[q] - whole)
            rotations[1, q] = complex(math.cos(angle), math.sin(angle))
        elif terms > 1:
            rotations[1, q] = rotation * path_rotations[q]
    for term in range(2, terms):
        for q in range(0, room, PACK):
            before = load(rotations, (term - 1) * room + q)
            store(rotations, term * room + q, product(load(rotations, room + q), before))
    for node in range(0, width, PACK):
        for q in range(len(paths)):
            fraction = broadcast(fractions[np.uint64(q)])
            value = broadcast(0.0)
            for power in range(powers):
                value = (value + load(correlations.ramp, power * width + node)) * fraction
            store(ramps, q * width + node, value)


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
    scratch: Scratch, correlations: TableArrays, origin: int, first: int, last: int, later: int
) -> None:
    """Fill in the taps of some paths to one finger.

    Args:
        scratch: As ``_split_delays`` left it. Its taps are filled.
        correlations: The table and its sizes.
        origin: The flat index at which the entries for these two codes and this group begin.
        first: The first of the paths.
        last: The one after the last.
        later: The whole chips by which the symbol is later than the finger's own.
    """
    table = correlations.table
    _, _, cases, terms, nodes = correlations.sizes
    width = scratch.ramps.shape[1]
    # Lanes past the nodes fall on the next path's first pack, which is written after them.
    for node in range(width - PACK, -1, -PACK):
        for q in range(first, last):
            path = np.uint64(q)
            slot = correlations.slots[np.uint64(scratch.shifts[path] + later)]
            at = origin + (slot * cases + (scratch.fractions[path] < 0)) * terms * 2 * nodes + node
            a = load(table, at)
            b = load(table, at + nodes)
            a_imag = b_imag = broadcast(0.0)
            for term in range(1, terms):
                at += 2 * nodes
                rotation = scratch.rotations[np.uint64(term), path]
                a = a + broadcast(rotation.real) * load(table, at)
                a_imag = a_imag + broadcast(rotation.imag) * load(table, at)
                b = b + broadcast(rotation.real) * load(table, at + nodes)
                b_imag = b_imag + broadcast(rotation.imag) * load(table, at + nodes)
            if terms > 1:
                a = a + times_j(a_imag)
                b = b + times_j(b_imag)
            ramp = load(scratch.ramps, q * width + node)
            store(scratch.taps, q * nodes + node, a + product(ramp, b))


@njit_inline
def _sum_rows(
    weights: Complex, first: int, count: int, rows: Complex, origin: int, step: int
) -> tuple[Any, Any]:
    """Return a weighted sum of rows of ``WIDTH`` values, as two packs. Indices are flat.

    Args:
        weights: The array that holds the factors on the rows.
        first: The index of the first of them.
        count: The number of rows.
        rows: The array that holds the rows.
        origin: Where the first row begins.
        step: The distance from one row to the next.
    """
    low = high = low_imag = high_imag = broadcast(0.0)
    flat = weights.flat
    for i in range(count):
        weight = flat[np.uint64(first + i)]
        real = broadcast(weight.real)
        imag = broadcast(weight.imag)
        a = load(rows, origin + i * step)
        b = load(rows, origin + i * step + PACK)
        low = low + real * a
        low_imag = low_imag + imag * a
        high = high + real * b
        high_imag = high_imag + imag * b
    return low + times_j(low_imag), high + times_j(high_imag)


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
        symbols: ``[frame, pick]``, those of the outputs.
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
    for frame in range(frames):
        for first in range(0, symbols.shape[1], WIDTH):
            count = min(WIDTH, symbols.shape[1] - first)
            for k, lag, branch in np.ndindex(users, lags, branches):
                origin = ((frame * branches + branch) * users + k) * own_gains * rays
                for n in range(count):
                    sent = symbols[frame, first + n] + lag - lags // 2
                    heard = 0 <= sent < window
                    for ray in range(rays):
                        gain = all_gains[np.uint64((origin + ray) * window + sent)] if heard else 0j
                        picked_gains[k, lag, branch, ray, n] = gain
            for j in range(outputs):
                for branch in range(branches):
                    origin = ((frame * branches + branch) * outputs + j) * own_weights * rows
                    for n in range(count):
                        symbol = min(symbols[frame, first + n], changes - 1)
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
                                x, y = _sum_rows(gram, at, rays, picked_gains, origin, WIDTH)
                                at = (branch * rows + row) * WIDTH
                                low = low + product(load(picked_weights, at), x)
                                high = high + product(load(picked_weights, at + PACK), y)
                        store(sums, 0, low)
                        store(sums, PACK, high)
                        for n in range(count):
                            taps[frame, first + n, j, k, lag] = sums[n]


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
        table: ``[frame, output, user, group, slot, A or B, node]``, which is filled.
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
    groups = table.shape[3]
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
                    table[frame, j, k, group, slot, kind, node] = value
                before = now
