"""Read a generalised Boolean function from text.

The grammar, in which a product needs no sign between its factors::

    sum     = ["+" | "-"] product {("+" | "-") product}
    product = factor {["*"] factor}
    factor  = number | "q/2" | variable | "(" sum ")"
"""

import re
from dataclasses import replace

from simulator.codes.arguments import alphabet, whole_number
from simulator.codes.boolean.function import BooleanFunction
from simulator.codes.limits import (
    MAX_BRACKET_DEPTH,
    MAX_EXPANDED_TERMS,
    MAX_FUNCTION_CHARACTERS,
    MAX_VARIABLES,
)
from simulator.codes.notation import (
    CLOSING_BRACKETS,
    Tokens,
    bare_formula,
    check_text,
    find_heading,
    find_modulus,
)
from simulator.errors import InputError

_EXAMPLE = "write it like 2x0x1 + 2*(x_1 x_2) + x0"
_FROM_ONE = "--first-variable 1 (first_variable: 1 in a configuration)"
_VARIABLE = r"[xX]_?(?:[0-9]{1,9}|\{ *[0-9]{1,9} *\})"
_TOKEN = re.compile(
    rf"(?P<variable>{_VARIABLE})|(?P<number>[0-9]{{1,18}})"
    r"|(?P<half>q\s*/\s*2|\\[dt]?frac\s*(?:\{q\}|q)\s*(?:\{2\}|2))|(?P<times>\*|\\cdot|\\times)"
    r"|(?P<plus>\+|\\oplus|\u2295)|(?P<minus>-)"
    r"|(?P<open>[(\[]|\\?\{)|(?P<close>[)\]]|\\?\})|(?P<other>\S)"
)


_Polynomial = dict[frozenset[int], int]


def parse_function(text: str, q: int, first_variable: int | None = None) -> BooleanFunction:
    """Read a function over Z_q whose variables run from the first to the highest one named.

    Variables are written ``x2``, ``x_2`` or ``x_{2}``. The text may be pasted from LaTeX, with
    a leading ``f =``, a closing ``mod q`` and a final stop.

    Args:
        text: The function.
        q: Its modulus.
        first_variable: 0 or 1. By default 0, unless a heading lists the variables from x_1.

    Returns:
        The function, whose terms count their variables from 0 however the text did.

    >>> print(parse_function("f = (q/2)(x_2 x_3 + x_0 x_4) - x1", 4))
    2x0x4 + 2x2x3 + 3x1
    >>> parse_function("$f(x_1, x_2) = x_1 x_2$.", 2).terms
    (((0, 1), 1),)
    """
    check_text(text, "function", MAX_FUNCTION_CHARACTERS, _EXAMPLE)
    q = alphabet(q)
    text = _without_modulus(bare_formula(text), q)
    heading = find_heading(text)
    start = heading.end() if heading else 0
    listed = _indices((heading and heading["arguments"]) or "")
    used = _indices(text[start:])
    first = _first_variable(first_variable, listed, used)
    reader = _FunctionParser(text, start, q, first)
    polynomial = reader.sum(depth=0)
    if reader.kind != "end":
        raise reader.unexpected("'+' or '-'")
    if not reader.variables:
        raise InputError(f"the function has no variable; {_EXAMPLE}", "function")
    m = max([reader.variables, *listed]) if first else reader.variables
    if m > MAX_VARIABLES:
        raise InputError(f"x{m} is past the limit; use x1 to x{MAX_VARIABLES}", "function")
    notices = []
    if not first and first_variable is None and 0 not in listed | used:
        notices.append(
            f"The function has no x0, but is read as one of x0 to x{m - 1}. If its variables "
            f"count from 1, which halves its length to {1 << m - 1}, use {_FROM_ONE}; if not, "
            f"0 in place of 1 says so."
        )
    if not first and m <= max(listed, default=0) < MAX_VARIABLES:
        notices.append(
            f"The function's heading lists x{max(listed)}, but its terms stop at x{m - 1}, and so "
            f"does its own length. To count the rest, add the term 0x{max(listed)}."
        )
    function = BooleanFunction.from_terms(q, m, polynomial.items())
    return replace(function, first=first, notices=tuple(notices))


def _without_modulus(text: str, q: int) -> str:
    found = find_modulus(text)
    if found and found["modulus"] not in ("q", str(q)):
        raise InputError(
            f"the function is written modulo {found['modulus']}, but q is {q}; make them agree", "q"
        )
    return text[: found.start()] if found else text


def _index(name: str) -> str:
    return name.strip("xX_{} ")


def _indices(text: str) -> set[int]:
    return {int(_index(name)) for name in re.findall(_VARIABLE, text)}


def _first_variable(given: int | None, listed: set[int], used: set[int]) -> int:
    """From the option, the variables that the heading lists and those that the terms use."""
    has_zero = 0 in listed | used
    if given is None:
        return int(1 in listed and not has_zero)
    first = whole_number(given, "first_variable", 0, 1)
    if first and has_zero:
        raise InputError(
            "first_variable is 1, but the function has an x0; leave first_variable out",
            "first_variable",
        )
    return first


class _FunctionParser(Tokens):
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, text: str, start: int, q: int, first: int) -> None:
        super().__init__(_TOKEN, text, start)
        self.q = q
        self.first = first
        self.variables = self.products = 0

    def unexpected(self, wanted: str) -> InputError:
        found = "ends" if self.kind == "end" else f"has {self.word!r} at character {self.position}"
        return InputError(f"the function {found} where {wanted} is needed; {_EXAMPLE}", "function")

    def sum(self, depth: int) -> _Polynomial:
        total: _Polynomial = {}
        while True:
            sign = -1 if self.accept("minus") else 1
            if sign == 1 and self.accept("plus") not in ("", "+") and self.q != 2:
                raise InputError(
                    f"the function has a circled plus, which adds modulo 2, but q is {self.q}; "
                    f"write + for a sum modulo q",
                    "function",
                )
            for monomial, coefficient in self.product(depth).items():
                total[monomial] = (total.get(monomial, 0) + sign * coefficient) % self.q
            if self.kind not in ("plus", "minus"):
                return total

    def product(self, depth: int) -> _Polynomial:
        result = self.factor(depth)
        # A bare number after a factor, as in "x1 2x0", is most likely a lost plus sign.
        while self.accept("times") or self.kind in ("variable", "open"):
            result = self.multiply(result, self.factor(depth))
        return result

    def factor(self, depth: int) -> _Polynomial:
        if number := self.accept("number"):
            return {frozenset(): int(number)}
        if self.accept("half"):
            if self.q % 2:
                raise InputError(f"q/2 needs an even q, not {self.q}", "q")
            return {frozenset(): self.q // 2}
        if name := self.accept("variable"):
            digits = _index(name)
            index = int(digits) - self.first
            if digits != str(int(digits)):
                raise InputError(
                    f"{name} could be one variable or a product; write x1 or x0x1", "function"
                )
            if index >= MAX_VARIABLES:
                raise InputError(
                    f"{name} is past the limit; use x{self.first} to "
                    f"x{self.first + MAX_VARIABLES - 1}, and write a product as x2x3",
                    "function",
                )
            self.variables = max(self.variables, index + 1)
            return {frozenset([index]): 1}
        if not (opening := self.accept("open")):
            raise self.unexpected("a number, a variable or '('")
        if depth == MAX_BRACKET_DEPTH:
            raise InputError(f"nest brackets at most {MAX_BRACKET_DEPTH} deep", "function")
        inner = self.sum(depth + 1)
        closing = CLOSING_BRACKETS[opening[-1]]
        if self.kind != "close" or self.word[-1] != closing:
            raise self.unexpected(repr(closing))
        self.advance()
        return inner

    def multiply(self, left: _Polynomial, right: _Polynomial) -> _Polynomial:
        self.products += len(left) * len(right)
        if self.products > MAX_EXPANDED_TERMS:
            raise InputError(
                f"the function expands to over {MAX_EXPANDED_TERMS} terms; multiply fewer brackets",
                "function",
            )
        result: _Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                result[first | second] = (result.get(first | second, 0) + a * b) % self.q
        return result
