"""The coupling of rectangular chips over time-varying gains, from tables of shifted codes.

Such a gain is a few tones at fixed node frequencies, from ``node_gains``. For each node there is a
table of correlations with the arriving code shifted by that frequency. Every pair of a finger and a
path then has a fixed tap for each node, which is scaled symbol by symbol.

Subcarriers that the filters weigh apart are *groups*.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.time_varying import Side, TableArrays, add_outputs, scratch_for
from simulator.link.correlation.response import Response
from simulator.link.correlation.time_varying.interpolation import Interpolator, interpolator
from simulator.link.correlation.time_varying.table import TimeVaryingTable, frame_tables
from simulator.link.transmitter.signatures import Signatures

POOL_BYTES = 128 * 2**20  # The table of a larger pool is made anew for each frame's codes.
FEW_PRODUCTS = 48  # With fewer in a tap, it is quicker to work out than to interpolate.


class TimeVaryingCorrelator(TimeVaryingTable):
    """Couples filters to arrivals whose gains vary in time."""

    def outputs(
        self,
        filters: Response,
        weights: Complex,
        arrivals: Response,
        gains: Complex,
        symbols: Complex,
        probes: Integers,
        cycles: float | None,
        guard: int = 0,
    ) -> tuple[Complex, Complex]:
        """The filters' outputs without noise, and their taps at one symbol.

        Args:
            filters, arrivals: Their codes, offsets and paths.
            weights: ``[frame, output, antenna, finger, group, symbol]``.
            gains: As ``node_gains`` gives them.
            symbols: ``[frame, user, symbol]``, none of them 0.
            probes: ``[frame]``, the symbol at which the taps are wanted. It is no nearer to an end
                than the reach and the guard.
            cycles: The highest frequency in a weight times a gain, in cycles per symbol, if the
                weights are sums of tones as the gains are.
            guard: The symbols at each end whose outputs are not wanted.

        Returns:
            ``[frame, output, symbol]``, and ``[frame, output, user, lag]``.
        """
        span = (guard, symbols.shape[2] - 2 * guard)
        reach = self.geometry.reach
        near = probes[:, None, None] + np.arange(-reach, reach + 1)
        if interpolation := self._interpolator(weights, gains, cycles):
            picked = self._picked(filters, weights, arrivals, gains, interpolation.picks)
            return interpolation.outputs(picked, symbols), interpolation.at(picked, near[:, 0])
        received = np.zeros((*weights.shape[:2], 1, 1, symbols.shape[2]), np.complex128)
        parts = self._add_outputs(
            filters, weights, arrivals, gains, symbols, probes, span, reach, received
        )
        return received[:, :, 0, 0], parts * (1 / np.take_along_axis(symbols, near, axis=2))[
            :, None
        ]

    def coupling(
        self,
        filters: Response,
        weights: Complex,
        arrivals: Response,
        gains: Complex,
        cycles: float | None,
    ) -> Complex:
        """``[frame, symbol, output, user, lag]``, from the same arguments as ``outputs``."""
        if interpolation := self._interpolator(weights, gains, cycles):
            taps = interpolation.coupling(
                self._picked(filters, weights, arrivals, gains, interpolation.picks)
            )
        else:
            taps = self._taps(filters, weights, arrivals, gains, self.geometry.reach)
        return np.moveaxis(taps, -1, 1)

    def finger_outputs(self, fingers: Response, arrivals: Response, gains: Complex) -> Complex:
        """Return each finger's own output for one lone symbol from every user.

        Args:
            gains: As ``node_gains`` gives them for that symbol, without the last axis.

        Returns:
            ``[frame, user, antenna, finger, group]``.
        """
        # The symbol is sent once for each finger, which alone has a weight that time.
        shape = gains.shape[2], len(fingers.paths), self.groups
        count = math.prod(shape)
        lone = replace(self, geometry=replace(self.geometry, lone=True))
        weights = np.eye(count, dtype=np.complex128).reshape(*shape, count)
        weights = np.broadcast_to(weights, (*gains.shape[:2], *weights.shape))
        repeated = np.broadcast_to(gains[..., None], (*gains.shape, count))
        taps = lone._taps(fingers, weights, arrivals, repeated, 0)
        return np.asarray(taps.sum(axis=(2, 3)).reshape(*gains.shape[:2], *shape))

    def _interpolator(
        self, weights: Complex, gains: Complex, cycles: float | None
    ) -> Interpolator | None:
        """Return an interpolator, if one saves time and needs little more room than the gains."""
        _, outputs, antennas, fingers, groups, count = weights.shape
        reach = self.geometry.reach
        products = antennas * fingers * groups * gains.shape[3] * len(self.nodes)
        if cycles is None or products < FEW_PRODUCTS:
            return None
        found = interpolator(count, reach, cycles)
        fits = found and outputs * (2 * reach + 1) * len(found.picks) <= 4 * gains[0, 0].size
        return found if fits else None

    def _picked(
        self,
        filters: Response,
        weights: Complex,
        arrivals: Response,
        gains: Complex,
        picks: Integers,
    ) -> Complex:
        """``[frame, output, user, lag, pick]``: the taps of some of the symbols that are sent."""
        reached = picks - np.arange(-self.geometry.reach, self.geometry.reach + 1)[:, None]
        weights = weights.take(reached.ravel(), axis=-1)
        gains = gains.take(picks, axis=-1)
        return self._taps(filters, weights, arrivals, gains, 0)

    def _taps(
        self, filters: Response, weights: Complex, arrivals: Response, gains: Complex, lead: int
    ) -> Complex:
        """``[frame, output, user, lag, symbol]``, for a ``lead`` as ``add_outputs`` takes it."""
        frames, users = arrivals.codes.shape
        count = gains.shape[-1]
        ones = np.ones((frames, users, count), np.complex128)
        probes = np.zeros(frames, np.int64)
        shape = (frames, weights.shape[1], users, 2 * self.geometry.reach + 1, count)
        received = np.zeros(shape, np.complex128)
        self._add_outputs(
            filters, weights, arrivals, gains, ones, probes, (0, count), lead, received
        )
        return received

    def _add_outputs(
        self,
        filters: Response,
        weights: Complex,
        arrivals: Response,
        gains: Complex,
        symbols: Complex,
        probes: Integers,
        span: tuple[int, int],
        lead: int,
        received: Complex,
    ) -> Complex:
        """Fill ``received`` as ``add_outputs`` does, and return the contributions at the probes."""
        frames, users, count = symbols.shape
        pool = arrivals.signatures
        reach = self.geometry.reach
        weighed = count if lead else count * (2 * reach + 1)
        assert weights.shape[2:] == (gains.shape[2], len(filters.paths), self.groups, weighed)
        parts = np.zeros((frames, weights.shape[1], users, 2 * reach + 1), np.complex128)
        shared = self.bytes(pool.size) <= max(POOL_BYTES, self.bytes(users))
        size, _, _, slots, cases, terms, *_ = self.shape(pool.size if shared else users)
        sizes = (size, slots, cases, terms)
        scratch = scratch_for(gains, lead)
        timing = float(self.spacing), float(self.prefix), self.geometry.period
        tables: Iterable[tuple[slice, Complex]]
        if shared:
            streams = replace(self, geometry=replace(self.geometry, lone=False))  # The same table.
            tables = [(slice(frames), _pool_table(streams, filters.signatures, pool))]
        else:
            tables = frame_tables(self, filters, arrivals)
        for part, table in tables:
            wanted = sent = arrivals.codes[part]
            if not shared:
                wanted = np.arange(sent.size).reshape(sent.shape)
                sent = wanted % users
            add_outputs(
                TableArrays(table, self.slots, self.ramp, sizes, *timing),
                self._side(wanted, filters.offsets[part], filters.paths),
                _plain(weights[part]),
                self._side(sent, arrivals.offsets[part], arrivals.paths),
                _plain(gains[part]),
                _plain(symbols[part]),
                _plain(probes[part]),
                span,
                lead,
                scratch,
                received[part],
                parts[part],
            )
        return parts

    def _side(self, codes: Integers, offsets: Real, paths: Real) -> Side:
        rotations = (np.exp(-2j * np.pi * (self.spacing * each % 1)) for each in (offsets, paths))
        return Side(*map(_plain, (codes, offsets, paths, *rotations)))


def _plain(array: Any) -> Any:
    """Make an array contiguous and writable, so that one compiled loop serves every call."""
    return np.require(array, requirements=["C", "W"])


@lru_cache(maxsize=2)
def _pool_table(table: TimeVaryingTable, filters: Signatures, arrivals: Signatures) -> Complex:
    every = np.arange(arrivals.size)
    return table.build(filters.take(every), arrivals.take(every))
