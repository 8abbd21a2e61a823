"""The family of optimal sets that the paper's Remark 1 counts."""

from itertools import combinations, pairwise, product
from math import factorial

import numpy as np

from simulator.codes.arguments import even_alphabet, whole_number
from simulator.codes.boolean.function import BooleanFunction
from simulator.codes.boolean.graph import Partition
from simulator.codes.constructions.quadratic import Construction
from simulator.codes.limits import MAX_VARIABLES


def count_constructions(q: int, m: int, k: int, p: int) -> int:
    """Count the optimal sets of one size, by the paper's Remark 1.

        (m-p)! / (2 k!) (q-1)^(k(m-k-p)) q^(kp + k(k-1)/2 + m + 1)

    The formula counts a function once for each way to split its graph. For a path of one vertex,
    which has no second direction, it gives half the true number.

    Args:
        q: The even alphabet.
        m, k, p: The numbers of variables, of deleted vertices and of isolated vertices.

    Returns:
        The count, as an exact integer.

    >>> count_constructions(q=4, m=5, k=1, p=1)
    5308416
    """
    q, m, k, p = _checked(q, m, k, p)
    weights: int = (q - 1) ** (k * (m - k - p)) * q ** (k * p + k * (k - 1) // 2 + m + 1)
    return factorial(m - p) * weights // (2 * factorial(k))


def sample_construction(q: int, m: int, k: int, p: int, seed: int = 0) -> Construction:
    """Draw one of the sets that the paper's Remark 1 counts, each with the same probability.

    The isolated vertices are the highest, and no edge from the path to a deleted vertex has weight
    q/2.

    Args:
        q: The even alphabet.
        m, k, p: The numbers of variables, of deleted vertices and of isolated vertices.
        seed: Seeds the draw.

    Returns:
        A construction of 2^(k+p+1) codes of 2^(k+1) x 2^m chips, with a zone of 2^(m-p) chips.

    >>> drawn = sample_construction(q=4, m=5, k=1, p=1, seed=7)
    >>> drawn.shape, drawn.zone
    ((8, 4, 32), 16)
    """
    q, m, k, p = _checked(q, m, k, p)
    rng = np.random.default_rng(whole_number(seed, "seed", 0))
    order = rng.permutation(m - p).tolist()
    deleted = tuple(sorted(order[:k]))
    isolated = tuple(range(m - p, m))
    path = min(tuple(order[k:]), tuple(order[k:][::-1]))
    free = [(), *((i,) for i in range(m)), *combinations(deleted, 2), *product(deleted, isolated)]
    terms = [(monomial, int(rng.integers(q))) for monomial in free]
    terms += [(edge, q // 2 + int(rng.integers(1, q))) for edge in product(deleted, path)]
    terms += [(edge, q // 2) for edge in pairwise(path)]
    return Construction(BooleanFunction.from_terms(q, m, terms), Partition(deleted, path, isolated))


def _checked(q: int, m: int, k: int, p: int) -> tuple[int, int, int, int]:
    m = whole_number(m, "m", 1, MAX_VARIABLES)
    k = whole_number(k, "k", 0, m - 1)
    return even_alphabet(q), m, k, whole_number(p, "p", 0, m - k - 1)
