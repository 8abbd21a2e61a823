"""The sparse parity-check matrix of an LDPC code."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from simulator.arrays import Integers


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
