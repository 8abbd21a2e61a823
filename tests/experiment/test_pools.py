"""The local pool, and its move from threads to worker processes."""

import os
import subprocess
import sys
import threading
import time
from types import ModuleType, SimpleNamespace

import pytest

from simulator.experiment import pools
from simulator.experiment.jobs import execute
from simulator.kernels.compiling import COMPILE_CLOCK

ORPHAN = """
import os, types
from simulator.experiment import pools
limit = lambda _: os.environ["VECLIB_MAXIMUM_THREADS"]
job = types.SimpleNamespace(table_bytes=0, run=limit)
cores = pools.Cores(2)
cores.start_processes()
print(cores.submit(job, []).result()[0], flush=True)
os._exit(0)
"""


def job_of(run, table_bytes=0):
    return SimpleNamespace(table_bytes=table_bytes, run=run)


def ran_here(pool, job):
    return pool.result(pool.submit(job, []))[0] == os.getpid()


@pytest.mark.slow
def test_workers_have_one_thread_and_end_when_their_parent_dies():
    # The workers share the parent's output, so this returns only when they have all ended.
    done = subprocess.run([sys.executable, "-c", ORPHAN], capture_output=True, timeout=120)
    assert done.stdout.split() == [b"1"], done.stderr.decode()


def test_no_process_is_started_on_sources_that_have_changed(monkeypatch):
    monkeypatch.setattr(pools, "_SOURCES", "as they were")
    with pools.open_pool(2, None) as pool:
        pool.start_processes()
        assert ran_here(pool, job_of(lambda _: os.getpid()))


@pytest.mark.parametrize(
    ("workers", "busy", "seconds_left", "moves"),
    [(2, 0.6, 60, True), (2, 0.99, 60, False), (2, 0.6, 1, False), (1, 0.6, 60, False)],
)
def test_only_a_long_run_on_idle_threads_moves(monkeypatch, workers, busy, seconds_left, moves):
    clock = SimpleNamespace(cpu=0.0)

    def one_second(job, spans):
        clock.cpu += busy
        return [], 1.0

    monkeypatch.setattr(pools, "execute", one_second)
    still = SimpleNamespace(thread_time=lambda: clock.cpu, monotonic=lambda: 0.0)
    monkeypatch.setattr(pools, "time", still)
    with pools.open_pool(workers, None) as pool:
        pool.result(pool.submit(job_of(None), []))
        pool.expect(seconds_left)
        assert (pool.processes is not None) == moves


@pytest.mark.slow
def test_a_job_that_cannot_travel_stays_on_threads(monkeypatch):
    lock = threading.Lock()
    module = ModuleType("known_only_here")
    exec("import os\ndef run(spans): return os.getpid()", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    with pools.open_pool(2, None) as pool:
        pool.start_processes()
        assert not ran_here(pool, job_of(lambda _: os.getpid()))
        assert ran_here(pool, job_of(lambda _: os.getpid(), table_bytes=2**30))
        assert ran_here(pool, job_of(lambda _: lock.locked() or os.getpid()))
        unopened = job_of(module.run)
        assert ran_here(pool, unopened)
        assert not pool.processes.can_run(unopened)


def test_a_tasks_seconds_leave_out_its_compiling(monkeypatch):
    clock = SimpleNamespace(now=time.monotonic() - 1000)
    fake = SimpleNamespace(perf_counter=lambda: clock.now, monotonic=lambda: clock.now)
    monkeypatch.setattr("simulator.experiment.jobs.time", fake)
    monkeypatch.setattr("simulator.kernels.compiling.time", fake)

    def run(spans):
        clock.now += 2
        with COMPILE_CLOCK.compiling(), COMPILE_CLOCK.compiling():
            clock.now += 7
            assert COMPILE_CLOCK.running
        return []

    assert execute(job_of(run), [])[1] == pytest.approx(2)
