"""Legal configurations that are easily misread keep their result, and say so."""

import pytest
from typer.testing import CliRunner

import simulator
from simulator.cli.main import app
from simulator.errors import InputError
from simulator.experiment.plan import load
from tests.support import config, link_of

RATE = {"link__chip_rate": "3 MHz"}
RAYLEIGH = {"channel__fading__model": "rayleigh"}


def told(**keys):
    return load(config(channel__band_phase="none", **keys)).notices


def paths(*delays, **more):
    return {"channel__fading__paths": {"delays": list(delays), **more}}


@pytest.mark.parametrize("rate", [RATE, {}])
@pytest.mark.parametrize(
    ("key", "keys"),
    [
        ("channel.delay.spread", {"channel__delay": {"spread": 8e-6, "fractional": True}}),
        ("channel.delay.spread", {"channel__delay": {"spread": "8e-6", "model": "offset"}}),
        ("channel.delay.chips", {"channel__delay": {"model": "fixed", "chips": [-1e-6, 8e-6]}}),
        ("channel.fading.paths.delays", paths(0, 1e-6, 8e-6) | RAYLEIGH),
        (
            "channel.fading.rms_spread",
            {"channel__fading": {"profile": "tdl-c", "rms_spread": 8e-6}},
        ),
    ],
)
def test_seconds_typed_bare_are_named_with_their_unit(key, keys, rate):
    [notice] = told(users=2, **keys, **rate)
    assert notice.startswith(key)
    assert "write 8 us" in notice
    assert ("link.chip_rate" in notice) == (not rate)


@pytest.mark.parametrize("keys", [{"channel__delay__spread": 8e-6}, {"link__symbol_period": 8e-6}])
def test_a_refused_bare_time_leads_to_its_unit(keys):
    with pytest.raises(InputError, match="write 8 us") as refusal:
        told(**keys, **RATE)
    assert "fractional" not in str(refusal.value)


def test_a_sweep_of_bare_seconds_is_told_briefly_by_check_run_and_the_report(tmp_path):
    file = tmp_path / "bare.yaml"
    file.write_text(
        "{users: 2, codes: [{family: paper}], link: {chip_rate: 3 MHz}, stop: {max_bits: 100},\n"
        " channel.delay.fractional: true, sweep: {channel.delay.spread: '0:1e-6:8e-6'}}"
    )
    checked = CliRunner().invoke(app, ["check", str(file)]).stderr
    out = tmp_path / "out"
    ran = CliRunner().invoke(app, ["run", str(file), "--out", str(out), "--workers", "1"]).stderr
    [page] = tmp_path.rglob("report.html")
    for text in (checked, ran, page.read_text("utf-8")):
        assert text.count("is read as chips") == 2
        assert all(words in text for words in ("write 1 us", "write 8 us", "6 more values"))
    assert max(row["mai"] for row in simulator.load_results(page.parent).rows) < 1e-9


@pytest.mark.parametrize(
    ("words", "keys"),
    [
        ("write 300 ns", {"channel__fading": {"profile": "tdl-c", "rms_spread": 300}}),
        ("write 3.84 MHz", {"channel__fading__profile": "eva", "link__chip_rate": 3.84}),
        ("is 300 kHz; if you meant hertz, write 0.1 Hz", {"channel__frequency_offset": 0.1} | RATE),
        ("cycles a symbol, write 0.0003125", {"channel__fading__doppler": 0.01} | RAYLEIGH),
        ("add in phase", paths(0, 0.1)),
        ("measure: first", {"channel__near_far_db": 20}),
        ("measure: first", {"channel__near_far_db": -20}),
        ("not selective", paths(0, 2) | RAYLEIGH | {"link__waveform": "ofdm"}),
        (
            "first path alone",
            {
                "channel__fading": {
                    "profile": "tdl-a",
                    "rms_spread": 1,
                    "model": "rician",
                    "k_db": 20,
                }
            },
        ),
        (
            "no line of sight",
            {"channel__fading": {"profile": "tdl-d", "rms_spread": 1, "model": "rayleigh"}},
        ),
    ],
)
def test_what_misleads_gets_one_notice(words, keys):
    [notice] = told(**keys)
    assert words in notice


@pytest.mark.parametrize(
    "keys",
    [
        {"channel__delay": {"spread": 0.05, "fractional": True}} | RATE,
        {"channel__delay__spread": "8 us", "channel__frequency_offset": "100 kHz"} | RATE,
        {"channel__frequency_offset": 1e-4} | RATE,
        paths(0.1, 1.1),
        paths(0, 0.1) | RAYLEIGH,
        paths(0, 1.5) | RAYLEIGH | {"link__waveform": "ofdm"},
        paths(0, 2) | {"channel__fading__model": "rician", "channel__fading__k_db": 6},
        {"channel__fading": {"profile": "tdl-e", "rms_spread": 1, "k_db": 10}},
        {"channel__near_far_db": 20, "measure": "first"},
        {"channel__near_far_db": 20, "users": 1},
    ],
)
def test_what_means_what_it_says_gets_none(keys):
    assert told(**keys) == []


@pytest.mark.parametrize("key", ["link.ecn0_db", "snr_db", "link.CNo", "sweep.link.snr_db"])
def test_another_ratio_is_not_taken_for_a_misspelt_ebn0(key):
    with pytest.raises(InputError, match="another quantity") as refusal:
        load(config(), {key: 10})
    assert "did you mean" not in str(refusal.value)


def test_a_misspelt_ebn0_still_is():
    with pytest.raises(InputError, match="did you mean 'ebn0_db'"):
        link_of(link__ebno_db=10)


def test_a_linear_detector_in_fading_says_where_its_rounding_ends():
    link = {
        "codes": [{"family": "paper"}],
        "receiver.type": "lmmse",
        "channel.fading.model": "rayleigh",
    }
    assert load(link, {"link.ebn0_db": 90}).notices == []
    assert "-110 dB" in load(link, {"link.ebn0_db": 100}).notices[0]
