"""What no code set can beat. docs/verifying.md defines the zones that these bounds are for.

A set also has at most M groups that never correlate: one code from each gives a diagonal matrix of
cross-spectra, whose rank is at most M.
"""

import math

import numpy as np

from simulator.arrays import Complex

_SAME = 1e-9


def most_codes(subcarriers: int, length: int, zone: int) -> int:
    """The most codes with a zone of Z chips, 1 or more: floor(M L / Z).

    This holds for a periodic zone with any chips, since Z cyclic shifts of each code make K Z
    orthogonal vectors of M L chips. For an aperiodic zone and chips of equal magnitude, see Pai,
    Tung, Huang and Chen, arXiv:2412.01438. A symmetric zone of Z makes a periodic one of Z + 1.

    >>> most_codes(4, 6, 4)
    6
    """
    return subcarriers * length // zone


def most_type2_codes(subcarriers: int, length: int, zone: int) -> int:
    """The most codes with a type-II zone of Z chips, 1 or more: M (L - Z + 1), for any chips.

    The K x K matrix of cross-spectra has a rank of at most M at any frequency. Its mean over
    L - Z + 1 evenly spaced frequencies is the matrix of sums at zero shift, whose rank is K.

    >>> most_type2_codes(2, 8, 7)
    4
    """
    return subcarriers * (length - zone + 1)


def widest_odd_binary_zone(pair: Complex) -> int | None:
    """The widest zone of type I or II that a binary pair of odd length can have: (L + 1) / 2.

    Its periodic sums are 2 modulo 4, so its sums at the shifts s and L - s cannot both vanish.

    Args:
        pair: ``[row, chip]``, of two rows. They may be scaled together, and each may be rotated.

    Returns:
        The width in chips, or ``None`` if the length is even or the pair is not binary.

    >>> widest_odd_binary_zone(np.array([[1, 1, 1], [1, -1, 1]], dtype=complex))
    2
    >>> print(widest_odd_binary_zone(np.array([[1, 1, -1], [1, 1j, 1]])))
    None
    """
    length = pair.shape[-1]
    first = pair[:, :1]
    apart = np.minimum(np.abs(pair - first), np.abs(pair + first)).max()
    binary = max(apart, np.ptp(np.abs(first))) <= _SAME * np.abs(first).max()
    return (length + 1) // 2 if binary and length % 2 else None


def welch_bound(chips: Complex) -> float:
    """The least that the peak sidelobe of a set of this shape and energy can be, not normalised.

    It is E sqrt((K / M - 1) / (K (2 L - 1) - 1)), and 0 for K <= M. E is the energy of a code,
    which is M L for unit chips. Where energies differ, the least is taken, so the bound holds.

    Args:
        chips: ``[code, subcarrier, chip]``.

    >>> round(welch_bound(np.ones((20, 5, 5), dtype=complex)), 4)
    3.2365
    """
    count, subcarriers, length = chips.shape
    if count <= subcarriers:
        return 0.0
    energy = min(float(np.vdot(code, code).real) for code in chips)
    return energy * math.sqrt((count / subcarriers - 1) / (count * (2 * length - 1) - 1))
