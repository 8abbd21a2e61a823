"""Where tasks run: on this machine's cores, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from simulator.engines.batches import Job
from simulator.engines.tally import Tally
from simulator.errors import InputError, RunError
from simulator.experiment.progress import Spans

MOST_WORKERS = 1024
CONNECT_SECONDS = 4
THREADS_FIRST_SECONDS = 3


class Pool(Protocol):
    """Runs tasks. ``task_seconds`` is how long one should be to outweigh sending it."""

    task_seconds: float

    def workers(self) -> int:
        """How many tasks can run at once."""

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start ``execute``; returns a future."""

    def result(self, future: Any) -> tuple[list[Tally], float]:
        """What a finished future holds."""

    def abandon(self, futures: list[Any]) -> None:
        """Give up tasks that are no longer wanted."""


def execute(job: Job, spans: Spans) -> tuple[list[Tally], float]:
    """The task that every pool runs: the tallies of some batches, and the seconds they took."""
    start = time.perf_counter()
    return job.run(spans), time.perf_counter() - start


@contextmanager
def open_pool(workers: int | None, scheduler: Any) -> Iterator[Pool]:
    """A local pool, or with ``scheduler``, an address or a Dask client, one on that cluster."""
    if scheduler is None:
        if workers is not None and workers not in range(1, MOST_WORKERS + 1):
            raise InputError(f"workers: found {workers!r}; use 1 to {MOST_WORKERS}", "workers")
        with threadpool_limits(1):
            cores = Cores(int(workers or _cores()))
            try:
                yield cores
            finally:
                cores.close()
            cores.threads.shutdown()  # An interrupted run does not wait for its threads.
    elif workers is not None:
        raise InputError("--workers sets local cores and --scheduler uses a cluster's; give one")
    elif isinstance(scheduler, str):
        with _connect(scheduler) as client:
            yield Cluster(client)
    else:
        yield Cluster(scheduler)


class Cores:
    """Threads; and for work that holds the GIL, once it has proved long enough, processes."""

    task_seconds = 0.1

    def __init__(self, count: int) -> None:
        self.count, self.started = count, time.monotonic()
        self.threads = ThreadPoolExecutor(count)
        self.processes: Any = None

    def workers(self) -> int:
        """The cores in use."""
        return self.count

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start a task."""
        young = time.monotonic() - self.started < THREADS_FIRST_SECONDS
        if job.compiled or young or self.count == 1:
            return self.threads.submit(execute, job, spans)
        if self.processes is None:
            from loky import ProcessPoolExecutor

            one_thread = dict.fromkeys(
                ["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1"
            )
            self.processes = ProcessPoolExecutor(
                self.count, initializer=_serve, initargs=(os.getpid(),), env=one_thread
            )
        return self.processes.submit(execute, job, spans)

    def result(self, future: Any) -> tuple[list[Tally], float]:
        """What a finished task gave."""
        try:
            found: tuple[list[Tally], float] = future.result()
        except BrokenExecutor:
            raise RunError("a worker process died, perhaps for lack of memory") from None
        return found

    def abandon(self, futures: list[Any]) -> None:
        """Drop the tasks that have not begun."""
        for future in futures:
            future.cancel()

    def close(self) -> None:
        """End the processes at once, and the threads after the tasks that they have begun."""
        if self.processes is not None:
            self.processes.shutdown(kill_workers=True)
        self.threads.shutdown(wait=False, cancel_futures=True)


class Cluster:
    """A Dask cluster. A task carries its job with it, so workers need no shared disk."""

    task_seconds = 0.5

    def __init__(self, client: Any) -> None:
        self.client = client
        self.count, self.asked = 0, -1e9

    def workers(self) -> int:
        """The cluster's threads, asked anew every few seconds as workers come and go."""
        if time.monotonic() - self.asked > 3:
            with self._connection():
                self.count = sum(self.client.nthreads().values())
            self.asked = time.monotonic()
        return self.count

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start a task. If its worker dies, the scheduler gives it to another."""
        with self._connection():
            # Inside a partial, Dask does not take the job's dataclasses apart.
            task = partial(execute, job, spans)
            return self.client.submit(task, key=f"mccdma-{uuid.uuid4().hex}", pure=False)

    def result(self, future: Any) -> tuple[list[Tally], float]:
        """What a finished task gave."""
        with self._connection():
            found: tuple[list[Tally], float] = future.result()
        return found

    def abandon(self, futures: list[Any]) -> None:
        """Free the cluster for other work."""
        for future in futures:
            future.release()

    @contextmanager
    def _connection(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise RunError(f"the cluster failed: {type(error).__name__}: {error}") from error


def _cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def _serve(parent: int) -> None:
    """Set up a worker process: leave Ctrl-C to the parent, and end when the parent does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; in the clone, run: pip install '.[cluster]'", "scheduler"
        ) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        if not address.strip():
            raise ValueError("no address")
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError):
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {address!r}; check that it is running, "
            "and give its address as tcp://HOST:PORT",
            "scheduler",
        ) from None
