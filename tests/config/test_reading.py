"""A configuration means the same however it was saved or typed."""

import numpy as np
import pytest

from simulator.config.reading.overrides import parse_settings
from simulator.experiment.plan import load
from simulator.experiment.progress import Progress
from simulator.experiment.summary import summarise
from simulator.results.files import config_text

PAPER = "codes: [{family: paper}]\n"
PLAIN = """\
codes:
  - {label: Caf\u00e9, family: zccs, subcarriers: 4, length: 32}
link: {modulation: 16qam, ebn0_db: -3, chip_rate: 1000000}
channel:
  delay: {spread: 2 us, fractional: true}
  fading: {profile: tdl-c, rms_spread: 300 ns}
stop: {max_bits: 1000000, precision: 0.05}
"""


def essence(experiment):
    return [(point.label, point.key, point.rule) for point in experiment.points]


@pytest.mark.parametrize(
    "saved",
    [
        *(
            PLAIN.encode(x)
            for x in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("  ", "\u00a0\u00a0"),
        f"---\n{PLAIN}...\n",
        f"{PLAIN}---\n",
        PLAIN.replace("16qam", "16-QAM").replace("tdl-c", "TDL_C").replace("zccs", "ZCCS"),
        PLAIN.replace("ebn0_db", "EbN0_dB").replace("link", "Link").replace("true", "Yes"),
        PLAIN.replace("-3", "\u22123 dB")
        .replace("2 us", "2\u00b5s")
        .replace("300 ns", "0.3\u2009\u03bcs"),
        PLAIN.replace("-3", "'\u20133dB'").replace("16qam", "\u201c16 QAM\u201d"),
        PLAIN.replace("rate: 1000000", "rate: 1 MHz")
        .replace("1000000", "1e6")
        .replace("0.05", "5%"),
        PLAIN.replace("1000000", "10^6").replace("32", "32.0").replace("2 us", "2 chips"),
        PLAIN.replace("1000000", "1_000_000").replace("32", "032"),
        PLAIN.replace("stop: {max_bits: 1000000, ", "stop.max_bits: 1E+6\nstop: {"),
        PLAIN.replace("{label", "{<<: &size {length: 8}, label"),
    ],
)
def test_the_same_experiment(from_yaml, saved):
    assert essence(from_yaml(saved)) == essence(from_yaml(PLAIN))


@pytest.mark.parametrize(
    ("typed", "cells"),
    [
        ("4:2:12", [4, 6, 8, 10, 12]),
        ("[4:2:8, 11]", [4, 6, 8, 11]),
        ("[4 6 8]", [4, 6, 8]),
        ("4, 6, 8", [4, 6, 8]),
        ("'1 : 3'", [1, 2, 3]),
        ("\u22122:2:2 dB", [-2, 0, 2]),
        ("10:-5:0", [10, 5, 0]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("{start: 0, stop: 5 dB, step: 2}", [0, 2, 4]),
        ("[8 dB, 1e1]", [8, 10]),
        ("7", [7]),
    ],
)
def test_lists_and_ranges(from_yaml, typed, cells):
    experiment = from_yaml(f"{PAPER}sweep:\n  link.ebn0_db: {typed}")
    assert [point.job.link.ebn0_db for point in experiment.points] == cells
    assert (experiment.axes[0].cells, experiment.axes[0].unit) == (cells, "dB")


@pytest.mark.parametrize("label", ["no", "007", "1e3", "12:30", "null", "2024-01-02", "a $x^2 \\b"])
def test_a_label_is_the_text_that_was_typed(from_yaml, label):
    experiment = from_yaml(f"codes:\n  - family: paper\n    label: {label}")
    assert experiment.points[0].label == label
    assert essence(from_yaml(config_text(summarise_nothing(experiment)))) == essence(experiment)


def summarise_nothing(experiment):
    return summarise(experiment, [Progress(point.rule) for point in experiment.points], None)


def test_max_bits_in_exponent_form(from_yaml):
    assert from_yaml(f"{PAPER}stop: {{max_bits: 1e6}}").config["stop"]["max_bits"] == 1_000_000


def test_times_with_units_make_an_axis_in_the_first_unit(from_yaml):
    experiment = from_yaml(
        f"{PAPER}link: {{chip_rate: 10 MHz}}\nsweep: {{channel.delay.spread: [0, 300 ns, 1 us]}}"
    )
    assert (experiment.axes[0].cells, experiment.axes[0].unit) == ([0, 300, 1000], "ns")
    assert [point.job.link.channel.delays.spread for point in experiment.points] == [0, 3, 10]


def test_several_keys_form_a_grid_in_the_order_of_the_configuration(from_yaml):
    experiment = from_yaml(
        "codes: [{family: walsh, subcarriers: 2}, {family: paper}]\n"
        "sweep: {codes.length: [4, 8], link: {modulation: [BPSK, qpsk]}}"
    )
    found = [(x.label, x.job.link.length, *x.cells.values()) for x in experiment.points]
    assert found[:3] == [("Walsh", 4, 4, "bpsk"), ("Walsh", 4, 4, "qpsk"), ("Walsh", 8, 8, "bpsk")]
    assert found[-1] == ("Table I", 32, 8, "qpsk")


def test_lists_and_sections_can_be_swept(from_yaml):
    experiment = from_yaml(
        f"{PAPER}users: 2\nchannel: {{delay: {{model: fixed}}}}\nsweep:\n"
        "  channel.delay.chips: [[0, 1], [0, 16]]\n  receiver: [{type: sic}, {combining: egc}]"
    )
    assert [x.job.link.channel.delays.fixed for x in experiment.points] == [(0, 1)] * 2 + [
        (0, 16)
    ] * 2
    assert experiment.points[1].cells == {
        "channel.delay.chips": "[0, 1]",
        "receiver": "{combining: egc}",
    }


def test_a_curve_ends_where_its_set_is_full():
    experiment = load("ber_vs_users")
    assert [x.cells["users"] for x in experiment.points if x.label == "CCC"] == [1, 2, 4]
    assert experiment.notices == ["CCC ends at 4 users, all that it holds."]
    sizes = {x.cells["users"]: x.job.link.signatures.codes.shape[0] for x in experiment.points[:11]}
    assert (sizes[4], sizes[6], sizes[16], sizes[20]) == (4, 8, 16, 32)


@pytest.mark.parametrize(
    ("settings", "cells"),
    [
        (["channel.delay.spread=16"], [16]),
        (["sweep.channel.delay.spread=0:8:16"], [0, 8, 16]),
        (["sweep.channel.delay.spread.stop=2"], [0, 1, 2]),
        (["sweep={link.ebn0_db: [1, 2]}"], [1, 2]),
    ],
)
def test_set_reaches_the_sweep(settings, cells):
    assert load("ber_vs_delay", parse_settings(settings)).axes[0].cells == cells


def test_set_reaches_an_entry():
    experiment = load(
        "ber_vs_delay", parse_settings(["codes[1].users=2", "link.modulation=QPSK", "sweep="])
    )
    assert [(x.job.link.users, x.job.link.modulation) for x in experiment.points] == [
        (n, "qpsk") for n in (8, 2, 8)
    ]


def test_a_code_file_is_found_beside_the_configuration_and_counts_by_its_chips(from_yaml, tmp_path):
    paper = from_yaml(PAPER).points[0]
    np.save(tmp_path / "mine.npy", 3 * paper.job.link.signatures.codes.chips)
    [mine] = from_yaml("codes: [{family: file, path: mine.npy}]").points
    assert (mine.label, mine.key) == ("mine", paper.key)


def test_default_labels_are_told_apart(from_yaml):
    walsh = "{family: walsh, subcarriers: 4, length: %d}"
    experiment = from_yaml(f"codes: [{walsh % 8}, {walsh % 16}, {walsh % 16}, {{family: paper}}]")
    assert [x.label for x in experiment.points] == [
        "Walsh 4x8",
        "Walsh 4x16 (2)",
        "Walsh 4x16 (3)",
        "Table I",
    ]


def test_a_family_can_be_a_function():
    def ones(*, length: int, users):
        return np.ones((users, 1, length))

    [point] = load({"users": 3, "codes": [{"family": ones, "length": "5"}]}).points
    assert (point.label, point.job.link.signatures.codes.shape) == ("ones", (3, 1, 5))
