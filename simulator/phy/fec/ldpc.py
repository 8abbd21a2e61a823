"""An LDPC code: that of a given matrix, or a regular (3, 6) quasi-cyclic one fitted to a block."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from simulator.arrays import Bytes, Integers, Real
from simulator.errors import InputError
from simulator.kernels.decoders.encoding_plan import EncodingPlan, first_basis, plan_encoding
from simulator.kernels.decoders.parity_checks import ParityChecks
from simulator.phy.fec.codec import Codec

SCHEDULES = ("flooding", "layered")
_DENSE_COLUMN = 10  # More ones than this in the average column are seldom those of an LDPC code.


@dataclass(frozen=True)
class Ldpc(Codec):
    """Systematic, with a sum-product decoder.

    Attributes:
        block: By default 512, at rate one half. A matrix sets it to its columns less its rank.
        matrix: The parity checks, in place of the built-in ones.
        iterations: The most rounds of the decoder.
        schedule: One of ``SCHEDULES``; by default layered for a matrix, and otherwise flooding.
        lift: The size of the circulants that ``matrix`` was lifted with as its file was read. It
            is not kept, so that the same checks are the same code however they were stored.

    >>> code = Ldpc(matrix=ParityChecks.of(3, [[0, 1], [1, 2], [0, 2]]))
    >>> code.block, code.length
    (1, 3)
    """

    name = "ldpc"
    block: int = 0
    matrix: ParityChecks | None = None
    iterations: int = 50
    schedule: str | None = None
    lift: int | None = None

    def __post_init__(self) -> None:
        if self.lift is not None and self.matrix is None:
            raise InputError(
                "has no effect without link.fec.matrix; name a base matrix, or remove this key",
                "lift",
            )
        object.__setattr__(self, "lift", None)
        block = len(_given(self.matrix).plan.free) if self.matrix else self.block or 512
        if self.block not in (0, block):
            raise InputError(
                f"found {self.block}, but link.fec.matrix carries {block} information bits; "
                "leave link.fec.block out",
                "block",
            )
        object.__setattr__(self, "block", block)
        if self.schedule == self._usual_schedule:  # Spelling it out makes no other link.
            object.__setattr__(self, "schedule", None)

    @property
    def length(self) -> int:
        """See ``Codec``."""
        return self.matrix.length if self.matrix else 2 * self.block

    @property
    def notices(self) -> tuple[str, ...]:
        """See ``Codec``."""
        if self.matrix is None:
            return ()
        return (*self.matrix.notices, *_matrix_notices(self.matrix, self.block))

    def encode(self, messages: Bytes) -> Bytes:
        """See ``Codec``."""
        from simulator.kernels.decoders import substitution

        return substitution.encode(np.ascontiguousarray(messages, np.uint8), *self._code)

    def decode(self, llrs: Real) -> Bytes:
        """See ``Codec``."""
        from simulator.kernels.decoders import sum_product

        plan, sent = self._code
        llrs = np.ascontiguousarray(llrs, np.float64)
        wanted = plan.free[: self.block]
        known = plan.free[self.block :]
        layered = (self.schedule or self._usual_schedule) == "layered"
        return sum_product.decode(
            llrs, plan.checks, sent, known, wanted, self.iterations, layered=layered
        )

    @property
    def _usual_schedule(self) -> str:
        return "layered" if self.matrix else "flooding"

    @property
    def _code(self) -> "_Code":
        return _given(self.matrix) if self.matrix else _built_in(self.block)


class _Code(NamedTuple):
    """A mother code, and its columns that are sent. Free columns beyond the block are 0."""

    plan: EncodingPlan
    sent: Integers


@lru_cache(16)
def _given(matrix: ParityChecks) -> _Code:
    """The message comes first, as far as the last columns can hold the parity."""
    length = matrix.length
    height = len(matrix.starts) - 1
    try:
        plan = plan_encoding(matrix, range(max(length - height, 0), length))
    except InputError as error:
        raise InputError(str(error), "matrix") from None
    if not len(plan.free):
        raise InputError(
            f"its {height} rows have rank {length}, which leaves none of its {length} columns for "
            "information; if the file holds the transpose, put the columns first",
            "matrix",
        )
    return _Code(plan, np.arange(length))


def _matrix_notices(matrix: ParityChecks, block: int) -> Iterator[str]:
    """Where a matrix looks transposed, looks like a generator, or leaves bits unchecked."""
    length = matrix.length
    height = len(matrix.starts) - 1
    rank = length - block
    weights = np.bincount(matrix.columns, minlength=length)
    if height > length:
        yield (
            f"link.fec.matrix has more rows ({height}) than columns ({length}), and was read as a "
            f"({length}, {block}) code with dependent checks. If it is transposed, as in an alist "
            f"that gives its rows first, the code meant is ({height}, {height - rank}); save it "
            "with a column for each bit."
        )
    elif sign := _sign_of_generator(matrix, weights):
        yield (
            f"link.fec.matrix {sign}, as a generator matrix does. It was read as the parity checks "
            f"of a ({length}, {block}) code; if it generates a ({length}, {rank}) code, give that "
            "code's parity-check matrix in its place."
        )
    if unchecked := np.count_nonzero(weights == 0):
        yield (
            f"link.fec.matrix has no ones in {unchecked} of its columns, first in column "
            f"{weights.argmin() + 1}, so those bits are sent unprotected."
        )


def _sign_of_generator(matrix: ParityChecks, weights: Integers) -> str | None:
    """What makes a matrix look like a generator. ``weights`` counts the ones of each column."""
    height = len(matrix.starts) - 1
    alone = weights[matrix.columns] == 1
    own_rows = np.repeat(np.arange(height), np.diff(matrix.starts))[alone]
    systematic = len(np.unique(own_rows)) == height
    shared = weights[weights > 1]
    mean = shared.mean() if len(shared) else 0
    if mean > _DENSE_COLUMN and (systematic or mean > height / 4):
        return f"has dense columns, of {mean:.0f} ones on average"
    # Parity checks are also written as [I P], but those of most codes have few rows.
    leading = np.array_equal(own_rows[matrix.columns[alone] < height], np.arange(height))
    if leading and (weights[:height] == 1).all() and 2 * height >= matrix.length and mean:
        few_ones = len(matrix.columns) <= 2 * height  # The checks of a repetition code.
        return None if few_ones else "begins with an identity matrix"
    return None


@lru_cache(32)
def _built_in(block: int) -> _Code:
    """Shortened and punctured by a few bits to fit."""
    lift = -(-(block + 2) // 3)
    for shifts in _circulant_shifts(lift):
        ones = (shifts[:, None] + np.arange(lift)[:, None]) % lift + lift * np.arange(6)
        checks = ParityChecks.of(6 * lift, ones.reshape(-1, 6).tolist())
        parity = first_basis(checks)
        if len(parity) >= block:  # Some lack the rank.
            break
    plan = plan_encoding(checks, parity)
    return _Code(plan, np.setdiff1d(np.arange(6 * lift), plan.free[block:])[: 2 * block])


def _circulant_shifts(lift: int) -> Integers:
    """Many seeded 3 x 6 base graphs, those with fewest cycles of length 4, then 6, first."""
    shifts = np.random.default_rng(lift).integers(0, lift, (4000, 3, 6))
    first, second, third = (shifts - np.roll(shifts, 1, axis=1)).swapaxes(0, 1)
    pairs = np.triu(np.ones((6, 6), np.bool_), 1)
    fours = sum(
        (((gap[:, :, None] - gap[:, None]) % lift == 0) & pairs).sum(axis=(1, 2))
        for gap in (first, second, third)
    )
    around = first[:, :, None, None] + second[:, None, :, None] + third[:, None, None, :]
    sixes = (around % lift == 0).sum(axis=(1, 2, 3))
    return np.asarray(shifts[np.argsort(1000 * fours + sixes, kind="stable")])
