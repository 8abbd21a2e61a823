"""A link on a grid as its receiver takes it: each group of M subcarriers is a link by itself.

A *group link* has no grid, and its draw has a row for each stream of each of the grid's draws.
``sampled_groups`` has the true paths, and serves any link. Where nothing leaks, ``flat_groups``
reduces the channel to a gain on each subcarrier, and is then the whole truth.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from simulator.arrays import Complex, Real
from simulator.caching import cached_property
from simulator.link.channel.parameters import Delays
from simulator.link.channel.realization import Draw
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.sampled import SLIVER, Framing
from simulator.link.frames import probes
from simulator.link.model import Link
from simulator.link.transmitter.output import Transmitter
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal
from simulator.link.waveforms.sampled import SampledOfdm

REMEMBERED_LINKS = 8

Derived = TypeVar("Derived")


def once_for_each_link(derive: Callable[[Link], Derived]) -> Callable[[Link], Derived]:
    """Remember what a function derives from the last few links, which every batch asks again.

    A link is known by its identity, since a user's own blocks need not have a hash.
    """
    remembered: dict[int, tuple[Link, Derived]] = {}

    @wraps(derive)
    def recall(link: Link) -> Derived:
        entry = remembered.get(id(link))
        if entry is None:
            if len(remembered) >= REMEMBERED_LINKS:
                remembered.clear()
            entry = remembered[id(link)] = link, derive(link)
        return entry[1]

    return recall


@dataclass(frozen=True)
class GroupLink(Link):
    """The link of one group of subcarriers.

    Attributes:
        whole: The link on the grid.
    """

    whole: Link = field(kw_only=True)

    @property
    def rows_together(self) -> int:
        """See ``Link``. They are the streams."""
        return self.whole.streams

    @cached_property
    def transmitter(self) -> Transmitter:
        """That of the whole grid, since an amplifier sees all the streams together."""
        return self.whole.transmitter


@dataclass(frozen=True)
class SampledGroups(GroupLink):
    """The group link with the true paths, whose receiver works on DFTs of samples."""

    waveform: SampledOfdm = field(kw_only=True)

    @cached_property
    def leaks(self) -> bool:
        """Whether one group can hear another."""
        whole = self.whole
        return whole.streams > 1 and (whole.gains_vary or any(misalignments(whole)))

    @cached_property
    def knows_channel(self) -> bool:
        """See ``Link``. The receiver has no model of what the other groups leak."""
        return self.whole.knows_channel and not self.leaks

    @cached_property
    def geometry(self) -> Geometry:
        """See ``Link``. Where chips fill their windows, they meet as if on whole chips."""
        if any(misalignments(self.whole)):
            return super().geometry
        return flat_groups(self.whole).geometry


@once_for_each_link
def sampled_waveform(link: Link) -> SampledOfdm:
    """The waveform of a link on a grid, as the receiver of one group knows it."""
    assert link.grid is not None
    given = link.waveform if isinstance(link.waveform, PrefixedOfdm) else PrefixedOfdm(0.0, "own")
    prefix = round(given.cyclic_prefix * link.grid.fft_size)
    framing = Framing(link.grid, link.subcarriers, prefix)
    return SampledOfdm(given.cyclic_prefix, given.window, framing=framing)


@once_for_each_link
def sampled_groups(link: Link) -> SampledGroups:
    """The group link of any link on a grid. Its draw is that of ``stream_rows``."""
    return SampledGroups(**_group_settings(link) | {"waveform": sampled_waveform(link)})


def stream_rows(link: Link, draw: Draw) -> Draw:
    """The draw of a link on a grid, with each row repeated for each of its streams."""
    probed = replace(draw, probed=probes(link, draw) - link.guard)
    rows = probed.pick(np.repeat(np.arange(len(draw)), link.streams))
    return replace(rows, first=draw.first * link.streams)


@once_for_each_link
def flat_groups(link: Link) -> GroupLink:
    """The group link of a link without ``misalignments``. Its draw is that of ``flat_draw``.

    Each subcarrier is a band with a gain of its own, which includes the loss of the prefix. There
    is one path, unless a link without a prefix has paths whole chips apart.
    """
    waveform = sampled_waveform(link)
    channel = link.channel
    paths = tuple(waveform.finger_offsets(np.zeros(1), link.paths)[1].tolist())
    powers = (1.0,) if len(paths) == 1 else channel.fading.powers
    fading = replace(channel.fading, delays=paths, powers=powers, independent=True)
    delays = channel.delays
    if channel.downlink or link.users == 1 or (delays.random and delays.fractional):
        delays = Delays()
    elif delays.fixed is not None:
        delays = Delays(tuple(_window_chips(waveform, _fixed_delays(link)[None])[0].tolist()))
    changes = {
        "waveform": Ideal(),
        "channel": replace(channel, delays=delays, fading=fading, band_phase=False),
        "receiver": replace(link.receiver, timing_error=0.0),
    }
    return GroupLink(**_group_settings(link) | changes)


def flat_draw(link: Link, draw: Draw) -> Draw:
    """The draw of a static link on a grid, as its ``flat_groups`` meets it."""
    waveform = sampled_waveform(link)
    framing = waveform.framing
    windows, fingers = waveform.finger_offsets(draw.offsets, link.paths)
    # Each path fills the window of one finger.
    rests = link.paths[:, None] - fingers
    fills = np.abs(rests) == np.abs(rests).min(axis=1, keepdims=True)
    responses = framing.rotations(rests * framing.chip) * fills[..., None, None]
    known: Complex = np.full((1, 1, *framing.bins.shape), framing.captured, np.complex128)
    if (lags := draw.offsets - windows).any():
        known = known * framing.rotations(lags * framing.chip)
    gains: Complex = np.tensordot(draw.gains[..., 0], responses, 1)
    gains *= known[:, :, None, None]
    known = np.broadcast_to(known, (*draw.codes.shape, *framing.bins.shape))
    rows = np.repeat(np.arange(len(draw)), link.streams)
    return Draw(
        draw.codes[rows],
        _window_chips(waveform, draw.delays)[rows],
        _window_chips(waveform, draw.offsets)[rows],
        framing.by_row(gains)[..., None],
        first=draw.first * link.streams,
        window_gains=framing.by_row(known) if link.receiver.pilot_energy else None,
    )


def misalignments(link: Link) -> Iterator[str]:
    """Each reason why a chip of a link on a grid may cover only a part of some window."""
    waveform = sampled_waveform(link)
    framing = waveform.framing
    fingers = waveform.finger_offsets(np.zeros(1), link.paths)[1]
    rests = link.paths - fingers[np.abs(link.paths[:, None] - fingers).argmin(axis=1)]
    room = framing.prefix - rests.max() * framing.chip + SLIVER
    if room < 0 or rests.min() * framing.chip < -SLIVER:
        if framing.prefix:
            last = link.paths[-1] * framing.chip
            yield f"a path at {last:.4g} samples lies past the prefix of {framing.prefix}"
        else:
            yield "the paths are not whole chips apart, and there is no prefix"
        return
    delays = link.channel.delays
    error = link.receiver.largest_timing_error
    if not waveform.clocked:
        if error:
            yield "receiver.timing_error moves the windows"
        elif not (delays.whole or link.channel.downlink or link.users == 1):
            yield "the users' windows are not whole chips apart"
        return
    # The earliest and the latest that each user can be, which must have the same window.
    ends = np.array([[0.0], [delays.spread * delays.fractional]])
    if delays.fixed is not None:
        ends = np.tile(_fixed_delays(link), (2, 1))
    errors = np.array(link.receiver.timing_error)
    errors = errors * [[-1], [1]] if link.receiver.random_timing else errors
    windows = waveform.windows(ends[0])
    lags = ends * framing.chip - windows
    if (waveform.windows(ends[1]) != windows).any() or lags.min() < -SLIVER or lags.max() > room:
        yield "a user's delay takes a path outside the prefix"
    elif (waveform.windows(ends + errors) != windows).any():
        yield "receiver.timing_error moves the windows"
    elif error and link.receiver.pilot_energy:
        yield "receiver.timing_error moves the chips that the training looks for"


def _fixed_delays(link: Link) -> Real:
    """``[user]``: the fixed delays as a draw has them, by the users' own numbers."""
    delays = link.channel.delays
    assert delays.fixed is not None
    return np.subtract(delays.fixed, delays.origin(link.waveform.clocked), dtype=float)


def _window_chips(waveform: SampledOfdm, delays: Real) -> Real:
    """``[frame, user]``: the whole chips of the windows for delays that do not leak."""
    windows = waveform.windows(delays) // waveform.framing.chip
    return np.asarray(windows - windows.min(axis=1, keepdims=True), float)


def _group_settings(link: Link) -> dict[str, Any]:
    """The arguments of a ``GroupLink``."""
    settings = {each.name: getattr(link, each.name) for each in fields(Link)}
    rows = link.draws_per_frame * link.streams
    return settings | {"grid": None, "draws_per_frame": rows, "whole": link}
