"""Read a parity-check matrix from an alist file.

The file gives the numbers of columns and rows; the most ones in a column and in a row; the ones
in each column; the ones in each row; each column's rows; and each row's columns. Those count from
1, and may be padded with zeros. Only the order of the numbers matters, not the lines.
"""

import re
from collections.abc import Iterator
from itertools import islice

from simulator.errors import InputError
from simulator.kernels.decoders.parity_checks import ParityChecks
from simulator.limits import MOST_MATRIX_ONES, MOST_MATRIX_SIDE
from simulator.text import shown

Numbers = Iterator[tuple[int, int]]  # Each with its line.


def parse_alist(text: str) -> ParityChecks:
    r"""The matrix in the text of an alist file. A ``#`` or ``%`` begins a comment.

    >>> parse_alist("3 2\n2 2\n1 2 1\n2 2\n1 0\n1 2\n2 0\n1 2\n2 3").by_row()
    [[0, 1], [1, 2]]
    """
    try:
        return _parse(_numbers(text))
    except InputError:
        if _is_non_binary(text):
            raise InputError(
                "this looks like a non-binary alist, with a field's size or elements, and only "
                "binary codes are simulated"
            ) from None
        raise


def _is_non_binary(text: str) -> bool:
    """Whether the sizes end with that of a field, or each position comes with an element."""
    lines = [words for line in text.split("\n") if (words := re.split("[#%]", line)[0].split())]
    if lines and len(lines[0]) == 3 and lines[0][2] in [str(2**bits) for bits in range(2, 13)]:
        return True
    if len(lines) < 5 or len(lines[0]) != 2:
        return False
    # Below the counts, a binary alist has two numbers for each one, and a non-binary one four.
    ones = sum(int(word) for word in lines[2] if word.isdecimal() and len(word) < 9)
    listed = [word for words in lines[4:] for word in words if word != "0"]
    return len(listed) == 4 * ones > 0


def _parse(numbers: Numbers) -> ParityChecks:
    length, height = _take(numbers, 2, "the numbers of columns and rows", 1, MOST_MATRIX_SIDE)
    _take(numbers, 2, "the most ones in a column and in a row", 1, MOST_MATRIX_SIDE)
    down = _take(numbers, length, "the number of ones in each column", 0, height)
    across = _take(numbers, height, "the number of ones in each row", 0, length)
    if sum(down) != sum(across):
        raise InputError(
            f"the columns are said to hold {sum(down):,} ones, but the rows {sum(across):,}; "
            "check the sizes on the first line, and the counts on the third and fourth"
        )
    if not 0 < sum(down) <= MOST_MATRIX_ONES:
        raise InputError(f"found {sum(down):,} ones; use a matrix with 1 to {MOST_MATRIX_ONES:,}")
    places = ((line, number) for line, number in numbers if number)
    by_column = _lists(places, down, "the rows of column", height)
    checks = ParityChecks.of(length, _lists(places, across, "the columns of row", length))
    if extra := next(places, None):
        raise InputError(
            f"line {extra[0]} goes on after the last row; remove it, or fix the counts"
        )
    for column, (listed, found) in enumerate(zip(by_column, checks.by_column(), strict=True)):
        if odd := set(listed) ^ set(found):
            raise InputError(
                f"the one in row {min(odd) + 1} and column {column + 1} is in only one of the "
                "two lists; make the columns' list and the rows' list agree"
            )
    return checks


def _numbers(text: str) -> Numbers:
    line = 1
    for match in re.finditer(r"\n|[#%].*|[^\s,#%]+", text):
        word = match[0]
        if word == "\n":
            line += 1
        elif word.isascii() and word.isdigit() and len(word) < 19:
            yield line, int(word)
        elif word[0] not in "#%":
            raise InputError(
                f"line {line} has {shown(word)}, but an alist file holds only whole numbers of 0 "
                "or more; save the matrix in the alist format"
            )


def _take(numbers: Numbers, count: int, what: str, low: int, high: int) -> list[int]:
    found = list(islice(numbers, count))
    for line, number in found:
        if not low <= number <= high:
            raise InputError(f"line {line} has {number:,} for {what}; use {low} to {high:,}")
    if len(found) < count:
        raise InputError(
            f"the file ends before it has given {what}; check that it is a whole alist file, "
            "whose rows and columns count from 1"
        )
    return [number for _, number in found]


def _lists(numbers: Numbers, counts: list[int], what: str, high: int) -> list[list[int]]:
    lists = []
    for index, count in enumerate(counts, 1):
        found = _take(numbers, count, f"{what} {index}", 1, high)
        if len(set(found)) < count:
            raise InputError(
                f"{what} {index} are {shown(found)}, with one of them twice; list each once, "
                "counting from 1"
            )
        lists.append([number - 1 for number in found])
    return lists
