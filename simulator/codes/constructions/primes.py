"""Primes and divisors of the sizes, which decide the alphabets that a construction can use."""

from functools import lru_cache
from math import isqrt, lcm


@lru_cache(maxsize=4096)
def prime_factors(number: int) -> tuple[int, ...]:
    """The primes whose product is the number, in rising order."""
    for prime in range(2, isqrt(number) + 1):
        if number % prime == 0:
            return prime, *prime_factors(number // prime)
    return (number,) if number > 1 else ()


def is_prime(number: int) -> bool:
    """Whether the number has exactly one prime factor."""
    return len(prime_factors(number)) == 1


def divisors(number: int) -> list[int]:
    """All divisors, in rising order."""
    found = {1}
    for prime in prime_factors(number):
        found |= {each * prime for each in found}
    return sorted(found)


def alphabets_for(*orders: int) -> list[int]:
    """The alphabets worth trying for Hadamard matrices of these orders, in rising order.

    A DFT matrix needs its prime to divide q, and Paley's matrices need 2 or 4 to.

    >>> alphabets_for(2, 3)
    [2, 3, 4, 6, 12]
    """
    primes = {prime for order in orders for prime in prime_factors(order)}
    return divisors(lcm(4, *primes))[1:]
