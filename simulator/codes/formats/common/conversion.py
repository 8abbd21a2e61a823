"""Between the numbers in a file and a code set: shapes, phases and chips."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Integers
from simulator.codes.analysis.alphabet import find_alphabet
from simulator.codes.codeset import CodeSet, check_layout
from simulator.codes.formats.common.exact_roots import restore_roots
from simulator.codes.formats.common.options import ReadOptions, agreed, columns_hint, option
from simulator.codes.formats.common.problems import FileProblems
from simulator.codes.limits import MAX_ALPHABET, MAX_ROWS, MAX_TEXT_BYTES, check_code_size
from simulator.codes.phases import chips_of, phases_of
from simulator.errors import InputError

EXACT_FORMATS = ".npy or .mat"

_T = TypeVar("_T", bound=Hashable)


def most_common(values: Iterable[_T]) -> _T:
    return Counter(values).most_common(1)[0][0]


def set_shape(shape: tuple[int, ...], subcarriers: int | None) -> tuple[int, ...]:
    """(K, M, L) for an array of that shape, or for a matrix of the codes' rows, code by code."""
    if len(shape) == 2:
        rows, length = shape
        if subcarriers is None:
            raise InputError(
                f"the array is {rows} x {length} and not of three axes, so the rows in a code "
                f"are not known; give their number M with {option('subcarriers', 'M')}"
            )
        if rows % subcarriers:
            raise InputError(
                f"{rows} rows do not divide into codes of {subcarriers}; correct subcarriers, "
                f"or look for a missing row"
            )
        shape = (rows // subcarriers, subcarriers, length)
    check_layout(shape, np.dtype(np.complex128))
    check_code_size(shape[1], shape[2])
    agreed("subcarriers", shape[1], subcarriers)
    return shape


def from_phases(phases: NDArray[Any], q: int, options: ReadOptions) -> CodeSet:
    """The set whose chips are exp(2 pi j phase / q), from ``[code, subcarrier, chip]``."""
    problems = FileProblems()
    wrong = ~((phases >= 0) & (phases < q) & (phases == np.floor(phases)))
    problems.add_chips(wrong, phases, f"with q = {q}, a phase is a whole number, 0 to {q - 1}")
    problems.check()
    chips = chips_of(phases.astype(np.int64), q)
    return CodeSet.from_chips(chips, options.name, q, function=options.function)


def from_numbers(values: NDArray[Any], options: ReadOptions) -> CodeSet:
    """The set in ``[code, subcarrier, chip]``, which holds chips or, given q, maybe phases."""
    problems = FileProblems()
    problems.add_chips(~np.isfinite(values), values, "every chip must be finite")
    if not problems.count and values.dtype.kind != "c":
        if look_like_phases(values):
            if options.q is None:
                raise InputError(
                    f"the values are whole numbers from {values.min():g} to {values.max():g}, "
                    f"which look like bits or phases; give their modulus Q with "
                    f"{option('q', 'Q')} or, if these are the chips, save them as complex numbers"
                )
            return from_phases(values, options.q, options)
        _refuse_radians(values)
    for code in np.flatnonzero(~values.any(axis=(1, 2)))[:MAX_ROWS]:
        problems.add(f"code {code} is all zero; remove it or give it some energy")
    problems.check()
    chips, q, notices = restore_roots(values, options.q)
    return with_notices(
        CodeSet.from_chips(chips, options.name, q, function=options.function), notices
    )


def with_notices(codes: CodeSet, notices: Iterable[str]) -> CodeSet:
    """The same set, with more notices."""
    return replace(codes, notices=(*codes.notices, *notices))


def oriented_shape(stored: tuple[int, ...], options: ReadOptions) -> tuple[int, ...]:
    """(K, M, L) for a stored matrix or array, whose sequences may run down its columns."""
    shape = (*stored[:-2], *stored[:-3:-1]) if options.columns else stored
    if len(shape) == 2 and options.length:
        shape = (shape[0] * sequences_in(shape[1], options.length, "a row"), options.length)
    try:
        return set_shape(shape, options.subcarriers)
    except InputError as error:
        hint = columns_hint(stored[-2], stored[-1], options) if len(stored) in (2, 3) else ""
        raise InputError(f"{error}{hint}", error.key) from None


def sequences_in(chips: int, length: int, place: str) -> int:
    """How many sequences of the stated length lie end to end in so many chips."""
    if chips % length:
        raise InputError(
            f"{place} has {chips} chips, which do not divide into sequences of {length}; correct "
            f"length, or look for a missing chip"
        )
    return chips // length


def oriented(values: NDArray[Any], options: ReadOptions) -> NDArray[Any]:
    """``[code, subcarrier, chip]``, from a stored matrix or array."""
    shape = oriented_shape(values.shape, options)
    return (values.swapaxes(-1, -2) if options.columns else values).reshape(shape)


def look_like_phases(values: NDArray[Any]) -> bool:
    """Bits or phase indices would load as amplitudes, and give believable but wrong results."""
    if values.dtype.kind == "c":
        return False
    return bool(0 <= values.min() < values.max() and (values == np.floor(values)).all())


def _refuse_radians(values: NDArray[Any]) -> None:
    if 3 < values.max() < 6.3 and values.min() > -3.2 and values.min() < values.max():
        steps = values.astype(np.float64) * (96 / np.pi)
        if np.abs(steps - np.rint(steps)).max() < 0.005:
            raise InputError(
                "the values are fractions of pi, which look like phases in radians; save the "
                "chips exp(1j * phases) or, if these are the chips, save them as complex numbers"
            )


def exact_phases(codes: CodeSet, suffix: str) -> tuple[Integers, int]:
    """The phases and q of a set, for a format that holds nothing else."""
    chips = codes.chips
    q = codes.q or find_alphabet(chips)
    if q is None:
        raise InputError(
            f"{suffix} holds only phases, but these chips are not all q-th roots of unity for "
            f"any q up to {MAX_ALPHABET}; use .json, {EXACT_FORMATS}"
        )
    return phases_of(chips, q), q


def check_text_size(size: int, rows: int) -> None:
    """Refuse to write text that could not be read back."""
    if size > MAX_TEXT_BYTES or rows > MAX_ROWS:
        raise InputError(
            f"as text this set is past the limit of {MAX_TEXT_BYTES >> 20} MB and {MAX_ROWS} "
            f"lines; use {EXACT_FORMATS}"
        )
