"""The designer's estimate of the BER and its penalty on peaks, against the link and differences."""

import numpy as np
import pytest

from simulator.link.code_papr import code_signal
from simulator.link.interference.ber import EstimatedBer, weak_user_turns
from simulator.link.interference.mean import MeanInterference
from simulator.link.interference.peaks import SignalPeaks
from simulator.link.theory import single_user_ber
from tests.support import link_of, row

CHIPS = np.random.default_rng(3).normal(size=(3, 3, 6, 2)) @ [1, 1j]
ROUGH = {"channel.delay": {"spread": 2.5, "fractional": True}}
OFDM = {"link.waveform": "ofdm"}
PREFIX = OFDM | {"link.cyclic_prefix": 0.25}
ECHOES = {"channel.fading.paths": {"delays": [0, 0.4, 1.7], "powers_db": [0, -2, -5]}}
RAYLEIGH = {"channel.fading.model": "rayleigh"}
RICIAN = {"channel.fading.model": "rician", "channel.fading.k_db": 4}
NAKAGAMI = {"channel.fading.model": "nakagami", "channel.fading.m": 2}
APART = {"channel.fading.subcarriers": "independent"}
WEAK = {"channel.near_far_db": 6, "measure": "first"}


def configured(keys, chips=CHIPS):
    own = {key[6:]: x for key, x in keys.items() if key.startswith("codes.")}
    rest = {key: x for key, x in keys.items() if not key.startswith("codes.")}
    return {"codes": {"family": chips} | own, "users": len(chips)} | rest


def link(keys, chips=CHIPS):
    return link_of(**configured(keys, chips))


def assert_gradient(cost):
    step = 1e-6 * (np.random.default_rng(5).normal(size=(*CHIPS.shape, 2)) @ [1, 1j])
    difference = (cost(CHIPS + step)[0] - cost(CHIPS - step)[0]) / 2
    assert difference != 0
    assert 2 * np.vdot(cost(CHIPS)[1], step).real == pytest.approx(difference, rel=1e-5, abs=0)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "links",
    [
        [ROUGH | OFDM | ECHOES | RICIAN | WEAK | {"receiver.antennas": 2}],
        [ECHOES | NAKAGAMI | APART | {"link.modulation": "16qam", "channel.delay.spread": 2}],
        [PREFIX | ECHOES | RAYLEIGH | {"channel.direction": "downlink"}],
        [ECHOES | {"channel.fading.model": "none", "codes.cyclic_extension": 1}],
        [{"codes.layout": "serial", "codes.gap": 1, "channel.delay.spread": 2} | WEAK],
        [
            {"link.ebn0_db": 3, "users": 2},
            {"channel.delay": {"model": "offset", "spread": 1}} | WEAK,
        ],
    ],
)
def test_the_gradient_is_that_of_differences(links):
    assert_gradient(EstimatedBer([link(x) for x in links], np.random.default_rng(0)))


def test_the_interference_of_unequal_codes_is_that_of_the_link():
    keys = OFDM | {"channel.delay": {"model": "fixed", "chips": [0.3, 1.55, 8.1]}}
    keys |= {"codes.cyclic_extension": 2}
    cost = MeanInterference([link(keys)], np.random.default_rng(0)).at_unit_energy
    found = row(bits=3, **configured(keys))
    assert cost(CHIPS)[0] == pytest.approx(found["mai"] + found["isi"], rel=1e-5)
    assert_gradient(cost)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        PREFIX | {"link.modulation": "qpsk"},
        {"link.modulation": "16qam", "link.ebn0_db": 12},
        {"link.modulation": "8psk", "link.ebn0_db": 10},
        {"codes.cyclic_extension": 2},
        RAYLEIGH | APART,
        RICIAN | APART,
        RICIAN | {"receiver.antennas": 2},
        NAKAGAMI,
        PREFIX | RAYLEIGH | {"channel.fading.paths.delays": [0, 0.1, 0.19]},
    ],
)
def test_one_user_alone_has_the_ber_of_theory(keys):
    alone = link(keys, CHIPS[:1])
    estimate, _ = EstimatedBer([alone], np.random.default_rng(0))(CHIPS[:1])
    assert estimate == pytest.approx(single_user_ber(alone), rel=0.1)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "keys",
    [
        OFDM | ECHOES | RAYLEIGH,
        ECHOES | RICIAN | APART,
        ECHOES | RAYLEIGH | {"channel.band_phase": "delay"},
    ],
)
def test_correlated_echoes_give_the_diversity_that_the_link_finds(keys):
    smooth = np.cumsum(CHIPS[:1], axis=2)
    keys = keys | {"link.symbol_period": 12}  # The guard leaves no interference.
    estimate, _ = EstimatedBer([link(keys, smooth)], np.random.default_rng(0))(smooth)
    measured = row(bits=3e5, engine="analytic", **configured(keys, smooth))["ber"]
    assert estimate == pytest.approx(measured, rel=0.2)


def test_each_user_takes_a_turn_as_the_weak_one():
    turns = weak_user_turns(link(WEAK | {"channel.delay": {"model": "offset", "spread": 2}}))
    assert [turn.wanted for turn in turns] == [0, 1, 2]
    for turn in turns:
        assert turn.amplitudes == pytest.approx([1, 10**0.3, 10**0.3])
        assert np.array(turn.channel.delays.fixed)[turn.order].tolist() == [0, 2, 2]
    assert len(weak_user_turns(link({}))) == 1


@pytest.mark.parametrize(
    ("keys", "tolerance"),
    [
        (PREFIX, 1e-9),
        ({"link.symbol_period": 4}, 1e-9),
        ({"link.symbol_period": 9, "codes.cyclic_extension": 1}, 1e-9),
        ({"codes.layout": "serial", "codes.gap": 2}, 1e-9),
        ({"link.pulse": {"shape": "rrc", "rolloff": 0.35}}, 0.03),
    ],
)
def test_the_excess_is_that_of_the_codes_signals(keys, tolerance):
    sent = link(keys)
    peaks = SignalPeaks([sent])
    power = np.abs([code_signal(sent, code) for code in sent.signatures.chips]) ** 2
    over = np.maximum(power / power.mean(axis=(1, 2), keepdims=True) / 10**0.1 - 1, 0)
    assert peaks.excess(CHIPS, 1)[0] == pytest.approx(np.mean(over**2), rel=tolerance)
    assert_gradient(lambda chips: peaks.excess(chips, 1))
