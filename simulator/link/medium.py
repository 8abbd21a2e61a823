"""The air, sample by sample: chips go in at any delay, noise is added, and chips come out."""

import math
from collections.abc import Callable

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.fading import complex_normal

# Given a start, a step and a count: the mean gain over each step, [subcarrier or 1, step or 1].
Gain = Callable[[float, float, int], Complex]


class SeparateBands:
    """The ``ideal`` waveform: rectangular chips on subcarriers that do not leak.

    Each chip is cut into cells at every instant at which some path's chips change. The signal
    is constant in a cell, so these uneven samples hold it exactly, for any real delays.

    Args:
        arrivals: Every delay at which chips will be sent or received.
        shape: ``[..., subcarrier, chip]``, the room that the signal needs.
    """

    def __init__(self, arrivals: Real, shape: tuple[int, ...]) -> None:
        self.edges = np.unique(arrivals % 1)
        self.samples = np.zeros((*shape, len(self.edges)), np.complex128)

    def send(self, chips: Complex, arrival: float, gain: Gain) -> None:
        """Add a path's ``[..., subcarrier, chip]``, as an impulse at the start of each chip."""
        start, count = math.floor(arrival), chips.shape[-1]
        cell = self.edges.searchsorted(arrival % 1)
        self.samples[..., start : start + count, cell] += chips * gain(0, 1, count)

    def settle(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """Shape the impulses into chips, add white noise, and apply the chip-matched filter."""
        widths = np.append(self.edges[1:], self.edges[0] + 1) - self.edges
        signal = _sum_over_a_chip(self.samples) * widths
        if rng is not None:
            signal += complex_normal(rng, signal.shape) * np.sqrt(noise_density * widths)
        self.samples = _sum_over_a_chip(signal)

    def receive(self, arrival: float, count: int) -> Complex:
        """``[..., subcarrier, chip]``: the filter's output at the end of each chip."""
        cells = len(self.edges)
        start = (math.floor(arrival) + 1) * cells + self.edges.searchsorted(arrival % 1) - 1
        flat = self.samples.reshape(*self.samples.shape[:-2], -1)
        return flat[..., start : start + count * cells : cells]


class OneSignal:
    """The ``ofdm`` waveform: one signal, made by an oversampled IFFT of each chip.

    Samples lie in the middle of equal steps. A delay turns each subcarrier exactly, and moves
    the chips' edges to the nearest step, so the error falls as the oversampling grows.

    Args:
        oversampling: Samples a chip and subcarrier.
        shape: ``[..., subcarrier, chip]``, the room that the signal needs.
    """

    def __init__(self, oversampling: int, shape: tuple[int, ...]) -> None:
        self.subcarriers, self.rate = shape[-2], shape[-2] * oversampling
        self.samples = np.zeros((*shape[:-2], shape[-1] * self.rate), np.complex128)

    def send(self, chips: Complex, arrival: float, gain: Gain) -> None:
        """Add a path's ``[..., subcarrier, chip]``."""
        start, turns = self._align(arrival)
        signal = modulate(chips * turns, self.rate)
        count = signal.shape[-1]
        early = start / self.rate - arrival
        self.samples[..., start : start + count] += signal * gain(early, 1 / self.rate, count)[0]

    def settle(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """Add white noise."""
        if rng is not None:
            self.samples += complex_normal(rng, self.samples.shape) * np.sqrt(noise_density)

    def receive(self, arrival: float, count: int) -> Complex:
        """``[..., subcarrier, chip]``: the FFT of each chip."""
        start, turns = self._align(arrival)
        signal = self.samples[..., start : start + count * self.rate]
        spectra = np.fft.fft(signal.reshape(*signal.shape[:-1], count, self.rate), norm="ortho")
        return np.asarray(spectra[..., : self.subcarriers].swapaxes(-1, -2) * turns.conj())

    def _align(self, arrival: float) -> tuple[int, Complex]:
        """The first sample of a stream, and each subcarrier's phase there."""
        start = math.ceil(round(arrival * self.rate, 9) - 0.5)
        into_chip = (start + 0.5) / self.rate - arrival
        return start, np.exp(2j * np.pi * into_chip * np.arange(self.subcarriers))[:, None]


def modulate(chips: Complex, rate: int) -> Complex:
    """Sample the sum over m of chips[m] exp(j 2 pi m t), ``rate`` times a chip, keeping energy.

    Args:
        chips: ``[..., subcarrier, chip]``.

    Returns:
        ``[..., sample]``.
    """
    signal = np.fft.ifft(chips.swapaxes(-1, -2), rate, norm="ortho")
    return signal.reshape(*chips.shape[:-2], -1)


def _sum_over_a_chip(samples: Complex) -> Complex:
    """For each cell of ``[..., chip, cell]``, the sum of one chip's worth of cells up to it."""
    if samples.shape[-1] == 1:
        return samples
    sums = samples.cumsum(-1)
    sums[..., 1:, :] += sums[..., :-1, -1:] - sums[..., :-1, :]
    return sums
