"""The classic families, against their known bounds on periodic correlation."""

import numpy as np
import pytest

from simulator import build_family, correlation_sum
from simulator.errors import InputError


def periodic(family, period, **options):
    """Every periodic correlation of whole periods but the in-phase peaks, and the set's size."""
    chips = build_family(family, subcarriers=1, length=period, **options).chips[:, 0]
    sums = np.array([np.roll(chips, -shift, axis=1) @ chips.conj().T for shift in range(period)])
    off_peak = np.ones(sums.shape, dtype=bool)
    np.fill_diagonal(off_peak[0], False)
    return sums[off_peak], len(chips)


@pytest.mark.parametrize(("degree", "t"), [(3, 5), (5, 9), (6, 17), (7, 17)])
def test_gold_correlations_take_three_values(degree, t):
    sums, count = periodic("gold", 2**degree - 1)
    assert (set(sums.tolist()), count) == ({-t, -1, t - 2}, 2**degree + 1)


def test_gold_from_named_polynomials():
    first = {"polynomial": "x^5+x^2+1"}
    sums, _ = periodic("gold", 31, **first, second_polynomial="x^5 + x^4 + x^3 + x^2 + 1")
    assert set(sums.tolist()) == {-9, -1, 7}
    with pytest.raises(InputError, match="not a preferred pair"):
        periodic("gold", 31, **first, second_polynomial="x^5+x^3+1")
    with pytest.raises(InputError, match="not primitive"):
        periodic("gold", 31, polynomial="x^5+x+1")


@pytest.mark.parametrize("half", [2, 3, 4])
def test_kasami_correlations_take_three_values(half):
    sums, count = periodic("kasami", 4**half - 1)
    assert (set(sums.tolist()), count) == ({-(2**half) - 1, -1, 2**half - 1}, 2**half)


@pytest.mark.parametrize("degree", [3, 4, 5, 6])
def test_family_a_meets_its_bound(degree):
    sums, count = periodic("z4", 2**degree - 1)
    assert count == 2**degree + 1
    assert 2 ** (degree / 2) <= np.abs(sums).max() <= 1 + 2 ** (degree / 2)


def test_zadoff_chu_of_prime_length():
    sums, count = periodic("zadoff-chu", 31)
    magnitudes, times = np.unique(np.abs(sums).round(6), return_counts=True)
    assert (count, times[0]) == (30, 30 * 30)
    assert magnitudes == pytest.approx([0, 31**0.5])


def test_zadoff_chu_of_even_length():
    [[root]] = build_family("zadoff-chu", subcarriers=1, length=4, period=4).take([0])
    assert [abs(np.vdot(root, np.roll(root, n))) for n in range(4)] == pytest.approx([4, 0, 0, 0])


def test_random_codes_are_seeded_and_have_the_expected_sidelobes():
    size = {"subcarriers": 4, "length": 32, "q": 4}
    codes = build_family("random", **size)
    sums = np.array([correlation_sum(a, b) for a, b in codes.chips.reshape(64, 2, 4, 32)])
    overlap = 4 * (32 - np.abs(np.arange(-31, 32)))
    assert np.mean(np.abs(sums) ** 2 / overlap) == pytest.approx(1, abs=0.06)
    np.testing.assert_array_equal(codes.take([5]), build_family("random", **size).chips[5:6])
    assert (codes.take([5]) != build_family("random", **size, seed=1).take([5])).any()


@pytest.mark.parametrize(
    ("family", "period"), [("gold", 31), ("z4", 31), ("zadoff-chu", 31), ("kasami", 63)]
)
def test_a_period_is_folded_row_by_row_and_wrapped_or_cut(family, period):
    whole = build_family(family, subcarriers=1, length=period).chips[:, 0]
    folded = build_family(family, subcarriers=4, length=8).chips
    np.testing.assert_allclose(folded, whole[:, np.arange(32) % period].reshape(-1, 4, 8))
