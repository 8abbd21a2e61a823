"""Exponentials and logarithms of lanes, by series that are good to a few parts in a million."""

import math

from simulator.kernels.decoders.lanes import (
    Lanes,
    exponent,
    greatest,
    least,
    power_of_two,
    rounded,
    where,
)
from simulator.kernels.jit import njit_inline

LN2 = math.log(2)


@njit_inline
def odds(size: Lanes) -> Lanes:
    """exp(-size): the odds against a decision whose LLR has this size. They stop at 2^-60."""
    size = least(size, 60 * LN2)
    halvings = rounded(size * (-1 / LN2))
    x = halvings * -LN2 - size
    series = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    return series * power_of_two(halvings)


@njit_inline
def _log_near_one(a: Lanes, b: Lanes) -> Lanes:
    """log(a / b) for a ratio from 1/2 to 2, as 2 atanh((a - b) / (a + b))."""
    z = (a - b) / (a + b)
    s = z * z
    return z * (2 + s * (2 / 3 + s * (2 / 5 + s * (2 / 7 + s * (2 / 9)))))


@njit_inline
def log_ratio(a: Lanes, b: Lanes) -> Lanes:
    """log(a / b), for positive numbers."""
    doublings = exponent(a) - exponent(b)
    return doublings * LN2 + _log_near_one(a, b * power_of_two(doublings))


@njit_inline
def penalty(llr: Lanes) -> Lanes:
    """log(1 + exp(-llr)): minus the logarithm of the chance that the bit is 0."""
    return greatest(-llr, 0) + _log_near_one(1 + odds(abs(llr)), 1)


@njit_inline
def box_plus(a: Lanes, b: Lanes) -> Lanes:
    """The LLR of the sum modulo 2 of two bits: 2 atanh(tanh(a / 2) tanh(b / 2))."""
    x = abs(a)
    y = abs(b)
    smaller = least(x, y)
    size = smaller + _log_near_one(1 + odds(x + y), 1 + odds(abs(x - y)))
    size = greatest(size, least(smaller, 1e-12))  # Rounding must not change the sign.
    return where((a < 0) ^ (b < 0), -size, size)
