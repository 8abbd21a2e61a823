"""The designer's model of the interference, against what the link itself measures."""

import numpy as np
import pytest

from simulator import InputError
from simulator.link.interference.mean import MeanInterference
from tests.support import link_of, row

CHIPS = np.exp(2j * np.pi * np.random.default_rng(3).random((3, 3, 6)))
ROUGH = {"channel.delay": {"spread": 2.5, "fractional": True}}
FIXED = {"channel.delay": {"model": "fixed", "chips": [0.3, 1.55, 8.1]}}
OFDM = {"link.waveform": "ofdm"}
PREFIX = OFDM | {"link.cyclic_prefix": 0.25}
ECHOES = {"channel.fading.paths": {"delays": [0, 0.4, 1.7], "powers_db": [0, -2, -5]}}
RAYLEIGH = {"channel.fading.model": "rayleigh"}
APART = RAYLEIGH | {"channel.fading.subcarriers": "independent"}
STILL = {"channel.fading.model": "none"}
TURNED = {"channel.band_phase": "delay"}
EXACT = {
    "ideal": FIXED,
    "ofdm, unequal": FIXED | OFDM | {"channel.powers_db": [0, 10, -3]},
    "one user measured": FIXED | OFDM | {"channel.powers_db": [0, 10, -3], "measure": 2},
    "still echoes": FIXED | OFDM | ECHOES | STILL,
    "common window": FIXED | PREFIX | ECHOES | STILL,
    "own window": FIXED | PREFIX | {"receiver.window": "own"},
    "rrc": FIXED | {"link.pulse": {"shape": "rrc", "rolloff": 0.5}},
    "turned bands": FIXED | ECHOES | STILL | TURNED,
    "turned by whole periods": TURNED
    | {"channel.delay": {"model": "fixed", "chips": [0, 7, 2]}, "link.pulse": {"shape": "rrc"}},
    "mistimed": FIXED | {"receiver.timing_error": [0.25, -0.4, 0]},
    "short period": FIXED | {"link.symbol_period": 2},
    "serial": FIXED | {"codes.layout": "serial", "codes.gap": 1},
    "extended": FIXED | OFDM | {"codes.cyclic_extension": 1},
}
SAMPLED = {
    "whole delays": {"channel.delay.spread": 9},
    "ofdm": ROUGH | OFDM,
    "a small spread": OFDM | {"channel.delay": {"spread": 0.1, "fractional": True}},
    "common window": ROUGH | PREFIX,
    "subcarriers apart, egc": ROUGH | APART | {"receiver.combining": "egc"},
    "antennas": ROUGH | APART | {"receiver.antennas": 2},
    "downlink": APART | {"channel.direction": "downlink", "receiver.combining": "mmse"},
    "multipath": ROUGH | OFDM | ECHOES | RAYLEIGH,
    "turned bands": ROUGH | TURNED,
    "turned shaped bands": TURNED
    | {"channel.delay.spread": 4, "link.pulse": {"shape": "rrc", "rolloff": 0.3}},
    "random timing": ROUGH | {"receiver.timing_error": 0.4},
}


def configured(keys):
    own = {key[6:]: x for key, x in keys.items() if key.startswith("codes.")}
    rest = {key: x for key, x in keys.items() if not key.startswith("codes.")}
    return {"codes": {"family": CHIPS} | own, "users": 3, "link.symbols_per_frame": 1} | rest


def model(*links):
    return MeanInterference([link_of(**configured(x)) for x in links], np.random.default_rng(0))


def measured(keys, bits):
    found = row(bits=bits, **configured(keys))
    return found["mai"] + found["isi"]


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("keys", EXACT.values(), ids=EXACT)
def test_it_is_exact_where_nothing_is_drawn(keys):
    assert model(keys)(CHIPS)[0] == pytest.approx(measured(keys, 3), rel=1e-5)


@pytest.mark.quick_one_in(5)
@pytest.mark.parametrize("keys", SAMPLED.values(), ids=SAMPLED)
def test_it_is_the_mean_over_the_draws(keys):
    assert model(keys)(CHIPS)[0] == pytest.approx(measured(keys, 6e4), rel=0.04)


def test_links_are_averaged():
    links = EXACT["ideal"], EXACT["mistimed"], EXACT["ofdm, unequal"], EXACT["ideal"]
    assert model(*links)(CHIPS)[0] == pytest.approx(np.mean([measured(x, 3) for x in links]))


@pytest.mark.parametrize("name", ["common window", "mistimed", "serial", "extended"])
def test_the_gradient_is_that_of_finite_differences(name):
    mean, rng = model(EXACT[name]), np.random.default_rng(1)
    step = 1e-6 * (rng.normal(size=CHIPS.shape) + 1j * rng.normal(size=CHIPS.shape))
    change = (mean(CHIPS + step)[0] - mean(CHIPS - step)[0]) / 2
    assert 2 * np.vdot(mean(CHIPS)[1], step).real == pytest.approx(change, rel=1e-6, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize(("users", "length"), [(2, 4096), (64, 512)], ids=["one pair", "all pairs"])
def test_a_link_with_too_many_sums_is_refused(users, length):
    codes = {"family": "random", "subcarriers": 1, "length": length}
    link = link_of(codes, users=users, channel__delay__spread=length)
    with pytest.raises(InputError, match="too large to design"):
        MeanInterference([link], np.random.default_rng(0))
