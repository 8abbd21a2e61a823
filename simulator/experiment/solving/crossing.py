"""The search for one crossing, from error rates that come with intervals. It knows no link.

A scan of the whole range shows whether there is just one crossing. The search then closes in on the
last value whose interval lies below the target and the first whose interval lies above it. Those
two bound the crossing without any assumption about the curve's shape between them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simulator.experiment.statistics import side_of

SCAN = 17  # The values that a scan spreads over the range.
WHOLE_SCAN = 33  # A scan has all whole numbers or chips if there are so few, however dear each is.
NEIGHBOURS = 3  # The whole numbers to either side of an answer that are tried as well.
RESOLUTION = 1e-4  # Of the range.
FARTHEST = 2048  # The whole numbers to either side among which a usable one is looked for.


class Probe(NamedTuple):
    """The BER at one value of the key, with its 95% interval."""

    value: float
    ber: float
    low: float
    high: float


class Crossing(NamedTuple):
    """The answer with its interval, or ``None`` for all three and the reason."""

    value: float | None = None
    low: float | None = None
    high: float | None = None
    notice: str = ""


@dataclass
class Search:
    """Ask it for the values that are ``wanted``, add their probes, and repeat until none is.

    Attributes:
        ends: The range of the key.
        precision: The relative half-width that a probe near the target is run to.
        whole: Whether the key takes whole numbers only.
        geometric: Whether values are spaced by their ratios.
        usable: Whether the key can take a whole number.
        full: Whether the upper end is the most users that the set holds, so that more must fail.
        step: The key's value for each unit of the search's. A time in seconds that must be whole
            chips is searched in chips. The answer is in the key's values; all else is not.
        unit: The key's, for the notices.
        chip: One chip in the search's values, for a time that need not be whole chips.
        affordable: The most whole numbers, or whole chips, that are all tried.
    """

    target: float
    ends: tuple[float, float]
    precision: float
    whole: bool = False
    geometric: bool = False
    usable: Callable[[float], bool] = lambda value: True
    full: bool = False
    step: float = 1
    unit: str = ""
    chip: float | None = None
    affordable: int = WHOLE_SCAN
    probes: list[Probe] = field(default_factory=list)

    def wanted(self) -> list[float]:
        """The values to simulate next; none when the search is over."""
        if not self.probes:
            return self._scan()
        span = self._span()
        if isinstance(span, str):
            return []
        found: list[float | None]
        if self.whole:
            steps = {0, self._last_to_meet(span), len(span) - 2}
            found = [self._whole_between(span[i].value, span[i + 1].value) for i in steps]
            if not any(x is not None for x in found):  # One more user can also lower the mean BER.
                last = span[self._last_to_meet(span)].value
                near = (last + step for step in range(-NEIGHBOURS, NEIGHBOURS + 1))
                found = [x for x in near if self.ends[0] <= x <= self.ends[1] and self.usable(x)]
        else:
            found = [self._towards(span, 0, 1), self._towards(span, -1, -2)]
        return sorted({x for x in found if x is not None} - {x.value for x in self.probes})

    def answer(self) -> Crossing:
        """What the probes show."""
        span = self._span()
        if isinstance(span, str):
            return Crossing(notice=span)
        notice = ""
        if (self.whole or self.chip) and not self._tried_every_whole():
            notice = f"one crossing was seen among {self._tried()}; another may lie between them"
        if not self.whole:
            low, high = sorted((span[0].value, span[-1].value))
            return Crossing(self._value(self._fitted(span)), low, high, notice)
        value = span[self._last_to_meet(span)].value
        if self.full and value == self.ends[1]:
            notice = "the target is still met with all the users that the set holds"
            if not self._tried_every_whole():
                notice += f", and at {self._tried()}"
        low, high = sorted((span[0].value, span[-2].value))
        return Crossing(self.key_value(value), self.key_value(low), self.key_value(high), notice)

    def key_value(self, value: float) -> float:
        """One of the search's values as the key takes it."""
        return value if self.step == 1 else float(f"{value * self.step:.15g}")

    def _text(self, value: float) -> str:
        return f"{self.key_value(value):g} {self.unit}".rstrip()

    def _whole_values(self) -> list[float] | None:
        """Every whole number or whole chip in the range, or ``None`` if they are too many."""
        size = 1 if self.whole else self.chip
        if size is None:
            return None
        first = math.ceil(round(self.ends[0] / size, 6))
        last = math.floor(round(self.ends[1] / size, 6))
        if last - first >= self.affordable:
            return None
        counts = range(first, last + 1)
        return list(counts) if self.whole else [float(f"{x * size:.15g}") for x in counts]

    def _tried_every_whole(self) -> bool:
        if self.whole and len(self.probes) > self.ends[1] - self.ends[0]:
            return True
        return self._whole_values() is not None

    def _tried(self) -> str:
        """The values that were tried, in words."""
        words = f"the {len(self.probes)} values that were tried"
        if not self._tried_every_whole():
            return words
        if self.whole:
            return "all the values that the key can take"
        return f"{words}, which include every whole chip" if self._whole_values() else words

    def _scan(self) -> list[float]:
        low, high = self.ends
        wholes = self._whole_values()
        if not self.whole:
            inside = [*map(self._value, np.linspace(0, 1, SCAN)[1:-1]), *(wholes or [])]
            # Of two values that differ only by rounding, the whole chip is kept.
            by_place = {round(self._place(x), 5): x for x in [*inside, low, high]}
            return sorted(by_place.values())
        if wholes is not None:
            return list(filter(self.usable, wholes))
        edges = [round(self._value(x)) for x in np.linspace(0, 1, 2 * SCAN - 1)[1::2]]
        inner = map(self._whole_between, [x - 1 for x in edges], [x + 1 for x in edges[1:]])
        return sorted({*filter(self.usable, self.ends), *(x for x in inner if x is not None)})

    def _span(self) -> list[Probe] | str:
        """The probes from the last that meets the target to the first that fails; or why none."""
        real = sorted(self.probes)
        probes = [*real, Probe(self.ends[1] + 1, 1, 1, 1)] if self.full else real.copy()
        sides = [side_of(self.target, *x[1:]) for x in probes]
        clear = [side_of(self.target, *x[1:], clearly=True) for x in probes]
        for side in (-1, 1):
            places = [i for i, x in enumerate(clear) if x == side]
            if places and -side in sides[places[0] : places[-1]]:
                return self._twice(probes, sides)
        meet, fail = ([i for i, x in enumerate(sides) if x == side] for side in (-1, 1))
        if meet and fail and np.mean(meet) > np.mean(fail):
            probes.reverse()
            meet, fail = ([len(probes) - 1 - i for i in reversed(x)] for x in (meet, fail))
        if not (meet and fail and meet[0] < fail[0] and meet[-1] < fail[-1]):
            return self._no_crossing(real, sides[: len(real)])
        first = max(i for i in meet if i < fail[0])
        return probes[first : min(i for i in fail if i > meet[-1]) + 1]

    def _no_crossing(self, probes: list[Probe], sides: list[int]) -> str:
        if set(sides) == {1}:
            best = min(probes, key=lambda x: x.ber)
            lowest = f"{best.ber:.2g}, at {self._text(best.value)}"
            return f"the BER stays above the target at {self._tried()}; its lowest is {lowest}"
        if set(sides) == {-1}:
            if self.whole and self._tried_every_whole():
                return f"the BER is below the target over the whole range, at {self._tried()}"
            return f"the BER is below the target at {self._tried()}; a peak may lie between them"
        near = [x for x, side in zip(probes, sides, strict=True) if not side] or probes
        where = " to ".join(dict.fromkeys(self._text(x.value) for x in (near[0], near[-1])))
        advice = "widen the range, lower stop.precision or raise stop.max_bits"
        if any(x.ber == 0 for x in near):
            advice = "raise stop.max_bits until errors are seen there, or try engine: analytic"
        unsure = f"at {where} the BER cannot be told from the target"
        return f"{unsure}, so no crossing is bounded; {advice}"

    def _twice(self, probes: list[Probe], sides: list[int]) -> str:
        decided = [
            (self._text(x.value), side) for x, side in zip(probes, sides, strict=True) if side
        ]
        gaps = [f"{a} and {b}" for (a, x), (b, y) in pairwise(decided) if x != y]
        return (
            f"the BER crosses the target more than once, between {gaps[0]} and again between "
            f"{gaps[1]}; narrow the range to one crossing"
        )

    def _last_to_meet(self, span: list[Probe]) -> int:
        return next(i for i, x in enumerate(span) if x.ber > self.target) - 1

    def _whole_between(self, one: float, other: float) -> int | None:
        """The usable whole number that is nearest the middle of two, if there is any."""
        low, high = sorted((int(one), int(other)))
        middle = (low + high) // 2
        near = range(max(low + 1, middle - FARTHEST), min(high, middle + FARTHEST))
        return next(
            (x for x in sorted(near, key=lambda x: abs(x - middle)) if self.usable(x)), None
        )

    def _towards(self, span: list[Probe], outer: int, inner: int) -> float | None:
        """A value nearer the crossing than one end of the span, unless that is near enough."""
        end = span[outer]
        next_in = span[inner]
        width = abs(self._place(span[-1].value) - self._place(span[0].value))
        start = self._place(end.value)
        gap = self._place(next_in.value) - self._place(end.value)
        # The relative half-width that can be had, which stop.max_bits may keep above the precision.
        widths = [min(math.log(x.high / x.low) / 2, 1.0) if x.low else 1.0 for x in span[1:-1]]
        uncertainty = max([self.precision if end.low < end.high else 0.0, *widths])
        away, far = (math.log(x.ber / self.target) if x.ber else -math.inf for x in (end, next_in))
        if abs(away) <= 2.5 * uncertainty or abs(gap) <= max(RESOLUTION, width / 4):
            return None
        share = 0.5
        if math.isfinite(away - far) and away != far:
            share = (away - math.copysign(1.7 * uncertainty, away)) / (away - far)
            # Fall a little short, so that the two ends close in from their own sides.
            share = min(max(share if uncertainty else share - 0.03, 0.1), 0.9)
        return self._value(start + share * gap)

    def _fitted(self, span: list[Probe]) -> float:
        """Where a weighted line through the logarithms of the rates meets the target."""
        ends = sorted(self._place(x.value) for x in (span[0], span[-1]))
        counted = [x for x in span if x.low > 0]
        if len(counted) > 1:
            places = [self._place(x.value) - ends[0] for x in counted]
            heights = [math.log(x.ber / self.target) for x in counted]
            weights = [1 / max(math.log(x.high / x.low), 1e-6) for x in counted]
            slope, height = np.polyfit(places, heights, 1, w=weights)
            if slope and 0 <= -height / slope <= ends[1] - ends[0]:
                return float(ends[0] - height / slope)
        return sum(ends) / 2

    def _place(self, value: float) -> float:
        """A value's place in the range, from 0 to 1."""
        low, high = self.ends
        if self.geometric:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)

    def _value(self, place: float) -> float:
        """The value at a place, rounded far below the resolution."""
        low, high = self.ends
        if self.geometric:
            return float(f"{low * (high / low) ** place:.6g}")
        return round(float(low + place * (high - low)), 6 - math.floor(math.log10(high - low)))
