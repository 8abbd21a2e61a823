"""Keys that are set but have no effect. Such a key is refused unless some curve gives it one."""

from collections.abc import Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple

from simulator.config.keys.choices import AMPLIFIER, CODEC, DETECTOR, FADING, WAVEFORM
from simulator.config.keys.code_settings import LAYOUT_KEYS, CodeSettings
from simulator.config.keys.settings import Settings
from simulator.config.problems import Problem
from simulator.config.reading.tree import Tree
from simulator.link.waveforms.registry import WAVEFORMS
from simulator.phy.profiles import SCALABLE

_DEFAULTS = Settings.model_construct()


class Unused(NamedTuple):
    """What `unused_keys` found for one curve at one point, and the curve's ``own`` keys."""

    curve: int
    cells: dict[str, Any]
    own: Tree
    problems: set[Problem]


def never_used(found: list[Unused], varied: set[str]) -> Iterator[Problem]:
    """The keys that, at some value of theirs, have an effect on no curve that has them.

    Args:
        found: For every curve at every point.
        varied: The keys that the sweep sets.
    """

    def where_set(row: Unused, key: str) -> str:
        if f"codes.{key}" in varied:
            return f"codes.{key}"
        return f"codes.{row.curve}.{key}" if key in row.own else key

    places = {(where_set(row, x.key), x) for row in found for x in row.problems}
    for key, problem in sorted(places, key=str):
        rows = [row for row in found if where_set(row, problem.key) == key]
        used = (row for row in rows if all(x.key != problem.key for x in row.problems))
        if {row.cells.get(key) for row in rows} - {row.cells.get(key) for row in used}:
            yield replace(problem, key=key)


def unused_keys(settings: Settings, entry: CodeSettings, users: int) -> Iterator[Problem]:
    """The keys that have no effect on one curve at one point."""
    for key, switch, values in _unmet_needs(settings):
        if values and attrgetter(key)(settings) != attrgetter(key)(_DEFAULTS):
            yield _needs(key, f"{switch}: {' or '.join(values)}")
    for name in ("used_subcarriers", "mapping"):
        if getattr(settings.link, name) and not settings.link.fft_size:
            yield _needs(f"link.{name}", "link.fft_size")
    sent = entry.given(LAYOUT_KEYS)
    if "gap" in sent and sent.get("layout") != "serial":
        yield _needs("gap", "layout: serial")
    if sent.get("layout") == "serial" and settings.channel.fading.subcarriers == "independent":
        yield Problem(
            "channel.fading.subcarriers",
            "independent has no effect with layout: serial, whose rows share one band and so one "
            "gain; remove this key",
        )
    if settings.channel.direction == "downlink" and "window" in settings.receiver.model_fields_set:
        yield Problem(
            "receiver.window",
            "has no effect under channel.direction: downlink, where each receiver times its own "
            "FFT; remove this key",
        )
    elif not _has_prefix(settings) and settings.receiver.window != _DEFAULTS.receiver.window:
        yield _needs("receiver.window", "link.cyclic_prefix under ofdm")
    delay = settings.channel.delay
    for key, listed in (
        ("channel.frequency_offset", settings.channel.frequency_offset),
        ("channel.powers_db", settings.channel.powers_db),
        ("receiver.timing_error", settings.receiver.timing_error),
        ("channel.delay.chips", delay.chips if delay.model == "fixed" else None),
    ):
        if isinstance(listed, list) and len(listed) > users:
            message = f"found {len(listed)} values, more than users; give one for each user"
            yield Problem(key, message, ("users",))


def _needs(key: str, setting: str) -> Problem:
    return Problem(key, f"has no effect without {setting}; set that, or remove this key")


def _has_prefix(settings: Settings) -> bool:
    return settings.link.prefix_share > 0 and settings.link.waveform == "ofdm"


def _unmet_needs(settings: Settings) -> Iterator[tuple[str, str, list[str]]]:
    """Each key that another switches off, that other key, and the values that switch it on."""
    one_signal = [name for name, each in WAVEFORMS.items() if each.one_signal]
    for key, switch, values in (
        ("channel.delay.spread", "channel.delay.model", ["uniform", "offset"]),
        ("channel.delay.chips", "channel.delay.model", ["fixed"]),
        ("channel.fading.rms_spread", "channel.fading.profile", ["exponential", *SCALABLE]),
        ("link.amplifier.model", WAVEFORM.key, one_signal),
        ("link.oversampling", WAVEFORM.key, one_signal),
        ("receiver.pilot_energy", "receiver.csi", ["pilot"]),
        ("receiver.estimator", "receiver.csi", ["pilot"]),
        ("receiver.delays", "receiver.csi", ["pilot"]),
        ("link.cyclic_prefix", WAVEFORM.key, ["ofdm"]),
        ("channel.band_phase", WAVEFORM.key, ["ideal"]),
        ("link.pulse.shape", WAVEFORM.key, ["ideal"]),
        ("link.pulse.rolloff", "link.pulse.shape", ["rrc"]),
    ):
        if attrgetter(switch)(settings) not in values:
            yield key, switch, values
    if CODEC.entry(settings.link.fec.type) is None:
        yield "link.fec.fades", CODEC.key, [name for name, each in CODEC.table.items() if each]
    if settings.link.waveform not in one_signal:
        for name in AMPLIFIER.options(settings.link.amplifier.model):
            yield f"link.amplifier.{name}", WAVEFORM.key, one_signal
    if settings.link.waveform != "ideal" and settings.link.pulse.shape == "rrc":
        yield "link.pulse.rolloff", WAVEFORM.key, ["ideal"]
    for choice, chosen in (
        (WAVEFORM, settings.link.waveform),
        (AMPLIFIER, settings.link.amplifier.model),
        (CODEC, settings.link.fec.type),
        (FADING, settings.channel.fading.chosen_model),
        (DETECTOR, settings.receiver.type),
    ):
        section = choice.key.rpartition(".")[0]
        options = choice.options(chosen)
        # A Doppler shift that the model does not take is a conflict, even at one point.
        for name in attrgetter(section)(settings).model_fields_set - {"doppler"}:
            if name not in options:
                yield f"{section}.{name}", choice.key, choice.names_taking(name)
