"""Run the searches of all curves side by side, in rounds, and store them like a run.

The values that a search asks for follow from the counts before them, and each is a point with its
own seed. A search that is started again therefore retraces its steps from the stored progress.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.experiment import superseded
from simulator.experiment.plan import Point
from simulator.experiment.pools import Pool, open_pool
from simulator.experiment.progress import Progress
from simulator.experiment.runner import simulate_points
from simulator.experiment.solving.crossing import Crossing, Probe, Search
from simulator.experiment.solving.probes import Case, Prober
from simulator.experiment.statistics import bit_error_rate
from simulator.experiment.store import Store, open_store
from simulator.experiment.summary import summarise
from simulator.progress_bar import Status
from simulator.results.solution import Solution, write_solution
from simulator.text import shown

MOST_ROUNDS = 60

Simulated = dict[float, tuple[Point, Progress]]  # The probes of one search, by their values.


def find_crossings(
    prober: Prober,
    target: float,
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    watch: Callable[[Status], None] = lambda status: None,
    finish: Callable[[Solution], None] = lambda solution: None,
) -> Solution:
    """Solve every curve at every point of the other swept keys.

    Args:
        target: The BER.
        out, workers, scheduler, overwrite, watch, finish: As for ``run_experiment``. The status
            counts the searches that are over.
    """
    if not isinstance(target, Real) or not 0 < float(target) < 0.5:
        raise InputError(f"ber: found {shown(target)}; use a rate above 0 and below 0.5", "ber")
    target = float(target)
    searches = {case: prober.search(case, target) for case in prober.cases}
    folder = None if out is None else Path(out)
    with (
        open_pool(workers, scheduler) as pool,
        open_store(folder, prober.experiment, overwrite) as store,
    ):
        done = _run_searches(prober, searches, pool, store, watch)
        ordered = [probe for probes in done.values() for _, probe in sorted(probes.items())]
        experiment = replace(prober.experiment, points=[point for point, _ in ordered])
        probes = summarise(experiment, [progress for _, progress in ordered], None)
        rows = []
        remarks = []
        for case, search in searches.items():
            found = search.answer()
            answer = {prober.key: found.value, "low": found.low, "high": found.high}
            rows.append({"label": case.label} | dict(case.cells) | answer)
            remarks += [(case, text) for text in _remarks(prober, case, found, done[case])]
        redone = superseded.notices(store.redone, experiment)
        notices = [*redone, *_grouped(remarks), *probes.notices]
        solution = Solution(prober.key, target, rows, notices, probes, folder)
        if folder is not None:
            with store.writing():
                write_solution(solution, folder)
                finish(solution)
        store.forget_redone()
        return solution


def _run_searches(
    prober: Prober,
    searches: dict[Case, Search],
    pool: Pool,
    store: Store,
    watch: Callable[[Status], None],
) -> dict[Case, Simulated]:
    """Simulate the values that the searches ask for, round after round, until they ask for none."""
    done: dict[Case, Simulated] = {case: {} for case in searches}
    count = len(searches)
    over = 0

    def watch_design(share: float, words: str) -> None:
        watch(Status(over, count, over / count, pool.workers(), f"designing a set: {words}"))

    def watch_round(status: Status) -> None:
        # The rounds to come are not known, so this one counts as half of what is left.
        share = (over + status.share / 2 * (count - over)) / count
        watch(Status(over, count, share, status.workers, status.activity))

    for _ in range(MOST_ROUNDS):
        wanted = [(case, value) for case, search in searches.items() for value in search.wanted()]
        if not wanted:
            break
        over = count - len({case for case, _ in wanted})
        points = [
            prober.point(case, searches[case].key_value(value), searches[case].target, watch_design)
            for case, value in wanted
        ]
        store.admit(replace(prober.experiment, points=points))
        found = simulate_points(points, pool, store, watch_round)
        for (case, value), point, progress in zip(wanted, points, found, strict=True):
            ber = bit_error_rate(point.job.link, progress.tally)
            low, high = point.rule.interval(point.job, progress.tally)
            searches[case].probes.append(Probe(value, ber, low, high))
            done[case][value] = point, progress
    watch(Status(count, count, 1.0, pool.workers()))
    return done


def _remarks(prober: Prober, case: Case, found: Crossing, done: Simulated) -> Iterator[str]:
    """What a reader must know about one answer."""
    if len(done) > 1 and len({point.key for point, _ in done.values()}) == 1:
        yield f"{prober.key} has no effect on this link"
    elif found.notice:
        yield found.notice
    if len(prober.designed[case]) > 1:
        yield f"a set is designed for each value of {prober.key}, so the answer is not for one set"


def _grouped(remarks: list[tuple[Case, str]]) -> Iterator[str]:
    """One notice for all the points of a curve that share a remark."""
    sharing: dict[tuple[str, str], list[Case]] = {}
    for case, text in remarks:
        sharing.setdefault((case.label, text), []).append(case)
    for (label, text), cases in sharing.items():
        keys = [key for key, _ in cases[0].cells]
        cells = [", ".join(str(cell) for _, cell in case.cells) for case in cases]
        separator = "; " if len(keys) > 1 else ", "
        where = f", at {', '.join(keys)} = {separator.join(cells)}" if keys else ""
        yield f"{label}{where}: {text}."
