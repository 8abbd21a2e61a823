"""The analytic engine against full enumeration, and against counting."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import simulator
from simulator.engines.analytic import engine as analytic
from simulator.engines.analytic.averaging import average
from simulator.engines.analytic.tails import bit_error_rates
from simulator.kernels.taps import Taps
from tests.support import (
    FRACTIONS,
    PAPER,
    WALSH,
    WALSH_DELAYS,
    WALSH_ROWS,
    assert_rate,
    config,
    draw_of,
    fixed,
    link_of,
    q_function,
    random_codes,
    row,
)


@pytest.mark.parametrize("total", [0.3, 0.9, 1.0, 1.5, 30])
@pytest.mark.parametrize("sigma", [3, 0.5, 0.1, 0.03, 0.003])
def test_the_integral_matches_enumerating_all_signs_of_14_taps(total, sigma):
    taps = np.random.default_rng(0).exponential(size=14) ** 2
    taps *= total / taps.sum()
    signs = np.array(list(itertools.product([1, -1], repeat=14)))
    truth = q_function((1 + signs @ taps) / sigma).mean()
    sparse = Taps.from_dense(np.append(1, taps).reshape(1, 1, 1, -1) + 0j, 0)
    [[rate]] = bit_error_rates(sparse, np.array([[2 * sigma**2]]), "bpsk")
    assert rate == pytest.approx(truth, rel=1e-9, abs=1e-300)


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam"])
@pytest.mark.parametrize("ebn0_db", [6, 24])
def test_the_average_equals_enumerating_every_delay_and_many_phases(modulation, ebn0_db):
    link = link_of(
        random_codes(2, 3, 8, 4),
        users=3,
        measure="first",
        link={"modulation": modulation, "ebn0_db": ebn0_db},
        channel={
            "delay": {"spread": 4},
            "near_far_db": -14,
            "fading": {"paths": {"delays": [0, 1], "powers_db": [0, -30]}},
        },
    )
    turns = 1 if modulation == "bpsk" else 2  # The constellations' symmetry covers the rest.
    phases = np.exp(1j * np.pi / turns * np.arange(12 // turns) / (12 // turns))
    cases = np.array(list(itertools.product(range(5), range(5), range(5), [1], phases, phases)))
    draw = draw_of(replace(link, channel=replace(link.channel, random_phase=False)), len(cases))
    delays = cases[:, :3].real.copy()
    every = replace(
        draw,
        delays=delays,
        offsets=delays % 4,
        tones=draw.tones * cases[:, 3:, None, None, None, None],
    )
    enumerated = analytic.AnalyticEngine().run(link, replace(every, first=1), None)
    exact = average(link)  # The engine gives this in place of a run's first frames.
    assert not enumerated.exact
    assert exact.errors == pytest.approx(enumerated.errors / len(cases), rel=2e-3, abs=0)
    assert exact.mai[0] == pytest.approx(enumerated.mai[0] / len(cases))
    assert exact.isi[0] == pytest.approx(enumerated.isi[0] / len(cases))


def test_the_average_holds_a_rate_that_rests_on_a_rare_draw():
    # Two users whose codes meet, with a correlation of 1/4, in 2 of 1001^2 pairs of delays.
    chips = np.zeros((2, 2, 1001))
    chips[0, 0, 0], chips[1, 0, 1000], chips[1, 1, 0] = 1, 1, np.sqrt(15)
    keys = {"link": {"ebn0_db": 17, "symbol_period": 3000}, "channel__phase": "aligned"}
    found = row(
        {"family": chips}, users=2, engine="analytic", channel__delay={"spread": 999 + 1}, **keys
    )
    root, chance = np.sqrt(2 * 10**1.7), 1 / 1001**2
    truth = (1 - chance) * q_function(root) + chance * q_function(
        root * np.array([0.75, 1.25])
    ).mean()
    assert found["ber_low"] <= truth * (1 + 1e-6) <= found["ber_high"] * (1 + 2e-6)


@pytest.mark.quick_one_in(9)
@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "16qam", "64qam"])
@pytest.mark.parametrize(
    ("codes", "keys"),
    [
        (PAPER, {"channel__delay": {"spread": 70}}),
        (WALSH_ROWS, {"channel__delay": {"model": "fixed", "chips": WALSH_DELAYS}}),
        (PAPER, {"link__waveform": "ofdm"} | fixed(FRACTIONS)),
        (WALSH, {"channel__delay": {"spread": 5, "fractional": True}}),
        (
            PAPER,
            {
                "receiver__combining": "egc",
                "channel__fading": {"model": "rayleigh", "paths": {"delays": [0, 0.5]}},
            },
        ),
    ],
)
def test_it_agrees_with_counting(modulation, codes, keys):
    keys = keys | {"link__modulation": modulation, "link__ebn0_db": 10}
    exact, counted = (row(codes, 2e6, engine=engine, **keys) for engine in ("analytic", "fast"))
    assert_rate(counted, exact["ber"])
    assert counted["mai"] == pytest.approx(exact["mai"], rel=0.1)


@pytest.mark.parametrize("detector", ["decorrelator", "lmmse"])
@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_it_agrees_with_counting_for_the_linear_detectors(detector, modulation):
    keys = fixed([0, 1.5, 3, 4.25]) | {"receiver__type": detector, "link__modulation": modulation}
    keys |= {"users": 4, "link__ebn0_db": 6, "link__symbols_per_frame": 1000}
    exact, counted = (
        row(random_codes(7, 4, 2, 5), 3e5, engine=x, **keys) for x in ("analytic", "fast")
    )
    assert exact["stopped_by"] == "exact"
    assert_rate(counted, exact["ber"])


def test_a_deep_rate_in_a_users_own_fading_keeps_a_wide_interval_and_says_so():
    # The rare fades that set this rate will not be drawn. Proakis, four-fold diversity.
    def scattering(rng, shape, fading):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    fading = {"model": scattering, "subcarriers": "independent"}
    keys = {"users": 1, "engine": "analytic", "link__ebn0_db": 35, "channel__fading": fading}
    results = simulator.run(config(**keys) | {"stop": {"max_bits": 1e6}})
    [found] = results.rows
    assert found["ber"] < 35 / (10**3.5) ** 4 < found["ber_high"]
    assert any("precision was not reached" in notice for notice in results.notices)


def test_limits_in_bits_are_read_as_frames():
    found = row(WALSH, 10_000, engine="analytic", channel__delay={"spread": 3})
    assert (found["frames"], found["bits"], found["errors"]) == (20, 10_240, None)
