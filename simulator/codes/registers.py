"""Linear feedback shift registers over Z_2 and Z_4. Bit i of a polynomial is its term in x^i."""

import re
from math import isqrt

import numpy as np

from simulator.arrays import Bytes, Integers
from simulator.codes.hadamard import prime_factors
from simulator.errors import InputError
from simulator.text import plain, shown

MAX_DEGREE = 22
_TERM = re.compile(r"1|x(?:(?:\^|\*\*)\{?([0-9]{1,3})\}?)?")


def parse_polynomial(text: str, key: str) -> int:
    """Read a primitive binary polynomial.

    >>> bin(parse_polynomial("x^5 + x^2 + 1", "polynomial"))
    '0b100101'
    """
    terms = "".join(plain(str(text)).lower().split()).split("+")
    powers = [0 if m[0] == "1" else int(m[1] or 1) for m in map(_TERM.fullmatch, terms) if m]
    if len(set(powers)) < len(terms) or not 2 <= max(powers) <= MAX_DEGREE:
        raise InputError(
            f"found {shown(text)}; write a polynomial of degree 2 to {MAX_DEGREE} like x^5+x^2+1",
            key,
        )
    polynomial = sum(1 << power for power in powers)
    if not _is_primitive(polynomial):
        raise InputError(
            f"{shown(text)} is not primitive, so it gives no m-sequence; "
            f"use one such as {polynomial_text(primitive_polynomial(max(powers)))}",
            key,
        )
    return polynomial


def polynomial_text(polynomial: int) -> str:
    """A polynomial as it would be typed."""
    powers = [i for i in reversed(range(polynomial.bit_length())) if polynomial >> i & 1]
    return "+".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)


def primitive_polynomial(degree: int) -> int:
    """The least primitive polynomial of a degree."""
    return next(filter(_is_primitive, range((1 << degree) + 1, 2 << degree, 2)))


def register_sequence(polynomial: int, q: int = 2) -> Bytes:
    """One period, 2^n - 1, of the recurrence with this characteristic polynomial, from 1, 0, 0...

    For q = 4 the polynomial is lifted by Graeffe's method to the one that divides x^period - 1.

    >>> register_sequence(0b1011).tolist()
    [1, 0, 0, 1, 0, 1, 1]
    """
    degree = polynomial.bit_length() - 1
    taps: Integers = polynomial >> np.arange(degree + 1) & 1
    if q == 4:
        taps = (-1) ** degree * np.convolve(taps, taps * (-1) ** np.arange(degree + 1))[::2]
    period = (1 << degree) - 1
    span = isqrt(period) + 1
    # Row i gives the value i steps ahead of a state, so that the state can jump a span at a time.
    ahead = np.eye(span + degree, degree, dtype=np.int64)
    for i in range(degree, span + degree):
        ahead[i] = -taps[:degree] @ ahead[i - degree : i] % q
    values, state = np.empty((span, span), dtype=np.uint8), ahead[0]
    for part in values:
        run = ahead @ state % q
        part[:], state = run[:span], run[span:]
    return values.ravel()[:period]


def _is_primitive(polynomial: int) -> bool:
    period = (1 << polynomial.bit_length() - 1) - 1
    return _power_of_x(period, polynomial) == 1 and all(
        _power_of_x(period // prime, polynomial) != 1 for prime in prime_factors(period)
    )


def _power_of_x(exponent: int, polynomial: int) -> int:
    result = 1
    for bit in f"{exponent:b}":
        result = int("0".join(f"{result:b}"), 2) << int(bit)  # Squaring spreads the bits.
        while (excess := result.bit_length() - polynomial.bit_length()) >= 0:
            result ^= polynomial << excess
    return result
