"""Delays that the receiver finds from the training."""

import numpy as np
import pytest

from simulator.engines.fast.propagator import ExactTaps
from tests.support import PAPER, WALSH, draw_of, link_of, row

FOUND = {"csi": "pilot", "delays": "estimated"}


def errors_of(codes, frames, **keys):
    link = link_of(codes, receiver=FOUND, **keys)
    return ExactTaps(link, draw_of(link, frames)).train(np.random.default_rng(1)).timing_errors


def test_inside_the_zone_strong_users_hide_no_one_but_they_do_with_walsh_codes():
    channel = {"delay": {"spread": 7}, "near_far_db": 30}
    assert not errors_of(PAPER, 100, channel=channel).any()
    assert (errors_of(WALSH, 100, channel=channel)[:, 0] != 0).mean() > 0.5


def test_the_chance_of_a_miss_is_that_of_orthogonal_signals():
    # Two candidates, and noncoherent detection: exp(-E / (2 N0)) / 2.
    keys = {"link": {"ebn0_db": -4}, "channel__delay__spread": 1}
    snr = 8 * 10**-0.4 * 64 / 72
    assert (errors_of(PAPER, 250, **keys) != 0).mean() == pytest.approx(
        np.exp(-snr / 2) / 2, abs=0.025
    )


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"link__waveform": "ofdm"},
        {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25},
        {"link__pulse__shape": "rrc"},
        {"channel__direction": "downlink"},
        {"channel__fading": {"model": "rician", "k_db": 10, "paths": {"delays": [0, 2.4]}}},
    ],
    ids=str,
)
def test_fractional_delays_are_found_to_the_step_of_the_search(keys):
    delay = {"spread": 3.5, "fractional": True}
    errors = errors_of(PAPER, 6, users=1, link__ebn0_db=60, channel__delay=delay, **keys)
    assert 0 < np.abs(errors).max() <= 1 / 32


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_a_receiver_that_finds_the_delays_decides_without_error(engine):
    keys = {"link__ebn0_db": 30, "channel__delay__spread": 7, "receiver": FOUND | {"type": "lmmse"}}
    found = row(PAPER, 4e3, engine=engine, **keys)
    assert found["errors"] == found["mai"] == 0
