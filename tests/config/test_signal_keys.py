"""The keys of signals and receivers: which go together, how they sweep, and what is said."""

import pytest

from simulator import InputError
from simulator.experiment.plan import load
from tests.support import config, link_of

OFDM = {"link__waveform": "ofdm"}
PREFIX = OFDM | {"link__cyclic_prefix": "1/4"}
DOWNLINK = {"channel__direction": "downlink"}
ADAPTIVE = {"receiver__type": "adaptive"}
ESTIMATED = {"receiver": {"csi": "pilot", "delays": "estimated"}}
SERIAL = {"family": "paper", "layout": "serial"}
APART = {"channel__fading": {"model": "rayleigh", "subcarriers": "independent"}}
ZCZ = {"family": "zcz", "length": 32, "zone": 4}
RAPP = {"link__amplifier": {"model": "rapp", "backoff_db": 3}}
SPREAD = {"channel__delay__spread": 3}


def echo(delay):
    return {"channel__fading__paths__delays": [0, delay]}


def rrc(rolloff):
    return {"link__pulse": {"shape": "rrc", "rolloff": rolloff}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"link__cyclic_prefix": 0.25}, "cyclic_prefix: has no effect without link.waveform"),
        (OFDM | rrc(0.3), "pulse.shape: has no effect without link.waveform: ideal"),
        ({"link__pulse__rolloff": 0.3}, "rolloff: has no effect without link.pulse.shape"),
        (OFDM | {"receiver__window": "own"}, "window: has no effect without link.cyclic_prefix"),
        (PREFIX | DOWNLINK | {"receiver__window": "common"}, "window: has no effect under"),
        ({"receiver__delays": "estimated"}, "delays: has no effect without receiver.csi: pilot"),
        (ESTIMATED | {"receiver__timing_error": 1}, "timing_error: cannot go with"),
        ({"codes": SERIAL} | APART, "subcarriers: independent has no effect with layout: serial"),
        ({"receiver__training": 64}, "training: has no effect without receiver.type: adaptive"),
        (ADAPTIVE | {"receiver__csi": "pilot"}, "csi: pilot cannot go with"),
        (ADAPTIVE | {"receiver__combining": "zf"}, "combining: has no effect"),
        (ADAPTIVE | {"engine": "analytic"}, "analytic has no exact answer"),
        (RAPP, "amplifier.model: has no effect without link.waveform: ofdm"),
        (OFDM | {"link__amplifier__model": "rapp"}, "backoff_db: missing"),
        (OFDM | {"link__amplifier__backoff_db": 3}, "without link.amplifier.model: rapp"),
        (OFDM | RAPP | {"engine": "fast"}, "engine: fast .*amplifier"),
        (OFDM | RAPP | {"engine": "analytic"}, "engine: analytic .*amplifier"),
        ({"measure": 8}, "the users are 0 to 7"),
        ({"channel__powers_db": [0, 3]}, "2 values for 8 users"),
        ({"link__EsNo": 3}, "did you mean 'link.esn0_db'"),
        (
            OFDM | {"receiver__window": "own", "sweep__channel__direction": ["uplink", "downlink"]},
            "window: has no effect",
        ),
    ],
)
def test_a_pairing_without_a_meaning_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load(config(**keys))


def test_a_serial_curve_has_one_band_beside_one_that_has_several():
    points = load(config(**APART) | {"codes": [SERIAL, {"family": "paper"}]}).points
    assert [point.job.link.bands for point in points] == [1, 4]


@pytest.mark.parametrize(
    ("key", "values"),
    [("link.amplifier.model", ["none", "rapp"]), ("link.waveform", ["ideal", "ofdm"])],
)
def test_a_sweep_may_switch_the_amplifier_off(key, values):
    experiment = load(config(**OFDM, **RAPP, sweep={key: values}))
    off, on = (point.job for point in experiment.points)
    assert (off.link.amplifier, on.engine) == (None, "waveform")
    assert (on.link.amplifier.backoff_db, on.link.amplifier.smoothness) == (3, 2)
    assert any("no amplifier" in x for x in experiment.notices) == (key == "link.waveform")


def test_training_goes_to_the_adaptive_receiver_alone():
    keys = {"receiver__training": 300, "sweep__receiver__type": ["matched", "adaptive"]}
    assert [x.job.link.receiver.training for x in load(config(**keys)).points] == [0, 300]
    assert link_of(**ADAPTIVE).receiver.training == 1024


@pytest.mark.parametrize(
    ("keys", "key", "values", "cells", "unit"),
    [
        (OFDM, "link.cyclic_prefix", ["0 1/8 1/4"], [0, 0.125, 0.25], ""),
        (OFDM, "link.cyclic_prefix", "0:1/8:1/4", [0, 0.125, 0.25], ""),
        (PREFIX, "receiver.window", ["common", "OWN"], ["common", "own"], ""),
        (PREFIX, "channel.direction", ["uplink", "downlink"], ["uplink", "downlink"], ""),
        ({}, "link.esn0_db", ["3 dB", 6], [3, 6], "dB"),
        ({}, "link", [{"esn0_db": 3}, {"ebn0_db": 6}], ["{esn0_db: 3}", "{ebn0_db: 6}"], ""),
        ({}, "receiver.timing_error", [0, 0.25], [0, 0.25], "chips"),
        ({"link__chip_rate": 1e6}, "receiver.timing_error", "1:2 us", [1, 2], "us"),
        ({}, "codes.cyclic_extension", "0:1", [0, 1], "chips"),
        ({}, "codes.0.channel.delay.spread", "0:1", [0, 1], "chips"),
        ({"codes": SERIAL | {"gap": 2}}, "codes.layout", ["serial", "parallel"], None, ""),
        (OFDM | RAPP, "link.amplifier.backoff_db", "0:3:3", [0, 3], "dB"),
        ({}, "measure", "0:1", [0, 1], ""),
    ],
)
def test_a_sweep_has_its_unit_and_resolves_to_the_same_points(keys, key, values, cells, unit):
    experiment = load(config(**keys) | {"sweep": {key: values}})
    [axis], made = experiment.axes, [point.key for point in experiment.points]
    assert (axis.cells, axis.unit) == (cells or values, unit)
    assert len(set(made)) == len(axis.cells)
    assert [point.key for point in load(experiment.config).points] == made


@pytest.mark.parametrize(
    ("keys", "quiet", "words"),
    [
        ({"receiver__timing_error": 2e-7}, {"receiver__timing_error": 0.2}, "write 200 ns"),
        ({"channel__powers_db": "0:7"}, {"measure": 3}, "users of different powers"),
        ({"channel__powers_db": "0:7"}, {"channel__powers_db": [3] * 8}, "different powers"),
        (rrc(0.02) | {"receiver__timing_error": 0.2}, rrc(0.03), "cut at 512 chips"),
        (rrc(0.02) | {"receiver__timing_error": 0.2}, {"receiver__timing_error": 0}, "is cut"),
        ({"codes": ZCZ} | SPREAD, {"codes": ZCZ | {"cyclic_extension": 3}}, "is periodic"),
        ({"codes": ZCZ} | SPREAD, DOWNLINK | {"channel__delay__spread": 0}, "is periodic"),
        (
            ADAPTIVE | {"receiver__training": 255, "link__symbols_per_frame": 1024},
            {"receiver__training": 256},
            "the 128 weights",
        ),
        (OFDM | echo(1), echo(1.5), "whole chips apart"),
        (OFDM | echo(1), {"codes": SERIAL}, "whole chips apart"),
        (PREFIX | echo(0.1), echo(0.2), "add in phase"),
        (DOWNLINK | SPREAD, ESTIMATED, "spread has no effect"),
    ],
)
def test_a_notice_is_given_only_while_it_is_true(keys, quiet, words):
    [notice] = load(config(**keys)).notices
    assert words in notice
    assert load(config(**keys | quiet)).notices == []
