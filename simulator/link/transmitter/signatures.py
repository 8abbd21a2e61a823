"""The codes that a link may hand to its users, scaled to unit energy."""

import hashlib
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from simulator.arrays import ROUNDING, Complex, Flags, Integers, Real
from simulator.caching import cached_property
from simulator.codes.analysis.aperiodic_zone import correlated_shifts, zone_width
from simulator.codes.analysis.correlation import correlation_blocks
from simulator.codes.codeset import CodeSet
from simulator.kernels.jit import njit_no_alloc
from simulator.link.transmitter.layout import Layout
from simulator.phy.spreading import unit_energy


@dataclass(frozen=True, eq=False)
class Signatures:
    """A pool of codes. Everything in the link refers to a code by its index in the pool.

    Attributes:
        codes: The set.
        chosen: The code of each user, or ``None`` for a new subset of the set in each frame.
        layout: How the rows are sent.
        for_filters: Whether the chips are those that are despread, without their extension.
    """

    codes: CodeSet
    chosen: tuple[int, ...] | None
    layout: Layout = Layout()  # noqa: RUF009 - it is frozen.
    for_filters: bool = False

    def __getstate__(self) -> dict[str, Any]:
        """Send the measurements along, to spare each worker making them again."""
        return self.__dict__ | {"digest": self.digest, "correlated": self.correlated}

    @property
    def random(self) -> bool:
        """Whether each frame draws its own subset."""
        return self.chosen is None

    @property
    def size(self) -> int:
        """The number of codes in the pool."""
        return self.codes.shape[0] if self.chosen is None else len(self.chosen)

    @property
    def shape(self) -> tuple[int, int]:
        """The carriers and the chips of one code as it is sent."""
        return self.layout.shape(*self.codes.shape[1:])

    @cached_property
    def despreading(self) -> "Signatures":
        """The pool as the receiver's filters have it, on the same scale."""
        extended = self.layout.extension and not self.for_filters
        return replace(self, for_filters=True) if extended else self

    @property
    def captured_energy(self) -> float:
        """The share of a symbol's chips that is despread."""
        return self.codes.shape[2] / (self.codes.shape[2] + 2 * self.layout.extension)

    @property
    def sylvester(self) -> bool:
        """Whether the codes are rows of the Sylvester matrix, and are sent as they are."""
        return self.codes.sylvester and self.layout == Layout()

    @cached_property
    def indices(self) -> Integers:
        """The index in the set of each code in the pool."""
        return np.arange(self.size) if self.chosen is None else np.array(self.chosen, np.int64)

    @property
    def whole_walsh(self) -> bool:
        """Whether the pool is a whole Walsh set, which may be too large to hold."""
        return self.random and self.sylvester

    @property
    def chips(self) -> Complex:
        """The whole pool, ``[code, subcarrier, chip]``."""
        return _held(self)

    def take(self, indices: Integers) -> Complex:
        """Some of the pool, ``[code, subcarrier, chip]``."""
        if not self.whole_walsh:
            return self.chips[indices]
        chips = self.codes.take(indices)
        chips *= 1 / math.sqrt(self.size)  # Each code has as many chips of 1 or -1.
        return chips

    def active_chips(self, period: int) -> Flags:
        """``[chip of a period]``: false in a guard or a gap. A code's own zeros are not those."""
        sent = self.layout.arrange(np.ones((1, *self.codes.shape[1:]), np.complex128))
        active = np.zeros(period, np.bool_)
        active[np.flatnonzero(sent[0, 0]) % period] = True
        return active

    def assign(self, rng: np.random.Generator, frames: int, users: int) -> Integers:
        """``[frame, user]``: the index in the pool of each user's code."""
        if self.random:
            subsets = np.empty((frames, users), np.int64)
            _draw_subsets(np.arange(self.size), rng.random(subsets.shape), subsets)
            return subsets
        return np.tile(np.arange(users), (frames, 1))

    @cached_property
    def correlated(self) -> Flags:
        """``[shift]`` from 0: whether the filters put out anything there but their own peaks."""
        if self.whole_walsh:
            return np.arange(self.codes.shape[2]) > 0
        if self._shortened is not self:
            return np.append(self._shortened.correlated, False)[self._equivalent_shifts()]
        if self.despreading is self:
            return correlated_shifts(self.chips)
        length = self.shape[1]
        nonzero = np.zeros(2 * length - 1, np.bool_)
        for first, block in correlation_blocks(self.despreading.chips, self.chips):
            own = np.arange(len(block))
            block[own, first + own, length - 1] = 0
            nonzero |= (np.abs(block) > ROUNDING).any(axis=(0, 1))
        return nonzero[length - 1 :] | nonzero[length - 1 :: -1]

    @cached_property
    def zone(self) -> int:
        """The measured zone of the codes in use, as they are sent and despread."""
        if self.layout.extension:
            return int(np.argmax(np.append(self.correlated, True)))
        if self._shortened is not self:
            return int(self._equivalent_shifts().searchsorted(self._shortened.zone))
        # The chips are measured as they were given, so that their rounding can be told. The zone
        # of a whole Walsh set is that of its first rows.
        chips = self.codes.take(self.indices[: 4 if self.whole_walsh else None])
        return zone_width(self.layout.arrange(chips))

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the chips, whatever family or file they came from."""
        digest = hashlib.sha256(repr((self.random, self.size, self.codes.shape[1:])).encode())
        if self.layout != Layout():
            digest.update(repr((self.layout.extension, self.layout.gap, self.for_filters)).encode())
        if not self.whole_walsh:
            rows = self.codes.shape[1]
            silence = bytes(16 * (self.shape[1] - self._shortened.shape[1]) // rows)
            for code in self._shortened.chips:
                for row in np.rint(code.view(np.float64) * 2**36).astype("<i8").reshape(rows, -1):
                    digest.update(row.tobytes())
                    digest.update(silence)
        return digest.hexdigest()

    @cached_property
    def _shortened(self) -> "Signatures":
        """The pool without the part of a long gap in which there is nothing to measure."""
        layout = self.layout.shortened(self.codes.shape[2])
        return self if layout == self.layout else replace(self, layout=layout)

    def _equivalent_shifts(self) -> Integers:
        return self.layout.equivalent_shifts(*self.codes.shape[1:])


@lru_cache(maxsize=4)  # Only the pools in use are held, however many a sweep has.
def _held(pool: Signatures) -> Complex:
    chips = pool.codes.take(pool.indices)
    if not pool.for_filters:
        return unit_energy(pool.layout.arrange(chips))
    middle = pool.layout.arrange(np.ones((1, *chips.shape[1:]), np.complex128), despreading=True)
    return unit_energy(pool.layout.arrange(chips)) * middle


@njit_no_alloc
def _draw_subsets(pool: Integers, choices: Real, codes: Integers) -> None:
    """Draw distinct codes for the users of each frame.

    Only the front of the pool is shuffled, so that a frame's cost does not depend on its size.

    Args:
        pool: The codes to choose from, which are shuffled.
        choices: ``[frame, user]``, uniform from 0 to 1.
        codes: ``[frame, user]``, which is filled.
    """
    frames, users = codes.shape
    for frame in range(frames):
        for user in range(users):
            other = user + np.int64(choices[frame, user] * (len(pool) - user))
            pool[user], pool[other] = pool[other], pool[user]
            codes[frame, user] = pool[user]
