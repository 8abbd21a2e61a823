"""Combinations of keys that make no sense."""

from collections.abc import Iterator
from operator import attrgetter

from simulator.config.keys.choices import AMPLIFIER, CODEC, DETECTOR, FADING, WAVEFORM
from simulator.config.keys.code_settings import LAYOUT_KEYS, CodeSettings
from simulator.config.keys.quantities import Time
from simulator.config.keys.settings import Settings
from simulator.config.problems import Problem
from simulator.engines.limits import MOST_FRAME_BYTES
from simulator.engines.registry import ENGINES
from simulator.link.channel.profiles import SCALABLE
from simulator.link.model import Link
from simulator.link.waveforms.registry import WAVEFORMS

_DEFAULTS = Settings.model_construct()


def conflicts(settings: Settings) -> Iterator[Problem]:
    """Pairs of keys that cannot both be honoured."""
    fading, waveform, stop = settings.channel.fading, settings.link.waveform, settings.stop
    fades = FADING.entry(fading.chosen_model) is not None
    if fading.paths and fading.profile:
        yield Problem(
            "channel.fading.profile", "channel.fading.paths gives the paths too; keep one"
        )
    if WAVEFORMS[waveform].one_signal and fading.subcarriers == "independent" and fades:
        separate = " or ".join(name for name, each in WAVEFORMS.items() if not each.one_signal)
        yield Problem(
            "channel.fading.subcarriers",
            f"independent cannot go with link.waveform: {waveform}, where selectivity comes from "
            f"the paths; use common with paths or a profile, or the {separate} waveform",
            (WAVEFORM.key,),
        )
    if fading.profile and not fades:
        yield Problem(
            "channel.fading.profile",
            "gives the mean powers of fading paths, but channel.fading.model is none; use "
            "rayleigh, or list still paths under channel.fading.paths",
        )
    if fading.doppler.value and "doppler" not in FADING.options(fading.chosen_model):
        models = " or ".join(FADING.names_taking("doppler"))
        yield Problem("channel.fading.doppler", f"needs {FADING.key}: {models}")
    if settings.link.esn0_db is not None and "ebn0_db" in settings.link.model_fields_set:
        yield Problem("link.esn0_db", "link.ebn0_db gives the noise too; keep one")
    if settings.channel.powers_db and settings.channel.near_far_db:
        yield Problem("channel.powers_db", "channel.near_far_db gives the powers too; keep one")
    if settings.receiver.delays == "estimated" and settings.receiver.timing_error != Time():
        message = "cannot go with receiver.delays: estimated, which makes errors of its own"
        yield Problem("receiver.timing_error", f"{message}; keep one")
    if settings.receiver.csi == "pilot" and "training" in DETECTOR.options(settings.receiver.type):
        yield Problem(
            "receiver.csi",
            f"pilot cannot go with receiver.type: {settings.receiver.type}, which estimates no "
            "gains and learns from receiver.training; remove it, or give it to other curves only",
            (DETECTOR.key,),
        )
    if stop.min_bits and stop.max_bits and stop.min_bits > stop.max_bits:
        message = f"found {stop.min_bits:,}, above stop.max_bits of {stop.max_bits:,}; lower it"
        yield Problem("stop.min_bits", message)


def unused_keys(settings: Settings, entry: CodeSettings, users: int) -> Iterator[Problem]:
    """Keys that are set but have no effect on a curve. That is refused if it holds everywhere."""
    for key, switch, values in _unmet_needs(settings):
        if values and attrgetter(key)(settings) != attrgetter(key)(_DEFAULTS):
            needs = f"{switch}: {' or '.join(values)}"
            yield Problem(key, f"has no effect without {needs}; set that, or remove this key")
    sent = entry.given(LAYOUT_KEYS)
    if "gap" in sent and sent.get("layout") != "serial":
        yield Problem("gap", "has no effect without layout: serial; set that, or remove this key")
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
        message = (
            "has no effect without link.cyclic_prefix under ofdm; set that, or remove this key"
        )
        yield Problem("receiver.window", message)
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


def _has_prefix(settings: Settings) -> bool:
    return settings.link.cyclic_prefix > 0 and settings.link.waveform == "ofdm"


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
        ("receiver.delays", "receiver.csi", ["pilot"]),
        ("link.cyclic_prefix", WAVEFORM.key, ["ofdm"]),
        ("link.pulse.shape", WAVEFORM.key, ["ideal"]),
        ("link.pulse.rolloff", "link.pulse.shape", ["rrc"]),
    ):
        if attrgetter(switch)(settings) not in values:
            yield key, switch, values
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
        section, options = choice.key.rpartition(".")[0], choice.options(chosen)
        # A Doppler shift that the model does not take is a conflict, even at one point.
        for name in attrgetter(section)(settings).model_fields_set - {"doppler"}:
            if name not in options:
                yield f"{section}.{name}", choice.key, choice.names_taking(name)


def engine_problems(link: Link, engine: str) -> Iterator[Problem]:
    """Refuse what the engine cannot run, and a frame that would not fit in memory."""
    yield from (Problem("engine", reason) for reason in ENGINES[engine].unsupported(link))
    if (needed := ENGINES[engine].frame_bytes(link)) > MOST_FRAME_BYTES:
        yield Problem(
            "link.symbols_per_frame",
            f"one frame of {link.users} users would take about {needed / 2**30:.0f} GB on the "
            f"{engine} engine, and the limit is {MOST_FRAME_BYTES // 2**30} GB; use fewer symbols, "
            "users or paths, a longer link.symbol_period, or a simpler receiver",
            ("users",),
        )
