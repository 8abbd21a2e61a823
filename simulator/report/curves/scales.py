"""The range and the ticks of each axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from simulator.arrays import Real
from simulator.report.curves.readings import ERROR_RATES, Reading, ReadingKind
from simulator.report.curves.series import SweptKey
from simulator.report.limits import LOWEST_RATE
from simulator.report.style.labels import number, power_of_ten


@dataclass(frozen=True)
class ZeroBreak:
    """A log axis that ends at ``lowest``, with zero set ``gap`` decades beneath that."""

    lowest: float
    gap: float

    def forward(self, values: ArrayLike) -> Real:
        """Map values to positions along the axis, in decades above ``lowest``."""
        ratio = np.asarray(values, dtype=float) / self.lowest
        return np.where(ratio >= 1, np.log10(np.maximum(ratio, 1)), self.gap * (ratio - 1))

    def inverse(self, places: ArrayLike) -> Real:
        """Map positions along the axis back to values."""
        place = np.asarray(places, dtype=float)
        return self.lowest * np.where(place >= 0, 10 ** np.minimum(place, 99), 1 + place / self.gap)


@dataclass(frozen=True)
class AxisScale:
    """An axis: its limits, its labelled ticks and its minor ones."""

    limits: tuple[float, float]
    ticks: dict[float, str]
    minor: list[float] = field(default_factory=list)
    log: bool = False
    zero: ZeroBreak | None = None

    def apply(self, axes: Axes, which: Literal["x", "y"]) -> None:
        """Give this scale to the x or the y axis of a panel."""
        set_scale = axes.set_xscale if which == "x" else axes.set_yscale
        if self.zero:
            set_scale("function", functions=(self.zero.forward, self.zero.inverse))
        elif self.log:
            set_scale("log")
        axis = axes.xaxis if which == "x" else axes.yaxis
        axis.set_minor_locator(FixedLocator(self.minor))
        axis.set_minor_formatter(NullFormatter())
        axis.set_ticks(list(self.ticks), list(self.ticks.values()))
        (axes.set_xlim if which == "x" else axes.set_ylim)(self.limits)


def key_scale(x: SweptKey, most: int) -> AxisScale:
    """The axis of a swept key, with about ``most`` ticks or fewer."""
    values = x.values
    if not x.numeric:
        return cell_scale(values, 3 * most)
    if len(values) == 1:
        room = abs(values[0]) / 2 or 1
        return AxisScale((values[0] - room, values[0] + room), {values[0]: number(values[0])})
    whole = all(float(value).is_integer() for value in values)
    if x.unit != "dB" and _spans_decades(values):
        return _log_key_scale(values, most, whole)
    scale = _linear_scale(values[0], values[-1], most, whole)
    if len(values) <= most and np.diff(values).min() >= (values[-1] - values[0]) / most:
        return replace(scale, ticks={value: number(value) for value in values})
    return scale


def value_scale(values: Sequence[float], unit: str, most: int) -> AxisScale:
    """The axis for values of a key that were found, and so lie on no grid."""
    low = min(values)
    high = max(values)
    whole = all(isinstance(value, int) for value in values)
    if whole and 0 < 16 * low <= high:
        powers = range(math.ceil(math.log2(low)), int(math.log2(high)) + 1)
        ticks = {2.0**x: number(2**x) for x in powers[:: math.ceil(len(powers) / most)]}
        return AxisScale((low / 1.25, high * 1.25), ticks, log=True)
    if unit != "dB" and 0 < 50 * low <= high:
        return decade_ticks(low / 1.2, high * 1.2, most)
    # A narrow range gets room, so that it is not drawn as if it were wide.
    least = 2 if whole or low == high == 0 else 0
    room = max(0.06 * abs(high) - (high - low), least) / 2
    return _linear_scale(low - room, high + room, most, whole)


def cell_scale(texts: Sequence[str], most: int) -> AxisScale:
    """An axis of equal cells at 0, 1, 2 and so on, with at most ``most`` of them named."""
    step = math.ceil(len(texts) / most)
    return AxisScale((-0.5, len(texts) - 0.5), {i: texts[i] for i in range(0, len(texts), step)})


def measure_scale(
    measure: str, readings: list[Reading], theory: Sequence[float], most: int
) -> AxisScale:
    """The axis of a measure. The data set its range, and theory may add a decade at most.

    Args:
        measure: The column of the results.
        readings: Every reading that the axis must hold.
        theory: The error rates of the theory curves.
        most: About how many labelled ticks there is room for.
    """
    drawn = [
        reading for reading in readings if reading.kind in (ReadingKind.VALUE, ReadingKind.BOUND)
    ]
    values = [reading.value for reading in drawn]
    if measure == "sinr_db":
        low = min(values, default=0)
        high = max(values, default=0)
        room = max(0, 1 - (high - low)) / 2
        return _linear_scale(low - room, high + room, most, whole=False)
    if measure not in ERROR_RATES:
        positive = [value for value in values if value > 0]
        scale = _decades(min(positive, default=2e-3), max(positive, default=0.5), most)
        return _with_zero(scale) if 0 in values else scale
    least = min(values, default=LOWEST_RATE)
    top = max((reading.high for reading in drawn), default=1e6 * LOWEST_RATE)
    near = [value for value in [*theory, *(r.low for r in drawn)] if value >= least / 10]
    bottom = min([least, *near])
    top = max([top, *(value for value in near if value <= 10 * top)])
    if bounds := [reading.value for reading in drawn if reading.kind is ReadingKind.BOUND]:
        room_for_arrows = max(1.3, (top / bottom) ** 0.07)
        bottom = min(bottom, min(bounds) / room_for_arrows)
    if any(reading.kind is ReadingKind.OFF_SCALE for reading in readings):
        bottom = LOWEST_RATE
    scale = _decades(bottom, top, most)
    return replace(scale, limits=(max(scale.limits[0], LOWEST_RATE), min(scale.limits[1], 1.0)))


def decade_ticks(low: float, high: float, most: int) -> AxisScale:
    """A log axis with these limits, labelled at about ``most`` powers of ten or fewer."""
    first = math.ceil(math.log10(low) - 1e-9)
    last = math.floor(math.log10(high) + 1e-9)
    step = max(1, math.ceil((last - first) / most))
    powers = range(first, last + 1)
    ticks = {10.0**power: power_of_ten(power) for power in powers if power % step == 0}
    if last - first < most - 1:
        minor = [digit * 10.0**p for p in range(first - 1, last + 1) for digit in range(2, 10)]
    else:
        minor = [10.0**power for power in powers if power % step]
    return AxisScale((low, high), ticks, [tick for tick in minor if low < tick < high], log=True)


def _decades(low: float, high: float, most: int) -> AxisScale:
    """A log axis with room for markers, which ends on a power of ten when one is near."""
    bottom = math.log10(low)
    top = math.log10(high)
    room = 0.04 * max(top - bottom, 1)
    bottom = bottom - room
    top = top + room
    if math.floor(top) - math.ceil(bottom) < 1:
        return decade_ticks(10.0 ** math.floor(bottom), 10.0 ** math.ceil(top), most)
    bottom = math.floor(bottom) if bottom % 1 < 0.5 else bottom
    top = math.ceil(top) if top % 1 > 0.5 else top
    return decade_ticks(10.0**bottom, 10.0**top, most)


def _with_zero(scale: AxisScale) -> AxisScale:
    low, high = scale.limits
    zero = ZeroBreak(low, 0.13 * math.log10(high / low))
    return replace(scale, limits=(-0.45 * low, high), ticks={0.0: "0", **scale.ticks}, zero=zero)


def _linear_scale(low: float, high: float, most: int, whole: bool) -> AxisScale:
    room = 0.04 * (high - low)
    locator = MaxNLocator(most, steps=[1, 2, 4, 5, 10], integer=whole)
    ticks = [float(tick) for tick in locator.tick_values(low, high)]
    inside = [tick for tick in ticks if low - room <= tick <= high + room]
    return AxisScale((low - room, high + room), {tick: number(tick) for tick in inside})


def _spans_decades(values: list[float]) -> bool:
    """Whether ascending values cover a wide range, and lie more evenly on a log axis."""
    positive = np.array([value for value in values if value > 0], dtype=float)
    if values[0] < 0 or len(positive) < 3 or positive[-1] < 50 * positive[0]:
        return False
    linear = np.diff(positive)
    log = np.diff(np.log(positive))
    return bool(log.max() / log.sum() < linear.max() / linear.sum())


def _log_key_scale(values: list[float], most: int, whole: bool) -> AxisScale:
    positive = [value for value in values if value > 0]
    decades = math.log10(positive[-1] / positive[0])
    room = 10 ** (0.04 * decades)
    scale = decade_ticks(positive[0] / room, positive[-1] * room, most)
    apart = np.diff(np.log10(positive)).min() >= decades / most
    if whole and apart and positive[-1] < 1e4:
        scale = replace(scale, ticks={value: number(value) for value in positive}, minor=[])
    return _with_zero(scale) if values[0] == 0 else scale
