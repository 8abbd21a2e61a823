"""Combinations of keys that make no sense."""

from collections.abc import Iterator

from simulator.config.building.grid import grid_conflicts
from simulator.config.keys.channel_settings import PathSettings
from simulator.config.keys.choices import DETECTOR, FADING, WAVEFORM
from simulator.config.keys.quantities import Time
from simulator.config.keys.settings import Settings
from simulator.config.problems import Problem
from simulator.link.waveforms.registry import WAVEFORMS


def conflicts(settings: Settings) -> Iterator[Problem]:
    """Pairs of keys that cannot both be honoured."""
    fading = settings.channel.fading
    waveform = settings.link.waveform
    stop = settings.stop
    fades = FADING.entry(fading.chosen_model) is not None
    yield from grid_conflicts(settings.link)
    if fading.paths:
        yield from _path_conflicts(fading.paths)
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
            "rayleigh, or list static paths under channel.fading.paths",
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
    if settings.receiver.delays == "estimated" and settings.link.fft_size:
        yield Problem(
            "receiver.delays",
            "estimated cannot go with link.fft_size, since the search for delays knows no groups "
            "of subcarriers; use receiver.timing_error for a window that is out of place",
            ("link.fft_size",),
        )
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


def _path_conflicts(paths: PathSettings) -> Iterator[Problem]:
    """Paths are either listed or in a file, and each way has keys of its own."""
    key = "channel.fading.paths"
    if paths.file:
        for name in ("delays", "powers_db"):
            if getattr(paths, name):
                yield Problem(f"{key}.{name}", f"{key}.file gives the paths too; keep one")
    elif not paths.delays:
        yield Problem(f"{key}.delays", f"missing; list the delays, or name {key}.file")
    elif paths.unit:
        message = (
            f'is for {key}.file; write listed delays as "[0 1 2] {paths.unit}", with the quotes'
        )
        yield Problem(f"{key}.unit", message)
    elif paths.power_unit:
        yield Problem(f"{key}.power_unit", f"is for {key}.file; listed powers are in dB")
