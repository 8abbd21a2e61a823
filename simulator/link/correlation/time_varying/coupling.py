"""Taps and outputs over time-varying gains, from a correlator's Gram array.

Two things save work where the gains move slowly, and interpolation.py bounds both. The gains of
many paths are a few sequences in time, each times a static channel, and those channels stand in for
the paths. And the taps are worked out at a few symbols only, and interpolated to the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.kernels.packs import PACK, aligned_empty
from simulator.kernels.time_varying import WIDTH, OutputScratch, fill_outputs, fill_taps
from simulator.link.correlation.response import Response
from simulator.link.correlation.time_varying.correlator import Block, TimeVaryingCorrelator, plain
from simulator.link.correlation.time_varying.interpolation import Stretch, stretches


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
        weights: ``[frame, output, antenna, finger, group or 1, symbol or sequence or 1]``.
        gains: ``[frame, user, antenna, path, band, node, symbol or sequence]``.
        basis: ``[sequence, symbol]``, if the gains are given as the factors on those sequences.
            So are the weights then, if they are sums of tones that vary.
        weight_cycles, gain_cycles: The highest frequency in each, in cycles per symbol, or
            ``None`` if they are not sums of tones.
        shares: ``[frame, user, node]``, if each user has one tone and there is no basis. The gains
            then have one node, which stands for the correlator's in these shares.
    """

    correlator: TimeVaryingCorrelator
    filters: Response
    weights: Complex
    weight_cycles: float | None
    arrivals: Response
    gains: Complex
    gain_cycles: float | None
    basis: Real | None = None
    shares: Real | None = None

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

    def outputs(self, symbols: Complex, probes: Integers, guard: int) -> tuple[Complex, Complex]:
        """The filters' outputs without noise, and their taps at one symbol.

        Args:
            symbols: ``[frame, user, symbol]``.
            probes: ``[frame]``, the symbol at which the taps are wanted. It is no nearer to an end
                than the reach.
            guard: The symbols at each end whose outputs are not wanted, and are left 0.

        Returns:
            ``[frame, output, symbol]``, and ``[frame, output, user, lag]``.
        """
        outputs = np.zeros((*self.weights.shape[:2], self._window), np.complex128)
        taps = np.zeros((*outputs.shape[:2], symbols.shape[1], 2 * self._reach + 1), np.complex128)
        for block in self._blocks():
            _, _, _, count, fingers, lags, users, rays = block.gram.shape
            entries = block.gram[0, 0, 0].size
            scratch = OutputScratch(
                np.empty(entries, np.complex128),
                np.empty(entries, np.int64),
                np.empty(count * fingers, np.int64),
                aligned_empty(users, rays, WIDTH + lags - 1 + (1 - lags) % PACK),
                np.empty((lags, users, rays), np.complex128),
                aligned_empty(WIDTH),
            )
            fill_outputs(
                outputs[block.frames, block.outputs],  # All the outputs, or a single frame.
                taps[block.frames, block.outputs],
                block.gram,
                *self._values(block),
                plain(symbols[block.frames]),
                plain(probes[block.frames]),
                guard,
                self._branches,
                scratch,
            )
        return outputs, taps

    def own_taps(self) -> Complex:
        """``[frame, output, symbol]``: each filter's tap on its own symbol."""
        taps = np.empty((*self.weights.shape[:2], self._window), np.complex128)
        for block in self._blocks(own=True):
            fingers = block.gram[..., 0, 0, :] @ self._rays.part(block.frames, block.outputs)
            weights = self._fingers.part(block.frames, block.outputs)
            taps[block.frames, block.outputs] = (weights.conj() * fingers).sum(axis=(1, 2, 4))
        return taps

    @property
    def _window(self) -> int:
        return int((self.gains if self.basis is None else self.basis).shape[-1])

    @property
    def _branches(self) -> int:
        """The antennas times the bands, unless they are summed in the Gram array."""
        return 1 if self._only_channels else int(self.gains.shape[2] * self.gains.shape[4])

    @property
    def _only_channels(self) -> bool:
        """Whether both sides have channels, so that the same values multiply every branch."""
        return self._fingers.channels is not None and self._rays.channels is not None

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
    def _rays(self) -> Factors:
        if self.basis is not None:
            return Factors(self.gains, self.basis[None, None, None, None].astype(np.complex128))
        frames, users, antennas, _, bands, _, window = self.gains.shape
        values = self.gains.transpose(0, 2, 4, 1, 3, 5, 6)
        return Factors(None, values.reshape(frames, antennas, bands, users, -1, window))

    @cached_property
    def _fingers(self) -> Factors:
        weights = self.weights
        frames, outputs, antennas, fingers, _, count = weights.shape
        bands = self.gains.shape[4]
        if weights.shape[4] < self.correlator.groups:
            weights = np.broadcast_to(weights, (*weights.shape[:4], self.correlator.groups, count))
        basis = np.ones((1, 1)) if count == 1 else None
        if self.weight_cycles and self.basis is not None:
            basis = self.basis
        if basis is not None:
            if fingers > count and (self.correlator.sums_fingers or self.basis is not None):
                return Factors(
                    weights[..., None, :], basis[None, None, None, None].astype(np.complex128)
                )
            weights = times(weights, basis) if basis is self.basis else weights
            count = weights.shape[-1]
        order = (0, 2, 4, 1, 3, 5) if bands > 1 else (0, 2, 1, 3, 4, 5)
        values = weights.transpose(order).reshape(frames, antennas, bands, outputs, -1, count)
        return Factors(None, values)

    def _values(self, block: Block) -> tuple[Complex, Complex]:
        """A block's weights and gains, as the loops take them."""
        weights = self._fingers.part(block.frames, block.outputs)
        return plain(weights), plain(self._rays.part(block.frames, slice(None)))

    def _blocks(self, *, own: bool = False) -> Iterator[Block]:
        sizes = self.gains.shape[4], self.weights.shape[1]
        channels = self._fingers.channels, self._rays.channels
        for block in self.correlator.blocks(
            self.filters, self.arrivals, *sizes, *channels, own=own
        ):
            if self._only_channels and block.gram.shape[1:3] != (1, 1):
                yield block._replace(gram=block.gram.sum(axis=(1, 2), keepdims=True))
            elif self.shares is not None:
                shares = self.shares[block.frames]
                shares = shares[:, block.outputs, None] if own else shares[:, None]
                yield block._replace(gram=_sum_nodes(block.gram, shares))
            else:
                yield block

    def _taps_at(self, block: Block, symbols: Integers) -> Complex:
        """``[frame, pick, output, user, lag]``, at ``symbols[pick]``."""
        frames, _, _, outputs, fingers, lags, users, rays = block.gram.shape
        if self._only_channels:  # Their values are real and shared, so one product gives the taps.
            weights = self._fingers.values[0, 0, 0, 0].real
            weights = weights[:, np.minimum(symbols, weights.shape[1] - 1)]
            sent = symbols + np.arange(lags)[:, None] - self._reach
            gains = self._rays.values[0, 0, 0, 0].real.take(sent, axis=1, mode="clip")
            gains *= (sent >= 0) & (sent < self._window)
            factors = np.einsum("cp,dlp->lpcd", weights, gains).reshape(lags, len(symbols), -1)
            by_lag = np.ascontiguousarray(block.gram[:, 0, 0].transpose(0, 3, 2, 5, 1, 4))
            sums = factors @ by_lag.view(np.float64).reshape(frames, lags, fingers * rays, -1)
            by_pair = sums.view(np.complex128).reshape(frames, lags, -1, outputs, users)
            return np.ascontiguousarray(np.moveaxis(by_pair, 1, -1))
        taps = np.empty((frames, len(symbols), outputs, users, lags), np.complex128)
        width = min(WIDTH, WIDTH + PACK, key=lambda width: len(symbols) + -len(symbols) % width)
        scratch = (
            aligned_empty(self._branches, fingers, width),
            aligned_empty(users, lags, self._branches, rays, width),
        )
        for each in scratch:
            each.fill(0)
        fill_taps(taps, block.gram, *self._values(block), symbols, *scratch, aligned_empty(width))
        return taps


def times(values: Complex, matrix: Real) -> Complex:
    """Multiply the last axis by a matrix, in one product."""
    flat = values.reshape(-1, len(matrix)) @ (matrix + 0j)
    return np.asarray(flat.reshape(*values.shape[:-1], -1))


def _sum_nodes(gram: Complex, shares: Real) -> Complex:
    """Sum a Gram array over the nodes, with ``shares[frame, output or 1, sender, node]``."""
    by_node = gram.reshape(*gram.shape[:-1], -1, shares.shape[-1])
    factors = shares[:, None, None, :, None, None, :, None].astype(np.complex128)
    sums = by_node[..., 0] * factors[..., 0]
    for node in range(1, shares.shape[-1]):
        sums += by_node[..., node] * factors[..., node]
    return np.ascontiguousarray(sums)


def _real_rows(taps: Complex) -> Real:
    """View ``[frame, symbol, output, user, lag]`` as one row of real numbers for each symbol."""
    return taps.reshape(*taps.shape[:2], -1).view(np.float64)
