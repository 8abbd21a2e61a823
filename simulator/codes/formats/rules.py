"""What all the formats share: limits, options, and the step from numbers to a code set."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Flags, Integers
from simulator.codes.alphabet import find_alphabet, phases_of
from simulator.codes.boolean.function import chips_of
from simulator.codes.codeset import CodeSet, check_layout
from simulator.codes.formats.restoring import restore_roots
from simulator.codes.limits import MAX_ALPHABET, check_code_size, whole_number
from simulator.errors import InputError

MAX_TEXT_BYTES = 2**25
MAX_ROWS = 2**18
MAX_LISTED = 20
EXACT_FORMATS = ".npy or .mat"

_T = TypeVar("_T", bound=Hashable)


@dataclass(frozen=True)
class Hints:
    """What is known of a set apart from its numbers, from the caller or from the file."""

    name: str
    q: int | None = None
    subcarriers: int | None = None
    variable: str | None = None
    function: str | None = None
    columns: bool = False
    hex: bool = False


@dataclass
class Problems:
    """Gathers the faults of a file, to report them together."""

    listed: list[str] = field(default_factory=list)
    count: int = 0

    def add(self, message: str) -> None:
        self.count += 1
        if len(self.listed) < MAX_LISTED:
            self.listed.append(message)

    def add_chips(self, wrong: Flags, values: NDArray[Any], mend: str) -> None:
        """One fault for each flagged entry of ``[code, subcarrier, chip]``."""
        total, listed = int(np.count_nonzero(wrong)), 0
        flat, start = wrong.ravel(), 0
        while listed < min(total, MAX_LISTED):
            start += int(flat[start:].argmax()) + 1
            k, m, i = np.unravel_index(start - 1, wrong.shape)
            self.add(f"code {k}, subcarrier {m}, chip {i} is {values[k, m, i]:g}; {mend}")
            listed += 1
        self.count += total - listed

    def check(self) -> None:
        """Raise them, if there are any."""
        if self.count == 1:
            raise InputError(self.listed[0])
        if self.count:
            more = self.count - len(self.listed)
            lines = [f"{self.count} problems", *self.listed] + [f"and {more} more"] * bool(more)
            raise InputError("\n".join(lines))


def option(name: str, value: object) -> str:
    """An option in both its spellings.

    >>> option("q", 4)
    '--q 4 (q: 4 in a configuration)'
    """
    return f"--{name} {value} ({name}: {value} in a configuration)"


def switch(name: str) -> str:
    """An option that takes no value, in both its spellings."""
    return f"--{name} ({name}: true in a configuration)"


def checked_alphabet(value: object) -> int:
    return whole_number(value, "q", most=MAX_ALPHABET)


def agreed(key: str, stated: int | None, given: int | None) -> int | None:
    """The value that the file states or the caller gives, which must not differ."""
    if stated is not None and given not in (None, stated):
        raise InputError(
            f"the file has {key} = {stated}, but the option {key} is {given}; leave the option out"
        )
    return given if stated is None else stated


def commonest(values: Iterable[_T]) -> _T:
    return Counter(values).most_common(1)[0][0]


def set_shape(shape: tuple[int, ...], subcarriers: int | None) -> tuple[int, ...]:
    """(K, M, L) for an array of that shape, or for a matrix of the codes' rows, code by code."""
    if len(shape) == 2:
        rows, length = shape
        if subcarriers is None:
            raise InputError(
                f"the array is {rows} x {length} and not of three axes, so the rows in a code "
                f"cannot be told; give their number M with {option('subcarriers', 'M')}"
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


def from_phases(phases: NDArray[Any], q: int, hints: Hints) -> CodeSet:
    """The set whose chips are exp(2 pi j phase / q), from ``[code, subcarrier, chip]``."""
    problems = Problems()
    wrong = ~((phases >= 0) & (phases < q) & (phases == np.floor(phases)))
    problems.add_chips(wrong, phases, f"with q = {q}, a phase is a whole number, 0 to {q - 1}")
    problems.check()
    chips = chips_of(phases.astype(np.int64), q)
    return CodeSet.from_chips(chips, hints.name, q, function=hints.function)


def from_numbers(values: NDArray[Any], hints: Hints) -> CodeSet:
    """The set in ``[code, subcarrier, chip]``, which holds chips or, given q, maybe phases."""
    problems = Problems()
    problems.add_chips(~np.isfinite(values), values, "every chip must be finite")
    if not problems.count and values.dtype.kind != "c":
        if look_like_phases(values):
            if hints.q is None:
                raise InputError(
                    f"the values are whole numbers from {values.min():g} to {values.max():g}, "
                    f"which look like bits or phases; give their modulus Q with "
                    f"{option('q', 'Q')} or, if these are the chips, save them as complex numbers"
                )
            return from_phases(values, hints.q, hints)
        _refuse_radians(values)
    for code in np.flatnonzero(~values.any(axis=(1, 2)))[:MAX_ROWS]:
        problems.add(f"code {code} is all zero; remove it or give it some energy")
    problems.check()
    chips, q, notices = restore_roots(values, hints.q)
    return noting(CodeSet.from_chips(chips, hints.name, q, function=hints.function), notices)


def noting(codes: CodeSet, notices: Iterable[str]) -> CodeSet:
    """The same set, with more notices."""
    return replace(codes, notices=(*codes.notices, *notices))


def oriented_shape(stored: tuple[int, ...], hints: Hints) -> tuple[int, ...]:
    """(K, M, L) for a stored matrix or array, whose sequences may run down its columns."""
    if hints.columns:
        stored = (*stored[:-2], *stored[:-3:-1])
    return set_shape(stored, hints.subcarriers)


def oriented(values: NDArray[Any], hints: Hints) -> NDArray[Any]:
    """``[code, subcarrier, chip]``, from a stored matrix or array."""
    shape = oriented_shape(values.shape, hints)
    return (values.swapaxes(-1, -2) if hints.columns else values).reshape(shape)


def variable_names(wanted: str) -> list[str]:
    """The names in the option ``variable``.

    >>> variable_names("a, b"), variable_names("C(:, :, k)")
    (['a', 'b'], ['C(:,:,k)'])
    """
    return re.split(r",(?![^(]*\))", wanted.replace(" ", ""))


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
