"""The exact coupling of rectangular chips, from a table of the codes' correlations."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.link.correlation import kernels
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.correlation.table import TablePlan, leakage, plan_table
from simulator.link.correlation.taps import Taps


@dataclass(frozen=True)
class Correlator:
    """Couples filters to arrivals that have the same paths.

    Attributes:
        leaky: Whether the subcarriers share one signal and leak into one another.
    """

    geometry: Geometry
    leaky: bool

    def table(self, filters: Response, arrivals: Response) -> TablePlan:
        """The table for these two pools of codes."""
        return plan_table(filters.signatures, arrivals.signatures, self.geometry, self.leaky)

    def couple(self, filters: Response, arrivals: Response, outputs: int) -> Taps:
        """The taps from every user's symbols to the filters of the first ``outputs`` users."""
        return self._run(filters, arrivals, outputs, own_only=False)

    def own_gains(self, filters: Response, arrivals: Response) -> Complex:
        """``[frame, user]``: each filter's output for its own symbol."""
        return self._run(filters, arrivals, filters.codes.shape[1], own_only=True).own

    def _run(self, filters: Response, arrivals: Response, outputs: int, own_only: bool) -> Taps:
        """Choose the quickest exact loop."""
        (frames, users), geometry = arrivals.codes.shape, self.geometry
        reach = 0 if own_only else geometry.reach
        capacity = 0 if own_only else frames * outputs * users * (2 * reach + 1)
        found = (
            np.zeros((frames, outputs), np.complex128),
            np.zeros(frames * outputs + 1, np.int64),
            np.empty(capacity, np.int32),
            np.empty(capacity, np.int32),
            np.empty(capacity, np.complex128),
        )
        # Leakage mixes the rows, so factors on rows must go into the codes, and no table helps.
        scaled = self.leaky and (filters.scales_rows or arrivals.scales_rows)
        left, right = (self._gains(side, scaled) for side in (filters, arrivals))
        plan = self.table(filters, arrivals)
        table = None if scaled else plan.build()
        offsets = np.ascontiguousarray(filters.offsets), np.ascontiguousarray(arrivals.offsets)
        timing = (*offsets, geometry.period, geometry.length, reach)
        codes = np.ascontiguousarray(arrivals.codes)
        if table and len(filters.paths) == 1 and plan.layers == 1 and not own_only:
            kernels.one_path(table.slots, table.planes, codes, timing, left, right, found)
        else:
            slots, planes = np.zeros(0, np.int64), np.zeros((0, 0, 0, 0), np.complex128)
            seen = sent = np.zeros((0, 0, 0), np.complex128)
            if table:
                source, slots, planes = kernels.TABLE, table.slots, table.planes
            elif plan.has_recursion:
                source, codes = kernels.WALSH, arrivals.signatures.indices[codes]
            else:
                source, (codes, seen, sent) = kernels.CHIPS, self._chips(filters, arrivals, scaled)
            entries = (source, slots, planes, seen, sent)
            kernels.many_paths(
                entries, codes, timing, filters.paths, left, right, self.leaky, own_only, found
            )
        count = found[1][-1]
        return Taps(found[0], found[1], found[2][:count], found[3][:count], found[4][:count])

    def _gains(self, side: Response, scaled: bool) -> Complex:
        """The paths' gains; where subcarriers leak, with the rotation that its delay gives each."""
        gains = side.gains if scaled else side.weights
        if self.leaky:
            fractions = (side.offsets[:, :, None, None, None] + side.paths[:, None]) % 1
            gains = gains * np.exp(-2j * np.pi * fractions * np.arange(self.geometry.subcarriers))
        return np.ascontiguousarray(gains)

    def _chips(
        self, filters: Response, arrivals: Response, scaled: bool
    ) -> tuple[Integers, Complex, Complex]:
        """Each user's index, and the chips of both sides with their leakage as further rows."""
        codes, sides = arrivals.codes, []
        if scaled:
            used, places = codes.ravel(), np.arange(codes.size)
        else:
            used, places = np.unique(codes, return_inverse=True)
        for side in (filters, arrivals):
            chips = side.signatures.take(used)
            if scaled and side.rows is not None:
                chips = chips * side.rows.reshape(codes.size, -1, 1)
            sides.append(np.concatenate([chips, leakage(chips)], axis=1) if self.leaky else chips)
        return places.reshape(codes.shape), sides[0], sides[1]
