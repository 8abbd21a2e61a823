"""Notices that are judged over whole curves, so that a sweep gets each once, at its worst point."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.config.building.curves import LinkAtPoint
from simulator.config.building.unit_notices import low_rate_notice, seconds_hint
from simulator.link.model import Link
from simulator.link.overheads import overheads_db
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.phy.profiles import rms_spread
from simulator.text import listing

MOST_OVERHEAD_DB = 3.0
MOST_LOST_POWER = 0.1  # The share of the paths' power that may miss the FFT window.
COLLAPSED_POWER = 0.9  # A profile with this share of its power on the first path is one path.
FLAT_SPREAD = 0.01  # A channel is flat if its rms spread times the bandwidth is below this.
DEEP_FADING = 0.2  # The power's variance over its squared mean: 1 / n for n Rayleigh branches.


class Finding(NamedTuple):
    """A notice at one point. Of several points, that of the largest ``severity`` is shown."""

    severity: float
    text: str


def curve_notices(curves: Mapping[str, Sequence[LinkAtPoint]]) -> Iterator[str]:
    """The notices on the links of each curve, which is given by its label."""
    for check in _CHECKS:
        found = [(label, check(point)) for label, points in curves.items() for point in points]
        findings = [finding for _, finding in found if finding]
        if not findings:
            continue
        labels = dict.fromkeys(label for label, finding in found if finding)
        where = f"{listing(labels)}: " if len(labels) < len(curves) else ""
        text = where + max(findings).text
        if len(set(findings)) > 1:
            text += f" That is the worst of {len(findings):,} such points."
        yield text
    for label, points in curves.items():
        yield from _changing_gap(label, points)


def _changing_gap(label: str, points: Sequence[LinkAtPoint]) -> Iterator[str]:
    by_default = (point.link for point in points if not point.entry.given(["gap"]))
    gaps = {gap for link in by_default if (gap := link.signatures.layout.gap) is not None}
    if len(gaps) > 1:
        yield (
            f"{label}: the serial gap changes along the curve, from {min(gaps):,} to "
            f"{max(gaps):,} chips, and the symbol's length with it, since by default it is Z - 1 "
            "of the codes in use; set gap in the entry to compare like with like."
        )


def _paths_outside_prefix(point: LinkAtPoint) -> Finding | None:
    link = point.link
    waveform = link.waveform
    if not isinstance(waveform, PrefixedOfdm) or max(link.channel.fading.delays) <= waveform.prefix:
        return None
    missed = np.clip((link.paths - waveform.prefix) / (1 - waveform.prefix), 0, 1)
    lost = float(missed @ link.channel.fading.powers)
    if lost < MOST_LOST_POWER:
        return None
    if link.grid:
        return Finding(
            lost,
            f"The paths reach {link.paths.max() * link.chip_samples:.4g} samples and the cyclic "
            f"prefix only {waveform.prefix * link.chip_samples:.0f}, so {lost:.0%} of their power "
            "misses the FFT window.",
        )
    return Finding(
        lost,
        f"The paths reach {link.paths.max():.4g} chips and the cyclic prefix only "
        f"{waveform.prefix:.3g}, so {lost:.0%} of their power misses the FFT window. "
        + _chip_is_a_symbol(link, "channel.fading.paths.delays"),
    )


def _delays_in_samples(point: LinkAtPoint) -> Finding | None:
    """Under OFDM with codes of one chip, a delay of a chip or more is one of whole symbols."""
    link = point.link
    if not link.waveform.one_signal or link.length > 1 or link.subcarriers == 1:
        return None
    latest = {
        "channel.delay": link.channel.delays.extent,
        "receiver.timing_error": link.receiver.largest_timing_error,
    }
    key = max(latest, key=latest.__getitem__)
    if latest[key] < 1:
        return None
    return Finding(
        latest[key],
        f"{key} reaches {latest[key]:.4g} chips, and the codes are one chip long. "
        + _chip_is_a_symbol(link),
    )


def _chip_is_a_symbol(link: Link, list_key: str = "") -> str:
    samples = f"{link.chip_samples:.6g}"
    advice = f"a time in samples must be divided by {samples}"
    if link.grid:
        advice = "a time in samples is written as in 2 samples"
    elif list_key:
        advice += f', as in {list_key}: "[0 1 2]/{samples}"'
    return f"Under ofdm a chip is a whole OFDM symbol, here of {samples} samples; {advice}."


def _collapsed_profile(point: LinkAtPoint) -> Finding | None:
    given = point.settings.channel.fading
    link = point.link
    spread = given.rms_spread
    if not given.profile:
        return None
    if spread and (not spread.value or seconds_hint(spread, point.settings.link.chips_per_second)):
        return None  # A flat channel was asked for, or the unit has a notice of its own.
    fading = link.channel.fading
    if given.profile == "exponential":
        if fading.powers[0] < COLLAPSED_POWER:
            return None
        step = "sample" if link.grid else "chip"
        text = (
            f"channel.fading.profile: exponential has its paths on whole {step}s, so at this "
            f"rms_spread the first holds {100 * fading.powers[0]:.4g}% of the power, and the "
            f"channel is all but flat; for paths within a {step}, use a TDL profile or list them. "
        )
        if link.waveform.one_signal and not link.grid:
            text += _chip_is_a_symbol(link, "channel.fading.paths.delays")
        return Finding(fading.powers[0], text.strip())
    rms = rms_spread(link.paths, np.array(fading.powers))
    if rms * _resolved_band(link) >= FLAT_SPREAD or low_rate_notice(point.settings):
        return None  # So low a rate has a notice of its own.
    rate_key = point.settings.link.rate_key or "link.chip_rate"
    return Finding(
        1 - rms,
        f"channel.fading.profile: {given.profile} has an rms spread of only {rms:.2g} chips here, "
        f"so its paths act as one and the channel is flat; check the spread and {rate_key}.",
    )


def _large_overhead(point: LinkAtPoint) -> Finding | None:
    link = point.link
    costs = overheads_db(link)
    total = sum(costs.values())
    if total <= MOST_OVERHEAD_DB:
        return None
    parts = listing(f"{cost:.1f} dB for the {name}" for name, cost in costs.items())
    text = f"Overheads take {total:.1f} dB of the stated Eb/N0: {parts}."
    if costs.get("training", 0) > 1:
        known_symbols = link.training_energy
        text += (
            f" A frame has {link.symbols:,} data symbols; with link.symbols_per_frame: "
            f"{math.ceil(4 * known_symbols)} the training would cost 1 dB."
        )
    return Finding(total, text)


def _codeword_in_one_fade(point: LinkAtPoint) -> Finding | None:
    link = point.link
    fading = link.channel.fading
    if link.fec is None or fading.model is None or link.fades > 1:
        return None
    if fading.doppler * link.block_symbols * link.period >= 0.5:  # Doppler cycles in a codeword.
        return None
    steady = fading.powers[0] * fading.k_factor / (1 + fading.k_factor)
    shared = _shared_fading(fading.delays, fading.powers, _resolved_band(link))
    if (shared - steady**2) / (fading.m * link.branches) < DEEP_FADING:
        return None
    return Finding(
        0,
        "Each codeword sees one fade, since the gains hardly move while it lasts. Coding then "
        "adds no diversity, and can raise the BER; to interleave it over independent fades, set "
        "link.fec.fades to their number, or to all.",
    )


def _resolved_band(link: Link) -> float:
    """The band over which paths can be told apart, in cycles per chip."""
    return link.bandwidth if link.waveform.one_signal else 1.0


@lru_cache(maxsize=16)
def _shared_fading(delays: tuple[float, ...], powers: tuple[float, ...], band: float) -> float:
    """The variance of the power that Rayleigh paths bring to a flat band, whose mean is 1."""
    overlaps = np.sinc(np.subtract.outer(delays, delays) * band) ** 2
    return float(np.array(powers) @ overlaps @ np.array(powers))


_CHECKS: tuple[Callable[[LinkAtPoint], Finding | None], ...] = (
    _paths_outside_prefix,
    _delays_in_samples,
    _collapsed_profile,
    _large_overhead,
    _codeword_in_one_fade,
)
