"""The zone in which a set's aperiodic sums vanish, found without correlating every pair."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Flags, Real
from simulator.codes.analysis.correlation import checked_chips, chunks, correlation_sum
from simulator.codes.analysis.rounding import decimal_rounding
from simulator.errors import InputError

_PROBES = 4
_PROBE_SEED = 0
DOUBLE_ROUNDING = 1e-11
_SINGLE_ROUNDING = (1.25e-7, 1e-6)  # The worst that float32 chips can do, and a generous margin.


@dataclass(frozen=True)
class Sidelobe:
    """A sum that is not zero: that of code ``first`` with code ``second``, at ``shift``."""

    first: int
    second: int
    shift: int
    magnitude: float


def correlated_shifts(chips: ArrayLike) -> Flags:
    """Whether any correlation sum at plus or minus each shift is non-zero.

    The in-phase peaks do not count. Only double-precision rounding, below 1e-11 of the peak, is
    called zero. The cost is O(K M L + M L log L).

    Args:
        chips: ``[code, subcarrier, chip]``.

    Returns:
        ``[shift]``, for shifts 0 to L-1.

    >>> correlated_shifts([[[1, 1, 1, -1]]]).tolist()
    [False, True, False, True]
    """
    codes = checked_chips(chips, axes=3)
    return _probe(codes, _unit_scales(codes)) > DOUBLE_ROUNDING


def zone_width(chips: ArrayLike) -> int:
    """The measured zone Z: all sums but the in-phase peaks vanish at shifts of less than Z.

    Z is 0 when two codes correlate at zero shift, and L for a complete complementary code.
    Sums below 1e-6 of the peak count as zero, which allows for chips stored in single precision.
    Chips with few decimal digits are allowed what their rounding can add up to. For long codes
    the tolerance tightens, so that one chip of the wrong sign still shows.

    Args:
        chips: ``[code, subcarrier, chip]``.

    Returns:
        Z in chips, from 0 to L.

    >>> zone_width([[[1, 1, 1, -1], [1, 1, -1, 1]]])
    4
    """
    codes = checked_chips(chips, axes=3)
    found = first_sidelobe(codes)
    return int(codes.shape[-1]) if found is None else found.shift


def first_sidelobe(chips: ArrayLike, tolerance: float | None = None) -> Sidelobe | None:
    """The sum that ends the zone: at the least shift, 0 or more, and then of the lowest codes.

    Args:
        chips: ``[code, subcarrier, chip]``.
        tolerance: The share of the peak that counts as zero; by default as in `zone_width`.

    Returns:
        The two codes, the shift in chips and the magnitude, which is not normalised; or ``None`` if
        the set has no sidelobe.

    >>> found = first_sidelobe([[[1, 1, 1, -1]]])
    >>> found.first, found.second, found.shift, round(found.magnitude, 9)
    (0, 0, 1, 1.0)
    """
    codes = checked_chips(chips, axes=3)
    scales = _unit_scales(codes)
    if tolerance is None:
        tolerance = stored_rounding(codes)
    # A probe adds up the rounding of all K^2 pairs, so what it flags is confirmed pair by pair.
    for shift in np.flatnonzero(_probe(codes, scales) > tolerance / 2):
        if found := _first_pair(codes, scales, int(shift), tolerance):
            return found
    return None


def stored_rounding(codes: Complex) -> float:
    """The share of the peak that `zone_width` counts as zero."""
    least, most = _SINGLE_ROUNDING
    size = codes[0].size
    rounding = decimal_rounding(codes)
    if rounding and rounding.widespread:
        # By Cauchy and Schwarz, each code's errors move a sum by at most error / rms of the peak.
        most = max(most, 2 * rounding.error * np.sqrt(size) * _unit_scales(codes).max())
    return float(np.clip(0.5 / size, least, most))


def _unit_scales(codes: Complex) -> Real:
    """The factors, ``[code]``, that bring each code to unit energy."""
    flat = codes.reshape(len(codes), -1)
    energy = np.concatenate(
        [np.square(np.abs(flat[chunk])).sum(axis=1) for chunk in chunks(*flat.shape)]
    )
    usable = np.isfinite(energy) & (energy > 0)
    if not usable.all():
        code = usable.argmin()
        raise InputError(f"code {code} has energy {energy[code]:g}; it must be finite and above 0")
    scales: Real = 1 / np.sqrt(energy)
    return scales


def _probe(codes: Complex, scales: Real) -> Real:
    """The size of all the sidelobes together at each shift 0 to L-1, by Freivalds' method.

    Two random combinations of the codes correlate as a random combination of every pair's sum,
    which is zero only if each sum is. The weights have unit magnitude, so a lone sidelobe shows
    at its true height.
    """
    count, subcarriers, length = codes.shape
    flat = codes.reshape(count, -1)
    rng = np.random.default_rng(_PROBE_SEED)
    largest = np.zeros(length)
    for _ in range(_PROBES):
        weights = np.exp(2j * np.pi * rng.random((2, count)))
        first, second = ((weights * scales) @ flat).reshape(2, subcarriers, length)
        sums = correlation_sum(first, second)
        sums[length - 1] -= (weights[0] * weights[1].conj()).sum()  # The in-phase peaks.
        magnitude = np.abs(sums)
        largest = np.max([largest, magnitude[length - 1 :], magnitude[length - 1 :: -1]], axis=0)
    return largest


def _first_pair(codes: Complex, scales: Real, shift: int, tolerance: float) -> Sidelobe | None:
    """The first normalised sidelobe above the tolerance. Ordered pairs cover both signs."""
    count, _, length = codes.shape
    flat = codes.reshape(count, -1)
    for chunk in chunks(count, max(flat.shape)):
        advanced = np.zeros(codes[chunk].shape, dtype=np.complex128)
        advanced[..., : length - shift] = codes[chunk, :, shift:].conj()
        sums = np.abs(advanced.reshape(len(advanced), -1) @ flat.T)
        if shift == 0:
            np.fill_diagonal(sums[:, chunk], 0)
        above = sums * scales[chunk, None] * scales > tolerance
        if above.any():
            row, second = divmod(int(above.argmax()), count)
            return Sidelobe(chunk.start + row, second, shift, float(sums[row, second]))
    return None
