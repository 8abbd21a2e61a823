"""Root-raised-cosine chips on separate bands, with matched filters."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.gaussian import complex_normal
from simulator.kernels.taps import Taps
from simulator.limits import LONGEST_PULSE_TAIL
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.correlation.shaped import spectral_taps
from simulator.link.correlation.table import TablePlan
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.rectangular import Ideal
from simulator.phy.medium import Gain, Medium

TAIL = 1e-6  # The raised cosine is followed until it stays below this share of its peak.


@dataclass(frozen=True)
class RootRaisedCosine(Ideal):
    """A lag x correlates as the sum over n of R(n) rc(x - n), for the raised cosine rc.

    That is zero at every other whole chip, so whole-chip delays couple as rectangular chips do.

    Attributes:
        rolloff: The excess bandwidth, from 0 to 1.
    """

    rolloff: float

    @property
    def tones(self) -> None:
        """See ``Waveform``."""
        return None

    def bandwidth(self, subcarriers: int) -> float:
        """See ``Waveform``."""
        return subcarriers * (1 + self.rolloff)

    def margin(self, aligned: bool) -> float:
        """See ``Waveform``. The pulse's tail falls as 1 / (4 pi b^2 x^3)."""
        tail = (4 * math.pi * max(self.rolloff, 1e-9) ** 2 * TAIL) ** (-1 / 3)
        return 0.0 if aligned else min(math.ceil(tail), LONGEST_PULSE_TAIL)

    def chip_coupling(self, lag: Real, received: Integers, sent: Integers) -> Complex:
        """The raised cosine, on the same subcarrier.

        >>> RootRaisedCosine(1).chip_coupling(np.array([0, 0.5]), np.array(0), np.array(0)).real
        array([1. , 0.5])
        """
        taper = np.sinc(self.rolloff * lag + 0.5) + np.sinc(self.rolloff * lag - 0.5)
        return np.asarray(np.sinc(lag) * np.pi / 4 * taper * (received == sent), np.complex128)

    def spectrum(self, frequencies: Real) -> Real:
        """The pulse's own real spectrum, at frequencies in cycles per chip."""
        across = (np.abs(frequencies) - 0.5) / max(self.rolloff, 1e-12)
        return np.asarray(np.sin(np.pi / 2 * np.clip(0.5 - across, 0, 1)))

    def medium(
        self,
        geometry: Geometry,
        arrivals: Real,
        fingers: Real,
        shape: tuple[int, ...],
        fastest: float,
    ) -> Medium:
        """See ``Waveform``."""
        if geometry.whole and not fastest:
            return super().medium(geometry, arrivals, fingers, shape, fastest)
        return ShapedChips(self, shape, fastest)

    def samples(self, chips: Complex, subcarriers: int, oversampling: int) -> Complex:
        """See ``Waveform``. A pulse peaks in the middle of its chip; tails wrap around the ends."""
        rate = self.samples_per_chip(subcarriers, oversampling)
        count = chips.shape[1]
        frequencies = fft.fftfreq(rate * count, 1 / rate)
        times = np.arange(rate * count) / rate
        pulse = self.spectrum(frequencies) * np.exp(-1j * np.pi * frequencies)
        if rate == 1:  # The two edges of a band with no roll-off fall on each other.
            pulse /= np.abs(pulse)
        signal = np.zeros(rate * count, np.complex128)
        step = np.exp(2j * np.pi * (1 + self.rolloff) * times)
        for row in chips[::-1]:
            signal = signal * step + fft.ifft(np.tile(fft.fft(row), rate) * pulse)
        return signal.reshape(count, rate)

    def couple(
        self, geometry: Geometry, filters: Response, arrivals: Response, outputs: int
    ) -> Taps:
        """See ``Waveform``. At fractional delays the taps are sums over frequency."""
        if geometry.whole:
            return super().couple(geometry, filters, arrivals, outputs)
        lags = 2 * geometry.reach + 1
        heard = geometry.length + self.margin(False)
        size = 2 * math.ceil(heard) if geometry.lone else lags * geometry.period
        taps = spectral_taps(
            filters, arrivals, outputs, lags, size, self.spectrum, 1 + self.rolloff
        )
        if geometry.lone:
            apart = arrivals.offsets[:, None] - filters.offsets[:, :outputs, None]
            taps[np.abs(apart) >= heard] = 0
        return Taps.from_dense(taps, geometry.reach)

    def own_gains(self, geometry: Geometry, filters: Response, arrivals: Response) -> Complex:
        """See ``Waveform``."""
        return Waveform.own_gains(self, geometry, filters, arrivals)

    def table(self, geometry: Geometry, signatures: Signatures) -> TablePlan | None:
        """See ``Waveform``."""
        return super().table(geometry, signatures) if geometry.whole else None


class ShapedChips:
    """The ``Medium`` for shaped pulses: the spectrum of each band, with room for the tails."""

    def __init__(self, pulse: RootRaisedCosine, shape: tuple[int, ...], fastest: float) -> None:
        self.lead = int(pulse.margin(False))
        self.moving = fastest > 0
        self.chips = fft.next_fast_len(shape[-1] + 2 * self.lead)
        self.rate = math.floor(1 + pulse.rolloff + 2 * fastest) + 1  # Samples in a chip.
        self.frequencies = fft.fftfreq(self.rate * self.chips, 1 / self.rate)
        self.pulse = pulse.spectrum(self.frequencies)
        self.signal = np.zeros((*shape[:-1], len(self.pulse)), np.complex128)

    def send(self, chips: Complex, arrival: float, gain: Gain) -> None:
        """See ``Medium``."""
        spectrum = np.tile(fft.fft(chips, self.chips), self.rate) * self._pulse_at(arrival)
        gains = gain(np.arange(self.rate) / self.rate - arrival - self.lead, self.chips)
        if self.moving:
            by_sample = np.moveaxis(gains, 0, -1).reshape(gains.shape[1], -1)
            self.signal += fft.fft(fft.ifft(spectrum) * by_sample)
        else:
            self.signal += spectrum * gains[0]

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """See ``Medium``."""
        if rng is not None:
            deviation = math.sqrt(noise_density * self.chips)
            self.signal += complex_normal(rng, self.signal.shape) * deviation

    def receive(self, arrival: float, count: int) -> Complex:
        """See ``Medium``."""
        filtered = self.signal * self._pulse_at(arrival).conj()
        folded = filtered.reshape(*filtered.shape[:-1], self.rate, -1).sum(axis=-2)
        return np.asarray(fft.ifft(folded)[..., :count])

    def _pulse_at(self, arrival: float) -> Complex:
        return np.asarray(
            self.pulse * np.exp(-2j * np.pi * self.frequencies * (arrival + self.lead))
        )
