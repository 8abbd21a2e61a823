"""Least-squares channel estimates, with the users' own codes as training.

Before its data each user sends its code once, clear of all data, with the energy of
``pilot_energy`` symbols. The estimate is joint over all users and paths. Its error has covariance
N0 over that energy times the inverse of the fingers' Gram matrix, and inside the zone that matrix
is the identity. In the downlink all users share a channel, so all their pilot energy goes into
one common pilot on user 0's code.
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

    def estimate(self, gram: Complex, outputs: Complex) -> tuple[Complex, Flags]:
        """Estimate the gains.

        Args:
            gram: As ``finger_gram`` gives it.
            outputs: The fingers' outputs for the training, ``[frame, user, antenna, path, band]``.

        Returns:
            The gains, laid out as ``outputs``; and for each frame, whether some were left
            undetermined.
        """
        frames, users, antennas, paths, bands = outputs.shape
        senders = 1 if self.common else users
        unknowns = senders * paths
        values, vectors = np.linalg.eigh(gram[:, :, :unknowns, :unknowns])
        kept = values > RANK_TOLERANCE * values[..., -1:]
        columns = outputs[:, :senders].transpose(0, 4, 1, 3, 2).reshape(frames, bands, unknowns, -1)
        along = (
            vectors.conj().swapaxes(2, 3) @ columns * (kept / np.where(kept, values, 1))[..., None]
        )
        gains = (vectors @ along).reshape(frames, bands, senders, paths, antennas)
        scale = (self.amplitudes / self.amplitudes[0] if self.common else 1) / self.symbols[0]
        gains = gains.transpose(0, 2, 4, 3, 1) * np.reshape(scale, (-1, 1, 1, 1))
        return gains, np.asarray(~kept.all(axis=(1, 2)))


def finger_gram(waveform: Waveform, geometry: Geometry, channel: Response) -> Complex:
    """Inner products of lone symbols on single paths, whose gains do not matter.

    Returns:
        ``[frame, band, user * paths + path, user * paths + path]``.
    """
    frames, users = channel.codes.shape
    paths, bands, lone = len(channel.paths), geometry.bands, replace(geometry, lone=True)
    arrivals = (channel.offsets[:, :, None] + channel.paths).reshape(frames, -1)
    codes = np.repeat(channel.codes, paths, axis=1)
    gram = np.empty((frames, bands, users * paths, users * paths), np.complex128)
    for band, only in enumerate(np.eye(bands, dtype=np.complex128)):
        gains = np.tile(only, (frames, users * paths, 1, 1, 1))
        unit = Response(channel.signatures, codes, arrivals, np.zeros(1), gains)
        gram[:, band] = waveform.couple(lone, unit, unit, users * paths).dense(0)[..., 0]
    return gram
