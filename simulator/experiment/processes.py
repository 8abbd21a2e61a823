"""Worker processes on this machine, for work on which threads would wait for the GIL."""

import os
import pickle
import signal
import threading
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import lru_cache
from multiprocessing import Pipe
from typing import Any

from simulator.errors import RunError
from simulator.experiment.jobs import Job, Spans, Timed, execute

MOST_COPIED_TABLE_BYTES = 128 * 2**20
THREAD_LIMITS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

_DIED = "a worker process died, perhaps for lack of memory"


class Processes:
    """Worker processes. A job travels to them pickled, and they keep the last few opened."""

    def __init__(self, count: int) -> None:
        from loky import ProcessPoolExecutor

        self.count = count
        self._lifeline = Pipe(duplex=False)
        self._executor = ProcessPoolExecutor(
            count,
            initializer=_serve,
            initargs=(self._lifeline[0],),
            env=dict.fromkeys(THREAD_LIMITS, "1"),
        )
        self._pickles: dict[int, tuple[Job, bytes | None]] = {}
        self._tasks: dict[Any, tuple[Job, Spans]] = {}

    @property
    def load(self) -> float:
        """The unfinished tasks of each process."""
        return sum(not future.done() for future in self._tasks) / self.count

    def can_run(self, job: Job) -> bool:
        """Whether a job can travel, and its table is small enough for each to have a copy."""
        return job.table_bytes <= MOST_COPIED_TABLE_BYTES and self._pickled(job) is not None

    def submit(self, job: Job, spans: Spans) -> Any:
        """Start a task of a job that they can run."""
        try:
            future = self._executor.submit(_execute_pickled, self._pickled(job), spans)
        except BrokenExecutor:
            raise RunError(_DIED) from None
        self._tasks[future] = job, spans
        return future

    def has(self, future: Any) -> bool:
        """Whether a task is one of theirs."""
        return future in self._tasks

    def result(self, future: Any) -> Timed:
        """What a finished task gave. A job that they could not open is run here from now on."""
        job, spans = self._tasks.pop(future)
        try:
            found: Timed | None = future.result()
        except BrokenExecutor:
            raise RunError(_DIED) from None
        if found is None:
            self._pickles[id(job)] = job, None
        return found or execute(job, spans)

    def forget(self, future: Any) -> None:
        """Let go of a task whose result is not wanted."""
        self._tasks.pop(future, None)

    def close(self) -> None:
        """End them at once."""
        self._executor.shutdown(kill_workers=True)
        for end in self._lifeline:
            end.close()

    def _pickled(self, job: Job) -> bytes | None:
        import cloudpickle

        if id(job) not in self._pickles:
            if len(self._pickles) >= 2 * (self.count + 1):  # No more points run side by side.
                del self._pickles[next(iter(self._pickles))]
            try:
                self._pickles[id(job)] = job, cloudpickle.dumps(job)
            except Exception:  # What holds a lock or an open file fails in its own way.
                self._pickles[id(job)] = job, None
        return self._pickles[id(job)][1]


def _execute_pickled(pickled: bytes, spans: Spans) -> Timed | None:
    """Run a task in a worker process, or return ``None`` if its job cannot be opened there."""
    try:
        job = _opened(pickled)
    except Exception:  # It may refer to a module that only its own process can import.
        return None
    return execute(job, spans)


@lru_cache(maxsize=2)
def _opened(pickled: bytes) -> Job:
    job: Job = pickle.loads(pickled)
    return job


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
