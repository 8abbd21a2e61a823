"""The ``code`` commands, and code files in experiments."""

import json

import numpy as np
import pytest

import simulator
from tests.support import AWGN_8_DB, mccdma, row


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("build --family paper", {"K": 8, "Z": 16, "peak_sidelobe": 64, "column_pmepr": 4}),
        ("build --family Paper --low-pmepr", {"Z": 16, "column_pmepr": 1.77}),
        ("build --q 4 --function '2*(x_1 x_2 + x_0 x_1) + x3'", {"K": 4, "M": 2, "L": 16, "Z": 8}),
        ("build --q 2 --function x1x2 --isolated x0", {"K": 4, "Z": 1, "optimal": False}),
        ("build --family zccs --subcarriers 4 --length 24 --users 12", {"K": 12, "Z": 8}),
        ("build --family zccs --subcarriers 4 --length 32 --users 7", {"K": 8, "optimal": True}),
        ("build --family zccs --subcarriers 4 --length 32 --zone 8", {"K": 16, "Z": 8}),
        ("build --family ccc --subcarriers 3 --length 9", {"Z": 9, "peak_sidelobe": 0}),
        ("build --family gold --subcarriers 4 --length 32 --users 8", {"K": 8, "Z": 0}),
        ("build --family zadoff_chu --subcarriers 1 --length 7 --set period=7", {"K": 6}),
        (
            "design --users 8 --delay 15 --subcarriers 4 --length 32 --q 4 --quadratic",
            {"K": 8, "Z": 16, "optimal": True, "peak_sidelobe": 45.25},
        ),
    ],
)
def test_what_is_built_verifies(line, expected, code):
    assert code(f"{line} --out a.npy").exit_code == 0
    found = json.loads(code("verify a.npy --json").stdout)
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.005)


@pytest.mark.slow
def test_a_claimed_zone_that_fails_exits_1_with_the_pair_and_shift(code):
    code("build --family paper --out a.csv")
    assert mccdma("code", "verify", "a.csv", "--zone", 16).returncode == 0
    failed = mccdma("code", "verify", "a.csv", "--zone", 17)
    assert failed.returncode == 1
    assert "code 0 correlates with code 1 at shift 16, with magnitude 64" in failed.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("build --out a.npy", "give --q and --function"),
        ("build --q 3 --function x0x1 --out a.npy", "q must be even"),
        ("build --family paper --users 9 --out a.npy", "holds only 8"),
        ("build --family papr --out a.npy", "did you mean 'paper'"),
        ("build --family paper --out a.xlsx", "use one of .npy"),
        ("build --family paper --out mine.npy", "--overwrite"),
        ("design --users 9 --delay 15 --subcarriers 4 --length 32 --out a.npy", "K <= floor"),
        ("verify missing.npy", "no such file"),
        ("plot --q 2 --function x0x1 --out mine.npy", "cannot write to mine.npy"),
        ("plot --q 2 --function x0x1 --doppler 200", "cycles per chip"),
        ("plot mine.npy --format gif", "unknown format"),
    ],
)
def test_bad_input_is_refused_and_writes_nothing(line, message, code, tmp_path):
    (tmp_path / "mine.npy").write_text("precious")
    with pytest.raises(simulator.InputError, match=message):
        code(line)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


@pytest.mark.slow
def test_plot_and_convert(code, tmp_path):
    code("build --family paper --out a.json")
    code("convert a.json a.npy")
    assert "no graph is drawn" in code("plot a.npy --format svg --size column").stderr
    code("plot a.json --format pdf --pair 0 1 --out figures")
    drawn = sorted(path.stem for path in (tmp_path / "figures").iterdir())
    assert drawn == ["ambiguity", "correlation", "graph", "pairs", "pmepr"]
    np.testing.assert_array_equal(np.load("a.npy"), simulator.build_family("paper").chips)


@pytest.mark.parametrize("suffix", ["npy", "mat", "json", "csv"])
def test_a_code_file_runs_through_the_link(suffix, code):
    code(f"build --family zccs --subcarriers 4 --length 24 --users 12 --out a.{suffix}")
    keys = {"users": 12, "engine": "analytic", "link__ebn0_db": 8}
    inside, beyond = (
        row({"family": "file", "path": f"a.{suffix}"}, channel__delay__spread=spread, **keys)
        for spread in (7, 8)
    )
    assert (inside["mai"], inside["ber"]) == (0, pytest.approx(AWGN_8_DB, rel=1e-5))
    assert beyond["mai"] > 1e-3


@pytest.mark.slow
def test_design_for_a_link_reports_what_the_link_then_measures(code, tmp_path):
    (tmp_path / "link.yaml").write_text("link.waveform: ofdm\nchannel.delay.fractional: true")
    size = "--users 4 --subcarriers 4 --length 8 --steps 50 --set channel.delay.spread=2"
    printed = code(f"design --for link.yaml {size} --low-pmepr --out a.json").stdout
    [before, after] = (float(x) for x in printed.splitlines()[3].split()[-2:])
    link = {"link.waveform": "ofdm", "channel.delay": {"spread": 2, "fractional": True}}
    found = row({"family": "file", "path": "a.json"}, 1e6, users=4, **link)
    assert after == pytest.approx(found["mai"], rel=0.05)
    grid = {"subcarriers": 4, "length": 8}
    assert after < row({"family": "zccs"} | grid, 2e5, users=4, **link)["mai"] / 2
    tapered = row({"family": "ofdma", "taper": "sine"} | grid, 1e6, users=4, **link)
    assert before == pytest.approx(tapered["mai"], rel=0.2)  # The best rival, at any amplitudes.
    assert simulator.verify(simulator.load_codes("a.json")).column_pmepr <= 2
    for line, message in [
        (f"--for link.yaml {size} --out a.csv", "holds only phases"),
        (f"--for link.yaml {size} --delay 3 --out b.json", "--delay does not go with --for"),
        (f"--for link.yaml {size} --set users=2 --out b.json", "--set users has no effect"),
        (f"--for link.yaml {size} --pmepr 3 --low-pmepr --out b.json", "give only one"),
        ("--for link.yaml --users 4 --out b.json", "needs the set's size"),
        ("--users 4 --delay 3 --pmepr 2 --out b.json", "--pmepr needs --for"),
        ("--users 4 --delay 3 --goal ber --out b.json", "--goal needs --for"),
        (f"--for link.yaml {size} --amplitudes free --q 4 --out b.json", "cannot be free"),
        ("--users 4 --out b.json", "give --delay"),
    ]:
        with pytest.raises(simulator.InputError, match=message):
            code(f"design {line}")


@pytest.mark.slow
def test_design_for_the_ber_prints_it_and_its_price_in_papr(code, tmp_path):
    (tmp_path / "link.yaml").write_text("channel.delay: {spread: 1, fractional: true}")
    size = "--users 2 --subcarriers 2 --length 8 --steps 50"
    asked = "--amplitudes free --papr 2 --goal ber"
    lines = code(f"design --for link.yaml {size} {asked} --out a.json").stdout.splitlines()
    [ber] = (float(line.split()[-1]) for line in lines if line.startswith("BER"))
    [papr] = (float(line.split()[-1]) for line in lines if "PAPR" in line)
    assert ber == pytest.approx(AWGN_8_DB, rel=0.02)
    tones = np.fft.ifft(simulator.load_codes("a.json").chips, 16, axis=1)
    power = np.abs(tones) ** 2
    ratios = power.max(axis=(1, 2)) / power.mean(axis=(1, 2))
    assert papr == pytest.approx(10 * np.log10(ratios.max()), abs=0.006) and papr <= 2
