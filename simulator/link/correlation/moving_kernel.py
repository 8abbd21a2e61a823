"""The compiled loops behind ``moving``.

Real and imaginary parts lie apart in flat arrays, with unsigned indices, so that the loops along
the symbols and along the terms vectorise.
"""

import math

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.jit import inlined, vectorised

# The nodes, the subcarriers' spacing, the prefix, the number of subcarriers, and the period.
Chip = tuple[Real, float, float, int, int]
# The codes, the filters' and the arrivals' offsets, the weights, gains, symbols and probes.
Inputs = tuple[Integers, Real, Real, Complex, Complex, Complex, Integers]


@vectorised
def hear(
    table: Real,
    chip: Chip,
    fingers: Real,
    paths: Real,
    inputs: Inputs,
    heard: Complex,
    taps: Complex,
) -> None:
    """Fill ``heard[frame, output, user or 1, lag or 1, symbol]``, and the taps at the probes."""
    codes, origins, offsets, weights, gains, symbols, probes = inputs
    frames, outputs, users, lags = taps.shape
    _, size, groups, nodes, _, shifts, terms = table.shape
    antennas, bands, count = gains.shape[2], gains.shape[4], symbols.shape[2]
    length, reach, period, apart = shifts // 2, lags // 2, chip[4], heard.shape[3] > 1
    room, plane, flat = count + 2 * reach, shifts * terms, table.ravel()
    wholes = np.empty((len(fingers), len(paths)), np.int64)
    overlaps = np.empty(len(fingers) * len(paths) * groups * nodes * 4 * terms)
    sent = np.zeros(antennas * len(paths) * bands * nodes * 2 * room)
    sums = np.empty(antennas * groups * heard.shape[3] * 2 * count)
    at_probe = np.empty((antennas, groups, lags), np.complex128)
    built = -1.0
    for frame in range(frames):
        probe = probes[frame]
        for k in range(users):
            _modulate(sent, gains[frame, k], symbols[frame, k], reach)
            for j in range(outputs):
                late = offsets[frame, k] - origins[frame, j]
                whole = math.floor(late)
                if late - whole != built:
                    built = late - whole
                    _chip_overlaps(overlaps, wholes, built, fingers, paths, chip, groups, terms)
                pair = (codes[frame, j] * size + codes[frame, k]) * groups * nodes
                for p in range(len(fingers)):
                    sums[:], at_probe[:] = 0, 0
                    for q in range(len(paths)):
                        for lag in range(lags):
                            shift = whole + wholes[p, q] + (lag - reach) * period + length
                            if not 0 <= shift < 2 * length:
                                continue
                            near = min(max(probe + lag - reach, 0), count - 1)
                            for group in range(groups):
                                band = group if bands > 1 else 0
                                for node in range(nodes):
                                    layer = group * nodes + node
                                    first = (
                                        ((p * len(paths) + q) * groups * nodes + layer) * 4 * terms
                                    )
                                    entry = (pair + layer) * 2 * plane + shift * terms
                                    tap = _dot(overlaps, first, 2 * terms, flat, entry, plane)
                                    for a in range(antennas):
                                        ray = ((a * len(paths) + q) * bands + band) * nodes + node
                                        total = (a * groups + group) * heard.shape[3] + lag * apart
                                        _add(
                                            sums,
                                            2 * total * count,
                                            count,
                                            tap,
                                            sent,
                                            2 * ray * room + lag,
                                            room,
                                        )
                                        at_probe[a, group, lag] += (
                                            tap * gains[frame, k, a, q, band, node, near]
                                        )
                    for a in range(antennas):
                        for group in range(groups):
                            weight = weights[frame, j, a, p, group, probe].conjugate()
                            for lag in range(lags):
                                taps[frame, j, k, lag] += weight * at_probe[a, group, lag]
                            for lag in range(heard.shape[3]):
                                start = 2 * ((a * groups + group) * heard.shape[3] + lag) * count
                                _combine(
                                    heard[frame, j, k if heard.shape[2] > 1 else 0, lag],
                                    weights[frame, j, a, p, group],
                                    sums,
                                    start,
                                )


@inlined
def _dot(left: Real, first: int, count: int, right: Real, entry: int, apart: int) -> complex:
    """The imaginary parts follow ``count`` places on in ``left``, and ``apart`` in ``right``."""
    a, b = np.uint64(first), np.uint64(first + count)
    c, d = np.uint64(entry), np.uint64(entry + apart)
    real = imag = 0.0
    for i in range(np.uint64(count)):
        real += left[a + i] * right[c + i] - left[b + i] * right[d + i]
        imag += left[a + i] * right[d + i] + left[b + i] * right[c + i]
    return complex(real, imag)


@inlined
def _add(
    sums: Real, first: int, count: int, tap: complex, sent: Real, start: int, apart: int
) -> None:
    a, b = np.uint64(first), np.uint64(first + count)
    c, d = np.uint64(start), np.uint64(start + apart)
    for i in range(np.uint64(count)):
        x, y = sent[c + i], sent[d + i]
        sums[a + i] += tap.real * x - tap.imag * y
        sums[b + i] += tap.real * y + tap.imag * x


@inlined
def _combine(heard: Complex, weights: Complex, sums: Real, start: int) -> None:
    a, b = np.uint64(start), np.uint64(start + len(heard))
    for i in range(np.uint64(len(heard))):
        heard[i] += weights[i].conjugate() * complex(sums[a + i], sums[b + i])


@vectorised
def _modulate(sent: Real, gains: Complex, symbols: Complex, reach: int) -> None:
    """One user's symbols times each of its node gains, with silence on both sides."""
    rays, room = gains.reshape(-1, len(symbols)), len(symbols) + 2 * reach
    for ray in range(len(rays)):
        a, b = np.uint64(2 * ray * room + reach), np.uint64((2 * ray + 1) * room + reach)
        for n in range(np.uint64(len(symbols))):
            value = rays[ray, n] * symbols[n]
            sent[a + n], sent[b + n] = value.real, value.imag


@vectorised
def _chip_overlaps(
    overlaps: Real,
    wholes: Integers,
    late: float,
    fingers: Real,
    paths: Real,
    chip: Chip,
    groups: int,
    terms: int,
) -> None:
    """For each finger and path, the whole shift, and the integrals over the two chips it meets."""
    nodes, spacing, prefix, rows, _ = chip
    rows = rows if spacing else 1
    found = overlaps.reshape(len(fingers), len(paths), groups, len(nodes), 2, 2, terms)
    integrals = np.empty(2 * rows - 1, np.complex128)
    for p in range(len(fingers)):
        for q in range(len(paths)):
            wholes[p, q] = math.floor(late + paths[q] - fingers[p])
            for step in range(2):
                lag = late + paths[q] - fingers[p] - wholes[p, q] - step
                opens = max(lag - prefix, 0.0)
                closes = max(min(lag + 1, 1.0) - prefix, opens)
                early, last, delay = (
                    _tone(spacing * opens),
                    _tone(spacing * closes),
                    _tone(-spacing * lag),
                )
                for node in range(len(nodes)):
                    _integrals(integrals, nodes[node], spacing, opens, closes, early, last)
                    rotation = _tone(nodes[node] * (prefix - lag)) / math.sqrt(1 - prefix)
                    for sent in range(rows):
                        for row in range(rows if spacing else groups):
                            value = rotation * integrals[rows - 1 + sent - row if spacing else 0]
                            group, term = divmod(row * rows + sent, terms)
                            found[p, q, group, node, 0, step, term] = value.real
                            found[p, q, group, node, 1, step, term] = value.imag
                        rotation *= delay


@inlined
def _integrals(
    out: Complex,
    frequency: float,
    spacing: float,
    opens: float,
    closes: float,
    early: complex,
    late: complex,
) -> None:
    """Those of tones at ``frequency`` plus d spacings, with d = 0 in the middle."""
    middle, width = len(out) // 2, closes - opens
    centre, half = _tone(frequency * (opens + closes) / 2), _tone(frequency * width / 2)
    out[middle] = centre * (half.imag / (math.pi * frequency) if frequency else width)
    first, last = 1 + 0j, 1 + 0j
    for d in range(1, middle + 1):
        first, last = first * early, last * late
        above = last * half - first * half.conjugate()
        below = last.conjugate() * half - first.conjugate() * half.conjugate()
        out[middle + d] = centre * above * (-0.5j / (math.pi * (frequency + d * spacing)))
        out[middle - d] = centre * below * (-0.5j / (math.pi * (frequency - d * spacing)))


@inlined
def _tone(cycles: float) -> complex:
    return complex(math.cos(2 * math.pi * cycles), math.sin(2 * math.pi * cycles))
