"""Root-raised-cosine pulses and their matched filter, both applied in the frequency domain."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from simulator.arrays import Complex, Real
from simulator.codes.arguments import whole_number
from simulator.errors import InputError
from simulator.limits import LONGEST_PULSE_TAIL
from simulator.phy.arguments import complex_array, real_number
from simulator.phy.multipath import delay_response

TAIL = 1e-6  # The raised cosine is followed until it stays below this share of its peak.


@dataclass(frozen=True)
class RRCPulse:
    """A root-raised-cosine pulse p of unit energy, and the filter that is matched to it.

    With f in cycles per chip and the roll-off b, its spectrum is

        P(f) = 1 up to |f| = (1 - b) / 2, then cos(pi (|f| - (1 - b) / 2) / (2 b)), and
        0 from |f| = (1 + b) / 2.

    Chips c become the samples x[n] = sum over k of c[k] p(n / R - tail - k) / sqrt(R). So chip k
    peaks at sample (tail + k) R, the chips keep their energy, and white noise has the same variance
    after the matched filter as on a sample.

    Attributes:
        rolloff: b, from 0 to 1.
        samples_per_chip: R, 2 or more.

    >>> pulse = RRCPulse(rolloff=0.5, samples_per_chip=4)
    >>> chips = np.random.default_rng(1).choice([-1.0, 1.0], (3, 10))
    >>> samples = pulse.shape(chips)
    >>> pulse.tail, samples.shape
    (69, (3, 592))
    >>> np.allclose(pulse.matched_filter(samples), chips)
    True
    """

    rolloff: float
    samples_per_chip: int = 2

    def __post_init__(self) -> None:
        real_number(self.rolloff, "rolloff", 0, 1)
        whole_number(self.samples_per_chip, "samples_per_chip", 2)

    @property
    def tail(self) -> int:
        """The chips of room at each end of a signal. A raised cosine falls as 1/(4 pi b^2 t^3)."""
        tail = (4 * math.pi * max(self.rolloff, 1e-9) ** 2 * TAIL) ** (-1 / 3)
        return int(min(math.ceil(tail), LONGEST_PULSE_TAIL))

    def spectrum(self, frequencies: Real) -> Real:
        """P, at frequencies in cycles per chip."""
        across = (np.abs(frequencies) - 0.5) / max(self.rolloff, 1e-12)
        return np.asarray(np.sin(np.pi / 2 * np.clip(0.5 - across, 0, 1)))

    def raised_cosine(self, lags: Real) -> Real:
        """The matched filter's output for one pulse that is so many chips late."""
        taper = np.sinc(self.rolloff * lags + 0.5) + np.sinc(self.rolloff * lags - 0.5)
        return np.asarray(np.sinc(lags) * np.pi / 4 * taper)

    def shape(self, chips: ArrayLike, delay: float = 0.0) -> Complex:
        """Turn ``[..., chip]`` into ``[..., sample]``, with ``tail`` chips of room at each end.

        Args:
            delay: The chips by which every pulse is late, up to half of ``tail`` either way.
        """
        values = complex_array(chips, "chips", ["chip"])
        band = PulseBand(self, values.shape[-1] + 2 * self.tail)
        spectrum = band.shape(values, self._checked(delay))
        return np.asarray(fft.ifft(spectrum) * math.sqrt(self.samples_per_chip))

    def matched_filter(self, samples: ArrayLike, delay: float = 0.0) -> Complex:
        """Turn ``[..., sample]``, laid out as by `shape`, into ``[..., chip]``.

        Args:
            delay: The chips by which the pulses are taken to be late, as for `shape`.
        """
        signal = complex_array(samples, "samples", ["sample"])
        chips, spare = divmod(signal.shape[-1], self.samples_per_chip)
        if spare or chips <= 2 * self.tail:
            raise InputError(
                f"samples has {signal.shape[-1]} on its last axis; give whole chips of "
                f"{self.samples_per_chip} samples, with the {self.tail} chips of room that shape "
                "puts at each end",
                "samples",
            )
        spectrum = fft.fft(signal) / math.sqrt(self.samples_per_chip)
        return PulseBand(self, chips).match(spectrum, self._checked(delay), chips - 2 * self.tail)

    def _checked(self, delay: float) -> float:
        return real_number(delay, "delay", -self.tail / 2, self.tail / 2)


class PulseBand:
    """A pulse's two filters, on the DFT of a signal that lasts so many chips, tails included."""

    def __init__(self, pulse: RRCPulse, chips: int) -> None:
        self.chips = chips
        self.rate = pulse.samples_per_chip
        self.tail = pulse.tail
        self.frequencies = fft.fftfreq(self.rate * chips, 1 / self.rate)
        self.spectrum = pulse.spectrum(self.frequencies)
        self.passband = np.flatnonzero(self.spectrum)

    def shape(self, chips: Complex, delay: float) -> Complex:
        """``[..., bin]``: the spectrum of the pulses for ``[..., chip]``."""
        return np.asarray(np.tile(fft.fft(chips, self.chips), self.rate) * self._response(delay))

    def match(self, spectrum: Complex, delay: float, count: int) -> Complex:
        """``[..., chip]``: the matched filter's first ``count`` outputs for ``[..., bin]``."""
        filtered = spectrum * self._response(delay).conj()
        folded = filtered.reshape(*filtered.shape[:-1], self.rate, -1).sum(axis=-2)
        return np.asarray(fft.ifft(folded)[..., :count])

    def _response(self, delay: float) -> Complex:
        response = np.zeros(len(self.frequencies), np.complex128)
        rotations = delay_response(self.frequencies[self.passband], delay + self.tail)
        response[self.passband] = self.spectrum[self.passband] * rotations
        return response
