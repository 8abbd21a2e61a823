"""Bare numbers that were probably meant in another unit. They keep their reading, with a notice."""

import re
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from simulator.config.settings import Settings
from simulator.config.values import HERTZ, SECONDS
from simulator.link.channel.profiles import ABSOLUTE, SCALABLE

TIME_KEYS = (
    "channel.delay.spread",
    "channel.delay.chips",
    "channel.fading.paths.delays",
    "channel.fading.rms_spread",
)
FREQUENCY_KEYS = ("channel.frequency_offset", "channel.fading.doppler")
MOST_ALIKE = 3


def seconds_hint(time: float | str, rate: float | None) -> str:
    """How to write a bare time that looks like seconds; empty for any other time.

    A time looks like seconds if it is a thousandth of a chip or less. So does one under a tenth
    of a chip if the chip rate is so low that, in seconds, it would be 1,000 chips or fewer.

    Args:
        time: Chips, or text with a unit.
        rate: The chip rate in Hz, if it is set.

    >>> seconds_hint(8e-6, 3e6), seconds_hint(0.05, 3e6), seconds_hint(0.05, 1e3)
    ('if you meant seconds, write 8 us', '', 'if you meant seconds, write 50 ms')
    """
    if isinstance(time, str) or not time:
        return ""
    if abs(time) > 1e-3 and not (rate and abs(time) < 0.1 and abs(time) * rate <= 1000):
        return ""
    return f"if you meant seconds, write {_in_unit(time, SECONDS)}{_and_rate(rate)}"


def unit_notices(settings: Settings, period: int) -> Iterator[str]:
    """A notice for each key whose bare value looks like one in another unit.

    Args:
        period: The chips from one symbol to the next.
    """
    rate, fading = settings.link.chip_rate, settings.channel.fading
    for key in TIME_KEYS:
        if odd := [time for time in _values(settings, key) if seconds_hint(time, rate)]:
            time = max(odd, key=abs)
            yield f"{key}: {time:g} is read as chips; {seconds_hint(time, rate)}."
    # The TDL profiles' spreads are always quoted in nanoseconds, from 10 up.
    spread = fading.rms_spread
    if fading.profile in SCALABLE and isinstance(spread, float) and spread >= 10:
        yield (
            f"channel.fading.rms_spread: {spread:g} is read as chips; if you meant nanoseconds, "
            f"write {spread:g} ns{_and_rate(rate)}."
        )
    for key in FREQUENCY_KEYS:
        bare = [each for each in _values(settings, key) if not isinstance(each, str)]
        cycles = max(bare, key=abs, default=0.0)
        per_symbol = period > 1 and abs(cycles) * period >= 0.25
        if per_symbol or (rate and abs(cycles) >= 0.01):
            yield _frequency_notice(key, cycles, rate, period)
    if rate and rate < 1e4 and (fading.profile in ABSOLUTE or _vanish(settings, rate)):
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
        if len(set(texts)) > MOST_ALIKE:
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


def _vanish(settings: Settings, rate: float) -> bool:
    """Whether there are times with a unit, and all come to less than a hundredth of a chip."""
    times = (x.split() for key in TIME_KEYS for x in _values(settings, key) if isinstance(x, str))
    return 0 < max((abs(float(x)) * SECONDS[unit] for x, unit in times), default=0) * rate < 0.01


def _values(settings: Settings, key: str) -> list[Any]:
    section, _, name = key.rpartition(".")
    value = getattr(attrgetter(section)(settings), name, None)
    return value if isinstance(value, list) else [] if value is None else [value]


def _in_unit(value: float, scales: dict[str, float]) -> str:
    """The value in the largest unit that leaves it at 1 or more."""
    units = sorted(scales, key=scales.__getitem__, reverse=True)
    unit = next((each for each in units if abs(value) >= scales[each]), units[-1])
    return f"{value / scales[unit]:.10g} {unit}"


def _and_rate(rate: float | None) -> str:
    return "" if rate else " and set link.chip_rate"
