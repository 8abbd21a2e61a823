"""The estimate of the time left, and what a run says while it works."""

import pytest

import simulator
from simulator.engines.tally import Tally
from simulator.experiment import runner
from simulator.experiment.plan import load
from simulator.experiment.progress import BatchQueue
from simulator.experiment.time_left import time_left
from simulator.kernels.compiling import COMPILE_CLOCK
from tests.support import config

FRAME_BITS = 8 * 64


def queues(least_frames, most_frames):
    stop = {"min_bits": least_frames * FRAME_BITS, "max_bits": most_frames * FRAME_BITS}
    settings = {"codes": [{"family": "paper"}], "stop": stop, "sweep.link.ebn0_db": [0, 5, 10]}
    return [BatchQueue(point, []) for point in load(settings).points]


def run_first_batch(queue, errors, frames_a_second):
    frames = queue.point.job.batch_size(0)
    tally = Tally(frames, errors * frames, errors**2 * frames)
    queue.take([(0, frames)], [tally], frames / frames_a_second)
    return frames


def test_points_of_a_fixed_size_take_their_frames_over_the_speed():
    every = queues(10_000, 10_000)
    assert time_left(every, workers=2) is None
    done = run_first_batch(every[0], errors=3, frames_a_second=2)
    expected = (30_000 - done) / 2 / 2
    assert time_left(every, workers=2) == pytest.approx((expected, expected))


def test_points_that_have_not_begun_may_need_all_their_bits():
    every = queues(100_000, 10_000_000)
    done = run_first_batch(every[0], errors=200, frames_a_second=1)
    likely, longest = time_left(every, workers=1)
    assert likely == pytest.approx(300_000 - done)
    assert longest == pytest.approx(20_100_000 - done)


def test_a_first_small_batch_is_not_taken_for_the_speed():
    every = queues(100_000, 10_000_000)
    run_first_batch(every[0], errors=0, frames_a_second=100)
    assert time_left(every, workers=1) is None


def test_points_that_stop_within_their_first_batches_foretell_the_time_of_the_others():
    frames = queues(1, 1)[0].point.job.batch_size(0)
    every = queues(frames, frames)
    run_first_batch(every[0], errors=3, frames_a_second=frames / 0.5)
    assert time_left(every, workers=1) == pytest.approx((1, 1))


def test_a_run_says_that_it_is_compiling_or_how_long_it_will_take(monkeypatch, capsys):
    monkeypatch.setattr("simulator.progress_bar.LOG_SECONDS", -1)
    monkeypatch.setattr(runner, "ESTIMATE_SECONDS", 0)
    monkeypatch.setattr(runner, "WATCH_SECONDS", 0)
    settings = config(bits=1e8)
    simulator.run(settings, workers=1)
    monkeypatch.setattr(type(COMPILE_CLOCK), "running", True)
    simulator.run(settings, workers=1, progress=True)
    assert "0 of 1 points, compiling" in capsys.readouterr().err
    monkeypatch.setattr(type(COMPILE_CLOCK), "running", False)
    simulator.run(settings, workers=1, progress=True)
    lines = capsys.readouterr().err.splitlines()
    assert any(line.endswith(" left") for line in lines)
    assert lines[-1].endswith("1 of 1 points")
