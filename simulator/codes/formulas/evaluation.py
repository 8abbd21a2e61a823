"""Work a formula out exactly, for many chips at once.

Only the phase modulo q is wanted, so each step is given the modulus to which its value matters.
Sums, products and the base of a power pass it on. ``a % d`` needs a modulo d, and ``a // d`` modulo
m needs a modulo d m. Divisors and exponents are needed in full. Values are 64-bit integers where
the result is known to fit, and Python's integers elsewhere, so nothing overflows.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Complex, Integers
from simulator.codes.formulas.parsing import Node, problem
from simulator.codes.limits import MAX_FORMULA_BITS, MAX_FORMULA_STEPS
from simulator.codes.phases import chips_of
from simulator.errors import InputError

Exact = NDArray[Any]  # Of int64 or of Python's integers, and broadcast to [code, row, chip].

_NARROW = 62  # The bits that are safe in int64.
_WIDE_STEPS = 16  # What a step with Python's integers costs, in steps with int64.
_BATCH_CHIPS = 2**16
_CHECKED_STEPS = 2**24


@dataclass(frozen=True, eq=False)
class FormulaChips:
    """Generates the chips exp(2 pi j F / q) of a formula F.

    Attributes:
        tree: F.
        q: The alphabet.
        shape: (K, M, L).
        radix: The base of the digits.
    """

    tree: Node
    q: int
    shape: tuple[int, int, int]
    radix: int

    def __call__(self, indices: Integers) -> Complex:
        """Chips of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        phases = np.empty((len(indices), *self.shape[1:]), np.int64)
        for start in range(0, len(indices), self._batch):
            part = slice(start, start + self._batch)
            phases[part] = _Evaluation(self, indices[part]).phases()
        return chips_of(phases, self.q)

    def check(self) -> bool:
        """Raise the errors of the last code, and of as many of the first as are quick to make.

        Returns:
            Whether every code was checked.
        """
        count = self.shape[0]
        steps = 0
        for start in range(0, count, self._batch):
            evaluation = _Evaluation(self, np.arange(start, min(start + self._batch, count)))
            evaluation.phases()
            steps += evaluation.steps + _BATCH_CHIPS
            if steps > _CHECKED_STEPS:
                _Evaluation(self, np.array([count - 1])).phases()
                return False
        return True

    @property
    def _batch(self) -> int:
        return max(1, _BATCH_CHIPS // (self.shape[1] * self.shape[2]))


class _Evaluation:
    def __init__(self, formula: FormulaChips, codes: Integers) -> None:
        _, rows, length = formula.shape
        self.formula = formula
        self.steps = 0
        self.variables = dict(
            zip("krn", np.ix_(codes, np.arange(rows), np.arange(length)), strict=True)
        )

    def phases(self) -> Exact:
        return self.value(self.formula.tree, _constant(self.formula.q))

    def value(self, node: Node, modulus: Exact | None) -> Exact:
        """The node's value, reduced by the modulus if there is one."""
        if node.kind == "number":
            result = _constant(node.value)
        elif node.kind in self.variables:
            result = self.variables[node.kind]
            if node.value:
                result = result // node.value % self.formula.radix
        elif node.kind == "-":
            result = -self.value(node.operands[0], modulus)
        elif node.kind in ("+", "*"):
            result = self.value(node.operands[0], modulus)
            for operand in node.operands[1:]:
                if _bits(result) > _NARROW // 2:
                    result = self.reduced(node, result, modulus)
                result = self.apply(node, node.kind, result, self.value(operand, modulus))
        elif node.kind == "^":
            result = self.power(node, modulus)
        else:
            result = self.divide(node, modulus)
        return self.reduced(node, result, modulus)

    def reduced(self, node: Node, value: Exact, modulus: Exact | None) -> Exact:
        return value if modulus is None else self.apply(node, "%", value, modulus)

    def apply(self, node: Node, operator: str, a: Exact, b: Exact) -> Exact:
        bits = _bits(a) + _bits(b) if operator == "*" else max(_bits(a), _bits(b)) + 1
        wide = bits > _NARROW
        self.spend(node, _WIDE_STEPS if wide else 1, a, b)
        a, b = (each.astype(object if wide else np.int64, copy=False) for each in (a, b))
        function = {"+": np.add, "*": np.multiply, "//": np.floor_divide, "%": np.mod}[operator]
        result: Exact = function(a, b)
        if wide and _bits(result) > MAX_FORMULA_BITS:
            raise _too_large(node)
        return result

    def divide(self, node: Node, modulus: Exact | None) -> Exact:
        divisor = self.value(node.operands[1], None)
        self.refuse(node, divisor == 0, "divides by zero", "keep the divisor from being 0")
        if node.kind == "%":
            return self.apply(node, "%", self.value(node.operands[0], abs(divisor)), divisor)
        needed = None if modulus is None else self.apply(node, "*", modulus, abs(divisor))
        dividend = self.value(node.operands[0], needed)
        if node.kind == "/":
            inexact = self.apply(node, "%", dividend, divisor) != 0
            advice = "use // to round down, or multiply before dividing"
            self.refuse(node, inexact, "has a division that leaves a remainder", advice)
        return self.apply(node, "//", dividend, divisor)

    def power(self, node: Node, modulus: Exact | None) -> Exact:
        base = self.value(node.operands[0], modulus)
        exponent = self.value(node.operands[1], None)
        self.refuse(node, exponent < 0, "has a negative exponent", "keep it at 0 or more")
        rounds = max(1, _bits(exponent))
        if modulus is None:
            self.spend(node, rounds, base, exponent)
            capped = np.minimum(exponent, MAX_FORMULA_BITS + 1).astype(float)
            bits = (np.log2(np.maximum(abs(base), 1).astype(float)) * capped).max()
            if bits > MAX_FORMULA_BITS:
                raise _too_large(node)
            wide = max(bits, rounds, _bits(base)) > _NARROW - 1
            self.spend(node, _WIDE_STEPS * rounds * wide, base, exponent)
            kind = object if wide else np.int64
            exact: Exact = np.power(base.astype(kind), exponent.astype(kind))
            return exact
        result = _constant(1)
        wide = max(2 * _bits(modulus), rounds) > _NARROW
        self.spend(node, rounds * (_WIDE_STEPS if wide else 1), base, exponent, modulus)
        for place in range(rounds):
            factor = np.where((exponent >> place & 1).astype(bool), base, 1)
            result = self.reduced(node, self.apply(node, "*", result, factor), modulus)
            base = self.reduced(node, self.apply(node, "*", base, base), modulus)
        return result

    def spend(self, node: Node, cost: int, *operands: Exact) -> None:
        self.steps += cost * np.broadcast(*operands).size
        if self.steps > MAX_FORMULA_STEPS:
            found = f"passes the limit of {MAX_FORMULA_STEPS:,} steps of arithmetic"
            raise problem(node.position, found, "use fewer terms, smaller numbers or shorter codes")

    def refuse(self, node: Node, wrong: NDArray[np.bool_], found: str, advice: str) -> None:
        if wrong.any():
            place = np.unravel_index(wrong.argmax(), wrong.shape)
            values = zip(self.variables.items(), place, strict=True)
            where = ", ".join(f"{name} = {axis.flat[int(i)]}" for (name, axis), i in values)
            lead = "" if node.constant else f"that happens for {where}, so "
            raise problem(node.position, found, lead + advice)


def _constant(number: int) -> Exact:
    return np.full((1, 1, 1), number, object if number.bit_length() > _NARROW else np.int64)


def _bits(values: Exact) -> int:
    return max(int(values.max()), -int(values.min())).bit_length()


def _too_large(node: Node) -> InputError:
    return problem(
        node.position,
        f"needs a number of more than {MAX_FORMULA_BITS} bits",
        "exponents and divisors are worked out in full, so make them smaller or reduce them with %",
    )
