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
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from simulator.arrays import Complex, Flags, Integers, Real
from simulator.kernels.dense import Cholesky, times
from simulator.kernels.gaussian import white_noise
from simulator.link.correlation.fingers import LagTable
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.receiver import estimation, profile
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.estimation import RANK_TOLERANCE, solve_in_groups

NEGLIGIBLE = RANK_TOLERANCE / 100


@dataclass(frozen=True, eq=False)
class MatchedFingers:
    """The Gram matrices of the senders' fingers. The methods' arrays are laid out as gains.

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

    @classmethod
    def of(
        cls,
        waveform: Waveform,
        geometry: Geometry,
        channel: Response,
        powers: tuple[float, ...],
        negligible: float = NEGLIGIBLE,
    ) -> "MatchedFingers":
        """Those for the codes, delays and paths of a channel, whose gains do not matter."""
        codes = channel.codes
        delays = channel.offsets - channel.offsets[:, :1]
        same_codes = bool((codes == codes[0]).all())
        if same_codes and not (delays != delays[0]).any():
            codes = codes[:1]
            delays = delays[:1]
        pool = channel.signatures
        starts = delays[..., None] + channel.paths
        table = estimation.lag_table(waveform, geometry, pool, pool, starts, starts)
        members = np.arange(codes.shape[1])[None]
        gram: Real | Complex
        if table is None:
            senders = Response(pool, codes, delays, channel.paths, channel.gains)
            gram = estimation.finger_gram(waveform, geometry, senders)[:, :, None]
        else:
            if same_codes:
                members = _members(table, pool, codes[0])
            starts = starts[:, members]
            gram = table.gram(codes[:, members], starts, starts)
        basis = _path_basis(waveform, tuple(channel.paths.tolist()), powers, negligible)
        if basis is not None:
            gram = _in_basis(gram, basis)
        return cls(gram, members, basis, np.array(powers))

    @cached_property
    def _factors(self) -> Cholesky:
        return Cholesky(self.gram)

    def outputs(self, gains: Complex) -> Complex:
        """What the fingers put out for paths at their own delays with these gains."""
        return self._scatter(times(self.gram, self._gather(gains)), gains.shape, self.basis)

    def noise(self, shape: tuple[int, ...], density: float, rng: np.random.Generator) -> Complex:
        """The fingers' noise for white noise of this density, in the shape of their outputs."""
        columns = shape[0] // len(self.gram) * shape[2]
        white = white_noise(rng, (*self.gram.shape[:-1], columns), density)
        return self._scatter(self._factors.colour(white), shape, self.basis)

    def least_squares(self, outputs: Complex) -> tuple[Complex, Flags]:
        """The gains of least norm that fit the outputs best, and the frames that have others."""
        solved, singular = solve_in_groups(self._factors, self._gather(outputs))
        undetermined = singular.any(axis=1) | (self.basis is not None)
        gains = self._scatter(solved, outputs.shape, self.basis)
        return gains, np.broadcast_to(undetermined, len(outputs))

    def lmmse(self, outputs: Complex, levels: Real, density: float) -> Complex:
        """The estimate of profile.py, for senders of the rms ``levels[frame or 1, sender]``."""
        powers = self.powers
        to_paths = self.basis
        if self.basis is not None:
            powers = self.powers @ self.basis**2
            to_paths = self.powers[:, None] * self.basis / np.where(powers > 0, powers, 1)
        rms = levels[: len(self.gram), self.members, None] * np.sqrt(powers)
        rms = rms.reshape(len(rms), 1, len(self.members), -1)
        solved = profile.uncorrelated_gains(self.gram, self._gather(outputs), rms, density)
        return self._scatter(solved, outputs.shape, to_paths)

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


def gram_bytes(
    waveform: Waveform, geometry: Geometry, pool: Signatures, codes: Integers
) -> int | None:
    """The size of one frame's matrices before any basis, or ``None`` if no table gives them.

    Args:
        waveform: The shape of the chips.
        geometry: The sizes of the codes.
        pool, codes: The senders' codes, and ``[sender]``, their indices if those are fixed.
    """
    starts = np.zeros((1, 1))
    table = estimation.lag_table(waveform, geometry, pool, pool, starts, starts)
    if table is None:
        return None
    groups, users = _members(table, pool, codes).shape
    return 8 * table.parts * geometry.bands * groups * (users * len(geometry.paths)) ** 2


def _members(table: LagTable, pool: Signatures, codes: Integers) -> Integers:
    """``MatchedFingers.members`` for the senders' codes. Random codes are all one group."""
    if pool.random:
        return np.arange(len(codes))[None]
    return _groups(table.coupled[codes][:, codes].tobytes())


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
    return np.asarray(rows.reshape(-1, paths) @ basis).reshape(*gram.shape[:-2], size, size)
