"""What each row says about a measure, and how that can honestly be drawn."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from simulator.report.limits import LOWEST_RATE
from simulator.report.style.labels import power_of_ten
from simulator.results.model import Row
from simulator.results.rounding import spans_decades, without_rounding

ERROR_RATES = ("ber", "fer")

BOUND_NOTE = "No errors seen: upper bound"
WIDE_NOTE = "Too uncertain: upper bound"
OFF_SCALE_NOTE = f"Below {power_of_ten(round(math.log10(LOWEST_RATE)))}: off the scale"


class ReadingKind(Enum):
    """How a reading is drawn: as a point, an upper bound, a mark below the axis, or not at all."""

    VALUE = auto()
    BOUND = auto()
    OFF_SCALE = auto()
    MISSING = auto()


@dataclass(frozen=True)
class Reading:
    """A value and the ends of its interval, which equal it when there is none.

    Attributes:
        wide: It is a bound because its interval spans decades, not because no error was seen.
    """

    kind: ReadingKind
    value: float
    low: float
    high: float
    wide: bool = False


def legend_note(note: str, readings: list[Reading]) -> str:
    """Reword the note on upper bounds if any of them is due to a wide interval."""
    return WIDE_NOTE if note == BOUND_NOTE and any(each.wide for each in readings) else note


def read(row: Row, measure: str) -> Reading:
    """Read one measure from a row.

    Args:
        row: A row of the results.
        measure: The name of its column, such as ``ber`` or ``mai``.

    Returns:
        The value to draw, its interval, and how to draw it. For a bound, the value is the upper
        end of the interval.

    >>> read({"ber": 0.0, "ber_low": 0.0, "ber_high": 1e-6}, "ber").kind.name
    'BOUND'
    >>> read({"ber": 0.0, "ber_low": 0.0, "ber_high": 0.0}, "ber").kind.name
    'OFF_SCALE'
    """
    value = row.get(measure)
    if value is None or not math.isfinite(value):
        return Reading(ReadingKind.MISSING, math.nan, math.nan, math.nan)
    if measure not in ERROR_RATES:
        value = value if measure == "sinr_db" else without_rounding(value)
        return Reading(ReadingKind.VALUE, value, value, value)
    low, high = (row.get(f"{measure}_{end}") for end in ("low", "high"))
    low = value if low is None else low
    high = value if high is None else high
    if high >= LOWEST_RATE and (value == 0 or spans_decades(value, low, high)):
        return Reading(ReadingKind.BOUND, high, high, high, wide=value > 0)
    return Reading(
        ReadingKind.VALUE if value >= LOWEST_RATE else ReadingKind.OFF_SCALE, value, low, high
    )
