"""The sparse parity-check matrix of an LDPC code, and how to encode from it at any rank.

Nearly every parity bit follows from one check whose other bits are known. Where none does, a bit
is guessed, and in the end some checks are spare. A small dense matrix says which guesses to flip
for the spare checks that fail, and a second pass then gives the codeword. Vectors over GF(2) are
Python integers here.
"""

import hashlib
import heapq
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from simulator.arrays import Bytes, Integers
from simulator.errors import InputError
from simulator.limits import MOST_DENSE_CHECKS


@dataclass(frozen=True)
class ParityChecks:
    """A binary matrix, row by row. Two are equal when their content is.

    Attributes:
        length: Its columns, which are the bits of a codeword.
        digest: A hash of the content.
        starts: ``[check]``, where its ones begin in ``columns``, and one more for the end.
        columns: ``[one]``, ascending within a check.
        notices: Whole sentences on what was chosen or skipped in reading its file.
    """

    length: int
    digest: str
    starts: Integers = field(compare=False, repr=False)
    columns: Integers = field(compare=False, repr=False)
    notices: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @classmethod
    def of(cls, length: int, checks: Iterable[Iterable[int]]) -> "ParityChecks":
        """From the columns of each row's ones, counted from 0.

        >>> ParityChecks.of(3, [[1, 0], [1, 2]]).by_column()
        [[0], [0, 1], [1]]
        """
        rows = [sorted(each) for each in checks]
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        columns = np.array([column for row in rows for column in row], np.int64)
        content = np.concatenate([[length, len(rows)], starts, columns]).astype("<i8")
        return cls(length, hashlib.sha256(content.tobytes()).hexdigest()[:32], starts, columns)

    def by_row(self) -> list[list[int]]:
        """The columns of each check."""
        columns = self.columns.tolist()
        return [columns[first:last] for first, last in pairwise(self.starts.tolist())]

    def by_column(self) -> list[list[int]]:
        """The checks on each column."""
        checks: list[list[int]] = [[] for _ in range(self.length)]
        for check, row in enumerate(self.by_row()):
            for column in row:
                checks[column].append(check)
        return checks


@dataclass(frozen=True, eq=False)
class EncodingPlan:
    """The order in which a codeword's bits are worked out.

    Attributes:
        checks: The parity-check matrix.
        free: The columns that carry the message, ascending; there are n less the rank.
        solving: ``[step]``, the check that is solved.
        solved: ``[step]``, the column that this check gives.
        spare: Independent checks that gave no column.
        gap: As many guessed columns.
        gap_inverse: ``[spare check // 8, guess]``, with a bit for each check, lowest first: whether
            the guess is flipped when that check fails.
    """

    checks: ParityChecks
    free: Integers
    solving: Integers
    solved: Integers
    spare: Integers
    gap: Integers
    gap_inverse: Bytes


def plan_encoding(checks: ParityChecks, parity: Iterable[int]) -> EncodingPlan:
    """Plan an encoder.

    Args:
        checks: The parity-check matrix.
        parity: The columns that should hold the parity bits. They do if they are a basis of all
            the columns. If not, as few others as are needed join them, the last first.

    Raises:
        InputError: The matrix is too dense.

    >>> plan_encoding(ParityChecks.of(3, [[0, 1], [1, 2], [0, 2]]), [1, 2]).free.tolist()
    [0]
    """
    rows = checks.by_row()
    by_column = checks.by_column()
    preferred = set(parity)
    steps, guessed = _peel(rows, by_column, preferred)
    spare = [check for check, row in enumerate(rows) if row and check not in steps]
    if len(spare) > MOST_DENSE_CHECKS:
        raise InputError(
            f"encoding would solve {len(spare):,} of its checks together, and the limit is "
            f"{MOST_DENSE_CHECKS:,}; use a sparser or a shorter matrix"
        )
    syndromes = [0] * checks.length  # The spare checks that change with each column.
    for index, check in enumerate(spare):
        for column in rows[check]:
            syndromes[column] ^= 1 << index
    for check, solved in reversed(steps.items()):
        passed_on = syndromes[solved]
        for column in rows[check]:
            syndromes[column] ^= passed_on
    others = [column for column in reversed(range(checks.length)) if column not in preferred]
    gap, independent, gap_inverse = _invert(syndromes, guessed + others, len(spare))
    free = np.setdiff1d(np.arange(checks.length), [*steps.values(), *gap])
    return EncodingPlan(
        checks,
        free,
        solving=np.array(list(steps), np.int64),
        solved=np.array(list(steps.values()), np.int64),
        spare=np.array([spare[index] for index in independent], np.int64),
        gap=np.array(gap, np.int64),
        gap_inverse=gap_inverse,
    )


def first_basis(checks: ParityChecks) -> list[int]:
    """The columns that are independent of all before them. Their number is the rank.

    >>> first_basis(ParityChecks.of(3, [[0, 1], [0, 1, 2]]))
    [0, 2]
    """
    basis: dict[int, int] = {}
    found = []
    for column, ones in enumerate(checks.by_column()):
        if vector := _reduced(sum(1 << check for check in ones), basis):
            basis[vector.bit_length()] = vector
            found.append(column)
    return found


def _reduced(vector: int, basis: dict[int, int]) -> int:
    """What is left of a vector after elimination. The basis is keyed by each highest bit."""
    while other := basis.get(vector.bit_length()):
        vector ^= other
    return vector


def _peel(
    rows: list[list[int]], by_column: list[list[int]], parity: set[int]
) -> tuple[dict[int, int], list[int]]:
    """The column that each check gives, in order, and the columns that were guessed."""
    unknown = set(parity)
    steps = {}
    guessed = []
    counts = [len(unknown.intersection(row)) for row in rows]
    waiting = sorted((count, check) for check, count in enumerate(counts) if count)
    while waiting:
        count, check = heapq.heappop(waiting)
        if count != counts[check]:
            continue
        columns = sorted(unknown.intersection(rows[check]), key=lambda x: (len(by_column[x]), x))
        steps[check] = columns[0]
        guessed += columns[1:]
        unknown.difference_update(columns)
        for other in (other for column in columns for other in by_column[column]):
            counts[other] -= 1
            if counts[other]:
                heapq.heappush(waiting, (counts[other], other))
    return steps, guessed


def _invert(
    syndromes: list[int], candidates: list[int], spare: int
) -> tuple[list[int], list[int], Bytes]:
    """Independent columns, as many independent spare checks, and the inverse between them."""
    gap: list[int] = []
    basis: dict[int, int] = {}  # Below its checks, each vector notes the columns that it sums.
    for column in candidates:
        if len(gap) == spare:
            break
        vector = _reduced(syndromes[column] << spare, basis)
        if vector >> spare:
            basis[vector.bit_length()] = vector | 1 << len(gap)
            gap.append(column)
    tops = sorted(basis)
    size = -(-spare // 8)
    leading = sum(1 << top - 1 for top in tops)
    gap_inverse = np.zeros((-(-len(gap) // 8), len(gap)), np.uint8)
    for index, top in enumerate(tops):
        vector = basis[top]
        while lower := (vector & leading) ^ 1 << top - 1:
            vector ^= basis[lower.bit_length()]
        basis[top] = vector
        flips = np.frombuffer((vector % (1 << spare)).to_bytes(size, "little"), np.uint8)
        gap_inverse[index // 8] |= (
            np.unpackbits(flips, count=len(gap), bitorder="little") << index % 8
        )
    return gap, [top - 1 - spare for top in tops], gap_inverse
