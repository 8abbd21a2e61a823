"""Walsh codes whose order is not a power of two."""

import numpy as np
import pytest

from simulator import build_family
from tests.support import AWGN_8_DB, assert_rate, row


@pytest.mark.parametrize("size", [(1, 12), (3, 4), (4, 5), (2, 12), (4, 7), (6, 6), (12, 12)])
def test_walsh_codes_of_other_orders_are_binary_and_orthogonal(size):
    order = size[0] * size[1]
    rows = build_family("walsh", subcarriers=size[0], length=size[1]).chips.reshape(order, order)
    assert set(rows.ravel()) == {1, -1}
    assert set(rows[0]) == set(rows[:, 0]) == {1}
    np.testing.assert_array_equal(rows @ rows.T, order * np.eye(order))


def test_twelve_synchronous_walsh_users_do_not_interfere():
    found = row({"family": "walsh", "subcarriers": 3, "length": 4}, 5e5, users=12)
    assert_rate(found, AWGN_8_DB)
