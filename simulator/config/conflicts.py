"""Combinations of keys that make no sense."""

from collections.abc import Iterator
from operator import attrgetter

from simulator.config.build_link import fading_model, takes
from simulator.config.problems import Problem
from simulator.config.settings import Settings
from simulator.config.values import is_nonzero
from simulator.engines.limits import MOST_FRAME_BYTES
from simulator.engines.registry import ENGINES
from simulator.link.channel.profiles import SCALABLE
from simulator.link.fec.registry import CODECS
from simulator.link.model import Link

_MODEL = "channel.fading.model"
_DEFAULTS = Settings.model_construct()

# Each key that has effect only when another has one of some values, or a model that takes it.
NEEDS = {
    "channel.delay.spread": ("channel.delay.model", ["uniform", "offset"]),
    "channel.delay.chips": ("channel.delay.model", ["fixed"]),
    "channel.fading.k_db": (_MODEL, ["rician"]),
    "channel.fading.m": (_MODEL, ["nakagami"]),
    "channel.fading.subcarriers": (_MODEL, ["rayleigh", "rician", "nakagami"]),
    "channel.fading.rms_spread": ("channel.fading.profile", ["exponential", *SCALABLE]),
    "link.oversampling": ("link.waveform", ["ofdm"]),
    "link.fec.block": ("link.fec.type", list(CODECS)[1:]),
    "link.fec.list_size": ("link.fec.type", ["polar"]),
    "receiver.combining": ("receiver.type", ["matched"]),
    "receiver.stages": ("receiver.type", ["sic", "pic"]),
    "receiver.pilot_energy": ("receiver.csi", ["pilot"]),
}


def conflicts(settings: Settings) -> Iterator[Problem]:
    """Pairs of keys that cannot both be honoured."""
    fading, model = settings.channel.fading, fading_model(settings)
    if fading.paths and fading.profile:
        yield Problem(
            "channel.fading.profile", "channel.fading.paths gives the paths too; keep one"
        )
    if settings.link.waveform == "ofdm" and fading.subcarriers == "independent" and model != "none":
        yield Problem(
            "channel.fading.subcarriers",
            "independent cannot go with link.waveform: ofdm, where selectivity comes from the "
            "paths; use common with paths or a profile, or the ideal waveform",
        )
    if fading.profile and model == "none":
        yield Problem(
            "channel.fading.profile",
            "gives the mean powers of fading paths, but channel.fading.model is none; use "
            "rayleigh, or list still paths under channel.fading.paths",
        )
    if is_nonzero(fading.doppler) and model not in ("rayleigh", "rician"):
        yield Problem("channel.fading.doppler", "needs channel.fading.model: rayleigh or rician")


def idle_keys(settings: Settings, users: int) -> set[Problem]:
    """Keys that are set but have no effect on a curve. One that is idle everywhere is a fault."""
    idle = set()
    for key, (switch, choices) in NEEDS.items():
        value, default = attrgetter(key)(settings), attrgetter(key)(_DEFAULTS)
        chosen = fading_model(settings) if switch == _MODEL else attrgetter(switch)(settings)
        if value != default and chosen not in choices and not takes(chosen, key):
            needs = f"{switch}: {' or '.join(choices)}"
            idle.add(Problem(key, f"has no effect without {needs}; set that, or remove this key"))
    delay = settings.channel.delay
    lists = {"channel.frequency_offset": settings.channel.frequency_offset}
    lists["channel.delay.chips"] = delay.chips if delay.model == "fixed" else None
    for key, values in lists.items():
        if isinstance(values, list) and len(values) > users:
            idle.add(
                Problem(key, f"found {len(values)} values, more than users; give one for each user")
            )
    return idle


def too_large(link: Link, engine: str) -> Iterator[Problem]:
    """Refuse what the engine cannot run, and a frame that would not fit in memory."""
    yield from (Problem("engine", reason) for reason in ENGINES[engine].unsupported(link))
    if (needed := ENGINES[engine].frame_bytes(link)) > MOST_FRAME_BYTES:
        yield Problem(
            "link.symbols_per_frame",
            f"one frame of {link.users} users would take about {needed / 2**30:.0f} GB on the "
            f"{engine} engine, and the limit is {MOST_FRAME_BYTES // 2**30} GB; use fewer symbols, "
            "users or paths, a longer link.symbol_period, or a simpler receiver",
        )
