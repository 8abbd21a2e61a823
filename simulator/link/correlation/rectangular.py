"""The exact coupling of rectangular chips, from a table of the codes' correlations."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.collecting import room_for_taps, trimmed
from simulator.kernels.packs import PACK, aligned_empty, padded
from simulator.kernels.rectangular.coupling import (
    Mode,
    many_paths,
    one_path,
    one_path_scratch,
    scratch_for,
)
from simulator.kernels.rectangular.impulse import knots_of, rotate
from simulator.kernels.rectangular.runs import runs_of
from simulator.kernels.taps import Taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.correlation.table import Table, leakage, plan_table


@dataclass(frozen=True)
class Correlator:
    """Couples filters to arrivals that have the same paths.

    Attributes:
        leaky: Whether the subcarriers share one signal and leak into one another.
    """

    geometry: Geometry
    leaky: bool

    def couple(self, filters: Response, arrivals: Response, outputs: int) -> Taps:
        """The taps from every user's symbols to the filters of the first ``outputs`` users."""
        return self._run(filters, arrivals, outputs, own_only=False)

    def own_gains(self, filters: Response, arrivals: Response) -> Complex:
        """``[frame, user]``: each filter's output for its own symbol."""
        return self._run(filters, arrivals, filters.codes.shape[1], own_only=True).own

    def _run(self, filters: Response, arrivals: Response, outputs: int, own_only: bool) -> Taps:
        """Choose the quickest exact loop."""
        frames, users = arrivals.codes.shape
        geometry = self.geometry
        reach = 0 if own_only else geometry.reach
        found = room_for_taps(frames, outputs, 0 if own_only else users * (2 * reach + 1))
        # Leakage mixes the rows, so factors on rows must go into the codes, and no table helps.
        scaled = self.leaky and (filters.scales_rows or arrivals.scales_rows)
        hermitian = filters.equals(arrivals)
        left = self._gains(filters, scaled)
        right = left if hermitian else self._gains(arrivals, scaled)
        assert left.shape == right.shape, "The loops do not check their indices."
        plan = plan_table(filters.signatures, arrivals.signatures, geometry, self.leaky)
        table = None if scaled else plan.build()
        offsets = np.ascontiguousarray(filters.offsets), np.ascontiguousarray(arrivals.offsets)
        timing = (*offsets, geometry.period, geometry.length, reach)
        codes = np.ascontiguousarray(arrivals.codes)
        paths = filters.paths
        if table and len(paths) == 1 and plan.layers == 1 and not own_only:
            scratch = one_path_scratch(geometry.period, geometry.length, outputs * users)
            one_path(table.slots, table.planes, codes, timing, left, right, scratch, found)
        else:
            chips = None
            if not table and plan.has_recursion:
                codes = arrivals.signatures.indices[codes]
            elif not table:
                codes, chips = self._chips(filters, arrivals, scaled)
            antennas, _, width = right.shape[2:]
            bands = geometry.subcarriers if self.leaky else arrivals.gains.shape[-1]
            delays = tuple(paths.tolist())
            runs = runs_of(delays, width) if width > 1 else None
            knots = None if runs else knots_of(delays, antennas)
            taps = outputs, 1 if own_only else users, 2 * reach + 1
            many_paths(
                (table.slots, table.planes) if table else None,
                chips,
                (table is None and chips is None) or None,
                knots,
                self._live(table, paths) if knots else None,
                runs,
                (knots is None and runs is None) or None,
                codes,
                timing,
                paths,
                left,
                right,
                Mode(bands, self.leaky, hermitian, own_only),
                scratch_for(right, math.ceil(paths[-1]), knots, runs, taps),
                found,
            )
        return trimmed(found)

    def _gains(self, side: Response, scaled: bool) -> Complex:
        """The paths' gains, laid out for the loops; where subcarriers leak, with rotations."""
        gains = np.ascontiguousarray(side.gains if scaled else side.weights, np.complex128)
        bands = self.geometry.subcarriers if self.leaky else gains.shape[-1]
        spare = -bands % PACK if bands > 1 else 0
        if self.leaky:
            offsets = np.ascontiguousarray(side.offsets)
            rotated = aligned_empty(*gains.shape[:-1], bands + spare)
            by_path = np.exp(2j * np.pi * (np.rint(side.paths) - side.paths))
            rotate(gains, offsets, by_path, bands, rotated)
            return rotated
        return np.pad(gains, [(0, 0)] * 4 + [(0, spare)]) if spare else gains

    def _live(self, table: Table | None, paths: Real) -> Flags:
        """From shift 0 on, whether the table has anything a whole number of periods away."""
        period = self.geometry.period
        length = self.geometry.length
        live = np.full(period, table is None)
        if table:
            live[(np.flatnonzero(table.slots) - length) % period] = True
        return np.resize(live, period + 2 * math.ceil(paths[-1]) + 2)

    def _chips(
        self, filters: Response, arrivals: Response, scaled: bool
    ) -> tuple[Integers, tuple[Complex, Complex]]:
        """Each user's index, and the chips of both sides with their leakage as further rows."""
        codes = arrivals.codes
        sides = []
        if scaled:
            used = codes.ravel()
            indices = np.arange(codes.size)
        else:
            used, indices = np.unique(codes, return_inverse=True)
        same = filters.signatures is arrivals.signatures and filters.rows is arrivals.rows
        for side in (arrivals,) if same else (filters, arrivals):
            chips = side.signatures.take(used)
            if scaled and side.rows is not None:
                chips = chips * side.rows.reshape(codes.size, -1, 1)
            chips = np.concatenate([chips, leakage(chips)], axis=1) if self.leaky else chips
            sides.append(padded(chips))
        return indices.reshape(codes.shape), (sides[0], sides[-1])
