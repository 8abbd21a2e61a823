"""A real Dask scheduler with worker processes, all on loopback and started here."""

import os
import shutil
import signal
import socket
import subprocess
import sys

import pytest

import simulator
from simulator.experiment.plan import load
from simulator.experiment.pools import Cluster
from simulator.experiment.runner import run_experiment
from simulator.versions import PACKAGE
from tests.support import PAPER, WALSH, mccdma

distributed = pytest.importorskip("distributed")

EXPERIMENT = {
    "codes": [PAPER, WALSH],
    "sweep": {"channel.delay.spread": [0, 20], "engine": ["fast", "analytic"]},
    "stop": {"precision": 0.02},
}


@pytest.mark.slow
def test_a_cluster_gives_the_local_counts_even_when_a_worker_is_killed(tmp_path):
    local = simulator.run(EXPERIMENT).rows
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    options |= {"n_workers": 2, "threads_per_worker": 1, "local_directory": str(tmp_path)}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert simulator.run(EXPERIMENT, scheduler=cluster.scheduler_address).rows == local

        workers, killed = client.run(os.getpid), []

        def kill_a_busy_worker(status):
            busy = [address for address, tasks in client.processing().items() if tasks]
            if status.done < status.points and busy and not killed:
                killed.append(workers[busy[0]])
                os.kill(killed[0], signal.SIGKILL)

        survived = run_experiment(load(EXPERIMENT), scheduler=client, watch=kill_a_busy_worker)
    assert killed
    assert survived.rows == local


@pytest.mark.slow
def test_an_unreachable_scheduler_gets_a_clear_message(tmp_path):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # Held, so that nothing else can listen there.
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = mccdma("run", "near_far", "--scheduler", address, cwd=tmp_path, timeout=60)
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: --scheduler: no Dask scheduler answers at '{address}'")
    assert done.stderr.count("\n") == 1
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["edited", "older"])
def test_a_worker_with_other_code_is_refused_by_name_whenever_it_joins(kind, tmp_path):
    copy = tmp_path / "simulator"
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    if kind == "edited":
        with (copy / "cli" / "main.py").open("a") as file:
            file.write("EDITED = True\n")
    else:
        (copy / "versions.py").write_text("")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with (
        distributed.LocalCluster(n_workers=0, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--name=stale", "--host=127.0.0.1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        started = []

        def join(status):
            if not started:
                started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

        refusal = r"^the Dask worker stale at tcp://127\.0\.0\.1:\d+ does not have the same"
        try:
            with pytest.raises(simulator.RunError, match=refusal):
                run_experiment(load(EXPERIMENT), scheduler=client, watch=join)
            with pytest.raises(simulator.RunError, match=refusal):
                Cluster(client)
        finally:
            for worker in started:
                worker.kill()
                worker.wait()
