"""The search alone, on curves whose crossings are known."""

import numpy as np
import pytest
from scipy.stats import norm

from simulator.experiment.solving.crossing import Probe, Search


def solved(curve, ends, rng=None, **options):
    """With a generator, each rate has an error of 5%."""
    search = Search(1e-3, ends, 0.1, **options)
    while wanted := search.wanted():
        for value in wanted:
            ber, spread = (
                curve(value) * np.exp(rng.normal(0, 0.05) if rng else 0),
                1.103 if rng else 1,
            )
            search.probes.append(Probe(value, ber, ber / spread, ber * spread))
        assert len(search.probes) < 60
    return search.answer()


def bpsk(ebn0_db):
    return norm.sf(np.sqrt(2 * 10 ** (ebn0_db / 10)))


BPSK_DB = 10 * np.log10(norm.isf(1e-3) ** 2 / 2)
CURVES = {
    "falling": (bpsk, (0, 12), BPSK_DB),
    "just above a floor": (lambda x: 7e-4 + 0.1 * 10 ** (-x / 10), (0, 50), -10 * np.log10(3e-3)),
    "a step": (lambda x: 2e-4 if x < 15.3 else 5e-3, (0, 32), 15.3),
    "from no errors": (lambda x: max(x - 3, 0) ** 2 * 1e-3, (0, 40), 4),
}


@pytest.mark.parametrize(("curve", "ends", "truth"), CURVES.values(), ids=CURVES)
def test_exact_rates_give_the_crossing_to_the_resolution(curve, ends, truth):
    found = solved(curve, ends)
    assert found.low <= truth <= found.high and found.low <= found.value <= found.high
    assert found.high - found.low < 2e-4 * ends[1]


@pytest.mark.parametrize(("curve", "ends", "truth"), CURVES.values(), ids=CURVES)
def test_the_interval_covers_the_truth_and_the_value_is_unbiased(curve, ends, truth):
    found = [solved(curve, ends, np.random.default_rng(seed)) for seed in range(100)]
    assert sum(x.low <= truth <= x.high for x in found) >= 95
    width = np.median([x.high - x.low for x in found])
    assert abs(np.mean([x.value for x in found]) - truth) < width / 2 < 0.08 * ends[1]


def test_a_range_of_decades_is_searched_by_ratios():
    found = solved(lambda x: x * 300, (1e-7, 1e-3), geometric=True)
    assert found.value == pytest.approx(1e-3 / 300, rel=1e-4)


@pytest.mark.parametrize(
    ("curve", "options", "last"),
    [
        (lambda n: n * 1e-3 / 77.5, {}, 77),
        (lambda n: 77.5e-3 / n, {}, 78),
        (lambda n: n * 1e-3 / 77.5, {"usable": lambda n: n.bit_count() == 1}, 64),
        (lambda n: 1e-4, {"full": True}, 256),
    ],
)
def test_whole_numbers_give_the_last_that_meets_the_target(curve, options, last):
    assert solved(curve, (1, 256), whole=True, **options)[:3] == (last, last, last)


@pytest.mark.parametrize(
    ("curve", "notice"),
    [
        (lambda x: 2e-3 + bpsk(x), "at the 17 values that were tried; its lowest is 0.00"),
        (lambda x: 1e-4, "below the target at the 17 values that were tried"),
        (lambda x: 1e-4 * (1 + (x - 8) ** 2), "more than once"),
        (lambda x: 1e-2 / (1 + (x - 8) ** 2), "more than once"),
        (lambda x: 1e-3 + bpsk(x + 4), "cannot be told from the target"),
    ],
)
def test_no_single_crossing_gives_no_number(curve, notice):
    found = solved(curve, (0, 16), np.random.default_rng(1))
    assert found[:3] == (None, None, None) and notice in found.notice


def test_a_dip_just_past_the_answer_is_found():
    found = solved(lambda n: 1e-4 if n <= 70 or n == 73 else 1e-2, (1, 256), whole=True)
    assert found.value is None and "more than once" in found.notice


@pytest.mark.parametrize("chip", [1, 0.25, 1 / 3.84])
def test_a_peak_at_one_whole_chip_is_found(chip):
    found = solved(lambda x: 1e-2 if abs(x / chip - 11) < 1e-9 else 1e-4, (0, 25 * chip), chip=chip)
    assert found.value is None and "more than once" in found.notice


def test_an_answer_says_so_if_whole_numbers_were_left_out():
    assert "another may lie" in solved(lambda n: n * 1e-3 / 7.5, (1, 256), whole=True).notice
    assert not solved(lambda n: n * 1e-3 / 7.5, (1, 30), whole=True).notice
    assert "whole range" not in solved(lambda n: 1e-4, (1, 256), whole=True).notice


def test_a_rough_probe_hardly_moves_the_answer():
    # Two precise rates lie on a line that meets the target at 5. A rough one is e times too high.
    search = Search(1e-3, (0, 10), 0.1)
    for value, height, spread in [(4, -1, 1.01), (5, 1, 10), (6, 1, 1.01)]:
        ber = 1e-3 * np.exp(height)
        search.probes.append(Probe(value, ber, ber / spread, ber * spread))
    assert search.answer().value == pytest.approx(5, abs=0.01)
