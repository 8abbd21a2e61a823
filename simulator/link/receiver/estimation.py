"""Least-squares channel estimates, with the users' own codes as training.

Before its data each user sends its code once, clear of all data, with the energy of
``pilot_energy`` symbols. The estimate is joint over all users and paths. Its error has covariance
N0 over that energy times the inverse of the fingers' Gram matrix, and inside the zone that matrix
is the identity. In the downlink all users share a channel, so all their pilot energy goes into
one common pilot on the first measured user's code. Behind a cyclic prefix the unknowns are the
gains of the subcarriers, and not those of the paths.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from simulator.arrays import Complex, Flags, Real
from simulator.kernels.dense import COLOUR, apply_factors
from simulator.kernels.gaussian import white_noise
from simulator.kernels.taps import Taps
from simulator.link.correlation import fingers as tables
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal, Ofdm
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.estimation import solve_normal_equations


@dataclass(frozen=True, eq=False)
class Pilots:
    """The training symbols of a frame.

    Attributes:
        energy: The energy of each user's pilot, in data symbols.
        amplitudes: ``[user]``, the users' mean amplitudes.
        common: Whether all users share one pilot, as in the downlink.
    """

    energy: float
    amplitudes: Real
    common: bool

    @property
    def symbols(self) -> Real:
        """``[user]``: the training symbol of each, before its own amplitude."""
        symbols = np.full(len(self.amplitudes), np.sqrt(self.energy))
        if self.common:
            symbols *= np.linalg.norm(self.amplitudes) / self.amplitudes[0]
            symbols[1:] = 0
        return symbols

    def error_bound(self, noise_density: float, measured: int) -> float:
        """The least mean square error of the first users' gains: N0 over the energy on them."""
        levels = (self.amplitudes[:measured] / self.amplitudes[0]) ** 2
        return float(noise_density * (levels.mean() if self.common else 1) / self.symbols[0] ** 2)

    @property
    def senders(self) -> int:
        """How many users, from the first, send a pilot."""
        return 1 if self.common else len(self.amplitudes)

    def estimate(self, gram: Complex, outputs: Complex, hermitian: bool) -> tuple[Complex, Flags]:
        """Estimate the gains.

        Args:
            gram: As ``finger_gram`` gives it for the senders.
            outputs: Their fingers' outputs, ``[frame, user, antenna, path, band]``.
            hermitian: Whether the fingers are matched to the arrivals.

        Returns:
            All users' gains, laid out as ``outputs``; and for each frame, whether some were left
            undetermined.
        """
        columns = to_columns(outputs, gram.shape[1])
        solved, undetermined = solve_normal_equations(gram, columns, hermitian)
        gains = self.gains(from_columns(solved, outputs.shape))
        return gains, np.asarray(undetermined.any(axis=1))

    def gains(self, solved: Complex) -> Complex:
        """All users' gains, from the senders' gains times their pilots, with the same axes."""
        scale = (self.amplitudes / self.amplitudes[0] if self.common else 1) / self.symbols[0]
        return solved * np.reshape(scale, (-1, 1, 1, 1))


def finger_noise(
    gram: Real | Complex, antennas: int, density: float, rng: np.random.Generator
) -> Complex:
    """``[frame, block, finger, antenna]``: noise whose covariance over ``density`` is ``gram``."""
    white = white_noise(rng, (*gram.shape[:-1], antennas), density)
    return apply_factors(gram, white, COLOUR)[0]


def finger_gram(
    waveform: Waveform, geometry: Geometry, channel: Response, timing: Real | None = None
) -> Complex:
    """What each finger puts out for a lone symbol on each of the paths, whose gains do not matter.

    Args:
        waveform: The shape of the chips.
        geometry: The sizes of the codes.
        channel: The senders' codes, delays and paths.
        timing: ``[frame, user]``, the delays by which the fingers are placed, if not the true ones.

    Returns:
        ``[frame, block, finger, path]``. Fingers and paths are numbered by user and then by path.
        Bands that cannot leak are blocks; where the receiver equalises subcarriers, those take
        the place of the paths in one block.
    """
    timing = channel.offsets if timing is None else timing
    if (gram := _from_table(waveform, geometry, channel, timing, of_noise=False)) is not None:
        return gram
    lone = replace(geometry, lone=True)
    return _stacked(
        waveform.couple(lone, fingers, arrivals, fingers.codes.shape[1])
        for fingers, arrivals in _blocks(waveform, geometry, channel, timing)
    )


def finger_covariance(
    waveform: Waveform, geometry: Geometry, channel: Response, timing: Real
) -> Complex:
    """The covariance of the fingers' noise over N0, with the axes of ``finger_gram``."""
    if (gram := _from_table(waveform, geometry, channel, timing, of_noise=True)) is not None:
        return gram
    lone = replace(geometry, lone=True)
    return _stacked(
        waveform.noise_covariance(lone, fingers, fingers)
        for fingers, _ in _blocks(waveform, geometry, channel, timing)
    )


def _from_table(
    waveform: Waveform, geometry: Geometry, channel: Response, timing: Real, *, of_noise: bool
) -> Complex | None:
    """``finger_gram`` or ``finger_covariance``, or ``None`` if there is no table for them."""
    filters = channel.signatures.despreading
    pool = filters if of_noise else channel.signatures
    offsets, paths = waveform.finger_offsets(timing, channel.paths)
    arrivals = offsets if of_noise else channel.offsets
    if waveform.equalises_subcarriers:
        windows = window_table(waveform, geometry, filters, pool, offsets, arrivals)
        if windows is None:
            return None
        return windows.gram(channel.codes, offsets, arrivals, of_noise=of_noise)[:, None]
    table = lag_table(waveform, geometry, filters, pool, offsets, arrivals)
    if table is None:
        return None
    fingers = offsets[:, None]
    matched = pool is filters and np.array_equal(offsets, arrivals)
    gram = table.gram(
        channel.codes[:, None], fingers, fingers if matched else arrivals[:, None], paths
    )
    return np.asarray(gram[:, :, 0], np.complex128)


@dataclass(frozen=True)
class _Pools:
    """The filters' codes and those that arrive, as a key that depends on their chips alone."""

    digests: tuple[str, str]
    filters: Signatures = field(compare=False)
    arrivals: Signatures = field(compare=False)


def lag_table(
    waveform: Waveform,
    geometry: Geometry,
    filters: Signatures,
    arrivals: Signatures,
    fingers: Real,
    starts: Real,
) -> tables.LagTable | None:
    """The table for fingers on paths, or ``None`` if it is too large or the waveform has none.

    Args:
        waveform: The shape of the chips.
        geometry: The sizes of the codes, and the paths.
        filters, arrivals: The codes that are looked for, and those that are sent.
        fingers, starts: ``[frame, user]``, the delays of each user's first finger and first path.
    """
    if type(waveform) not in (Ideal, Ofdm, RootRaisedCosine):
        return None
    pools = _Pools((filters.digest, arrivals.digest), filters, arrivals)
    chips = Ideal() if geometry.whole else waveform  # All three couple alike at whole chips.
    return _lag_table(chips, pools, geometry.bands, _span(geometry, fingers, starts))


def window_table(
    waveform: Waveform,
    geometry: Geometry,
    filters: Signatures,
    arrivals: Signatures,
    windows: Real,
    starts: Real,
) -> tables.WindowTable | None:
    """As ``lag_table``, for FFT windows behind a prefix."""
    if type(waveform) is not PrefixedOfdm or geometry.bands > 1:
        return None
    pools = _Pools((filters.digest, arrivals.digest), filters, arrivals)
    return _window_table(waveform.prefix, pools, _span(geometry, windows, starts))


@lru_cache(maxsize=8)
def _lag_table(waveform: Waveform, pools: _Pools, bands: int, span: int) -> tables.LagTable | None:
    if waveform.one_signal and pools.arrivals.shape[0] > 1:
        if bands > 1:
            return None
        return tables.leaking_subcarriers(pools.filters, pools.arrivals, span)
    smooth = waveform.chip_coupling if isinstance(waveform, RootRaisedCosine) else None
    return tables.separate_bands(pools.filters, pools.arrivals, bands, span, smooth)


@lru_cache(maxsize=4)
def _window_table(prefix: float, pools: _Pools, span: int) -> tables.WindowTable | None:
    return tables.behind_prefix(pools.filters, pools.arrivals, span, prefix)


def _span(geometry: Geometry, fingers: Real, starts: Real) -> int:
    """Whole chips that exceed every lag. Nearly all batches of a link get the same number."""
    apart = max(
        (starts.max(axis=1) - fingers.min(axis=1)).max(),
        (fingers.max(axis=1) - starts.min(axis=1)).max(),
    )
    span = math.ceil(geometry.delays.extent + geometry.paths[-1]) + 1
    while span <= apart + geometry.paths[-1]:
        span += 1 + span // 2
    return span


def _blocks(
    waveform: Waveform, geometry: Geometry, channel: Response, timing: Real
) -> Iterator[tuple[Response, Response]]:
    """Each block's fingers and arrivals, each of which stands as a user on one path."""
    frames, users = channel.codes.shape
    offsets, paths = waveform.finger_offsets(timing, channel.paths)
    if waveform.equalises_subcarriers:
        paths = np.zeros(geometry.subcarriers)
        blocks = np.eye(geometry.subcarriers)[None]
    else:
        blocks = np.repeat(np.eye(geometry.bands)[:, None], len(paths), axis=1)
    codes = np.repeat(channel.codes, len(paths), axis=1)
    starts = [
        (each[:, :, None] + paths).reshape(codes.shape) for each in (offsets, channel.offsets)
    ]
    for rows in blocks:
        gains = np.tile(rows[:, None, None] + 0j, (frames, users, 1, 1, 1))
        fingers = Response(channel.signatures.despreading, codes, starts[0], np.zeros(1), gains)
        arrivals = replace(fingers, signatures=channel.signatures, offsets=starts[1])
        same = fingers.signatures is arrivals.signatures and np.array_equal(starts[0], starts[1])
        yield fingers, fingers if same else arrivals


def _stacked(blocks: Iterator[Taps]) -> Complex:
    """Join the blocks' taps at lag 0 into ``[frame, block, finger, path]``."""
    matrices = [each.dense(0)[:, None, :, :, 0] for each in blocks]
    return matrices[0] if len(matrices) == 1 else np.concatenate(matrices, axis=1)


def to_columns(gains: Complex, blocks: int) -> Complex:
    """From ``[frame, user, antenna, path, band]`` to ``[frame, block, finger, antenna]``."""
    frames, _, antennas = gains.shape[:3]
    by_block = gains.transpose(0, 1, 3, 4, 2).reshape(frames, -1, blocks, antennas)
    return by_block.swapaxes(1, 2)


def from_columns(columns: Complex, shape: tuple[int, ...]) -> Complex:
    """Undo ``to_columns`` for gains of this shape."""
    frames, users, antennas, paths, bands = shape
    by_user = columns.swapaxes(1, 2).reshape(frames, users, paths, bands, antennas)
    return by_user.transpose(0, 1, 4, 2, 3)
