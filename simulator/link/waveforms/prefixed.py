"""OFDM with a cyclic prefix, received by an FFT of each body and one weight on each subcarrier."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.taps import Taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.prefixed import window_gains, window_taps
from simulator.link.correlation.response import Response
from simulator.link.correlation.table import chips_in_use
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform, tone_samples
from simulator.phy.medium import Medium
from simulator.phy.rectangular_medium import Carriers, RectangularChips

LARGEST_DENOMINATOR = 256  # Of a prefix that a recording gives a whole number of samples.


@dataclass(frozen=True)
class PrefixedOfdm(Waveform):
    """A chip is one OFDM symbol: a prefix, and then the body at whose start all phases are 0.

    Attributes:
        cyclic_prefix: g, the prefix over the body. Subcarrier m lies at m (1 + g) cycles per chip.
        window: ``common`` for one FFT on the whole chips of the receiver's clock, or ``own`` for
            one for each user, timed to its first path.
    """

    name = "ofdm"
    one_signal = True
    equalises_subcarriers = True
    cyclic_prefix: float
    window: str = "common"

    @property
    def prefix(self) -> float:
        """The prefix in chips."""
        return self.cyclic_prefix / (1 + self.cyclic_prefix)

    @property
    def captured_energy(self) -> float:
        """See ``Waveform``."""
        return 1 - self.prefix

    @property
    def clocked(self) -> bool:
        """See ``Waveform``."""
        return self.window == "common"

    @property
    def tones(self) -> tuple[float, float]:
        """See ``Waveform``."""
        return 1.0 + self.cyclic_prefix, self.prefix

    def bandwidth(self, subcarriers: int) -> float:
        """See ``Waveform``."""
        return subcarriers * (1 + self.cyclic_prefix)

    def margin(self, aligned: bool) -> float:
        """See ``Waveform``. A common window lies up to a chip from where a user's own would."""
        return float(self.clocked)

    def chip_coupling(self, lag: Real, received: Integers, sent: Integers) -> Complex:
        """The integral of the two tones over the part of the body that the chip covers.

        >>> lag, rows = np.array(0.2), np.array([0, 1])
        >>> abs(PrefixedOfdm(0.25).chip_coupling(lag, rows[0], rows)).round(4)
        array([0.8944, 0.    ])
        """
        body = 1 - self.prefix
        opens, closes = (np.clip((edge - self.prefix) / body, 0, 1) for edge in (lag, lag + 1))
        width = closes - opens
        apart = sent - received
        phase = apart * (opens + closes) / 2 - sent * lag / body
        return np.asarray(
            math.sqrt(body) * width * np.sinc(apart * width) * np.exp(2j * np.pi * phase)
        )

    def medium(
        self,
        geometry: Geometry,
        arrivals: Real,
        fingers: Real,
        shape: tuple[int, ...],
        fastest: float,
    ) -> Medium:
        """See ``Waveform``."""
        carriers = Carriers(shape[-2], geometry.subcarriers, 1 + self.cyclic_prefix)
        return RectangularChips(carriers, arrivals, fingers, shape, fastest, self.prefix)

    def samples_per_chip(self, subcarriers: int, oversampling: int) -> int:
        """See ``Waveform``. The body grows, if it can, until the prefix is whole samples too.

        >>> [PrefixedOfdm(g).samples_per_chip(4, 8) for g in (0.25, 0.07, 0.0703)]
        [40, 107, 35]
        """
        ratio = Fraction(self.cyclic_prefix).limit_denominator(LARGEST_DENOMINATOR)
        if abs(ratio - self.cyclic_prefix) > 1e-12:
            return super().samples_per_chip(subcarriers, oversampling)
        parts = math.ceil(subcarriers * oversampling / ratio.denominator)
        return parts * (ratio.denominator + ratio.numerator)

    def samples(self, chips: Complex, subcarriers: int, oversampling: int) -> Complex:
        """See ``Waveform``. Where the prefix is not whole samples, the tones are still exact."""
        count = self.samples_per_chip(subcarriers, oversampling)
        body = count / (1 + self.cyclic_prefix)
        if abs(body - round(body)) < 1e-9:
            bodies = tone_samples(chips, subcarriers, round(body))
            return np.pad(bodies, ((0, 0), (count - round(body), 0)), "wrap")
        from scipy.signal import czt

        tones = Carriers(len(chips), subcarriers, 1 + self.cyclic_prefix).sent
        at_start = chips.T * np.exp(-2j * np.pi * tones * self.prefix)
        lowest = np.exp(2j * np.pi * tones[0] * np.arange(count) / count)
        return np.asarray(czt(at_start, count, np.exp(2j * np.pi / body)) * lowest)

    def finger_offsets(self, timing: Real, paths: Real) -> tuple[Real, Real]:
        """See ``Waveform``. There is one window, whatever the paths."""
        nearest = np.floor((timing - self.prefix / 2 + 0.5).round(12))
        return nearest if self.clocked else timing, np.zeros(1)

    def fingers(self, geometry: Geometry, channel: Response, timing: Real) -> Response:
        """See ``Waveform``. Each subcarrier has the gain of the user's own chip over all paths."""
        offsets, paths = self.finger_offsets(timing, channel.paths)
        gains = window_gains(channel, offsets, geometry.subcarriers, self.prefix)
        return replace(channel, offsets=offsets, paths=paths, gains=gains[:, :, :, None])

    def chip_energies(self, geometry: Geometry, channel: Response) -> Real:
        """See ``Waveform``. The fingers' gains are those after the FFT already."""
        return np.asarray((np.abs(channel.gains) ** 2).sum(axis=(2, 3)))

    def couple(
        self, geometry: Geometry, filters: Response, arrivals: Response, outputs: int
    ) -> Taps:
        """See ``Waveform``."""
        return window_taps(geometry, filters, arrivals, outputs, self.prefix)

    def own_gains(self, geometry: Geometry, filters: Response, arrivals: Response) -> Complex:
        """See ``Waveform``."""
        users = filters.codes.shape[1]
        return window_taps(geometry, filters, arrivals, users, self.prefix, own_only=True).own

    def noise_covariance(self, geometry: Geometry, filters: Response, others: Response) -> Taps:
        """See ``Waveform``. Two filters share noise only where both their windows are open."""
        users = filters.codes.shape[1]
        return window_taps(geometry, filters, others, users, self.prefix, bodies_only=True)

    def noise_gains(self, geometry: Geometry, filters: Response) -> Real:
        """See ``Waveform``."""
        chips, indices = chips_in_use(filters.signatures, filters.codes)
        energies = np.vecdot(chips, chips).real[indices]
        weights = filters.weights
        powers = weights.real**2 + weights.imag**2
        return np.asarray(np.einsum("fkapm,fkm->fk", powers, energies))

    def pair_effort(self, geometry: Geometry, signatures: Signatures, outputs: int) -> int | None:
        """See ``Waveform``. A code passes through its channel for each window of its own."""
        rows = geometry.subcarriers
        paths = len(geometry.paths)
        steps = min(2 * paths, math.ceil(geometry.paths[-1]) + 2)
        channel = steps * rows * rows * (geometry.length + 2) + 8 * paths * rows
        return rows * geometry.length + channel // (outputs if self.clocked else 1)
