"""Carrier frequency offset and Doppler, against what theory gives for them."""

import numpy as np
import pytest
from scipy import special

from tests.support import CCC, PAPER, assert_rate, q_function, row

ONES = {"family": np.ones((1, 1, 32))}
# The fast engine follows a gain to 1e-5 of its amplitude.
ENGINES = pytest.mark.parametrize(("engine", "error"), [("waveform", 1e-9), ("fast", 4e-5)])


@pytest.mark.quick_one_in(3)
@ENGINES
@pytest.mark.parametrize("waveform", ["ideal", "ofdm"])
def test_an_offset_costs_one_user_the_sinc_of_its_turn_over_a_symbol(waveform, engine, error):
    keys = {"link": {"ebn0_db": 4, "waveform": waveform}, "channel__frequency_offset": [0.5 / 32]}
    found = row(ONES, 3e4, users=1, engine=engine, **keys)
    # The receiver takes the gain to be 1, so what the sinc takes away is an error too.
    sinr = np.sinc(0.5) ** 2 / (10**-0.4 + (1 - np.sinc(0.5)) ** 2)
    assert found["sinr_db"] == pytest.approx(10 * np.log10(sinr), abs=10 * error)
    assert_rate(found, q_function(np.sqrt(2 * 10**0.4) * np.sinc(0.5)))


@ENGINES
def test_under_ofdm_an_offset_leaks_into_the_next_subcarrier(engine, error):
    one_each = {"family": np.eye(2).reshape(2, 2, 1)}
    keys = {"users": 2, "measure": "first", "channel__frequency_offset": [0, -0.2]}
    found = row(one_each, 64, link={"waveform": "ofdm"}, engine=engine, **keys)
    assert found["mai"] == pytest.approx(np.sinc(0.8) ** 2, rel=error)
    assert row(one_each, 64, **keys)["mai"] == 0


@pytest.mark.parametrize("receiver", ["matched", "decorrelator", "lmmse", "sic", "pic"])
def test_a_vanishing_offset_changes_nothing(receiver):
    keys = {
        "users": 3,
        "link": {"symbols_per_frame": 4, "ebn0_db": 40},
        "channel": {"delay": {"model": "fixed", "chips": [0, 1.5, 3]}, "phase": "aligned"},
        # Enough rounds that what a canceller leaves does not depend on the data.
        "receiver": {"type": receiver} | ({"stages": 5} if receiver in ("sic", "pic") else {}),
    }
    codes = {"family": np.random.default_rng(0).normal(size=(3, 4, 6))}
    still, moving = row(codes, 24, **keys), row(codes, 24, channel__frequency_offset=1e-12, **keys)
    for measure in ("mai", "isi", "sinr_db"):
        assert moving[measure] == pytest.approx(still[measure], rel=1e-6, abs=1e-15)


@pytest.mark.parametrize(("engine", "error"), [("waveform", 1e-6), ("fast", 4e-5)])
def test_offsets_between_users_break_even_a_ccc(engine, error):
    # Codes that differ by a turn of 1/2 cycle a chip: the offset moves one towards the other.
    pair = {"family": np.array([[np.ones(32)], [(-1) ** np.arange(32)]])}
    found = row(
        pair, 64, users=2, measure="first", engine=engine, channel__frequency_offset=[0, 0.01]
    )
    truth = abs(np.exp(2j * np.pi * 0.51 * np.arange(32)).mean() * np.sinc(0.01)) ** 2
    assert found["mai"] == pytest.approx(truth, rel=error)
    assert row(CCC, 2e3, channel={"frequency_offset": 0.005, "delay": {"spread": 9}})["mai"] > 1e-4


def test_slow_doppler_gives_the_rayleigh_rate():
    fading = {"model": "rayleigh", "doppler": 2e-4}
    assert_rate(row(PAPER, 3e4, link__ebn0_db=10, channel__fading=fading), 2.327e-2, slack=0.02)


def test_fast_doppler_leaves_the_floor_that_its_autocorrelation_predicts():
    # The decision compares the gain in the middle of a symbol with its mean over the symbol.
    times = (np.arange(640) + 0.5) / 20 - 16
    across = special.j0(2 * np.pi * 0.015 * times).mean()
    power = special.j0(2 * np.pi * 0.015 * (times - times[:, None])).mean()
    fading = {"model": "rayleigh", "doppler": 0.015}
    found = row(ONES, 3e4, users=1, link__ebn0_db=30, channel__fading=fading)
    assert_rate(found, (1 - across / np.sqrt(power + 1e-3)) / 2)
