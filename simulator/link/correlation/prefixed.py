"""The exact coupling of OFDM chips to FFT windows that skip a cyclic prefix.

Each user's code is passed through its channel once for every fraction of a chip at which some
window lies, and the filters are then inner products. A path whose chip fills the window only
rotates each subcarrier. One that covers a part of it also leaks between them.
"""

import math

import numpy as np

from simulator.arrays import Complex, Real
from simulator.kernels.packs import PACK, aligned_empty, padded
from simulator.kernels.prefixed import Paths, Side, fill_taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response


def window_taps(
    geometry: Geometry,
    filters: Response,
    arrivals: Response,
    outputs: int,
    prefix: float,
    *,
    bodies_only: bool = False,
) -> Complex:
    """``[frame, output, user, lag]``: the taps to the first ``outputs`` filters.

    Args:
        filters: With one finger each, which is the window.
        prefix: Its length in chips.
        bodies_only: Whether the arrivals are filters too, which are silent during the prefix.
    """
    frames, users, antennas = arrivals.gains.shape[:3]
    rows = geometry.subcarriers
    taps = np.zeros((frames, outputs, users, 2 * geometry.reach + 1), np.complex128)
    room = (geometry.length + math.ceil(arrivals.paths[-1]) + 2) // PACK * PACK + 2 * PACK
    scratch = (
        aligned_empty(antennas, rows, room),
        aligned_empty(antennas, rows),
        aligned_empty(antennas, rows, rows),
        aligned_empty(2 * rows - 1),
    )
    sides = (_side(filters), _side(arrivals))
    paths = _paths(arrivals, prefix, prefix * bodies_only)
    fill_taps(taps, *sides, paths, geometry.period, scratch, np.empty(outputs))
    if not bodies_only:
        taps *= math.sqrt(1 - prefix)
    return taps


def window_gains(channel: Response, windows: Real, rows: int, prefix: float) -> Complex:
    """``[frame, user, antenna, subcarrier]``: the gain of a user's own chip, over all its paths.

    Args:
        windows: ``[frame, user]``, when the chip of each user's window begins.
    """
    body = 1 - prefix
    late = channel.offsets - windows
    arrivals = late[..., None] + channel.paths
    covered = np.minimum(arrivals + body, body) - np.maximum(arrivals - prefix, 0)
    shares = np.maximum(covered, 0)[:, :, None, :, None] / math.sqrt(body)
    by_path = channel.gains * shares
    rotations = _rotations(channel.paths / body, rows)
    if by_path.shape[-1] == 1:
        gains = by_path.reshape(-1, len(rotations)) @ rotations
        gains = gains.reshape(*by_path.shape[:3], rows)
    else:
        gains = np.einsum("fkapm,pm->fkam", by_path, rotations)
    if late.any():
        gains *= _rotations(late / body, rows)[:, :, None]
    return np.asarray(gains)


def _rotations(delays: Real, rows: int) -> Complex:
    """``[..., subcarrier]``: exp(-j 2 pi m t) for delays t that are shares of the window."""
    first = np.exp(-2j * np.pi * delays.ravel())
    return np.asarray(np.vander(first, rows, increasing=True).reshape(*delays.shape, rows))


def _paths(channel: Response, prefix: float, silence: float) -> Paths:
    return channel.paths, np.exp(-2j * np.pi * channel.paths / (1 - prefix)), prefix, silence


def _side(response: Response) -> Side:
    pool = response.signatures
    codes = response.codes
    if pool.size <= codes.shape[1]:
        used = np.arange(pool.size)
        indices = np.array(codes, order="C")
    else:
        used, indices = np.unique(codes, return_inverse=True)
    chips = padded(pool.take(used))
    gains = np.require(response.weights, np.complex128, ["C", "W"])
    return chips, indices.reshape(codes.shape), np.array(response.offsets, order="C"), gains
