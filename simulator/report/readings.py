"""What each row says about a measure, and how that can honestly be drawn."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from simulator.experiment.results import Row
from simulator.report.wording import power_of_ten

ERROR_RATES = ("ber", "fer")
FLOOR = 1e-18
"""No axis of error rates goes lower."""
ROUND_OFF = 1e-20
"""Interference this weak is the rounding error of a sum that cancels, and is drawn as zero."""

BOUND_NOTE = "No errors seen: upper bound"
OFF_SCALE_NOTE = f"Below {power_of_ten(round(math.log10(FLOOR)))}: off the scale"


class Kind(Enum):
    VALUE = auto()
    BOUND = auto()
    OFF_SCALE = auto()
    MISSING = auto()


@dataclass(frozen=True)
class Reading:
    """A value and the ends of its interval, which equal it when there is none."""

    kind: Kind
    value: float
    low: float
    high: float


def read(row: Row, measure: str) -> Reading:
    """Read one measure from a row.

    >>> read({"ber": 0.0, "ber_low": 0.0, "ber_high": 1e-6}, "ber").kind.name
    'BOUND'
    >>> read({"ber": 0.0, "ber_low": 0.0, "ber_high": 0.0}, "ber").kind.name
    'OFF_SCALE'
    """
    value = row.get(measure)
    if value is None or not math.isfinite(value):
        return Reading(Kind.MISSING, math.nan, math.nan, math.nan)
    if measure not in ERROR_RATES:
        value = 0.0 if measure != "sinr_db" and value < ROUND_OFF else value
        return Reading(Kind.VALUE, value, value, value)
    low, high = (row.get(f"{measure}_{end}") for end in ("low", "high"))
    low, high = value if low is None else low, value if high is None else high
    if value == 0 and high >= FLOOR:
        return Reading(Kind.BOUND, high, high, high)
    return Reading(Kind.VALUE if value >= FLOOR else Kind.OFF_SCALE, value, low, high)
