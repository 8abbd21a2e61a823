"""Where tasks run: on this machine's cores, or on a Dask cluster."""

import logging
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from simulator.errors import InputError, RunError
from simulator.experiment.jobs import Job, Spans, Timed, execute
from simulator.experiment.processes import Processes
from simulator.kernels.compiling import COMPILE_CLOCK
from simulator.versions import source_fingerprint

MOST_WORKERS = 1024
CONNECT_SECONDS = 4
THREAD_TASK_SECONDS = 0.1
PROCESS_TASK_SECONDS = 0.2
BUSY_SHARE = 0.95  # Threads that run for less of their time give way to processes.
JUDGED_SECONDS = 0.5  # That share is measured over tasks that took so long together.
WORTH_PROCESSES_SECONDS = 3  # About twice what a process takes to start.

_SOURCES = source_fingerprint()


class Pool(Protocol):
    """Runs tasks. ``task_seconds`` is how long one should be to outweigh sending it."""

    task_seconds: float

    def workers(self) -> int:
        """How many tasks can run at once."""

    def expect(self, seconds: float) -> None:
        """Take note of how much longer the run is likely to last."""

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start ``execute``; returns a future."""

    def result(self, future: Any) -> Timed:
        """What a finished future holds."""

    def abandon(self, futures: list[Any]) -> None:
        """Give up tasks that are no longer wanted."""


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
            except BaseException:
                cores.close(wait=False)  # An interrupted run does not wait for its threads.
                raise
            cores.close(wait=True)
    elif workers is not None:
        raise InputError("--workers sets local cores and --scheduler uses a cluster's; give one")
    elif isinstance(scheduler, str):
        with _connect(scheduler) as client:
            yield Cluster(client)
    else:
        yield Cluster(scheduler)


class Cores:
    """This machine's cores: as threads, and as processes once threads prove to leave them idle.

    Threads start at once and share their tables, but wait for one another's turns with the GIL.
    So each task on a thread measures the share of its time for which it ran. If that is low and
    enough of the run is left, all cores but one get a process, and one thread carries on.

    Attributes:
        busy_share: The latest measure of that share.
        processes: The worker processes, once they have been started.
    """

    def __init__(self, count: int) -> None:
        self.count = count
        self.task_seconds = THREAD_TASK_SECONDS
        self.busy_share = 1.0
        self.threads = ThreadPoolExecutor(count)
        self.processes: Processes | None = None
        self._started = time.monotonic()
        self._last_thread = ThreadPoolExecutor(1)
        self._on_last_thread: set[Future[Timed]] = set()
        self._timings: deque[tuple[float, float]] = deque()
        self._may_start_processes = count > 1

    def workers(self) -> int:
        """The cores in use."""
        return self.count

    def expect(self, seconds: float) -> None:
        """Start processes if the threads leave the cores idle, and there is time to gain."""
        self._measure_busy_share()
        # A search runs in short rounds, of which it has probably more to come if it has had many.
        seconds = max(seconds, (time.monotonic() - self._started - COMPILE_CLOCK.seconds) / 3)
        if self.busy_share < BUSY_SHARE and seconds > WORTH_PROCESSES_SECONDS:
            self.start_processes()

    def start_processes(self) -> None:
        """Move to processes, unless they would import other sources than this process did."""
        if self._may_start_processes and source_fingerprint(afresh=True) == _SOURCES:
            self.processes = Processes(self.count - 1)
            self.task_seconds = PROCESS_TASK_SECONDS
        self._may_start_processes = False

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start a task, where it will wait least."""
        processes = self.processes
        if processes is None or not processes.can_run(job):
            return self.threads.submit(self._execute_and_time, job, spans)
        self._on_last_thread = {each for each in self._on_last_thread if not each.done()}
        if len(self._on_last_thread) >= processes.load:
            return processes.submit(job, spans)
        future = self._last_thread.submit(execute, job, spans)
        self._on_last_thread.add(future)
        return future

    def result(self, future: Any) -> Timed:
        """What a finished task gave."""
        if self.processes is not None and self.processes.has(future):
            return self.processes.result(future)
        found: Timed = future.result()
        return found

    def abandon(self, futures: list[Any]) -> None:
        """Drop the tasks that have not begun."""
        for future in futures:
            future.cancel()
            if self.processes is not None:
                self.processes.forget(future)

    def close(self, wait: bool) -> None:
        """End the processes at once, and the threads after the tasks that they have begun."""
        if self.processes is not None:
            self.processes.close()
        for threads in (self.threads, self._last_thread):
            threads.shutdown(wait=wait, cancel_futures=True)

    def _execute_and_time(self, job: Job, spans: Spans) -> Timed:
        compiled = COMPILE_CLOCK.seconds
        began = time.thread_time()
        tallies, seconds = execute(job, spans)
        if self._may_start_processes and COMPILE_CLOCK.seconds == compiled:
            self._timings.append((time.thread_time() - began, seconds))
        return tallies, seconds

    def _measure_busy_share(self) -> None:
        """Use up the timings of the latest tasks, if they are enough to judge by."""
        timings = list(self._timings.copy())
        taken = sum(seconds for _, seconds in timings)
        if taken >= JUDGED_SECONDS:
            self.busy_share = sum(ran for ran, _ in timings) / taken
            self._timings.clear()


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

    def expect(self, seconds: float) -> None:
        """A cluster has the workers that it has, however long the run."""

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start a task. If its worker dies, the scheduler gives it to another."""
        import cloudpickle

        with self._connection():
            # As bytes, the job is not opened until the worker's sources have been checked.
            task = partial(self.run_checked, cloudpickle.dumps(partial(execute, job, spans)))
            return self.client.submit(task, key=f"mccdma-{uuid.uuid4().hex}", pure=False)

    def result(self, future: Any) -> Timed:
        """What a finished task gave."""
        with self._connection():
            found: Timed = future.result()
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
