"""Times and frequencies of the settings in chips, within the link's limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from simulator.config.building.grid import FFT_SIZE, NEEDS_GRID
from simulator.config.keys.quantities import (
    HERTZ,
    SAMPLES,
    SECONDS,
    SPACINGS,
    Frequency,
    Quantity,
    Time,
)
from simulator.config.keys.settings import Settings
from simulator.config.problems import Problem
from simulator.limits import MOST_DELAY, MOST_FREQUENCY

Value = TypeVar("Value")
RATE = "link.chip_rate"
OFFSET = "channel.frequency_offset"


@dataclass
class Converter:
    """Converts the values of one curve at one point of a sweep.

    Attributes:
        problems: What was wrong. A value with a problem becomes a placeholder.
        chip_duration: How many of the settings' chips one of the curve's own lasts. Times and
            frequencies are converted to the curve's chips.
    """

    settings: Settings
    problems: list[Problem]
    chip_duration: float = 1.0

    def for_each_user(
        self, values: list[Value], convert: Callable[[Value, str], float], key: str, users: int
    ) -> tuple[float, ...]:
        """The converted values of a key that lists one for each user."""
        if len(values) < users:
            message = f"found {len(values)} values for {users} users; give one for each user"
            self.refuse(key, message, "users")
        return (*(convert(each, key) for each in values[:users]), *[0.0] * (users - len(values)))

    def chips(self, time: Time, key: str, most: int = MOST_DELAY) -> float:
        """A key's time in chips, of which there may be ``most``."""
        if self._lacks_grid(time, key):
            return 1.0
        rate = self.rate(key) if time.unit in SECONDS else 0.0
        chips = time.chips(rate, self.settings.link.chip_samples)
        if abs(chips) <= most:
            return chips / self.chip_duration
        given = f"{time.as_data()}, which is " if time.unit else ""
        if time.unit in SECONDS:
            given = f"{time.as_data()}, which at {self.rate_key} is "
        message = f"found {given}{chips:.6g} chips; the limit is {most:,}. Check the unit"
        if not time.unit:
            message += f": a bare number is in chips, and nanoseconds are written {chips:g} ns"
        self.refuse(key, message, RATE if time.unit else key)
        return 1.0

    def cycles(self, frequency: Frequency, key: str) -> float:
        """A key's frequency in cycles per chip."""
        if self._lacks_grid(frequency, key):
            return 0.0
        rate = self.rate(key) if frequency.unit in HERTZ else 1.0
        spacing = 1 + self.settings.link.prefix_share
        cycles = frequency.cycles_per_chip(rate, spacing) if rate else 0.0
        cycles *= self.chip_duration
        if size := self.settings.link.fft_size:
            # A DFT of samples is exact at any offset, which may thus be whole subcarriers.
            most = size / 2 if key == OFFSET and frequency.unit else MOST_FREQUENCY
            if abs(cycles) <= most * spacing * (1 + 1e-12):
                return cycles
            self.refuse(
                key,
                f"found {cycles / spacing:g} spacings; the limit is {most:g}. A bare "
                "number is in cycles per chip, so write the unit, as in 100 Hz or 0.1 spacings",
                RATE,
            )
            return 0.0
        if abs(cycles) > MOST_FREQUENCY:
            self.refuse(
                key,
                f"found {cycles:g} cycles per chip; the limit is {MOST_FREQUENCY}. For hertz, "
                f"write the unit, as in 100 Hz, and check {self.rate_key}",
                RATE,
            )
            return 0.0
        return cycles

    def rate(self, key: str, found: str = "a value with a unit") -> float:
        """The chip rate in Hz, which this key needs."""
        given = self.settings.link
        if given.rate_key is None:
            example = "sample_rate: 20 MHz" if given.fft_size else "chip_rate: 3.84 MHz"
            self.refuse(key, f"{found} needs {self.rate_key}; set that, as in {example}", RATE)
        return given.chips_per_second or 0.0

    @property
    def rate_key(self) -> str:
        """The key that gives the rate, or else the one to ask for."""
        given = self.settings.link
        return given.rate_key or ("link.sample_rate" if given.fft_size else RATE)

    def _lacks_grid(self, quantity: Quantity, key: str) -> bool:
        """Whether a value is in a grid's unit although there is no grid, which is refused."""
        lacks = quantity.unit in (SAMPLES, SPACINGS) and self.settings.link.fft_size is None
        if lacks:
            self.refuse(key, f"a value in {quantity.unit} {NEEDS_GRID}", FFT_SIZE)
        return lacks

    def refuse(self, key: str, message: str, *depends_on: str) -> None:
        """Note a key's problem, unless it has one already."""
        if all(problem.key != key for problem in self.problems):
            self.problems.append(Problem(key, message, depends_on))
