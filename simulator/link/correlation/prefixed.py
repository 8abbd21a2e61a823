"""The exact coupling of OFDM chips to FFT windows that skip a cyclic prefix.

Each user's code is passed through its channel once for every fraction of a chip at which some
window lies, and the filters are then inner products. A path whose chip fills the window only
rotates each subcarrier. One that covers a part of it also leaks from subcarrier r to m, by the
difference of exp(j 2 pi (r - m) t) / (j 2 pi (r - m)) between the two ends t of that part. At an
end of the window, the path's rotation of r is all that depends on its delay. At an edge of the
chip, only that of m does. So the paths are summed for each subcarrier, and not for each pair.
"""

import math
from functools import lru_cache

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.collecting import room_for_taps, trimmed
from simulator.kernels.packs import PACK, aligned_empty
from simulator.kernels.prefixed import Paths, Scratch, Side, fill_taps
from simulator.kernels.taps import Taps
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.response import Response
from simulator.link.correlation.table import chips_in_use


def window_taps(
    geometry: Geometry,
    filters: Response,
    arrivals: Response,
    outputs: int,
    prefix: float,
    *,
    bodies_only: bool = False,
    own_only: bool = False,
) -> Taps:
    """The taps to the first ``outputs`` filters.

    Args:
        filters: With one finger each, which is the window.
        prefix: Its length in chips.
        bodies_only: Whether the arrivals are filters too, which are silent during the prefix.
        own_only: Whether only each output's own symbol is wanted.
    """
    frames, users, antennas = arrivals.gains.shape[:3]
    rows = geometry.subcarriers
    paths = _paths(tuple(arrivals.paths.tolist()), rows, prefix, prefix * bodies_only)
    width = paths.rotations.shape[1]
    taps = (1, 1) if own_only else (users, 2 * geometry.reach + 1)
    windows = geometry.length + math.ceil(arrivals.paths[-1]) + 1
    scratch = Scratch(
        aligned_empty(outputs, antennas, geometry.length * rows + PACK),
        np.empty(outputs),
        aligned_empty(antennas, (windows * rows // PACK + 2) * PACK),
        aligned_empty(4, width),
        aligned_empty(rows, width),
        np.empty((outputs, *taps), np.complex128),
    )
    weights = filters.weights if bodies_only else filters.weights * math.sqrt(1 - prefix)
    gains = arrivals.weights
    codes = _codes(arrivals)
    same = filters.signatures is arrivals.signatures and filters.codes is arrivals.codes
    wanted = _side(filters, codes if same else _codes(filters), _widened(weights, rows))
    sent = _side(arrivals, codes, _widened(gains, rows) if gains.shape[-1] > 1 else gains)
    found = room_for_taps(frames, outputs, math.prod(taps))
    fill_taps(found, wanted, sent, paths, geometry.period, own_only, scratch)
    return trimmed(found)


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


def _widened(factors: Complex, rows: int) -> Complex:
    """``[..., subcarrier or 1]`` as ``[..., width]``, as the compiled loops have it."""
    if factors.shape[-1] == rows and rows % PACK == 0:
        return factors
    wide = np.zeros((*factors.shape[:-1], rows + -rows % PACK), np.complex128)
    for first in range(0, PACK, rows) if rows <= 2 else [0]:
        wide[..., first : first + rows] = factors
    return wide


@lru_cache(maxsize=8)
def _paths(delays: tuple[float, ...], rows: int, prefix: float, silence: float) -> Paths:
    body = 1 - prefix
    apart = np.arange(rows)[:, None] - np.arange(rows)
    closing = (apart != 0) / (2j * np.pi * np.where(apart, apart, 1))
    opening = closing * np.exp(2j * np.pi * apart * (silence - prefix) / body)
    rotations = _widened(_rotations(np.array(delays) / body, rows), rows)
    leakage = _widened(np.stack([closing, opening]), rows)
    return Paths(np.array(delays, float), rotations, leakage, float(prefix), float(silence))


def _codes(response: Response) -> tuple[Complex, Integers]:
    """The chips that are in use as the compiled loops have them, and each user's index."""
    chips, indices = chips_in_use(response.signatures, response.codes)
    count, rows, length = chips.shape
    flat = aligned_empty(count + 1, length * rows + PACK)
    flat[0] = 0
    flat[:, -PACK:] = 0
    flat[1:, :-PACK] = chips.swapaxes(1, 2).reshape(count, -1)
    return flat, indices + 1


def _side(response: Response, codes: tuple[Complex, Integers], gains: Complex) -> Side:
    offsets = np.array(response.offsets, np.float64, order="C")
    return *codes, offsets, np.require(gains, np.complex128, ["C", "W"])
