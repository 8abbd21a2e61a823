"""A results folder: its lock, its identity, and the progress that lets a run carry on."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from simulator.atomic import write_atomically
from simulator.engines.tally import Tally
from simulator.errors import InputError, RunError
from simulator.experiment.corrections import revision
from simulator.experiment.own_sweep import OwnSweep
from simulator.experiment.plan import Experiment
from simulator.experiment.progress import BatchQueue, Progress
from simulator.experiment.stopping import Rule
from simulator.experiment.superseded import (
    EarlierRun,
    rekey_format_1,
    rekey_moved_to_fast,
    supersede,
)
from simulator.results.files import read_json, write_results
from simulator.results.model import Results
from simulator.text import reason

STATE = "state.json"
STATE_VERSION = 2
FIGURES = [
    f"{measure}.{kind}"
    for measure in ("ber", "mai", "isi", "sinr_db", "fer")
    for kind in ("png", "pdf", "svg")
]
OUTPUTS = ["results.csv", "results.mat", "run.json", "resolved.yaml", "report.html", *FIGURES]
OUTPUTS += ["solved.csv", "probes.csv", "solved.png", "solved.pdf"]
CARRY_ON = "Stored progress is kept, and the same command carries on."
ANOTHER_WAY = "choose another folder with --out, or replace what it holds with --overwrite"


@dataclass
class Store:
    """The progress of each point. With no folder it keeps nothing.

    Attributes:
        identities: Those of the experiment at each stage of its growth.
        latest: The keys of the points in the last run.
        redone: Why each point is being simulated again, until a complete run has said so.
        version: The format in which it was read.
        holds_progress: Whether the state that was last written has any counts.
    """

    folder: Path | None
    identities: list[str] = field(default_factory=list)
    latest: list[str] = field(default_factory=list)
    points: dict[str, list[Progress]] = field(default_factory=dict)
    redone: dict[str, str] = field(default_factory=dict)
    version: int = STATE_VERSION
    holds_progress: bool = False

    def admit(self, experiment: Experiment | OwnSweep) -> None:
        """Take on an experiment that differs only in its swept values or stop, or has grown.

        Progress that no longer holds is dropped, after its rows have been put in a file.
        """
        if self.folder is None:
            return
        if isinstance(experiment, Experiment):
            self._admit_configuration(experiment, self.folder)
        elif experiment.identity not in self.identities:
            if self.points:
                raise InputError(
                    f"{self.folder} holds a different experiment: the function, a value that it "
                    "refers to, the seed or the swept keys have changed; choose another folder "
                    "with out, or replace what it holds with overwrite=True"
                )
            self.identities = [experiment.identity]
        self.latest = [point.key for point in experiment.points]

    def _admit_configuration(self, experiment: Experiment, folder: Path) -> None:
        """Also carry over what earlier releases stored, unless it has since been corrected."""
        keys = [point.key for point in experiment.points]
        earlier = EarlierRun.of(folder) if self.identities else EarlierRun({})
        present = rekey_moved_to_fast(self.points, experiment, earlier)
        present |= rekey_format_1(self.points, experiment)
        before = experiment
        if experiment.identity not in self.identities:
            begun = {present.get(x, x) for x in self.latest if x in self.points or x in present}
            # Format 1 cannot tell a function that has changed from one that has only moved.
            in_doubt = self.version == 1 and experiment.has_functions
            if begun - set(keys) and not (in_doubt and earlier.reads_like(experiment)):
                # The keys also differ where a code file is now read to other chips.
                if not (reread := earlier.grown_into(experiment, self.identities[-1])):
                    raise InputError(f"{self.folder} holds a different experiment; {ANOTHER_WAY}")
                before = reread
            self.identities = [*(self.identities if self.points else []), experiment.identity]
        with self.writing():
            redone = supersede(self.points, experiment, earlier, earlier.shown(before), folder)
        self.redone = redone | self.redone

    def progress(self, key: str) -> list[Progress]:
        """What is known of a point, under each rule that it has been run with."""
        return self.points.get(key, [])

    def save(self, queues: Iterable[BatchQueue]) -> None:
        """Store each point's progress, and keep that of points which this run does not have."""
        if self.folder is None:
            return
        for batches in queues:
            now = batches.progress
            key = batches.point.key
            if now.tally.frames:
                self.points[key] = [x for x in self.progress(key) if x.rule != now.rule] + [now]
        points = {key: [asdict(x) for x in each] for key, each in self.points.items()}
        body = {
            "identities": self.identities,
            "latest": self.latest,
            "points": points,
            "redone": self.redone,
        }
        state = {"format_version": STATE_VERSION, "checksum": _checksum(body)} | body
        with self.writing():
            write_atomically(self.folder / STATE, json.dumps(state), overwrite=True)
        self.holds_progress = bool(points)

    def forget_redone(self) -> None:
        """Drop the reasons for simulating points again, once complete results have given them."""
        if self.redone:
            self.redone = {}
            self.save([])

    def write(self, results: Results, *, complete: bool) -> None:
        """Store results. Those of a broken run never replace those of a complete one."""
        if self.folder is None or not results.rows:
            return
        earlier = self.folder / "run.json"
        if complete or not (earlier.exists() and read_json(earlier).get("complete")):
            with self.writing():
                write_results(results, self.folder, revision=revision(), complete=complete)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a failure to write into a clear error."""
        try:
            yield
        except OSError as error:
            raise RunError(f"cannot write to {self.folder}: {reason(error)}") from error


@contextmanager
def open_store(
    folder: Path | None, experiment: Experiment | OwnSweep, overwrite: bool
) -> Iterator[Store]:
    """Lock a folder for this experiment. The system frees the lock however the process ends."""
    if folder is None:
        yield Store(None)
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / ".lock")
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"another run is writing to {folder}; wait for it, or use another --out"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot write to {str(folder)[:200]}: {reason(error)}; choose another with --out"
        ) from None
    try:
        store = Store(folder) if overwrite else _stored(folder)
        store.admit(experiment)
        if overwrite:
            with store.writing():
                for name in OUTPUTS:
                    (folder / name).unlink(missing_ok=True)
        store.save([])
        try:
            yield store
        except (KeyboardInterrupt, RunError) as error:
            if store.holds_progress:
                error.add_note(CARRY_ON)
            raise
    finally:
        lock.release()


def _stored(folder: Path) -> Store:
    if not (folder / STATE).exists():
        if found := [name for name in OUTPUTS if (folder / name).exists()]:
            raise InputError(f"{folder} holds a {found[0]} that is not this run's; {ANOTHER_WAY}")
        return Store(folder)
    try:
        state = read_json(folder / STATE, STATE_VERSION)
    except InputError as error:
        raise InputError(f"{error}; or {ANOTHER_WAY}") from None
    body = {key: x for key, x in state.items() if key not in ("format_version", "checksum")}
    if state.get("checksum") != _checksum(body):
        raise InputError(f"{folder / STATE} is damaged; {ANOTHER_WAY}")
    if any(x.get("revision", 0) > revision() for each in body["points"].values() for x in each):
        raise InputError(
            f"{folder} holds counts from a later release; upgrade mccdma, or {ANOTHER_WAY}"
        )
    points = {key: [_progress(x) for x in each] for key, each in body["points"].items()}
    return Store(
        folder,
        body["identities"],
        body["latest"],
        points,
        body.get("redone", {}),
        state["format_version"],
    )


def _checksum(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _progress(data: dict[str, Any]) -> Progress:
    def tally(fields: dict[str, Any]) -> Tally:
        sums: dict[str, Any] = {
            key: tuple(x) if isinstance(x, list) else x for key, x in fields.items()
        }
        return Tally(**sums)

    rest = tally(data["rest"]) if data["rest"] else None
    return Progress(
        Rule(**data["rule"]),
        tally(data["whole"]),
        rest,
        data["stopped_by"],
        data.get("revision", 0),
    )
