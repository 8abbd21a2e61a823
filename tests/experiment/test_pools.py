"""The local pool's worker processes."""

import os
import subprocess
import sys
from types import SimpleNamespace

import pytest

from simulator.experiment import pools

ORPHAN = """
import os, types
from simulator.experiment import pools
pools.THREADS_FIRST_SECONDS = 0
limit = lambda _: os.environ["VECLIB_MAXIMUM_THREADS"]
job = types.SimpleNamespace(stays_on_threads=False, run=limit)
cores = pools.Cores(2)
print(cores.submit(job, []).result()[0], flush=True)
os._exit(0)
"""


@pytest.mark.slow
def test_workers_have_one_thread_and_end_when_their_parent_dies():
    # The workers share the parent's output, so this returns only when they have all ended.
    done = subprocess.run([sys.executable, "-c", ORPHAN], capture_output=True, timeout=120)
    assert done.stdout.split() == [b"1"], done.stderr.decode()


def test_no_process_is_started_on_sources_that_have_changed(monkeypatch):
    monkeypatch.setattr(pools, "THREADS_FIRST_SECONDS", 0)
    monkeypatch.setattr(pools, "_SOURCES", "as they were")
    job = SimpleNamespace(stays_on_threads=False, run=lambda _: os.getpid())
    with pools.open_pool(2, None) as pool:
        assert pool.result(pool.submit(job, []))[0] == os.getpid()
