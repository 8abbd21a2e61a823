"""The outputs over many moving paths in single precision, where users are whole chips apart.

The fraction f of table.py then depends on the finger and the path alone. With the ramp as a short
series, a tap is a sum of the table's entries with real factors, which are the same for all pairs of
users and all frames. The phase that a tap's terms share is the product of one for the finger and
one for the path, and goes into their channels. The rest is products of matrices.

The table is worked out in double precision and then rounded, so what is 0 in it stays so. Rounding
leaves about 3e-7 of a user's amplitude in its taps.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.time_varying_single import (
    GAPS,
    LANES,
    NODES,
    Bundles,
    Singles,
    add_finger_sums,
)
from simulator.kernels.vectors import aligned
from simulator.link.channel.motion import allowed_error
from simulator.link.correlation.time_varying.correlator import (
    BLOCK_BYTES,
    POOL_BYTES,
    phasors,
    plain,
)
from simulator.link.correlation.time_varying.coupling import TimeVaryingCoupling
from simulator.link.correlation.time_varying.table import TimeVaryingTable
from simulator.link.transmitter.signatures import Signatures

LEAST_ERROR = 2e-6  # Over an amplitude. Where less is allowed, single precision will not do.
RAYS = LANES // 2  # In a pack.


@dataclass(frozen=True)
class WholeChipTable:
    """A ``TimeVaryingTable`` for users whose delays differ by whole chips.

    Attributes:
        fastest: The highest frequency in a gain, in cycles per chip.
    """

    exact: TimeVaryingTable
    fastest: float

    def serves(self, codes: int) -> bool:
        """Whether it suits the delays, holds so many codes, and errs by less than the nodes."""
        exact = self.exact
        geometry = exact.geometry
        entries = codes**2 * geometry.period * self._waves * (1 + len(self._ramp))
        return (
            geometry.delays.whole
            and geometry.whole_timing
            and geometry.period >= geometry.length  # A path then meets two lags at most.
            and exact.groups == 1
            and len(exact.nodes) <= NODES
            and not exact.prefix
            and exact.spacing in (0, 1)
            and not (exact.spacing and geometry.whole)  # Its terms would have to cancel.
            and self._allowed_error >= LEAST_ERROR
            and exact.bytes(codes) + 4 * LANES * entries <= POOL_BYTES
        )

    def outputs(
        self, coupling: TimeVaryingCoupling, symbols: Complex, probes: Integers, guard: int
    ) -> tuple[Complex, Complex]:
        """As ``coupling.outputs``, where its weights and gains are both factors on its basis."""
        assert coupling.basis is not None
        frames, outputs, _, _, _, count = coupling.weights.shape
        users, window = symbols.shape[1:]
        reach = self.exact.geometry.reach
        rays = count + -count % RAYS
        basis = np.pad(coupling.basis.astype(np.float32), ((0, rays - count), (reach, reach)))
        silent = np.pad(symbols.astype(np.complex64), ((0, 0), (0, 0), (reach, reach)))
        lagged_basis = sliding_window_view(basis, window, axis=1).swapaxes(0, 1)
        lagged_symbols = sliding_window_view(silent, window, axis=2).swapaxes(1, 2)
        wanted = slice(guard, window - guard)
        sequences = lagged_basis[:, None, :, wanted].astype(np.complex64)

        received = np.zeros((frames, outputs, window), np.complex128)
        at_probe = np.empty((frames, outputs, 2 * reach + 1, users, rays), np.complex64)
        sent = np.empty((*at_probe.shape[2:], window - 2 * guard), np.complex64)
        rows = sent.reshape(-1, sent.shape[-1])
        for frame, gram in enumerate(self._grams(coupling)):
            np.multiply(sequences, lagged_symbols[frame, :, :, None, wanted], out=sent)
            heard = (gram.reshape(-1, len(rows)) @ rows).reshape(outputs, count, -1)
            heard *= sequences[reach, 0, :count]
            received[frame, :, wanted] = heard.sum(axis=1)
            probed = basis[:count, reach + probes[frame]] @ gram
            at_probe[frame] = probed.reshape(at_probe.shape[1:])
        gains = np.moveaxis(lagged_basis[..., probes], -1, 0)[:, None, :, :, None]
        taps = (at_probe @ gains)[..., 0].swapaxes(2, 3)
        return received, np.ascontiguousarray(taps, np.complex128)

    def _grams(self, coupling: TimeVaryingCoupling) -> Iterator[NDArray[np.complex64]]:
        """Yield each frame's Gram array, which the next overwrites.

        It is ``[output, sequence, lag and sender and sequence]``, the last in whole packs.
        """
        filters = coupling.filters
        arrivals = coupling.arrivals
        _, outputs, antennas, fingers, _, count = coupling.weights.shape
        _, users, _, paths, _, nodes, _ = coupling.gains.shape
        packs = math.ceil(count / RAYS)
        table = _table(self, filters.signatures, arrivals.signatures)
        bundles = _bundles(self, tuple(filters.paths.tolist()), tuple(arrivals.paths.tolist()))
        codes = arrivals.codes
        pairs = plain(codes[:, :outputs, None] * arrivals.signatures.size + codes[:, None])
        apart = arrivals.offsets[:, None] - filters.offsets[:, :outputs, None]
        delays = plain(np.rint(apart).astype(np.int64))
        rotated = coupling.weights[..., 0, :] * self._phases(filters.paths)[:, None]
        weights = rotated.astype(np.complex64).conj().reshape(len(codes), outputs, -1, count)
        phases = self._phases(arrivals.paths)[:, None, None]

        gains = np.zeros((users, antennas, paths, nodes, packs * RAYS), np.complex64)
        by_pack = np.moveaxis(gains.reshape(*gains.shape[:-1], packs, RAYS), -2, 2)
        rays = aligned((*by_pack.shape[:-1], LANES), np.float32)
        taps = aligned((fingers * paths + 1, LANES), np.float32)
        each = antennas, fingers, 2 * self.exact.geometry.reach + 1, users, packs, LANES
        at_once = min(max(1, BLOCK_BYTES // (4 * math.prod(each))), outputs)
        room = aligned((at_once, *each), np.float32)
        gram = np.empty((outputs, count, math.prod(each[2:]) // 2), np.complex64)
        for frame in range(len(codes)):
            gains[..., :count] = coupling.gains[frame, :, :, :, 0] * phases
            rays.view(np.complex64)[:] = by_pack
            for first in range(0, outputs, at_once):
                some = frame, slice(first, first + at_once)
                sums = room[: outputs - first]
                sums.fill(0)
                add_finger_sums(sums, table, pairs[some], delays[some], bundles, rays, taps)
                by_finger = sums.view(np.complex64).reshape(len(sums), antennas * fingers, -1)
                np.matmul(weights[some].swapaxes(1, 2), by_finger, out=gram[some[1]])
            yield gram

    @property
    def _allowed_error(self) -> float:
        return allowed_error(self.fastest, self.exact.geometry.length)

    @property
    def _waves(self) -> int:
        """The terms of the exact table, which are factors on sines and cosines."""
        return self.exact.shape(1)[4]

    @property
    def _ramp(self) -> Complex:
        """``[power from the first, node]``: as much of the ramp's series as matters."""
        series = self.exact.ramp[::-1, : len(self.exact.lanes)]
        return np.asarray(series[np.abs(series).max(axis=1) > self._allowed_error / 4])

    def _phases(self, delays: Real) -> Complex:
        """How the middle of the subcarriers rotates over each delay."""
        return phasors(-self.exact.spacing * (self._waves - 1) / 2 * delays)


@lru_cache(maxsize=1)
def _table(table: WholeChipTable, filters: Signatures, arrivals: Signatures) -> Singles:
    """The table of a pool, as ``add_finger_sums`` takes it. A term is a wave and a power of f."""
    exact = table.exact
    codes = arrivals.size
    every = np.arange(codes)
    shape = exact.shape(codes)
    flat = exact.build(filters.take(every), arrivals.take(every))
    entries = flat[: np.prod(shape)].reshape(codes**2, *shape[2:])[:, :, 0, ..., 0]
    period = exact.geometry.period
    ramp = table._ramp
    rounded = aligned((codes**2, period, table._waves, 1 + len(ramp), 2, NODES), np.complex64)
    rounded.fill(0)
    for index in np.flatnonzero(exact.slots >= 0):
        shift = index - exact.geometry.length
        found = entries[:, exact.slots[index]]
        terms = rounded[:, shift % period, :, :, int(shift < 0), : len(exact.nodes)]
        terms[:, :, 0] = found[:, :, 0]
        terms[:, :, 1:] = found[:, :, 1:] * ramp
    return np.asarray(rounded.view(np.float32).reshape(codes**2, period, -1, LANES))


@lru_cache(maxsize=4)
def _bundles(
    table: WholeChipTable, fingers: tuple[float, ...], paths: tuple[float, ...]
) -> Bundles:
    """Bundle the gaps between some fingers and some paths, whose delays do not fall."""
    gaps = np.array(paths) - np.array(fingers)[:, None]
    wholes = np.floor(gaps).astype(np.int64)
    orders = 2 * np.arange(table._waves) + 1 - table._waves
    angles = np.pi * table.exact.spacing * gaps.reshape(-1, 1) * orders
    waves = np.where(orders < 0, np.sin(angles), np.cos(angles))
    powers = (gaps - wholes).reshape(-1, 1) ** np.arange(1 + len(table._ramp))
    factors = (waves[:, :, None] * powers[:, None]).reshape(gaps.size, -1)

    shifts = wholes.ravel() % table.exact.geometry.period
    runs = [np.flatnonzero(shifts == shift) for shift in np.unique(shifts)]
    filled = [np.pad(run, (0, -len(run) % GAPS), constant_values=gaps.size) for run in runs]
    places = np.concatenate(filled).reshape(-1, GAPS)
    weights = np.pad(factors, ((0, 1), (0, 0)))[places].swapaxes(1, 2)
    return Bundles(wholes, shifts[places[:, 0]], weights.astype(np.float32, order="C"), places)
