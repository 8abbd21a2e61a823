"""The coupling of rectangular chips over gains that move, from tables of shifted codes.

A moving gain is a few tones at fixed node frequencies (channel/motion.py). For each node there is a
table of correlations with the arriving code shifted by that frequency. Every pair of a finger and a
path then has a fixed tap for each node, which is scaled symbol by symbol.

Subcarriers that the filters weigh apart are *groups*, and the pairs of subcarriers that add up
within a group are its *terms*.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.moving_kernel import hear
from simulator.link.correlation.response import Response
from simulator.link.transmitter.signatures import Signatures

POOL_BYTES = 64 * 2**20  # The table of a larger pool is made anew for each frame's codes.


@dataclass(frozen=True)
class MovingCorrelator:
    """Couples filters to arrivals whose gains move.

    Attributes:
        nodes: Their frequencies, in cycles per chip.
        spacing: That of the subcarriers in one signal, or 0 for separate bands.
        prefix: The share of each chip that the filters skip.
        groups: M if the filters weigh the subcarriers apart, or else 1.
    """

    geometry: Geometry
    nodes: tuple[float, ...]
    spacing: float
    prefix: float
    groups: int

    def table_bytes(self, codes: int) -> int:
        """The memory of the table for so many codes."""
        layers = self.geometry.subcarriers**2 if self.spacing else self.groups
        return 16 * codes**2 * len(self.nodes) * layers * (2 * self.geometry.length + 1)

    def outputs(
        self,
        filters: Response,
        weights: Complex,
        arrivals: Response,
        gains: Complex,
        symbols: Complex,
        probes: Integers,
    ) -> tuple[Complex, Complex]:
        """The filters' outputs without noise, and their taps at one symbol.

        Args:
            filters, arrivals: Their codes, offsets and paths.
            weights: ``[frame, output, antenna, finger, group, symbol]``.
            gains: As ``node_gains`` gives them.
            symbols: ``[frame, user, symbol]``.
            probes: ``[frame]``, the symbol at which the taps are wanted.

        Returns:
            ``[frame, output, symbol]``, and ``[frame, output, user, lag]``.
        """
        heard, taps = self._hear(filters, weights, arrivals, gains, symbols, probes, summed=True)
        return heard[:, :, 0, 0], taps

    def coupling(
        self, filters: Response, weights: Complex, arrivals: Response, gains: Complex
    ) -> Complex:
        """``[frame, symbol, output, user, lag]``, from the same arguments as ``outputs``."""
        ones = np.ones((*arrivals.codes.shape, gains.shape[-1]), np.complex128)
        heard, _ = self._hear(
            filters, weights, arrivals, gains, ones, np.zeros(len(ones), int), summed=False
        )
        return np.moveaxis(heard, -1, 1)

    def _hear(
        self,
        filters: Response,
        weights: Complex,
        arrivals: Response,
        gains: Complex,
        symbols: Complex,
        probes: Integers,
        *,
        summed: bool,
    ) -> tuple[Complex, Complex]:
        (frames, users, count), outputs = symbols.shape, weights.shape[1]
        geometry, pool, lags = self.geometry, arrivals.signatures, 2 * self.geometry.reach + 1
        heard = np.zeros((frames, outputs, *((1, 1) if summed else (users, lags)), count), complex)
        taps = np.zeros((frames, outputs, users, lags), np.complex128)
        chip = (
            np.array(self.nodes),
            self.spacing,
            self.prefix,
            geometry.subcarriers,
            geometry.period,
        )
        shared = self.table_bytes(pool.size) <= max(POOL_BYTES, self.table_bytes(users))
        for part in [slice(None)] if shared else [slice(x, x + 1) for x in range(frames)]:
            codes = arrivals.codes[part]
            if shared:
                table = _pool_table(self, filters.signatures, pool)
            else:
                table = self.table(filters.signatures.take(codes[0]), pool.take(codes[0]))
                codes = np.arange(users)[None]
            arrays = (
                codes,
                filters.offsets[part],
                arrivals.offsets[part],
                weights[part],
                gains[part],
                symbols[part],
                probes[part],
            )
            inputs: Any = tuple(np.require(each, requirements=["C", "W"]) for each in arrays)
            hear(table, chip, filters.paths, arrivals.paths, inputs, heard[part], taps[part])
        return heard, taps

    def table(self, wanted: Complex, sent: Complex) -> Real:
        """``[filter's code, arriving code, group, node, real or imaginary, shift + L, term]``."""
        size, rows, length = sent.shape
        shifts = np.exp(2j * np.pi * np.outer(self.nodes, np.arange(length) - length / 2))
        spectra = fft.fft(sent[:, :, None] * shifts, 2 * length).conj()
        terms = (rows * rows if self.spacing else self.groups) // self.groups
        table = np.empty((size, size, self.groups, len(self.nodes), 2, 2 * length + 1, terms))
        for code, spectrum in enumerate(fft.fft(wanted, 2 * length)):
            if self.spacing:
                products = spectrum[:, None, None] * spectra[:, None]
            else:
                products = (
                    (spectrum[:, None] * spectra)
                    .reshape(size, self.groups, -1, *spectra.shape[2:])
                    .sum(axis=2)
                )
            sums = fft.ifft(products).conj()[..., np.arange(-length, length + 1)]
            sums = sums.reshape(size, self.groups, terms, len(self.nodes), -1).transpose(
                0, 1, 3, 4, 2
            )
            table[code, :, :, :, 0], table[code, :, :, :, 1] = sums.real, sums.imag
        return table


@lru_cache(maxsize=2)
def _pool_table(correlator: MovingCorrelator, filters: Signatures, arrivals: Signatures) -> Real:
    every = np.arange(arrivals.size)
    return correlator.table(filters.take(every), arrivals.take(every))
