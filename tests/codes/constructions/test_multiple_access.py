import cmath
import math

import numpy as np
import pytest

import simulator
from simulator.errors import InputError

SIZE = {"subcarriers": 4, "length": 32}


def defined_chip(family, taper, users, rows, length, k, m, c):
    f = math.floor(k * length / users)
    if family == "tdma":
        return float(c == f)
    if family == "ofdma" and m != k % rows:
        return 0
    shape = math.sin(math.pi * (c + 0.5) / length) if taper else 1
    return shape * cmath.exp(2j * math.pi * f * c / length)


def entry(family, taper=None):
    return {"family": family, **SIZE} | ({"taper": taper} if taper else {})


KINDS = [("ofdma", None), ("ofdma", "sine"), ("ifdma", None), ("ifdma", "sine"), ("tdma", None)]


@pytest.mark.parametrize(("family", "taper"), KINDS)
@pytest.mark.parametrize("users", [1, 5, 7])
def test_chips_follow_the_definition(family, taper, users):
    options = {"taper": taper} if taper else {}
    chips = simulator.build_family(family, users, subcarriers=3, length=7, **options).chips
    expected = [defined_chip(family, taper, users, 3, 7, *at) for at in np.ndindex(users, 3, 7)]
    assert chips.shape == (users, 3, 7)
    assert np.allclose(chips.ravel(), expected)


@pytest.mark.parametrize(("family", "capacity"), [("ofdma", 15), ("ifdma", 5), ("tdma", 5)])
def test_users_are_orthogonal_up_to_the_capacity(family, capacity):
    for users in range(1, capacity + 1):
        chips = simulator.build_family(family, users, subcarriers=3, length=5).chips
        flat = chips.reshape(users, -1)
        products = flat @ flat.conj().T
        assert np.allclose(products / products[0, 0], np.eye(users))
    with pytest.raises(InputError, match=f"holds only {capacity}"):
        simulator.build_family(family, capacity + 1, subcarriers=3, length=5)


def test_an_unknown_taper_is_refused():
    with pytest.raises(InputError, match="sine"):
        simulator.build_family("ofdma", 2, taper="hann", **SIZE)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    ("family", "taper", "expected"),
    [
        ("ofdma", None, [1.19e-3, 1.60e-3, 1.98e-3, 1.98e-3]),
        ("ofdma", "sine", [6.0e-8, 6.0e-7, 8.2e-6, 3.3e-5]),
        ("ifdma", None, [1.83e-3, 3.24e-3, 4.36e-3, 4.36e-3]),
        ("ifdma", "sine", [1.1e-7, 1.5e-6, 2.2e-5, 9.3e-5]),
        ("tdma", None, [0, 4.03e-3, 0.0276, 0.0444]),
    ],
)
def test_mean_mai_on_ofdm_is_that_of_an_independent_model(family, taper, expected):
    config = {
        "codes": [entry(family, taper)],
        "link": {"waveform": "ofdm", "symbols_per_frame": 1},
        "channel": {"delay": {"fractional": True}},
        "sweep": {"channel.delay.spread": [2, 4, 8, 24]},
        "stop": {"min_bits": 8e4, "max_bits": 8e4},
    }
    rows = simulator.run(config, workers=1).rows
    assert [row["mai"] for row in rows] == pytest.approx(expected, rel=0.08, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "taper", "expected"),
    [("ofdma", None, [1.2e-2, 4.9e-2]), ("ifdma", "sine", [6.2e-4, 6.6e-4])],
)
def test_ber_in_multipath_at_equal_and_unequal_powers(family, taper, expected):
    config = {
        "codes": [entry(family, taper)],
        "measure": "first",
        "link": {"waveform": "ofdm", "ebn0_db": 12},
        "channel": {
            "delay": {"spread": 4, "fractional": True},
            "fading": {"profile": "tdl-c", "rms_spread": 1},
        },
        "sweep": {"channel.near_far_db": [0, 20]},
    }
    rows = simulator.run(config, workers=1).rows
    assert [row["ber"] for row in rows] == pytest.approx(expected, rel=0.3)


@pytest.mark.parametrize(("family", "taper"), KINDS)
def test_a_sweep_over_synchronous_users_meets_the_single_user_theory(family, taper):
    config = {"codes": [entry(family, taper)], "engine": "analytic", "sweep": {"users": [1, 3, 16]}}
    results = simulator.run(config, workers=1)
    alone = math.erfc(math.sqrt(10**0.8)) / 2
    assert [row["ber"] for row in results.rows] == pytest.approx([alone] * 3, rel=1e-4)
    assert [point.theory for point in results.points] == pytest.approx([alone] * 3, rel=1e-4)


@pytest.mark.parametrize(("family", "branches"), [("ofdma", 1), ("ifdma", 4), ("tdma", 4)])
def test_the_theory_has_the_diversity_of_the_rows_that_are_sent(family, branches):
    fading = {"model": "rayleigh", "subcarriers": "independent"}
    config = {"codes": [entry(family)], "users": 4, "channel": {"fading": fading}}
    results = simulator.run(config, workers=1)
    snr = 10**0.8 / branches
    p = (1 - math.sqrt(snr / (1 + snr))) / 2
    mrc = p**branches * sum(math.comb(branches - 1 + n, n) * (1 - p) ** n for n in range(branches))
    assert results.rows[0]["ber"] == pytest.approx(mrc, rel=0.2)
    assert results.points[0].theory == pytest.approx(mrc, rel=1e-3)


def test_a_sweep_over_users_ends_where_the_slots_do():
    config = {"codes": [entry("tdma")], "engine": "analytic", "sweep": {"users": [32, 33]}}
    results = simulator.run(config, workers=1)
    assert [row["users"] for row in results.rows] == [32]
    assert any("ends at 32 users" in notice for notice in results.notices)
