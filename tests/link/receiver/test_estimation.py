"""Channel estimates from the codes as training."""

import numpy as np
import pytest

from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.training import trained_filters
from tests.support import PAPER, WALSH, assert_rate, draw_of, link_of, row

PATHS = {"model": "rayleigh", "paths": {"delays": [0, 1, 3]}}
PILOT = {"csi": "pilot", "pilot_energy": 4}


def error_over_bound(propagator, codes, frames, **channel):
    link = link_of(codes, receiver=PILOT, channel={"fading": PATHS} | channel)
    draw = draw_of(link, frames)
    bank, _ = trained_filters(link, draw, propagator(link, draw).train(np.random.default_rng(1)))
    return (np.abs(bank.believed[0].gains - draw.gains) ** 2).mean(axis=(0, 2, 3, 4)) / (
        link.noise_density / 4
    )


@pytest.mark.parametrize(("propagator", "frames"), [(ExactTaps, 3000), (SampledSignal, 300)])
def test_inside_the_zone_every_user_meets_the_bound(propagator, frames):
    ratios = error_over_bound(propagator, PAPER, frames, delay={"spread": 12}, near_far_db=20)
    np.testing.assert_allclose(ratios, 1, atol=4 / np.sqrt(3 * frames))


@pytest.mark.parametrize(
    ("users", "channel", "bound"),
    [
        (8, {"fading": PATHS}, 1 / 4),
        (8, {"fading": PATHS, "direction": "downlink"}, 1 / 32),
        (1, {"fading": {"model": "rayleigh", "subcarriers": "independent"}}, 1),
    ],
)
def test_the_results_hold_the_error_and_its_bound(users, channel, bound):
    link = {"ebn0_db": 0, "symbols_per_frame": 1}  # So N0 = 1 + 4.
    found = row(PAPER, 1500 * users, users=users, link=link, channel=channel, receiver=PILOT)
    assert found["pilot_bound"] == pytest.approx(5 * bound)
    assert found["pilot_mse"] == pytest.approx(5 * bound, rel=0.06)


def test_walsh_training_does_not():
    assert error_over_bound(ExactTaps, WALSH, 1000, delay={"spread": 12}).mean() > 1.5


def test_the_downlink_pools_all_users_pilot_energy():
    ratios = error_over_bound(ExactTaps, PAPER, 3000, direction="downlink")
    np.testing.assert_allclose(ratios, 1 / 8, rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "bits"), [("fast", 2e6), ("waveform", 1e5)])
def test_the_rate_pays_for_the_pilots_energy_and_for_the_estimates_error(engine, bits):
    # BPSK in Rayleigh fading with a noisy reference; Proakis, appendix C.
    noise_density = (16 + 4) / 16 / 10
    truth = (1 - 1 / np.sqrt((1 + noise_density) * (1 + noise_density / 4))) / 2
    channel = {"delay": {"spread": 15}, "fading": {"model": "rayleigh"}}
    link = {"ebn0_db": 10, "symbols_per_frame": 16}
    assert_rate(row(PAPER, bits, engine=engine, link=link, channel=channel, receiver=PILOT), truth)
