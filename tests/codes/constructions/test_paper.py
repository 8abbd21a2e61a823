"""The paper's examples, theorems and count, against its printed values and direct computation."""

import runpy
from collections import Counter
from itertools import combinations, pairwise, permutations, product
from pathlib import Path

import numpy as np
import pytest

from simulator import correlation_sum, load_codes
from simulator.codes import (
    construct,
    count_constructions,
    reed_muller,
    sample_construction,
    sequence,
    truncate,
)
from simulator.errors import InputError


def signs(text):
    return [{"+": 1, "-": -1, "0": 0}[letter] for letter in text]


def random_graph(rng, on_top=False):
    """A function of Fig. 1's kind as text, its q, and the role of each vertex."""
    q, k, p = int(rng.choice([2, 4, 6, 8])), int(rng.integers(3)), int(rng.integers(1, 3))
    m = k + p + int(rng.integers(1, 3))
    order = [*rng.permutation(m - p * on_top).tolist(), *range(m - p, m)][:m]
    roles = {"deleted": order[:k], "path_vertices": order[k : m - p], "isolated": order[m - p :]}
    free = [edge for edge in combinations(range(m), 2) if set(edge) & set(order[:k])]
    terms = [f"{rng.integers(q)}x{i}x{j}" for i, j in free]
    terms += [f"{q // 2}x{i}x{j}" for i, j in pairwise(roles["path_vertices"])]
    terms += [f"{rng.integers(q)}x{i}" for i in range(m)] + [str(rng.integers(q))]
    return " + ".join(terms), q, roles


def test_example_1_the_generator_matrix():
    rows = ["11111111", "01010101", "00110011", "00001111", "00010001", "00000101", "00000011"]
    assert reed_muller(2, 3).tolist() == [[int(bit) for bit in row] for row in rows]


def test_example_2_a_restricted_vector():
    vector = sequence("x0x2 + x2x1 + x1 + x2", 2, fixed={0: 0, 2: 1})
    assert vector.tolist() == signs("0000-0-0")


def test_example_3_truncation_shifts_by_minus_3_and_not_the_printed_plus_3():
    f = sequence("x0x1 + x2x3 + x0", 2, fixed={0: 0, 2: 1})
    g = sequence("x0x2 + x1x3", 2, fixed={0: 1, 2: 0})
    assert (f.tolist(), g.tolist()) == (signs("0000+0+00000-0-0"), signs("0+0+00000+0-0000"))
    printed = [0] * 8 + [-1, 0, 0, 0, 1, 0, 0, 0, 2, 0, 2] + [0] * 5 + [-1, 0, -2, 0, -1, 0, 0]
    np.testing.assert_allclose(correlation_sum([f], [g]), printed, atol=1e-12)

    assert len(truncate(f)) == len(truncate(g)) == 11
    short = dict(zip(range(-10, 11), correlation_sum([truncate(f)], [truncate(g)]), strict=True))
    assert np.allclose([short.get(shift - 3, 0) for shift in range(-15, 16)], printed)
    assert not np.allclose([short.get(shift + 3, 0) for shift in range(-15, 16)], printed)


def test_example_4_the_sums_count_the_pairs_behind_each_shift(direct_sums):
    # With no weight on the isolated vertices, each pair in R_tau adds 2^(m-p+1) = 8.
    made = construct("x0x1 + 0x3", 2, isolated=[2, 3])
    chips = made.code_set().take([0])
    expected = np.zeros(31)
    for shift, pairs in {0: 4, 4: 3, 8: 2, 12: 1}.items():
        expected[[15 - shift, 15 + shift]] = 8 * pairs
    np.testing.assert_allclose(direct_sums(chips, chips)[0, 0], expected)
    np.testing.assert_allclose([made.correlation(0, 0, n) for n in range(-15, 16)], expected)


def test_example_5_finds_the_papers_vertices_and_refutes_zero_at_the_zones_edge(table_one):
    made = construct("2(x2x3 + x3x1 + x0x2 + x0x3 + x0x1 + x0x4) + x0 + 3x1", 4)
    roles = made.partition
    assert (roles.deleted, roles.path, roles.isolated) == ((0,), (1, 3, 2), (4,))
    np.testing.assert_array_equal(made.code_set().chips, table_one)
    assert abs(made.correlation(0, 1, 16)) == 64


@pytest.mark.quick_one_in(5)
@pytest.mark.parametrize("trial", range(30))
def test_theorem_1_with_the_isolated_vertices_anywhere(trial, direct_sums, direct_zone):
    rng = np.random.default_rng(trial)
    text, q, roles = random_graph(rng)
    made = construct(text, q, **roles)
    chips = made.code_set().chips
    count, _, length = chips.shape
    sums = direct_sums(chips, chips)
    for a, b in [(0, 0), *rng.integers(count, size=(8, 2)).tolist()]:
        closed = [made.correlation(a, b, shift) for shift in range(1 - length, length)]
        np.testing.assert_allclose(closed, sums[a, b], atol=1e-9)
    assert direct_zone(chips) == made.zone == 2 ** min(roles["isolated"])


@pytest.mark.parametrize("trial", range(10))
def test_corollaries_1_and_2_each_half_is_a_zccs(trial, direct_zone):
    text, q, roles = random_graph(np.random.default_rng(trial), on_top=True)
    k, on_path, p = map(len, roles.values())
    first, mates = np.split(construct(text, q, **roles).code_set().chips, 2)
    for half in (first, mates.conj()):
        assert half.shape == (2 ** (k + p), 2 ** (k + 1), 2 ** (k + on_path + p))
        assert direct_zone(half) == 2 ** (k + on_path)


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_davis_jedwab_golay_pairs(order, direct_shifts):
    a, b, c = order
    x = np.arange(8) >> np.arange(3)[:, None] & 1
    f = 4 * (x[a] * x[b] + x[b] * x[c]) + x[0] + 5 * x[2] + 3
    made = construct(f"4x{a}x{b} + 4x{b}x{c} + x0 + 5x2 + 3", 8, path_vertices=order)
    pair = made.code_set().take([0])
    np.testing.assert_allclose(pair[0], np.exp(2j * np.pi / 8 * np.array([f, f + 4 * x[a]])))
    assert direct_shifts(pair) == []


def test_patersons_complementary_sets(direct_shifts):
    # Deleting two vertices of the complete graph on four leaves a path: 2^3 sequences.
    text = " + ".join(f"x{i}x{j}" for i, j in combinations(range(4), 2))
    code = construct(text, 2, complete=True).code_set().take([0])
    x = np.arange(16) >> np.arange(4)[:, None] & 1
    f = sum(x[i] * x[j] for i, j in combinations(range(4), 2))
    rows = [f + d0 * x[0] + d1 * x[1] + d * x[2] for d, d1, d0 in product((0, 1), repeat=3)]
    np.testing.assert_array_equal(code[0], (-1) ** np.array(rows))
    assert direct_shifts(code) == []


def test_remark_1_counts_what_sampling_draws_uniformly():
    assert count_constructions(q=4, m=5, k=1, p=1) == 5_308_416
    # 3 paths through x0 to x2, by 2^5 affine parts: 96 functions.
    drawn = Counter(sample_construction(2, 4, 0, 1, seed).function for seed in range(2880))
    assert len(drawn) == count_constructions(2, 4, 0, 1) == 96
    assert sum((n - 30) ** 2 / 30 for n in drawn.values()) < 150  # Chi-square, 95 degrees.


@pytest.mark.parametrize("seed", range(5))
def test_a_sample_is_seeded_and_optimal(seed, direct_zone):
    made = sample_construction(4, 5, 1, 1, seed)
    assert made == sample_construction(4, 5, 1, 1, seed) != sample_construction(4, 5, 1, 1, 99)
    assert (made.shape, direct_zone(made.code_set().chips)) == ((8, 4, 32), 16)


def test_chips_of_a_set_too_long_to_build():
    path = " + ".join(f"2x{i}x{i + 1}" for i in range(1, 38))
    made = construct(f"{path} + 3x0x5 + x0x39 + x7 + 1", 4)
    assert (made.shape, made.zone) == ((8, 4, 2**40), 2**39)

    def f(x):
        along = 2 * sum(x[i] * x[i + 1] for i in range(1, 38))
        return along + 3 * x[0] * x[5] + x[0] * x[39] + x[7] + 1

    start = 2**39 + 123_456_789_012
    for code, row in product(range(8), range(4)):
        expected = []
        for index in range(start, start + 6):
            x = [index >> j & 1 for j in range(40)]
            y = [1 - bit for bit in x] if code >= 4 else x
            d = row >> 1 ^ code >> 2
            phase = f(y) + 2 * ((row + code) % 2 * y[0] + (code >> 1 & 1) * y[39] + d * x[1])
            expected.append(1j ** ((-phase if code >= 4 else phase) % 4))
        np.testing.assert_allclose(made.chips(code, row, start, start + 6), expected, atol=1e-12)
    with pytest.raises(InputError, match="past the limit"):
        made.chips(0, 0)


@pytest.mark.slow
def test_the_script_redraws_the_table_and_figures(tmp_path, table_one):
    script = runpy.run_path(Path(__file__).parents[3] / "experiments" / "paper.py")
    panels = script["main"](tmp_path).values()
    lobes = [{(int(i) - 31, x[i]) for x in panel for i in np.flatnonzero(x)} for panel in panels]
    assert lobes == [{(0, 128)}, {(-16, 64), (16, 64)}, set()]
    np.testing.assert_array_equal(load_codes(tmp_path / "table1.csv").chips, table_one)
    assert {"fig2_graph.pdf", "fig3_correlation.png", "table1.tex"} <= {
        path.name for path in tmp_path.iterdir()
    }
