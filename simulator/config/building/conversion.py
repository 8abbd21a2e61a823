"""Times and frequencies of the settings in chips, within the link's limits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from simulator.config.keys.quantities import Frequency, Time
from simulator.config.keys.settings import Settings
from simulator.config.problems import Problem
from simulator.limits import MOST_DELAY, MOST_FREQUENCY

Value = TypeVar("Value")
RATE = "link.chip_rate"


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
        chips = time.chips(self.rate(key) if time.unit else 0.0)
        if abs(chips) <= most:
            return chips / self.chip_duration
        given = f"{time.as_data()}, which at link.chip_rate is " if time.unit else ""
        message = f"found {given}{chips:.6g} chips; the limit is {most:,}. Check the unit"
        if not time.unit:
            message += f": a bare number is in chips, and nanoseconds are written {chips:g} ns"
        self.refuse(key, message, RATE if time.unit else key)
        return 1.0

    def cycles(self, frequency: Frequency, key: str) -> float:
        """A key's frequency in cycles per chip."""
        rate = self.rate(key) if frequency.unit else 1.0
        cycles = frequency.cycles_per_chip(rate) if rate else 0.0
        cycles *= self.chip_duration
        if abs(cycles) > MOST_FREQUENCY:
            self.refuse(
                key,
                f"found {cycles:g} cycles per chip; the limit is {MOST_FREQUENCY}. For hertz, "
                "write the unit, as in 100 Hz, and check link.chip_rate",
                RATE,
            )
            return 0.0
        return cycles

    def rate(self, key: str, found: str = "a value with a unit") -> float:
        """The chip rate in Hz, which this key needs."""
        if self.settings.link.chip_rate is None:
            message = f"{found} needs link.chip_rate; set that, as in chip_rate: 3.84 MHz"
            self.refuse(key, message, RATE)
        return self.settings.link.chip_rate or 0.0

    def refuse(self, key: str, message: str, *depends_on: str) -> None:
        """Note a key's problem, unless it has one already."""
        if all(problem.key != key for problem in self.problems):
            self.problems.append(Problem(key, message, depends_on))
