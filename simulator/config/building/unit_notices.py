"""Bare numbers that were probably meant in another unit. They keep their reading, with a notice."""

import re
from collections.abc import Iterator
from operator import attrgetter
from typing import TypeVar

from simulator.config.keys.quantities import HERTZ, SECONDS, Frequency, Quantity, Time
from simulator.config.keys.settings import Settings
from simulator.config.limits import MOST_PER_KEY
from simulator.link.channel.profiles import ABSOLUTE, SCALABLE

Measured = TypeVar("Measured", bound=Quantity)
TIME_KEYS = (
    "channel.delay.spread",
    "channel.delay.chips",
    "channel.fading.paths.delays",
    "channel.fading.rms_spread",
    "receiver.timing_error",
)
FREQUENCY_KEYS = ("channel.frequency_offset", "channel.fading.doppler")


def seconds_hint(time: Time, rate: float | None) -> str:
    """How to write a bare time that looks like seconds; empty for any other time.

    A time looks like seconds if it is a thousandth of a chip or less. So does one under a tenth
    of a chip if the chip rate is so low that, in seconds, it would be 1,000 chips or fewer.

    Args:
        time: As it was given.
        rate: The chip rate in Hz, if it is set.

    >>> seconds_hint(Time(8e-6), 3e6), seconds_hint(Time(0.05), 3e6)
    ('if you meant seconds, write 8 us', '')
    >>> seconds_hint(Time(0.05), 1e3)
    'if you meant seconds, write 50 ms'
    """
    size = abs(time.value)
    if time.unit or not size:
        return ""
    if size > 1e-3 and not (rate and size < 0.1 and size * rate <= 1000):
        return ""
    return f"if you meant seconds, write {_in_unit(time.value, SECONDS)}{_and_rate(rate)}"


def unit_notices(settings: Settings, period: int) -> Iterator[str]:
    """A notice for each key whose bare value looks like one in another unit.

    Args:
        period: The chips from one symbol to the next.
    """
    rate, fading = settings.link.chip_rate, settings.channel.fading
    for key in TIME_KEYS:
        if odd := [time for time in _values(settings, key, Time) if seconds_hint(time, rate)]:
            time = max(odd, key=lambda each: abs(each.value))
            yield f"{key}: {time.value:g} is read as chips; {seconds_hint(time, rate)}."
    # The TDL profiles' spreads are always quoted in nanoseconds, from 10 up.
    spread = fading.rms_spread
    if fading.profile in SCALABLE and spread and not spread.unit and spread.value >= 10:
        yield (
            f"channel.fading.rms_spread: {spread.value:g} is read as chips; if you meant "
            f"nanoseconds, write {spread.value:g} ns{_and_rate(rate)}."
        )
    for key in FREQUENCY_KEYS:
        bare = [each.value for each in _values(settings, key, Frequency) if not each.unit]
        cycles = max(bare, key=abs, default=0.0)
        per_symbol = period > 1 and abs(cycles) * period >= 0.25
        if per_symbol or (rate and abs(cycles) >= 0.01):
            yield _frequency_notice(key, cycles, rate, period)
    if (
        rate
        and rate < 1e4
        and (fading.profile in ABSOLUTE or _times_are_negligible(settings, rate))
    ):
        yield (
            f"link.chip_rate: {rate:g} is read as Hz, at which delays come to almost nothing; if "
            f"you meant megahertz, write {rate:g} MHz."
        )


def shortened(notices: list[str]) -> list[str]:
    """The notices, with those on the many values of one swept key cut to the first and last."""
    groups: dict[str, list[str]] = {}
    for text in notices:
        about = re.match(r"([\w.]+): \S+ is read as ", text)
        groups.setdefault(about[1] if about else text, []).append(text)
    kept = []
    for key, texts in groups.items():
        if len(set(texts)) > MOST_PER_KEY:
            texts[1:] = [texts[-1], f"The same holds for {len(texts) - 2} more values of {key}."]
        kept += texts
    return kept


def _frequency_notice(key: str, cycles: float, rate: float | None, period: int) -> str:
    hertz = {unit: scale for unit, scale in HERTZ.items() if unit.endswith("Hz")}
    size = _in_unit(cycles * rate, hertz) if rate else f"{cycles * period:g} cycles a symbol"
    other = f"; if cycles a symbol, write {cycles / period:.4g}" if period > 1 else ""
    return (
        f"{key}: {cycles:g} is read as cycles per chip, which is {size}; if you meant hertz, "
        f"write {cycles:g} Hz{_and_rate(rate)}{other}."
    )


def _times_are_negligible(settings: Settings, rate: float) -> bool:
    """Whether there are times with a unit, and all come to less than a hundredth of a chip."""
    times = (x for key in TIME_KEYS for x in _values(settings, key, Time) if x.unit)
    return 0 < max((abs(x.value) * SECONDS[x.unit] for x in times), default=0) * rate < 0.01


def _values(settings: Settings, key: str, kind: type[Measured]) -> list[Measured]:
    section, _, name = key.rpartition(".")
    value = getattr(attrgetter(section)(settings), name, None)
    return [x for x in (value if isinstance(value, list) else [value]) if isinstance(x, kind)]


def _in_unit(value: float, scales: dict[str, float]) -> str:
    """The value in the largest unit that leaves it at 1 or more."""
    units = sorted(scales, key=scales.__getitem__, reverse=True)
    unit = next((each for each in units if abs(value) >= scales[each]), units[-1])
    return f"{value / scales[unit]:.10g} {unit}"


def _and_rate(rate: float | None) -> str:
    return "" if rate else " and set link.chip_rate"
