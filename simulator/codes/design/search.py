"""Search the optimal sets of one size for the lowest sidelobes beyond the zone.

Every candidate is a Hadamard matrix T spread over R blocks of a complete complementary code, so
its sums are zero except at multiples of Z, and it needs no guard if Z divides L. There they are T's
own sums, scaled, and the search works on T alone. Their energy at a shift of Z is fixed, which puts
a floor of Z sqrt(K - M) under the peak.

Two kinds of T are searched. In the paper's sets only the weights on the isolated vertices matter
(Theorem 1). In the wider kind, each column of T may take any place and any phase.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import product
from math import sqrt

import numpy as np

from simulator.arrays import Integers
from simulator.codes.analysis.aperiodic_zone import correlated_shifts
from simulator.codes.analysis.correlation import correlation_blocks
from simulator.codes.arguments import alphabet, whole_number
from simulator.codes.boolean.function import BooleanFunction
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.blocks import Blocks
from simulator.codes.constructions.hadamard import Hadamard
from simulator.codes.constructions.quadratic import Construction, plain_construction
from simulator.codes.constructions.selection import theorem_sizes
from simulator.codes.design.annealing import anneal
from simulator.codes.design.low_pmepr import with_golay_offsets, with_low_pmepr
from simulator.codes.design.sizing import smallest_plan
from simulator.codes.limits import MAX_CODE_CHIPS, MAX_DESIGN_USERS
from simulator.codes.phases import roots_of_unity
from simulator.errors import InputError

_NAME = "Designed"
_STEPS = 4000
_BUDGET = 2**24  # Correlation sums worked out in one search, so that no clock decides the result.


def designed(
    *,
    delay: int,
    users: int,
    subcarriers: int | None = None,
    length: int | None = None,
    q: int | None = None,
    seed: int = 0,
    quadratic: bool = False,
    low_pmepr: bool = False,
) -> CodeSet:
    """The smallest set with K >= users and Z > delay, searched for the lowest peak sidelobe.

    Code r M + k is [H[r, 0] C_k, ..., H[r, R-1] C_k], for a complete complementary code C and a
    Hadamard matrix H. The search permutes and rotates the columns of the matrix that mixes these
    blocks. The set meets the bound K <= M L / Z, and no set of this kind has a peak sidelobe below
    Z sqrt(K - M). A set whose blocks cycle through the codes of C, as in ``constructions.cycled``,
    is taken only if no other fits. It may need a guard, and then has a notice.

    Source: ``constructions.blocks`` derives the blocks. With ``quadratic`` the set is that of
    Theorem 2 of Sarkar, Majhi and Liu, "Optimal Z-complementary Code Set From Generalized
    Reed-Muller Codes".

    Args:
        delay: The largest difference between two delays, in whole chips.
        users: How many codes are wanted.
        subcarriers, length: M and L, where they are fixed.
        q: The alphabet. By default the smallest that the size needs, but 4 in place of 2 where
            there are sidelobes to lower.
        seed: Seeds the search.
        quadratic: Keep to the paper's sets, so that the result has a Boolean function.
        low_pmepr: Add the row offsets that bring the column PMEPR to 2 or less.

    Returns:
        The set, of shape (K, M, L).

    >>> designed(users=2, delay=3, subcarriers=2).shape
    (2, 2, 4)
    """
    users = whole_number(users, "users", 1, MAX_DESIGN_USERS)
    delay = whole_number(delay, "delay", 0, MAX_CODE_CHIPS)
    seed = whole_number(seed, "seed", 0)
    if subcarriers is not None:
        subcarriers = whole_number(subcarriers, "subcarriers", 2, MAX_CODE_CHIPS)
    if length is not None:
        length = whole_number(length, "length", 1, MAX_CODE_CHIPS)
    q = None if q is None else alphabet(q)
    plan = smallest_plan(users, delay, subcarriers, length, q, quadratic)
    if q is None and plan.q == 2 and plan.repeats > 1:
        plan = replace(plan, matrix=replace(plan.matrix, q=4))

    found: list[tuple[float, Construction | Blocks]] = []
    if sizes := theorem_sizes(plan):
        found.append(_search_weights(plan.q, *sizes, seed))
    if not quadratic:
        found.append(_search_columns(plan, seed))
    _, best = min(found, key=lambda each: round(each[0], 6))
    codes = best.code_set(_NAME)
    if low_pmepr and isinstance(best, Construction):
        codes = with_golay_offsets(codes)
    elif low_pmepr:
        try:
            codes = with_low_pmepr(codes)
        except InputError:
            if sizes:
                codes = with_golay_offsets(found[0][1].code_set(_NAME))
            else:
                codes = with_low_pmepr(_search_blocks(plan, seed).code_set(_NAME))

    shifts = np.flatnonzero(correlated_shifts(codes.chips))
    if ((shifts == 0) | (shifts % plan.zone > 0)).any():
        raise AssertionError(f"the designed set does not have its zone of {plan.zone}")
    return codes


def _search_weights(q: int, m: int, k: int, p: int, seed: int) -> tuple[float, Construction]:
    """Over the isolated vertices' linear terms and their edges to the deleted vertices."""
    plain = plain_construction(q, m, k, p)
    deleted = plain.partition.deleted
    isolated = plain.partition.isolated
    monomials = [*product(deleted, isolated), *((vertex,) for vertex in isolated)]
    places = np.arange(1 << k + p)
    points = places % (1 << k) | places >> k << m - p
    values = np.array(
        [BooleanFunction.from_terms(q, m, [(each, 1)]).evaluate(points) for each in monomials]
    ).reshape(len(monomials), len(places))
    matrix = Hadamard((2,) * (k + p), q).phases(places)
    start = np.zeros(len(monomials), np.int64)
    peak, weights = _search(lambda each: matrix + each @ values, start, q, 1 << p, seed)
    terms = [*plain.function.terms, *zip(monomials, weights.tolist(), strict=True)]
    function = BooleanFunction.from_terms(q, m, terms)
    return 2 * plain.zone * peak, Construction(function, plain.partition)


def _search_columns(plan: Blocks, seed: int) -> tuple[float, Blocks]:
    """Over the place and phase of each column of T, held together as column * q + phase."""
    q = plan.q
    places = np.arange(plan.matrix.order)
    matrix = plan.matrix.phases(places)
    peak, best = _search(
        lambda each: matrix[:, each // q] + each % q,
        places * q,
        q,
        plan.repeats,
        seed,
        swaps=True,
        period=_period(plan),
    )
    chosen = replace(
        plan, columns=tuple((best // q).tolist()), rotations=tuple((best % q).tolist())
    )
    return plan.subcarriers // plan.lanes * plan.zone * peak, chosen


def _search_blocks(plan: Blocks, seed: int) -> Blocks:
    """Over one phase for each block, which leaves every column of chips its PMEPR."""
    places = np.arange(plan.matrix.order)
    matrix = plan.matrix.phases(places)
    block = places // plan.lanes
    start = np.zeros(plan.repeats, np.int64)
    _, best = _search(
        lambda each: matrix + each[block], start, plan.q, plan.repeats, seed, period=_period(plan)
    )
    return replace(plan, columns=tuple(places.tolist()), rotations=tuple(best[block].tolist()))


def _period(plan: Blocks) -> int:
    """The blocks in one zone. Sums vanish at shifts of any other multiple of a block."""
    return plan.zone * plan.repeats // plan.shape[2]


def _search(
    phases_of: Callable[[Integers], Integers],
    start: Integers,
    q: int,
    repeats: int,
    seed: int,
    swaps: bool = False,
    period: int = 1,
) -> tuple[float, Integers]:
    """The lowest peak sidelobe found for T, ``[row, (block, lane)]``, and the vector behind it."""
    if repeats == period:
        return 0.0, start
    roots = roots_of_unity(q)
    order = len(phases_of(start))

    def cost(vector: Integers) -> tuple[float, float]:
        rows = roots[phases_of(vector) % q].reshape(order, repeats, -1).transpose(0, 2, 1)
        peak = total = 0.0
        for _, block in correlation_blocks(rows, rows):
            power = np.square(np.abs(block[..., repeats + period - 1 :: period]))
            peak = max(peak, power.max())
            total = total + np.square(np.square(power)).sum()
        return sqrt(peak), float(total) ** (1 / 8)

    steps = min(_STEPS, max(4, _BUDGET // (order**2 * repeats)))
    floor = sqrt(order - period * order // repeats)
    best = anneal(cost, start, q, np.random.default_rng(seed), steps, floor, swaps)
    return cost(best)[0], best
