"""Delays that the receiver finds from the training."""

import numpy as np
import pytest

from simulator.engines.fast.propagator import ExactTaps
from simulator.link.training import delay_search
from tests.support import PAPER, WALSH, draw_of, link_of, random_codes, row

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


@pytest.mark.parametrize("second_path", [1.0, 0.4])
def test_the_search_picks_the_delay_of_greatest_gaussian_likelihood(second_path):
    paths = {"delays": [0, second_path], "powers_db": [0, -10]}
    channel = {"delay": {"spread": 5}, "fading": {"model": "rayleigh", "paths": paths}}
    link = link_of(random_codes(0, 1, 1, 1), users=1, receiver=FOUND, channel=channel)
    search = delay_search(link)
    # With a code of one chip, stream p at chip d is the output of finger p for a delay of d.
    chips = np.random.default_rng(0).normal(size=(200, 1, 2, 1, search.chips, 2)) @ [1, 1j]
    places = np.array([[[0, 0], [1, 0]]])
    _, found = search.likeliest(chips, places, np.ones((1, 1, 1)), np.zeros((200, 1), np.int64))

    noise = np.array([[1, 1 - second_path], [1 - second_path, 1]])  # Rectangular chips overlap so.
    snr = 8 / link.noise_density
    with_signal = noise + snr * noise @ np.diag([10 / 11, 1 / 11]) @ noise
    form = np.linalg.inv(noise) - np.linalg.inv(with_signal)
    outputs = chips[:, 0, :, 0, :6]
    log_likelihoods = np.einsum("fpd,pq,fqd->fd", outputs.conj(), form, outputs).real
    np.testing.assert_array_equal(found[:, 0], log_likelihoods.argmax(axis=1))
