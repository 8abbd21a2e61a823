"""The correlations that a link can need, worked out once.

An entry is the sum over chips c of conj(A[c]) B[c - shift]: what a filter for code A sees of
code B arriving ``shift`` chips late. It has one layer, summed over the rows; or one layer a
row, where subcarriers have their own gains; or two a row, where subcarriers leak.
"""

import math
import threading
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Flags, Integers
from simulator.codes.analysis.correlation import correlation_blocks
from simulator.link.model import Link

SMALL_BYTES = 32 * 2**20  # Up to here a table holds every shift, and so serves a whole sweep.
LARGE_BYTES = 1024 * 2**20  # The most that one table may take.
KEPT_BYTES = 128 * 2**20  # The most that several may take together.
ROUNDING = 1e-14


@dataclass(frozen=True, eq=False)
class Table:
    """Correlations of a pool of signatures.

    Attributes:
        slots: ``[shift + L]``, the plane of each shift from -L to L. Plane 0 holds zeros, and
            stands for each shift at which all entries were measured to be zero.
        planes: ``[slot, filter's code, arriving code, layer]``.
    """

    slots: Integers
    planes: Complex


def layers(link: Link) -> int:
    """The number of layers in the link's entries."""
    return 2 * link.subcarriers if link.leaky else link.gains_per_path


def leakage(chips: Complex) -> Complex:
    """What the other rows put on each subcarrier at a chip's edge, ``[..., subcarrier, chip]``.

    Row m gets the sum over r != m of chips[r] / (j 2 pi (m - r)). With it the integral of two
    ``ofdm`` chips over part of a chip takes M terms rather than M squared.
    """
    rows = np.arange(chips.shape[-2])
    apart = rows[:, None] - rows
    return np.asarray((apart != 0) / (2j * np.pi * np.where(apart, apart, 1)) @ chips)


def needed_shifts(link: Link) -> Flags:
    """``[shift + L]``: the whole shifts that any draw can bring about."""
    delays, longest = link.channel.delays, link.channel.fading.delays[-1]
    if delays.fixed is None:
        spans = [(-delays.spread, delays.spread)]
    else:
        fixed = np.unique(delays.fixed)
        spans = [(gap, gap) for gap in np.unique(fixed[:, None] - fixed).tolist()]
    shifts = np.arange(-link.length, link.length + 1)
    needed = np.zeros(len(shifts), np.bool_)
    for low, high in {(math.floor(a - longest), math.ceil(b + longest)) for a, b in spans}:
        needed |= (shifts - low) % link.period <= high - low
    return needed & (np.abs(shifts) < link.length)


def can_interfere(link: Link) -> bool:
    """Whether some draw brings about a correlation other than a code's own peak."""
    if layers(link) > 1:
        return True
    return bool((needed_shifts(link) & _both_ways(link.signatures.correlated)).any())


_kept: dict[tuple[str, int, bytes], Table] = {}
_building = threading.Lock()


def table_shifts(link: Link) -> Flags | None:
    """``[shift + L]``: those that the link's table holds, or ``None`` if it has no table."""
    wanted = np.abs(np.arange(-link.length, link.length + 1)) < link.length
    if layers(link) == 1:
        wanted = _both_ways(link.signatures.correlated)
        wanted[link.length] = True
    if _bytes(link, wanted) <= SMALL_BYTES:
        return wanted
    wanted &= needed_shifts(link)
    return None if has_recursion(link) or _bytes(link, wanted) > LARGE_BYTES else wanted


def table_bytes(link: Link) -> int:
    """The memory that the link's table takes."""
    wanted = table_shifts(link)
    return 0 if wanted is None else _bytes(link, wanted)


def has_recursion(link: Link) -> bool:
    """Whether entries can be had in log L steps each, as those of Walsh codes can."""
    return link.signatures.codes.sylvester and layers(link) == 1


def sums_chips(link: Link) -> bool:
    """Whether each entry must be summed from the chips as it is needed, which is slow."""
    return table_shifts(link) is None and not has_recursion(link)


def find_table(link: Link) -> Table | None:
    """The link's table, built on first use."""
    signatures, depth, wanted = link.signatures, layers(link), table_shifts(link)
    if wanted is None:
        return None
    key = (signatures.digest, depth, wanted.tobytes())
    with _building:
        table = _kept.pop(key, None)
        if table is None:
            room = max(KEPT_BYTES - _bytes(link, wanted), 0)
            while len(_kept) > 255 or sum(kept.planes.nbytes for kept in _kept.values()) > room:
                del _kept[next(iter(_kept))]
            table = _build(signatures.chips, wanted, depth)
        _kept[key] = table
    return table


def _bytes(link: Link, shifts: Flags) -> int:
    return 16 * link.signatures.size**2 * layers(link) * (int(shifts.sum()) + 1)


def _both_ways(flags: Flags) -> Flags:
    return np.concatenate([[False], flags[:0:-1], flags, [False]])


def _build(chips: Complex, wanted: Flags, depth: int) -> Table:
    size, rows, length = chips.shape
    shifts = np.flatnonzero(wanted) - length
    planes = np.zeros((len(shifts) + 1, size, size, depth), np.complex128)
    if depth == 1:
        _correlate(chips, chips, shifts, planes[1:, :, :, 0])
    else:
        for row in range(rows):
            _correlate(chips[:, [row]], chips[:, [row]], shifts, planes[1:, :, :, row])
    if depth == 2 * rows:
        leaked = leakage(chips)
        for row in range(rows):
            filters = np.stack([chips[:, row], -leaked[:, row]], axis=1)
            arrivals = np.stack([leaked[:, row], chips[:, row]], axis=1)
            _correlate(filters, arrivals, shifts, planes[1:, :, :, rows + row])
    for plane in planes:
        plane[np.abs(plane) < ROUNDING] = 0
    return Table(np.where(wanted, np.cumsum(wanted), 0), planes)


def _correlate(filters: Complex, arrivals: Complex, shifts: Integers, out: Complex) -> None:
    """Fill ``out[shift, filter, arrival]``: by products for a few shifts, by FFT for many."""
    size, _, length = filters.shape
    overlaps = length - np.abs(shifts)
    if overlaps.sum() > 24 * length:
        for first, block in correlation_blocks(filters, arrivals):
            picked = block[:, :, shifts + length - 1].conj()
            out[:, first : first + len(block)] = picked.transpose(2, 0, 1)
        return
    for plane, shift, overlap in zip(out, shifts, overlaps, strict=True):
        seen = filters[:, :, max(shift, 0) :][:, :, :overlap].reshape(size, -1)
        sent = arrivals[:, :, max(-shift, 0) :][:, :, :overlap].reshape(size, -1)
        plane[:] = seen.conj() @ sent.T
