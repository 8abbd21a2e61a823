"""The two waveforms with rectangular chips and no prefix: separate bands, and one OFDM signal."""

import math
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.taps import Taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.rectangular import Correlator
from simulator.link.correlation.response import Response
from simulator.link.correlation.table import TablePlan, plan_table
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.phy.medium import Medium
from simulator.phy.rectangular_medium import Carriers, RectangularChips


@dataclass(frozen=True)
class Rectangular(Waveform):
    """Rectangular chips, whose coupling is two look-ups in a table of correlations.

    The table does not ask ``chip_coupling``, so a subclass with another chip must override
    ``couple``, ``own_gains``, ``table`` and ``tones``. It is simpler to subclass ``Waveform``.
    """

    @property
    def tones(self) -> tuple[float, float] | None:
        """See ``Waveform``."""
        return float(self.one_signal), 0.0

    def leaks(self, geometry: Geometry) -> bool:
        """Whether subcarriers leak: in one signal, with arrivals a fraction of a chip apart."""
        return self.one_signal and geometry.subcarriers > 1 and not geometry.whole

    def medium(
        self,
        geometry: Geometry,
        arrivals: Real,
        fingers: Real,
        shape: tuple[int, ...],
        fastest: float,
    ) -> Medium:
        """See ``Waveform``. Subcarriers that stay orthogonal are as good as separate bands."""
        rows = geometry.subcarriers
        shared = self.leaks(geometry) or (self.one_signal and fastest > 0) or shape[-2] > rows
        carriers = Carriers(shape[-2], rows) if shared else None
        return RectangularChips(carriers, arrivals, fingers, shape, fastest)

    def couple(
        self, geometry: Geometry, filters: Response, arrivals: Response, outputs: int
    ) -> Taps:
        """See ``Waveform``."""
        return Correlator(geometry, self.leaks(geometry)).couple(filters, arrivals, outputs)

    def own_gains(self, geometry: Geometry, filters: Response, arrivals: Response) -> Complex:
        """See ``Waveform``."""
        return Correlator(geometry, self.leaks(geometry)).own_gains(filters, arrivals)

    def table(self, geometry: Geometry, signatures: Signatures) -> TablePlan | None:
        """See ``Waveform``."""
        return plan_table(signatures.despreading, signatures, geometry, self.leaks(geometry))

    def pair_effort(self, geometry: Geometry, signatures: Signatures, outputs: int) -> int | None:
        """See ``Waveform``. Each finger meets the chips that the paths span, or else each path."""
        table = self.table(geometry, signatures)
        if table is None or table.sums_chips:
            return None
        paths = len(geometry.paths)
        return paths * min(paths, math.ceil(geometry.paths[-1]) + 2) * table.layers


@dataclass(frozen=True)
class Ideal(Rectangular):
    """Each subcarrier on a band of its own, as in the literature on complementary codes."""

    name = "ideal"

    def chip_coupling(self, lag: Real, received: Integers, sent: Integers) -> Complex:
        """The share of a chip that the two have in common, on the same subcarrier.

        >>> Ideal().chip_coupling(np.array(0.25), np.array(0), np.array([0, 1])).real + 0.0
        array([0.75, 0.  ])
        """
        return np.asarray(np.maximum(1 - np.abs(lag), 0) * (received == sent), np.complex128)


@dataclass(frozen=True)
class Ofdm(Rectangular):
    """The sum over m and c of C[m, c] exp(j 2 pi m t) rect(t - c), with no cyclic prefix."""

    name = "ofdm"
    one_signal = True

    def chip_coupling(self, lag: Real, received: Integers, sent: Integers) -> Complex:
        """The integral of the two tones over the time that the chips have in common.

        >>> abs(Ofdm().chip_coupling(np.array(0.5), np.array(0), np.array([0, 1]))).round(4)
        array([0.5   , 0.3183])
        """
        width = np.maximum(1 - np.abs(lag), 0)
        apart = sent - received
        phase = apart * (1 + lag) / 2 - sent * lag
        return np.asarray(width * np.sinc(apart * width) * np.exp(2j * np.pi * phase))
