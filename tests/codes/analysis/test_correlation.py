"""Correlation, against the definition summed directly and the paper's figures."""

import numpy as np
import pytest
from scipy.stats import unitary_group

from simulator.codes.analysis import correlation
from simulator.codes.analysis.aperiodic_zone import correlated_shifts, zone_width
from simulator.codes.analysis.correlation import (
    correlation_blocks,
    correlation_sum,
    sidelobe_profile,
)
from simulator.codes.families import build_family
from simulator.errors import InputError


def noise(*shape):
    rng = np.random.default_rng(shape)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@pytest.fixture(params=[40, 2**20], ids=["many blocks", "one block"])
def any_block_size(request, monkeypatch):
    monkeypatch.setattr(correlation, "_BLOCK_VALUES", request.param)


def test_a_late_first_code_peaks_at_a_positive_shift():
    # The only product is a[2] conj(b[0]), at shift +2.
    sums = correlation_sum([[0, 0, 2]], [[1j, 0, 0]])
    np.testing.assert_allclose(sums, [0, 0, 0, 0, -2j], atol=1e-14)


@pytest.mark.usefixtures("any_block_size")
@pytest.mark.parametrize("length", [1, 2, 3, 8, 9])
def test_sums_blocks_and_profile_match_the_definition(length, direct_sums):
    a, b = noise(7, 3, length), noise(4, 3, length)
    expected = direct_sums(a, b)
    np.testing.assert_allclose(correlation_sum(a[1], b[2]), expected[1, 2], atol=1e-12)
    table = np.full_like(expected, np.nan)
    for first_row, block in correlation_blocks(a, b):
        table[first_row : first_row + len(block)] = block
    np.testing.assert_allclose(table, expected, atol=1e-12)

    own, same = abs(direct_sums(a, a)), np.eye(7, dtype=bool)
    auto, cross = sidelobe_profile(a)
    np.testing.assert_allclose(auto, own[same].max(axis=0))
    np.testing.assert_allclose(cross, own[~same].max(axis=0))


@pytest.mark.usefixtures("any_block_size")
def test_table_one_has_the_correlations_of_the_paper(table_one):
    shifts = np.arange(-31, 32)
    auto, cross = sidelobe_profile(table_one)
    np.testing.assert_allclose(auto, 128 * (shifts == 0), atol=1e-12)
    np.testing.assert_allclose(cross, 64 * (abs(shifts) == 16), atol=1e-12)
    assert zone_width(table_one) == 16
    assert np.flatnonzero(correlated_shifts(table_one)).tolist() == [16]


def test_scaling_a_code_changes_no_verdict(table_one):
    scaled = table_one * (np.logspace(-30, 30, 8) * np.exp(1j * np.arange(8)))[:, None, None]
    assert zone_width(scaled) == 16
    assert np.flatnonzero(correlated_shifts(scaled)).tolist() == [16]


@pytest.mark.usefixtures("any_block_size")
@pytest.mark.parametrize("trial", range(20))
def test_sparse_sets_match_brute_force(trial, direct_shifts, direct_zone):
    rng = np.random.default_rng(trial)
    chips = np.zeros((rng.integers(1, 4), 3, 11), dtype=complex)
    for code in chips:
        code.flat[rng.choice(33, 2)] = rng.choice([1, -1, 1j], 2)
    assert np.flatnonzero(correlated_shifts(chips)).tolist() == direct_shifts(chips)
    assert zone_width(chips) == direct_zone(chips)


def test_a_repeated_code_leaves_no_zone(table_one):
    assert zone_width(table_one[[0, 1, 0]]) == 0
    assert correlated_shifts(table_one[[0, 1, 0]])[0]


def test_single_precision_keeps_the_zone_but_is_not_called_zero(table_one):
    # A unitary map of the subcarriers changes no correlation sum.
    mixed = unitary_group.rvs(4, random_state=1) @ table_one * np.exp(0.3j * np.arange(32))
    assert np.flatnonzero(correlated_shifts(mixed)).tolist() == [16]
    assert zone_width(mixed.astype(np.complex64)) == 16
    assert correlated_shifts(mixed.astype(np.complex64))[:16].all()


def test_rounding_is_judged_pair_by_pair():
    # Distinct codes correlate at about twice the offset, however many there are.
    codes = np.eye(64)[:, None, :]
    assert zone_width(codes + 3e-7) == 1
    assert zone_width(codes + 3e-6) == 0


def test_one_wrong_chip_in_a_large_set_is_caught():
    chips = build_family("zccs", subcarriers=4, length=4096, zone=64, q=8).chips
    assert chips.shape == (256, 4, 4096)
    assert zone_width(chips) == 64
    assert not (np.flatnonzero(correlated_shifts(chips)) % 64).any()
    chips[200, 3, 4095] *= np.exp(2j * np.pi / 8)
    assert zone_width(chips) == 0


def test_unusable_chips_are_refused():
    with pytest.raises(InputError, match="same subcarriers and length"):
        correlation_sum(np.ones((1, 4)), np.ones((2, 4)))
    with pytest.raises(InputError, match="axes"):
        zone_width(np.ones((2, 4)))
    with pytest.raises(InputError, match="code 1 has energy 0"):
        correlated_shifts([[[1, 1]], [[0, 0]]])
    with pytest.raises(InputError, match="code 0 has energy nan"):
        zone_width([[[1, np.nan]]])


def test_what_is_no_array_of_chips_is_refused_in_words():
    with pytest.raises(InputError, match=r"pass the set's \.chips"):
        zone_width(build_family("paper"))
    with pytest.raises(InputError, match=r"a regular array of numbers$"):
        zone_width([[[1, 1], [1]]])
