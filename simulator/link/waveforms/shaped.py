"""Root-raised-cosine chips on separate bands, with matched filters."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.kernels.taps import Taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.correlation.shaped import spectral_taps, tone_effort, tone_table
from simulator.link.correlation.table import TablePlan
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.rectangular import Ideal
from simulator.phy.medium import Medium
from simulator.phy.pulses import RRCPulse
from simulator.phy.shaped_medium import ShapedChips


@dataclass(frozen=True)
class RootRaisedCosine(Ideal):
    """A lag x correlates as the sum over n of R(n) rc(x - n), for the raised cosine rc.

    That is zero at every other whole chip, so whole-chip delays couple as rectangular chips do.

    Attributes:
        rolloff: The excess bandwidth, from 0 to 1.
    """

    rolloff: float

    @cached_property
    def pulse(self) -> RRCPulse:
        """The block that shapes the chips."""
        return RRCPulse(self.rolloff)

    @property
    def tones(self) -> None:
        """See ``Waveform``."""
        return None

    def bandwidth(self, subcarriers: int) -> float:
        """See ``Waveform``."""
        return subcarriers * (1 + self.rolloff)

    def margin(self, aligned: bool) -> float:
        """See ``Waveform``."""
        return 0.0 if aligned else self.pulse.tail

    def chip_coupling(self, lag: Real, received: Integers, sent: Integers) -> Complex:
        """The raised cosine, on the same subcarrier.

        >>> RootRaisedCosine(1).chip_coupling(np.array([0, 0.5]), np.array(0), np.array(0)).real
        array([1. , 0.5])
        """
        return np.asarray(self.pulse.raised_cosine(lag) * (received == sent), np.complex128)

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
        return ShapedChips(self.rolloff, shape, fastest, geometry.period)

    def samples(self, chips: Complex, subcarriers: int, oversampling: int) -> Complex:
        """See ``Waveform``. A pulse peaks in the middle of its chip; tails wrap around the ends."""
        rate = self.samples_per_chip(subcarriers, oversampling)
        count = chips.shape[1]
        frequencies = fft.fftfreq(rate * count, 1 / rate)
        times = np.arange(rate * count) / rate
        pulse = self.pulse.spectrum(frequencies) * np.exp(-1j * np.pi * frequencies)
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
        """See ``Waveform``."""
        if geometry.whole:
            return super().couple(geometry, filters, arrivals, outputs)
        if table := tone_table(self.pulse, geometry, filters, arrivals):
            return table.couple(filters, arrivals, outputs)
        return spectral_taps(self.pulse, geometry, filters, arrivals, outputs)

    def own_gains(self, geometry: Geometry, filters: Response, arrivals: Response) -> Complex:
        """See ``Waveform``."""
        if geometry.whole:
            return super().own_gains(geometry, filters, arrivals)
        if table := tone_table(self.pulse, geometry, filters, arrivals):
            return table.own_gains(filters, arrivals)
        return Waveform.own_gains(self, geometry, filters, arrivals)

    def table(self, geometry: Geometry, signatures: Signatures) -> TablePlan | None:
        """See ``Waveform``."""
        return super().table(geometry, signatures) if geometry.whole else None

    def pair_effort(self, geometry: Geometry, signatures: Signatures, outputs: int) -> int | None:
        """See ``Waveform``."""
        if geometry.whole:
            return super().pair_effort(geometry, signatures, outputs)
        return tone_effort(self.pulse, geometry, signatures, outputs)
