"""The compiled loops for taps under Doppler or a frequency offset.

link/correlation/time_varying/ has the method. The first loop fills a *Gram array*,
``[frame, antenna or 1, band, output, finger, lag, sender, ray]``, for shaped pulses, as
time_varying_gram.py does for rectangular chips. The next two turn it into the taps of some symbols,
or into the outputs of all.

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
from simulator.kernels.sums import inner_product

WIDTH = 2 * PACK  # The values that are summed side by side.

# The chips [code, row, chip] with a pack of zeros after each row, and each user's index into them
# and its offset, both [frame, user].
FrameCodes = tuple[Complex, Integers, Real]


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


@njit_inline
def _sum_rows(
    weights: Complex, first: int, count: int, rows: Complex, origin: int, width: int
) -> tuple[Any, Any, Any]:
    """Return a weighted sum of rows of two or three packs, as three. Indices are flat.

    Args:
        weights: The array that holds the factors on the rows.
        first: The index of the first of them.
        count: The number of rows.
        rows: The array that holds the rows, one after another.
        origin: Where the first row begins.
        width: The values in a row.
    """
    low = high = third = low_imag = high_imag = third_imag = broadcast(0.0)
    flat = weights.flat
    end = origin + count * width
    while origin < end:
        weight = flat[np.uint64(first)]
        real = broadcast(weight.real)
        imag = broadcast(weight.imag)
        a = load(rows, origin)
        low = low + real * a
        low_imag = low_imag + imag * a
        b = load(rows, origin + PACK)
        high = high + real * b
        high_imag = high_imag + imag * b
        if width > WIDTH:
            c = load(rows, origin + WIDTH)
            third = third + real * c
            third_imag = third_imag + imag * c
        first += 1
        origin += width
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
        picked_weights: ``[antenna and band, finger, pick]``, room for one output's weights.
        picked_gains: ``[user, lag, antenna and band, ray, pick]``, room for the gains.
        sums: ``[pick]``, room for some taps. All three hold two or three packs of picks.
    """
    frames, antennas, bands, outputs, rows, lags, users, rays = gram.shape
    width = len(sums)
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
        for first in range(0, len(symbols), width):
            count = min(width, len(symbols) - first)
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
                        low = high = third = broadcast(0.0)
                        for branch in range(branches):
                            plane = frame * planes + (
                                branch if branch < planes else branch % planes
                            )
                            origin = ((k * lags + lag) * branches + branch) * rays * width
                            for row in range(rows):
                                at = ((plane * outputs + j) * rows + row) * lags + lag
                                at = (at * users + k) * rays
                                zeros = 0
                                while zeros < rays and not entries[np.uint64(at + zeros)]:
                                    zeros += 1
                                if zeros == rays:
                                    continue
                                x, y, z = _sum_rows(gram, at, rays, picked_gains, origin, width)
                                at = (branch * rows + row) * width
                                low = low + product(load(picked_weights, at), x)
                                high = high + product(load(picked_weights, at + PACK), y)
                                if width > WIDTH:
                                    third = third + product(load(picked_weights, at + WIDTH), z)
                        store(sums, 0, low)
                        store(sums, PACK, high)
                        if width > WIDTH:
                            store(sums, WIDTH, third)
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
                        arriving = 0j
                        if 0 <= earliest + n < window:
                            arriving = all_gains[np.uint64(source + n)]
                            arriving *= symbols[frame, k, np.uint64(earliest + n)]
                        sent[k, ray, np.uint64(n)] = arriving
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
