"""Spread and despread rows of the Sylvester matrix by the fast Hadamard transform.

All users' chips meet the same gains, as they do in a downlink. With H the Sylvester matrix of
order N, the symbols x become H diag(gains) H x / N. The product of two rows is the row whose index
is the exclusive or of theirs, so that matrix has only N different entries: the gains' transform.
"""

import numpy as np

from simulator.arrays import ROUNDING, Bytes, Complex, Integers, Real
from simulator.kernels.jit import njit_helper, njit_no_alloc
from simulator.kernels.packs import PACK, aligned_empty, broadcast, load, product, store
from simulator.kernels.sums import power_of

WIDTH = 4 * PACK  # So many symbols of each user are transformed side by side.


def despread_walsh(
    rows: Integers, amplitudes: Real, labels: Bytes, points: Complex, gains: Complex, outputs: int
) -> Complex:
    """``[frame, output, symbol]``: the first users' despread symbols, each over its amplitude.

    Args:
        rows: ``[frame, user]``, each user's row of the matrix.
        amplitudes: ``[user]``.
        labels: ``[frame, user, symbol]``, the indices of the points that are sent.
        points: ``[label]``, the constellation.
        gains: ``[frame, chip]``, the channel times the receiver's weight on each of the N chips.
        outputs: How many users are despread.

    >>> labels = np.array([[[0], [1]]], np.uint8)
    >>> sent = np.array([[0, 1]]), np.ones(2), labels, np.array([1, -1 + 0j])
    >>> despread_walsh(*sent, np.array([[3, 1 + 0j]]), 2).real.ravel().tolist()
    [1.0, -1.0]
    """
    despread = np.empty((len(labels), outputs, labels.shape[2]), np.complex128)
    chips = aligned_empty(gains.shape[1], WIDTH)
    _despread(rows, amplitudes, labels, points, gains, chips, despread)
    return despread


@njit_no_alloc
def _despread(
    rows: Integers,
    amplitudes: Real,
    labels: Bytes,
    points: Complex,
    gains: Complex,
    chips: Complex,
    despread: Complex,
) -> None:
    """The loop of ``despread_walsh``.

    Args:
        rows, amplitudes, labels, points, gains: As for ``despread_walsh``.
        chips: ``[chip, WIDTH]``, a working array.
        despread: ``[frame, output, symbol]``, which is filled.
    """
    frames, users, symbols = labels.shape
    order = len(chips)
    for frame in range(frames):
        for first in range(0, symbols, WIDTH):
            count = min(WIDTH, symbols - first)
            for at in range(0, chips.size, PACK):
                store(chips, at, broadcast(0.0))
            for k in range(users):
                row = np.uint64(rows[frame, k])
                level = amplitudes[k]
                for n in range(count):
                    point = points[labels[frame, k, np.uint64(first + n)]]
                    chips[row, n] = complex(level * point.real, level * point.imag)
            transform(chips)
            for chip in range(order):
                gain = broadcast(gains[frame, chip])
                for at in range(chip * WIDTH, (chip + 1) * WIDTH, PACK):
                    store(chips, at, product(gain, load(chips, at)))
            transform(chips)
            for j in range(despread.shape[1]):
                row = np.uint64(rows[frame, j])
                scale = 1 / (order * amplitudes[j])
                for n in range(count):
                    value = chips[row, n]
                    scaled = complex(scale * value.real, scale * value.imag)
                    despread[frame, j, np.uint64(first + n)] = scaled


@njit_helper
def transform(chips: Complex) -> None:
    """Multiply ``chips[chip, WIDTH]`` by the Sylvester matrix, in place, two stages at a time."""
    apart = WIDTH
    while 4 * apart <= chips.size:
        for start in range(0, chips.size, 4 * apart):
            for at in range(start, start + apart, PACK):
                a = load(chips, at)
                b = load(chips, at + apart)
                c = load(chips, at + 2 * apart)
                d = load(chips, at + 3 * apart)
                store(chips, at, (a + b) + (c + d))
                store(chips, at + apart, (a - b) + (c - d))
                store(chips, at + 2 * apart, (a + b) - (c + d))
                store(chips, at + 3 * apart, (a - b) - (c - d))
        apart *= 4
    if apart < chips.size:
        for at in range(0, apart, PACK):
            upper = load(chips, at)
            lower = load(chips, at + apart)
            store(chips, at, upper + lower)
            store(chips, at + apart, upper - lower)


def walsh_interference(rows: Integers, amplitudes: Real, gains: Complex, outputs: int) -> Real:
    """``[frame, output]``: the power that the other users leave in each despread symbol.

    Args:
        rows, amplitudes, gains, outputs: As for ``despread_walsh``.
    """
    interference = np.empty((len(rows), outputs))
    taps = aligned_empty(gains.shape[1], WIDTH)
    powers = np.zeros(gains.shape[1])
    _interference(rows, amplitudes**2, np.ascontiguousarray(gains), taps, powers, interference)
    return interference


@njit_no_alloc
def _interference(
    rows: Integers, levels: Real, gains: Complex, taps: Complex, powers: Real, interference: Real
) -> None:
    """The loop of ``walsh_interference``.

    Args:
        rows, gains: As for ``despread_walsh``.
        levels: ``[user]``, the users' powers.
        taps: ``[chip, WIDTH]``, a working array.
        powers: ``[chip]``, another. Its entry at 0, which is a user's own, is and stays 0.
        interference: ``[frame, output]``, which is filled.
    """
    frames, users = rows.shape
    order = gains.shape[1]
    for first in range(0, frames, WIDTH):
        for n in range(WIDTH):
            for chip in range(order):
                taps[chip, n] = gains[min(first + n, frames - 1), chip]
        transform(taps)
        for n in range(min(WIDTH, frames - first)):
            frame = first + n
            floor = ROUNDING * ROUNDING * power_of(taps[0, n])
            for index in range(1, order):
                power = power_of(taps[index, n])
                powers[index] = power / (order * order) if power > floor else 0.0
            for j in range(interference.shape[1]):
                row = rows[frame, j]
                total = 0.0
                for k in range(users):
                    total += levels[k] * powers[np.uint64(row ^ rows[frame, k])]
                interference[frame, j] = total
