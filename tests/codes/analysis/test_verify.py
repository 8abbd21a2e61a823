"""What ``verify`` and the map of pairs measure, against sums worked out directly."""

import numpy as np
import pytest

from simulator import build_family, verify
from simulator.codes.analysis.pairs import pair_map
from tests.support import row


def test_table_one(table_one):
    found = verify(table_one)
    assert (found.K, found.M, found.L, found.Z, found.optimal) == (8, 4, 32, 16, True)
    assert (found.peak_sidelobe, found.column_pmepr) == (64, 4)
    assert not verify(table_one[:7]).optimal


def test_the_guard_keeps_the_next_symbol_out_of_the_zone(table_one):
    # The only sidelobe is at shift 2, where a path one chip late meets the next symbol.
    pair = np.array([[[1, 1, 1], [1, -1, 1]]])
    assert (verify(pair).Z, verify(pair).guard, verify(table_one).guard) == (2, 1, 0)
    echo = {"users": 1, "channel__fading__paths__delays": [0, 1], "engine": "analytic"}
    isi = [row({"family": pair}, link__symbol_period=period, **echo)["isi"] for period in (3, 4)]
    assert isi[0] > isi[1] == 0


def test_optimality_is_judged_by_the_general_bound():
    # Z = 2 does not divide L = 3: M floor(L / Z) is 2, yet these three codes exist.
    phases = np.array([[[0, 0, 0], [0, 3, 0]], [[0, 2, 4], [0, 5, 4]], [[0, 4, 2], [0, 1, 2]]])
    chips = np.exp(2j * np.pi * phases / 6)
    found = verify(chips)
    assert (found.Z, found.optimal, verify(chips[:2]).optimal) == (2, True, False)


@pytest.mark.parametrize("trial", range(20))
def test_one_wrong_chip_is_caught_at_the_first_pair_and_shift(trial, direct_sidelobes):
    rng = np.random.default_rng(trial)
    q = int(rng.choice([2, 4, 1024]))
    chips = build_family("zccs", 8, subcarriers=4, length=32, q=q, seed=trial).chips
    chips[tuple(rng.integers(chips.shape))] *= np.exp(2j * np.pi / q)
    sums = direct_sidelobes(chips)
    shift, first, second = np.argwhere(sums[..., 31:].transpose(2, 0, 1) > 1e-9)[0]

    found = verify(chips.astype(np.complex64) if trial % 2 else chips)
    fault = found.first_sidelobe
    assert (found.Z, found.optimal) == (0, False)
    assert (fault.shift, fault.first, fault.second) == (shift, first, second)
    assert found.peak_sidelobe == pytest.approx(sums.max())


def test_chips_of_any_magnitude(direct_sidelobes):
    chips = np.random.default_rng(0).normal(size=(3, 2, 7, 2)) @ [1, 1j]
    sums = direct_sidelobes(chips)
    assert verify(chips).peak_sidelobe == pytest.approx(sums.max())
    both_ways = np.maximum(sums, sums.swapaxes(0, 1)).max(axis=-1)
    np.testing.assert_allclose(pair_map(chips)[0], both_ways)


def test_the_map_of_table_one_shows_the_pairs_of_fig_3(table_one):
    a, b = np.indices((8, 8))
    meet = (a // 4 == b // 4) & (a % 2 != b % 2)
    peaks, zones = pair_map(table_one)
    np.testing.assert_allclose(peaks, 64 * meet)
    np.testing.assert_array_equal(zones, np.where(meet, 16, 32))
    np.testing.assert_array_equal(pair_map(table_one, group=4)[1], [[16, 32], [32, 16]])
