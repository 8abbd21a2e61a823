"""Find the q for which some chips are all q-th roots of unity."""

import math
from fractions import Fraction

import numpy as np

from simulator.arrays import Complex
from simulator.codes.analysis.rounding import decimal_rounding
from simulator.codes.limits import MAX_ALPHABET
from simulator.codes.phases import chips_of, phases_of

_DOUBLE_ROUNDING = 1e-10  # Room for exp() of an angle of many cycles.
SINGLE_ROUNDING = 5e-7
_SINGLE_ARITHMETIC = 4e-6  # Room for exp() of an angle of a few cycles, in single precision.
_USUAL_ALPHABET = 16
_COINCIDENCE = 0.01


def find_alphabet(chips: Complex) -> int | None:
    """The least q, 2 or more, whose roots of unity are the chips, to within their rounding.

    >>> find_alphabet(np.array([1, -1j])), find_alphabet(np.array([1, 0.5j]))
    (4, None)
    >>> find_alphabet(np.array([1, -0.5 + 0.866j]))
    3
    """
    return _exact_alphabet(chips) or rounded_alphabet(chips, stored_error(chips))


def stored_error(chips: Complex) -> float:
    """How far chips of magnitude 1 may be from their true values; 0 if they look exact."""
    if rounding := decimal_rounding(chips):
        return max(rounding.error, SINGLE_ROUNDING)
    with np.errstate(over="ignore"):
        return _SINGLE_ARITHMETIC * np.array_equal(chips, chips.astype(np.complex64))


def rounded_alphabet(chips: Complex, error: float) -> int | None:
    """The least q with a root within ``error`` of each chip, unless that could be by chance.

    >>> rounded_alphabet(np.array([0.92 + 0.38j, 1j]), 0.0075)
    16
    """
    if not error or np.abs(np.abs(chips) - 1).max() > error:
        return None
    distinct = np.unique(chips)
    fitting = np.arange(2, min(MAX_ALPHABET, int(np.pi / (2 * error))) + 1)
    for angle in np.angle(distinct[:: max(1, distinct.size // 64)]):
        steps = angle * fitting / (2 * np.pi)
        fitting = fitting[np.abs(steps - np.rint(steps)) * 2 * np.pi <= 1.01 * error * fitting]
    # Mirror images of a chip fit together, so they count as one piece of evidence.
    evidence = np.unique(np.minimum(np.abs(distinct.real), np.abs(distinct.imag)).round(7))
    for q in map(int, fitting[:8]):
        chance = q * (error * q / np.pi) ** np.count_nonzero(evidence)
        if q > _USUAL_ALPHABET and chance > _COINCIDENCE:
            break
        if np.abs(distinct - chips_of(phases_of(distinct, q), q)).max() <= error:
            return q
    return None


def _exact_alphabet(chips: Complex) -> int | None:
    rest = chips.ravel()
    if np.abs(np.abs(rest) - 1).max() > SINGLE_ROUNDING:
        return None
    single = np.array_equal(rest, rest.astype(np.complex64))
    tolerance = SINGLE_ROUNDING if single else _DOUBLE_ROUNDING
    q = 1
    while (rest := rest[np.abs(rest - chips_of(phases_of(rest, q), q)) > tolerance]).size:
        cycles = Fraction(float(np.angle(rest[0])) / (2 * np.pi)).limit_denominator(MAX_ALPHABET)
        wider = math.lcm(q, cycles.denominator)
        if wider == q or wider > MAX_ALPHABET:
            return None
        q = wider
    return max(q, 2)
