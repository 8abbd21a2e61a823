"""The codes that a link may hand to its users, scaled to unit energy."""

import hashlib
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from simulator.arrays import Complex, Flags, Integers
from simulator.codes.analysis.correlation import correlated_shifts
from simulator.codes.codeset import CodeSet
from simulator.link.jit import compiled


@dataclass(frozen=True, eq=False)
class Signatures:
    """A pool of codes. Everything in the link refers to a code by its place in the pool.

    Attributes:
        codes: The set.
        chosen: The code of each user, or ``None`` for a new subset of the set in each frame.
    """

    codes: CodeSet
    chosen: tuple[int, ...] | None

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

    @cached_property
    def indices(self) -> Integers:
        """The index in the set of each code in the pool."""
        return np.arange(self.size) if self.chosen is None else np.array(self.chosen, np.int64)

    @property
    def whole_walsh(self) -> bool:
        """Whether the pool is a whole Walsh set, which may be too large to hold."""
        return self.random and self.codes.sylvester

    @property
    def chips(self) -> Complex:
        """The whole pool, ``[code, subcarrier, chip]``."""
        return _held(self)

    def take(self, places: Integers) -> Complex:
        """Some of the pool, ``[code, subcarrier, chip]``."""
        return _unit_energy(self.codes.take(places)) if self.whole_walsh else self.chips[places]

    def assign(self, rng: np.random.Generator, frames: int, users: int) -> Integers:
        """``[frame, user]``: the place in the pool of each user's code."""
        if self.random:
            return _subsets(rng, self.size, frames, users)
        return np.tile(np.arange(users), (frames, 1))

    @cached_property
    def correlated(self) -> Flags:
        """``[shift]`` from 0: whether any correlation sum but the peaks is non-zero there."""
        if self.whole_walsh:
            return np.arange(self.codes.shape[2]) > 0
        return correlated_shifts(self.chips)

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the chips, whatever family or file they came from."""
        digest = hashlib.sha256(repr((self.random, self.size, self.codes.shape[1:])).encode())
        if not self.whole_walsh:
            for code in self.chips:
                digest.update(np.rint(code.view(np.float64) * 2**36).astype("<i8").tobytes())
        return digest.hexdigest()


@lru_cache(maxsize=3)  # Only the pools in use are held, however many a sweep has.
def _held(pool: Signatures) -> Complex:
    return _unit_energy(pool.codes.take(pool.indices))


def _unit_energy(chips: Complex) -> Complex:
    chips = chips / np.abs(chips).max(axis=(1, 2), keepdims=True)  # Squares must not overflow.
    return np.ascontiguousarray(chips / np.linalg.norm(chips, axis=(1, 2), keepdims=True))


@compiled
def _subsets(rng: np.random.Generator, size: int, frames: int, users: int) -> Integers:
    """Shuffle only the front of the pool, so that the cost does not depend on its size."""
    pool = np.arange(size)
    codes = np.empty((frames, users), np.int64)
    for frame in range(frames):
        for user in range(users):
            other = user + int(rng.random() * (size - user))
            pool[user], pool[other] = pool[other], pool[user]
            codes[frame, user] = pool[user]
    return codes
