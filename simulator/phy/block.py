"""What a block says about itself, so that no engine or statistic needs a list of blocks."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from simulator.arrays import Complex, Real


@dataclass(frozen=True)
class Traits:
    """How a block acts on the signal. The defaults are those of a wire.

    Attributes:
        linear: Whether its output is linear in the signal, with nothing added.
        time_invariant: Whether it acts alike on every symbol of a frame.
        random: Whether it is drawn anew in each frame.
        known: Whether the receiver's model of it is exact.
    """

    linear: bool = True
    time_invariant: bool = True
    random: bool = False
    known: bool = True


class Block:
    """A stage between the bits and the decisions. A subclass is a frozen dataclass.

    Attributes:
        key: The key of a configuration that brings it into a link.
    """

    key: ClassVar[str]

    @property
    def traits(self) -> Traits:
        """How it acts. A block that does not say is taken to be the worst in every way."""
        return Traits(linear=False, time_invariant=False, random=True, known=False)


class Impairment(Block, ABC):
    """A block that changes the sampled signal.

    A subclass is a frozen dataclass that defines ``__call__(rng, signal, time)``. The signal is
    ``[..., sample]``, and the time is ``[sample]`` in chips. Unless it also gives ``traits``, it is
    taken to be random, nonlinear and unknown to the receiver, which only widens the intervals.

    Attributes:
        stage: ``"transmitter"`` if it acts on each user's signal, or by default ``"antenna"`` if it
            acts on their sum at each antenna, before the noise.
        multiplies: Whether it only multiplies every band by one gain that does not depend on the
            signal. The gain is then drawn once in a frame, by a call on a signal of ones, and a
            receiver with perfect knowledge is told its value in the middle of each symbol.
    """

    stage: ClassVar[Literal["transmitter", "antenna"]] = "antenna"
    multiplies: ClassVar[bool] = False

    @abstractmethod
    def __call__(self, rng: np.random.Generator, signal: Complex, time: Real) -> Complex:
        """The changed signal, in the same shape.

        Args:
            rng: The source of all its random numbers.
            signal: ``[..., sample]``.
            time: ``[sample]``, rising, in chips.
        """
