"""The family ``formula``."""

from dataclasses import replace
from math import prod

import numpy as np

from simulator.codes.analysis.aperiodic_zone import correlated_shifts
from simulator.codes.arguments import alphabet, grid, whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.design.low_pmepr import with_low_pmepr
from simulator.codes.formulas.evaluation import FormulaChips
from simulator.codes.formulas.parsing import parse_formula
from simulator.codes.guard import guard_notices
from simulator.codes.limits import MAX_FORMULA_CODES, MAX_FORMULA_MEASURED_CHIPS


def formula(
    *,
    q: int,
    size: int,
    subcarriers: int,
    length: int,
    formula: str,
    radix: int = 2,
    low_pmepr: bool = False,
) -> CodeSet:
    """The set that a typed formula F defines. Chip n of row r of code k is

        exp(2 pi j F(k, r, n) / q).

    F is an integer expression with ``+ - * ^ // %`` and brackets, in which ``^`` is the power and
    ``/`` a division that must leave no remainder. It may use k, r and n, which count from 0; their
    digits k0, r0, x0 and so on, lowest first; and q, K, M and L. The arithmetic is exact.

    A product needs no sign, but ``n % 2k`` and ``q/2M`` have two readings and are refused. ``**``
    is the power too; ``-n^2`` is -(n^2), ``2^k^2`` is 2^(k^2), and 0^0 is 1. Powers are reduced as
    they are formed, but exponents and divisors are needed in full, and may have 512 bits.

    Nothing is promised of the correlations. Whatever zone Z the set has, K <= floor(M L / Z).

    Source: the formula is the caller's own. ``constructions.cycled`` proves the example below.

    Args:
        q: The alphabet.
        size: K, the number of codes.
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        formula: F.
        radix: The base of the digits.
        low_pmepr: Add row offsets that bring the column PMEPR to 2 or less, if any are found.

    Returns:
        The set, of shape (K, M, L), whose codes are generated as they are taken. In a very large
        set, a fault such as a division by zero may be found only when its code is taken. A
        small set is measured, and has a notice if a link needs a guard to keep its zone.

    >>> from simulator import zone_width
    >>> codes = formula(q=12, size=6, subcarriers=4, length=6, formula="3*r*n + 2*k*n")
    >>> codes.shape, zone_width(codes.chips)
    ((6, 4, 6), 4)
    """
    q = alphabet(q)
    shape = whole_number(size, "size", 1, MAX_FORMULA_CODES), *grid(subcarriers, length)
    radix = whole_number(radix, "radix", 2, MAX_FORMULA_CODES)
    tree = parse_formula(formula, dict(zip("qKML", (q, *shape), strict=True)), radix)
    generate = FormulaChips(tree, q, shape, radix)
    codes = CodeSet("Formula", shape, generate, q)
    if generate.check() and prod(shape) <= MAX_FORMULA_MEASURED_CHIPS:
        codes = replace(codes, notices=_measured_guard_notices(codes))
    return with_low_pmepr(codes) if low_pmepr else codes


def _measured_guard_notices(codes: CodeSet) -> tuple[str, ...]:
    shifts = np.flatnonzero(correlated_shifts(codes.chips)).tolist()
    return guard_notices(codes.shape[2], shifts[0], shifts[-1]) if shifts else ()
