"""The correlations between single fingers and single paths, for lone symbols such as pilots.

Each is one function of the lag for each pair of codes, read at the difference of two delays. The
tables here hold those functions in the form that is quickest to read. Where a table would be too
large there is none, and the caller turns to the waveform's ``couple``.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from simulator.arrays import ROUNDING, Complex, Flags, Integers, Real
from simulator.caching import cached_property
from simulator.kernels.fingers import SMOOTH_TERMS, leaking_gram, polynomial_gram, window_outputs
from simulator.kernels.packs import PACK, aligned_empty
from simulator.link.correlation.response import Response
from simulator.link.correlation.table import leakage
from simulator.link.transmitter.signatures import Signatures

MOST_BYTES = 2**25  # In one table.
MOST_CORRELATIONS = 2**26  # That are worked out for one table, at all shifts.
SMOOTH_PIECES = 4  # In a chip. A raised cosine is then right to 1e-13 of its peak.

ChipCoupling = Callable[[Real, Integers, Integers], Complex]


@dataclass(frozen=True, eq=False)
class LagTable:
    """The correlations of two pools of codes at any real lag.

    Attributes:
        values: The table of ``polynomial_gram`` if it is real, or else that of ``leaking_gram``.
        pieces: Those in a chip.
    """

    values: Real | Complex
    pieces: int = 1

    @property
    def parts(self) -> int:
        """1 if all the correlations are real, and else 2."""
        return 2 if np.iscomplexobj(self.values) else int(self.values.shape[3])

    @cached_property
    def coupled(self) -> Flags:
        """``[filter's code, arriving code]``: whether the two correlate at any lag in the table."""
        return np.asarray(self.values.reshape(*self.values.shape[:2], -1).any(axis=-1))

    def gram(self, codes: Integers, fingers: Real, arrivals: Real, paths: Real) -> Real | Complex:
        """``[frame, band, group, finger, path]``, which is real if the correlations are.

        Args:
            codes: ``[frame, group, user]``. Each group of users has a matrix of its own.
            fingers, arrivals: The first delays of each, laid out likewise. Give the same array
                twice where the matrices are Hermitian.
            paths: The delays of a user's fingers and of its paths, after the first.
        """
        frames, groups, users = codes.shape
        size = users * len(paths)
        hermitian = fingers is arrivals
        lags = (paths - paths[:, None]).ravel() * float(self.pieces)
        order = np.argsort(lags)
        finger, path = np.divmod(order, len(paths))
        entries = lags[order], finger * size + path, path * size + finger
        codes = np.array(codes, np.int64, order="C")
        left = np.multiply(fingers, self.pieces, order="C", dtype=float)
        right = left if hermitian else np.multiply(arrivals, self.pieces, order="C", dtype=float)
        layout = codes, left, right, len(paths), entries, hermitian
        values: Any = self.values
        if np.iscomplexobj(values):
            leaking = np.empty((frames, 1, groups, size, size), np.complex128)
            of_fingers = self._rotations(left)
            of_arrivals = of_fingers if hermitian else self._rotations(right)
            rotations = of_fingers, of_arrivals, self._rotations(entries[0])
            line = aligned_empty(*self.values.shape[-2:])
            leaking_gram(leaking.ravel(), values, *layout, rotations, line)
            return leaking
        gram = np.zeros((frames, self.values.shape[2], groups, size, size * self.parts))
        polynomial_gram(gram.ravel(), values, *layout)
        return gram.view(np.complex128) if self.parts == 2 else gram

    def _rotations(self, delays: Real) -> Complex:
        first = np.exp(-2j * np.pi * (delays.ravel() % 1))
        return np.asarray(np.vander(first, self.values.shape[-1], increasing=True))


def separate_bands(
    filters: Signatures, arrivals: Signatures, bands: int, span: int, smooth: ChipCoupling | None
) -> LagTable | None:
    """The table for subcarriers that do not leak, or ``None`` if it would be too large.

    Args:
        filters, arrivals: The codes that are looked for, and those that are sent.
        bands: M if each subcarrier has a matrix of its own, or else 1.
        span: All lags are shorter than so many chips.
        smooth: The ``chip_coupling`` of a band-limited pulse, or ``None`` for rectangular chips.
    """
    rows, length = arrivals.shape
    span = span if smooth else min(span, length + 1)
    pieces, terms = (SMOOTH_PIECES, SMOOTH_TERMS) if smooth else (1, 2)
    entries = 2 * span * pieces * terms
    if _too_large(arrivals, bands * entries, rows) or (smooth and 16 * entries * length > 2**26):
        return None
    most = length - 1 if smooth else span
    by_shift = _correlations(filters.chips, arrivals.chips, most, summed=bands == 1)
    parts = [by_shift.real, by_shift.imag] if by_shift.imag.any() else [by_shift.real]
    values = np.stack(parts, axis=3)
    if smooth is None:
        return LagTable(np.stack([np.diff(values), values[..., :-1]], axis=-1))
    # The pulse's own polynomials go through Chebyshev nodes. Each shift adds a moved copy of them.
    nodes = (1 - np.cos(np.pi * (np.arange(terms) + 0.5) / terms)) / 2
    farthest = (span + most) * pieces
    lags = (np.arange(-farthest, farthest) + nodes[:, None]) / pieces
    row = np.zeros((), np.int64)
    pulse = np.linalg.solve(np.vander(nodes), smooth(lags, row, row).real).T
    starts = np.arange(2 * span * pieces) + pieces * np.arange(2 * most, -1, -1)[:, None]
    return LagTable(np.tensordot(values, pulse[starts], 1), pieces)


def leaking_subcarriers(filters: Signatures, arrivals: Signatures, span: int) -> LagTable | None:
    """The table for rectangular chips in one signal. See ``separate_bands``."""
    rows, length = arrivals.shape
    span = min(span, length + 1)
    width = rows + -rows % PACK
    if _too_large(arrivals, 4 * span * width, 3 * rows):
        return None
    wanted = filters.chips
    sent = arrivals.chips
    own = _correlations(wanted, sent, span)
    leaked = _correlations(wanted, leakage(sent), span) - _correlations(leakage(wanted), sent, span)
    values = aligned_empty(len(wanted), len(sent), 2 * span, 2, width)
    values[..., rows:] = 0
    values[..., 0, :rows] = (own[..., :-1] - np.diff(leaked)).swapaxes(2, 3)
    values[..., 1, :rows] = np.diff(own).swapaxes(2, 3)
    return LagTable(values)


@dataclass(frozen=True, eq=False)
class WindowTable:
    """The correlations of every row of some codes with every row of others, for FFT windows.

    Attributes:
        values: The table of ``window_outputs``.
        rows: M.
        prefix: Its length in chips.
    """

    values: Complex
    rows: int
    prefix: float

    def gram(self, codes: Integers, windows: Real, offsets: Real, *, of_noise: bool) -> Complex:
        """``[frame, user and subcarrier, user and subcarrier]``, for one path of gain 1.

        Args:
            codes, windows, offsets: ``[frame, user]``: the codes, and when the chips of the first
                windows and the first chips that arrive begin.
            of_noise: Whether the arrivals are windows too, which gives the noise's covariance.
        """
        frames, users = codes.shape
        gains = np.full((frames, users, 1), 1 if of_noise else math.sqrt(1 - self.prefix))
        silence = self.prefix * of_noise
        blocks = self._run(codes, windows, (offsets, np.zeros(1), gains), silence, users)
        return blocks.swapaxes(2, 3).reshape(frames, users * self.rows, -1)

    def outputs(self, windows: Real, sent: Response) -> Complex:
        """``[frame, user, antenna, subcarrier]``: each window's output for all users' symbols."""
        gains = sent.gains[..., 0] * math.sqrt(1 - self.prefix)
        by_antenna = [
            self._run(sent.codes, windows, (sent.offsets, sent.paths, each), 0.0, 1)
            for each in np.moveaxis(gains, 2, 0)
        ]
        return np.asarray(np.einsum("...r->...", np.concatenate(by_antenna, axis=2)))

    def _run(
        self,
        codes: Integers,
        windows: Real,
        arrivals: tuple[Real, Real, Real | Complex],
        silence: float,
        kept: int,
    ) -> Complex:
        """``window_outputs`` as ``[frame, output, kept, m, r]``."""
        offsets, paths, gains = arrivals
        rows = self.rows
        pairs = self.values.shape[-1]
        apart = np.arange(rows) - np.arange(rows)[:, None]
        leak = (apart != 0) / (2j * np.pi * np.where(apart, apart, 1))
        rotated = leak * np.exp(-2j * np.pi * apart * (self.prefix - silence) / (1 - self.prefix))
        reached = math.ceil(paths[-1]) + 3
        outputs = np.zeros((*codes.shape, kept, pairs), np.complex128)
        window_outputs(
            outputs,
            self.values,
            np.array(codes, np.int64, order="C"),
            np.array(windows, float, order="C"),
            (
                np.array(offsets, float, order="C"),
                np.array(paths, float),
                np.array(gains, np.complex128, order="C"),
            ),
            (self.prefix, silence, np.stack([leak, rotated])),
            (
                np.zeros((reached, pairs), np.complex128),
                np.empty((reached, 3, rows), np.complex128),
                np.empty(reached, np.int64),
            ),
        )
        return outputs[..., : rows * rows].reshape(*outputs.shape[:3], rows, rows)


def behind_prefix(
    filters: Signatures, arrivals: Signatures, span: int, prefix: float
) -> WindowTable | None:
    """The table for FFT windows that skip so many chips. See ``separate_bands``."""
    rows, length = arrivals.shape
    span = min(span, length - 1)
    pairs = rows * rows
    if _too_large(arrivals, (2 * span + 1) * (pairs + PACK), pairs):
        return None
    wanted = np.repeat(filters.chips, rows, axis=1)
    sent = np.tile(arrivals.chips, (1, rows, 1))
    values = aligned_empty(len(wanted), len(sent), 2 * span + 1, pairs + -pairs % PACK)
    values[..., pairs:] = 0
    values[..., :pairs] = _correlations(wanted, sent, span).swapaxes(2, 3)
    return WindowTable(values, rows, prefix)


def _too_large(pool: Signatures, entries: int, rows: int) -> bool:
    """Whether to do without a table of so many entries, and of so many rows, for each two codes."""
    pairs = pool.size**2
    work = 2 * pool.shape[1] * rows
    return 16 * pairs * entries > MOST_BYTES or pairs * work > MOST_CORRELATIONS


def _correlations(filters: Complex, arrivals: Complex, most: int, summed: bool = False) -> Complex:
    """``[filter, arrival, row or 1, shift + most]``: the sums of conj(A[c]) B[c - shift].

    What is only rounding becomes 0, so that users who do not correlate can be told, as can real
    correlations.
    """
    size = fft.next_fast_len(filters.shape[-1] + most)
    spectra = fft.fft(arrivals, size)
    shifts = -np.arange(-most, most + 1) % size
    by_filter = []
    for wanted in fft.fft(filters, size).conj():
        products = wanted * spectra
        products = products.sum(axis=1, keepdims=True) if summed else products
        by_filter.append(fft.ifft(products)[..., shifts])
    sums = np.ascontiguousarray(by_filter)
    parts = sums.view(np.float64)
    parts[np.abs(parts) < ROUNDING] = 0
    return sums
