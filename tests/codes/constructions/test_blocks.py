"""Sets of any size, against the definition of the zone and the bound K = M L / Z."""

import numpy as np
import pytest

from simulator import build_family
from simulator.codes.constructions.hadamard import Hadamard, hadamard_factors
from simulator.errors import InputError


@pytest.mark.parametrize(
    ("subcarriers", "length", "q"),
    [(2, 10, 2), (2, 26, 2), (2, 52, 2), (4, 20, 2), (3, 9, 3), (5, 25, 5), (6, 12, 6)]
    + [(2, length, 4) for length in (3, 5, 11, 13)],
)
def test_complete_complementary_codes(subcarriers, length, q, direct_shifts):
    codes = build_family("ccc", subcarriers=subcarriers, length=length)
    assert (codes.shape, codes.q) == ((subcarriers, subcarriers, length), q)
    np.testing.assert_allclose(codes.chips**q, 1)
    assert direct_shifts(codes.chips) == []


@pytest.mark.parametrize(
    ("repeats", "subcarriers", "zone"), [(3, 4, 8), (3, 2, 10), (2, 2, 26), (2, 3, 9), (5, 3, 3)]
)
def test_blocks_of_a_ccc_are_optimal_and_inter_group_complementary(
    repeats, subcarriers, zone, direct_sums, direct_shifts
):
    count = repeats * subcarriers
    codes = build_family("zccs", count, subcarriers=subcarriers, length=repeats * zone)
    chips = codes.chips
    assert chips.shape == (count, subcarriers, repeats * zone)
    assert direct_shifts(chips) == list(range(zone, repeats * zone, zone))
    group = np.arange(count) % subcarriers
    assert np.abs(direct_sums(chips, chips)[group[:, None] != group]).max() < 1e-9


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("q", [None, 2, 4, 6, 12])
def test_whatever_is_built_is_optimal_and_in_its_alphabet(q, direct_zone):
    rng, built = np.random.default_rng(q or 0), 0
    for _ in range(150):
        subcarriers, zone, repeats = (int(x) for x in rng.integers([2, 2, 1], [9, 14, 5]))
        size = {"subcarriers": subcarriers, "length": zone * repeats, "zone": zone, "q": q}
        try:
            codes = build_family("zccs", **size)
        except InputError:
            continue
        built += 1
        assert (codes.shape[0], direct_zone(codes.chips)) == (subcarriers * repeats, zone), size
        np.testing.assert_allclose(codes.chips ** (q or codes.q), 1)
    assert built >= 5


@pytest.mark.parametrize(("order", "q"), [(12, 2), (20, 2), (28, 2), (6, 4), (14, 4), (15, 15)])
def test_hadamard_matrices_have_orthogonal_rows(order, q):
    phases = Hadamard(hadamard_factors(order, q), q).phases(np.arange(order))
    matrix = np.exp(2j * np.pi * phases / q)
    np.testing.assert_allclose(matrix @ matrix.conj().T, order * np.eye(order), atol=1e-9)
