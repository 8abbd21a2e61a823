"""What lies between the users and the receiver."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Real
from simulator.caching import cached_property
from simulator.phy.fading import Fading


@dataclass(frozen=True)
class Delays:
    """The users' delays in chips: ``fixed``, one for each, or else uniform on 0 to ``spread``.

    Attributes:
        fractional: Whether a uniform delay may be a fraction of a chip.
        step: If given, such a delay is a multiple of this, as are whole chips of a faster clock.
    """

    fixed: tuple[float, ...] | None = None
    spread: float = 0.0
    fractional: bool = False
    step: float = 0.0

    @property
    def random(self) -> bool:
        """Whether the delays differ from frame to frame."""
        return self.fixed is None and self.spread > 0

    @property
    def extent(self) -> float:
        """The largest difference between two users' delays."""
        return self.spread if self.fixed is None else max(self.fixed) - min(self.fixed)

    def origin(self, clocked: bool) -> float:
        """The delay that a draw counts from: the earliest, or for a clock its whole chips."""
        earliest = min(self.fixed or [0.0])
        return earliest // 1 if clocked else earliest

    @property
    def whole(self) -> bool:
        """Whether every difference between delays is a whole number of chips."""
        if self.fixed is None:
            return not (self.fractional and self.spread > 0)
        return whole_chips_apart(self.fixed)


@dataclass(frozen=True)
class Channel:
    """The statistics of all users' channels.

    Attributes:
        near_far_db: How much stronger than user 0 every other user is.
        downlink: Whether all users share one delay, phase, frequency offset and fading.
        frequency_offset: In cycles per chip: one for each user, or the bound of a uniform draw.
        powers_db: ``[user]``, in place of ``near_far_db``: each one's level over the stated Eb/N0.
        band_phase: Whether a delay rotates separate bands against one another.
    """

    delays: Delays = Delays()
    fading: Fading = Fading()  # noqa: RUF009 - it is frozen.
    random_phase: bool = True
    near_far_db: float = 0.0
    downlink: bool = False
    frequency_offset: float | tuple[float, ...] = 0.0
    powers_db: tuple[float, ...] = ()
    band_phase: bool = False

    @cached_property
    def varying(self) -> bool:
        """Whether the gains vary within a frame."""
        return self.fastest > 0

    @cached_property
    def fastest(self) -> float:
        """The highest frequency in any path's gain, in cycles per chip."""
        return self.fading.doppler + self.largest_offset

    @property
    def largest_offset(self) -> float:
        """The most that a user's carrier can be off, in cycles per chip."""
        offset = self.frequency_offset
        return float(max(map(abs, offset)) if isinstance(offset, tuple) else abs(offset))

    def rotates_bands(self, spacing: float) -> bool:
        """Whether some arrival rotates bands so many cycles per chip apart against one another.

        >>> late = Channel(Delays(spread=8))
        >>> late.rotates_bands(1), late.rotates_bands(1.22)
        (False, True)
        """
        delays = self.delays
        if delays.random and delays.fractional:
            return True
        if delays.fixed is None:
            lags = [min(int(delays.spread), 1.0)]
        else:
            lags = [delay - delays.fixed[0] for delay in delays.fixed]
        return not whole_cycles(spacing, [*lags, *self.fading.delays])

    def amplitudes(self, users: int) -> Real:
        """``[user]``: the rms amplitudes, where 1 is that of the stated Eb/N0."""
        if self.powers_db:
            return np.asarray(10 ** (np.resize(self.powers_db, users) / 20))
        return np.where(np.arange(users) > 0, 10 ** (self.near_far_db / 20), 1.0)


def whole_cycles(frequency: float, times: Iterable[float]) -> bool:
    """Whether a frequency makes whole cycles in each of some times, but for rounding."""
    return all(round(float(frequency * time), 9).is_integer() for time in times)


def whole_chips_apart(times: Iterable[float]) -> bool:
    """Whether all the differences between some times are whole numbers.

    >>> whole_chips_apart([0.5, 2.5]), whole_chips_apart([0, 0.5])
    (True, False)
    """
    first, *rest = map(float, times)
    return all((time - first).is_integer() for time in rest)
