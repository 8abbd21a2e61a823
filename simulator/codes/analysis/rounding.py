"""How finely chips were stored, judged from the digits that they have."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex

_SAMPLE = 2**14
_MOST_DIGITS = 10
_RESIDUE = 1e-6  # Below this share of the peak, a part is what cos(pi / 2) leaves behind.


@dataclass(frozen=True)
class Rounding:
    """What was lost when chips were printed.

    Attributes:
        digits: The significant digits that were kept.
        error: The farthest that a chip can be from its true value.
        widespread: Whether many chips show it. One odd chip among exact ones is a mistake.
    """

    digits: int
    error: float
    widespread: bool


def decimal_rounding(chips: Complex) -> Rounding | None:
    """The rounding of chips that have from two to ten significant digits.

    Whole numbers, single digits and binary fractions such as 0.25 are taken to be exact, and give
    ``None``, as do chips of full precision.

    >>> found = decimal_rounding(np.array([1, 0.7071 + 0.7071j, -0.7071 + 0.7071j]))
    >>> found.digits, round(found.error, 6)
    (4, 7.5e-05)
    >>> print(decimal_rounding(np.array([0.25, -1j])))
    None
    """
    flat = chips.ravel()
    if flat.size > _SAMPLE:
        flat = flat[np.random.default_rng(0).integers(flat.size, size=_SAMPLE)]
    parts = np.abs([flat.real, flat.imag])
    counted = parts > max(_RESIDUE * parts.max(), 1e-100)
    values = parts[counted]
    if not values.size or values.max() > 1e15 or not (values * 64 % 1).any():
        return None
    single = np.array_equal(values, values.astype(np.float32))
    slack, most = (6e-8, 5) if single else (1e-14, _MOST_DIGITS)
    decades = np.floor(np.log10(values * (1 + 2 * slack)))
    needed = np.zeros(values.shape, dtype=np.int64)
    for count in range(most, 0, -1):
        scaled = values / 10.0 ** (decades + 1 - count)
        needed[np.abs(scaled - np.rint(scaled)) <= slack * scaled] = count
    digits = int(needed.max())
    if not needed.all() or digits < 2:
        return None
    step = 10.0 ** (decades[needed == digits].max() + 1 - digits)
    long = np.zeros(parts.shape, dtype=bool)
    long[counted] = needed > 1
    rounded = int(long.any(axis=0).sum())
    # Half a step in each of the two parts makes 0.71 of a step.
    return Rounding(digits, float(0.75 * step), rounded >= max(2, flat.size / 10))
