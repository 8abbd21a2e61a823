"""The received signal, sample by sample: chips go in at any delay, and come out with noise.

For rectangular chips, every chip period is cut into cells at the instants at which some path's
chips change. Within a cell the signal is smooth, so a few samples at Gauss-Legendre nodes hold it
to rounding error, for any real delays. A time-varying gain is followed by a polynomial over each
chip period. Shaped pulses are band-limited, so their signal is held as a spectrum.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Real
from simulator.phy.amplifier import tone_numbers
from simulator.phy.multipath import delay_response
from simulator.phy.noise import add_noise
from simulator.phy.pulses import PulseBand, RRCPulse

TOLERANCE = 1e-14

# Given the instants in a first chip period and a count of periods: a path's gain at each,
# [instant, subcarrier or 1, period or 1]. Time counts from the start of the path's first chip.
Gain = Callable[[Real, int], Complex]


class Medium(Protocol):
    """The sum of all paths' signals at one antenna. Call the methods in their order here."""

    def send(self, chips: Complex, arrival: float, gain: Gain) -> None:
        """Add a path's ``[..., subcarrier, chip]``, whose first chip begins at ``arrival``."""

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """End the sending, and add white noise if there is a generator."""

    def receive(self, arrival: float, count: int) -> Complex:
        """``[..., subcarrier, chip]``: the filter's outputs for so many chips from ``arrival``."""


class Carriers(NamedTuple):
    """The tones of one signal: so many are sent, of which the M in the middle are received.

    Attributes:
        spacing: In cycles per chip.
    """

    tones: int
    subcarriers: int
    spacing: float = 1.0

    @property
    def sent(self) -> Real:
        """``[tone]``, in cycles per chip."""
        return np.asarray(tone_numbers(self.tones, self.subcarriers) * self.spacing)

    @property
    def received(self) -> Real:
        """``[subcarrier]``, in cycles per chip."""
        return np.asarray(np.arange(self.subcarriers) * self.spacing)


class RectangularChips:
    """The ``Medium`` for chips that are pieces of tones.

    Args:
        carriers: ``None`` where each subcarrier has a band of its own.
        arrivals, fingers: Every delay, 0 or more, at which chips will be sent, and received.
        shape: ``[..., subcarrier, chip]``, the room that the signal needs.
        fastest: The highest frequency in any path's gain, in cycles per chip.
        prefix: The share of each chip that the receiver skips. The tones have phase 0 at its end.
    """

    def __init__(
        self,
        carriers: Carriers | None,
        arrivals: Real,
        fingers: Real,
        shape: tuple[int, ...],
        fastest: float,
        prefix: float = 0.0,
    ) -> None:
        self.carriers = carriers
        self.fastest = fastest
        self.prefix = prefix
        self.sent = carriers.sent if carriers else np.zeros(1)
        self.received = carriers.received if carriers else np.zeros(1)
        instants = [np.zeros(1), arrivals.ravel(), fingers.ravel(), fingers.ravel() + prefix]
        self.edges = np.unique(np.concatenate(instants) % 1)
        self.knots = _gauss_legendre(_knots_needed(fastest))[0]
        # A lone cell of a lone band needs only the gain's mean.
        self.averaged = carriers is None and len(self.edges) == 1
        terms = 1 if self.averaged else len(self.knots)
        # How the amplitudes change at each edge, [cell, ..., knot, subcarrier, chip].
        self.steps = np.zeros((len(self.edges), *shape[:-2], terms, *shape[-2:]), np.complex128)
        # For each cell, the integral from the start of each period to the cell's end.
        self.integrals: list[Complex] = []

    def send(self, chips: Complex, arrival: float, gain: Gain) -> None:
        """Add a path's ``[..., subcarrier, chip]``."""
        start = math.floor(arrival)
        part = arrival % 1
        count = chips.shape[-1]
        gains = gain(self.knots - part, count + 1)
        if self.averaged and len(gains) > 1:
            gains = np.tensordot(_gauss_legendre(len(gains))[1], gains, 1)[None]
        if self.carriers and 1 < gains.shape[1] < len(self.sent):
            # A tone beside the band fades with the nearest subcarrier.
            nearest = tone_numbers(len(self.sent), gains.shape[1]).clip(0, gains.shape[1] - 1)
            gains = gains[:, nearest]
        early, late = (gains, gains) if gains.shape[-1] == 1 else (gains[..., :-1], gains[..., 1:])
        cell = self.edges.searchsorted(part)
        chips = chips[..., None, :, :]
        self.steps[cell, ..., start : start + count] += chips * (
            early * _rotations(self.sent, part + self.prefix)
        )
        if part:  # The end of each chip lies in the first cells of the next period.
            ends = chips * (late * _rotations(self.sent, part + self.prefix - 1))
            self.steps[0, ..., start + 1 : start + count + 1] += ends
            self.steps[cell, ..., start + 1 : start + count + 1] -= ends

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """Sample the signal, add white noise, and integrate it on each subcarrier."""
        amplitudes = self.steps[0]
        integrals = self.integrals
        for cell, width in enumerate(np.diff(self.edges, append=1.0).tolist()):
            if cell:
                amplitudes += self.steps[cell]
            synthesis, weights, analysis = self._sampling(self.edges[cell], width)
            if analysis is not None:
                samples = synthesis @ amplitudes.reshape(*amplitudes.shape[:-3], -1, self._chips)
            elif amplitudes.shape[-3] > 1:
                samples = np.einsum("k,...kmc->...mc", synthesis[0], amplitudes)
            else:
                samples = amplitudes[..., 0, :, :]
            samples = samples * weights
            if rng is not None:
                samples = add_noise(rng, samples, noise_density * weights)
            integral = samples if analysis is None else analysis @ samples
            integrals.append(integral + integrals[-1] if cell else integral)

    def receive(self, arrival: float, count: int) -> Complex:
        """``[..., subcarrier, chip]``: the output of the filter matched to each chip."""
        start, opens = divmod(arrival + self.prefix, 1)
        end = math.floor(arrival) + 1
        closes = arrival % 1
        first = slice(int(start), int(start) + count)
        if self.carriers is None and not opens:
            return self.integrals[-1][..., first]
        here = self._integral(1.0 if end > start else closes, first) - self._integral(opens, first)
        outputs = here * _rotations(self.received, opens).conj()
        if end > start:  # The window runs on into the next period.
            rest = self._integral(closes, slice(end, end + count))
            outputs += rest * _rotations(self.received, opens - 1).conj()
        return np.asarray(outputs / math.sqrt(1 - self.prefix))

    def _integral(self, instant: float, periods: slice) -> Complex:
        """From the start of some periods to the edge that lies at an instant of them."""
        edge = int(np.abs(np.append(self.edges, 1.0) - instant).argmin())
        return self.integrals[edge - 1][..., periods] if edge else np.zeros(1, np.complex128)

    @property
    def _chips(self) -> int:
        return int(self.steps.shape[-1])

    def _sampling(self, start: float, width: float) -> tuple[Complex, Real, Complex | None]:
        """A cell's matrix from amplitudes to samples, their weights, and that to subcarriers.

        A band of its own has one sample, its mean, and needs no last matrix.
        """
        spread = float(self.sent[-1])  # No tone lies farther from any subcarrier.
        nodes, weights = _gauss_legendre(_nodes_needed((spread + self.fastest) * width))
        times = start + width * nodes
        basis = _lagrange(self.knots, times)
        if self.carriers is None:
            return np.asarray(weights @ basis, complex)[None], np.full((1, 1), width), None
        tones = np.exp(2j * np.pi * times[:, None] * self.sent)
        synthesis = (basis[:, :, None] * tones[:, None]).reshape(len(times), -1)
        analysis = np.exp(-2j * np.pi * self.received[:, None] * times)
        return synthesis, width * weights[:, None], analysis


class ShapedChips:
    """The ``Medium`` for shaped pulses: the spectrum of each band, with room for the tails.

    Args:
        rolloff: That of the root-raised-cosine pulse.
        shape: ``[..., subcarrier, chip]``, the room that the signal needs.
        fastest: The highest frequency in any path's gain, in cycles per chip.
    """

    def __init__(self, rolloff: float, shape: tuple[int, ...], fastest: float) -> None:
        self.time_varying = fastest > 0
        pulse = RRCPulse(rolloff, math.floor(1 + rolloff + 2 * fastest) + 1)
        self.band = PulseBand(pulse, fft.next_fast_len(shape[-1] + 2 * pulse.tail))
        self.spectrum = np.zeros((*shape[:-1], len(self.band.frequencies)), np.complex128)

    def send(self, chips: Complex, arrival: float, gain: Gain) -> None:
        """See ``Medium``."""
        band = self.band
        spectrum = band.shape(chips, arrival)
        # A pulse peaks at ``arrival`` here, and that is the middle of its chip in the gain's time.
        instants = np.arange(band.rate) / band.rate - arrival - band.tail + 0.5
        gains = gain(instants, band.chips)
        if self.time_varying:
            by_sample = np.moveaxis(gains, 0, -1).reshape(gains.shape[1], -1)
            self.spectrum += fft.fft(fft.ifft(spectrum) * by_sample)
        else:
            self.spectrum += spectrum * gains[0]

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """See ``Medium``."""
        if rng is not None:
            self.spectrum = add_noise(rng, self.spectrum, noise_density * self.band.chips)

    def receive(self, arrival: float, count: int) -> Complex:
        """See ``Medium``."""
        return self.band.match(self.spectrum, arrival, count)


def _rotations(frequencies: Real, delay: float) -> Complex:
    """``[tone, 1]``: how a delay rotates each tone."""
    return delay_response(frequencies[:, None], delay)


@cache
def _gauss_legendre(count: int) -> tuple[Real, Real]:
    """The nodes and weights for the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _nodes_needed(cycles: float) -> int:
    """The nodes that integrate so many cycles of a tone to within the tolerance."""
    count = max(1, int(math.pi * cycles / 2))
    while (math.e * math.pi * cycles / (4 * count)) ** (2 * count) > TOLERANCE:
        count += 1
    return count


def _knots_needed(cycles: float) -> int:
    """The points through which a polynomial follows so many cycles to within the tolerance."""
    count = 1
    while (math.pi * cycles / 2) ** count / math.factorial(count) > TOLERANCE:
        count += 1
    return count


def _lagrange(knots: Real, times: Real) -> Real:
    """``[time, knot]``: the weights that interpolate from the knots to the times."""
    others = ~np.eye(len(knots), dtype=np.bool_)
    ratios = (times[:, None, None] - knots) / np.where(others, knots[:, None] - knots, 1)
    return np.asarray(np.where(others, ratios, 1).prod(axis=-1))
