"""An LDPC code: that of a given matrix, or a regular (3, 6) quasi-cyclic one fitted to a block."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Bytes, Integers, Real
from simulator.errors import InputError
from simulator.kernels.decoders.parity_checks import (
    EncodingPlan,
    ParityChecks,
    first_basis,
    plan_encoding,
)
from simulator.limits import MOST_MATRIX_SIDE
from simulator.phy.fec.codec import CompiledCodec, whole_option
from simulator.text import shown

SCHEDULES = ("flooding", "layered")
_DENSE_COLUMN = 10  # More ones than this in the average column are seldom those of an LDPC code.


@dataclass(frozen=True, init=False)
class LDPCCode(CompiledCodec):
    """A systematic low-density parity-check code, with a sum-product decoder.

    The codewords are the c with H c = 0 modulo 2. In each round of decoding, a check sends each of
    its bits the LLR 2 atanh(prod tanh(L / 2)), over the LLRs L that its other bits sent it.

    ``encode`` takes ``[..., information bit]`` to ``[..., coded bit]``. ``decode`` takes the LLRs
    of the coded bits, positive for a 0, back to the message.

    Every column of H is sent, and the message comes first wherever the last columns can hold the
    parity. H may have 65,536 rows and columns and a million ones, but at most 8,192 checks that
    the encoder must solve together; a random (3, 6) code of 64,800 bits has about 2,900.

    A file may hold 128 MB, or 16 MB as an alist, and a matrix that is stored in full may have 2^25
    entries. Text may be a table, rows packed as ``1101100``, or a matrix as MATLAB or NumPy
    prints it, and ``#`` or ``%`` begins a comment. A .mat file may also be Octave's text. A .qc
    file states its own lift, takes its shifts modulo that, and may not puncture columns. Stored
    progress follows the matrix, and not its file's name or format.

    Args:
        block: The information bits in a codeword. A matrix sets it to its columns less its rank.
            Without one it is 512 by default, and H is a regular (3, 6) matrix of rate one half.
        matrix: H, ``[check, coded bit]``, as a full or sparse array or the name of a file.
        iterations: The most rounds of the decoder.
        schedule: ``flooding`` or ``layered``. The default is layered only with a matrix.
        lift: The size of the circulants, if ``matrix`` holds the shifts of a quasi-cyclic code.
            Row i of the block for a shift s has its one in column (i + s) modulo ``lift``.

    >>> hamming = LDPCCode(matrix=[[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0],
    ...                            [0, 1, 1, 1, 0, 0, 1]])
    >>> hamming.encode([1, 0, 0, 0]).tolist()
    [1, 0, 0, 0, 1, 1, 0]
    >>> code = LDPCCode(block=64)
    >>> rng = np.random.default_rng(1)
    >>> bits = rng.integers(0, 2, (5, 64))
    >>> received = 1 - 2.0 * code.encode(bits) + rng.normal(0, 0.5, (5, 128))
    >>> np.array_equal(code.decode(2 * received / 0.5**2), bits)
    True
    """

    name = "ldpc"
    block: int = 0
    matrix: ParityChecks | None = None
    iterations: int = 50
    schedule: str | None = None
    lift: int | None = None

    def __init__(
        self,
        block: int = 0,
        matrix: ArrayLike | os.PathLike[str] | ParityChecks | None = None,
        iterations: int = 50,
        schedule: str | None = None,
        lift: int | None = None,
    ) -> None:
        if lift is not None and matrix is None:
            raise InputError(
                "has no effect without link.fec.matrix; name a base matrix, or remove this key",
                "lift",
            )
        if schedule not in (None, *SCHEDULES):
            raise InputError(
                f"found {shown(schedule)} for schedule; use flooding or layered", "schedule"
            )
        block = whole_option(block, "block", 0, MOST_MATRIX_SIDE)
        checks = None if matrix is None else _parity_checks(matrix, lift)
        carried = len(_given(checks).plan.free) if checks else block or 512
        if block not in (0, carried):
            raise InputError(
                f"found {block}, but link.fec.matrix carries {carried} information bits; "
                "leave link.fec.block out",
                "block",
            )
        self._set("block", carried)
        self._set("matrix", checks)
        self._set("iterations", whole_option(iterations, "iterations", 1, 1000))
        # Neither the lift nor a default that is spelt out makes this another code.
        self._set("schedule", None if schedule == self._usual_schedule else schedule)
        self._set("lift", None)

    @property
    def length(self) -> int:
        """n, the bits in a codeword."""
        return self.matrix.length if self.matrix else 2 * self.block

    @property
    def notices(self) -> tuple[str, ...]:
        """Whole sentences on how the matrix was read, and on whether it looks mistaken."""
        if self.matrix is None:
            return ()
        return (*self.matrix.notices, *_matrix_notices(self.matrix, self.block))

    def extrinsic(self, llrs: ArrayLike) -> Real:
        """What the code adds to the knowledge of each coded bit: the sum of its checks' messages.

        All ``iterations`` rounds are run, even once the checks hold. The result is exact if the
        code's graph has no cycles. A check's message is at most 28.3 in size.

        Args:
            llrs: ``[..., coded bit]``, log(P(0) / P(1)).

        Returns:
            The extrinsic LLRs, in the same shape.

        >>> repetition = LDPCCode(matrix=[[1, 1, 0], [0, 1, 1]])
        >>> repetition.extrinsic([1.0, 2.0, -4.0]).round(3).tolist()
        [-2.0, -3.0, 3.0]
        """
        from simulator.kernels.decoders import sum_product

        words, batch = self._checked_llrs(llrs)
        plan, sent = self._code
        known = plan.free[self.block :]
        added = sum_product.extrinsic(
            words, plan.checks, sent, known, self.iterations, layered=self._layered
        )
        return added.reshape(*batch, self.length)

    def encode_words(self, messages: Bytes) -> Bytes:
        """Solve the checks for each message's parity bits."""
        from simulator.kernels.decoders import substitution

        return substitution.encode(messages, *self._code)

    def decode_in_order(self, llrs: Real, order: Integers) -> Bytes:
        """Pass messages until each word's checks hold, or for ``iterations`` rounds."""
        from simulator.kernels.decoders import sum_product

        plan, sent = self._code
        wanted = plan.free[: self.block]
        known = plan.free[self.block :]
        return sum_product.decode(
            llrs, plan.checks, sent[order], known, wanted, self.iterations, layered=self._layered
        )

    @property
    def _layered(self) -> bool:
        return (self.schedule or self._usual_schedule) == "layered"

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


def _parity_checks(matrix: Any, lift: int | None) -> ParityChecks:
    """The checks of a file's name, or of a full or sparse array."""
    if isinstance(matrix, ParityChecks):
        return matrix
    from simulator.phy.fec.matrix_files.entries import StoredMatrix, check_shape, to_parity_checks
    from simulator.phy.fec.matrix_files.files import read_matrix

    if lift is not None:
        lift = whole_option(lift, "lift", 1, MOST_MATRIX_SIDE)
    if isinstance(matrix, str | os.PathLike):
        return read_matrix(Path(matrix).expanduser(), lift)
    sparse = hasattr(matrix, "tocoo")
    try:
        values = matrix.copy() if sparse else np.asarray(matrix)
    except ValueError:
        raise InputError("the rows of matrix differ in length; fill them out", "matrix") from None
    check_shape(values.shape, dense=not sparse)
    return to_parity_checks(StoredMatrix(values), lift)


@lru_cache(16)
def _given(matrix: ParityChecks) -> _Code:
    """The code of a matrix. The message comes first, as far as the last columns allow."""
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
    """The regular (3, 6) code of rate one half, shortened and punctured by a few bits to fit."""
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
