"""``mccdma trace`` writes what ``simulator.trace`` returns, and harms nothing."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat
from typer.testing import CliRunner

import simulator
from simulator.cli.main import app

FILES = ["trace.mat", "trace.npz", "trace.pdf", "trace.png"]


def trace(*arguments):
    line = ["trace", "ber_vs_delay", "--set", "link.symbols_per_frame=4", *map(str, arguments)]
    return CliRunner().invoke(app, line, catch_exceptions=False)


@pytest.mark.slow
def test_the_files_hold_the_arrays(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert trace("--frames", 2).exit_code == 0
    folder = tmp_path / "results" / "ber_vs_delay_trace"
    assert sorted(file.name for file in folder.iterdir()) == FILES
    assert (folder / "trace.pdf").read_bytes().startswith(b"%PDF")
    expected = simulator.trace("ber_vs_delay", {"link.symbols_per_frame": 4}, frames=2)
    matlab = loadmat(folder / "trace.mat")
    with np.load(folder / "trace.npz") as arrays:
        for name, array in expected.items():
            np.testing.assert_array_equal(arrays[name], array, strict=True)
            np.testing.assert_array_equal(matlab[name].reshape(array.shape), array)
        assert arrays["noise_density"] == matlab["noise_density"] == pytest.approx(10**-0.8)
    assert matlab["bits"].dtype == float


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("name", FILES)
def test_only_overwrite_replaces_a_file_and_a_runs_files_stay(name, tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.report.trace.draw_trace", lambda trace: Figure((1, 1)))
    before = {name, "results.mat", "state.json", "ber.png"}
    for each in before:
        (tmp_path / each).write_text("mine")
    with pytest.raises(simulator.InputError, match=f"{name} exists; use another --out"):
        trace("--out", tmp_path)
    assert {x.name: x.read_text() for x in tmp_path.iterdir()} == dict.fromkeys(before, "mine")
    trace("--out", tmp_path, "--overwrite")
    assert {x.name for x in tmp_path.iterdir() if x.read_bytes() == b"mine"} == before - {name}


def test_a_refusal_leaves_no_folder(tmp_path):
    with pytest.raises(simulator.InputError, match="frames: found 1000000"):
        trace("--out", tmp_path / "new", "--frames", 10**6)
    assert not list(tmp_path.iterdir())
