"""``code hdl`` and ``write_hdl``: the sets that they take or refuse, and the files they keep."""

from dataclasses import replace

import pytest

import simulator
from simulator import InputError
from simulator.codes import construct, write_hdl


def contents(folder):
    return {file.name: file.read_text() for file in folder.iterdir()}


def test_it_says_what_it_wrote(code, tmp_path):
    done = code("hdl --q 6 --function 3x1x2+x3 --first-variable 1 --out a/b")
    assert done.stdout.splitlines() == [
        "K = 4, M = 2, L = 8, Z = 4, q = 6",
        "f = 3x0x1 + x2",
        "zccs_chip(code[1:0], chip[2:0], phases[5:0]), with row r in phases[r*3 +: 3]",
    ]
    assert "counted from x0" in done.stderr
    assert sorted(contents(tmp_path / "a/b")) == ["zccs_chip.v", "zccs_stream.v", "zccs_tb.v"]


@pytest.mark.parametrize(
    "line",
    [
        "--family paper",
        "--family zccs --subcarriers 8 --length 32 --users 16 --q 6 --seed 2 --low-pmepr",
        "--q 4 --function 2x1x3+x0x2+x0x4 --deleted 4,0 --path-vertices 3,1 --isolated 2",
    ],
)
def test_a_file_of_a_set_gives_the_same_verilog(code, tmp_path, line):
    code(f"hdl {line} --out direct")
    code(f"build {line} --out set.json")
    code("hdl --family file --set path=set.json --out stored")
    assert contents(tmp_path / "stored") == contents(tmp_path / "direct")


def test_python_writes_what_the_command_does(code, tmp_path):
    code("hdl --family paper --low-pmepr --out command")
    plain, low = (simulator.build_family("paper", low_pmepr=each) for each in (False, True))
    for codes, low_pmepr in (plain, True), (low, False), (low, True):
        write_hdl(codes, "python", low_pmepr=low_pmepr, overwrite=True)
        assert contents(tmp_path / "python") == contents(tmp_path / "command")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give --q and --function"),
        ("--family gold --subcarriers 1 --length 31", "Gold 31 does not come with one"),
        ("--family walsh --subcarriers 4 --length 4 --low-pmepr", "does not come with one"),
        ("--family zccs --subcarriers 4 --length 24", "length is 24, but the hardware follows"),
        ("--family ccc --subcarriers 3 --length 9", "subcarriers is 3, but .* powers of two"),
        ("--family zccs --subcarriers 4 --length 8 --zone 2", "have a zone of 2, but"),
        ("--family tailored", "a tailored set does not come with one"),
        ("--family designed --users 6 --delay 3 --subcarriers 3", "add --quadratic"),
        ("--family paper --users 9", "holds only 8 codes"),
        ("--family paper --seed 1", "does not take 'seed'"),
        ("--q 5 --function x0x1", "q must be even"),
        ("--q 2 --function x0x1x2", "degree 3"),
        (f"--family ccc --subcarriers 2 --length {2**41}", f"at most {2**40}"),
        ("--family ccc --subcarriers 2048 --length 2048", "at most 1024"),
    ],
)
def test_a_refusal_gives_the_reason_and_writes_nothing(code, tmp_path, line, message):
    with pytest.raises(InputError, match=message):
        code(f"hdl {line} --out rtl")
    assert not (tmp_path / "rtl").exists()


def test_chips_that_are_not_those_of_their_function_are_refused(tmp_path):
    paper = simulator.build_family("paper")
    changed = paper.chips
    changed[7, 3, 30] *= -1
    for chips in changed, paper.chips[:4], paper.chips[[0, 1, 2, 3, 4, 5, 7, 6]]:
        stored = simulator.CodeSet.from_chips(chips, q=4)
        with pytest.raises(InputError, match="not the whole set of the function"):
            write_hdl(replace(stored, function=paper.function), tmp_path)
    with pytest.raises(InputError, match="not of type ndarray"):
        write_hdl(changed, tmp_path)


def test_files_are_replaced_only_on_request(code, tmp_path):
    (tmp_path / "rtl").mkdir()
    (tmp_path / "rtl/zccs_tb.v").write_text("mine")
    (tmp_path / "rtl/top.v").write_text("also mine")
    with pytest.raises(InputError, match=r"zccs_tb\.v exists.*--overwrite"):
        code("hdl --family paper --out rtl")
    assert contents(tmp_path / "rtl") == {"zccs_tb.v": "mine", "top.v": "also mine"}
    code("hdl --family paper --out rtl --overwrite")
    written = contents(tmp_path / "rtl")
    assert len(written) == 4 and written["top.v"] == "also mine"
    assert "module zccs_tb" in written["zccs_tb.v"]


@pytest.mark.parametrize(
    ("folder", "message"),
    [("file", "is a file"), ("file/rtl", "cannot write"), (".", "is a folder"), (3, "must name")],
)
def test_a_folder_that_cannot_be_used_is_refused(tmp_path, monkeypatch, folder, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    (tmp_path / "zccs_tb.v").mkdir()
    with pytest.raises(InputError, match=message):
        write_hdl(construct("x0x1", q=2), folder, overwrite=True)
    assert not (tmp_path / "zccs_chip.v").exists()
