"""Least-squares channel estimates, with the users' own codes as training.

Before its data each user sends its code once, clear of all data, with the energy of
``pilot_energy`` symbols. The estimate is joint over all users and paths. Its error has covariance
N0 over that energy times the inverse of the fingers' Gram matrix, and inside the zone that matrix
is the identity. In the downlink all users share a channel, so all their pilot energy goes into
one common pilot on the first measured user's code. Behind a cyclic prefix the unknowns are the
gains of the subcarriers, and not those of the paths.
"""

from dataclasses import dataclass, replace

import numpy as np

from simulator.arrays import Complex, Flags, Real
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.waveforms.base import Waveform

RANK_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Pilots:
    """The training symbols of a frame.

    Attributes:
        energy: That of each user's, in data symbols.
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
        if hermitian:
            values, left = np.linalg.eigh(gram)
            right = left
        else:
            left, values, right = np.linalg.svd(gram)
            right = right.conj().swapaxes(2, 3)
        kept = values > RANK_TOLERANCE * values.max(axis=-1, keepdims=True)
        along = left.conj().swapaxes(2, 3) @ to_columns(outputs, gram.shape[1])
        gains = from_columns(
            right @ (along * (kept / np.where(kept, values, 1))[..., None]), outputs.shape
        )
        scale = (self.amplitudes / self.amplitudes[0] if self.common else 1) / self.symbols[0]
        return gains * np.reshape(scale, (-1, 1, 1, 1)), np.asarray(~kept.all(axis=(1, 2)))


def finger_gram(waveform: Waveform, geometry: Geometry, channel: Response) -> Complex:
    """What each finger puts out for a lone symbol on each of the paths, whose gains do not matter.

    Returns:
        ``[frame, block, finger, path]``. Fingers and paths are numbered by user and then by path.
        Bands that cannot leak are blocks; where the receiver equalises subcarriers, those take
        the place of the paths in one block.
    """
    frames, users = channel.codes.shape
    offsets, paths = waveform.finger_offsets(channel.offsets, channel.paths)
    if waveform.equalises_subcarriers:
        paths, blocks = np.zeros(geometry.subcarriers), np.eye(geometry.subcarriers)[None]
    else:
        blocks = np.repeat(np.eye(geometry.bands)[:, None], len(paths), axis=1)
    size, lone = users * len(paths), replace(geometry, lone=True)
    codes = np.repeat(channel.codes, len(paths), axis=1)
    starts = [
        (each[:, :, None] + paths).reshape(frames, size) for each in (offsets, channel.offsets)
    ]
    gram = np.empty((frames, len(blocks), size, size), np.complex128)
    for block, rows in enumerate(blocks):
        gains = np.tile(rows[:, None, None] + 0j, (frames, users, 1, 1, 1))
        fingers = Response(channel.signatures.despreading, codes, starts[0], np.zeros(1), gains)
        arrivals = replace(fingers, signatures=channel.signatures, offsets=starts[1])
        gram[:, block] = waveform.couple(lone, fingers, arrivals, size).dense(0)[..., 0]
    return gram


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
