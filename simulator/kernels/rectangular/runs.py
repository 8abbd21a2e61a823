"""The impulse response between two users where each subcarrier has gains of its own.

impulse.py gives the layouts. A finger sees the arriving user's paths fall between whole shifts, and
those between the same two shifts are a *run*. A run acts through two sums alone: that of its gains,
and that of its gains times their delays. As the finger moves through a chip, each path changes its
run once, at its knot. So P paths form at most 3 P runs, whose sums are made once for each user. A
finger then reads one pair of sums for each chip that has any paths.

The sums are ``[antenna, run, plain or times the delay, width]``, and run 0 is empty.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.jit import njit_inline
from simulator.kernels.packs import (
    PACK,
    broadcast,
    conjugates,
    imags,
    load,
    product,
    reals,
    store,
    times_j,
)
from simulator.kernels.rectangular.impulse import ALMOST_ONE, knot_before, search_guide


class Runs(NamedTuple):
    """How some paths fall into runs as they arrive later, by up to a chip.

    Attributes:
        fractions, guide: The knots, as in ``Knots``.
        sources: ``[run - 1, 2]``, an earlier run and a path. Each run is that one with the path put
            in or taken out.
        factors: ``[run - 1, 2]``, 1 or -1 for which of these it is, and that times the path's delay
            after the run's chip.
        reads: ``[knot, entry, 2]``, where a run's sums begin, and where its chip does in an impulse
            response. Empty runs give all knots as many entries, so that the loop is predictable.
    """

    fractions: Real
    guide: Integers
    sources: Integers
    factors: Real
    reads: Integers


@lru_cache(maxsize=16)
def runs_of(paths: tuple[float, ...], width: int) -> Runs:
    """The runs of these paths, for gains of this width.

    >>> runs = runs_of((0, 0.25, 2.5), 4)
    >>> runs.fractions.tolist(), runs.reads.shape
    ([0.0, 0.5, 0.75, 1.0], (3, 3, 2))
    """
    delays = np.array(paths)
    knots = np.minimum(np.ceil(delays) - delays, ALMOST_ONE)
    fractions = np.unique([0.0, *knots, 1.0])
    sources: list[tuple[int, int]] = []
    factors: list[tuple[float, float]] = []
    latest = np.zeros(math.ceil(paths[-1]) + 1, np.int64)  # The run in each chip.
    members = np.zeros_like(latest)

    def change(chip: int, path: int, sign: int) -> None:
        members[chip] += sign
        if members[chip]:
            sources.append((latest[chip], path))
            factors.append((sign, sign * (paths[path] - chip)))
        latest[chip] = len(sources) if members[chip] else 0

    for path, delay in enumerate(paths):
        change(math.floor(delay), path, 1)
    entries = []
    most = 0
    for fraction in fractions[:-1]:
        for path in np.flatnonzero(knots == fraction).tolist() if fraction else []:
            change(math.floor(paths[path]), path, -1)
            change(math.ceil(paths[path]), path, 1)
        chips = np.argsort(latest == 0, kind="stable")[: len(paths)]
        entries.append(np.stack([2 * latest[chips], chips], axis=1))
        most = max(most, int(np.count_nonzero(latest)))
    reads = width * np.array(entries)[:, :most]
    return Runs(
        fractions, search_guide(fractions), np.array(sources), np.array(factors, float), reads
    )


@njit_inline
def sum_runs(sums: Complex, gains: Complex, first_gain: int, runs: Runs) -> None:
    """Fill the sums of the runs from one user's gains.

    Args:
        sums: Those of the runs, which are overwritten.
        gains: The paths' true gains.
        first_gain: The flat index of the user's first gain.
        runs: Those of the paths.
    """
    _, _, sources, factors, _ = runs
    antennas, held, _, width = sums.shape
    for antenna in range(antennas):
        for m in range(0, width, PACK):
            base = antenna * held * 2 * width + m
            first = first_gain + antenna * gains.shape[3] * width + m
            store(sums, base, broadcast(0.0))
            store(sums, base + width, broadcast(0.0))
            for run in range(held - 1):
                gain = load(gains, first + sources[run, 1] * width)
                source = base + sources[run, 0] * 2 * width
                at = base + (run + 1) * 2 * width
                store(sums, at, load(sums, source) + broadcast(factors[run, 0]) * gain)
                delayed = load(sums, source + width) + broadcast(factors[run, 1]) * gain
                store(sums, at + width, delayed)


@njit_inline
def read_runs(
    impulse: Complex,
    sums: Complex,
    filters: Complex,
    first_weight: int,
    paths: Real,
    fraction: float,
    runs: Runs,
) -> None:
    """Fill an impulse response with the runs that each finger meets.

    Args:
        impulse: The impulse response, which is overwritten.
        sums: Those of the arriving user's runs.
        filters: The fingers' weights.
        first_weight: The flat index of the filter's first weight.
        paths: ``[finger]``, the delays in chips.
        fraction: The fraction of a chip in the offset between the two users.
        runs: Those of the paths.
    """
    fractions, guide, _, _, reads = runs
    antennas, held, _, width = sums.shape
    count = len(paths)
    margin = math.ceil(paths[count - 1])
    leak = len(impulse) // 2
    if count == 1 and margin == 0:  # A lone path is run 1, and lies between steps 0 and 1.
        for m in range(0, width, PACK):
            both = broadcast(0.0)
            for antenna in range(antennas):
                weight = conjugates(load(filters, first_weight + antenna * width + m))
                both = both + product(weight, load(sums, (antenna * held + 1) * 2 * width + m))
            second = broadcast(fraction) * both
            store(impulse, m, both - second)
            store(impulse, width + m, second)
            store(impulse, leak + m, both)
            store(impulse, leak + width + m, broadcast(0.0) - both)
        return

    size = (2 * margin + 2) * width
    for at in range(0, size, PACK):
        store(impulse, at, broadcast(0.0))
        store(impulse, leak + at, broadcast(0.0))

    # The leaked half first gathers all that lies between a step and the next, and the direct half
    # the share of it that belongs to the next.
    for p in range(count):
        whole = min(np.floor(fraction - paths[p]), 0.0)
        part = min(fraction - paths[p] - whole, ALMOST_ONE)
        knot = knot_before(fractions, guide, part)
        later = broadcast(part)
        origin = (int(whole) + margin) * width
        for antenna in range(antennas):
            for m in range(0, width, PACK):
                weight = load(filters, first_weight + (antenna * count + p) * width + m)
                by_real = conjugates(weight)
                by_imag = times_j(by_real)
                base = antenna * held * 2 * width + m
                for entry in range(np.uint64(reads.shape[1])):
                    source = base + reads[knot, entry, 0]
                    at = origin + m + reads[knot, entry, 1]
                    plain = load(sums, source)
                    share = load(sums, source + width) + later * plain
                    both = load(impulse, leak + at) + by_real * reals(plain)
                    store(impulse, leak + at, both + by_imag * imags(plain))
                    second = load(impulse, at) + by_real * reals(share)
                    store(impulse, at, second + by_imag * imags(share))

    for m in range(0, width, PACK):
        both_before = second_before = broadcast(0.0)
        for at in range(m, size, width):
            both = load(impulse, leak + at)
            second = load(impulse, at)
            store(impulse, at, both - second + second_before)
            store(impulse, leak + at, both - both_before)
            both_before = both
            second_before = second
