"""The correlations of codes whose gain is a tone, as exact functions of a fraction of a chip.

A path arrives n + f chips after a finger, with a gain exp(j 2 pi v t) at a node frequency v. The
finger's window for each chip then meets two arriving chips, at shifts n and n + 1. Integrating
both, for subcarriers s apart and a prefix g, gives a tap of

    sum over r of exp(-j 2 pi r s f) (A[n, r] + B[n, r] ramp(f - g)),

where ramp(x) is the integral of exp(-j 2 pi v t) from 0 to x. On separate bands there is one
*term* r, and otherwise M. Where f < g the window meets one chip only, and A and B are another pair.
About the middle term, the exponentials pair off into cosines and sines. These are real, which
halves the work of the sum, so the table holds the factors on them.

One table serves a whole pool of codes. Where that would be too large, ``frame_tables`` makes one
for each frame's own codes.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import fft

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.kernels.packs import (
    PACK,
    aligned_empty,
    padded,
)
from simulator.kernels.real_packs import LANES
from simulator.kernels.time_varying import fill_frame_tables
from simulator.kernels.time_varying_gram import (
    NARROW,
    Channels,
    Gaps,
    Scratch,
    TableArrays,
    fill_table_gram,
)
from simulator.kernels.vectors import aligned
from simulator.link.correlation.response import Response
from simulator.link.correlation.time_varying.correlator import (
    Side,
    TimeVaryingCorrelator,
    phasors,
    plain,
)

RAMP_TOLERANCE = 1e-7  # Of the first term that the ramp's series leaves out, over its second.


MOST_BYTES = 32 * 2**20  # Of the tables and the chips of one group of frames.
WIDEST = 32  # In chips. Past this delay spread, an FFT of every shift is quicker than the sums.


@dataclass(frozen=True)
class TimeVaryingTable(TimeVaryingCorrelator):
    """The correlator for rectangular chips, whose table holds A and B.

    Attributes:
        spacing: That of the subcarriers in one signal, which must be above the nodes' frequencies,
            or 0 for separate bands.
        prefix: The share of each chip that the filters skip.
    """

    spacing: float
    prefix: float

    @cached_property
    def slots(self) -> Integers:
        """``[n + L]``: the index in the table of each shift n, or -1 if no draw can meet it."""
        wanted = self.geometry.shifts[:-1] | self.geometry.shifts[1:]
        return np.where(wanted, np.cumsum(wanted) - 1, -1)

    def shape(self, codes: int) -> tuple[int, ...]:
        """``[filter's code, arriving code, slot, f < g, term, A or B, node, group]``."""
        terms = self.geometry.subcarriers if self.spacing else 1
        slots = int(self.slots.max()) + 1
        cases = 2 if self.prefix else 1
        return codes, codes, slots, cases, terms, 2, len(self.nodes), self.groups

    def bytes(self, codes: int) -> int:
        """The memory of the table for so many codes, and of the weights that make it."""
        *_, cases, terms, _, nodes, _ = shape = self.shape(codes)
        return 16 * (math.prod(shape) + 12 * cases * nodes * terms**2)

    @cached_property
    def lanes(self) -> Real:
        """The nodes' frequencies, each repeated for the groups."""
        return np.repeat(self.nodes, self.groups)

    @property
    def spare(self) -> int:
        """The zeros that follow a table: a pack for each lane."""
        return PACK * len(self.lanes)

    @cached_property
    def ramp(self) -> Complex:
        """``[power, lane and a spare pack]``: the series of ramp(x) / x, from its highest power."""
        rates = -2j * np.pi * self.lanes
        series: list[Any] = [np.ones(len(rates), np.complex128)]
        least = RAMP_TOLERANCE * np.abs(rates).max() / 2
        while np.abs(term := series[-1] * rates / (len(series) + 1)).max() > least:
            series.append(term)
        return padded(np.array(series[::-1]))

    @cached_property
    def tones(self) -> Complex:
        """``[node, chip]``: each node's tone at the start of each chip, from a symbol's middle."""
        times = np.arange(self.geometry.length) - self.geometry.length / 2
        return np.asarray(np.exp(2j * np.pi * np.outer(self.nodes, times)))

    def build(self, wanted: Complex, sent: Complex) -> Complex:
        """The table for two sets of ``[code, subcarrier, chip]``: flat, and then the ``spare``."""
        rows, length = sent.shape[1:]
        shape = self.shape(len(sent))
        flat = aligned_empty(math.prod(shape) + self.spare)
        flat[-self.spare :] = 0
        table = flat[: -self.spare].reshape(shape)
        shifted = sent[:, None] * self.tones[:, None]
        arriving = fft.fft(shifted, 2 * length)  # [code, node, row, bin]
        later = np.exp(-1j * np.pi * np.arange(2 * length) / length)  # From shift n to n + 1.
        shifts = np.flatnonzero(self.slots >= 0) - length
        by_sent, by_received = self.weights
        if self.spacing:
            edges = by_received[0] @ arriving + (by_received[1] @ arriving) * later
        for code, filters in enumerate(fft.fft(wanted, 2 * length).conj()):
            for group in range(self.groups):
                own = slice(group, group + 1) if self.groups > 1 else slice(rows)
                if self.spacing:
                    now, then = by_sent[..., own] @ filters[own]
                    spectra = (now + then * later) * arriving[:, None, None]
                    spectra[:, 0, 0, :, own] += filters[own] * edges[:, :, own]
                else:
                    products = np.einsum("mf,knmf->knf", filters[own], arriving[:, :, own])
                    weights = by_sent[0] + by_sent[1] * later
                    spectra = weights * products[:, None, None, :, None]
                sums = fft.fft(spectra, norm="forward", overwrite_x=True)[..., shifts]
                table[code, ..., group] = sums.transpose(0, 5, 1, 4, 2, 3)
            _pair_terms(table[code])
        return flat

    @cached_property
    def weights(self) -> tuple[Complex, Complex]:
        """What the correlation of a filter's row m and an arriving row r adds to A and B.

        An integral of two different subcarriers is the difference of two ends. The end at the
        window's edge rotates with f as subcarrier r does, and that at the chip's edge as m does.

        Returns:
            For term r, ``[shift n or n + 1, f < g, A or B, node, r, m]``; and for A's term m where
            f >= g, ``[shift n or n + 1, node, m, r]``.
        """
        cases, terms = self.shape(1)[3:5]
        nodes = np.array(self.nodes)[:, None, None]
        body = 1 - self.prefix
        sent = self.spacing * np.arange(terms)[:, None]
        apart = sent - sent.T
        same = np.eye(terms)
        inverse = (1 - same) / (2j * np.pi * np.where(apart, nodes + apart, 1))
        rate = 2j * np.pi * nodes
        rotation = np.exp(2j * np.pi * (nodes + sent))
        whole = same * body * np.sinc(nodes * body) * np.exp(rate * body / 2)
        closing = whole + inverse * np.exp(rate * body)
        opening = -inverse * rotation
        alone = closing - inverse
        nothing = np.zeros_like(closing)
        by_sent = [
            [[closing, -same - rate * closing], [alone, -rate * alone]][:cases],
            [[opening, same * rotation - rate * opening], [nothing, nothing]][:cases],
        ]
        edge = inverse * np.exp(-2j * np.pi * apart * self.prefix)
        by_received = np.array([-edge, edge * rotation]).swapaxes(2, 3)
        scale = 1 / math.sqrt(body)
        return np.asarray(np.array(by_sent) * scale, complex), np.asarray(
            by_received * scale, complex
        )

    def frame_tables(
        self, filters: Response, arrivals: Response
    ) -> Iterator[tuple[slice, Complex]]:
        """See ``TimeVaryingCorrelator``."""
        frames, users = arrivals.codes.shape
        pool = arrivals.signatures
        if self.spacing or arrivals.paths[-1] > WIDEST:
            yield from super().frame_tables(filters, arrivals)
            return
        rows, length = pool.shape
        shape = self.shape(users)
        step = min(max(1, MOST_BYTES // (self.bytes(users) + 32 * users * rows * length)), frames)
        flat = np.zeros(step * math.prod(shape) + self.spare, np.complex128)
        table = flat[: -self.spare].reshape(step, *shape)[:, :, :, :, 0, 0]
        tones = padded(self.tones)
        weights = self.weights[0][:, 0, :, :, 0, 0].copy()
        shifted = aligned_empty(len(tones), rows, length + PACK)
        timing = filters.paths[-1], arrivals.paths[-1], self.geometry.period, self.geometry.reach
        for start in range(0, frames, step):
            part = slice(start, start + step)
            used, indices = np.unique(arrivals.codes[part], return_inverse=True)
            indices = indices.reshape(-1, users)
            sent = padded(pool.take(used))
            wanted = sent if filters.signatures is pool else padded(filters.signatures.take(used))
            sides = (
                (wanted, indices, filters.offsets[part].copy()),
                (sent, indices, arrivals.offsets[part].copy()),
            )
            fill_frame_tables(table, self.slots, weights, tones, *sides, timing, shifted)
            yield part, flat

    def gram(
        self,
        shape: tuple[int, ...],
        table: Complex,
        pairs: Integers,
        senders: Integers,
        filters: Side,
        arrivals: Side,
        *,
        mutual: bool,
    ) -> Complex:
        """See ``TimeVaryingCorrelator``."""
        delays = plain(arrivals.offsets[:, senders] - filters.offsets[:, :, None])
        whole = self.geometry.whole and not (self.prefix or self.spacing)
        if whole and arrivals.channels is None and np.abs(delays - np.rint(delays)).max() < 1e-12:
            apart = arrivals.paths - filters.paths[:, None]
            return self._whole_gram(shape, table, pairs, delays, apart)
        gram = np.zeros(shape, np.complex128)
        _, _, slots, cases, terms, _, nodes, groups = self.shape(1)
        lags = shape[5]
        channels = _channels(filters, arrivals)
        mirrored = (
            mutual
            and arrivals.channels is not None
            and not self.prefix
            and (groups == 1 or not self.spacing)
        )
        # If a path arrives t after a finger, the finger's code at the node -v couples to the path's
        # as the conjugate of the path's at v to the finger's, times exp(-j 2 pi v t).
        hermitian = mirrored and self.nodes == (0.0,) and _same_channels(filters, arrivals)
        if mirrored and not hermitian:
            later = delays[..., None] + self.geometry.period * (np.arange(lags) - lags // 2)
            channels = channels._replace(pair_tones=phasors(later[..., None] * self.lanes))
        gaps = _gaps(self, tuple(filters.paths.tolist()), tuple(arrivals.paths.tolist()))
        fingers = len(filters.paths)
        scratch = Scratch(
            aligned(((1 + mirrored) * lags * gaps.tones.size,), np.float64),
            aligned((terms, LANES), np.float64),
            np.repeat([[1.0], [0.0]], LANES, axis=1),
            np.empty(len(self.lanes) + PACK, np.complex128),
            np.empty((2, lags, 2), np.int64),
            aligned_empty(fingers + 2, channels.rays.shape[-1]),
            2 * np.arange(fingers),
        )
        scratch.waves.fill(1)
        scratch.sums.fill(0)
        sizes = groups, slots, cases, terms, nodes
        timing = float(self.spacing), float(self.prefix), self.geometry.period
        fill_table_gram(
            gram,
            TableArrays(table, self.slots, self.ramp, sizes, *timing),
            pairs,
            senders,
            delays,
            gaps,
            channels._replace(upper=bool(mirrored)),
            scratch,
        )
        for j in range(1, shape[3] if hermitian else 0):
            opposite = gram[:, :, :, :j, :, ::-1, j].transpose(0, 1, 2, 6, 5, 3, 4)
            np.conjugate(opposite, out=gram[:, :, :, j, :, :, :j])
        return gram

    def _whole_gram(
        self, shape: tuple[int, ...], table: Complex, pairs: Integers, delays: Real, gaps: Real
    ) -> Complex:
        """The Gram array on separate bands where f is always 0, so that each entry is an A.

        Args:
            delays: ``[frame, output, sender]``, how much later the sender is.
            gaps: ``[finger, path]``, how much later still each path is.
        """
        _, _, slot_count, _, _, _, nodes, groups = self.shape(1)
        lags = self.geometry.period * (np.arange(shape[5]) - shape[5] // 2)
        later = np.rint(gaps[:, None, None] + lags[:, None, None]).astype(np.int64)
        shifts = np.rint(delays).astype(np.int64)[:, :, None, None, :, None] + later
        slots = np.concatenate([[-1], self.slots, [-1]])
        slots = slots.take(shifts + (self.geometry.length + 1), mode="clip")
        rows = 2 * (slot_count * pairs[:, :, None, None, :, None] + slots)
        found = table.reshape(-1, nodes, groups).take(np.where(slots < 0, -1, rows), axis=0)
        by_group = np.moveaxis(found, -1, 1 if shape[2] > 1 else 3)
        return np.ascontiguousarray(by_group).reshape(shape)


def _pair_terms(entries: Complex) -> None:
    """Turn the factors on exponentials into those on sines and then cosines, in place.

    Args:
        entries: ``[..., term, A or B, node, group]``.
    """
    terms = np.moveaxis(entries, -4, 0)
    low = terms[: len(terms) // 2]
    high = terms[::-1][: len(low)]
    sines = 1j * (high - low)
    high += low
    low[:] = sines


def _parts(values: Complex) -> Real:
    """``[..., part, value]``: the real and the imaginary parts of the last axis."""
    return np.stack([values.real, values.imag], axis=-2)


@lru_cache(maxsize=4)
def _gaps(table: TimeVaryingTable, fingers: tuple[float, ...], paths: tuple[float, ...]) -> Gaps:
    """Sort the gaps between some fingers and some paths, whose delays do not fall."""
    apart = np.array(paths) - np.array(fingers)[:, None]
    ties = np.arange(len(paths)) - np.arange(len(fingers))[:, None]
    order = np.lexsort((ties.ravel(), apart.ravel()))
    chips = np.pad(apart.ravel()[order], (0, LANES + -len(order) % LANES))
    ranks = np.argsort(order).reshape(apart.shape)
    opposite = ranks.T if fingers == paths else ranks  # No other pair is mirrored.
    nodes = np.arange(len(table.nodes)) * table.groups * 2 * len(chips)
    places = np.stack([ranks[..., None] + nodes, opposite[..., None] + nodes[::-1]])
    return Gaps(
        chips,
        _parts(phasors(-table.spacing / 2 * chips)),
        _parts(phasors(np.outer(table.lanes, chips))),
        np.stack(np.divmod(order, len(paths)), axis=1),
        plain(np.stack([ranks, -opposite])),
        places.ravel(),
    )


def _same_channels(filters: Side, arrivals: Side) -> bool:
    """Whether the fingers are summed with the very weights that the paths are."""
    if filters.channels is None or arrivals.channels is None:
        return False
    return np.array_equal(filters.channels, arrivals.channels)


def _channels(filters: Side, arrivals: Side) -> Channels:
    """Lay out the two sides' channels for the loop, with no pair mirrored."""
    rays = np.empty((0,) * 5, np.complex128)
    fingers = np.empty(0)
    if arrivals.channels is not None:
        frames, users, antennas, paths, bands, nodes, count = arrivals.channels.shape
        used = antennas * count
        rays = aligned_empty(frames, users, bands, paths * nodes, max(used + -used % PACK, NARROW))
        rays[..., used:] = 0
        by_antenna = rays[..., :used].reshape(frames, users, bands, paths, nodes, antennas, count)
        by_antenna[:] = arrivals.channels.transpose(0, 1, 4, 3, 5, 2, 6)
        if filters.channels is not None:
            by_group = filters.channels[..., 0, :].transpose(0, 1, 2, 4, 5, 3)
            fingers = np.conjugate(by_group, order="C").ravel().view(np.float64)
    return Channels(rays, fingers, np.empty((0,) * 5, np.complex128), upper=False)
