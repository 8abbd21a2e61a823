"""Theorem 2 and the search for its vertices, against the theorem's promises and brute force."""

from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from simulator.codes.analysis.aperiodic_zone import correlated_shifts, zone_width
from simulator.codes.boolean.function import BooleanFunction
from simulator.codes.boolean.graph import Partition, find_partitions
from simulator.codes.boolean.parsing import parse_function
from simulator.codes.constructions.quadratic import Construction
from simulator.codes.families import build_family
from simulator.errors import InputError


@st.composite
def valid_graphs(draw):
    """The paper's Fig. 1, with any weights, any affine part and any order of the vertices."""
    q = draw(st.sampled_from([2, 4, 6, 8, 10, 16]))
    k, p = draw(st.integers(0, 2)), draw(st.integers(0, 2))
    m = k + p + draw(st.integers(1, 6 - k - p))
    order = tuple(draw(st.permutations(range(m - p))))
    partition = Partition(order[:k], order[k:], tuple(draw(st.permutations(range(m - p, m)))))
    free = [edge for edge in combinations(range(m), 2) if set(edge) & set(partition.deleted)]
    free += [(), *((vertex,) for vertex in range(m))]
    terms = [(monomial, draw(st.integers(0, q - 1))) for monomial in free]
    terms += [(edge, q // 2) for edge in pairwise(partition.path)]
    return BooleanFunction.from_terms(q, m, terms), partition


@pytest.mark.slow
@seed(1)
@settings(max_examples=100, deadline=None, database=None)
@given(graph=valid_graphs())
def test_valid_graphs_give_the_promised_set(graph, direct_shifts):
    function, partition = graph
    m, k, p = function.variables, len(partition.deleted), len(partition.isolated)
    shape, zone = (2 ** (k + p + 1), 2 ** (k + 1), 2**m), 2 ** (m - p)
    named = Construction(function, partition).code_set("named")
    found = build_family(
        "zccs",
        q=function.q,
        function=f"{function} + 0x0",
        subcarriers=shape[1],
        length=shape[2],
        zone=zone,
    )
    for codes in (named, found):
        chips = codes.chips
        shifts = direct_shifts(chips)
        assert chips.shape == codes.shape == shape
        np.testing.assert_allclose(chips**function.q, 1, atol=1e-12)
        assert min(shifts, default=2**m) == zone == zone_width(chips)
        assert all(shift % zone == 0 for shift in shifts)
        assert np.flatnonzero(correlated_shifts(chips)).tolist() == shifts


@pytest.mark.parametrize("trial", range(25))
def test_the_search_finds_every_size_that_enumeration_does(trial):
    m, rng = 5, np.random.default_rng(trial)
    weights = {edge: int(rng.choice([0, 0, 0, 2, 2, 1])) for edge in combinations(range(m), 2)}
    expected = set()
    for p in range(m):
        for size in range(1, m - p + 1):
            for path in permutations(range(m - p), size):
                links = {tuple(sorted(edge)) for edge in pairwise(path)}
                kept = combinations(sorted([*path, *range(m - p, m)]), 2)
                if all(weights[edge] == 2 * (edge in links) for edge in kept):
                    expected.add((m - p - size, p))
    function = BooleanFunction.from_terms(4, m, weights.items())
    found = find_partitions(function)
    assert [(len(each.deleted), len(each.isolated)) for each in found] == sorted(expected)
    for partition in found:
        Construction(function, partition)


@pytest.mark.parametrize(
    ("text", "partition", "message"),
    [
        ("x0x1", Partition((), (0, 1)), "x0x1 has weight 1; give it weight 2"),
        ("2x0x1 + x2", Partition((), (0, 1, 2)), "x1x2 has weight 0"),
        ("2(x0x1 + x1x2 + x0x2)", Partition((), (0, 1, 2)), "x0x2 has weight 2"),
        ("2(x0x1 + x1x2)", Partition((), (0, 1), (2,)), "x1x2 has weight 2"),
        ("2x1x2", Partition((), (1, 2)), "each of x0 to x2"),
        ("2x0x1", Partition((0, 1), ()), "at least one on the path"),
    ],
)
def test_a_partition_outside_the_theorem_is_refused(text, partition, message):
    with pytest.raises(InputError, match=message):
        Construction(parse_function(text, 4), partition)
