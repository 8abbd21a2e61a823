"""Read a generalised Boolean function from text.

The grammar, in which a product needs no sign between its factors::

    sum     = ["+" | "-"] product {("+" | "-") product}
    product = factor {["*"] factor}
    factor  = number | "q/2" | variable | "(" sum ")"
"""

import re
from dataclasses import dataclass

from simulator.codes.boolean import BooleanFunction
from simulator.codes.checks import MAX_VARIABLES, alphabet
from simulator.errors import InputError
from simulator.text import plain, shown

_MAX_CHARACTERS = 50_000
_MAX_DEPTH = 32
_MAX_PRODUCTS = 2**15
_TYPESET = {0x2080 + digit: str(digit) for digit in range(10)} | str.maketrans(
    dict.fromkeys("\N{MIDDLE DOT}\N{DOT OPERATOR}\N{MULTIPLICATION SIGN}", "*")
)
_EXAMPLE = "write it like 2x0x1 + 2*(x_1 x_2) + x0"
_HEADING = re.compile(r"[A-Za-z]\s*(\([^()=]*\)\s*)?=")
_TOKEN = re.compile(
    r"(?P<variable>[xX]_?(?:[0-9]{1,9}|\{[0-9]{1,9}\}))|(?P<number>[0-9]{1,18})"
    r"|(?P<half>q\s*/\s*2|\\frac\{q\}\{2\})|(?P<times>\*|\\cdot)|(?P<plus>\+)"
    r"|(?P<minus>-)|(?P<open>(?:\\left)?\()|(?P<close>(?:\\right)?\))|(?P<other>\S)"
)

_Polynomial = dict[frozenset[int], int]


def parse_function(text: str, q: int) -> BooleanFunction:
    """Read a function over Z_q whose variables run from x0 to the highest one named.

    Variables are written ``x2``, ``x_2`` or ``x_{2}``. A leading ``f =`` is skipped.

    >>> print(parse_function("f = (q/2)(x_2 x_3 + x_0 x_4) - x1", 4))
    2x0x4 + 2x2x3 + 3x1
    """
    if not isinstance(text, str):
        raise InputError(f"the function must be text, not {shown(text)}; {_EXAMPLE}", "function")
    if len(text) > _MAX_CHARACTERS:
        raise InputError(
            f"the function has {len(text):,} characters; the limit is {_MAX_CHARACTERS:,}",
            "function",
        )
    q, text = alphabet(q), plain(text).translate(_TYPESET)
    heading = _HEADING.match(text)
    tokens = list(_TOKEN.finditer(text, heading.end() if heading else 0))
    reader = _Reader(tokens, q)
    polynomial = reader.sum(depth=0)
    if reader.kind != "end":
        raise reader.unexpected("'+' or '-'")
    if not reader.variables:
        raise InputError(f"the function has no variable; {_EXAMPLE}", "function")
    return BooleanFunction.from_terms(q, reader.variables, polynomial.items())


@dataclass
class _Reader:
    """Recursive descent, with one method for each rule of the grammar."""

    tokens: list[re.Match[str]]
    q: int
    position: int = 0
    variables: int = 0
    products: int = 0

    @property
    def kind(self) -> str | None:
        return self.tokens[self.position].lastgroup if self.position < len(self.tokens) else "end"

    def accept(self, kind: str) -> str:
        """Consume and return the next token if it is of this kind; otherwise return ''."""
        if self.kind != kind:
            return ""
        self.position += 1
        return self.tokens[self.position - 1].group()

    def unexpected(self, wanted: str) -> InputError:
        found = "ends"
        if self.kind != "end":
            token = self.tokens[self.position]
            found = f"has {token.group()!r} at character {token.start() + 1}"
        return InputError(f"the function {found} where {wanted} is needed; {_EXAMPLE}", "function")

    def sum(self, depth: int) -> _Polynomial:
        total: _Polynomial = {}
        while True:
            sign = -1 if self.accept("minus") else 1
            if sign == 1:
                self.accept("plus")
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
            digits = name.strip("xX_{}")
            index = int(digits)
            if digits != str(index):
                raise InputError(
                    f"{name} could be one variable or a product; write x1 or x0x1", "function"
                )
            if index >= MAX_VARIABLES:
                raise InputError(
                    f"{name} is past the limit; use x0 to x{MAX_VARIABLES - 1}, "
                    f"and write a product as x2x3",
                    "function",
                )
            self.variables = max(self.variables, index + 1)
            return {frozenset([index]): 1}
        if not self.accept("open"):
            raise self.unexpected("a number, a variable or '('")
        if depth == _MAX_DEPTH:
            raise InputError(f"nest brackets at most {_MAX_DEPTH} deep", "function")
        inner = self.sum(depth + 1)
        if not self.accept("close"):
            raise self.unexpected("')'")
        return inner

    def multiply(self, left: _Polynomial, right: _Polynomial) -> _Polynomial:
        self.products += len(left) * len(right)
        if self.products > _MAX_PRODUCTS:
            raise InputError(
                f"the function expands to over {_MAX_PRODUCTS} terms; multiply fewer brackets",
                "function",
            )
        result: _Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                result[first | second] = (result.get(first | second, 0) + a * b) % self.q
        return result
