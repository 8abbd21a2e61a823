"""Taps and outputs over time-varying gains, from a correlator's Gram array.

Two things save work where the gains move slowly, and interpolation.py bounds both. The gains of
many paths are a few sequences in time, each times a static channel, and those channels stand in for
the paths. And the taps are worked out at a few symbols only, and interpolated to the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.packs import aligned_empty
from simulator.kernels.time_varying import WIDTH, fill_taps
from simulator.link.correlation.response import Response
from simulator.link.correlation.time_varying.correlator import Block, TimeVaryingCorrelator, plain
from simulator.link.correlation.time_varying.interpolation import Stretch, gain_basis, stretches


class Factors(NamedTuple):
    """The weights or the gains, in the terms of the Gram array.

    Attributes:
        channels: What stands in for the fingers or the rays, as in ``Side``.
        values: ``[frame, antenna, band, user, finger or ray, symbol or 1]``, what multiplies
            those. All users share the values of channels, whose first four axes have length 1.
    """

    channels: Complex | None
    values: Complex

    def part(self, frames: slice, users: slice) -> Complex:
        """The values for some frames and users."""
        return self.values if self.channels is not None else self.values[frames, :, :, users]


@dataclass(frozen=True, eq=False)
class TimeVaryingCoupling:
    """Filters and arrivals, either of which may change from symbol to symbol.

    Attributes:
        filters, arrivals: Their codes, offsets and paths.
        weights: ``[frame, output, antenna, finger, group or 1, symbol or 1]``.
        gains: ``[frame, user, antenna, path, band, node, symbol]``.
        weight_cycles, gain_cycles: The highest frequency in each, in cycles per symbol, or
            ``None`` if they are not sums of tones.
    """

    correlator: TimeVaryingCorrelator
    filters: Response
    weights: Complex
    weight_cycles: float | None
    arrivals: Response
    gains: Complex
    gain_cycles: float | None

    def taps(self) -> Complex:
        """``[frame, symbol, output, user, lag]``. Those of symbols beyond the window are 0."""
        frames, outputs = self.weights.shape[:2]
        window = self._window
        reach = self._reach
        shape = (frames, window, outputs, self.gains.shape[1], 2 * reach + 1)
        taps = np.empty(shape, np.complex128)
        for block in self._blocks():
            for stretch in self._stretches:
                picked = self._taps_at(block, stretch.picks)
                part = taps[block.frames, stretch.symbols, block.outputs]
                if stretch.matrix is None:
                    part[:] = picked
                else:
                    np.matmul(stretch.matrix, _real_rows(picked), out=_real_rows(part))
        for lag in range(reach):
            taps[:, : reach - lag, :, :, lag] = 0
            taps[:, window - reach + lag :, :, :, -1 - lag] = 0
        return taps

    def outputs(self, symbols: Complex, probes: Integers) -> tuple[Complex, Complex]:
        """The filters' outputs without noise, and their taps at one symbol.

        Args:
            symbols: ``[frame, user, symbol]``.
            probes: ``[frame]``, the symbol at which the taps are wanted. It is no nearer to an end
                than the reach.

        Returns:
            ``[frame, output, symbol]``, and ``[frame, output, user, lag]``.
        """
        users, window = symbols.shape[1:]
        shape = self.weights.shape[:2]
        outputs = np.empty((*shape, window), np.complex128)
        taps = np.empty((*shape, users, 2 * self._reach + 1), np.complex128)
        for block in self._blocks():
            part = block.frames, block.outputs
            if self._interpolates_outputs:
                outputs[part], taps[part] = self._through_taps(block, symbols, probes)
            else:
                outputs[part] = self._through_fingers(block, symbols)
                taps[part] = self._taps_at(block, probes[block.frames, None])[:, 0]
        return outputs, taps

    def own_taps(self) -> Complex:
        """``[frame, output, symbol]``: each filter's tap on its own symbol."""
        taps = np.empty((*self.weights.shape[:2], self._window), np.complex128)
        for block in self._blocks(own=True):
            fingers = block.gram[..., 0, 0, :] @ self._rays.part(block.frames, block.outputs)
            taps[block.frames, block.outputs] = self._combined(block, fingers)
        return taps

    @property
    def _window(self) -> int:
        return int(self.gains.shape[-1])

    @property
    def _reach(self) -> int:
        return self.correlator.geometry.reach

    @cached_property
    def _stretches(self) -> tuple[Stretch, ...]:
        cycles = None
        if self.weight_cycles is not None and self.gain_cycles is not None:
            cycles = self.weight_cycles + self.gain_cycles
        return stretches(self._window, self._reach, cycles)

    @cached_property
    def _interpolates_outputs(self) -> bool:
        """Whether a tap has so many more products than there are picks, that this is quicker."""
        branches = self.gains.shape[2] * self.gains.shape[4]
        products = branches * self._fingers.values.shape[4] * self._rays.values.shape[4]
        return all(
            each.matrix is not None and products > 1.5 * len(each.picks) for each in self._stretches
        )

    @cached_property
    def _basis(self) -> Real | None:
        """``[sequence, symbol]``: those that span the gains, if there are far more rays."""
        rays = self.gains.shape[3] * self.gains.shape[5]
        if self.gain_cycles is None or rays <= 2 * WIDTH:
            return None
        basis = gain_basis(self._window, self.gain_cycles)
        return None if basis is None or rays < 2 * len(basis) else basis

    @cached_property
    def _rays(self) -> Factors:
        frames, users, antennas, _, bands, _, window = self.gains.shape
        if self._basis is not None:
            return _on_basis(self.gains, self._basis)
        values = self.gains.transpose(0, 2, 4, 1, 3, 5, 6)
        return Factors(None, values.reshape(frames, antennas, bands, users, -1, window))

    @cached_property
    def _fingers(self) -> Factors:
        weights = self.weights
        frames, outputs, antennas, fingers, _, count = weights.shape
        bands = self.gains.shape[4]
        shape = frames, antennas, bands, outputs
        weights = np.broadcast_to(weights, (*weights.shape[:4], self.correlator.groups, count))
        basis = self._basis if self.weight_cycles == self.gain_cycles else None
        basis = np.ones((1, 1)) if count == 1 else basis
        if basis is not None and self.correlator.sums_fingers and fingers > len(basis):
            return _on_basis(weights[..., None, :], basis)
        if basis is not None and count > 1:  # Filters that are matched to the gains stay so.
            weights = _times(_times(weights, basis.T), basis)
        order = (0, 2, 4, 1, 3, 5) if bands > 1 else (0, 2, 1, 3, 4, 5)
        return Factors(None, weights.transpose(order).reshape(*shape, -1, count))

    def _blocks(self, *, own: bool = False) -> Iterator[Block]:
        sizes = self.gains.shape[4], self.weights.shape[1]
        channels = self._fingers.channels, self._rays.channels
        return self.correlator.blocks(self.filters, self.arrivals, *sizes, *channels, own=own)

    def _taps_at(self, block: Block, symbols: Integers) -> Complex:
        """``[frame, pick, output, user, lag]``, at ``symbols[pick]`` or ``[frame, pick]``."""
        frames, _, bands, outputs, fingers, lags, users, rays = block.gram.shape
        antennas = self.gains.shape[2]
        picks = symbols.shape[-1]
        taps = np.empty((frames, picks, outputs, users, lags), np.complex128)
        scratch = (
            aligned_empty(antennas * bands, fingers, WIDTH),
            aligned_empty(users, lags, antennas * bands, rays, WIDTH),
        )
        for each in scratch:
            each.fill(0)
        fill_taps(
            taps,
            block.gram,
            plain(self._fingers.part(block.frames, block.outputs)),
            plain(self._rays.part(block.frames, slice(users))),
            plain(np.broadcast_to(symbols, (frames, picks))),
            *scratch,
            aligned_empty(WIDTH),
        )
        return taps

    def _through_fingers(self, block: Block, symbols: Complex) -> Complex:
        """``[frame, output, symbol]``: pass every ray's symbols to every finger."""
        frames, planes, bands, outputs, fingers, lags, users, rays = block.gram.shape
        gains = self._rays.part(block.frames, slice(users))
        window = self._window
        reach = self._reach
        sent = np.multiply(gains, symbols[block.frames, None, None, :, None], order="C")
        sent = sent.reshape(*sent.shape[:3], users * rays, window)
        by_lag = block.gram.reshape(frames, planes, bands, -1, users * rays) @ sent
        by_lag = by_lag.reshape(frames, -1, bands, outputs, fingers, lags, window)
        received = by_lag[..., reach, :].copy()
        for lag in range(1, reach + 1):
            received[..., :-lag] += by_lag[..., reach + lag, lag:]
            received[..., lag:] += by_lag[..., reach - lag, :-lag]
        return self._combined(block, received)

    def _combined(self, block: Block, fingers: Complex) -> Complex:
        """From ``[frame, antenna, band, output, finger, symbol]`` to the outputs."""
        weights = self._fingers.part(block.frames, block.outputs)
        return np.asarray((weights.conj() * fingers).sum(axis=(1, 2, 4)))

    def _through_taps(
        self, block: Block, symbols: Complex, probes: Integers
    ) -> tuple[Complex, Complex]:
        """Return what ``outputs`` does for a block, from the taps at the picks."""
        frames, _, _, count, _, lags, users, _ = block.gram.shape
        window = self._window
        probes = probes[block.frames]
        padded = np.zeros((frames, users, window + lags - 1), np.complex128)
        padded[:, :, self._reach : self._reach + window] = symbols[block.frames]
        sent = sliding_window_view(padded, window, axis=2).reshape(frames, users * lags, window)
        outputs = np.empty((frames, count, window), np.complex128)
        taps = np.empty((frames, count, users, lags), np.complex128)
        for span, picks, matrix in self._stretches:
            assert matrix is not None
            picked = self._taps_at(block, picks)
            by_pick = picked.reshape(frames, -1, users * lags) @ sent[:, :, span]
            parts = by_pick.view(np.float64).reshape(frames, len(picks), count, -1)
            summed = np.einsum("fsjn,sn->fjn", parts, matrix.T.repeat(2, axis=1))
            outputs[:, :, span] = summed.view(np.complex128)
            here = (span.start <= probes) & (probes < span.stop)
            weights = matrix[(probes - span.start).clip(0, len(matrix) - 1), None]
            at_probe = (weights @ _real_rows(picked)).view(np.complex128)
            taps[here] = at_probe.reshape(taps.shape)[here]
        return outputs, taps


def _on_basis(values: Complex, basis: Real) -> Factors:
    """Split ``[frame, user, antenna, path, band, node, symbol]`` into channels and sequences."""
    return Factors(_times(values, basis.T), basis[None, None, None, None] + 0j)


def _times(values: Complex, matrix: Real) -> Complex:
    """Multiply the last axis by a matrix, in one product."""
    flat = values.reshape(-1, len(matrix)) @ (matrix + 0j)
    return np.asarray(flat.reshape(*values.shape[:-1], -1))


def _real_rows(taps: Complex) -> Real:
    """View ``[frame, symbol, output, user, lag]`` as one row of real numbers for each symbol."""
    return taps.reshape(*taps.shape[:2], -1).view(np.float64)
