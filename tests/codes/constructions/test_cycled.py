"""Zones that need not divide the length, against direct sums and the bound K = M L / Z."""

from itertools import product
from math import gcd

import numpy as np
import pytest

from simulator import build_family
from simulator.errors import InputError


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("q", [None, 2, 4, 12])
def test_every_small_size_is_optimal_or_refused(q, direct_zone):
    built = 0
    for rows, length, zone in product(range(2, 9), range(2, 16), range(2, 16)):
        if zone > length or rows * length % zone:
            continue
        size = {"subcarriers": rows, "length": length, "zone": zone, "q": q}
        try:
            codes = build_family("zccs", **size)
        except InputError:
            # With a free alphabet, DFT matrices give every CCC whose length divides a power of M.
            assert q or rows**4 % gcd(length, zone), size
            continue
        built += 1
        assert (len(codes.chips), direct_zone(codes.chips)) == (rows * length // zone, zone), size
        np.testing.assert_allclose(codes.chips ** (q or codes.q), 1)
    assert built >= 20


@pytest.mark.parametrize(
    ("rows", "length", "q"), [(2, 18, 4), (2, 30, 4), (4, 9, 4), (4, 15, 4), (12, 12, 2), (6, 6, 4)]
)
def test_products_of_complete_complementary_codes(rows, length, q, direct_shifts):
    chips = build_family("ccc", subcarriers=rows, length=length, q=q).chips
    assert (chips.shape, direct_shifts(chips)) == ((rows, rows, length), [])
    np.testing.assert_array_equal(chips**q, 1)


@pytest.mark.parametrize(
    ("length", "users", "count"), [(6, 6, 8), (9, 9, 12), (7, 1, 7), (7, 8, 14)]
)
def test_the_default_zone_is_cycled_only_for_want_of_plain_blocks(length, users, count):
    assert build_family("zccs", users, subcarriers=4, length=length).shape == (count, 4, length)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("users", [5, 6, 9])
def test_the_designer_meets_the_bound_and_asks_for_a_guard(users, direct_zone):
    codes = build_family("designed", users, delay=3, subcarriers=4, length=users)
    assert (codes.shape, direct_zone(codes.chips)) == ((users, 4, users), 4)
    assert f"a delay of {users % 4}. A link.symbol_period of {users + 3} " in codes.notices[0]


@pytest.mark.parametrize(("users", "delay", "length"), [(6, 3, 8), (4, 8, 10), (7, 2, 6)])
def test_the_designer_prefers_a_set_that_needs_no_guard(users, delay, length, direct_shifts):
    chips = build_family("designed", users, delay=delay, subcarriers=4).chips
    assert chips.shape[2] == length
    assert all(delay < shift < length - delay for shift in direct_shifts(chips))
