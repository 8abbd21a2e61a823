"""Generalised Boolean functions: maps from m bits to the integers modulo q."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from simulator.arrays import Integers
from simulator.errors import InputError

Monomial = tuple[int, ...]


@dataclass(frozen=True)
class BooleanFunction:
    """A sum of monomials in x_0 ... x_(m-1) over Z_q. Build one with :meth:`from_terms`.

    Attributes:
        q: The modulus.
        variables: m, which may count variables that no term uses.
        terms: Each monomial, as its variables in rising order, with its non-zero coefficient.
        first: The number, 0 or 1, by which its author calls the lowest variable. Only text uses
            it: ``terms`` always count from 0.
        notices: Whole sentences on where its text may not have meant what it was read as.

    >>> f = BooleanFunction.from_terms(4, 2, [((0, 1), 2), ((1,), -1)])
    >>> print(f)
    2x0x1 + 3x1
    >>> f.evaluate(np.arange(4))
    array([0, 0, 3, 1])
    """

    q: int
    variables: int
    terms: tuple[tuple[Monomial, int], ...]
    first: int = field(default=0, compare=False)
    notices: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def from_terms(
        cls, q: int, variables: int, terms: Iterable[tuple[Iterable[int], int]]
    ) -> "BooleanFunction":
        """Make a function by adding up terms modulo q, with x x = x.

        Args:
            q: The modulus.
            variables: m.
            terms: For each term, the indices of its variables from 0, and its coefficient.

        Returns:
            The function, with like terms collected.

        >>> print(BooleanFunction.from_terms(4, 2, [((0, 0), 3), ((0,), 3), ((1,), 4)]))
        2x0
        """
        total: dict[Monomial, int] = {}
        for factors, coefficient in terms:
            monomial = tuple(sorted(set(factors)))
            if any(not 0 <= variable < variables for variable in monomial):
                raise InputError(
                    f"the term {term_text(monomial, coefficient)} must use only "
                    f"x0 to x{variables - 1}",
                    "function",
                )
            total[monomial] = (total.get(monomial, 0) + coefficient) % q
        order = sorted(total, key=lambda monomial: (-len(monomial), monomial))
        return cls(q, variables, tuple((each, total[each]) for each in order if total[each]))

    def evaluate(self, points: Integers) -> Integers:
        """The function's values at the given points.

        Args:
            points: Integers of any shape, where bit j of each is x_j.

        Returns:
            The values, from 0 to q - 1, in the same shape.

        >>> BooleanFunction.from_terms(2, 2, [((0, 1), 1)]).evaluate(np.arange(4)).tolist()
        [0, 0, 0, 1]
        """
        values = np.zeros(points.shape, dtype=np.int64)
        for monomial, coefficient in self.terms:
            mask = bit_mask(monomial)
            values += coefficient * ((points & mask) == mask)
        return values % self.q

    def name(self, variable: int) -> str:
        """The name of a variable, counted as the function's text counts.

        Args:
            variable: Its bit in the chip index, from 0.

        Returns:
            The name, for a message or a figure.

        >>> BooleanFunction(2, 2, (), first=1).name(0)
        'x1'
        """
        return f"x{variable + self.first}"

    def __str__(self) -> str:
        return " + ".join(term_text(*term, self.first) for term in self.terms) or "0"


def term_text(monomial: Monomial, coefficient: int, first: int = 0) -> str:
    """One term as it would be typed, such as ``2x0x1``."""
    factor = "" if coefficient == 1 and monomial else str(coefficient)
    return factor + "".join(f"x{variable + first}" for variable in monomial)


def bit_mask(variables: Iterable[int]) -> int:
    """The integer whose set bits are the given distinct variables."""
    return sum(1 << variable for variable in variables)


def parity(values: Integers) -> Integers:
    """1 where a non-negative integer has an odd number of set bits, otherwise 0."""
    odd: Integers = (np.bitwise_count(values) & 1).astype(np.int64)
    return odd
