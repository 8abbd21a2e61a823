"""A set of codes, held in memory or generated on demand."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import whole_number
from simulator.codes.limits import MAGNITUDE_RANGE, check_held_size
from simulator.codes.preview import preview
from simulator.errors import InputError

_ROOT_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class CodeSet:
    """K codes, each of M subcarriers by L chips.

    Attributes:
        name: What to call the set in a legend or a message.
        shape: (K, M, L).
        generate: From valid indices ``[n]`` to a new array ``[n, subcarrier, chip]``. It must
            be picklable for the set to reach other processes.
        q: The alphabet, when the chips are known to be q-th roots of unity.
        sylvester: Whether code r is row r of the Sylvester Hadamard matrix of order M L,
            folded row by row.
        function: The text of the generalised Boolean function, for a set made from one.
        shuffled: Whether the first codes are not typical of the set, so that users are better
            given a random subset.
        notices: Whole sentences on where the input may not have meant what it was read as.

    >>> golay = CodeSet.from_chips([[[1, 1], [1, -1]], [[-1, 1], [-1, -1]]], "Golay", q=2)
    >>> golay.shape
    (2, 2, 2)
    >>> golay.take([1]).real
    array([[[-1.,  1.],
            [-1., -1.]]])
    """

    name: str
    shape: tuple[int, int, int]
    generate: Callable[[Integers], Complex]
    q: int | None = None
    sylvester: bool = False
    function: str | None = None
    shuffled: bool = False
    notices: tuple[str, ...] = ()

    def take(self, indices: ArrayLike) -> Complex:
        """Generate the chips of the chosen codes, without normalising them.

        Args:
            indices: ``[n]``, each from 0 to K - 1, in any order and with any repeats.

        Returns:
            A new array, ``[n, subcarrier, chip]``.

        >>> CodeSet.from_chips([[[1, 1]], [[1, -1]]]).take([1, 1]).real.tolist()
        [[[1.0, -1.0]], [[1.0, -1.0]]]
        """
        count, subcarriers, length = self.shape
        chosen = np.asarray(indices)
        if chosen.ndim != 1 or (chosen.size and chosen.dtype.kind not in "iu"):
            raise InputError(f"code indices must be a list of whole numbers from 0 to {count - 1}")
        outside = chosen[(chosen < 0) | (chosen >= count)]
        if outside.size:
            raise InputError(f"{self.name} has no code {outside[0]}; use 0 to {count - 1}")
        check_held_size(chosen.size, subcarriers, length)
        return self.generate(chosen.astype(np.int64))

    @property
    def chips(self) -> Complex:
        """The whole set as a new array, ``[code, subcarrier, chip]``.

        >>> CodeSet.from_chips([[[1, 1]], [[1, -1]]]).chips.shape
        (2, 1, 2)
        """
        check_held_size(*self.shape)
        return self.take(np.arange(self.shape[0]))

    @classmethod
    def from_chips(
        cls,
        chips: ArrayLike,
        name: str = "codes",
        q: int | None = None,
        *,
        function: str | None = None,
    ) -> "CodeSet":
        """Make a set from an array of chips, which is checked and copied.

        Args:
            chips: ``[code, subcarrier, chip]``.
            name: What to call the set.
            q: If given, every chip must be a q-th root of unity.
            function: The text of the Boolean function that the chips came from, if any.

        Returns:
            The set. Its chips are complex, and are not normalised.

        >>> CodeSet.from_chips([[[1, 1j, -1]]], "ramp", q=4).shape
        (1, 1, 3)
        """
        try:
            given = np.asarray(chips)
        except ValueError:
            raise InputError(
                "the chips are ragged; give every code the same subcarriers and length"
            ) from None
        check_layout(given.shape, given.dtype)
        with np.errstate(over="ignore"):
            held = np.array(given, dtype=np.complex128, order="C")
        _check_values(held)
        if q is not None:
            q = whole_number(q, "q")
            _check_alphabet(held, q)
        count, subcarriers, length = held.shape
        return cls(name, (count, subcarriers, length), _Stored(held), q, function=function)

    def __repr__(self) -> str:
        return f"<CodeSet {self._title()}>"

    def _repr_html_(self) -> str:
        notes = [f"f = {self.function}"] if self.function else []
        return preview(self._title(), self.take, self.shape, self.q, [*notes, *self.notices])

    def _title(self) -> str:
        count, subcarriers, length = self.shape
        alphabet = f", q = {self.q}" if self.q else ""
        return f"{self.name}: K = {count}, M = {subcarriers}, L = {length}{alphabet}"


def check_layout(shape: tuple[int, ...], dtype: np.dtype[np.generic]) -> None:
    """Refuse an array that cannot be a code set, from its shape and type alone."""
    if dtype.kind not in "iufc":
        raise InputError(f"chips must be real or complex numbers, not of type {dtype}")
    if len(shape) != 3 or min(shape) < 1:
        raise InputError(
            f"chips must have three axes (codes, subcarriers, length), none empty, not shape "
            f"{shape}; for a single subcarrier use (codes, 1, length)"
        )
    check_held_size(*shape)


@dataclass(frozen=True, eq=False)
class _Stored:
    chips: Complex

    def __call__(self, indices: Integers) -> Complex:
        return self.chips[indices]


def _place(flat_index: np.intp, chips: Complex) -> str:
    code, subcarrier, chip = np.unravel_index(flat_index, chips.shape)
    return f"code {code}, subcarrier {subcarrier}, chip {chip} is {chips.flat[int(flat_index)]:g}"


def _check_values(chips: Complex) -> None:
    finite = np.isfinite(chips)
    if not finite.all():
        raise InputError(f"{_place(finite.argmin(), chips)}; every chip must be finite")
    largest = np.abs(chips).max(axis=(1, 2))
    if not largest.all():
        raise InputError(f"code {largest.argmin()} is all zero; remove it or give it some energy")
    low, high = MAGNITUDE_RANGE
    extreme = (largest < low) | (largest > high)
    if extreme.any():
        code = extreme.argmax()
        raise InputError(
            f"the largest chip of code {code} has magnitude {largest[code]:g}; scale it to about 1"
        )


def _check_alphabet(chips: Complex, q: int) -> None:
    step = 2 * np.pi / q
    nearest = np.exp(1j * step * np.round(np.angle(chips) / step))
    wrong = np.abs(chips - nearest) > _ROOT_TOLERANCE
    if wrong.any():
        raise InputError(
            f"{_place(wrong.argmax(), chips)}, not a root of unity for q = {q}; leave q out", "q"
        )
