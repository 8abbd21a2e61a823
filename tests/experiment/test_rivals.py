"""Rivals have the first curve's users, bandwidth and symbol rate, and meet its channel."""

import math

import numpy as np
import pytest

import simulator
from simulator.errors import InputError
from simulator.experiment.plan import load
from simulator.link.channel.realization import _delays
from simulator.report.curves.references import theories
from simulator.report.curves.series import arrange

PAPER = {"label": "Mine", "family": "paper"}
QUICK = ("walsh", "ccc", "gold", "ofdma", "ofdma-tapered", "ifdma", "ifdma-tapered", "tdma")


def planned(first=PAPER, rivals=QUICK, **keys):
    return load({"codes": [first, *({"rival": name} for name in rivals)], **keys})


def links(experiment, label):
    return [point.job.link for point in experiment.points if point.label == label]


@pytest.mark.parametrize(
    ("first", "keys"),
    [
        (PAPER, {}),
        (PAPER, {"link.symbol_period": 48}),
        (PAPER, {"link.symbol_period": 24}),
        (PAPER, {"link": {"waveform": "ofdm", "cyclic_prefix": 0.25}}),
        (PAPER | {"layout": "serial"}, {}),
        (PAPER | {"cyclic_extension": 4}, {}),
        (PAPER | {"users": 6, "link": {"modulation": "qpsk", "pulse": {"shape": "rrc"}}}, {}),
        ({"label": "Mine", "family": np.eye(32).reshape(32, 2, 16)}, {}),
        (PAPER, {"sweep.codes.0.link.symbol_period": [32, 40]}),
        (PAPER, {"sweep.codes.link.modulation": ["bpsk", "qpsk"]}),
        (
            {"label": "Mine", "family": "zccs", "subcarriers": 4, "length": 32},
            {"sweep": {"users": [4, 16], "codes.length": [16, 64]}},
        ),
    ],
)
def test_each_rival_carries_the_first_curves_load_in_its_bandwidth(first, keys):
    experiment = planned(first, **keys)
    mine = {str(x.cells): x.job.link for x in experiment.points if x.label == "Mine"}
    assert len(experiment.points) == (1 + len(QUICK)) * len(mine)
    for point in experiment.points:
        link, own = point.job.link, mine[str(point.cells)]
        assert link.users == own.users
        assert link.period * point.chip_duration == pytest.approx(own.period)
        assert link.spectral_efficiency == pytest.approx(own.spectral_efficiency)


@pytest.mark.parametrize(
    "fading",
    [
        {"paths": {"delays": [0, 3]}, "model": "rayleigh"},
        {"profile": "exponential", "rms_spread": 1},
        {"profile": "tdl-c", "rms_spread": "500 ns"},
        {"profile": "eva"},
    ],
)
def test_the_ccc_meets_the_same_channel_in_seconds(fading):
    channel = {
        "delay": {"model": "offset", "spread": 5},
        "frequency_offset": "1 kHz",
        "fading": fading | {"doppler": 1e-4},
    }
    keys = {"channel": channel, "receiver.timing_error": 0.25, "link.chip_rate": 1e6}
    first, rival = planned(rivals=["ccc"], **keys).points
    own, ccc = first.job.link, rival.job.link
    assert (ccc.subcarriers, ccc.length, rival.chip_rate) == (8, 16, 5e5)
    assert ccc.channel.delays.fixed == (0, *[2.5] * 7)
    assert ccc.paths == pytest.approx(own.paths / 2, abs=1e-8)
    assert ccc.channel.fading.powers == pytest.approx(own.channel.fading.powers)
    assert ccc.channel.fading.doppler == pytest.approx(2e-4)
    assert ccc.channel.frequency_offset == pytest.approx(2e-3)
    assert ccc.receiver.timing_error == 0.125


def test_delays_of_whole_chips_are_halves_of_the_cccs():
    [ccc] = links(planned(rivals=["ccc"], **{"channel.delay.spread": 3}), "CCC")
    drawn = _delays(ccc.channel.delays, np.random.default_rng(1), (500, 8), False)
    values, counts = np.unique(drawn, return_counts=True)
    assert values.tolist() == [0, 0.5, 1, 1.5]
    assert counts == pytest.approx([1000] * 4, abs=120)


def test_beyond_the_zone_the_ccc_has_the_rate_of_one_user():
    codes = [PAPER, {"rival": "ccc"}, {"rival": "alone"}]
    config = {"codes": codes, "engine": "analytic", "channel.delay.spread": 24}
    results = simulator.run(config, workers=1)
    mine, ccc, alone = results.rows
    theory = math.erfc(math.sqrt(10**0.8)) / 2
    assert (ccc["ber"], alone["ber"]) == pytest.approx((theory, theory))
    assert mine["ber"] > 10 * theory
    # A code of +-1 on 4 subcarriers peaks where all four tones add, at 4 times the mean power.
    assert results.points[0].papr_db == pytest.approx(10 * math.log10(4), abs=0.01)


def test_the_lone_user_is_the_measured_one():
    channel = {"powers_db": [0, 3, 6], "frequency_offset": [0, 1e-4, 2e-4]}
    experiment = planned(
        PAPER | {"assign": [5, 1, 7]}, ["alone"], users=3, measure=2, channel=channel
    )
    [link] = links(experiment, "One user alone")
    assert (link.users, link.signatures.chosen) == (1, (7,))
    assert (link.channel.powers_db, link.channel.frequency_offset) == ((6,), (2e-4,))


def test_the_lone_user_has_a_code_of_the_tailored_set():
    first = {"label": "Mine", "family": "tailored", "subcarriers": 2, "length": 4}
    mine, alone = planned(first, ["alone"], users=3, **{"channel.delay.spread": 1}).points
    assert alone.job.link.signatures.codes is mine.job.link.signatures.codes


def test_rivals_go_on_where_the_first_set_is_full():
    experiment = planned(rivals=["ccc", "tdma", "alone"], sweep={"users": [4, 12, 40]})
    assert [link.subcarriers for link in links(experiment, "CCC")] == [4, 16, 64]
    assert [link.users for link in links(experiment, "TDMA")] == [4, 12]
    assert [link.users for link in links(experiment, "One user alone")] == [1]
    reason = "TDMA is left out at 1 point: found 40 users, but tdma on 4 x 32 chips holds only 32."
    assert reason in experiment.notices


def test_the_authors_curves_keep_their_labels_and_their_seeds():
    overrides = {"channel.delay.spread": 0, "users": 1}
    plain = load("ber_vs_delay", overrides)
    compared = load("ber_vs_delay", overrides, add_rivals=True)
    assert [(x.label, x.key) for x in compared.points[:3]] == [
        (x.label, x.key) for x in plain.points
    ]
    assert len({point.label for point in compared.points}) == 13
    assert compared.name == "ber_vs_delay_compare"


@pytest.mark.slow
def test_a_stored_comparison_repeats_itself(tmp_path):
    first = {"family": "walsh", "subcarriers": 2, "length": 2}
    config = {"codes": [first], "users": 3, "stop.max_bits": 1e4, "channel.delay.spread": 1}
    results = simulator.compare(config, out=tmp_path, workers=1)
    assert any(text.startswith("TDMA is left out: ") for text in results.notices)
    for repeat in (simulator.run, simulator.compare):
        again = repeat(tmp_path / "resolved.yaml", workers=1)
        assert (again.rows, again.config) == (results.rows, results.config)
    assert "<h2>Ranking</h2>" in (tmp_path / "report.html").read_text("utf-8")


def test_the_curves_of_one_point_are_drawn_side_by_side():
    config = {"codes": [PAPER, {"rival": "ccc"}], "engine": "analytic", "sweep.link.ebn0_db": [4]}
    chart = arrange([simulator.run(config, workers=1)], None)
    assert chart.x.values == ["Mine", "CCC"]


def test_the_lone_user_shares_the_theory_of_a_sweep_over_users():
    config = {"codes": [PAPER, {"rival": "alone"}], "engine": "analytic", "sweep.users": [2, 3]}
    assert len(theories(arrange([simulator.run(config, workers=1)], None))) == 1


def test_an_offset_beyond_all_reason_is_refused():
    with pytest.raises(InputError, match="cycles per chip"):
        planned(**{"channel.frequency_offset": 1.4e11})


def test_a_comparison_can_be_solved():
    config = {"codes": [PAPER, {"rival": "ccc"}, {"rival": "alone"}], "engine": "analytic"}
    overrides = {"channel.delay": {"model": "offset", "spread": 8}}
    found = simulator.solve(
        config, overrides, key="link.ebn0_db", ber=1e-3, between=(0, 8), workers=1
    )
    assert [row["link.ebn0_db"] for row in found.rows[1:]] == pytest.approx([6.79] * 2, abs=0.02)


@pytest.mark.parametrize(
    ("codes", "message"),
    [
        ([{"rival": "ccc"}], "list your own set first"),
        ([PAPER, {"rival": "ccc", "users": 2}], "takes only a label"),
        ([PAPER, {"rival": "cc"}], "ccc"),
    ],
)
def test_a_wrong_rival_is_refused(codes, message):
    with pytest.raises(InputError, match=message):
        load({"codes": codes})


def test_rivals_get_the_offsets_for_a_low_pmepr_that_the_first_curve_has():
    experiment = planned(PAPER | {"low_pmepr": True}, rivals=("ccc", "walsh", "gold"))
    for point in experiment.points[:3]:
        chips = point.job.link.signatures.take(np.arange(8))
        envelopes = np.abs(np.fft.fft(chips, 256, axis=1)) ** 2
        assert envelopes.max() / envelopes.mean() <= 2 + 1e-9
