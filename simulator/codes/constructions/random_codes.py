"""Random codes, the control for any comparison of families."""

from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import alphabet, grid, whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.phases import chips_of


def random(
    *, subcarriers: int, length: int, q: int = 2, seed: int = 0, users: int | None = None
) -> CodeSet:
    """Random codes, as a control: every chip is drawn independently.

    A chip is exp(2 pi j a / q), with a uniform on 0 to q - 1. Nothing bounds the correlation, but
    the sum of two codes at shift s has the mean square M (L - |s|). Each code depends only on the
    seed, its index and its size.

    Source: none is needed, as the definition above is the whole method.

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        q: The alphabet.
        seed: Seeds the draw.
        users: How many codes are wanted.

    Returns:
        The set, with M L codes, or one for each user if that is more.

    >>> random(subcarriers=2, length=4, users=20).shape
    (20, 2, 4)
    """
    size = grid(subcarriers, length)
    q = alphabet(q)
    count = max(size[0] * size[1], 1 if users is None else whole_number(users, "users"))
    return CodeSet("Random", (count, *size), _Draws(size, q, whole_number(seed, "seed", 0)), q)


@dataclass(frozen=True)
class _Draws:
    size: tuple[int, int]
    q: int
    seed: int

    def __call__(self, indices: Integers) -> Complex:
        phases = np.empty((len(indices), *self.size), dtype=np.int64)
        for code, index in zip(phases, indices.tolist(), strict=True):
            stream = np.random.SeedSequence(self.seed, spawn_key=[index])
            code[:] = np.random.default_rng(stream).integers(self.q, size=self.size)
        return chips_of(phases, self.q)
