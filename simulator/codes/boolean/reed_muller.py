"""The paper's preliminaries: Reed-Muller generators, and restricted and truncated vectors."""

from collections.abc import Mapping
from itertools import combinations
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import whole_number
from simulator.codes.boolean.function import bit_mask
from simulator.codes.boolean.parsing import parse_function
from simulator.codes.limits import MAX_HELD_CHIPS, MAX_SEQUENCE_VARIABLES
from simulator.codes.phases import chips_of
from simulator.errors import InputError


def reed_muller(order: int, variables: int) -> Integers:
    """The generator matrix of RM_q(order, variables), which is the same for every q.

    Each row holds the values of one monomial at the 2^m points. Bit j of the chip index is x_j.

    Args:
        order: r, the highest degree of a monomial.
        variables: m.

    Returns:
        Zeros and ones, ``[monomial, chip]``. The rows are ordered by degree and then by their
        variables: 1, x0, x1, ..., x0x1, ...

    >>> reed_muller(1, 2).tolist()
    [[1, 1, 1, 1], [0, 1, 0, 1], [0, 0, 1, 1]]
    """
    m = whole_number(variables, "variables", 1, MAX_SEQUENCE_VARIABLES)
    degrees = range(whole_number(order, "order", 0, m) + 1)
    if sum(comb(m, degree) for degree in degrees) << m > MAX_HELD_CHIPS:
        raise InputError(
            f"the matrix is past the limit of {MAX_HELD_CHIPS} entries; lower the order", "order"
        )
    masks = np.array([[bit_mask(each)] for d in degrees for each in combinations(range(m), d)])
    matrix: Integers = (np.arange(1 << m) & masks == masks).astype(np.int64)
    return matrix


def sequence(
    function: str,
    q: int,
    *,
    variables: int | None = None,
    fixed: Mapping[int, int] | None = None,
    first_variable: int | None = None,
) -> Complex:
    """The sequence psi(f) of a generalised Boolean function of any degree.

    Chip i is exp(2 pi j f(x) / q), where x_j is bit j of i.

    Args:
        function: The function, as text.
        q: Its modulus.
        variables: m; by default up to the highest variable named.
        fixed: Restricts the vector: it is zero except where each of these variables has its bit.
        first_variable: With 1, the function and ``fixed`` count from x_1, and bit j is x_(j+1).
            By default 0, unless the text starts like ``f(x_1, ..., x_4) =``.

    Returns:
        The 2^m complex chips, ``[chip]``.

    >>> (sequence("x0x1", 2, fixed={1: 1}).real + 0.0).tolist()
    [0.0, 0.0, 1.0, -1.0]
    """
    parsed = parse_function(function, q, first_variable)
    m = parsed.variables if variables is None else variables
    points = np.arange(1 << whole_number(m, "variables", parsed.variables, MAX_SEQUENCE_VARIABLES))
    if len(parsed.terms) * len(points) > 16 * MAX_HELD_CHIPS:
        raise InputError("the function has too many terms for its length; use fewer", "function")
    chips = chips_of(parsed.evaluate(points), q)
    for variable, bit in (fixed or {}).items():
        place = whole_number(variable, "fixed", parsed.first, parsed.first + m - 1) - parsed.first
        values = points >> place & 1
        chips[values != whole_number(bit, "fixed", 0, 1)] = 0
    return chips


def truncate(vector: ArrayLike) -> Complex:
    """Remove the leading and trailing zeros of a restricted vector.

    Args:
        vector: ``[chip]``.

    Returns:
        The complex chips from the first that is not zero to the last, ``[chip]``.

    >>> truncate([0, 1, 0, -1, 0]).real.tolist()
    [1.0, 0.0, -1.0]
    """
    chips = np.array(vector, dtype=np.complex128)
    if chips.ndim != 1:
        raise InputError(f"the vector must have one axis, not shape {chips.shape}")
    return np.trim_zeros(chips)
