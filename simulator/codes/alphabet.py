"""From chips back to phases: the q for which they are all q-th roots of unity."""

import math
from fractions import Fraction

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.boolean import chips_of
from simulator.codes.checks import MAX_ALPHABET

_DOUBLE_ROUNDING = 1e-10  # Room for exp() of an angle of many turns.
_SINGLE_ROUNDING = 5e-7


def phases_of(chips: Complex, q: int) -> Integers:
    """The index, 0 to q - 1, of the q-th root of unity nearest to each chip."""
    phases: Integers = np.rint(np.angle(chips) * (q / (2 * np.pi))).astype(np.int64) % q
    return phases


def find_alphabet(chips: Complex) -> int | None:
    """The least q, 2 or more, whose roots of unity are the chips, to within their rounding.

    >>> find_alphabet(np.array([1, -1j])), find_alphabet(np.array([1, 0.5j]))
    (4, None)
    """
    rest = chips.ravel()
    if np.abs(np.abs(rest) - 1).max() > _SINGLE_ROUNDING:
        return None
    single = np.array_equal(rest, rest.astype(np.complex64))
    tolerance, q = _SINGLE_ROUNDING if single else _DOUBLE_ROUNDING, 1
    while (rest := rest[np.abs(rest - chips_of(phases_of(rest, q), q)) > tolerance]).size:
        turn = Fraction(float(np.angle(rest[0])) / (2 * np.pi)).limit_denominator(MAX_ALPHABET)
        wider = math.lcm(q, turn.denominator)
        if wider == q or wider > MAX_ALPHABET:
            return None
        q = wider
    return max(q, 2)
