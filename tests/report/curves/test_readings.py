"""A figure shows zero interference only where a row would."""

import pytest

from simulator.report.curves.readings import read


@pytest.mark.parametrize(("stored", "drawn"), [(1e-21, 1e-21), (1e-23, 0.0), (0.0, 0.0)])
def test_interference_has_the_rounding_floor_of_the_rows(stored, drawn):
    assert read({"mai": stored}, "mai").value == drawn


def test_a_negative_sinr_is_not_taken_for_rounding():
    assert read({"sinr_db": -3.0}, "sinr_db").value == -3.0
