"""The commands, run as a user runs them."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import simulator
from simulator.config.reading.bundled import bundled_experiments
from simulator.experiment.plan import load
from tests.support import bundled_cases, mccdma

ROOT = Path(__file__).parents[2]


def rows_in(folder):
    with (folder / "results.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_init_check_run_and_plot(tmp_path):
    assert all(name in mccdma("init").stdout for name in bundled_experiments())
    assert mccdma("init", "near_far", cwd=tmp_path).returncode == 0
    assert "already here" in mccdma("init", "near_far", cwd=tmp_path).stderr

    checked = mccdma("check", "near_far.yaml", cwd=tmp_path).stdout
    assert " ".join(checked.splitlines()[3].split()) == "ZCCS Table I 8 4 32 16 fixed fast 8 11"

    label = "[bold]$x & <b>"
    settings = ["--set", "channel.near_far_db=[0, 40]", "--set", f"codes.0.label='{label}'"]
    done = mccdma("run", "near_far.yaml", *settings, cwd=tmp_path)
    folder = tmp_path / "results" / "near_far"
    assert done.returncode == 0
    assert [line.startswith(label) for line in done.stdout.splitlines()] == [0, 1, 1, 0, 0, 0, 0]
    assert [float(x["mai"]) > 0 for x in rows_in(folder)] == [0, 0, 0, 0, 1, 1]

    figure = (folder / "ber.png").read_bytes()
    (folder / "ber.png").unlink()
    assert mccdma("plot", folder).returncode == 0
    assert (folder / "ber.png").read_bytes() == figure
    assert (folder / "mai.pdf").read_bytes().startswith(b"%PDF")

    options = ["--y", "sinr_db", "--format", "svg", "--size", "column"]
    overlay = mccdma(
        "plot", folder, shutil.copytree(folder, tmp_path / "b"), *options, cwd=tmp_path
    )
    assert overlay.stdout.split() == ["results/overlay/sinr_db.svg"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        pytest.param("run ber_vs_delay --set codes.1.q=3", "codes.1.q: ", marks=pytest.mark.slow),
        pytest.param("run ber_vs_delay --set users=9", "holds only 8", marks=pytest.mark.slow),
        ("run ber_vs_delay --set link.ebno_db=9", "did you mean 'ebn0_db'"),
        pytest.param(
            "run ber_vs_delay --set channel.delay.spread=-1",
            "channel.delay.spread: found '-1'",
            marks=pytest.mark.slow,
        ),
        pytest.param("run ber_vs_delay --set users", "KEY=VALUE", marks=pytest.mark.slow),
        pytest.param("run ber_vs_delay --workers 0", "workers", marks=pytest.mark.slow),
        ("run gone.yaml", "gone.yaml: no such file"),
        pytest.param("check ber_vs_dealy", "did you mean 'ber_vs_delay'", marks=pytest.mark.slow),
        pytest.param("plot nowhere", "holds no run.json", marks=pytest.mark.slow),
    ],
)
def test_bad_input_gets_one_message_and_status_2_before_any_work(tmp_path, arguments, message):
    done = mccdma(*arguments.split(), cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr
    assert list(tmp_path.iterdir()) == []


def test_help_imports_nothing_heavy():
    script = (
        "import sys, simulator.cli.main; print({'numpy', 'numba', 'pydantic'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.slow
def test_after_ctrl_c_and_kill_9_the_same_command_ends_with_the_unbroken_counts(tmp_path):
    (tmp_path / "long.yaml").write_text(
        "codes: [{family: paper}]\nchannel: {delay: {spread: 24}}\n"
        "stop: {min_bits: 6e8, max_bits: 6e8}"
    )
    state = tmp_path / "results" / "long" / "state.json"
    # Saving far more often than usual makes it likely that a signal lands in mid-save.
    script = "import simulator.experiment.runner as r, simulator.cli.main as m\n"
    script += "r.SAVE_SECONDS = 0; m.main()"

    def frames():
        points = json.loads(state.read_text())["points"] if state.exists() else {}
        return sum(x["whole"]["frames"] for each in points.values() for x in each)

    for ending, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9), (signal.SIGTERM, 130)):
        before, deadline = frames(), time.monotonic() + 120
        command = [sys.executable, "-c", script, "run", "long.yaml", "--workers", "1"]
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
            while frames() <= before and process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.01)
            process.send_signal(ending)
            assert "Traceback" not in process.communicate()[1]
        assert process.returncode == status
        assert before < frames() < 6e8 / 512
    assert mccdma("run", "long.yaml", cwd=tmp_path).returncode == 0
    assert simulator.load_results(state.parent).rows == simulator.run(tmp_path / "long.yaml").rows


@pytest.mark.parametrize("name", bundled_cases())
def test_every_bundled_experiment_is_valid(name):
    assert load(name).name == name


@pytest.mark.slow
def test_the_wheel_runs_in_an_empty_folder_with_nowhere_to_cache(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site, empty, blocked = tmp_path / "site", tmp_path / "empty", tmp_path / "blocked"
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    empty.mkdir()
    # Files where the cache folders would go block even root, which permissions do not.
    blocked.touch()
    for package in site.glob("simulator/*/"):
        (package / "__pycache__").touch()
    environment = {key: x for key, x in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(site), "HOME": str(blocked), "XDG_CACHE_HOME": str(blocked)}

    done = mccdma("run", "ber_vs_delay", "--set=stop.precision=0.3", cwd=empty, env=environment)
    assert done.returncode == 0, done.stderr
    assert len(rows_in(empty / "results" / "ber_vs_delay")) == 99
    done = mccdma("code", "hdl", "--family", "paper", "--out", "rtl", cwd=empty, env=environment)
    assert done.returncode == 0, done.stderr
    script = (
        "from simulator.config.reading.bundled import *; print(bundled_experiments()['near_far'])"
    )
    where = subprocess.check_output(
        [sys.executable, "-c", script], cwd=empty, env=environment, text=True
    )
    assert where.startswith(str(site))
