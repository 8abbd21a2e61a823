"""Blocks that spoil the sampled signal: phase noise, and a user's own function.

To add an impairment, follow ``PhaseNoise``:

1. Write a frozen dataclass ``Impairment`` with one field, and ``__call__(rng, signal, time)``. The
   docstring's first paragraph describes its key. The field's ending gives the unit: ``width`` or
   ``frequency`` for a frequency, ``delay`` or ``duration`` for a time, ``_db``, or else none.
2. Set ``stage = "transmitter"`` if it acts on each user's signal, and not at the antenna.
3. Give it ``traits`` if you can. Without them the worst is assumed, which only widens the
   intervals. Set ``multiplies = True`` for a gain that the receiver knows in mid-symbol.
4. Enter it in ``IMPAIRMENTS``, and run ``python experiments/options.py``.

It is then a key under ``channel`` that can be swept. ``auto`` runs it on ``waveform``, the other
engines refuse it, and stored counts tell its values apart.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Real
from simulator.errors import InputError
from simulator.phy.arguments import complex_array, generator, real_array, real_number
from simulator.phy.block import Impairment, Traits
from simulator.phy.user_functions import checked_array, describe


@dataclass(frozen=True)
class PhaseNoise(Impairment):
    """A free-running oscillator, whose phase takes a random walk (Wiener phase noise).

        y(t) = x(t) exp(j phi(t)), where phi(t + s) - phi(t) has the variance 2 pi W s.

    The carrier's spectrum becomes a Lorentzian line, W wide between its half-power points.

    Attributes:
        linewidth: W, in cycles per chip.

    >>> noisy = PhaseNoise(1e-3)(np.random.default_rng(1), np.ones((20_000, 17)))
    >>> round(float(np.angle(noisy[:, 16]).var()), 2)  # 2 pi W 16
    0.1
    """

    key = "channel.phase_noise"
    stage = "transmitter"
    multiplies = True
    linewidth: float

    def __post_init__(self) -> None:
        real_number(self.linewidth, "linewidth", 0)

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(time_invariant=False, random=True, known=False)

    def __call__(
        self, rng: np.random.Generator, signal: ArrayLike, time: ArrayLike | None = None
    ) -> Complex:
        """Turn each signal by a walk of its own, which is 0 at the first sample.

        Args:
            rng: The source of the walks.
            signal: ``[..., sample]``. Where bands share an oscillator, call this on ones, and
                multiply them all by the answer.
            time: ``[sample]``, rising, in chips. By default there is one sample a chip.

        Returns:
            ``[..., sample]``.
        """
        samples = complex_array(signal, "signal", ["sample"])
        count = samples.shape[-1]
        instants = np.arange(count) if time is None else real_array(time, "time", ["sample"])
        steps = np.diff(instants, prepend=instants[..., :1])
        if steps.shape != (count,) or steps.min() < 0:
            raise InputError(f"time must be {count} rising instants, one for each sample", "time")
        deviations = np.sqrt(2 * math.pi * self.linewidth * steps)
        phase = np.cumsum(deviations * generator(rng).standard_normal(samples.shape), axis=-1)
        turned = np.empty(samples.shape, np.complex128)
        np.cos(phase, out=turned.real)
        np.sin(phase, out=turned.imag)
        turned *= samples
        return turned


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
