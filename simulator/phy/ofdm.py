"""OFDM: from the values on subcarriers to samples, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import whole_number
from simulator.errors import InputError
from simulator.phy.arguments import complex_array
from simulator.text import shown


@dataclass(frozen=True, eq=False)
class OFDM:
    """A unitary OFDM modulator and demodulator. One chip of a code is one OFDM symbol.

    With subcarrier m on bin b[m], the samples of a chip with the values X are

        x[n] = sum over m of X[m] exp(j 2 pi b[m] n / N) / sqrt(N),

    for n from -``cyclic_prefix`` to N - 1. Without its prefix a chip keeps its energy, and white
    noise has the same variance on a subcarrier as on a sample.

    Attributes:
        fft_size: N.
        cyclic_prefix: The length of the prefix, in samples.
        bins: ``[subcarrier]``, the bins that are used. A negative one counts down from the
            carrier. By default they are 0 to N - 1.

    >>> ofdm = OFDM(fft_size=4, cyclic_prefix=1, bins=[1])
    >>> samples = ofdm.modulate([[2.0]])
    >>> (samples.round(9) + 0j).tolist()
    [-1j, (1+0j), 1j, (-1+0j), -1j]
    >>> ofdm.demodulate(samples).real.round(9).tolist()
    [[2.0]]
    """

    fft_size: int
    cyclic_prefix: int = 0
    bins: Sequence[int] | Integers | None = None

    def __post_init__(self) -> None:
        size = whole_number(self.fft_size, "fft_size")
        if isinstance(self.cyclic_prefix, float):
            raise InputError(
                f"cyclic_prefix is a whole number of samples here, not {shown(self.cyclic_prefix)}",
                "cyclic_prefix",
            )
        whole_number(self.cyclic_prefix, "cyclic_prefix", 0, size)
        if self.bins is None:
            return
        bins = np.asarray(self.bins)
        whole = bins.ndim == 1 and bins.size > 0 and bins.dtype.kind in "iu"
        if not whole or np.abs(bins).max() >= size or len(np.unique(bins % size)) < len(bins):
            raise InputError(
                f"bins must list different bins, as whole numbers from {1 - size} to {size - 1}",
                "bins",
            )

    @property
    def subcarriers(self) -> int:
        """The number of subcarriers that are used."""
        return self.fft_size if self.bins is None else len(self.bins)

    def modulate(self, chips: ArrayLike) -> Complex:
        """Turn ``[..., subcarrier, chip]`` into ``[..., sample]``, each chip behind its prefix."""
        values = complex_array(chips, "chips", ["subcarrier", "chip"])
        if values.shape[-2] != self.subcarriers:
            raise InputError(
                f"chips has {values.shape[-2]} subcarriers on its last axis but one, and this "
                f"OFDM has {self.subcarriers}; to use only some of the FFT's bins, give bins",
                "chips",
            )
        samples = self.to_samples(values)
        if self.cyclic_prefix:
            samples = np.concatenate([samples[..., -self.cyclic_prefix :], samples], axis=-1)
        return samples.reshape(*samples.shape[:-2], -1)

    def demodulate(self, samples: ArrayLike) -> Complex:
        """Turn ``[..., sample]`` into ``[..., subcarrier, chip]``, skipping each prefix."""
        signal = complex_array(samples, "samples", ["sample"])
        step = self.fft_size + self.cyclic_prefix
        if signal.shape[-1] % step:
            raise InputError(
                f"samples has {signal.shape[-1]} on its last axis, which is not a whole number of "
                f"OFDM symbols of {step}; cut off the channel's tail, or pad the signal",
                "samples",
            )
        by_chip = signal.reshape(*signal.shape[:-1], -1, step)
        return self.to_subcarriers(by_chip[..., self.cyclic_prefix :])

    def to_samples(self, chips: Complex) -> Complex:
        """The inverse DFT alone, unchecked: ``[..., subcarrier, chip]`` to ``[..., chip, N]``."""
        spectrum = chips.swapaxes(-1, -2)
        if self.bins is None:
            return np.asarray(fft.ifft(spectrum, norm="ortho"))
        padded = np.zeros((*spectrum.shape[:-1], self.fft_size), np.complex128)
        padded[..., np.asarray(self.bins)] = spectrum
        return np.asarray(fft.ifft(padded, norm="ortho", overwrite_x=True))

    def to_subcarriers(self, samples: Complex) -> Complex:
        """The DFT alone, unchecked: ``[..., chip, N]`` to ``[..., subcarrier, chip]``."""
        spectrum = fft.fft(samples, norm="ortho")
        if self.bins is not None:
            spectrum = spectrum[..., np.asarray(self.bins)]
        return np.asarray(spectrum.swapaxes(-1, -2))
