"""The options that a code file is read with, and how messages spell them."""

import re
from dataclasses import dataclass

from simulator.codes.arguments import whole_number
from simulator.codes.limits import MAX_ALPHABET
from simulator.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """What is known of a set apart from its numbers, from the caller or from the file."""

    name: str
    q: int | None = None
    subcarriers: int | None = None
    variable: str | None = None
    function: str | None = None
    columns: bool = False
    hex: bool = False
    length: int | None = None
    pad_end: bool = False


def option(name: str, value: object) -> str:
    """An option in both its spellings.

    >>> option("q", 4)
    '--q 4 (q: 4 in a configuration)'
    """
    return f"--{name} {value} ({name}: {value} in a configuration)"


def switch(name: str) -> str:
    """An option that takes no value, in both its spellings."""
    return f"--{name.replace('_', '-')} ({name}: true in a configuration)"


def columns_hint(rows: int, width: int, options: ReadOptions) -> str:
    """What to add to a refusal of a matrix whose sequences may run down its columns."""
    fits = width == options.subcarriers
    if options.columns or not (rows > width or fits) or width % (options.subcarriers or 1):
        return ""
    return f"; if each sequence runs down a column, use {switch('columns')}"


def checked_alphabet(value: object) -> int:
    return whole_number(value, "q", most=MAX_ALPHABET)


def agreed(key: str, stated: int | None, given: int | None) -> int | None:
    """The value that the file states or the caller gives, which must not differ."""
    if stated is not None and given not in (None, stated):
        raise InputError(
            f"the file has {key} = {stated}, but the option {key} is {given}; leave the option out"
        )
    return given if stated is None else stated


def variable_names(wanted: str) -> list[str]:
    """The names in the option ``variable``.

    >>> variable_names("a, b"), variable_names("C(:, :, k)")
    (['a', 'b'], ['C(:,:,k)'])
    """
    return re.split(r",(?![^(]*\))", wanted.replace(" ", ""))
