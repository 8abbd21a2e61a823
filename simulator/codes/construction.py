"""Optimal Z-complementary code sets from a quadratic function: Theorem 2 of the paper.

With k deleted vertices x_j, p isolated vertices x_i and the end vertex x_gamma, row (d_j, d) of
code (b_j, d'_i, 0) has the phases

    f(x) + (q/2) (sum (d_j + b_j) x_j + sum d'_i x_i + d x_gamma),

and the same row of its mate, code (b_j, d'_i, 1), is the conjugate of

    f(1 - x) + (q/2) (sum (d_j + b_j) (1 - x_j) + sum d'_i (1 - x_i) + (1 - d) x_gamma).

Indices are written lowest bit first, and bit j of the chip index is x_j. The 2^(k+p+1) codes of
2^(k+1) x 2^m chips have the zone Z = 2^(m-p), which meets the bound K <= M L / Z. With p = 0 they
are a complete complementary code.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.boolean import BooleanFunction, parity, roots_of_unity
from simulator.codes.checks import check_code_size, even_alphabet
from simulator.codes.codeset import CodeSet
from simulator.codes.graph import Partition, check_partition
from simulator.errors import InputError


@dataclass(frozen=True)
class Construction:
    """A function and a partition of its graph that together meet the theorem's conditions."""

    function: BooleanFunction
    partition: Partition

    def __post_init__(self) -> None:
        even_alphabet(self.function.q)
        check_partition(self.function, self.partition)
        lowest = self.function.variables - len(self.partition.isolated)
        if any(vertex < lowest for vertex in self.partition.isolated):
            raise InputError(
                f"the isolated vertices must be the highest variables, x{lowest} and up", "function"
            )

    def phases(self, indices: Integers, positions: Integers) -> Integers:
        """Phases, 0 to q - 1, of the codes ``[n]`` at the chip positions ``[chip]``.

        Returns:
            ``[n, subcarrier, chip]``.
        """
        q, deleted = self.function.q, self.partition.deleted
        count, subcarriers, length = self.partition.shape
        mate = (indices >= count // 2).astype(np.int64)
        points = np.stack([positions, length - 1 - positions])  # [mate, chip]: x and 1 - x.
        base = self.function.evaluate(points) * np.array([[1], [-1]])

        # Conjugation leaves a half turn alone, so the mates negate only the function.
        code_masks = _scatter(indices, deleted + self.partition.isolated)
        by_code = (base[mate] + q // 2 * parity(code_masks[:, None] & points[mate])) % q

        rows = np.arange(subcarriers)
        d = rows >> len(deleted)
        end = positions >> self.partition.path[0] & 1
        by_row = parity(_scatter(rows, deleted)[:, None] & points[:, None, :])
        by_row ^= np.stack([d, 1 - d])[:, :, None] & end

        phases: Integers = (q // 2 * by_row)[mate]
        phases += by_code[:, None, :]
        phases %= q
        return phases

    def __call__(self, indices: Integers) -> Complex:
        """Chips of the codes ``[n]``, as ``[n, subcarrier, chip]``."""
        positions = np.arange(self.partition.shape[2])
        return roots_of_unity(self.function.q)[self.phases(indices, positions)]

    def code_set(self, name: str) -> CodeSet:
        """The set, whose codes are generated as they are taken."""
        check_code_size(*self.partition.shape[1:])
        q, text = self.function.q, str(self.function)
        return CodeSet(name, self.partition.shape, self, q, function=text)


def plain_construction(q: int, m: int, k: int, p: int) -> Construction:
    """The simplest graph of a given size: a path through x_k ... x_(m-p-1), and no other edge.

    >>> print(plain_construction(q=2, m=5, k=1, p=1).function)
    x1x2 + x2x3
    """
    partition = Partition(tuple(range(k)), tuple(range(k, m - p)), tuple(range(m - p, m)))
    edges = [(edge, q // 2) for edge in pairwise(partition.path)]
    return Construction(BooleanFunction.from_terms(even_alphabet(q), m, edges), partition)


def _scatter(values: Integers, variables: tuple[int, ...]) -> Integers:
    """Move bit n of each value to the place ``variables[n]``, dropping the bits left over."""
    masks = np.zeros_like(values)
    for bit, variable in enumerate(variables):
        masks |= (values >> bit & 1) << variable
    return masks
