"""The designer, against the bound on size and sums worked out directly."""

import numpy as np
import pytest

from simulator import build_family
from simulator.codes.analysis.pmepr import column_pmepr
from simulator.errors import InputError
from tests.support import PAPER, row

TABLE = {"users": 8, "delay": 15, "subcarriers": 4, "length": 32, "q": 4}


@pytest.fixture
def peak(direct_sidelobes):
    return lambda chips: direct_sidelobes(chips).max()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("quadratic", "lowest"), [(True, 32 * 2**0.5), (False, 32)])
def test_it_beats_table_one(seed, quadratic, lowest, peak, direct_shifts, table_one):
    codes = build_family("designed", **TABLE, seed=seed, quadratic=quadratic)
    assert (codes.shape, direct_shifts(codes.chips)) == ((8, 4, 32), [16])
    np.testing.assert_array_equal(codes.chips**4, 1)
    assert (peak(codes.chips), peak(table_one)) == pytest.approx((lowest, 64))


def test_a_quadratic_design_is_the_set_of_its_function():
    codes = build_family("designed", **TABLE, quadratic=True)
    again = build_family("zccs", q=4, function=codes.function, subcarriers=4)
    np.testing.assert_array_equal(again.chips, codes.chips)


@pytest.mark.parametrize(
    ("asked", "chips"),
    [
        ({"users": 8, "delay": 15}, 128),
        ({"users": 12, "delay": 7, "subcarriers": 4}, 96),
        ({"users": 3, "delay": 8}, 27),
        ({"users": 6, "delay": 9, "subcarriers": 2}, 60),
        ({"users": 5, "delay": 4, "q": 2, "quadratic": True}, 64),
        ({"users": 1, "delay": 0}, 2),
    ],
)
def test_the_set_is_as_small_as_the_bound_or_the_construction_allows(asked, chips, direct_zone):
    codes = build_family("designed", **asked)
    assert (codes.chips[0].size, codes.shape[0] >= asked["users"]) == (chips, True)
    assert direct_zone(codes.chips) > asked["delay"]


def test_the_search_is_seeded_and_can_keep_the_pmepr_low(peak):
    first, second = (build_family("designed", **TABLE, low_pmepr=True).chips for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert column_pmepr(first) <= 2 + 1e-6
    assert peak(first) < 45.3


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"users": 9}, r"K <= floor\(M L / Z\) allows 8 codes"),
        ({"delay": 32}, "Z <= L allows 32"),
        ({"users": 4, "length": 17}, "does not forbid .* leave out length"),
        ({"users": 1000, "delay": 1000, "length": None}, "designer's limits"),
    ],
)
def test_a_refusal_names_the_bound(changed, message):
    with pytest.raises(InputError, match=message):
        build_family("designed", **TABLE | changed)


@pytest.mark.slow
def test_the_gain_in_ber_beyond_the_zone():
    link = {"engine": "analytic", "channel__delay__spread": 24, "link__ebn0_db": 12}
    assert row(PAPER, **link)["ber"] == pytest.approx(2.3e-3, rel=0.05)
    assert 0.5e-4 < row({"family": "designed", **TABLE, "quadratic": True}, **link)["ber"] < 2e-4
