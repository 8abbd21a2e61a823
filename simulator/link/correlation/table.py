"""The correlations that a link can need, worked out once.

An entry is the sum over chips c of conj(A[c]) B[c - shift]: what a filter for code A sees of
code B arriving ``shift`` chips late. It has one layer, summed over the rows; or one layer for each
row, where subcarriers have their own gains; or two for each row, where subcarriers leak.

A table holds only the shifts at which the codes were measured to correlate and, once it is large,
only those that the delays can reach. Large Walsh sets use a recursion instead. A set whose table
would pass ``MOST_TABLE_BYTES`` is summed from its chips in every frame, and the run says so.
"""

import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from simulator import limits
from simulator.arrays import ROUNDING, Complex, Flags, Integers
from simulator.caching import cached_property
from simulator.codes.analysis.correlation import correlation_blocks
from simulator.kernels.packs import aligned_empty
from simulator.link.correlation.geometry import Geometry
from simulator.link.transmitter.signatures import Signatures


@dataclass(frozen=True, eq=False)
class Table:
    """Correlations between two pools of signatures.

    Attributes:
        slots: ``[shift + L]``, the plane of each shift from -L to L. Plane 0 holds zeros, and
            stands for each shift at which all entries were measured to be zero.
        planes: ``[filter's code, arriving code, slot, layer]``, so that a pair's entries lie
            together. Several layers end in a slot of zeros, for a loop's last pack to overhang.
    """

    slots: Integers
    planes: Complex


_kept: dict[tuple[str, str, int, bytes], Table] = {}
_building = threading.Lock()


@dataclass(frozen=True, eq=False)
class TablePlan:
    """Which table a link needs, known before it is built.

    Attributes:
        filters, arrivals: The codes that are looked for, and those that are sent.
        layers: The number in each entry.
    """

    filters: Signatures
    arrivals: Signatures
    geometry: Geometry
    layers: int

    @cached_property
    def shifts(self) -> Flags | None:
        """``[shift + L]``: those that the table holds, or ``None`` if there is no table."""
        length = self.geometry.length
        wanted = np.abs(np.arange(-length, length + 1)) < length
        if self.layers == 1:
            wanted = self._correlated | (np.arange(-length, length + 1) == 0)
        if self._bytes(wanted) <= limits.SMALL_TABLE_BYTES:
            return wanted
        wanted &= self.geometry.shifts
        too_large = self._bytes(wanted) > limits.MOST_TABLE_BYTES
        return None if self.has_recursion or too_large else wanted

    @property
    def bytes(self) -> int:
        """The memory that the table takes."""
        return 0 if self.shifts is None else self._bytes(self.shifts)

    @property
    def has_recursion(self) -> bool:
        """Whether entries can be had in log L steps each, as those of Walsh codes can."""
        return self.arrivals.sylvester and self.layers == 1

    @property
    def sums_chips(self) -> bool:
        """Whether each entry must be summed from the chips as it is needed, which is slow."""
        return self.shifts is None and not self.has_recursion

    @cached_property
    def can_interfere(self) -> bool:
        """Whether some draw brings about a correlation other than a code's own peak."""
        return self.layers > 1 or bool((self.geometry.shifts & self._correlated).any())

    def build(self) -> Table | None:
        """The table, which is built on first use and then kept while there is room."""
        if self.shifts is None:
            return None
        key = (self.filters.digest, self.arrivals.digest, self.layers, self.shifts.tobytes())
        with _building:
            table = _kept.pop(key, None)
            if table is None:
                room = max(limits.KEPT_TABLE_BYTES - self.bytes, 0)
                while len(_kept) > 255 or sum(x.planes.nbytes for x in _kept.values()) > room:
                    del _kept[next(iter(_kept))]
                table = _build(self.filters.chips, self.arrivals.chips, self.shifts, self.layers)
            _kept[key] = table
        return table

    @property
    def _correlated(self) -> Flags:
        flags = self.arrivals.correlated
        return np.concatenate([[False], flags[:0:-1], flags, [False]])

    def _bytes(self, shifts: Flags) -> int:
        return (
            16 * self.arrivals.size**2 * self.layers * (int(shifts.sum()) + 1 + (self.layers > 1))
        )


@lru_cache(maxsize=64)
def plan_table(
    filters: Signatures, arrivals: Signatures, geometry: Geometry, leaky: bool
) -> TablePlan:
    """The plan for two pools of codes, where subcarriers do or do not leak."""
    layers = 2 * geometry.subcarriers if leaky else geometry.bands
    return TablePlan(filters, arrivals, geometry, layers)


def leakage(chips: Complex) -> Complex:
    """What the other rows put on each subcarrier at a chip's edge, ``[..., subcarrier, chip]``.

    Row m gets the sum over r != m of chips[r] / (j 2 pi (m - r)). With it the integral of two
    ``ofdm`` chips over part of a chip takes M terms rather than M squared.
    """
    rows = np.arange(chips.shape[-2])
    apart = rows[:, None] - rows
    return np.asarray((apart != 0) / (2j * np.pi * np.where(apart, apart, 1)) @ chips)


def correlations_by_band(
    filters: Complex, arrivals: Complex, bands: int
) -> Iterator[tuple[int, Complex]]:
    """The entries at every shift, for some of the filters at a time.

    Args:
        filters, arrivals: ``[code, subcarrier, chip]``.
        bands: 1 to sum over the subcarriers, or else their number.

    Yields:
        The index of the first filter, and ``[filter, arrival, band, shift + L - 1]``.
    """
    pairs = zip(np.split(filters, bands, axis=1), np.split(arrivals, bands, axis=1), strict=True)
    for blocks in zip(*(correlation_blocks(*pair) for pair in pairs), strict=True):
        yield blocks[0][0], np.stack([block for _, block in blocks], axis=2).conj()


def chips_in_use(pool: Signatures, codes: Integers) -> tuple[Complex, Integers]:
    """The chips of the codes that some frames draw, and ``[frame, user]``, indices into them."""
    if pool.size <= codes.shape[1] or (pool.size <= codes.size and not pool.whole_walsh):
        return pool.take(np.arange(pool.size)), np.array(codes, order="C")
    used, indices = np.unique(codes, return_inverse=True)
    return pool.take(used), indices.reshape(codes.shape)


def _build(filters: Complex, arrivals: Complex, wanted: Flags, layers: int) -> Table:
    size, rows, length = filters.shape
    shifts = np.flatnonzero(wanted) - length
    planes = aligned_empty(size, size, len(shifts) + 1 + (layers > 1), layers)
    planes[:, :, 0] = 0
    planes[:, :, len(shifts) + 1 :] = 0
    entries = np.moveaxis(planes[:, :, 1 : len(shifts) + 1], 2, 0)
    if layers == 1:
        _correlate(filters, arrivals, shifts, entries[..., 0])
    else:
        for row in range(rows):
            _correlate(filters[:, [row]], arrivals[:, [row]], shifts, entries[..., row])
    if layers == 2 * rows:
        leaked_filters = leakage(filters)
        leaked_arrivals = leakage(arrivals)
        for row in range(rows):
            left = np.stack([filters[:, row], -leaked_filters[:, row]], axis=1)
            right = np.stack([leaked_arrivals[:, row], arrivals[:, row]], axis=1)
            _correlate(left, right, shifts, entries[..., rows + row])
    for of_filter in planes:
        of_filter[np.abs(of_filter) < ROUNDING] = 0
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
