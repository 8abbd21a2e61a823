"""Z-complementary code sets from a quadratic function: Theorems 1 and 2 of the paper.

With k deleted vertices x_j, p isolated vertices x_i and the end vertex x_gamma, row (d_j, d) of
code (b_j, d'_i, 0) has the phases

    f(x) + (q/2) (sum (d_j + b_j) x_j + sum d'_i x_i + d x_gamma),

and the same row of its mate, code (b_j, d'_i, 1), is the conjugate of

    f(1 - x) + (q/2) (sum (d_j + b_j) (1 - x_j) + sum d'_i (1 - x_i) + (1 - d) x_gamma).

Indices are written lowest bit first, and bit j of the chip index is x_j. The 2^(k+p+1) codes of
2^(k+1) x 2^m chips have the zone Z = 2^i, where x_i is the lowest isolated vertex. With the
isolated vertices on top Z = 2^(m-p), which meets the bound K <= M L / Z. With p = 0 the set is a
complete complementary code, each code is one of Paterson's complementary sets, and with k = 0 too
it is a Davis-Jedwab Golay pair. The first half of a set is that of Corollary 1, and the mates are
that of Corollary 2, conjugated.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.codes.arguments import even_alphabet, whole_number
from simulator.codes.boolean.function import BooleanFunction, bit_mask, parity
from simulator.codes.boolean.graph import Partition, check_partition
from simulator.codes.codeset import CodeSet
from simulator.codes.limits import MAX_CODE_CHIPS, check_code_size
from simulator.codes.phases import chips_of, roots_of_unity
from simulator.errors import InputError


@dataclass(frozen=True)
class Construction:
    """A function and a partition of its graph that together meet the theorem's conditions."""

    function: BooleanFunction
    partition: Partition

    def __post_init__(self) -> None:
        even_alphabet(self.function.q)
        check_partition(self.function, self.partition)

    @property
    def shape(self) -> tuple[int, int, int]:
        """(K, M, L)."""
        return self.partition.shape

    @property
    def zone(self) -> int:
        """The zone Z that the theorem promises."""
        return self.partition.zone

    def chips(self, code: int, row: int, start: int = 0, stop: int | None = None) -> Complex:
        """Generate part of one row of one code, and nothing else.

        Args:
            code: The code, from 0 to K - 1.
            row: The subcarrier, from 0 to M - 1.
            start, stop: The chips from ``start`` to ``stop - 1``. By default they are the whole
                row.

        Returns:
            The complex chips, ``[chip]``.

        >>> plain_construction(q=2, m=40, k=0, p=0).chips(0, 1, 2**40 - 4).real
        array([-1.,  1.,  1.,  1.])
        """
        count, subcarriers, length = self.shape
        code = whole_number(code, "code", 0, count - 1)
        row = whole_number(row, "row", 0, subcarriers - 1)
        start = whole_number(start, "start", 0, length)
        stop = whole_number(length if stop is None else stop, "stop", start, length)
        if stop - start > MAX_CODE_CHIPS:
            raise InputError(
                f"{stop - start} chips are past the limit; take {MAX_CODE_CHIPS} at a time", "stop"
            )
        phases = self.phases(np.array([code]), np.array([row]), np.arange(start, stop))
        return chips_of(phases[0, 0], self.function.q)

    def correlation(self, first: int, second: int, shift: int) -> complex:
        """The correlation sum of two codes at one shift, by Theorem 1's closed form.

        With e the weights between deleted and isolated vertices and g the isolated vertices'
        linear coefficients, codes (b, d') and (b', d'') give

            2^(m-p+1) sum (-1)^(d'.c' + d''.c'') w^((c' - c'').g)
                          prod over deleted j of (1 + (-1)^(b_j + b'_j) w^(e_j.(c' - c''))),

        summed over the values c' and c'' of the isolated variables whose chips lie ``shift``
        apart. Two mates correlate as their originals do in the other order, and a mate and an
        original not at all. The cost is O(k 2^p), whatever the length.

        Args:
            first, second: The two codes, each from 0 to K - 1.
            shift: In chips, from -(L-1) to L-1.

        Returns:
            The sum, not normalised, as ``correlation_sum`` defines it.

        >>> made = plain_construction(q=2, m=5, k=1, p=1)
        >>> [round(abs(made.correlation(0, 0, shift)), 9) for shift in (0, 15)]
        [128.0, 0.0]
        """
        q = self.function.q
        deleted = self.partition.deleted
        isolated = self.partition.isolated
        count, _, length = self.shape
        first_mate, first = divmod(whole_number(first, "first", 0, count - 1), count // 2)
        second_mate, second = divmod(whole_number(second, "second", 0, count - 1), count // 2)
        shift = whole_number(shift, "shift", 1 - length, length - 1)
        if 1 << len(isolated) > MAX_CODE_CHIPS:
            raise InputError(
                f"the sum has 2^{len(isolated)} terms, past the limit of {MAX_CODE_CHIPS}; "
                f"use fewer isolated vertices"
            )
        if first_mate != second_mate:
            return 0j
        if first_mate:
            first, second = second, first

        early = _scatter(np.arange(1 << len(isolated)), isolated)
        early = early[((early + shift) & ~bit_mask(isolated)) == 0]
        late = early + shift
        masks = _scatter(np.array([first, second]) >> len(deleted), isolated)
        roots = roots_of_unity(q)
        f = self.function.evaluate
        difference = f(late) - f(early)
        terms = roots[(difference + q // 2 * parity(late & masks[0] ^ early & masks[1])) % q]
        for bit, vertex in enumerate(deleted):
            by_edges = f(late | 1 << vertex) - f(early | 1 << vertex) - difference
            terms *= 1 + roots[(by_edges + q // 2 * ((first ^ second) >> bit & 1)) % q]
        return complex(terms.sum()) * (2 * length >> len(isolated))

    def phases(self, indices: Integers, rows: Integers, positions: Integers) -> Integers:
        """Phases, 0 to q - 1, of the codes ``[n]`` in the rows ``[row]`` at the places ``[chip]``.

        Returns:
            ``[n, row, chip]``.
        """
        q = self.function.q
        deleted = self.partition.deleted
        count, _, length = self.shape
        mate = (indices >= count // 2).astype(np.int64)
        points = np.stack([positions, length - 1 - positions])  # [mate, chip]: x and 1 - x.
        base = self.function.evaluate(points) * np.array([[1], [-1]])

        # Conjugation leaves a phase of q/2 unchanged, so the mates negate only the function.
        code_masks = _scatter(indices, deleted + self.partition.isolated)
        by_code = (base[mate] + q // 2 * parity(code_masks[:, None] & points[mate])) % q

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
        rows, positions = (np.arange(size) for size in self.shape[1:])
        return chips_of(self.phases(indices, rows, positions), self.function.q)

    def code_set(self, name: str = "ZCCS") -> CodeSet:
        """The set, whose codes are generated as they are taken.

        Its ``function`` counts from x0, however this one's text did, so it needs no option to be
        read again.

        Args:
            name: What to call the set in a legend or a message.

        Returns:
            The set, of shape (K, M, L).

        >>> codes = plain_construction(q=2, m=2, k=0, p=0).code_set()
        >>> codes.shape, codes.function
        ((2, 2, 4), 'x0x1')
        """
        check_code_size(*self.shape[1:], key="function")
        text = str(replace(self.function, first=0))
        top = self.function.variables - 1
        if not any(top in monomial for monomial, _ in self.function.terms):
            text += f" + 0x{top}"  # Read back, the text must give the same length.
        q = self.function.q
        notices = self.function.notices
        return CodeSet(name, self.shape, self, q, function=text, notices=notices)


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
