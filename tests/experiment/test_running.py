"""Counts depend on the configuration and the seed alone, and stored work is never lost."""

import errno
import json
import os
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import simulator
from simulator import InputError, RunError
from simulator.engines.batches import Job
from simulator.experiment import runner
from simulator.experiment.plan import load
from simulator.experiment.progress import BatchQueue
from simulator.results.files import csv_text
from tests.support import PAPER, WALSH, config, use_processes

SAMPLE = Path(__file__).parent / "format_1"
SMALL = {
    "codes": [PAPER, WALSH],
    "sweep": {"channel.delay.spread": [0, 20]},
    "stop": {"precision": 0.15},
}


def run(overrides=None, out=None, config=SMALL, **options):
    return runner.run_experiment(load(config, overrides), out, **options)


@pytest.fixture
def simulated(monkeypatch):
    """The frames of every batch that is run."""
    frames, original = [], Job.run

    def counting(job, spans):
        frames.extend(count for _, count in spans)
        return original(job, spans)

    monkeypatch.setattr(Job, "run", counting)
    return frames


def test_one_worker_and_two_give_the_same_rows_and_another_seed_does_not():
    one = run(workers=1).rows
    assert run(workers=2).rows == one
    assert [x["errors"] for x in run({"seed": 2}).rows] != [x["errors"] for x in one]


@pytest.mark.slow
def test_worker_processes_give_the_same_rows(monkeypatch):
    experiment = config(PAPER, 5e4, engine="waveform", channel__delay={"spread": 20})
    use_processes(monkeypatch)
    assert run(config=experiment, workers=2).rows == run(config=experiment, workers=1).rows


def test_the_order_in_which_batches_finish_does_not_matter():
    point = load(SMALL).points[1]
    batches = BatchQueue(point, [])
    spans, start = [], 0
    while start < 10_000:
        spans.append((start, point.job.batch_size(start)))
        start += spans[-1][1]
    random.Random(0).shuffle(spans)
    for span in spans:
        batches.take([span], point.job.run([span]), 1.0)
    assert batches.progress.tally.errors == run().rows[1]["errors"]


def test_a_point_does_not_depend_on_the_others_or_on_its_label():
    alone = run({"codes": [WALSH | {"label": "Other"}], "channel.delay.spread": 20}).rows[0]
    assert alone | {"label": "Walsh"} == run().rows[3]


def test_the_results_folder(tmp_path):
    results = run(out=tmp_path)
    assert (tmp_path / "results.csv").read_text().splitlines()[0] == (
        "label,channel.delay.spread,users,engine,frames,bits,errors,ber,ber_low,ber_high,mai,isi,"
        "sinr_db,stopped_by,spectral_efficiency"
    )
    stored = json.loads((tmp_path / "run.json").read_text())
    assert (stored["format_version"], stored["seed"], stored["versions"]["numpy"]) == (
        1,
        1,
        np.__version__,
    )
    assert stored["config"]["link"]["modulation"] == "bpsk"
    assert simulator.load_results(tmp_path) == results
    assert run(config=tmp_path / "resolved.yaml", out=tmp_path).rows == results.rows


def test_a_label_cannot_become_a_spreadsheet_formula():
    results = run({"codes": [PAPER | {"label": '=1+1,"x"'}], "link.ebn0_db": -3})
    assert csv_text(results.rows).splitlines()[1].startswith('"\'=1+1,""x""",0,8,fast')


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "change",
    [
        {"stop.precision": 0.12},
        {"sweep.channel.delay.spread": [0, 10, 20]},
        {"sweep.link.ebn0_db": [7, 8]},
        {"codes": [PAPER, WALSH, PAPER | {"users": 6}]},
    ],
    ids=str,
)
def test_a_grown_experiment_reuses_what_is_there(tmp_path, simulated, change):
    first = sum(x["frames"] for x in run(out=tmp_path).rows)
    simulated.clear()
    grown = run(change, tmp_path, workers=1)
    assert sum(simulated) < sum(x["frames"] for x in grown.rows) - first / 2
    assert grown.rows == run(change).rows


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "stops",
    [
        [{"precision": 0.08}, {"precision": 0.3}],
        [{"min_bits": 1e5, "max_bits": 1e5}, {"min_bits": 3e5, "max_bits": 3e5}, {"max_bits": 2e5}],
        [{"min_bits": 4e6, "max_bits": 4e6}, {"precision": 0.2}],
    ],
)
def test_any_change_of_stop_gives_the_rows_of_a_fresh_run_and_loses_nothing(
    tmp_path, simulated, stops
):
    for stop in stops:
        assert run({"stop": stop}, tmp_path).rows == run({"stop": stop}).rows
    simulated.clear()
    run({"stop": stops[0]}, tmp_path)
    assert simulated == []


@pytest.mark.slow
def test_a_narrowed_experiment_can_grow_and_go_back(tmp_path):
    narrow = {"channel.delay.spread": [20]}
    for change in (None, narrow, narrow | {"codes": [PAPER, WALSH, PAPER | {"users": 6}]}, None):
        assert run(change, tmp_path).rows == run(change).rows


def test_stored_counts_that_were_changed_are_not_believed(tmp_path):
    run(out=tmp_path)
    state = tmp_path / "state.json"
    state.write_text(state.read_text().replace('"errors": ', '"errors": 1', 1))
    with pytest.raises(InputError, match="damaged"):
        run(out=tmp_path)


@pytest.mark.slow
def test_a_full_disk_spoils_no_figure(tmp_path, monkeypatch):
    simulator.run(SMALL, out=tmp_path)
    before, sync = contents(tmp_path), os.fsync

    def fill_up(descriptor):
        if (tmp_path / ".ber.png.partial").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    monkeypatch.setattr(os, "fsync", fill_up)
    with pytest.raises(RunError, match="No space left"):
        simulator.run(SMALL, out=tmp_path)
    assert contents(tmp_path)["ber.png"] == before["ber.png"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != ".lock"}


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize(
    "change", [{"seed": 2}, {"link.ebn0_db": 9}, {"engine": "analytic"}, {"codes.1.length": 16}]
)
def test_a_different_experiment_is_refused_unless_told_to_overwrite(tmp_path, change):
    run(out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"different experiment.*--overwrite"):
        run(change, tmp_path)
    assert contents(tmp_path) == before
    assert run(change, tmp_path, overwrite=True).rows == run(change).rows


def test_a_changed_code_file_is_a_different_experiment(tmp_path):
    experiment = config({"family": "file", "path": tmp_path / "set.npy"}, 100, users=1)
    np.save(tmp_path / "set.npy", [[[1, -1, 1]]])
    run(config=experiment, out=tmp_path / "out")
    np.save(tmp_path / "set.npy", [[[1, -1, -1]]])
    with pytest.raises(InputError, match="different experiment"):
        run(config=experiment, out=tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("results.csv", "mine", "not this run's"),
        ("state.json", '{"format_', "damaged"),
        ("state.json", '{"format_version": 1, "points": 3}', "damaged"),
        ("state.json", '{"format_version": 3}', "upgrade"),
    ],
)
def test_files_that_cannot_be_vouched_for_are_left_alone(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        run(out=tmp_path)
    assert contents(tmp_path) == {name: content.encode()}


def test_two_runs_cannot_share_a_folder(tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(InputError, match="another run"):
        run(out=tmp_path, overwrite=True)


def test_after_a_full_disk_the_same_call_carries_on(tmp_path, monkeypatch):
    calls = []

    def fill_up(descriptor):
        calls.append(descriptor)
        if len(calls) > 4:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(runner, "SAVE_SECONDS", 0)
        patch.setattr(os, "fsync", fill_up)
        with pytest.raises(RunError, match="No space left"):
            run(out=tmp_path, workers=1)
    assert list(contents(tmp_path)) == ["state.json"]
    assert run(out=tmp_path).rows == run().rows


@pytest.mark.slow
def test_an_interrupted_run_has_rows_only_for_its_finished_points(tmp_path, monkeypatch):
    original = Job.run

    def stop_at_walsh(job, spans):
        if job.link.signatures.random and spans[0][0] > 4000:
            raise KeyboardInterrupt
        return original(job, spans)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Job, "run", stop_at_walsh)
        run({"stop.precision": 0.05}, tmp_path, workers=1)
    partial, whole = simulator.load_results(tmp_path), run({"stop.precision": 0.05}).rows
    assert 0 < len(partial.rows) <= 2
    assert all(x in whole for x in partial.rows)
    assert "not complete" in partial.notices[-1]
    assert run({"stop.precision": 0.05}, tmp_path).rows == whole


def test_a_folder_of_format_1_opens_and_carries_on(tmp_path, simulated):
    folder = shutil.copytree(SAMPLE, tmp_path / "old")
    table, stored = (folder / "results.csv").read_text(), simulator.load_results(folder)
    assert csv_text(stored.rows) == table
    again = run(config=folder / "resolved.yaml", out=folder)
    assert simulated == []
    grown = [{"spectral_efficiency": y["spectral_efficiency"]} for y in again.rows]
    assert again.rows == [pytest.approx(y | x) for x, y in zip(stored.rows, grown, strict=True)]
    deeper = run({"stop.max_bits": 2e6}, folder, config=folder / "resolved.yaml")
    assert 0 < sum(simulated) < sum(x["frames"] for x in deeper.rows)
