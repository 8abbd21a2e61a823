"""Each curve's link as it was understood, in words, for ``check`` and the report."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import fields
from functools import lru_cache
from typing import Any

import numpy as np

from simulator.config.building.unit_notices import in_unit
from simulator.config.keys.impairments import frequency_keys
from simulator.config.keys.plain_data import plain_data
from simulator.config.keys.quantities import PLAIN_HERTZ, SECONDS
from simulator.experiment.plan import Point
from simulator.link.band_phase import band_phase_matters
from simulator.link.blocks import setting_of
from simulator.link.channel.parameters import Delays
from simulator.link.model import Link
from simulator.link.overheads import overheads_db
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.phy.profiles import rms_spread

Points = Sequence[Point]


def describe_links(points: Points) -> dict[str, dict[str, str]]:
    """For each curve's label, a phrase on each topic that applies. A sweep gives ranges."""
    curves: dict[str, list[Point]] = {}
    for point in points:
        curves.setdefault(point.label, []).append(point)
    return {label: _describe_curve(curve) for label, curve in curves.items()}


def _describe_curve(points: Points) -> dict[str, str]:
    topics = {
        "grid": _grid(points),
        "chip": _chip(points),
        "symbol": _symbol(points),
        "delays": _delays(points),
        "paths": _paths(points),
        "bands": _bands(points),
        "zone": _zone(points),
        "prefix": _prefix(points),
        "motion": _motion(points),
        "impairments": _impairments(points),
        "coding": _coding(points),
        "overheads": _overheads(points),
    }
    return {topic: text for topic, text in topics.items() if text}


def _grid(points: Points) -> str:
    grids = {point: grid for point in points if (grid := point.job.link.grid)}
    if not grids:
        return ""
    links = _links(list(grids))
    text = (
        f"N = {_span(grid.fft_size for grid in grids.values())}, "
        f"U = {_span(grid.used_subcarriers for grid in grids.values())}; each user sends "
        f"Q = {_span(link.streams for link in links)} side by side, on "
        f"{_span(link.subcarriers for link in links)} "
        f"{' or '.join(sorted({grid.mapping for grid in grids.values()}))} subcarriers each"
    )
    spare = [grid.used_subcarriers % x.job.link.subcarriers for x, grid in grids.items()]
    if any(spare):
        text += f", which leaves {_span(spare)} of the U empty"
    timed = [(point.chip_rate, point.job.link) for point in grids if point.chip_rate]
    if timed:
        spacings = _span(
            (rate * link.waveform.bandwidth(1) for rate, link in timed), PLAIN_HERTZ, 5
        )
        rates = _span((rate * link.chip_samples for rate, link in timed), PLAIN_HERTZ, 5)
        text += f"; a spacing of {spacings} at a sample rate of {rates}"
    return text


def _chip(points: Points) -> str:
    rates = [point.chip_rate for point in points if point.chip_rate]
    key = "link.sample_rate" if all(link.grid for link in _links(points)) else "link.chip_rate"
    text = f"no duration, as {key} is not set"
    if rates:
        text = f"{_span((1 / rate for rate in rates), SECONDS)} at {_span(rates, PLAIN_HERTZ)}"
    durations = [point.chip_duration for point in points]
    if max(durations) > 1:
        text += f"; {_span(durations)} times as long as the first curve's"
    ofdm = [x for x in _links(points) if x.grid or (x.waveform.one_signal and x.subcarriers > 1)]
    if ofdm:
        samples = _span(link.chip_samples for link in ofdm)
        text += f"; under ofdm a chip is a whole OFDM symbol, of {samples} samples"
    return text


def _symbol(points: Points) -> str:
    links = _links(points)
    text = f"a period of {_times(points, [link.period for link in links], in_samples=False)}"
    gaps = [gap for link in links if (gap := link.signatures.layout.gap) is not None]
    if gaps:
        text += f"; serial, with a gap of {_times([], gaps)} after each row"
    bands = [point.chip_rate * point.job.link.bandwidth for point in points if point.chip_rate]
    return text + (f"; a band of {_span(bands, PLAIN_HERTZ)}" if bands else "")


def _delays(points: Points) -> str:
    delays = [link.channel.delays for link in _links(points)]
    extents = [each.extent for each in delays]
    text = "none between users"
    if any(extents):
        rms = [_rms_delay(each) for each in delays]
        text = f"users differ by at most {_times(points, extents)}, rms {_times(points, rms)}"
    errors = [link.receiver.largest_timing_error for link in _links(points)]
    if any(errors):
        text += f"; the largest timing error is {_times(points, errors)}"
    return text


def _paths(points: Points) -> str:
    fadings = [link.channel.fading for link in _links(points)]
    counts = [len(fading.delays) for fading in fadings]
    if max(counts) == 1:
        return "one"
    latest = _times(points, [fading.delays[-1] for fading in fadings])
    rms = _times(points, [_rms_of_paths(fading.delays, fading.powers) for fading in fadings])
    first = _span(100 * fading.powers[0] for fading in fadings)
    return f"{_span(counts)}, the last at {latest}, rms {rms}; the first has {first}% of the power"


def _bands(points: Points) -> str:
    turned = {link.rotates_bands for link in _links(points) if band_phase_matters(link)}
    phrases = {
        False: "in phase at any delay, as if each transmitter undid the turn",
        True: "turned against one another by each path's delay",
    }
    return "; or ".join(phrases[each] for each in sorted(turned))


def _zone(points: Points) -> str:
    links = _links(points)
    zones = [link.signatures.zone for link in links]
    if not any(zones):
        return "none: the codes correlate even with no delay"
    # A zone as long as the codes leaves no shift at which they correlate.
    limits = [
        math.inf if zone >= link.length else zone - 1
        for zone, link in zip(zones, links, strict=True)
    ]
    if min(limits) == math.inf:
        return f"Z = {_span(zones)}, the codes' whole length"
    return f"Z = {_span(zones)}; {_against(links, limits, 'Z - 1')}"


def _prefix(points: Points) -> str:
    prefixes = {
        point: waveform.prefix
        for point in points
        if isinstance(waveform := point.job.link.waveform, PrefixedOfdm)
    }
    if not prefixes:
        return ""
    lengths = list(prefixes.values())
    prefixed = list(prefixes)
    verdict = _against(_links(prefixed), lengths, "it", in_samples=True)
    return f"{_times(prefixed, lengths)}; {verdict}"


def _against(
    links: Sequence[Link], limits: Sequence[float], name: str, *, in_samples: bool = False
) -> str:
    """How the largest lag between two arrivals compares with each link's limit."""
    lags = [link.channel.delays.extent + link.channel.fading.delays[-1] for link in links]
    beyond = sum(lag > limit + 1e-9 for lag, limit in zip(lags, limits, strict=True))
    verdict = f"beyond {name}" if beyond else f"within {name}"
    if 0 < beyond < len(links):
        verdict += f" at {beyond:,} of {len(links):,} points"
    return f"delays and paths span {_lengths(links if in_samples else [], lags)}, {verdict}"


def _motion(points: Points) -> str:
    links = _links(points)
    shifts = {
        "Doppler": [link.channel.fading.doppler for link in links],
        "frequency offset": [link.channel.largest_offset for link in links],
    }
    phrases = []
    for name, cycles in shifts.items():
        if any(cycles):
            phrases.append(f"largest {name} {_frequencies(points, cycles)}")
    return "; ".join(phrases)


def _impairments(points: Points) -> str:
    """Each impairment by its key, with the values that its field takes."""
    found: dict[str, list[tuple[Point, Any]]] = {}
    for point in points:
        for block in point.job.link.impairments:
            [field] = fields(block)  # type: ignore[arg-type]  # Each is a dataclass.
            found.setdefault(setting_of(block), []).append((point, getattr(block, field.name)))
    phrases = []
    for key, pairs in found.items():
        values = [value for _, value in pairs]
        if key in frequency_keys():
            text = _frequencies([point for point, _ in pairs], values)
        elif callable(values[0]):
            text = ", ".join(dict.fromkeys(map(plain_data, values)))
        else:
            text = _span(values)
        phrases.append(f"{key} of {text}")
    return "; ".join(phrases)


def _coding(points: Points) -> str:
    codecs = [link.fec for link in _links(points)]
    phrases = ["none"] if None in codecs else []
    for name in dict.fromkeys(codec.name for codec in codecs if codec):
        named = [codec for codec in codecs if codec and codec.name == name]
        lengths = _span(codec.length for codec in named)
        blocks = _span(codec.block for codec in named)
        rates = _span(codec.block / codec.length for codec in named)
        phrases.append(f"{name} with n = {lengths}, k = {blocks}, rate {rates}")
    return "; or ".join(phrases) + _fades([link for link in _links(points) if link.fec])


def _fades(coded: list[Link]) -> str:
    """The clause on the draws that a codeword meets, unless it is one and nothing fades."""
    if all(link.fades == 1 for link in coded):
        return "; one fade for each codeword" * any(link.channel.fading.model for link in coded)
    if all(link.fades == link.block_symbols for link in coded):
        return "; an independent fade for each symbol of a codeword"
    return f"; each codeword dealt over {_span(link.fades for link in coded)} independent fades"


def _overheads(points: Points) -> str:
    costs = [overheads_db(link) for link in _links(points)]
    names = dict.fromkeys(name for each in costs for name in each)
    phrases = [f"{name} {_span(each.get(name, 0) for each in costs)} dB" for name in names]
    if len(names) > 1:
        phrases.append(f"in all {_span(sum(each.values()) for each in costs)} dB")
    return f"{', '.join(phrases)} of Eb/N0" if phrases else "none"


def _links(points: Points) -> list[Link]:
    return [point.job.link for point in points]


def _rms_delay(delays: Delays) -> float:
    """The standard deviation of a user's delay: over the users if fixed, or else of its draw."""
    if delays.fixed is not None:
        return float(np.std(np.subtract(delays.fixed, delays.fixed[0])))
    step = delays.step if delays.fractional else 1
    return math.sqrt(delays.spread * (delays.spread + 2 * step) / 12)


@lru_cache(maxsize=64)
def _rms_of_paths(delays: tuple[float, ...], powers: tuple[float, ...]) -> float:
    return rms_spread(np.array(delays), np.array(powers))


def _lengths(links: Sequence[Link], chips: Sequence[float]) -> str:
    """A range of times in samples if each has a link on a grid, and otherwise in chips."""
    unit = "chip"
    if links and all(link.grid for link in links):
        unit = "sample"
        chips = [time * link.chip_samples for time, link in zip(chips, links, strict=True)]
    span = _span(chips)
    return f"{span} {unit}{'' if span == '1' else 's'}"


def _times(points: Points, chips: Sequence[float], *, in_samples: bool = True) -> str:
    """As ``_lengths``, and in seconds too if each time has a point with a chip rate."""
    text = _lengths(_links(points) if in_samples else [], chips)
    rates = [point.chip_rate for point in points if point.chip_rate]
    if len(rates) == len(chips):
        seconds = (time / rate for time, rate in zip(chips, rates, strict=True))
        text += f" ({_span(seconds, SECONDS)})"
    return text


def _frequencies(points: Points, cycles: Sequence[float]) -> str:
    """A range of frequencies, one for each point, in cycles a symbol or spacings, and hertz."""
    pairs = list(zip(cycles, points, strict=True))
    text = f"{_span(x * point.job.link.period for x, point in pairs)} cycles a symbol"
    if all(point.job.link.grid for point in points):
        text = f"{_span(x / point.job.link.waveform.bandwidth(1) for x, point in pairs)} spacings"
    hertz = [x * point.chip_rate for x, point in pairs if point.chip_rate]
    return f"{text} ({_span(hertz, PLAIN_HERTZ)})" if len(hertz) == len(points) else text


def _span(values: Iterable[float], units: dict[str, float] | None = None, digits: int = 3) -> str:
    """The least and the greatest of some values, or one if they read alike.

    >>> _span([0.25, 1944]), _span([2.604e-7, 2.604e-7], SECONDS)
    ('0.25 to 1,944', '260 ns')
    """
    ordered = sorted(values)
    ends = (_number(value, units, digits) for value in (ordered[0], ordered[-1]))
    return " to ".join(dict.fromkeys(ends))


def _number(value: float, units: dict[str, float] | None, digits: int) -> str:
    if units and value:
        return in_unit(float(f"{value:.{digits}g}"), units)
    return f"{value:,.0f}" if value >= 999.5 else f"{value:.3g}"
