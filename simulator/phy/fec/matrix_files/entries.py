"""From the numbers in a file to parity checks: as they stand, or lifted as a base matrix."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Integers
from simulator.errors import InputError
from simulator.kernels.decoders.parity_checks import ParityChecks
from simulator.limits import MOST_DENSE_ENTRIES, MOST_MATRIX_ONES, MOST_MATRIX_SIDE

FORMATS = (
    "use a binary alist, a .mat, .npy or .npz file, rows of 0 and 1 in text or .csv, a base matrix "
    "of shifts with link.fec.lift, or a .qc file; any of them may be gzipped"
)


@dataclass(frozen=True)
class StoredMatrix:
    """A matrix as a file holds it.

    Attributes:
        values: ``[row, column]``, a NumPy array or one of SciPy's sparse arrays.
        lift: The size of the circulants, if the file states it.
        notices: Whole sentences on what was chosen or skipped in reading it.
    """

    values: Any
    lift: int | None = None
    notices: tuple[str, ...] = ()


def check_shape(shape: tuple[int, ...], *, dense: bool) -> None:
    """Refuse what is no matrix, or is too large, before its entries are read."""
    size = " x ".join(f"{side:,}" for side in shape) or "a single number"
    if len(shape) != 2 or min(shape) < 1:
        raise InputError(
            f"the array is {size}; save a matrix whose rows are checks and whose columns are bits"
        )
    if max(shape) > MOST_MATRIX_SIDE:
        raise InputError(
            f"the matrix is {size}; use at most {MOST_MATRIX_SIDE:,} rows and as many columns"
        )
    if dense and shape[0] * shape[1] > MOST_DENSE_ENTRIES:
        raise InputError(
            f"a full matrix of {size} is past the limit of {MOST_DENSE_ENTRIES:,} entries; save "
            "it as a sparse matrix or an alist"
        )


def to_parity_checks(stored: StoredMatrix, lift: int | None) -> ParityChecks:
    """The checks that a stored matrix stands for.

    Args:
        stored: Zeros and ones, or the shifts of a quasi-cyclic base matrix.
        lift: The size of the circulants, which says that these are shifts.

    >>> to_parity_checks(StoredMatrix(np.array([[0, -1, 1]])), lift=3).by_row()
    [[0, 7], [1, 8], [2, 6]]
    """
    values = stored.values
    notices = stored.notices
    if values.dtype.kind not in "biuf":
        raise InputError(f"the entries are of type {values.dtype}; save real numbers")
    if stored.lift is not None:
        if lift not in (None, stored.lift):
            raise InputError(
                f"the file has a lift of {stored.lift}, but link.fec.lift is {lift}; leave it out"
            )
        checks = _lifted(_shifts(values), stored.lift)
    elif lift is not None:
        shifts = _shifts(values)
        _check_base_matrix(shifts, lift)
        checks = _lifted(shifts, lift)
        notices += tuple(_base_matrix_notices(shifts))
    else:
        checks = _binary(values)
    return replace(checks, notices=notices)


def _binary(values: Any) -> ParityChecks:
    if isinstance(values, np.ndarray):
        _refuse_first(values, (values != 0) & (values != 1))
        _check_ones(np.count_nonzero(values))
        return _from_ones(values.shape, *np.nonzero(values))
    entries = values.tocoo()
    entries.sum_duplicates()
    entries.eliminate_zeros()
    _check_ones(entries.nnz)
    for index in np.flatnonzero(entries.data != 1)[:1]:
        place = _entry(entries.row[index], entries.col[index], entries.data[index])
        raise InputError(f"{place}; only binary codes are read, so each entry must be 0 or 1")
    return _from_ones(entries.shape, entries.row, entries.col)


def _refuse_first(values: NDArray[Any], wrong: NDArray[np.bool_]) -> None:
    if wrong.any():
        raise InputError(
            f"{_first_entry(values, wrong)}, but a parity-check matrix holds only 0 and 1. If this "
            "is a quasi-cyclic base matrix, set link.fec.lift to the size of its circulants. "
            f"Non-binary codes and lists of positions are not read; {FORMATS}"
        )


def _shifts(values: Any) -> Integers:
    if not isinstance(values, np.ndarray):
        raise InputError(
            "in a sparse matrix a shift of 0 cannot be told from a zero block; leave link.fec.lift "
            "out, or save the base matrix in full, with -1 for a zero block"
        )
    numbers = values.astype(np.float64)
    wrong = ~((numbers >= -1) & (numbers < 2**31) & (numbers == np.floor(numbers)))
    if wrong.any():
        raise InputError(
            f"{_first_entry(numbers, wrong)}; in a base matrix each entry is a whole shift of 0 or "
            "more, or -1 for a zero block"
        )
    return numbers.astype(np.int64)


def _check_base_matrix(shifts: Integers, lift: int) -> None:
    if shifts.min() >= 0 and shifts.max() <= 1:
        raise InputError(
            "the matrix holds only 0 and 1, so it looks like the parity checks themselves or a "
            "protograph; leave link.fec.lift out, or give the shifts, with -1 for a zero block"
        )
    if shifts.max() >= lift:
        raise InputError(
            f"{_first_entry(shifts, shifts >= lift)}, but with link.fec.lift: {lift} a shift is at "
            f"most {lift - 1}. Standards reduce shifts in different ways: 5G NR takes them modulo "
            "the lift, and most rates of 802.16e scale them by lift / 96. Reduce them by your "
            f"code's rule, or use a lift above {shifts.max()}"
        )


def _base_matrix_notices(shifts: Integers) -> Iterator[str]:
    inner = shifts[1:, 1:]  # The first row and column are often made all 0.
    if shifts.min() == 0 and 3 * np.count_nonzero(inner == 0) > inner.size:
        yield (
            "The base matrix has many entries of 0 and none of -1. Each 0 was read as an identity "
            "block; if it stands for a zero block, write -1 in its place."
        )
    for name, line in (("row", shifts[0]), ("column", shifts[:, 0])):
        if len(line) > 3 and line[0] in (0, 1) and (np.diff(line) == 1).all():
            yield (
                f"The first {name} of the base matrix counts from {line[0]} to {line[-1]}, and was "
                "read as shifts. If those are headings, remove them."
            )


def _lifted(shifts: Integers, lift: int) -> ParityChecks:
    """Row i of a block with the shift s has its one in column (i + s) mod lift."""
    shape = (shifts.shape[0] * lift, shifts.shape[1] * lift)
    check_shape(shape, dense=False)
    _check_ones(int(np.count_nonzero(shifts >= 0)) * lift)
    block_rows, block_columns = np.nonzero(shifts >= 0)
    within = np.arange(lift)[:, None]
    rows = block_rows * lift + within
    columns = block_columns * lift + (within + shifts[block_rows, block_columns]) % lift
    return _from_ones(shape, rows.ravel(), columns.ravel())


def _from_ones(shape: tuple[int, ...], rows: NDArray[Any], columns: NDArray[Any]) -> ParityChecks:
    checks: list[list[int]] = [[] for _ in range(shape[0])]
    for row, column in zip(rows.tolist(), columns.tolist(), strict=True):
        checks[row].append(column)
    return ParityChecks.of(shape[1], checks)


def _check_ones(count: int | np.integer[Any]) -> None:
    if not 0 < count <= MOST_MATRIX_ONES:
        raise InputError(f"found {count:,} ones; use a matrix with 1 to {MOST_MATRIX_ONES:,}")


def _first_entry(values: NDArray[Any], flagged: NDArray[np.bool_]) -> str:
    row, column = divmod(int(flagged.argmax()), values.shape[1])
    return _entry(row, column, values[row, column])


def _entry(row: int, column: int, value: float) -> str:
    return f"row {row + 1}, column {column + 1} is {float(value):.15g}"
