"""Run an experiment's points on a pool, storing progress as it goes."""

import os
import queue
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from simulator.errors import RunError
from simulator.experiment import superseded
from simulator.experiment.jobs import Spans
from simulator.experiment.own_sweep import OwnSweep
from simulator.experiment.plan import Experiment
from simulator.experiment.pools import Pool, open_pool
from simulator.experiment.progress import BatchQueue, Progress, SweepPoint
from simulator.experiment.store import Store, open_store
from simulator.experiment.summary import summarise
from simulator.experiment.time_left import time_left
from simulator.kernels.compiling import COMPILE_CLOCK
from simulator.limits import KEPT_TABLE_BYTES
from simulator.progress_bar import Status, TimeLeft
from simulator.results.model import Results

SAVE_SECONDS = 2.0
SILENT_SECONDS = 3.0  # After so long without a finished task, the status says what is being done.
WATCH_SECONDS = 0.1
ESTIMATE_SECONDS = 0.5  # How often the time left is worked out.
COMPILING = "compiling, which later runs will not need"


def run_experiment(
    experiment: Experiment | OwnSweep,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    watch: Callable[[Status], None] = lambda status: None,
    finish: Callable[[Results], None] = lambda results: None,
) -> Results:
    """Simulate every point, going on from whatever ``out`` already holds.

    Args:
        experiment: A configuration, or a user's own link.
        out: The results folder; ``None`` stores nothing.
        watch: Told how far the run is, several times a second.
        finish: Called with the stored results while the folder is still locked.
    """
    folder = None if out is None else Path(out)
    with open_pool(workers, scheduler) as pool, open_store(folder, experiment, overwrite) as store:
        queues = _queues(experiment.points, store)
        try:
            _run_queues(queues, pool, store, watch)
        except BaseException:
            with suppress(RunError):
                store.write(_results(experiment, queues, store), complete=False)
            raise
        found = _results(experiment, queues, store)
        store.write(found, complete=True)
        with store.writing():
            finish(found)
        store.forget_redone()
        return found


def simulate_points(
    points: Sequence[SweepPoint], pool: Pool, store: Store, watch: Callable[[Status], None]
) -> list[Progress]:
    """Run some points until each has stopped, from whatever the store holds of them."""
    queues = _queues(points, store)
    _run_queues(queues, pool, store, watch)
    return [each.progress for each in queues]


def _results(experiment: Experiment | OwnSweep, queues: list[BatchQueue], store: Store) -> Results:
    """The results of the points that have stopped."""
    progress = [each.progress for each in queues]
    if isinstance(experiment, OwnSweep):
        return experiment.results(progress, store.folder)
    found = summarise(experiment, progress, store.folder)
    redone = superseded.notices(store.redone, experiment)
    return replace(found, notices=[*redone, *found.notices])


def _queues(points: Sequence[SweepPoint], store: Store) -> list[BatchQueue]:
    """A queue for each point. Points that are physically the same share one."""
    shared = {(x.key, x.rule): BatchQueue(x, store.progress(x.key)) for x in points}
    return [shared[x.key, x.rule] for x in points]


def _run_queues(
    queues: list[BatchQueue], pool: Pool, store: Store, watch: Callable[[Status], None]
) -> None:
    """Keep the pool busy until every point has stopped, saving and reporting on the way."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, tuple[BatchQueue, Spans]] = {}
    distinct = list(dict.fromkeys(queues))
    waiting = [batches for batches in distinct if not batches.done]
    save_at = time.monotonic() + SAVE_SECONDS
    watch_at = 0.0
    answered_at = time.monotonic()
    estimate_at = answered_at + ESTIMATE_SECONDS
    left: TimeLeft | None = None
    try:
        while waiting:
            workers = pool.workers()
            room = 2 * max(workers, 1)  # One task running and one ready, for each worker.
            for batches in waiting[:room]:
                # Points run side by side only while all their tables can be kept.
                held = {batches} | {other for other, _ in running.values()}
                if len(held) > 1 and sum(x.table_bytes for x in held) > KEPT_TABLE_BYTES:
                    break
                while len(running) < room and (spans := batches.next_spans(pool.task_seconds)):
                    future = pool.submit(batches.point.job, spans)
                    running[future] = batches, spans
                    future.add_done_callback(finished.put)
            with suppress(queue.Empty):
                future = finished.get(timeout=0.2)
                batches, spans = running.pop(future)
                batches.take(spans, *pool.result(future))
                answered_at = time.monotonic()
                if batches.done and batches in waiting:
                    waiting.remove(batches)

            now = time.monotonic()
            if now >= save_at:
                store.save(queues)
                save_at = now + max(SAVE_SECONDS, 10 * (time.monotonic() - now))
            if COMPILE_CLOCK.running:
                estimate_at = now + ESTIMATE_SECONDS  # The first, small batches say little.
            elif now >= estimate_at:
                left = time_left(distinct, workers)
                pool.expect(left.likely if left else 0.0)
                estimate_at = now + ESTIMATE_SECONDS
            if now >= watch_at or not waiting:
                done = sum(batches.done for batches in queues)
                begun = sum(x.progress.whole.frames / max(x.forecast, 1) for x in waiting[:room])
                share = min((done + begun) / len(queues), 1.0)
                silent = running and workers and now - answered_at > SILENT_SECONDS
                activity = _activity([each for each, _ in running.values()]) if silent else ""
                if COMPILE_CLOCK.running and waiting:
                    activity = COMPILING
                watch(Status(done, len(queues), share, workers, activity, left))
                watch_at = now + WATCH_SECONDS
    except BaseException:
        with suppress(RunError):
            store.save(queues)
        raise
    finally:
        pool.abandon(list(running))
    store.save(queues)


def _activity(running: list[BatchQueue]) -> str:
    """What the workers are doing, when none of them has answered for a while."""
    step = max(batches.point.job.longest_step for batches in running)
    if step.seconds > SILENT_SECONDS / 10:
        return step.description
    if any(batches.frames_a_second == 0 for batches in running):
        return "on a first batch, which also loads the loops and correlates the codes"
    return ""
