"""What follows from a link's blocks, also for an impairment that nothing was written for."""

import math
import os
from dataclasses import dataclass, replace

import numpy as np
import pytest

import simulator
from simulator.config.keys.schema import json_schema
from simulator.config.keys.section import keys_of
from simulator.config.keys.settings import Settings
from simulator.engines.registry import ENGINES, automatic_engine
from simulator.engines.variability import is_steady
from simulator.errors import InputError
from simulator.experiment import pools
from simulator.experiment.link_description import describe_links
from simulator.experiment.link_record import link_record
from simulator.experiment.plan import load
from simulator.experiment.recording import record
from simulator.link.blocks import setting_of
from simulator.link.interference.mean import static_link
from simulator.link.theory import single_user_ber
from simulator.link.waveforms.rectangular import Ideal
from simulator.link.zone_edge import zone_edge
from simulator.phy.block import Impairment, Traits
from simulator.phy.impairments import IMPAIRMENTS, PhaseNoise
from tests.support import use_processes

BASE = {"codes": [{"family": "paper"}], "users": 2, "link.ebn0_db": 6}
SHORT = {"stop": {"min_bits": 2e4, "max_bits": 2e4}}


@dataclass(frozen=True)
class CableLoss(Impairment):
    """A loss between the antenna and the receiver's noise."""

    loss_db: float

    def __call__(self, rng, signal, time):
        return signal * 10 ** (-self.loss_db / 20)


@dataclass(frozen=True)
class Conjugate(Impairment):
    """The image that unequal gains of I and Q leave."""

    share: float

    @property
    def traits(self):
        return Traits(linear=False, known=False)

    def __call__(self, rng, signal, time):
        return signal + self.share * signal.conj()


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(IMPAIRMENTS, "cable_loss", CableLoss)


def point(keys):
    return load(BASE | keys).points[0]


def scaled(factor):
    return lambda rng, signal, time: factor * signal


def test_the_blocks_are_in_the_order_of_the_signal():
    keys = {
        "link": {"waveform": "ofdm", "amplifier": {"model": "rapp", "backoff_db": 3}},
        "link.fec.type": "convolutional",
        "channel": {"cable_loss": 1, "phase_noise": 1e-4, "frequency_offset": 1e-4},
        "channel.delay.spread": 2,
        "channel.fading": {"model": "rayleigh", "doppler": 1e-4},
        "receiver": {"csi": "pilot", "timing_error": 0.1, "type": "lmmse"},
    }
    assert [setting_of(block) for block in point(keys).job.link.blocks] == [
        "link.fec", "link.modulation", "codes", "link.waveform", "link.amplifier",
        "channel.phase_noise", "channel.delay", "channel.phase", "channel.frequency_offset",
        "channel.fading.model", "channel.fading.doppler", "channel.cable_loss",
        "receiver.csi: pilot", "receiver.timing_error", "receiver.type: lmmse",
    ]  # fmt: skip


def test_only_the_engine_that_applies_the_blocks_names_none():
    assert [name for name, each in ENGINES.items() if each.stands_in_for is None] == ["waveform"]


@pytest.mark.parametrize(
    ("key", "value"), [("cable_loss", 3), ("phase_noise", 1e-4), ("impairments", [scaled(2)])]
)
def test_auto_falls_back_and_the_shortcuts_refuse(key, value):
    keys = {f"channel.{key}": value}
    assert point({}).job.engine == "fast"
    assert point(keys).job.engine == "waveform"
    for engine in ("fast", "analytic"):
        with pytest.raises(InputError, match=rf"{engine} has no .* channel\.{key}; use .*auto"):
            point(keys | {"engine": engine})


@pytest.mark.slow
def test_a_registered_impairment_is_simulated_swept_and_stored(tmp_path):
    config = BASE | SHORT | {"sweep": {"channel.cable_loss": ["3 dB", "6 dB"]}}
    rows = simulator.run(config, out=tmp_path / "run", workers=1).rows
    for row, loss_db in zip(rows, (3, 6), strict=True):
        expected = math.erfc(math.sqrt(10 ** ((6 - loss_db) / 10))) / 2
        assert abs(row["ber"] - expected) < 4 * math.sqrt(expected / row["bits"])
    assert simulator.run(config, out=tmp_path / "run", workers=1).rows == rows


def test_stored_counts_tell_impaired_links_apart():
    channels = [
        {},
        {"cable_loss": 0},
        {"cable_loss": 1e-4},
        {"phase_noise": 1e-4},
        {"impairments": [scaled(2)]},
        {"impairments": [scaled(3)]},
        {"impairments": [scaled(2), scaled(3)]},
        {"impairments": [scaled(3), scaled(2)]},
    ]
    loaded = [load(BASE | {"engine": "waveform", "channel": channel}) for channel in channels]
    assert len({each.points[0].key for each in loaded}) == len(channels)
    assert len({each.identity for each in loaded}) == len(channels)
    again = point({"engine": "waveform", "channel.impairments": [scaled(2)]})
    assert again.key == loaded[4].points[0].key


@pytest.mark.parametrize("keys", [{"phase_noise": 0}, {"phase_noise": None}, {"impairments": []}])
def test_no_impairment_is_the_link_without_the_key(keys):
    assert point({"channel": keys}).key == point({}).key


def test_a_registered_impairment_is_in_the_manual_the_schema_and_the_description():
    assert dict(keys_of(Settings))["channel.cable_loss"].description == CableLoss.__doc__
    assert "cable_loss" in json_schema()["$defs"]["ChannelSettings"]["properties"]
    keys = {"channel": {"cable_loss": 3, "phase_noise": "1 kHz"}, "link.chip_rate": "1 MHz"}
    [topics] = describe_links([point(keys)]).values()
    assert topics["impairments"] == (
        "channel.phase_noise of 0.032 cycles a symbol (1 kHz); channel.cable_loss of 3"
    )


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        ({"phase_noise": -1e-4}, "use 0 or more"),
        ({"phase_noise": "100 Hz"}, "needs link.chip_rate"),
        ({"phase_noise": 100}, "For hertz, write the unit"),
        ({"phase_noise": [1e-4, 2e-4]}, "several values go under sweep"),
        ({"impairments": ["clip"]}, "from Python"),
        ({"cable_los": 3}, "did you mean 'cable_loss'"),
    ],
)
def test_a_wrong_value_is_refused(channel, message):
    with pytest.raises(InputError, match=message):
        point({"channel": channel})


def test_statistics_and_theory_assume_nothing_of_an_unknown_block():
    keys = {"channel.delay.spread": 4}
    plain = point(keys).job.link
    assert (is_steady(plain), plain.knows_channel, plain.can_interfere) == (True, True, False)
    assert zone_edge(plain) and single_user_ber(plain)
    lossy = point(keys | {"channel.cable_loss": 3}).job.link
    assert (is_steady(lossy), lossy.knows_channel, lossy.can_interfere) == (False, False, True)
    assert zone_edge(lossy) is None and single_user_ber(lossy) is None
    assert not static_link(lossy).distortions


def test_phase_noise_is_a_loss_against_the_same_baseline():
    noisy = point({"channel.phase_noise": 1e-4}).job.link
    assert single_user_ber(noisy) == pytest.approx(math.erfc(math.sqrt(10**0.6)) / 2)


@pytest.mark.parametrize(("phase", "steady"), [("aligned", True), ("random", False)])
def test_a_lone_users_phase_matters_before_a_nonlinear_block(phase, steady):
    codes = [{"family": "paper", "assign": "first"}]
    link = point({"users": 1, "codes": codes, "channel.phase": phase}).job.link
    assert is_steady(link)
    assert is_steady(replace(link, impairments=(Conjugate(0.1),))) == steady


def test_a_subclass_of_a_waveform_is_not_taken_for_its_parent():
    class Narrow(Ideal):
        def chip_coupling(self, lag, received, sent):
            return super().chip_coupling(2 * np.asarray(lag), received, sent)

    plain = point({}).job.link
    link = replace(plain, waveform=Narrow())
    assert automatic_engine(link) == "waveform"
    assert "Narrow" in next(ENGINES["analytic"].unsupported(link))
    assert link_record(link, repr) != link_record(plain, repr)


def test_a_rival_has_the_same_linewidth_in_hertz():
    keys = {"users": 8, "channel.phase_noise": "1 kHz", "link.chip_rate": "1 MHz"}
    experiment = load(BASE | keys | {"channel.impairments": [scaled(2)]}, add_rivals=True)
    assert len({each.chip_rate for each in experiment.points}) > 1
    for each in experiment.points:
        noise, _ = each.job.link.impairments
        assert isinstance(noise, PhaseNoise)
        assert noise.linewidth * each.chip_rate == pytest.approx(1e3)
    assert any("channel.impairments are given the time" in x for x in experiment.notices)


def test_the_choice_of_codes_says_what_it_leaves_out():
    codes = [{"family": "walsh", "subcarriers": 1, "length": 2, "assign": "best"}]
    notices = load(BASE | {"codes": codes, "channel.cable_loss": 3}).notices
    assert any("for the link without channel.cable_loss" in text for text in notices)


def test_a_design_says_what_it_leaves_out():
    codes = [{"family": "tailored", "subcarriers": 1, "length": 2}]
    notices = load(BASE | {"codes": codes, "channel.cable_loss": 3}).notices
    assert any("the design leaves out channel.cable_loss" in text for text in notices)


def test_a_recording_says_what_it_leaves_out(tmp_path):
    experiment = load(BASE | {"link.chip_rate": "1 MHz", "channel.phase_noise": "1 kHz"})
    with pytest.warns(UserWarning, match="leave out channel.phase_noise"):
        record(experiment, tmp_path, 20, False)


def test_one_curve_or_one_point_can_have_its_own_impairments():
    codes = [{"family": "paper"}, {"family": "paper", "channel": {"phase_noise": 1e-4}}]
    halve = scaled(0.5)
    points = load(BASE | {"codes": codes, "sweep": {"channel.impairments": [[], [halve]]}}).points
    assert [list(map(setting_of, each.job.link.impairments)) for each in points] == [
        [],
        ["channel.impairments"],
        ["channel.phase_noise"],
        ["channel.phase_noise", "channel.impairments"],
    ]


@pytest.mark.slow
def test_a_users_function_reaches_another_process(monkeypatch):
    parent = os.getpid()

    def silence_elsewhere(rng, signal, time):
        return signal * (os.getpid() == parent)

    use_processes(monkeypatch)
    job = point({"channel.impairments": [silence_elsewhere]}).job
    with pools.open_pool(2, None) as pool:
        [tally] = pool.result(pool.submit(job, [(0, 16)]))[0]
    assert tally.errors / (16 * job.link.frame_bits) == pytest.approx(0.5, abs=0.05)


@pytest.mark.slow
def test_a_run_with_a_users_function_carries_on_only_with_that_function(tmp_path):
    def run(factor, bits, out):
        stop = {"min_bits": bits, "max_bits": bits}
        config = BASE | {"channel.impairments": [scaled(factor)], "stop": stop}
        return simulator.run(config, out=tmp_path / out, workers=1).rows

    run(0.5, 2**11, "resumed")
    assert run(0.5, 2**12, "resumed") == run(0.5, 2**12, "whole")
    with pytest.raises(InputError, match="overwrite"):
        run(0.25, 2**12, "resumed")
