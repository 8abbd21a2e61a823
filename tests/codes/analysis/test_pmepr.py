"""PMEPR and the row offsets that lower it, against a densely sampled envelope."""

import numpy as np
import pytest

from simulator import build_family
from simulator.codes.analysis.pmepr import column_pmepr, row_pmepr
from simulator.errors import InputError
from tests.support import link_of


def sampled(sequences):
    power = np.abs(np.fft.fft(sequences, 8192)) ** 2
    return (power.max(axis=-1) / power.mean(axis=-1)).max()


@pytest.mark.parametrize("shape", [(3, 2, 5), (2, 7, 16), (1, 12, 3)])
def test_any_chips_have_the_peak_of_their_envelope(shape):
    chips = np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
    assert row_pmepr(chips) == pytest.approx(sampled(chips), rel=2e-5)
    assert column_pmepr(chips) == pytest.approx(sampled(chips.swapaxes(1, 2)), rel=2e-5)


def test_table_one_falls_from_4_to_1_77(table_one):
    assert column_pmepr(table_one) == pytest.approx(4)
    lowered = build_family("paper", low_pmepr=True).chips
    np.testing.assert_array_equal(lowered, table_one * np.array([[1], [1], [1], [-1]]))
    assert column_pmepr(lowered) == pytest.approx(1.77, abs=0.005)


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("zccs", {"subcarriers": 8, "length": 32, "users": 16, "q": 6, "seed": 3}),
        ("zccs", {"subcarriers": 16, "length": 32, "users": 32}),
        ("zccs", {"subcarriers": 4, "length": 24, "users": 12}),
        ("zccs", {"subcarriers": 8, "length": 8, "zone": 2}),
        ("ccc", {"subcarriers": 3, "length": 9}),
        ("ccc", {"subcarriers": 4, "length": 20}),
        ("walsh", {"subcarriers": 8, "length": 4}),
    ],
)
def test_offsets_bring_columns_to_2_and_change_no_sum(family, options, direct_sums):
    before = build_family(family, **options).chips
    after = build_family(family, **options, low_pmepr=True).chips
    assert sampled(after.swapaxes(1, 2)) <= 2 + 1e-9 < sampled(before.swapaxes(1, 2))
    np.testing.assert_allclose(direct_sums(after, after), direct_sums(before, before), atol=1e-9)


def test_a_set_that_no_offsets_mend_is_refused(tmp_path):
    np.save(tmp_path / "any.npy", build_family("random", subcarriers=4, length=8).chips)
    with pytest.raises(InputError, match="no row offsets were found"):
        build_family("file", path=tmp_path / "any.npy", low_pmepr=True)


def test_turned_walsh_codes_are_still_assigned_at_random():
    walsh = {"family": "walsh", "subcarriers": 4, "length": 8, "low_pmepr": True}
    assert link_of(walsh).signatures.random
