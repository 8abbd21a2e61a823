"""Intervals that hold the truth, and stopping that does not spoil them."""

import numpy as np
import pytest
from scipy import stats

import simulator
from simulator.experiment.statistics import interval
from tests.support import AWGN_8_DB, PAPER, config, fixed, q_function, row

SLOW_RAYLEIGH = {"users": 1, "channel__fading": {"model": "rayleigh"}}


def rayleigh_ber(ebn0_db):
    return (1 - np.sqrt(1 / (1 + 10 ** (-ebn0_db / 10)))) / 2


@pytest.mark.parametrize("errors", [0, 1, 5, 100])
def test_with_independent_errors_it_is_clopper_and_pearsons(errors):
    truth = stats.binomtest(errors, 10**6).proportion_ci()
    assert interval(errors, errors, 10**6, 1, 1) == pytest.approx(truth, rel=1e-3)


def test_errors_in_one_frame_count_as_one_event():
    low, high = interval(100, 100**2, 1000, 512, 1)
    assert low < 0.05 * 100 / 512_000
    assert high > 3 * 100 / 512_000


@pytest.mark.parametrize("frames", [1, 2, 50])
def test_the_ends_stay_in_order_when_every_bit_is_wrong(frames):
    low, high = interval(64 * frames, 64**2 * frames, frames, 64, 32)
    assert 0 <= low <= high == 1


def test_with_no_errors_the_bound_allows_for_unseen_fades():
    steady = row(PAPER, 6400, users=1, link__ebn0_db=60)
    fading = row(PAPER, 6400, link__ebn0_db=60, **SLOW_RAYLEIGH)
    assert steady["ber"] == fading["ber"] == steady["ber_low"] == 0
    assert steady["ber_high"] == pytest.approx(3.69 / 6400, rel=0.01)
    assert fading["ber_high"] == pytest.approx(3.69 / 100 / 2, rel=0.05)


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize(
    ("keys", "stop", "truth"),
    [
        ({}, {"min_bits": 1}, AWGN_8_DB),
        (
            SLOW_RAYLEIGH | {"link": {"ebn0_db": 10, "symbols_per_frame": 256}},
            {"min_bits": 1},
            2.327e-2,
        ),
        ({"channel__delay": {"spread": 16}}, {"min_bits": 1}, None),
        (
            SLOW_RAYLEIGH | {"link": {"ebn0_db": 20, "symbols_per_frame": 1000}},
            {"max_bits": 2e4},
            rayleigh_ber(20),
        ),
        (SLOW_RAYLEIGH | {"link__ebn0_db": 10}, {"max_bits": 128}, 2.327e-2),
        (
            SLOW_RAYLEIGH | {"link__ebn0_db": 30, "engine": "analytic"},
            {"max_bits": 1e4},
            rayleigh_ber(30),
        ),
        (fixed(16), {"min_bits": 1}, 5.48381e-2),
    ],
    ids=[
        "awgn",
        "slow rayleigh",
        "rare draws",
        "few draws",
        "two draws",
        "analytic",
        "shared symbols",
    ],
)
@pytest.mark.slow
def test_the_interval_covers_the_truth_for_nine_seeds_in_ten(keys, stop, truth):
    if truth is None:
        truth = row(engine="analytic", **keys)["ber"]
        assert truth == pytest.approx(8.9e-4, rel=0.04)
    experiment = config(**keys) | {"stop": stop | {"precision": 0.25}, "sweep": {"seed": "1:200"}}
    rows = simulator.run(experiment, workers=1).rows
    assert sum(x["ber_low"] <= truth <= x["ber_high"] for x in rows) >= 180
    assert "max_bits" in stop or {x["stopped_by"] for x in rows} == {"precision"}


def test_a_point_stops_once_it_is_as_precise_as_asked():
    [found] = simulator.run(
        config(link__ebn0_db=4) | {"stop": {"precision": 0.02, "min_bits": 1}}
    ).rows
    assert 0.017 < (found["ber_high"] - found["ber_low"]) / 2 / found["ber"] <= 0.02
    assert found["ber"] == pytest.approx(q_function(np.sqrt(2 * 10**0.4)), rel=0.04)


def test_but_not_before_the_widest_offset_has_probably_been_drawn():
    stop = {"stop": {"precision": 1, "min_bits": 1}}
    [found] = simulator.run(config(link__ebn0_db=0, channel__delay={"spread": 16}) | stop).rows
    assert found["frames"] > 17**2


def test_a_fixed_size_is_rounded_up_to_whole_frames():
    found = row(PAPER, 100_001, link__modulation="qpsk")
    assert (found["frames"], found["bits"], found["stopped_by"]) == (98, 98 * 1024, "max_bits")
