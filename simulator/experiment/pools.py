"""Where tasks run: on this machine's cores, or on a Dask cluster."""

import logging
import os
import pickle
import signal
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from multiprocessing import Pipe
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from simulator.engines.tally import Tally
from simulator.errors import InputError, RunError
from simulator.experiment.jobs import Job, Spans
from simulator.versions import source_fingerprint

MOST_WORKERS = 1024
CONNECT_SECONDS = 4
THREADS_FIRST_SECONDS = 3
THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_SOURCES = source_fingerprint()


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
        self.count = count
        self.started = time.monotonic()
        self.threads = ThreadPoolExecutor(count)
        self.processes: Any = None
        self.lifeline: tuple[Any, ...] = ()

    def workers(self) -> int:
        """The cores in use."""
        return self.count

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start a task."""
        young = time.monotonic() - self.started < THREADS_FIRST_SECONDS
        if job.stays_on_threads or young or self.count == 1:
            return self.threads.submit(execute, job, spans)
        return self._processes_or_threads.submit(execute, job, spans)

    @cached_property
    def _processes_or_threads(self) -> Any:
        """New processes, unless they would import other sources than this process did."""
        if source_fingerprint(afresh=True) != _SOURCES:
            return self.threads
        from loky import ProcessPoolExecutor

        self.lifeline = Pipe(duplex=False)
        self.processes = ProcessPoolExecutor(
            self.count,
            initializer=_serve,
            initargs=(self.lifeline[0],),
            env=dict.fromkeys(THREAD_LIMITS, "1"),
        )
        return self.processes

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
        for end in self.lifeline:
            end.close()
        self.threads.shutdown(wait=False, cancel_futures=True)


class Cluster:
    """A Dask cluster. A task carries its job with it, so workers need no shared disk.

    The workers' sources are compared with ours at the start, and again with every task, since a
    worker may join at any time.
    """

    task_seconds = 0.5

    def __init__(self, client: Any) -> None:
        self.client = client
        self.count = 0
        self.asked = -1e9
        check, self.run_checked = _worker_functions(_SOURCES)
        with self._connection():
            refusals = client.run(check, on_error="ignore").values()
        _refuse(sorted(filter(None, refusals)))

    def workers(self) -> int:
        """The cluster's threads, asked anew every few seconds as workers come and go."""
        if time.monotonic() - self.asked > 3:
            with self._connection():
                self.count = sum(self.client.nthreads().values())
            self.asked = time.monotonic()
        return self.count

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start a task. If its worker dies, the scheduler gives it to another."""
        import cloudpickle

        with self._connection():
            # As bytes, the job is not opened until the worker's sources have been checked.
            task = partial(self.run_checked, cloudpickle.dumps(partial(execute, job, spans)))
            return self.client.submit(task, key=f"mccdma-{uuid.uuid4().hex}", pure=False)

    def result(self, future: Any) -> tuple[list[Tally], float]:
        """What a finished task gave."""
        with self._connection():
            found: tuple[list[Tally], float] = future.result()
        if isinstance(found, str):
            _refuse([found])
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


def _worker_functions(expected: str) -> tuple[Callable[..., str], Callable[[bytes], Any]]:
    """A check of a Dask worker's sources, and a function that runs a pickled task if they pass.

    Both are nested so that they travel by value, and work where mccdma is older or missing.
    """

    def check(dask_worker: Any) -> str:
        """The worker's name if its sources differ from ours, and otherwise nothing."""
        with suppress(ImportError, AttributeError):
            from simulator import versions

            if versions.source_fingerprint() == expected:
                return ""
        if dask_worker.name == dask_worker.address:
            return str(dask_worker.address)
        return f"{dask_worker.name} at {dask_worker.address}"

    def run_checked(task: bytes) -> Any:
        from distributed import get_worker

        return check(get_worker()) or pickle.loads(task)()

    return check, run_checked


def _refuse(workers: list[str]) -> None:
    """Stop the run if any workers are named, as those whose sources differ."""
    if workers:
        others = f" (and {len(workers) - 1} more)" if len(workers) > 1 else ""
        raise RunError(
            f"the Dask worker {workers[0]}{others} does not have the same mccdma code as this "
            "program; install the same copy on both, and restart whichever you change"
        )


def _cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def _serve(lifeline: Any) -> None:
    """Set up a worker process: leave Ctrl-C to the parent, and end when the parent does.

    Args:
        lifeline: The reading end of a pipe. Only the parent holds the other end, which every
            operating system closes when the parent dies.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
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
