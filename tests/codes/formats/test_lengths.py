"""Several sequences on a line, padded hexadecimal, and sequences that run down columns."""

import json

import numpy as np
import pytest
from scipy.io import savemat
from typer.testing import CliRunner

from simulator import InputError, load_codes, verify
from simulator.cli.main import app
from simulator.experiment.plan import load
from tests.support import config

PAIRS = "+++-++-+ +++---+-\n++-++++- ++-+---+\n"
GOLAY_TEN = ["++-+-+--++", "++-+++++--"]  # 0AC and 083, less two bits at the front.


def signs(rows):
    return np.array([[1 - 2 * (sign == "-") for sign in row] for row in rows])


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "codes.txt").write_text(text)
        return load_codes(tmp_path / "codes.txt", **options)

    return read


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (PAIRS, {}),
        (PAIRS.replace(" ", "\t"), {}),
        (PAIRS.replace("+", "0").replace("-", "1"), {"q": 2}),
        ("12 1D\n21 2E", {"hex": True}),
    ],
)
def test_a_pair_on_each_line_is_noticed_and_cut_by_the_length(read, text, options):
    whole = read(text, subcarriers=2, **options)
    assert whole.shape == (1, 2, 16)
    assert ["--length 8" in notice for notice in whole.notices] == [True]
    cut = read(text, subcarriers=2, length=8, **options)
    np.testing.assert_array_equal(cut.chips, signs(PAIRS.split()).reshape(2, 2, 8))
    assert not cut.notices


def test_the_rows_of_an_array_are_cut_too(tmp_path, table_one):
    np.save(tmp_path / "rows.npy", table_one.reshape(8, -1))
    (notice,) = load_codes(tmp_path / "rows.npy", subcarriers=4).notices
    assert "--length 32" in notice
    cut = load_codes(tmp_path / "rows.npy", subcarriers=4, length=32)
    np.testing.assert_array_equal(cut.chips, table_one)
    np.save(tmp_path / "set.npy", table_one)
    with pytest.raises(InputError, match="length = 32, but the option length is 16"):
        load_codes(tmp_path / "set.npy", length=16)


@pytest.mark.parametrize(
    ("text", "pad_end"), [("0AC\n083", False), ("0x0AC, 0x083", False), ("2B0\n20C", True)]
)
def test_padding_is_noticed_and_dropped_by_the_length(read, text, pad_end):
    padded = read(text, hex=True, subcarriers=2)
    (notice,) = padded.notices
    assert (padded.shape, "--length 10" in notice) == ((1, 2, 12), True)
    assert ("--pad-end" in notice) == pad_end
    pair = read(text, hex=True, subcarriers=2, length=10, pad_end=pad_end)
    np.testing.assert_array_equal(pair.chips[0], signs(GOLAY_TEN))
    assert (verify(pair).Z, pair.notices) == (10, ())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PAIRS, {"length": 5}, "line 1 has 16 chips, which do not divide into sequences of 5"),
        (PAIRS, {"length": 0}, "length"),
        (PAIRS, {"length": 8, "pad_end": True}, "give hex and length"),
        ("0AC\n083", {"hex": True, "length": 10, "pad_end": True}, "line 2.* leave out --pad-end"),
        ("AC\n83", {"hex": True, "length": 10}, "2 digits, but a sequence of 10 chips takes 3"),
    ],
)
def test_a_length_that_does_not_fit_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, subcarriers=2, **options)


def test_the_commands_and_the_family_take_the_length(tmp_path):
    file = tmp_path / "pair.txt"
    file.write_text("2B0 20C")
    flags = ["--hex", "--subcarriers", "2", "--length", "10", "--pad-end"]
    verified = CliRunner().invoke(app, ["code", "verify", str(file), "--json", *flags])
    assert json.loads(verified.stdout)["Z"] == 10
    for name, command in (
        ("converted.npy", ["convert", str(file)]),
        ("built.npy", ["build", "--family", "file", "--set", f"path={file}", "--out"]),
    ):
        CliRunner().invoke(app, ["code", *command, str(tmp_path / name), *flags])
        np.testing.assert_array_equal(np.load(tmp_path / name)[0], signs(GOLAY_TEN))
    entry = {"family": "file", "path": str(file), "hex": True, "subcarriers": 2}
    plan = load(config(entry | {"length": 10, "pad_end": True}, users=1))
    assert plan.points[0].job.link.signatures.codes.shape == (1, 2, 10)


@pytest.mark.parametrize("subcarriers", [None, 2])
@pytest.mark.parametrize("suffix", [".mat", ".npy", ".csv", ".json"])
def test_a_refusal_of_sequences_in_columns_names_the_option(tmp_path, suffix, subcarriers):
    pair = np.random.default_rng(0).choice([-1, 1], (15, 2))
    savemat(tmp_path / "pair.mat", {"pair": pair})
    np.save(tmp_path / "pair.npy", pair)
    np.savetxt(tmp_path / "pair.csv", pair, "%d", ",")
    (tmp_path / "pair.json").write_text(json.dumps(pair.tolist()))
    file = tmp_path / f"pair{suffix}"
    with pytest.raises(InputError, match="--columns"):
        load_codes(file, subcarriers=subcarriers)
    np.testing.assert_array_equal(load_codes(file, subcarriers=2, columns=True).chips[0], pair.T)


def test_a_sweep_of_the_other_sets_length_leaves_a_file_whole(tmp_path, table_one):
    np.save(tmp_path / "set.npy", table_one)
    entries = [
        {"family": "file", "path": str(tmp_path / "set.npy")},
        {"family": "walsh", "subcarriers": 4, "length": 32},
    ]
    plan = load({"users": 1, "codes": entries, "sweep": {"codes.length": [8, 16]}})
    lengths = [point.job.link.signatures.codes.shape[2] for point in plan.points]
    assert sorted(lengths) == [8, 16, 32, 32]
