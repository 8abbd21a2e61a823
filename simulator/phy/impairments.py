"""Blocks that spoil the sampled signal: phase noise, and a user's own function."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Real
from simulator.phy.block import Impairment, Traits
from simulator.phy.user_functions import checked_array, describe


@dataclass(frozen=True)
class PhaseNoise(Impairment):
    """An oscillator whose phase takes a random walk, of variance 2 pi W t over t chips.

    Attributes:
        linewidth: W, in cycles per chip.
    """

    key = "channel.phase_noise"
    stage = "transmitter"
    linewidth: float

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(time_invariant=False, random=True, known=False)

    def __call__(self, rng: np.random.Generator, signal: Complex, time: Real) -> Complex:
        """See ``Impairment``."""
        variances = 2 * math.pi * self.linewidth * np.diff(time, prepend=time[0])
        phase = np.cumsum(np.sqrt(variances) * rng.standard_normal(len(time)))
        return np.asarray(signal * np.exp(1j * phase))


@dataclass(frozen=True)
class UserImpairment(Impairment):
    """A user's own function, which acts at each antenna and is unknown to the receiver.

    Attributes:
        function: ``function(rng, signal, time)`` returns the changed signal.
    """

    key = "channel.impairments"
    function: Callable[[np.random.Generator, Complex, Real], Complex]

    def __call__(self, rng: np.random.Generator, signal: Complex, time: Real) -> Complex:
        """See ``Impairment``."""
        who = describe("impairment", self.function)
        changed = self.function(rng, signal, time)
        return checked_array(changed, signal.shape, who, "the signal [..., sample]")


# The keys under ``channel`` that bring an impairment into a link. Each class has one field.
IMPAIRMENTS: dict[str, type[Impairment]] = {
    "phase_noise": PhaseNoise,
    "impairments": UserImpairment,
}
