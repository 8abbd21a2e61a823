"""Least-squares channel estimates, with the users' own codes as training.

Before its data each user sends its code once, clear of all data, with the energy of
``pilot_energy`` symbols. The estimate is joint over all users and paths. Its error has covariance
N0 over that energy times the inverse of the fingers' Gram matrix, and inside the zone that matrix
is the identity. In the downlink all users share a channel, so all their pilot energy goes into
one common pilot on user 0's code.
"""

import numpy as np

from simulator.arrays import Complex, Flags, Real
from simulator.link.channel.realization import Draw
from simulator.link.correlation.coupling import finger_gram
from simulator.link.model import Link
from simulator.link.receiver.rake import Bank

RANK_TOLERANCE = 1e-9


def pilot_symbols(link: Link) -> Real:
    """``[user]``: the training symbol of each, before its own amplitude."""
    symbols = np.full(link.users, np.sqrt(link.receiver.pilot_energy))
    if link.channel.downlink:
        symbols *= np.linalg.norm(link.amplitudes) * (np.arange(link.users) == 0)
    return symbols


def error_bound(link: Link) -> float:
    """The least mean square error of a measured user's gain: N0 over the energy that trains it."""
    shared = np.mean(link.amplitudes[: link.measured] ** 2) if link.channel.downlink else 1
    return float(link.noise_density * link.gains_per_path * shared / pilot_symbols(link)[0] ** 2)


def estimate(link: Link, draw: Draw, fingers: Complex) -> tuple[Bank, Flags]:
    """Build filters from the fingers' outputs for the training.

    Args:
        fingers: ``[frame, user, path, subcarrier or 1]``.

    Returns:
        The filters, and for each frame whether the training left some gains undetermined.
    """
    frames, _, paths, bands = fingers.shape
    senders = 1 if link.channel.downlink else link.users
    unknowns = senders * paths
    values, vectors = np.linalg.eigh(finger_gram(link, draw)[:, :, :unknowns, :unknowns])
    kept = values > RANK_TOLERANCE * values[..., -1:]
    outputs = fingers[:, :senders].reshape(frames, unknowns, bands).swapaxes(1, 2)
    along = np.einsum("fmab,fma->fmb", vectors.conj(), outputs) * kept / np.where(kept, values, 1)
    gains = np.einsum("fmab,fmb->fam", vectors, along).reshape(frames, senders, paths, bands)
    scale = (link.amplitudes if link.channel.downlink else 1) / pilot_symbols(link)[0]
    return Bank(link, draw, [gains * np.reshape(scale, (-1, 1, 1))]), np.asarray(
        ~kept.all(axis=(1, 2))
    )
