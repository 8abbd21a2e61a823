"""The received signal as uniform samples, for the blocks that change it.

A ``Medium`` holds the signal exactly, at any delays, but an impairment needs samples, on which the
edge of a rectangular chip can only fall between two of them. So ``ImpairedMedium`` makes both. For
the samples x and an impairment's answer y it fits a gain g, sends g times the signal through the
exact medium, and filters only the remainder y - g x from the samples. An impairment that is a
constant gain leaves no remainder, and is exact at any delay.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy import fft

from simulator.arrays import Complex
from simulator.phy.medium import Carriers, Gain, Medium
from simulator.phy.multipath import delay_response
from simulator.phy.pulses import PulseBand, RRCPulse

# Changes ``[band, sample]``. It is also given the whole chip in which sample 0 lies, and how far
# into that chip, which is less than one sample.
Change = Callable[[Complex, int, float], Complex]


class Sampler(Protocol):
    """Turns a waveform's chips into uniform samples of its signal, and filters them back.

    The samples are values of the continuous signal, whose energy is an integral over chips. Sample
    n lies ``phase + n / rate - tail`` chips after the start of the first chip.

    Attributes:
        rate: The samples in a chip.
        tail: The whole chips of room at each end.
    """

    rate: int
    tail: int

    def samples(self, chips: Complex, phase: float) -> Complex:
        """``[band, sample]`` for ``[subcarrier, chip]``. One signal is a single band."""

    def chips(self, samples: Complex, phase: float) -> Complex:
        """``[subcarrier, chip]``: the outputs of the receiver's filter for ``[band, sample]``."""


class BandSampler:
    """The ``Sampler`` for rectangular chips on separate bands."""

    tail = 0

    def __init__(self, rate: int) -> None:
        self.rate = rate

    def samples(self, chips: Complex, phase: float) -> Complex:
        """See ``Sampler``."""
        return np.repeat(chips, self.rate, axis=-1)

    def chips(self, samples: Complex, phase: float) -> Complex:
        """See ``Sampler``."""
        weights = np.full(self.rate, 1 / self.rate, np.complex128)
        return samples.reshape(len(samples), -1, self.rate) @ weights


class PulseSampler:
    """The ``Sampler`` for shaped pulses on separate bands. A pulse peaks in mid-chip."""

    def __init__(self, pulse: RRCPulse) -> None:
        self.pulse = pulse
        self.rate = pulse.samples_per_chip
        self.tail = pulse.tail
        self.bands: dict[int, PulseBand] = {}

    def samples(self, chips: Complex, phase: float) -> Complex:
        """See ``Sampler``."""
        count = chips.shape[-1] + 2 * self.tail
        spectrum = self._band(count).shape(chips, 0.5 - phase)
        return np.asarray(fft.ifft(spectrum, overwrite_x=True)[:, : count * self.rate] * self.rate)

    def chips(self, samples: Complex, phase: float) -> Complex:
        """See ``Sampler``."""
        count = samples.shape[-1] // self.rate
        band = self._band(count)
        spectrum = fft.fft(samples, band.chips * self.rate)
        return band.match(spectrum, 0.5 - phase, count - 2 * self.tail) / self.rate

    def _band(self, chips: int) -> PulseBand:
        if chips not in self.bands:
            self.bands[chips] = PulseBand(self.pulse, fft.next_fast_len(chips))
        return self.bands[chips]


class ToneSampler:
    """The ``Sampler`` for one signal whose chips are pieces of tones.

    Args:
        spacing: That of the subcarriers, in cycles per chip.
        prefix: The share of each chip that the receiver skips. The tones have phase 0 at its end.
    """

    tail = 0

    def __init__(self, rate: int, subcarriers: int, spacing: float, prefix: float) -> None:
        self.rate = rate
        self.subcarriers = subcarriers
        self.spacing = spacing
        self.prefix = prefix

    def samples(self, chips: Complex, phase: float) -> Complex:
        """See ``Sampler``. The chips may be those of an amplifier's tones."""
        return (chips.T @ self._tones(len(chips), phase)).reshape(1, -1)

    def chips(self, samples: Complex, phase: float) -> Complex:
        """See ``Sampler``."""
        in_body = np.clip(np.arange(1, self.rate + 1) - self.prefix * self.rate, 0, 1)
        weights = in_body / (self.rate * math.sqrt(1 - self.prefix))
        filters = self._tones(self.subcarriers, phase).conj() * weights
        return np.asarray(filters @ samples.reshape(-1, self.rate).T)

    def _tones(self, count: int, phase: float) -> Complex:
        """``[tone, sample]``, over one chip."""
        carriers = Carriers(count, self.subcarriers, self.spacing)
        rotations = delay_response(carriers.sent[:, None], self.prefix - phase)
        return _tones_in_a_chip(carriers, self.rate) * rotations


@lru_cache(maxsize=2)
def _tones_in_a_chip(carriers: Carriers, rate: int) -> Complex:
    return np.asarray(np.exp(2j * np.pi * np.outer(carriers.sent, np.arange(rate) / rate)))


class _Path(NamedTuple):
    """The arguments of ``Medium.send``."""

    chips: Complex
    arrival: float
    gain: Gain


class ImpairedMedium:
    """The ``Medium`` whose signal impairments change, at the transmitters and at the antenna.

    It takes no batch axes. Its sample n lies at the time (n + 1/2) / rate - tail.

    Args:
        exact: The waveform's own medium, still empty. It also makes the noise.
        bands, chips: The room that the signal needs.
        at_antenna: What is done to the sum of all paths, if anything.
    """

    def __init__(
        self, exact: Medium, sampler: Sampler, bands: int, chips: int, at_antenna: Change | None
    ) -> None:
        self.exact = exact
        self.sampler = sampler
        self.at_antenna = at_antenna
        self.paths: list[_Path] = []
        shape = (bands, (chips + 2 * sampler.tail) * sampler.rate)
        # The samples of what the exact medium will be sent, and what the true signal has besides.
        self.fitted = np.zeros(shape, np.complex128)
        self.remainder = np.zeros(shape, np.complex128)

    def send(
        self, chips: Complex, arrival: float, gain: Gain, at_transmitter: Change | None = None
    ) -> None:
        """See ``Medium``.

        Args:
            at_transmitter: What is done to the signal before its path, on the time of its first
                chip. A gain is fitted to that for each chip, since it may turn by any angle.
        """
        sampler = self.sampler
        span, phase = self._span(arrival, chips.shape[-1])
        instants = phase + np.arange(sampler.rate) / sampler.rate
        count = chips.shape[-1] + 2 * sampler.tail
        gains = gain(instants - sampler.tail, count)
        path_gain = gains.transpose(1, 2, 0).reshape(gains.shape[1], -1)
        samples = sampler.samples(chips, phase)
        if at_transmitter:
            changed = at_transmitter(samples, -sampler.tail, phase)
            chip_gains = _chip_gains(samples, changed, sampler.rate)
            chips = chips * chip_gains[sampler.tail : count - sampler.tail]
            samples = sampler.samples(chips, phase)
            changed -= samples
            changed *= path_gain
            self.remainder[:, span] += changed
        if self.at_antenna:
            samples *= path_gain
            self.fitted[:, span] += samples
        self.paths.append(_Path(chips, arrival, gain))

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """See ``Medium``. The antenna's impairments act first."""
        gain = 1 + 0j
        if self.at_antenna:
            signal = self.fitted + self.remainder
            changed = self.at_antenna(signal, -self.sampler.tail, 0.5 / self.sampler.rate)
            gain = fitted_gain(signal, changed)
            self.remainder = changed - gain * self.fitted
        for path in self.paths:
            self.exact.send(gain * path.chips, path.arrival, path.gain)
        self.exact.add_noise(rng, noise_density)

    def receive(self, arrival: float, count: int) -> Complex:
        """See ``Medium``."""
        span, phase = self._span(arrival, count)
        remainder = self.sampler.chips(self.remainder[:, span], phase)
        return self.exact.receive(arrival, count) + remainder

    def _span(self, arrival: float, chips: int) -> tuple[slice, float]:
        """The samples of so many chips and their tails, and the first one's time into its chip."""
        rate = self.sampler.rate
        first = math.ceil(round(arrival * rate - 0.5, 9))
        last = first + (chips + 2 * self.sampler.tail) * rate
        return slice(first, last), (first + 0.5) / rate - arrival


def fitted_gain(signal: Complex, changed: Complex) -> complex:
    """The gain g that makes the power of ``changed - g * signal`` least, or 1 for silence."""
    energy = np.vdot(signal, signal).real
    return complex(np.vdot(signal, changed) / energy) if energy else 1 + 0j


def _chip_gains(signal: Complex, changed: Complex, rate: int) -> Complex:
    """``[chip]``: that gain for each chip of ``[band, sample]``, or 0 for silence."""
    conjugate = signal.conj()
    ones = np.ones(rate, np.complex128)
    energies = ((conjugate * signal).sum(axis=0).reshape(-1, rate) @ ones).real
    products = (conjugate * changed).sum(axis=0).reshape(-1, rate) @ ones
    return np.asarray(products / np.where(energies > 0, energies, np.inf))
