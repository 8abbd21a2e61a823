r"""Read an integer formula from text, without ``eval``.

The precedence is Python's, with ``^`` for the power. A product needs no sign::

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/" | "//" | "%") signed | power}
    signed  = {"+" | "-"} power
    power   = atom [("^" | "**") signed]
    atom    = number | name | "(" sum ")" | "\frac" atom atom
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from simulator.codes.limits import MAX_BRACKET_DEPTH, MAX_FORMULA_CHARACTERS, MAX_FORMULA_DIGITS
from simulator.codes.notation import (
    CLOSING_BRACKETS,
    Tokens,
    bare_formula,
    check_text,
    find_heading,
    find_modulus,
)
from simulator.errors import InputError
from simulator.text import shown

_EXAMPLE = "write it like 2*x0*x1 + (k//2)*r + n^2, with + - * ^ // % and brackets"
_NAMES = "use k, r and n, their digits k0, r0, x0 and so on, or q, K, M and L"
_TOKEN = re.compile(
    r"(?P<number>[0-9]+)|(?P<power>\^|\*\*)|(?P<times>\*|\\cdot|\\times)|(?P<divide>//|/|%)"
    r"|(?P<sign>[-+])|(?P<open>[(\[{])|(?P<close>[)\]}])|(?P<fraction>\\[dt]?frac)"
    r"|(?P<name>(?:[krnxqKML](?=[krnxqKML]*(?![A-Za-z]))|[A-Za-z]+)"
    r"(?:_?[0-9]+|_\{ *[0-9]+ *\})?)|(?P<other>\\[A-Za-z]+|\S)"
)
_SUBSCRIPT = re.compile(r"[(\[{] *[0-9]+ *[)\]}]")
_DIGITS_OF = {"k": "k", "r": "r", "x": "n"}
_SIZE_OF = {"k": "K", "r": "M", "n": "L"}


@dataclass(frozen=True)
class Node:
    """One step of a formula.

    Attributes:
        kind: ``number``, a variable ``k``, ``r`` or ``n``, or an operator. ``+`` and ``*`` have
            any number of operands, and ``-`` has one.
        position: The character at which it was typed, counted from 1.
        operands: What an operator acts on.
        value: A number's value. For a digit of a variable, its place value; for the whole, 0.
        height: The levels of operators in it.
        constant: Whether it has no variable.
    """

    kind: str
    position: int
    operands: tuple["Node", ...] = ()
    value: int = 0
    height: int = field(default=0, repr=False)
    constant: bool = field(default=True, repr=False)


def parse_formula(text: str, constants: Mapping[str, int], radix: int) -> Node:
    """Read a formula in k, r, n and their digits.

    Args:
        text: The formula. It may have a leading ``F =``, a closing ``mod q`` and LaTeX's spacing.
        constants: The values of q, K, M and L. The last three decide which digits exist.
        radix: The base of the digits.

    Returns:
        The root of the formula's tree.

    >>> tree = parse_formula("2x_0x_1 + k", {"q": 4, "K": 2, "M": 2, "L": 4}, radix=2)
    >>> tree.kind, [each.kind for each in tree.operands]
    ('+', ['*', 'k'])
    """
    check_text(text, "formula", MAX_FORMULA_CHARACTERS, _EXAMPLE)
    # These are layout in LaTeX, but to drop them would turn k & n into a product.
    if bitwise := re.search("[&~]", text):
        raise problem(bitwise.start() + 1, f"has {bitwise[0]!r}", _EXAMPLE)
    text = bare_formula(text)
    if closing := find_modulus(text):
        if closing["modulus"] not in ("q", str(constants["q"])):
            found = f"is written modulo {closing['modulus']}"
            advice = f"make that agree with q, which is {constants['q']}, or use % for a remainder"
            raise problem(closing.start() + 1, found, advice)
        text = text[: closing.start()]
    heading = find_heading(text)
    parser = _FormulaParser(text, heading.end() if heading else 0, constants, radix)
    tree = parser.sum(depth=0)
    if parser.kind != "end":
        raise parser.unexpected("an operator")
    return tree


def problem(position: int, found: str, advice: str) -> InputError:
    """The error for something that a formula has or does at one of its characters."""
    return InputError(f"the formula {found} at character {position}; {advice}", "formula")


def _operation(kind: str, position: int, *operands: Node) -> Node:
    if kind in ("+", "*") and len(operands) == 1:
        return operands[0]
    height = 1 + max(each.height for each in operands)
    if height > 4 * MAX_BRACKET_DEPTH:
        found = f"nests more than {4 * MAX_BRACKET_DEPTH} operations"
        raise problem(position, found, "simplify it")
    return Node(kind, position, operands, 0, height, all(each.constant for each in operands))


class _FormulaParser(Tokens):
    """Recursive descent, with one method for each rule of the grammar."""

    def __init__(self, text: str, start: int, constants: Mapping[str, int], radix: int) -> None:
        super().__init__(_TOKEN, text, start)
        self.constants = constants
        self.radix = radix

    def unexpected(self, wanted: str) -> InputError:
        found = "ends" if self.kind == "end" else f"has {shown(self.word)}"
        return problem(self.position, found, f"it needs {wanted} there, so {_EXAMPLE}")

    def sum(self, depth: int) -> Node:
        terms = [self.product(depth)]
        position = self.position
        while self.kind == "sign":
            sign, at = self.advance()
            term = self.product(depth)
            terms.append(_operation("-", at, term) if sign == "-" else term)
        return _operation("+", position, *terms)

    def product(self, depth: int) -> Node:
        factors = [self.signed(depth)]
        position = self.position
        last = "*"
        while True:
            if self.kind == "times":
                self.advance()
                factors.append(self.signed(depth))
                last = "*"
            elif self.kind == "divide":
                last, at = self.advance()
                dividend = _operation("*", position, *factors)
                factors = [_operation(last, at, dividend, self.signed(depth))]
            elif self.kind in ("name", "open", "fraction"):
                at = self.position
                factors.append(self.power(depth))
                # Everyone reads q/2 x0 as (q/2) x0, but n % 2k and q/2M have two readings.
                if last in ("//", "%") or (last == "/" and factors[-1].constant):
                    advice = "add brackets or a * to show where the divisor ends"
                    raise problem(at, f"has a product with no sign after {last}", advice)
                last = "*"
            else:
                return _operation("*", position, *factors)

    def signed(self, depth: int) -> Node:
        position = self.position
        negative = False
        while self.kind == "sign":
            negative ^= self.advance()[0] == "-"
        power = self.power(depth)
        return _operation("-", position, power) if negative else power

    def power(self, depth: int) -> Node:
        base = self.atom(depth)
        if self.kind != "power":
            return base
        _, position = self.advance()
        return _operation("^", position, base, self.signed(depth + 1))

    def atom(self, depth: int) -> Node:
        if depth > MAX_BRACKET_DEPTH:
            found = f"has more than {MAX_BRACKET_DEPTH} levels of brackets and powers"
            raise problem(self.position, found, "simplify it")
        if self.kind not in ("number", "name", "open", "fraction"):
            raise self.unexpected("a number, a name or a bracket")
        kind = self.kind
        word, position = self.advance()
        if kind == "name":
            return self.name(word, position)
        if kind == "fraction":
            return _operation("/", position, self.atom(depth + 1), self.atom(depth + 1))
        if kind == "number":
            if len(word) > MAX_FORMULA_DIGITS:
                advice = f"use at most {MAX_FORMULA_DIGITS}"
                raise problem(position, f"has a number of {len(word)} digits", advice)
            return Node("number", position, value=int(word))
        inside = self.sum(depth + 1)
        if self.word != CLOSING_BRACKETS[word]:
            raise self.unexpected(f"an operator or {CLOSING_BRACKETS[word]!r}")
        self.advance()
        return inside

    def name(self, word: str, position: int) -> Node:
        if word in self.constants:
            return Node("number", position, value=self.constants[word])
        if word in _SIZE_OF:
            if index := _SUBSCRIPT.match(self.text, position):
                advice = "write a digit like k0, r0 or x0, and a product with *"
                raise problem(position, f"has {shown(word + index[0])}", advice)
            return Node(word, position, constant=False)
        if word in ("mod", "modulo"):
            advice = "write % for a remainder, as mod may only close the whole formula"
            raise problem(position, f"has {word!r}", advice)
        digit = re.fullmatch(r"([krx])[_{ ]*(0|[1-9][0-9]{0,8})[ }]*", word)
        if not digit:
            raise problem(position, f"has the unknown name {shown(word)}", _NAMES)
        letter = digit[1]
        place = int(digit[2])
        variable = _DIGITS_OF[digit[1]]
        size = self.constants[_SIZE_OF[variable]]
        count = 1
        while self.radix**count < size:
            count += 1
        if place >= count:
            existing = f"digits {letter}0 to {letter}{count - 1}" if count > 1 else f"{letter}0"
            advice = (
                f"{variable} is below {size}, so in radix {self.radix} it has only {existing}. "
                f"Count digits from 0, or use a larger set"
            )
            raise problem(position, f"has {letter}{place}", advice)
        return Node(variable, position, value=self.radix**place, constant=False)
