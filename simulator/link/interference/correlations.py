"""The weighted sums of row-by-row correlations that reach a link's filters, and their gradient."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers
from simulator.link.transmitter.layout import Layout


@dataclass(frozen=True, eq=False)
class RowCorrelations:
    """For codes a and b, the sum over m, r and n of basis[d, m, r] conj(a[m, n]) b[r, n - s].

    Attributes:
        basis: ``[d, received, sent]``. The identity alone gives the usual correlation sum.
        layout: How the rows are sent and despread.
        length: L, as they are sent.
    """

    basis: Complex
    layout: Layout
    length: int

    @property
    def size(self) -> int:
        """How many sums one pair of codes has, with room for the shifts that are always zero."""
        return 2 * self.length * len(self.basis)

    def places(self, shifts: Integers) -> Integers:
        """Where the sums at some shifts stand, as ``[shift and d]``."""
        depth = len(self.basis)
        return (shifts[:, None] % (2 * self.length) * depth + np.arange(depth)).ravel()

    def of(self, chips: Complex) -> tuple[Complex, Callable[[Complex], Complex]]:
        """The sums ``[place, a K + b]`` of ``[code, subcarrier, chip]``, and their chain rule.

        The chain rule turns a real function's derivative by the conjugate sums into its derivative
        by the conjugate chips.
        """
        count = len(chips)
        bins = 2 * self.length
        depth, rows, _ = self.basis.shape
        despread, sent = (
            fft.fft(self.layout.arrange(chips, despreading=x).transpose(2, 0, 1), bins, axis=0)
            for x in (True, False)
        )
        basis = self.basis.reshape(depth * rows, rows)
        mixed = (basis @ sent.swapaxes(1, 2)).reshape(bins, depth, rows, count)
        sums = fft.fft(despread.conj()[:, None] @ mixed, axis=0, norm="forward")

        def chain(gradient: Complex) -> Complex:
            gradient = fft.ifft(gradient.reshape(sums.shape), axis=0)
            by_despread = (gradient.conj() @ mixed.swapaxes(2, 3)).sum(axis=1)
            by_mixed = (despread.swapaxes(1, 2)[:, None] @ gradient).reshape(bins, -1, count)
            by_sent = by_mixed.swapaxes(1, 2) @ basis.conj()
            return self._gathered(by_despread, chips, True) + self._gathered(by_sent, chips, False)

        return sums.reshape(self.size, count * count), chain

    def _gathered(self, spectra: Complex, chips: Complex, despreading: bool) -> Complex:
        """Undo the transform and the layout, adding up the copies of each chip."""
        laid = fft.ifft(spectra, axis=0, norm="forward")[: self.length].transpose(1, 2, 0)
        if self.layout == Layout():
            return np.asarray(laid)
        sources = chip_numbers(self.layout, chips.shape, despreading)
        total = np.zeros(chips.size + 1, np.complex128)
        np.add.at(total, sources, laid)
        return total[1:].reshape(chips.shape)


def chip_numbers(layout: Layout, shape: tuple[int, ...], despreading: bool = False) -> Integers:
    """``[code, subcarrier, chip]`` as laid out: the chip that stands there, from 1, or 0 for none.

    >>> chip_numbers(Layout(extension=1), (1, 1, 3)).tolist()
    [[[3, 1, 2, 3, 1]]]
    """
    numbers = np.arange(1, np.prod(shape) + 1).reshape(shape).astype(np.complex128)
    return layout.arrange(numbers, despreading=despreading).real.astype(np.int64)


def unit_energy(chips: Complex, layout: Layout) -> tuple[Complex, Callable[[Complex], Complex]]:
    """``[code, subcarrier, chip]`` scaled as a link sends it, and the chain rule of that scaling.

    A chip that an extension repeats counts as often as it is sent.
    """
    numbers = chip_numbers(layout, (1, *chips.shape[1:]))
    copies = np.bincount(numbers.ravel())[1:].reshape(chips.shape[1:])
    norms = np.sqrt((copies * np.abs(chips) ** 2).sum(axis=(1, 2), keepdims=True))
    scaled = chips / norms

    def chain(gradient: Complex) -> Complex:
        along = (scaled.conj() * gradient).real.sum(axis=(1, 2), keepdims=True)
        return np.asarray((gradient - along * copies * scaled) / norms)

    return scaled, chain
