"""The received signal as uniform samples, for the blocks that change it.

A ``Medium`` holds the signal exactly, at any delays, but an impairment needs samples, on which the
edge of a rectangular chip can only fall between two of them. So ``ImpairedMedium`` makes both. For
the samples x and an impairment's answer y it fits a gain g, sends g times the signal through the
exact medium, and filters only the remainder y - g x from the samples. An impairment that is a
constant gain leaves no remainder, and is exact at any delay.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.medium import fit_chip_gains
from simulator.phy.medium import AntennaSignal, Paths, Received
from simulator.phy.multipath import delay_response
from simulator.phy.pulses import RRCPulse
from simulator.phy.rectangular_medium import Carriers, RectangularChips, sum_excerpts
from simulator.phy.shaped_medium import ShapedChips, add_echo

# Changes ``[..., band, sample]``. It is also given the whole chip in which sample 0 lies, and how
# far into that chip, which is less than one sample.
Change = Callable[[Complex, int, float], Complex]


class Sampler(ABC):
    """Turns a waveform's chips into uniform samples of its signal, and filters them back.

    The samples are values of the continuous signal, whose energy is an integral over chips. At an
    antenna, sample n lies at the time (n + 1/2) / rate - tail.

    Attributes:
        rate: The samples in a chip.
        tail: The whole chips of room at each end.
        flat: Whether a chip's samples are the same wherever in it they fall.
    """

    rate: int
    tail = 0
    flat = False

    @abstractmethod
    def samples(self, chips: Complex, phase: float) -> Complex:
        """``[trial, band, sample]`` for ``[trial, subcarrier, chip]``. One signal is one band.

        Sample n lies ``phase + n / rate - tail`` chips after the start of the first chip.
        """

    @abstractmethod
    def medium(self, shape: tuple[int, ...], fastest: float) -> RectangularChips | ShapedChips:
        """An empty medium whose ``samples`` are those at an antenna."""

    @abstractmethod
    def received(self, samples: Complex) -> Received:
        """An antenna's ``[signal, band, sample]``, ready for the filters."""

    def first_samples(self, arrivals: Real) -> tuple[Integers, Real]:
        """The antenna's first sample of chips that arrive so late, and its time into the chip."""
        first = np.ceil((arrivals * self.rate - 0.5).round(9))
        return first.astype(np.int64), (first + 0.5) / self.rate - arrivals


class BandSampler(Sampler):
    """The ``Sampler`` for rectangular chips on separate bands."""

    flat = True

    def __init__(self, rate: int) -> None:
        self.rate = rate

    def samples(self, chips: Complex, phase: float) -> Complex:
        """See ``Sampler``."""
        return np.repeat(chips, self.rate, axis=-1)

    def medium(self, shape: tuple[int, ...], fastest: float) -> RectangularChips:
        """See ``Sampler``."""
        return RectangularChips(None, np.zeros(0), np.zeros(0), shape, fastest)

    def received(self, samples: Complex) -> Received:
        """See ``Sampler``."""
        mean = np.full(self.rate, 1 / self.rate, np.complex128)
        return _SampledChips(self, samples, lambda chips: chips @ mean, np.zeros(1))


class PulseSampler(Sampler):
    """The ``Sampler`` for shaped pulses on separate bands. A pulse peaks in mid-chip.

    Args:
        period: That of the symbols, in chips.
    """

    def __init__(self, pulse: RRCPulse, period: int) -> None:
        self.pulse = pulse
        self.period = period
        self.rate = pulse.samples_per_chip
        self.tail = pulse.tail

    def samples(self, chips: Complex, phase: float) -> Complex:
        """See ``Sampler``."""
        medium = self.medium(chips.shape, 0)
        arrival = np.array([[0.5 / self.rate - phase]])
        ones = np.ones((1, 1, 1), np.complex128)
        medium.send_paths(Paths(chips[None], np.zeros(1, np.int64), arrival, ones))
        return medium.samples(self.rate)

    def medium(self, shape: tuple[int, ...], fastest: float) -> ShapedChips:
        """See ``Sampler``."""
        return ShapedChips(self.pulse.rolloff, shape, fastest, self.period)

    def received(self, samples: Complex) -> Received:
        """See ``Sampler``."""
        chips = samples.shape[-1] // self.rate - 2 * self.tail
        medium = self.medium((*samples.shape[:-1], chips), 0)
        medium.spectrum = medium.spectrum_of(samples, self.rate)
        return medium


class ToneSampler(Sampler):
    """The ``Sampler`` for one signal whose chips are pieces of tones.

    Args:
        spacing: That of the subcarriers, in cycles per chip.
        prefix: The share of each chip that the receiver skips. The tones have phase 0 at its end.
    """

    def __init__(self, rate: int, subcarriers: int, spacing: float, prefix: float) -> None:
        self.rate = rate
        self.subcarriers = subcarriers
        self.spacing = spacing
        self.prefix = prefix

    def samples(self, chips: Complex, phase: float) -> Complex:
        """See ``Sampler``. The chips may be those of an amplifier's tones."""
        samples = chips.swapaxes(1, 2) @ self._tones(chips.shape[1], phase)
        return samples.reshape(len(chips), 1, -1)

    def medium(self, shape: tuple[int, ...], fastest: float) -> RectangularChips:
        """See ``Sampler``."""
        carriers = Carriers(shape[-2], self.subcarriers, self.spacing)
        return RectangularChips(carriers, np.zeros(0), np.zeros(0), shape, fastest, self.prefix)

    def received(self, samples: Complex) -> Received:
        """See ``Sampler``."""
        in_body = np.clip(np.arange(1, self.rate + 1) - self.prefix * self.rate, 0, 1)
        weights = in_body / (self.rate * math.sqrt(1 - self.prefix))
        filters = self._tones(self.subcarriers, 0).conj() * weights
        frequencies = np.arange(self.subcarriers, dtype=float) * self.spacing
        return _SampledChips(
            self, samples, lambda chips: filters @ chips[:, 0].swapaxes(1, 2), frequencies
        )

    def _tones(self, count: int, phase: float) -> Complex:
        """``[tone, sample]``, over one chip."""
        carriers = Carriers(count, self.subcarriers, self.spacing)
        rotations = delay_response(carriers.sent[:, None], self.prefix - phase)
        return _tones_in_a_chip(carriers, self.rate) * rotations


@lru_cache(maxsize=2)
def _tones_in_a_chip(carriers: Carriers, rate: int) -> Complex:
    return np.asarray(np.exp(2j * np.pi * np.outer(carriers.sent, np.arange(rate) / rate)))


class _SampledChips(Received):
    """The samples of rectangular chips. Fingers on the same sample of a chip share a filter.

    Args:
        samples: ``[signal, band, sample]``.
        chip_filter: From ``[signal, band, chip, sample]`` to ``[signal, subcarrier, chip]``, for
            chips that begin with their first sample.
        frequencies: ``[subcarrier or 1]``, in cycles per chip.
    """

    def __init__(
        self,
        sampler: Sampler,
        samples: Complex,
        chip_filter: Callable[[Complex], Complex],
        frequencies: Real,
    ) -> None:
        self.sampler = sampler
        self.samples = samples
        self.chip_filter = chip_filter
        self.frequencies = frequencies
        self.filtered: dict[int, Complex] = {}

    def combine(self, fingers: Real, weights: Complex, count: int) -> Complex:
        """See ``Received``."""
        rate = self.sampler.rate
        first, phases = self.sampler.first_samples(fingers)
        starts, places = np.divmod(first, rate)
        used = sorted(set(places.ravel().tolist()))
        for place in set(used) - set(self.filtered):
            chips = self.samples[..., place : place - rate]
            self.filtered[place] = self.chip_filter(chips.reshape(*chips.shape[:2], -1, rate))
        streams = np.array([self.filtered[place] for place in used])
        factors = weights * delay_response(self.frequencies, phases[..., None])
        return sum_excerpts(streams, np.searchsorted(used, places), starts, factors, count)


class ImpairedMedium(AntennaSignal):
    """The ``AntennaSignal`` that impairments change, at the transmitters and at the antenna.

    Args:
        exact: The waveform's own medium, still empty. It also makes the noise.
        bands: Those of the samples.
        fastest: The highest frequency in any path's gain, in cycles per chip.
        at_antenna: What is done to the sum of all paths, if anything.

    Attributes:
        parts: The exact medium, and once the noise has been added any remainder. The signal is
            their sum.
    """

    def __init__(
        self,
        exact: AntennaSignal,
        sampler: Sampler,
        bands: int,
        fastest: float,
        at_antenna: Change | None,
    ) -> None:
        super().__init__(exact.shape)
        self.exact = exact
        self.sampler = sampler
        self.bands = bands
        self.fastest = fastest
        self.at_antenna = at_antenna
        self.parts: list[Received] = [exact]
        # What the exact medium will be sent, and the samples that the true signal has besides.
        self.paths: list[Paths] = []
        self.remainder: Complex | None = None

    def send_paths(self, paths: Paths) -> None:
        """See ``AntennaSignal``."""
        self.paths.append(paths)

    def send_changed(self, paths: Paths, source: int, change: Change, reads_time: bool) -> None:
        """Add the paths of one source, whose signal is changed before them.

        A gain is fitted to the change for each chip, since it may turn the signal by any angle.

        Args:
            change: What is done to the signal, on the time of its first chip.
            reads_time: Whether that may depend on where in a chip the samples fall.
        """
        sampler = self.sampler
        chips = paths.chips[source]
        if isinstance(self.exact, ShapedChips) and not self.at_antenna:
            # Only the receiver's band matters then, and samples of it can be delayed exactly.
            phase = 0.5 / sampler.rate
            changed = change(sampler.samples(chips, phase), -sampler.tail, phase)
            self.exact.send_samples(paths, source, changed, sampler.rate)
            return
        firsts, phases = sampler.first_samples(paths.arrivals[source])
        alike: dict[float, list[int]] = defaultdict(list)  # Paths that have the same samples.
        for path, phase in enumerate(phases.round(12).tolist()):
            alike[phase if reads_time or not sampler.flat else 0.0].append(path)
        for group in alike.values():
            fitted, rest = self._split(chips, float(phases[group[0]]), change)
            self.paths.append(paths.pick(source, group, fitted))
            for path in group:
                self._add_remainder(paths, source, path, rest, int(firsts[path]), phases[path])

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """See ``Medium``. The antenna's impairments act first."""
        sampler = self.sampler
        if self.at_antenna:
            medium = sampler.medium(self.shape, self.fastest)
            for paths in self.paths:
                medium.send_paths(paths)
            fitted = medium.samples(sampler.rate)
            signal = fitted if self.remainder is None else fitted + self.remainder
            changed = self.at_antenna(signal, -sampler.tail, 0.5 / sampler.rate)
            gains = np.array(list(map(fitted_gain, signal, changed)))
            fitted *= -gains[:, None, None]
            fitted += changed
            self.remainder = fitted
            self.paths = [_scaled(paths, gains) for paths in self.paths]
        for paths in self.paths:
            self.exact.send_paths(paths)
        self.exact.add_noise(rng, noise_density)
        if self.remainder is not None:
            self.parts.append(sampler.received(self.remainder))

    def combine(self, fingers: Real, weights: Complex, count: int) -> Complex:
        """See ``Received``."""
        return np.asarray(sum(part.combine(fingers, weights, count) for part in self.parts))

    def _split(self, chips: Complex, phase: float, change: Change) -> tuple[Complex, Complex]:
        """The chips times their fitted gains, and the samples that a change has besides."""
        sampler = self.sampler
        samples = sampler.samples(chips, phase)
        changed = np.ascontiguousarray(change(samples, -sampler.tail, phase))
        by_chip = (*samples.shape[:2], -1, sampler.rate)
        gains = np.empty((len(chips), samples.shape[-1] // sampler.rate), np.complex128)
        fit_chip_gains(gains, samples.reshape(by_chip), changed.reshape(by_chip))
        fitted = chips * gains[:, None, sampler.tail : sampler.tail + chips.shape[-1]]
        changed -= sampler.samples(fitted, phase)
        return fitted, changed

    def _add_remainder(
        self, paths: Paths, source: int, path: int, samples: Complex, first: int, phase: float
    ) -> None:
        """Add ``[trial, band, sample]`` over one path, as the antenna's from ``first`` on."""
        rate = self.sampler.rate
        tail = self.sampler.tail
        if self.remainder is None:
            count = (self.shape[-1] + 2 * tail) * rate
            self.remainder = np.zeros((self.signals, self.bands, count), np.complex128)
        instants = phase + np.arange(rate) / rate - tail
        gains = paths.gain(source, path, instants, samples.shape[-1] // rate)
        add_echo(self.remainder[paths.signals[source] :], samples, first, gains)


def _scaled(paths: Paths, gains: Complex) -> Paths:
    """The same paths, with all that joins each signal multiplied by ``gains[signal]``."""
    if len(gains) == 1:
        return paths._replace(gains=paths.gains * gains[0])
    by_trial = gains[paths.signals[:, None] + np.arange(paths.chips.shape[1])]
    return paths._replace(chips=paths.chips * by_trial[..., None, None])


def fitted_gain(signal: Complex, changed: Complex) -> complex:
    """The gain g that makes the power of ``changed - g * signal`` least, or 1 for silence."""
    energy = np.vdot(signal, signal).real
    return complex(np.vdot(signal, changed) / energy) if energy else 1 + 0j
