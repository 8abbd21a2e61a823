"""The taps of shaped pulses: their two methods, and the far ones that are left out."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import limits
from simulator.engines import chain
from simulator.engines.fast.engine import FastEngine
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.frames import perfect_knowledge
from simulator.link.waveforms.base import Waveform
from tests.support import PAPER, draw_of, fixed, link_of, random_codes, symbols_for

ZCCS = {"family": "zccs", "subcarriers": 8, "length": 16}
SPREAD = {"channel__delay": {"spread": 4, "fractional": True}}
ECHOES = {"channel__fading": {"model": "rayleigh", "paths": {"delays": [0, 1, 2.5]}}}


def shaped(codes, users, rolloff=0.22, **keys):
    return link_of(codes, users=users, link__pulse={"shape": "rrc", "rolloff": rolloff}, **keys)


def taps_of(link, draw, geometry):
    bank = perfect_knowledge(link, draw)
    return link.waveform.couple(geometry, bank.filters[0], bank.believed[0], link.users)


@pytest.mark.parametrize("tabled", [True, False], ids=["tones", "spectra"])
@pytest.mark.parametrize("bands", ["common", "independent"])
def test_both_methods_give_the_sums_over_the_chips(tabled, bands, monkeypatch):
    if not tabled:
        monkeypatch.setattr(limits, "SMALL_TABLE_BYTES", 0)
    fading = ECHOES["channel__fading"] | {"subcarriers": bands}
    keys = SPREAD | {"channel__fading": fading, "receiver__antennas": 2}
    link = shaped(random_codes(1, 5, 3, 19) | {"assign": "random"}, 3, 0.8, **keys)
    assert (link.waveform.pair_effort(link.geometry, link.signatures, 3) is not None) == tabled
    truth = perfect_knowledge(link, draw_of(link)).believed[0]
    mistimed = replace(truth, gains=truth.gains[::-1], offsets=truth.offsets[::-1])
    for change in ({}, {"farthest_lag": 1}, {"lone": True}):
        geometry = replace(link.geometry, **change)
        for filters in (truth, mistimed):
            sides = geometry, filters, truth
            expected = Waveform.couple(link.waveform, *sides, 3)
            found = link.waveform.couple(*sides, 3).dense(geometry.reach)
            np.testing.assert_allclose(found, expected.dense(geometry.reach), atol=1e-5)
            np.testing.assert_allclose(link.waveform.own_gains(*sides), expected.own, atol=1e-5)


@pytest.mark.parametrize("rolloff", [0, 0.22, 1])
def test_the_tones_make_up_the_raised_cosine(rolloff):
    link = shaped(random_codes(2, 2, 2, 40), 2, rolloff, **SPREAD, **ECHOES)
    nearest = replace(link.geometry, lone=True)
    truth = perfect_knowledge(link, draw_of(link, 4)).believed[0]
    found = link.waveform.couple(nearest, truth, truth, 2).dense(0)
    expected = Waveform.couple(link.waveform, nearest, truth, truth, 2).dense(0)
    # With the widest roll-off the two cut the pulse's tail at slightly different chips.
    np.testing.assert_allclose(found, expected, atol=1e-7 if rolloff == 1 else 1e-9)


def test_users_whole_chips_apart_within_the_zone_do_not_interfere():
    link = shaped(PAPER, 4, **fixed([0, 3, 7, 0.5]))
    dense = taps_of(link, draw_of(link), link.geometry).dense(link.reach)
    dense[:, range(4), range(4), link.reach] -= 1
    assert np.abs(dense[:, :3, :3]).max() < 1e-9
    assert np.count_nonzero(dense[:, :3, :3]) <= 6  # Only the rounding of the own gains.


@pytest.mark.parametrize(
    ("codes", "users", "keys", "share", "floor"),
    [
        (PAPER, 8, {}, 1e-4, 2e-12),
        (ZCCS, 16, {}, 1e-4, 2e-12),
        (ZCCS, 16, {"receiver__type": "sic"}, 1e-2, 2e-10),
        (ZCCS, 16, {"receiver__type": "sic", "link__ebn0_db": 22}, 1e-2, 2e-10),
        (random_codes(3, 12, 2, 9), 6, {"receiver__type": "lmmse"}, 1e-2, 2e-10),
    ],
)
def test_what_is_left_out_is_within_its_bounds(codes, users, keys, share, floor):
    paths = {"channel__fading__paths__delays": [0, 1, 2.5]}
    link = shaped(codes, users, **SPREAD, **paths, **keys)
    whole = replace(link.geometry, farthest_lag=None)
    assert link.reach < whole.reach
    draw = draw_of(link, 16)
    gains = np.ones((16, users))
    everything = taps_of(link, draw, whole).powers(gains)[1:] / 16
    left_out = everything - taps_of(link, draw, link.geometry).powers(gains)[1:] / 16
    assert 0 < left_out.sum(axis=0).max() < (0.01 * link.noise_density) ** 2
    assert (left_out < share * everything + floor).all()


def test_less_noise_stronger_neighbours_and_a_full_load_keep_more_lags():
    def reach(codes=ZCCS, **keys):
        return shaped(codes, 16, **SPREAD, receiver__type="lmmse", **keys).reach

    assert reach() == 1
    assert 1 < reach(link__ebn0_db=25) < reach(link__ebn0_db=60) == 8
    assert reach(channel__near_far_db=20) > 2
    assert reach(random_codes(4, 16, 1, 16)) == 8


@pytest.mark.parametrize("detector", ["lmmse", "decorrelator"])
def test_a_detector_with_few_lags_separates_the_sampled_signal(detector):
    keys = {"receiver__type": detector, "link__symbols_per_frame": 4}
    link = shaped(random_codes(5, 4, 2, 16), 4, **SPREAD, **keys)
    assert link.reach <= 2
    draw = draw_of(link, 1)
    bank = perfect_knowledge(link, draw)
    symbols = symbols_for(link, 1)
    estimates = [
        chain.detect(link, draw, bank, each(link, draw).despread(bank, symbols, None)).estimates
        for each in (SampledSignal, ExactTaps)
    ]
    np.testing.assert_allclose(*estimates, atol=0.01 * link.noise_density)


def test_fewer_lags_do_not_bring_the_ends_of_a_frame_within_a_decorrelators_weights():
    # These codes fill the few combinations of bands that they use, so the weights fade slowly.
    codes = {"family": "walsh", "subcarriers": 4, "length": 8, "assign": "first"}
    keys = {"receiver__type": "decorrelator", "link__symbols_per_frame": 16}
    link = shaped(codes, 8, channel__delay={"spread": 8, "fractional": True}, **keys)
    assert link.reach < link.geometry.whole_reach / 4
    tally = FastEngine().run(link, draw_of(link, 8, seed=1), np.random.default_rng(0))
    assert tally.unsettled == 0
