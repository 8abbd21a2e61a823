"""``check`` and the report state the link as it was understood."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import simulator
from simulator.cli.main import app
from simulator.experiment.link_description import describe_links
from simulator.experiment.plan import load
from simulator.report.page import save_report
from tests.support import config

HEADING = "The link as it was understood"


def described(**keys):
    [link] = describe_links(load(config(**keys)).points).values()
    return link


def test_an_ofdm_link_is_given_in_chips_and_in_seconds():
    link = described(
        codes={"family": "walsh", "subcarriers": 64, "length": 1},
        link={"waveform": "ofdm", "cyclic_prefix": "16/64", "chip_rate": "250 kHz"},
        channel={"direction": "downlink", "fading.paths.delays": "[0 400] ns"},
        receiver={"csi": "pilot", "pilot_energy": 64},
    )
    assert link["chip"].startswith("4 us at 250 kHz")
    assert link["chip"].endswith("a whole OFDM symbol, of 80 samples")
    assert "a band of 20 MHz" in link["symbol"]
    assert "the last at 0.1 chips (400 ns), rms 0.05 chips (200 ns)" in link["paths"]
    assert link["prefix"] == "0.2 chips (800 ns); delays and paths span 0.1 chips, within it"
    assert link["overheads"] == "training 3.01 dB, cyclic prefix 0.969 dB, in all 3.98 dB of Eb/N0"


def test_a_sweep_gives_ranges_and_counts_the_points_beyond_the_zone():
    link = described(
        channel__fading__paths={"delays": [0, 3]}, sweep={"channel.delay.spread": [1, 12, 13]}
    )
    # 14 equally likely whole delays have a variance of (14 x 14 - 1) / 12.
    assert link["delays"] == "users differ by at most 1 to 13 chips, rms 0.5 to 4.03 chips"
    assert link["zone"].endswith("span 4 to 16 chips, beyond Z - 1 at 1 of 3 points")


def test_a_serial_gap_is_shown():
    link = described(codes={"family": "paper", "layout": "serial"}, sweep={"users": [1, 8]})
    assert "a period of 188 to 252 chips; serial, with a gap of 15 to 31 chips" in link["symbol"]


@pytest.mark.parametrize(
    ("fec", "phrase"),
    [
        ({"type": "convolutional", "block": 100}, "n = 212, k = 100, rate 0.472"),  # 6 tail bits.
        ({"type": "polar", "block": 64, "rate": "1/4"}, "n = 256, k = 64, rate 0.25"),
    ],
)
def test_a_code_has_its_true_rate(fec, phrase):
    assert described(link__fec=fec)["coding"].endswith(phrase)


def test_check_says_once_what_the_curves_share():
    output = CliRunner().invoke(app, ["check", "tdl_c"]).stdout
    assert output.count("100 ns at 10 MHz") == 1
    assert "ZCCS: Z = 16" in output
    assert "Walsh: Z = 1" in output


@pytest.mark.slow
def test_the_report_is_drawn_from_what_was_stored(tmp_path):
    keys = config(engine="analytic", link__chip_rate="4 MHz")
    simulator.run(keys, out=tmp_path, workers=1)
    save_report(simulator.load_results(tmp_path), tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert HEADING in page
    assert "250 ns at 4 MHz" in page
    stored = json.loads((tmp_path / "run.json").read_text("utf-8"))
    (tmp_path / "run.json").write_text(json.dumps(stored | {"links": [1]}))
    with pytest.raises(simulator.InputError, match="damaged"):
        simulator.load_results(tmp_path)


@pytest.mark.parametrize("sample", ["format_1", "format_2"])
def test_a_run_that_stored_no_description_still_opens(sample):
    assert simulator.load_results(Path(__file__).parent / sample).links == {}
