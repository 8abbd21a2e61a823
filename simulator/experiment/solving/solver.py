"""Run the searches of all curves side by side, in rounds, and store them like a run.

The values that a search asks for follow from the counts before them, and each is a point with its
own seed. A search that is started again therefore retraces its steps from the stored progress.
"""

import os
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from simulator.errors import InputError
from simulator.experiment import superseded
from simulator.experiment.plan import Point
from simulator.experiment.pools import open_pool
from simulator.experiment.progress import Progress
from simulator.experiment.runner import Status, simulate_points
from simulator.experiment.solving.crossing import Crossing, Probe, Search
from simulator.experiment.solving.probes import Prober, Question
from simulator.experiment.store import open_store
from simulator.experiment.summary import summarise
from simulator.results.model import Results
from simulator.results.solution import Solution, write_solution
from simulator.text import shown

MOST_ROUNDS = 60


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
    if isinstance(target, bool) or not isinstance(target, int | float) or not 0 < target < 0.5:
        raise InputError(f"ber: found {shown(target)}; use a rate above 0 and below 0.5", "ber")
    searches = {question: prober.search(question, target) for question in prober.questions}
    folder, experiment = None if out is None else Path(out), prober.experiment
    done: dict[Question, list[tuple[Point, Progress]]] = {question: [] for question in searches}
    with open_pool(workers, scheduler) as pool, open_store(folder, experiment, overwrite) as store:
        for _ in range(MOST_ROUNDS):
            wanted = [(each, x) for each, search in searches.items() for x in search.wanted()]
            over = len(searches) - len({question for question, _ in wanted})
            points = [prober.point(question, value, target) for question, value in wanted]

            def watch_round(status: Status, over: int = over) -> None:
                share = (over + status.share / 2 * (len(searches) - over)) / len(searches)
                watch(Status(over, len(searches), share, status.workers))

            if not wanted:
                watch(Status(over, over, 1.0, pool.workers()))
                break
            if folder is not None:
                store.admit(replace(experiment, points=points))
            found = simulate_points(points, pool, store, watch_round)
            for (question, value), point, progress in zip(wanted, points, found, strict=True):
                searches[question].probes.append(_probe(value, point, progress))
                done[question].append((point, progress))

        ordered = [x for each in done.values() for x in sorted(each, key=_value_of(prober.key))]
        experiment = replace(experiment, points=[point for point, _ in ordered])
        probes = summarise(experiment, [progress for _, progress in ordered], None)
        redone = superseded.notices(store.redone, experiment)
        solution = _solution(prober.key, target, searches, probes, redone, folder)
        if folder is not None:
            with store.writing():
                write_solution(solution, folder)
                finish(solution)
            store.redone = {}
            store.save([])
        return solution


def _value_of(key: str) -> Callable[[tuple[Point, Progress]], float]:
    return lambda probe: probe[0].cells[key]


def _probe(value: float, point: Point, progress: Progress) -> Probe:
    tally = progress.tally
    ber = tally.errors / (tally.frames * point.job.link.frame_bits)
    return Probe(value, ber, *point.rule.interval(point.job, tally))


def _solution(
    key: str,
    target: float,
    searches: dict[Question, Search],
    probes: Results,
    redone: list[str],
    folder: Path | None,
) -> Solution:
    answers = {question: search.answer() for question, search in searches.items()}
    rows = [
        {"label": each.label} | dict(each.cells) | {key: x.value, "low": x.low, "high": x.high}
        for each, x in answers.items()
    ]
    notices = [*redone, *_notices(answers), *probes.notices]
    return Solution(key, target, rows, notices, probes, folder)


def _notices(answers: dict[Question, Crossing]) -> Iterator[str]:
    """One notice for all the points of a curve that share it."""
    sharing: dict[tuple[str, str], list[Question]] = {}
    for question, crossing in answers.items():
        if crossing.notice:
            sharing.setdefault((question.label, crossing.notice), []).append(question)
    for (label, text), questions in sharing.items():
        keys = ", ".join(key for key, _ in questions[0].cells)
        cells = [", ".join(str(cell) for _, cell in each.cells) for each in questions]
        where = f", at {keys} = {('; ' if ',' in keys else ', ').join(cells)}" if keys else ""
        yield f"{label}{where}: {text}."
