"""The exact coupling between what users send and what their filters put out."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.link.channel.realization import Draw
from simulator.link.correlation import kernels as overlaps
from simulator.link.correlation.table import find_table, has_recursion, layers, leakage
from simulator.link.correlation.taps import Taps
from simulator.link.model import Link


@dataclass(frozen=True, eq=False)
class Response:
    """A user's code sent over several paths: a channel, or a RAKE filter.

    Attributes:
        paths: ``[frame, user, path, subcarrier or 1]``, the gain of each path.
        rows: ``[frame, user, subcarrier or 1]``, a real factor on each row of the code, if any.
    """

    paths: Complex
    rows: Real | None = None

    @property
    def gains(self) -> Complex:
        """Both factors as one."""
        return self.paths if self.rows is None else self.paths * self.rows[..., None, :]


def couple(
    link: Link, draw: Draw, filters: Response, channels: Response, outputs: int | None = None
) -> Taps:
    """The taps from every user's symbols to the filters of the first ``outputs`` users."""
    return _overlap(link, draw, filters, channels, outputs or link.users, alone=False)


def own_gain(link: Link, draw: Draw, filters: Response, channels: Response) -> Complex:
    """``[frame, user]``: each filter's output for its own symbol."""
    return _overlap(link, draw, filters, channels, link.users, alone=True).own


def finger_gram(link: Link, draw: Draw) -> Complex:
    """Inner products of single symbols on single paths, at the draw's full delays.

    Returns:
        ``[frame, subcarrier or 1, user * paths + path, user * paths + path]``.
    """
    frames, users = draw.delays.shape
    paths, bands = len(link.paths), link.gains_per_path
    arrivals = (draw.delays[:, :, None] + link.paths).reshape(frames, -1)
    fingers = Draw(np.repeat(draw.codes, paths, axis=1), arrivals, arrivals, draw.tones)
    gram = np.empty((frames, bands, users * paths, users * paths), np.complex128)
    for band, only in enumerate(np.eye(bands, dtype=np.complex128)):
        unit = Response(np.tile(only, (frames, users * paths, 1, 1)))
        taps = _overlap(link, fingers, unit, unit, users * paths, alone=False, single=True)
        gram[:, band] = taps.dense(0)[..., 0]
    return gram


def _overlap(
    link: Link,
    draw: Draw,
    filters: Response,
    channels: Response,
    outputs: int,
    *,
    alone: bool,
    single: bool = False,
) -> Taps:
    """Choose the quickest exact loop. With ``single``, each user sends one symbol on one path."""
    frames, users = draw.codes.shape
    paths = np.zeros(1) if single else link.paths
    reach = 0 if alone or single else link.reach
    capacity = 0 if alone else frames * outputs * users * (2 * reach + 1)
    found = (
        np.zeros((frames, outputs), np.complex128),
        np.zeros(frames * outputs + 1, np.int64),
        np.empty(capacity, np.int32),
        np.empty(capacity, np.int32),
        np.empty(capacity, np.complex128),
    )

    # Leakage mixes the rows, so factors on rows must go into the codes, and no table helps.
    scaled = link.leaky and any(
        side.rows is not None and side.rows.shape[-1] > 1 for side in (filters, channels)
    )
    left, right = (side.paths if scaled else side.gains for side in (filters, channels))
    if link.leaky:
        arrivals = (draw.offsets[:, :, None] + paths) % 1
        turns = np.exp(-2j * np.pi * arrivals[..., None] * np.arange(link.subcarriers))
        left, right = left * turns, right * turns
    left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)

    table = None if scaled else find_table(link)
    timing = (np.ascontiguousarray(draw.offsets), link.period, link.length, reach)
    codes = np.ascontiguousarray(draw.codes)
    if table and len(paths) == 1 and layers(link) == 1 and not alone:
        overlaps.one_path(table.slots, table.planes, codes, timing, left, right, found)
    else:
        slots, planes = np.zeros(0, np.int64), np.zeros((0, 0, 0, 0), np.complex128)
        seen = sent = np.zeros((0, 0, 0), np.complex128)
        if table:
            source, slots, planes = overlaps.TABLE, table.slots, table.planes
        elif has_recursion(link):
            source, codes = overlaps.WALSH, link.signatures.indices[codes]
        else:
            source = overlaps.CHIPS
            codes, seen, sent = _chips(link, codes, (filters, channels) if scaled else None)
        entries = (source, slots, planes, seen, sent)
        overlaps.many_paths(entries, codes, timing, paths, left, right, link.leaky, alone, found)
    count = found[1][-1]
    return Taps(found[0], found[1], found[2][:count], found[3][:count], found[4][:count])


def _chips(
    link: Link, codes: Integers, scaled: tuple[Response, Response] | None
) -> tuple[Integers, Complex, Complex]:
    """The chips of both sides, with their leakage as further rows, and each user's index."""
    if scaled is None:
        used, places = np.unique(codes, return_inverse=True)
        sides = [link.signatures.take(used)] * 2
    else:
        places, chips = np.arange(codes.size), link.signatures.take(codes.ravel())
        sides = [
            chips if side.rows is None else chips * side.rows.reshape(codes.size, -1, 1)
            for side in scaled
        ]
    if link.leaky:
        sides = [np.concatenate([side, leakage(side)], axis=1) for side in sides]
    return places.reshape(codes.shape), sides[0], sides[1]
