"""Bare numbers that were probably meant in another unit. They keep their reading, with a notice."""

import re
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import TypeVar

from simulator.config.keys.choices import WAVEFORM
from simulator.config.keys.impairments import frequency_keys
from simulator.config.keys.quantities import (
    PLAIN_HERTZ,
    SAMPLES,
    SECONDS,
    Frequency,
    Quantity,
    Time,
)
from simulator.config.keys.settings import Settings
from simulator.config.limits import MOST_PER_KEY
from simulator.phy.profiles import ABSOLUTE, SCALABLE

Measured = TypeVar("Measured", bound=Quantity)
TIME_KEYS = (
    "channel.delay.spread",
    "channel.delay.chips",
    "channel.fading.paths.delays",
    "channel.fading.rms_spread",
    "receiver.timing_error",
)
FREQUENCY_KEYS = ("channel.frequency_offset", "channel.fading.doppler")
_TAP_LISTS = ("channel.delay.chips", "channel.fading.paths.delays")
_USER_DELAYS = ("channel.delay.spread", "channel.delay.chips")  # Often whole chips, on a grid too.
_MOST_QUOTED = 12  # The values of a list that a notice writes out.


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
    return f"if you meant seconds, write {in_unit(time.value, SECONDS)}{_and_rate(rate)}"


def unit_notices(settings: Settings, period: int) -> Iterator[str]:
    """A notice for each key whose bare value looks like one in another unit.

    Args:
        period: The chips from one symbol to the next.
    """
    given = settings.link
    rate = given.chips_per_second
    fading = settings.channel.fading
    for key in TIME_KEYS:
        if odd := [time for time in _values(settings, key, Time) if seconds_hint(time, rate)]:
            time = max(odd, key=lambda each: abs(each.value))
            yield f"{key}: {time.value:g} is read as chips; {seconds_hint(time, rate)}."
        elif notice := _other_unit_notice(settings, key, period):
            yield notice
    # The TDL profiles' spreads are always quoted in nanoseconds, from 10 up.
    spread = fading.rms_spread
    quoted_in_ns = fading.profile in SCALABLE or (rate and not given.fft_size)
    if quoted_in_ns and spread and not spread.unit and spread.value >= 10:
        yield (
            f"channel.fading.rms_spread: {spread.value:g} is read as chips; if you meant "
            f"nanoseconds, write {spread.value:g} ns{_and_rate(rate)}."
        )
    for key in (*FREQUENCY_KEYS, *frequency_keys()):
        frequencies = _values(settings, key, Frequency)
        bare = [each.value for each in frequencies if not each.unit]
        cycles = max(bare, key=abs, default=0.0)
        per_symbol = period > 1 and abs(cycles) * period >= 0.25
        if cycles and len(bare) < len(frequencies):
            yield _mixed_notice(key, frequencies, cycles, "cycles per chip")
        elif given.fft_size and abs(cycles) >= 0.01 and (rate or given.prefix_share):
            yield _spacings_notice(key, cycles, given.prefix_share)
        elif per_symbol or (rate and abs(cycles) >= 0.01):
            yield _frequency_notice(key, cycles, rate, period)
    if notice := low_rate_notice(settings):
        yield notice


def low_rate_notice(settings: Settings) -> str:
    """The notice for a rate at which the delays vanish, as if it lacked its unit; else empty."""
    given = settings.link
    key = given.rate_key
    if key is None:
        return ""
    typed = attrgetter(key)(settings)
    of_samples = key == "link.sample_rate" or not given.fft_size
    if typed >= (1e4 if of_samples else 1e3):
        return ""
    sample_rate = (given.chips_per_second or 0.0) * given.chip_samples
    fixed = settings.channel.fading.profile in ABSOLUTE
    if not (fixed or _times_are_negligible(settings, sample_rate)):
        return ""
    meant = f"megahertz, write {typed:g} MHz" if of_samples else f"kilohertz, write {typed:g} kHz"
    return (
        f"{key}: {typed:g} is read as Hz, at which delays come to almost nothing; if you meant "
        f"{meant}."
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


def _other_unit_notice(settings: Settings, key: str, period: int) -> str:
    """The notice for bare times that stand beside ones with a unit, or look like ns or us."""
    times = _values(settings, key, Time)
    bare = [time.value for time in times if time.value and not (time.unit or time.says_chips)]
    if not bare:
        return ""
    largest = max(bare, key=abs)
    if any(time.unit for time in times):
        return _mixed_notice(key, times, largest, "chips")
    rate = settings.link.chips_per_second
    if _like_nanoseconds(key, bare, rate, period):
        name = "nanoseconds"
        unit = "ns"
    elif settings.link.fft_size and abs(largest) >= 1 and key not in _USER_DELAYS:
        written = _with_unit([time.value for time in times], SAMPLES)
        return (
            f"{key}: {largest:g} is read as chips, which are whole OFDM symbols of "
            f"{settings.link.chip_samples:,} samples; if you meant samples, write {written}."
        )
    elif _like_microseconds(key, bare, settings):
        name = "microseconds"
        unit = "us"
    else:
        return ""
    duration = f", which is {in_unit(float(f'{largest / rate:.3g}'), SECONDS)}" if rate else ""
    written = _with_unit([time.value for time in times], unit)
    return (
        f"{key}: {largest:g} is read as chips{duration}; if you meant {name}, write "
        f"{written}{_and_rate(rate)}."
    )


def _like_nanoseconds(key: str, times: list[float], rate: float | None, period: int) -> bool:
    """Whether bare times are too long for chips, or are the round hundreds of a table of taps."""
    largest = max(map(abs, times))
    if key == "receiver.timing_error":
        return bool(rate) and largest >= 10
    if key == "channel.delay.spread":
        return bool(rate) and largest >= 100 and largest > period
    if key not in _TAP_LISTS or largest < 50:
        return False
    in_fives = all(time % 5 == 0 for time in times)
    if rate:
        return in_fives or (largest >= 100 and largest > period)
    return in_fives and largest >= 100 and largest > 2 * period


def _like_microseconds(key: str, times: list[float], settings: Settings) -> bool:
    """Whether bare times beside a chip rate have decimals, and not halves or quarters of a chip."""
    if key not in (*_TAP_LISTS, "channel.fading.rms_spread"):
        return False
    if settings.link.chips_per_second in (None, 1e6):  # At 1 MHz a chip is a microsecond.
        return False
    largest = max(map(abs, times))
    if key not in _TAP_LISTS and largest >= 10:  # Such a spread is taken for nanoseconds.
        return False
    if WAVEFORM.entry(settings.link.waveform).one_signal and largest < 1:  # Within an OFDM symbol.
        return False
    return any(time * 16 % 1 for time in times)


def _mixed_notice(key: str, values: Sequence[Quantity], bare: float, reading: str) -> str:
    units = list(dict.fromkeys(each.unit for each in values if each.unit))
    advice = "give every value its unit"
    if len(units) == 1:
        advice = f"for all in {units[0]}, write {_with_unit([x.value for x in values], units[0])}"
    return f"{key}: {bare:g} is read as {reading}, since a unit holds for one value only; {advice}."


def _with_unit(values: list[float], unit: str) -> str:
    """Values as a configuration gives them one unit.

    >>> print(_with_unit([0, 200], "ns"))
    "[0 200] ns" with the quotes
    """
    if len(values) == 1:
        return f"{values[0]:.10g} {unit}"
    texts = [f"{value:.10g}" for value in values]
    if len(texts) > _MOST_QUOTED:
        texts[3:-1] = ["..."]
    return f'"[{" ".join(texts)}] {unit}" with the quotes'


def _frequency_notice(key: str, cycles: float, rate: float | None, period: int) -> str:
    size = in_unit(cycles * rate, PLAIN_HERTZ) if rate else f"{cycles * period:g} cycles a symbol"
    other = f"; if cycles a symbol, write {cycles / period:.4g}" if period > 1 else ""
    return (
        f"{key}: {cycles:g} is read as cycles per chip, which is {size}; if you meant hertz, "
        f"write {cycles:g} Hz{_and_rate(rate)}{other}."
    )


def _spacings_notice(key: str, cycles: float, prefix_share: float) -> str:
    return (
        f"{key}: {cycles:g} is read as cycles per chip, which is {cycles / (1 + prefix_share):.4g} "
        f"spacings; if you meant spacings or hertz, write {cycles:g} spacings or {cycles:g} Hz."
    )


def _times_are_negligible(settings: Settings, rate: float) -> bool:
    """Whether there are times in seconds, and all are under a hundredth of 1 / rate."""
    times = (x for key in TIME_KEYS for x in _values(settings, key, Time) if x.unit in SECONDS)
    return 0 < max((abs(x.value) * SECONDS[x.unit] for x in times), default=0) * rate < 0.01


def _values(settings: Settings, key: str, kind: type[Measured]) -> list[Measured]:
    section, _, name = key.rpartition(".")
    value = getattr(attrgetter(section)(settings), name, None)
    return [x for x in (value if isinstance(value, list) else [value]) if isinstance(x, kind)]


def in_unit(value: float, scales: dict[str, float]) -> str:
    """The value in the largest unit that leaves it at 1 or more."""
    units = sorted(scales, key=scales.__getitem__, reverse=True)
    unit = next((each for each in units if abs(value) >= scales[each]), units[-1])
    return f"{value / scales[unit]:.10g} {unit}"


def _and_rate(rate: float | None) -> str:
    return "" if rate else " and set link.chip_rate"
