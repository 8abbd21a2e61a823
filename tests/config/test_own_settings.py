"""A curve's own link, channel and receiver, and the keys that displace each other."""

import jsonschema
import numpy as np
import pytest
import yaml

from simulator import InputError
from simulator.config.keys.schema import json_schema
from simulator.experiment.plan import load

PAPER = {"family": "paper"}
TDL = {"profile": "tdl-a", "rms_spread": 2}


def curves(*own, **keys):
    return {"codes": [PAPER | each for each in own]} | keys


def keys_of(config, overrides=None):
    return [point.key for point in load(config, overrides).points]


@pytest.mark.parametrize(
    ("shared", "own", "alone"),
    [
        ({"link.ebn0_db": 3}, {"link.waveform": "ofdm"}, {"link.ebn0_db": 3}),
        ({"link.ebn0_db": 3}, {"link": {"esn0_db": 9}}, {}),
        ({"link.esn0_db": 3}, {"link": {"ebn0_db": 9}}, {}),
        ({}, {"link": {"esn0_db": 9}}, {}),
        ({"channel.near_far_db": 3}, {"channel.powers_db": "0:7"}, {}),
        ({"channel.powers_db": "0:7"}, {"channel.near_far_db": 3}, {}),
        ({"channel.fading": TDL}, {"channel.fading.paths.delays": [0, 2]}, {}),
        ({"channel.fading.paths.delays": [0, 2]}, {"channel": {"fading": TDL}}, {}),
        ({"channel.fading": TDL}, {"channel": {"fading": None}}, {}),
        ({}, {"channel": {"fading": TDL}}, {}),
        ({"receiver.timing_error": 1}, {"receiver": {"csi": "pilot", "delays": "estimated"}}, {}),
    ],
)
def test_a_curve_is_the_experiment_with_its_keys_and_resolves_so(shared, own, alone):
    both = load(curves({}, own, **shared))
    expected = keys_of(curves({}, **shared)) + keys_of(curves({}, **alone, **own))
    assert [point.key for point in both.points] == expected
    again = load(yaml.safe_load(yaml.safe_dump(both.config)))
    assert [point.key for point in again.points] == expected
    assert (again.identity, again.config) == (both.identity, both.config)
    assert both.identity != load(curves({}, {}, **shared)).identity


def test_own_keys_can_be_set_and_swept():
    config = curves({}, {"link.waveform": "ofdm"})
    swept = {"sweep.codes.1.link.cyclic_prefix": ["1/8", "1/4"], "codes.0.receiver.antennas": 2}
    experiment = load(config, swept)
    links = [point.job.link for point in experiment.points]
    assert experiment.axes[0].cells == [0.125, 0.25]
    assert [getattr(x.waveform, "cyclic_prefix", 0) for x in links] == [0, 0, 0.125, 0.25]
    assert [x.receiver.antennas for x in links] == [2, 2, 1, 1]
    assert keys_of(experiment.config) == [point.key for point in experiment.points]


def test_a_delay_in_seconds_follows_each_curves_chip_rate():
    serial = {"layout": "serial", "link.chip_rate": "4 MHz"}
    config = curves({"link.chip_rate": "1 MHz"}, serial, sweep={"channel.delay.spread": "1:2 us"})
    points = load(config).points
    assert [x.job.link.channel.delays.spread for x in points] == [1, 2, 4, 8]
    assert [x.chip_rate for x in points] == [1e6, 1e6, 4e6, 4e6]


@pytest.mark.parametrize(
    ("own", "rest", "message"),
    [
        ("link.wavefrom: ofdm", "", "codes.1.link.wavefrom: unknown key; did you mean 'waveform'"),
        ("link: {waveform: fm}", "", "codes.1.link.waveform: found 'fm'"),
        ("link: ofdm", "", "codes.1.link: found 'ofdm'; it holds keys"),
        ("link.ebn0_db: 3", "sweep: {link.ebn0_db: [1, 2]}", "the sweep over link.ebn0_db sets"),
        ("link.esn0_db: 3", "sweep: {link.ebn0_db: [1, 2]}", "the sweep over link.ebn0_db sets"),
        ("link.ebn0_db: 3", "sweep: {link: [{ebn0_db: 1}]}", "the sweep over link.ebn0_db sets"),
        ("link: {ebn0_db: 3, esn0_db: 3}", "", "codes.1.link.esn0_db: .*keep one"),
        ("receiver.stages: 3", "", "codes.1.receiver.stages: has no effect"),
        ("channel.fading.model: rician", "", "codes.1.channel.fading.k_db: missing"),
        ("channel.frequency_offset: 0.2", "engine: fast", "codes.1: engine: fast follows"),
        ("gap: 3", "", "codes.1.gap: has no effect without layout: serial"),
        ("cyclic_extension: 33", "", "codes.1.cyclic_extension: .*at most 32"),
    ],
)
def test_a_problem_is_reported_once_at_the_entry(tmp_path, own, rest, message):
    first = "{family: paper, layout: serial, gap: 3, receiver: {type: sic, stages: 3}}"
    (tmp_path / "a.yaml").write_text(f"codes:\n- {first}\n- {{family: paper, {own}}}\n{rest}")
    with pytest.raises(InputError, match=f"line 3: .*{message}") as refusal:
        load(tmp_path / "a.yaml")
    assert "\n" not in str(refusal.value)


def test_a_problem_of_the_experiment_is_not_repeated_for_a_curve():
    with pytest.raises(InputError, match=r"^configuration: link.ebn0_db: [^\n]*$"):
        load(curves({"link.waveform": "ofdm"}, link={"ebn0_db": "x"}))


def test_labels_say_what_differs():
    ofdm = {"link.waveform": "ofdm"}
    own = [{}, ofdm, ofdm | {"link.cyclic_prefix": "1/4"}, {"layout": "serial"}]
    labels = [x.label for x in load(curves(*({"link.ebn0_db": 2} | x for x in own))).points]
    assert labels == [
        "Table I",
        "Table I, ofdm",
        "Table I, ofdm, cyclic_prefix 0.25",
        "Table I, serial",
    ]


def test_the_schema_checks_own_keys():
    validator = jsonschema.Draft202012Validator(json_schema())
    assert validator.is_valid(curves({"link": {"waveform": "ofdm"}, "receiver.type": "lmmse"}))
    assert not validator.is_valid(curves({"link": {"wavefrom": "ofdm"}}))


@pytest.mark.parametrize(
    "name", ["gap", "layout", "cyclic_extension", "link", "channel", "receiver"]
)
def test_a_family_keeps_a_parameter_with_the_name_of_a_key(name):
    seen, scope = [], {"np": np}
    exec(f"def family(*, {name}): return seen.append({name}) or np.eye(8)[:, None]", scope)
    scope["seen"] = seen
    config = {"codes": [PAPER, {"family": scope["family"], name: 0.5}]}
    assert load(config).points[1].job.link.signatures.shape == (1, 8)
    assert load(config, {f"sweep.codes.{name}": [1.5, 2.5]}).axes[0].unit == ""
    assert seen == [0.5, 1.5, 2.5]


def test_the_gap_of_every_entry_is_that_of_the_serial_ones():
    config = curves({}, {"layout": "serial"})
    assert [x.job.link.length for x in load(config, {"codes.gap": 3}).points] == [32, 4 * 35]
    swept = load(config, {"sweep.codes.gap": [0, 3]})
    assert [x.job.link.length for x in swept.points] == [32, 32, 4 * 32, 4 * 35]
    assert swept.axes[0].unit == "chips"
    with pytest.raises(InputError, match=r"sweep.codes.gap: has no effect"):
        load(curves({}), {"sweep.codes.gap": [0, 3]})


@pytest.mark.parametrize("given", [{"link.ebn0_db": 1}, {"sweep": {"link.ebn0_db": [1, 2]}}, {}])
@pytest.mark.parametrize("key", ["link.esn0_db", "sweep.link.esn0_db"])
def test_esn0_from_outside_displaces_ebn0(given, key):
    experiment = load(curves({}, **given), {key: 10, "link.modulation": "qpsk"})
    for each in (experiment, load(experiment.config)):
        [point] = each.points
        assert point.job.link.noise_density == pytest.approx(0.1)


def test_both_ratios_from_outside_are_refused():
    with pytest.raises(InputError, match="keep one"):
        load(curves({}), {"link.esn0_db": 1, "link.ebn0_db": 1})
