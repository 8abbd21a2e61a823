"""The receiver's error in its knowledge of the channel, in the SINR and in the LLRs."""

import numpy as np
import pytest

import simulator
from simulator.engines import chain
from simulator.link.frames import perfect_knowledge
from tests.support import PAPER, config, draw_of, link_of, row

WALSH_4 = {"family": "walsh", "subcarriers": 1, "length": 4}


def test_a_phase_that_drifts_from_its_estimate_lowers_the_sinr():
    keys = {"link__ebn0_db": 20, "channel__frequency_offset": [0.0003], "receiver__csi": "pilot"}
    found = row(PAPER, 64 * 100, users=1, **keys)
    # The training lies two symbols before the first counted one.
    drift = np.abs(np.exp(2j * np.pi * 0.0003 * 32 * (np.arange(64) + 2)) - 1) ** 2
    assert found["sinr_db"] == pytest.approx(-10 * np.log10(drift.mean() + 0.0127), abs=0.1)


@pytest.mark.parametrize("receiver", ["matched", "decorrelator", "lmmse", "pic"])
def test_the_error_of_training_adds_to_the_noise(receiver):
    keys = {"receiver": {"type": receiver, "csi": "pilot", "pilot_energy": 0.5}}
    found = row(PAPER, 8 * 1500, link={"ebn0_db": 20, "symbols_per_frame": 1}, **keys)
    noise_density = 1.5 / 100
    assert found["sinr_db"] == pytest.approx(-10 * np.log10(noise_density * 3), abs=0.15)


LINKS = {
    "doppler": {"channel__fading": {"model": "rayleigh", "doppler": 0.015}},
    "doppler, pic": {
        "channel__fading": {"model": "rayleigh", "doppler": 0.015},
        "receiver__type": "pic",
    },
    "doppler, decorrelator": {
        "channel__fading": {"model": "rayleigh", "doppler": 0.015},
        "receiver__type": "decorrelator",
    },
    "offset": {"channel": {"frequency_offset": 0.04, "fading": {"model": "rician", "k_db": 12}}},
    "training": {"channel__frequency_offset": 3e-4, "receiver__csi": "pilot"},
}


@pytest.mark.parametrize("keys", LINKS.values(), ids=LINKS)
def test_less_noise_never_makes_a_coded_link_worse(keys):
    link = {"modulation": "16qam", "fec": {"type": "ldpc", "block": 128}}
    sweep = {"link.ebn0_db": [25, 60, 120]}
    rows = simulator.run(config(WALSH_4, 128 * 80, users=4, link=link, sweep=sweep, **keys)).rows
    first = rows[0]["fer"]
    assert first < 0.3
    assert max(each["fer"] for each in rows[1:]) <= first + 0.03 + np.sqrt(first) / 3


@pytest.mark.parametrize("receiver", ["sic", "pic"])
def test_a_cancellers_variances_follow_each_users_gain_and_noise(receiver):
    keys = {"channel__fading": {"model": "rayleigh"}, "link__symbols_per_frame": 400}
    link = link_of(receiver__type=receiver, link__ebn0_db=25, **keys)
    draw, rng = draw_of(link, 3), np.random.default_rng(1)
    energy = np.abs(draw.gains[:, :, 0, 0]) ** 2
    noise = rng.normal(size=(3, 8, link.window, 2)) @ [1, 1j] * np.sqrt(energy / 2)
    for density in (link.noise_density, 4 * link.noise_density):  # The second is not foreseen.
        outputs = energy * rng.choice([-1, 1], noise.shape) + noise * np.sqrt(density)
        variances = chain.detect(link, draw, perfect_knowledge(link, draw), outputs).variances
        np.testing.assert_allclose(variances, density / energy, rtol=0.25)


def test_offsets_are_drawn_on_both_sides():
    offsets = draw_of(link_of(channel__frequency_offset=0.01), 500).frequencies.ravel()
    np.testing.assert_allclose(np.quantile(offsets, [0, 0.5, 1]), [-0.01, 0, 0.01], atol=6e-4)
