"""The training of fingers that are matched to the paths, as a problem of the least size.

Two things make the Gram matrix of estimation.py smaller. Users whose codes do not correlate at any
lag that the link allows fall into separate groups, each with a matrix of its own. And close paths
of a band-limited pulse span fewer dimensions than there are paths, whatever the code, so each
user's gains are written in an orthonormal basis of those dimensions.

The basis leaves out the combinations of paths in which a chip has less than ``NEGLIGIBLE`` times
the energy that it has in the strongest. A code can raise that share by at most the peak of its
power spectrum over the mean. Least squares discards all below a share 100 times as large, so its
estimate hardly changes. For ``lmmse`` the caller lowers the limit to below the noise.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.dense import times
from simulator.kernels.gaussian import white_noise
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.receiver import estimation, profile
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.estimation import RANK_TOLERANCE, solve_in_groups

NEGLIGIBLE = RANK_TOLERANCE / 100
BYTES_AT_ONCE = 2**23  # Of Gram matrices, unless one frame's are larger.


@dataclass(frozen=True, eq=False)
class Received:
    """What the senders' fingers receive, ``[frame, sender, antenna, path, band]``.

    Attributes:
        values: Their outputs, or the gains of the paths.
        of_gains: Whether the values are gains. The paths then lie exactly on the fingers.
        noise_density: N0.
        rng: The source of the noise, or ``None`` if no noise is to be added.
    """

    values: Complex
    of_gains: bool
    noise_density: float
    rng: np.random.Generator | None


def matched_fingers(
    waveform: Waveform,
    geometry: Geometry,
    channel: Response,
    powers: tuple[float, ...],
    negligible: float = NEGLIGIBLE,
) -> Iterator[tuple[slice, "MatchedFingers"]]:
    """Runs of frames, each with its matrices. Frames that are all alike share one.

    Args:
        waveform: The shape of the chips.
        geometry: The sizes of the codes.
        channel: The senders' codes, believed delays and paths. Its gains do not matter.
        powers: The paths' mean powers.
        negligible: The share of energy below which the basis leaves a dimension out.
    """
    pool = channel.signatures
    paths = channel.paths
    codes = channel.codes
    delays = channel.offsets - channel.offsets[:, :1]
    same_codes = bool((codes == codes[0]).all())
    alike = same_codes and not (delays != delays[0]).any()
    basis = _path_basis(waveform, tuple(paths.tolist()), powers, negligible)
    table = estimation.lag_table(waveform, geometry, pool, pool, delays, delays)
    members = np.arange(codes.shape[1])[None]
    if table and same_codes and not pool.random:
        members = _groups(table.coupled[codes[0]][:, codes[0]].tobytes())
    entries = geometry.bands * len(members) * (members.shape[1] * len(paths)) ** 2
    step = max(1, BYTES_AT_ONCE // (entries * (8 * table.parts if table else 64)))
    for first in range(0, 1 if alike else len(codes), step):
        part = slice(first, first + (1 if alike else step))
        if table:
            starts = delays[part, members]
            gram = table.gram(codes[part, members], starts, starts, paths)
        else:
            senders = replace(channel, codes=codes[part], offsets=delays[part])
            gram = estimation.finger_gram(waveform, geometry, senders)[:, :, None]
        if basis is not None:
            gram = _in_basis(gram, basis)
        yield slice(None) if alike else part, MatchedFingers(gram, members, basis, np.array(powers))


@dataclass(frozen=True, eq=False)
class MatchedFingers:
    """The Gram matrices of the senders' fingers in some frames, and the estimates that they give.

    Attributes:
        gram: ``[frame or 1, band, group, unknown, unknown]``, real or complex. The unknowns are
            numbered by user, and then by path or by column of the basis.
        members: ``[group, user]``, the senders in each group.
        basis: ``[path, dimension]``, or ``None`` if the unknowns are the paths' gains.
        powers: ``[path]``, their mean powers. The gains in the basis are uncorrelated under them.
    """

    gram: Real | Complex
    members: Integers
    basis: Real | None
    powers: Real

    def least_squares(self, received: Received) -> tuple[Complex, Flags]:
        """The gains of least norm that fit best, and ``[frame or 1]``, where others fit as well."""
        columns = self._gather(received.values)
        white = None
        if received.rng is not None:
            white = white_noise(received.rng, columns.shape, received.noise_density)
        solved, singular = solve_in_groups(self.gram, columns, white, of_gains=received.of_gains)
        undetermined = np.asarray(singular.any(axis=1) | (self.basis is not None))
        return self._scatter(solved, received.values.shape, self.basis), undetermined

    def lmmse(self, received: Received, levels: Real) -> Complex:
        """The estimate of profile.py, for senders of the rms ``levels[frame, sender]``."""
        density = received.noise_density
        outputs = self._gather(received.values)
        if received.of_gains:
            outputs = times(self.gram, outputs)
        if received.rng is not None:
            noise = estimation.finger_noise(self.gram, outputs.shape[-1], density, received.rng)
            outputs = outputs + noise
        powers = self.powers
        to_paths = self.basis
        if self.basis is not None:
            powers = self.powers @ self.basis**2
            to_paths = self.powers[:, None] * self.basis / np.where(powers > 0, powers, 1)
        rms = levels[: len(self.gram), self.members, None] * np.sqrt(powers)
        rms = rms.reshape(len(rms), 1, len(self.members), -1)
        solved = profile.uncorrelated_gains(self.gram, outputs, rms, density)
        return self._scatter(solved, received.values.shape, to_paths)

    def _gather(self, values: Complex) -> Complex:
        """From ``[frame, sender, antenna, path, band]`` to ``[..., unknown, column]``.

        The columns are the antennas, and also the frames where those share one matrix.
        """
        if self.basis is not None:
            values = np.tensordot(values, self.basis, (3, 0)).swapaxes(3, 4)
        if len(self.members) > 1:
            values = values[:, self.members.ravel()]
        by_matrix = values.reshape(len(self.gram), -1, *values.shape[1:])
        columns = np.ascontiguousarray(by_matrix.transpose(0, 5, 2, 4, 1, 3))
        return columns.reshape(*self.gram.shape[:-1], -1)

    def _scatter(self, columns: Complex, shape: tuple[int, ...], to_paths: Real | None) -> Complex:
        """Undo ``_gather`` for values of this shape, by a matrix ``[path, dimension]`` if any."""
        frames, senders, antennas, _, bands = shape
        matrices = len(self.gram)
        split = columns.reshape(matrices, bands, senders, -1, frames // matrices, antennas)
        values = split.transpose(0, 4, 2, 5, 3, 1).reshape(frames, senders, antennas, -1, bands)
        if len(self.members) > 1:
            values = values[:, np.argsort(self.members.ravel())]
        if to_paths is not None:
            values = np.tensordot(values, to_paths, (3, 1)).swapaxes(3, 4)
        return np.ascontiguousarray(values)


@lru_cache(maxsize=32)
def _groups(coupled: bytes) -> Integers:
    """``[group, user]``: many groups of one size, such that no user couples to another group.

    Args:
        coupled: ``[user, user]``, one byte for each two users.

    >>> _groups(bytes([1, 0, 1, 0, 0, 1, 0, 0, 1, 0, 1, 0, 0, 0, 0, 1])).tolist()
    [[0, 2], [1, 3]]
    """
    users = math.isqrt(len(coupled))
    pairs = np.frombuffer(coupled, np.bool_).reshape(users, users)
    pairs = pairs | pairs.T | np.eye(users, dtype=np.bool_)
    labels = np.arange(users)  # Each user ends up with the first user that it is joined to.
    while ((least := np.where(pairs, labels, users).min(axis=1)) != labels).any():
        labels = least
    joined = [np.flatnonzero(labels == label).tolist() for label in np.unique(labels)]
    joined.sort(key=len, reverse=True)
    for size in range(len(joined[0]), users):
        if users % size == 0:
            groups: list[list[int]] = [[] for _ in range(users // size)]
            for each in joined:
                min(groups, key=len).extend(each)
            if all(len(group) == size for group in groups):
                return np.array(groups)
    return np.arange(users)[None]


@lru_cache(maxsize=32)
def _path_basis(
    waveform: Waveform, paths: tuple[float, ...], powers: tuple[float, ...], negligible: float
) -> Real | None:
    """``MatchedFingers.basis``, or ``None`` if no combination of the paths is negligible."""
    if type(waveform) is not RootRaisedCosine:
        return None
    row = np.zeros((), np.int64)
    overlaps = waveform.chip_coupling(np.subtract.outer(paths, paths), row, row).real
    energies, vectors = np.linalg.eigh(overlaps)
    kept = vectors[:, energies > negligible * energies[-1]]
    if kept.shape[1] == len(paths):
        return None
    return np.asarray(kept @ np.linalg.eigh(kept.T * powers @ kept)[1])


def _in_basis(gram: Real | Complex, basis: Real) -> Real | Complex:
    """B^T G B for the block G of each two users."""
    paths, dimensions = basis.shape
    size = gram.shape[-1] // paths * dimensions
    by_user = gram.reshape(-1, paths, gram.shape[-1])
    rows = times(basis.T, by_user) if np.iscomplexobj(gram) else basis.T @ by_user
    reduced: Any = rows.reshape(-1, paths) @ basis
    return np.asarray(reduced.reshape(*gram.shape[:-2], size, size))
