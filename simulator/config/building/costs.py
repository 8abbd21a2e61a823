"""Links that need too much memory or time, and the key that is most to blame.

A key is blamed by trial: the link is costed again with that key at an everyday value.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from simulator.config.keys.settings import Settings
from simulator.config.problems import Problem
from simulator.engines.effort import longest_step
from simulator.engines.limits import MOST_FRAME_BYTES
from simulator.engines.registry import ENGINES
from simulator.link.detector_conditions import conditions_of
from simulator.link.grid import Grid
from simulator.link.model import Link
from simulator.link.receiver.parameters import Receiver

SLOW_FRAME_SECONDS = 1.0
EVERYDAY_PATH_DELAY = 10.0  # In chips.
EVERYDAY_PATHS = 24


class Saving(NamedTuple):
    """A way to make a link cheaper.

    Attributes:
        key: The dotted key to change.
        advice: How to change it.
        link: The link with that key at an everyday value.
    """

    key: str
    advice: str
    link: Link


def engine_problems(settings: Settings, link: Link, engine: str) -> Iterator[Problem]:
    """Refuse what the engine or the detector cannot run, and a frame too large for memory."""
    method = ENGINES[engine]
    yield from (Problem("engine", reason) for reason in method.unsupported(link))
    for reason in link.receiver.traits.unsupported(conditions_of(link)):
        yield Problem("receiver.type", reason)
    needed = method.least_bytes(link)
    if needed > MOST_FRAME_BYTES:
        saving = _largest_saving(settings, link, method.least_bytes)
        yield Problem(
            saving.key,
            f"one frame of {link.users} users would take about {needed / 2**30:.1f} GB on the "
            f"{engine} engine, and the limit is {MOST_FRAME_BYTES // 2**30} GB; this key costs "
            f"the most, so {saving.advice}",
            ("users",),
        )


def slow_frame_notice(settings: Settings, link: Link, engine: str) -> str | None:
    """What takes long and how to shorten it, if a single frame takes seconds."""
    step = longest_step(link, engine)
    if step.seconds < SLOW_FRAME_SECONDS:
        return None
    saving = _largest_saving(settings, link, lambda each: longest_step(each, engine).operations)
    rounded = float(f"{step.seconds:.0e}")
    return (
        f"This link is slow: a frame takes roughly {rounded:,.0f} s, and a point needs hundreds "
        f"of frames. The time goes into {step.description}. {saving.key} costs the most, so "
        f"{saving.advice}."
    )


def _largest_saving(settings: Settings, link: Link, cost: Callable[[Link], float]) -> Saving:
    """The saving that leaves the least cost. Sizes are blamed before the kind of receiver."""
    best = min(_smaller_links(settings, link), key=lambda saving: cost(saving.link))
    if link.receiver.multiuser and cost(best.link) > cost(link) / 2:
        return Saving("receiver.type", "use a simpler receiver", replace(link, receiver=Receiver()))
    return best


def _smaller_links(settings: Settings, link: Link) -> Iterator[Saving]:
    """The link with each of its sizes in turn brought down to an everyday value."""
    receiver = link.receiver
    symbols = min(link.symbols_per_frame, 64)
    yield Saving(
        "link.symbols_per_frame", "use shorter frames", replace(link, symbols_per_frame=symbols)
    )
    users = min(link.users, 8)
    fewer = replace(link, users=users, measured=min(link.measured, users), wanted=0)
    yield Saving("users", "use fewer users", fewer)
    oversampling = min(link.oversampling, 8)
    yield Saving("link.oversampling", "use fewer samples", replace(link, oversampling=oversampling))
    if link.grid:
        size = min(link.grid.fft_size, max(link.subcarriers, 64))
        smaller = replace(link, grid=Grid(size, size, link.grid.mapping))
        yield Saving("link.fft_size", "use a smaller FFT", smaller)
    period = min(link.period, link.length)
    yield Saving("link.symbol_period", "use a shorter guard", replace(link, period=period))
    period = max(link.period, link.length)
    yield Saving("link.symbol_period", "let fewer symbols overlap", replace(link, period=period))
    if link.fades > 1:
        unspread = replace(link, draws_per_frame=1, fades=1)
        yield Saving(
            "link.fec.fades", "use fewer fades, or a lower link.symbols_per_frame", unspread
        )
    elif link.fec:
        key = "link.fec.matrix" if settings.link.fec.matrix else "link.fec.block"
        yield Saving(key, "use shorter codewords", replace(link, fec=None))
    trained = replace(receiver, training=min(receiver.training, 1024))
    yield Saving("receiver.training", "train on fewer symbols", replace(link, receiver=trained))
    single = replace(receiver, antennas=1)
    yield Saving("receiver.antennas", "use fewer antennas", replace(link, receiver=single))
    if receiver.largest_timing_error > 1:
        timed = replace(receiver, timing_error=1.0)
        yield Saving("receiver.timing_error", "use a smaller error", replace(link, receiver=timed))
    yield _nearer_paths(settings, link)


def _nearer_paths(settings: Settings, link: Link) -> Saving:
    """The link with no more paths than a standard profile has, all within a few chips."""
    fading = link.channel.fading
    delays = fading.delays[:EVERYDAY_PATHS]
    scale = EVERYDAY_PATH_DELAY / max(delays[-1], EVERYDAY_PATH_DELAY)
    nearer = replace(
        fading,
        delays=tuple(scale * delay for delay in delays),
        powers=fading.powers[:EVERYDAY_PATHS],
    )
    given = settings.channel.fading
    key = "channel.fading.paths.delays"
    if given.paths and given.paths.file:
        key = "channel.fading.paths.file"
    elif given.profile and given.rms_spread:
        key = "channel.fading.rms_spread"
    elif given.profile:
        key = settings.link.rate_key or "link.chip_rate"
    advice = (
        f"check its unit: the last of {len(link.paths)} paths is {link.paths[-1]:,g} chips late"
    )
    return Saving(key, advice, replace(link, channel=replace(link.channel, fading=nearer)))
