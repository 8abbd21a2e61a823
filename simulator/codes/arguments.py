"""Checks on the numbers that a caller gives to describe a code set."""

import numpy as np

from simulator.codes.limits import MAX_ALPHABET, MAX_CODE_CHIPS, check_code_size
from simulator.errors import InputError
from simulator.text import shown


def whole_number(value: object, key: str, least: int = 1, most: int | None = None) -> int:
    """Return the option ``key`` as an integer from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{key} must be a whole number, {least} or more, not {shown(value)}", key)
    if most is not None and value > most:
        raise InputError(f"{key} is {shown(int(value))}, past the limit; use at most {most}", key)
    return int(value)


def exponent_of(value: object, key: str, least: int = 1, most: int = MAX_CODE_CHIPS) -> int:
    """Return the base-2 logarithm of the option ``key``, which must be a power of two.

    >>> exponent_of(32, "length")
    5
    """
    size = whole_number(value, key, least, most)
    exponent = size.bit_length() - 1
    if size != 1 << exponent:
        raise InputError(
            f"{key} must be a power of two, not {size}; use {1 << exponent} or {2 << exponent}", key
        )
    return exponent


def alphabet(value: object) -> int:
    """Return the option ``q`` as an integer."""
    return whole_number(value, "q", 2, MAX_ALPHABET)


def even_alphabet(value: object) -> int:
    """Return the option ``q`` as an even integer."""
    q = alphabet(value)
    if q % 2:
        raise InputError(
            f"q must be even, as the construction shifts phases by q/2, not {q}; "
            f"use {q - 1} or {q + 1}",
            "q",
        )
    return q


def grid(subcarriers: object, length: object, least_subcarriers: int = 1) -> tuple[int, int]:
    """Return the options ``subcarriers`` and ``length`` as integers within the limits."""
    rows = whole_number(subcarriers, "subcarriers", least_subcarriers, MAX_CODE_CHIPS)
    columns = whole_number(length, "length", 1, MAX_CODE_CHIPS)
    check_code_size(rows, columns)
    return rows, columns
