"""The received signal, sample by sample: chips go in at any delay, and come out with noise.

This module says what such a signal can do. rectangular_medium.py and shaped_medium.py make it for
the two kinds of chip.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.phy.spreading import despread_stream, spread_stream, stream_chips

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


class Paths(NamedTuple):
    """What some transmitters send, and the paths from each to one antenna.

    A medium can hold several signals side by side, so that one pass measures many trials.

    Attributes:
        chips: ``[source, trial, subcarrier, chip]``.
        signals: ``[source]``, the signal that its first trial joins. Further trials take the next.
        arrivals: ``[source, path]``, when the first chip begins.
        gains: ``[source, path, subcarrier or 1]``, the part of each gain that holds still.
        motion: ``[source][path]``, the rest of it, or ``None`` if there is none.
    """

    chips: Complex
    signals: Integers
    arrivals: Real
    gains: Complex
    motion: list[list[Gain]] | None = None

    def pick(self, source: int, paths: list[int], chips: Complex) -> "Paths":
        """Some of one source's paths, with other ``[trial, subcarrier, chip]``."""
        motion = None if self.motion is None else [[self.motion[source][path] for path in paths]]
        arrivals = self.arrivals[source, paths][None]
        gains = self.gains[source, paths][None]
        return Paths(chips[None], self.signals[[source]], arrivals, gains, motion)

    def gain(self, source: int, path: int, instants: Real, count: int) -> Complex:
        """The whole ``Gain`` of one path."""
        still: Complex = self.gains[source, path, None, :, None]
        return still if self.motion is None else still * self.motion[source][path](instants, count)


class Received(ABC):
    """Signals at one antenna that are ready for the receiver's filters."""

    @abstractmethod
    def combine(self, fingers: Real, weights: Complex, count: int) -> Complex:
        """``[signal, user, subcarrier, chip]``: weighted sums of the chip filter's outputs.

        Args:
            fingers: ``[user, finger]``, the delay from which each takes ``count`` chips.
            weights: ``[user, finger, subcarrier or 1]``.
        """

    def rake(
        self, fingers: Real, weights: Complex, codes: Complex, period: int, symbols: int
    ) -> Complex:
        """``[signal, user, symbol]``: despread at each user's fingers, and combine them.

        Args:
            fingers: As for ``combine``.
            weights: ``[user, finger, subcarrier or 1, symbol or 1]``.
            codes: ``[user, subcarrier, chip]``.
        """
        count = stream_chips(symbols, codes.shape[-1], period)
        if weights.shape[-1] == 1:  # Weights that serve all symbols may come before the codes.
            chips = self.combine(fingers, weights[..., 0], count)
            return np.asarray(despread_stream(chips, codes, period).sum(axis=-2))
        ones = np.ones((len(fingers), 1, 1), np.complex128)
        outputs = np.zeros(1, np.complex128)
        for finger in range(fingers.shape[1]):
            chips = self.combine(fingers[:, finger, None], ones, count)
            weighted = weights[:, finger] * despread_stream(chips, codes, period)
            outputs = outputs + weighted.sum(axis=-2)
        return outputs


class AntennaSignal(Received):
    """A ``Medium`` that also takes all paths at once, and serves all fingers at once.

    Args:
        shape: ``[..., subcarrier, chip]``, the room that it needs. The leading axes are signals.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape = shape
        self.signals = math.prod(shape[:-2])

    @abstractmethod
    def send_paths(self, paths: Paths) -> None:
        """Add the signals of some paths."""

    def send_symbols(self, paths: Paths, symbols: Complex, period: int) -> None:
        """Add ``[source, symbol]`` to a lone signal. The paths' chips are the sources' codes."""
        self.send_paths(paths._replace(chips=spread_stream(symbols[:, None], paths.chips, period)))

    @abstractmethod
    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """See ``Medium``."""

    def send(self, chips: Complex, arrival: float, gain: Gain) -> None:
        """See ``Medium``."""
        trials = np.empty((*self.shape[:-2], *chips.shape[-2:]), np.complex128)
        trials[:] = chips
        trials = trials.reshape(1, -1, *chips.shape[-2:])
        ones = np.ones((1, 1, 1), np.complex128)
        self.send_paths(
            Paths(trials, np.zeros(1, np.int64), np.array([[arrival]], float), ones, [[gain]])
        )

    def receive(self, arrival: float, count: int) -> Complex:
        """See ``Medium``."""
        chips = self.combine(np.array([[arrival]], float), np.ones((1, 1, 1), np.complex128), count)
        return chips.reshape(*self.shape[:-2], -1, count)


class PathByPath(AntennaSignal):
    """The ``AntennaSignal`` for a user's own ``Medium``, which is called for each path in turn."""

    def __init__(self, medium: Medium, shape: tuple[int, ...]) -> None:
        super().__init__(shape)
        self.medium = medium

    def send_paths(self, paths: Paths) -> None:
        """See ``AntennaSignal``."""
        for source, trials in enumerate(paths.chips):
            chips = np.zeros((self.signals, *trials.shape[1:]), np.complex128)
            chips[paths.signals[source] :][: len(trials)] = trials
            chips = chips.reshape(*self.shape[:-2], *trials.shape[1:])
            for path, arrival in enumerate(paths.arrivals[source].tolist()):
                self.medium.send(chips, arrival, partial(paths.gain, source, path))

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """See ``Medium``."""
        self.medium.add_noise(rng, noise_density)

    def combine(self, fingers: Real, weights: Complex, count: int) -> Complex:
        """See ``Received``."""
        sums = [np.zeros(1, np.complex128)] * len(fingers)
        for (user, finger), delay in np.ndenumerate(fingers):
            chips = self.medium.receive(float(delay), count).reshape(self.signals, -1, count)
            sums[user] = sums[user] + weights[user, finger, :, None] * chips
        return np.stack(sums, axis=1)
