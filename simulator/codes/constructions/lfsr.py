"""Linear feedback shift registers over Z_2 and Z_4. Bit i of a polynomial is its term in x^i."""

from math import isqrt

import numpy as np

from simulator.arrays import Bytes, Integers
from simulator.codes.constructions.primes import prime_factors


def polynomial_text(polynomial: int) -> str:
    """A polynomial as it would be typed."""
    powers = [i for i in reversed(range(polynomial.bit_length())) if polynomial >> i & 1]
    return "+".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)


def primitive_polynomial(degree: int) -> int:
    """The least primitive polynomial of a degree."""
    return next(filter(is_primitive, range((1 << degree) + 1, 2 << degree, 2)))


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
    values = np.empty((span, span), dtype=np.uint8)
    state = ahead[0]
    for part in values:
        run = ahead @ state % q
        part[:] = run[:span]
        state = run[span:]
    return values.ravel()[:period]


def is_primitive(polynomial: int) -> bool:
    """Whether x has the order 2^n - 1 modulo this polynomial of degree n."""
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
