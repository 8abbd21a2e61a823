"""Times and frequencies, which keep their unit until the chip rate or the grid is known."""

from dataclasses import dataclass, field

from pydantic_core import core_schema

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
PLAIN_HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
HERTZ = PLAIN_HERTZ | {"cps": 1.0, "kcps": 1e3, "Mcps": 1e6, "sps": 1.0, "ksps": 1e3, "Msps": 1e6}
SAMPLES = "samples"  # The unit of time on a grid.
SPACINGS = "spacings"  # The unit of frequency on a grid: from one subcarrier to the next.


@dataclass(frozen=True)
class Quantity:
    """A number and its unit. With no unit, it is in chips or in cycles per chip."""

    value: float = 0.0
    unit: str = ""

    def as_data(self) -> float | str:
        """As a configuration spells it: a bare number, or text with the unit."""
        return f"{self.value:.15g} {self.unit}" if self.unit else self.value


@dataclass(frozen=True)
class Time(Quantity):
    """A delay or a duration.

    Attributes:
        says_chips: Whether it was typed with the word ``chips``, which leaves no doubt of its unit.
    """

    says_chips: bool = field(default=False, compare=False, repr=False)

    def chips(self, chip_rate: float, chip_samples: int = 1) -> float:
        """The time in chips, at a chip rate in Hz.

        Args:
            chip_samples: Those of a chip on a grid. A time that falls on a sample does so exactly.

        >>> Time(300, "ns").chips(1e7), Time(8.0).chips(1e7), Time(20, "samples").chips(0, 80)
        (3.0, 8.0, 0.25)
        """
        if self.unit in SECONDS:
            samples = self.value * SECONDS[self.unit] * chip_rate * chip_samples
            return round(samples, 9) / chip_samples
        return self.value / chip_samples if self.unit else self.value


class Frequency(Quantity):
    """A carrier offset or a Doppler shift."""

    def cycles_per_chip(self, chip_rate: float, spacing: float = 1.0) -> float:
        """The frequency in cycles per chip, at a chip rate in Hz.

        Args:
            spacing: That of the subcarriers, in cycles per chip.

        >>> Frequency(2, "kHz").cycles_per_chip(1e6)
        0.002
        """
        if self.unit == SPACINGS:
            return self.value * spacing
        return self.value * HERTZ[self.unit] / chip_rate if self.unit else self.value


# How the JSON Schema spells a section's default.
AS_DATA = core_schema.plain_serializer_function_ser_schema(
    lambda value: value.as_data() if isinstance(value, Quantity) else value
)
