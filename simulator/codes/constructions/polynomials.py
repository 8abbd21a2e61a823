"""Read a shift register's polynomial as books, standards and MATLAB write it."""

import re

import numpy as np

from simulator.codes.constructions.lfsr import (
    is_primitive,
    polynomial_text,
    primitive_polynomial,
)
from simulator.codes.limits import MAX_DEGREE
from simulator.codes.notation import bare_formula
from simulator.errors import InputError
from simulator.text import shown

_RAISED = str.maketrans(
    "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079", "0123456789"
)
_HEADING = re.compile(r"\A[a-z][a-z0-9_{}]*(?:\([a-z]\))? *=")
_TERM = re.compile(r"1|(?P<letter>[a-z])(?:(?:\^|\*\*)?\{?(?P<power>[0-9]{1,3})\}?)?")
_LIST = re.compile(r"[\[({]? *([0-9]{1,3}(?:[ ,;]+[0-9]{1,3})+)[ ,]*[\])}]?")
_OCTAL = re.compile(r"(?:0?o|octal)?[\[(]?([0-7]{1,9})[\])]?(?:_\{?8\}?|\(?o(?:ct|ctal)?\)?)?")
_BINARY = re.compile(r"(?:0b)?([01]{3,30})")


def parse_polynomial(value: object, key: str, degree: int | None = None) -> int:
    """A primitive binary polynomial, as the integer whose bit i is its term in x^i.

    Args:
        value: A sum of powers of any letter; a list of the powers, in which 0 may be left out; a
            list or string of the coefficients, highest first; or octal digits.
        key: The option, for a message.
        degree: The degree to expect. Python's ``0o103`` and the octal digits ``67`` are the same
            integer, so an integer is read as digits unless its own bits fit this better.

    >>> {parse_polynomial(each, "polynomial") for each in ("D^5 + D^2 + 1", [5, 2, 0], "45", 0o45)}
    {37}
    """
    if isinstance(value, np.ndarray):
        value = value.tolist()
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    readings = [_read(text)]
    if isinstance(value, int | np.integer) and value > 0:
        readings.append(int(value))
    usable = [each for each in readings if 2 <= each.bit_length() - 1 <= MAX_DEGREE]
    if not usable:
        raise InputError(
            f"found {shown(value)}; write a polynomial of degree 2 to {MAX_DEGREE} like "
            f"x^5+x^2+1, as its powers [5 2 0], or in octal as 45",
            key,
        )
    if len(usable) > 1 and degree == usable[1].bit_length() - 1 != usable[0].bit_length() - 1:
        usable.reverse()
    elif len(usable) > 1 and degree == usable[0].bit_length() - 1:
        del usable[1]  # A mistyped digit must not turn into some other polynomial.
    for polynomial in usable:
        if is_primitive(polynomial):
            return polynomial
    raise InputError(
        f"{polynomial_text(usable[0])} is not primitive, so it gives no m-sequence; use one such "
        f"as {polynomial_text(primitive_polynomial(usable[0].bit_length() - 1))}",
        key,
    )


def _read(text: str) -> int:
    """The polynomial, or 0 if the text is none."""
    text = _HEADING.sub("", bare_formula(text.replace("\u2088", "_8")).lower().strip()).strip()
    if listed := _LIST.fullmatch(text):
        numbers = [int(each) for each in re.findall("[0-9]+", listed[1])]
        if max(numbers) == 1:
            return int("".join(map(str, numbers)), 2)
        return _sum_of(numbers if 0 in numbers else [*numbers, 0])
    text = "".join(text.translate(_RAISED).split())
    if bits := _BINARY.fullmatch(text):  # In octal it would be p(x^3), which is never primitive.
        return int(bits[1], 2)
    if digits := _OCTAL.fullmatch(text):
        return int(digits[1], 8)
    terms = [_TERM.fullmatch(each) for each in re.split(r"\+|\\oplus|\u2295", text)]
    found = [term for term in terms if term]
    if len(found) < len(terms) or len({term["letter"] for term in found} - {None}) > 1:
        return 0
    return _sum_of([int(term["power"] or 1) if term["letter"] else 0 for term in found])


def _sum_of(powers: list[int]) -> int:
    return sum(1 << power for power in powers) if len(set(powers)) == len(powers) else 0
