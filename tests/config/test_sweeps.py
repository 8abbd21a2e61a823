"""Sweeps and ``--set`` together: nothing that was asked for is dropped in silence."""

import numpy as np
import pytest

from simulator import InputError
from simulator.config.reading.overrides import parse_settings
from simulator.experiment.plan import load
from tests.support import WALSH_DELAYS, WALSH_ROWS, fixed, row

PAPER = "codes: [{family: paper}]\n"
SIZE = "subcarriers: 4, length: 32"


def links(experiment):
    return [point.job.link for point in experiment.points]


def test_a_swept_section_keeps_the_keys_that_it_leaves_out(from_yaml):
    found = from_yaml(
        PAPER + "link: {modulation: qpsk}\nsweep: {link: [{ebn0_db: 2}, {ebn0_db: 4}]}",
        {"link.symbols_per_frame": 5},
    )
    for experiment in (found, load(found.config)):
        assert [(x.modulation, x.ebn0_db, x.symbols) for x in links(experiment)] == [
            ("qpsk", 2, 5),
            ("qpsk", 4, 5),
        ]


def test_an_entry_or_a_code_may_be_swept_whole(from_yaml):
    found = from_yaml(
        f"codes: [{{family: gold, {SIZE}, users: 3}}]\n"
        f"sweep: {{codes.0: [{{family: paper}}, {{length: 8}}], link.fec: [null, {{type: polar}}]}}"
    )
    assert [(x.users, x.length, x.fec is None) for x in links(found)] == [
        (3, length, uncoded) for length in (32, 8) for uncoded in (True, False)
    ]


def test_the_sweep_may_be_written_with_dotted_keys(from_yaml):
    found = from_yaml(PAPER + "sweep.link.ebn0_db: [1, 2]\nsweep: {users: [3]}")
    assert [x.cells for x in found.points] == [{"link.ebn0_db": n, "users": 3} for n in (1, 2)]
    with pytest.raises(InputError, match="swept twice"):
        from_yaml(PAPER + "sweep.users: [1, 2]\nsweep: {users: [3]}")


def test_settings_apply_in_order_and_reach_swept_keys():
    settings = ["link.ebn0_db=3", "link={modulation: qpsk}", "link.ebn0_db=5", "codes.length=64"]
    settings += ["channel.delay={model: offset, spread: 5}", "codes.0.label=C #1"]
    found = load("ber_vs_delay", parse_settings(settings))
    assert [x.label for x in found.points] == ["C #1", "CCC", "Walsh"]
    assert [(x.ebn0_db, x.length, x.channel.delays.fixed[1]) for x in links(found)] == [
        (5, length, 5) for length in (32, 64, 64)
    ]


@pytest.mark.parametrize(
    ("sweep", "setting", "message"),
    [
        ("{codes.length: [8, 16]}", "codes.0.length=64", "the sweep over codes.length sets this"),
        ("{link: [{ebn0_db: 2}]}", "link.ebn0_db=4", "the sweep over link sets this"),
        ("{users: [2]}", "sweep.user=", "not swept; the sweep has users"),
        ("{users: [2]}", "codes.0.M=4", "did you mean 'subcarriers'"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(sweep, setting, message, from_yaml):
    with pytest.raises(InputError, match=message):
        from_yaml(f"codes: [{{family: walsh, {SIZE}}}]\nsweep: {sweep}", parse_settings([setting]))


@pytest.mark.parametrize(
    ("sweep", "label"),
    [
        ("users: [2, 3]", "Gold 127"),
        ("codes.length: [8, 32]", "Gold"),
        ("codes.0.family: [gold, z4]", "Codes"),
    ],
)
def test_a_default_label_is_true_of_every_point(sweep, label, from_yaml):
    found = from_yaml(f"codes: [{{family: gold, {SIZE}}}]\nsweep: {{{sweep}}}")
    assert {point.label for point in found.points} == {label}


def test_a_designed_curve_ends_where_no_set_holds_the_users(from_yaml):
    found = from_yaml(
        f"codes: [{{family: designed, delay: 9, {SIZE}}}]\nsweep: {{users: [8, 9, 20]}}"
    )
    assert [x.users for x in links(found)] == [8]
    assert found.notices == ["Designed ends at 8 users, all that it holds."]


def test_swept_paths_are_resolved(from_yaml, tmp_path):
    for name, chips in (("a", [1, -1]), ("b", [1, -1, 1])):
        np.save(tmp_path / f"{name}.npy", [[chips]])
    found = from_yaml(
        "users: 1\ncodes: [{family: file, path: a.npy}]\nsweep: {codes.0.path: [a.npy, b.npy]}"
    )
    assert [x.length for x in links(load(found.config))] == [2, 3]


def test_a_long_sweep_with_a_fault_reports_no_false_one(from_yaml):
    sweep = "sweep: {channel.fading.model: [none, rician], link.ebn0_db: '0:0.01:9'}"
    with pytest.raises(InputError, match=r"^[^\n]*seed[^\n]*$"):
        from_yaml(f"{PAPER}seed: x\nchannel: {{fading: {{k_db: 3}}}}\n{sweep}")


def test_only_the_differences_between_fixed_delays_matter():
    early = row(WALSH_ROWS, engine="analytic", **fixed([delay - 7 for delay in WALSH_DELAYS]))
    assert early["ber"] == pytest.approx(4.61843e-4, rel=1e-5)
