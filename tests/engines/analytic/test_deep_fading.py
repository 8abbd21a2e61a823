"""Deep error rates in fading, against closed forms and quadrature."""

from math import comb

import numpy as np
import pytest
from scipy import integrate, special, stats

import simulator
from simulator.engines.analytic import importance
from tests.support import CCC, PAPER, config, draw_of, link_of, q_function, random_codes, row

FOUR_PATHS = {"paths": {"delays": [0, 1, 2, 3]}}
INDEPENDENT = {"model": "rayleigh", "subcarriers": "independent"}
FLAT = {"model": "rayleigh"}
TWO_BANDS = {"family": np.ones((1, 2, 1))}
BANDS_ALONE = {"family": "walsh", "subcarriers": 4, "length": 1}
LEANING = {"family": np.array([[[1, 1, 1, 1]], [[1, 1, 1, -1]]])}  # Their correlation is 1/2.


def diversity(snr, branches=1):
    """BPSK with maximal-ratio combining of equal Rayleigh branches, each of this mean SNR."""
    root = np.sqrt(snr / (1 + snr))
    miss = 1 / (1 + snr) / (1 + root) / 2
    return miss**branches * sum(
        comb(branches - 1 + k, k) * (1 - miss) ** k for k in range(branches)
    )


def mean_over(density, snr):
    """The mean of BPSK's BER over a density of the channel's power."""
    powers = np.geomspace(1e-30, 10, 40_001)
    errors = density(powers) * q_function(np.sqrt(2 * snr * powers)) * powers
    return integrate.trapezoid(errors, np.log(powers))


def rice(k):
    return stats.ncx2(2, 2 * k, scale=1 / (2 + 2 * k)).pdf


def harmonic(x):
    """The density of the harmonic mean of two unit exponentials."""
    return x * np.exp(-x) * (special.k0(x) + special.k1(x))


def rare_meeting(spread):
    """Two codes that meet, with a correlation of 1/4, at the widest offset alone."""
    chips = np.zeros((2, 2, spread + 1))
    chips[0, 0, 0], chips[1, 0, spread], chips[1, 1, 0] = 1, 1, np.sqrt(15)
    return {"family": chips}


def case(truth, ebn0_db, fading, codes=PAPER, users=1, **keys):
    keys |= {"users": users, "link__ebn0_db": ebn0_db, "channel__fading": fading}
    return config(codes, engine="analytic", **keys), truth


# A Rayleigh interferer is Gaussian noise to the matched receiver.
CASES = {
    "four paths": case(3.450e-11, 30, FLAT | FOUR_PATHS, users=8, channel__delay={"spread": 8}),
    "flat": case(diversity(1e11), 110, FLAT),
    "downlink": case(diversity(1e11), 110, FLAT, users=3, channel__direction="downlink"),
    "subcarriers": case(diversity(10**3.5 / 4, 4), 35, INDEPENDENT),
    "rician": case(mean_over(rice(100), 10**1.6), 16, {"model": "rician", "k_db": 20}),
    "weak rician": case(mean_over(rice(10), 1e8), 80, {"model": "rician", "k_db": 10}),
    "nakagami": case(
        mean_over(stats.gamma(2, scale=1 / 2).pdf, 1e6),
        60,
        {"model": "nakagami", "m": 0.5} | FOUR_PATHS,
    ),
    # Paths half a chip apart are branches of 3/4 and 1/4 of the power.
    "close paths": case(
        3 / 16 / (0.75e6 * 0.25e6), 60, FLAT | {"paths": {"delays": [0, 0.5]}}, CCC
    ),
    "16qam": case(
        np.dot([0.75, 0.5, -0.25], diversity(0.4e11 * np.array([1, 9, 25]))),
        110,
        FLAT,
        link__modulation="16qam",
    ),
    "equal gain": case(1 / 4 / 0.5e6**2, 60, INDEPENDENT, TWO_BANDS, receiver__combining="egc"),
    "zero forcing": case(
        mean_over(harmonic, 1e11), 110, INDEPENDENT, TWO_BANDS, receiver__combining="zf"
    ),
    "floor": case(
        diversity(1 / (1e-12 + 1e-10 / 4)),
        120,
        FLAT,
        LEANING,
        2,
        measure="first",
        channel__near_far_db=-100,
    ),
    "rare delay": case(
        diversity(1e11) + diversity(16e7) / 41**2,
        110,
        FLAT,
        rare_meeting(40),
        2,
        measure="first",
        link__symbol_period=200,
        channel__near_far_db=-70,
        channel__delay={"spread": 40},
    ),
    "decorrelator": case(
        (diversity(0.75e11) + diversity(0.75e12)) / 2,
        110,
        FLAT,
        LEANING,
        2,
        channel__near_far_db=10,
        receiver__type="decorrelator",
    ),
    # Each of the other users takes one of the four subcarriers' branches away.
    "full load": case(
        diversity(1e8 / 4), 80, INDEPENDENT, BANDS_ALONE, 4, receiver__type="decorrelator"
    ),
    "half load": case(
        diversity(1e4 / 4, 3), 40, INDEPENDENT, BANDS_ALONE, 2, receiver__type="decorrelator"
    ),
    # The other user adds its power to the noise of each branch, which has a quarter of the energy.
    "floor on four bands": case(
        diversity(1 / (4e-4 + 1e-3), 4),
        40,
        INDEPENDENT,
        BANDS_ALONE,
        2,
        measure="first",
        channel__near_far_db=-30,
    ),
    "lmmse": case(diversity(0.75e11), 110, FLAT, LEANING, 2, receiver__type="lmmse"),
}


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize("name", CASES)
def test_a_deep_rate_reaches_its_precision(name):
    experiment, truth = CASES[name]
    [found] = simulator.run(experiment | {"stop": {"max_bits": 5e6}}, workers=1).rows
    assert found["stopped_by"] == "precision"
    assert abs(found["ber"] - truth) < found["ber_high"] - found["ber_low"] < 0.21 * found["ber"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["subcarriers", "rare delay"])
def test_the_interval_covers_a_deep_rate(name):
    experiment, truth = CASES[name]
    experiment = experiment | {"stop": {"min_bits": 1}, "sweep": {"seed": "1:20"}}
    rows = simulator.run(experiment, workers=1).rows
    assert sum(x["ber_low"] <= truth <= x["ber_high"] for x in rows) >= 17


def test_the_bound_allows_for_a_bad_delay_until_it_has_probably_been_drawn():
    experiment, _ = CASES["rare delay"]
    [found] = simulator.run(experiment | {"stop": {"max_bits": 64_000}}, workers=1).rows
    assert found["ber_high"] > 1e-3


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "model", [{"model": "rician", "k_db": 6}, FLAT, {"model": "nakagami", "m": 0.7}]
)
def test_powers_stay_the_plain_means_and_shallow_rates_agree_with_counting(model):
    keys = {
        "link__modulation": "16qam",
        "link__ebn0_db": 12,
        "channel__delay": {"spread": 20, "fractional": True},
        "channel__near_far_db": 6,
        "channel__fading": model | {"paths": {"delays": [0, 0.4, 2]}},
    }
    weighted, counted = (row(PAPER, 2e6, engine=x, **keys) for x in ("analytic", "fast"))
    for name in ("mai", "isi", "sinr_db"):
        assert weighted[name] == pytest.approx(counted[name], rel=1e-9)
    assert weighted["ber"] == pytest.approx(counted["ber"], rel=0.06)


@pytest.mark.slow
def test_workers_and_an_earlier_stop_change_nothing(tmp_path):
    experiment = CASES["floor"][0]
    stop = {"stop": {"min_bits": 2e5, "max_bits": 2e5}}
    simulator.run(
        experiment | {"stop": {"min_bits": 5e4, "max_bits": 5e4}}, out=tmp_path, workers=1
    )
    carried = simulator.run(experiment | stop, out=tmp_path, workers=2)
    assert carried.rows == simulator.run(experiment | stop, workers=1).rows


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "model", [FLAT, {"model": "rician", "k_db": 5}, {"model": "nakagami", "m": 2.5}]
)
def test_the_weights_of_every_ladder_leave_a_known_mean_unchanged(model, monkeypatch):
    def power(link, draw):
        """The first user's, which a fade lowers, plus its squared offset from the second."""
        own = (np.abs(draw.gains[:, 0, 0]) ** 2).sum(axis=1).mean(axis=1)
        return (own + (draw.delays[:, 0] - draw.delays[:, 1]) ** 2)[:, None]

    fading = INDEPENDENT | model | {"paths": {"delays": [0, 0.4], "powers_db": [0, -4]}}
    keys = {"users": 3, "measure": "first", "link__symbol_period": 12, "receiver__type": "lmmse"}
    link = link_of(
        random_codes(1, 3, 2, 3), channel__delay={"spread": 2}, channel__fading=fading, **keys
    )
    monkeypatch.setattr(importance, "error_rates", power)
    monkeypatch.setattr(importance, "_proposal", importance.Proposal.of)
    draw = draw_of(link, 10_000)
    found = importance.weighted_rates(link, draw, power(link, draw), np.random.default_rng(1))
    assert found.mean() == pytest.approx(1 + 4 / 3, abs=4 * found.std() / 100)
