"""Steady links on which a linear detector treats the symbols of a frame differently."""

from dataclasses import replace

import numpy as np
import pytest

import simulator
from simulator.engines.analytic import engine as analytic
from simulator.engines.analytic import positions
from simulator.engines.analytic.tails import bit_error_rates
from simulator.kernels.taps import Taps
from tests.support import config, draw_of, fixed, link_of, q_function, random_codes, row

DEPENDENT = {
    "channel__delay": {"model": "offset", "spread": 16},
    "channel__phase": "aligned",
    "receiver__type": "decorrelator",
}


@pytest.mark.slow
def test_an_exact_rate_is_the_mean_over_every_symbol():
    keys = {"users": 2, "link": {"ebn0_db": 30, "symbols_per_frame": 512}}
    found = row(engine="analytic", **DEPENDENT, **keys)
    assert found["stopped_by"] == "exact"
    assert found["ber"] == pytest.approx(1.4295e-2, rel=1e-4)  # By the dense pseudo-inverse.


def test_dependent_signatures_have_an_exact_rate_too():
    found = row(engine="analytic", link__ebn0_db=10, **DEPENDENT)
    assert found["stopped_by"] == "exact"
    assert (found["ber"], found["sinr_db"]) == pytest.approx((0.0374, 5.07), rel=2e-3)


def test_stopping_short_of_the_middle_loses_nothing():
    keys = fixed([0, 1.5, 3, 4.25]) | {"users": 4, "receiver__type": "decorrelator"}
    link = link_of(random_codes(7, 4, 1, 5), link__symbols_per_frame=101, **keys)
    later_frames = replace(draw_of(link, 101), probed=np.arange(101), first=1)
    every = analytic.AnalyticEngine().run(link, later_frames, None)
    mean = positions.frame_mean(link, draw_of(link, 1))
    assert mean.errors == pytest.approx(every.errors / 101, rel=1e-8)
    assert mean.signal == pytest.approx(np.divide(every.signal, 101), rel=1e-8)


def test_too_many_unlike_symbols_are_sampled(monkeypatch):
    keys = {"users": 2, "link": {"ebn0_db": 25, "symbols_per_frame": 100}} | DEPENDENT
    exact = row(engine="analytic", **keys)
    monkeypatch.setattr(positions, "MOST_WORK", 0)
    found = row(bits=1e4, engine="analytic", **keys)
    assert found["stopped_by"] == "max_bits"
    assert found["ber_low"] < exact["ber"] < found["ber_high"]


def test_the_interval_allows_for_a_detectors_bursts():
    keys = {"users": 2, "link__ebn0_db": 28} | DEPENDENT
    truth = row(engine="analytic", **keys)["ber"]
    assert truth == pytest.approx(8.2e-5, rel=0.02)
    experiment = config(**keys) | {"stop": {"max_bits": 2e4}, "sweep": {"seed": "1:12"}}
    rows = simulator.run(experiment, workers=1).rows
    assert sum(x["ber_low"] <= truth <= x["ber_high"] for x in rows) >= 11  # One may miss.
    assert min(x["ber_high"] for x in rows) > 32 / 2e4


def rate(taps, sigma):
    sparse = Taps.from_dense(np.append(1, taps).reshape(1, 1, 1, -1) + 0j, 0)
    return bit_error_rates(sparse, np.array([[2 * sigma**2]]), "bpsk")[0, 0]


@pytest.mark.parametrize("sigma", [1e-2, 1e-5, 1e-8])
def test_a_long_tail_of_halving_taps_is_a_uniform_disturbance(sigma):
    assert rate(1.25 * 0.5 ** np.arange(1, 200), sigma) == pytest.approx(0.1, rel=1e-7)


def test_a_few_large_taps_beside_thousands_of_tiny_ones_at_100_db():
    tiny = np.random.default_rng(0).uniform(0, 3e-7, 3000)
    truth = q_function(3e-5 / np.sqrt(1e-10 + tiny @ tiny)) / 4
    assert rate(np.append([0.6, 0.4 - 3e-5], tiny), 1e-5) == pytest.approx(truth, rel=2e-3)
