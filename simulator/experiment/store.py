"""A results folder: its lock, its identity, and the progress that lets a run carry on."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from simulator.engines.tally import Tally
from simulator.errors import InputError, RunError
from simulator.experiment.plan import Experiment
from simulator.experiment.resultfiles import (
    FORMAT_VERSION,
    read_json,
    write_atomically,
    write_results,
)
from simulator.experiment.results import Results
from simulator.experiment.stopping import Rule
from simulator.experiment.track import Progress, Track
from simulator.text import reason

STATE = "state.json"
FIGURES = [
    f"{measure}.{kind}"
    for measure in ("ber", "mai", "isi", "sinr_db", "fer")
    for kind in ("png", "pdf", "svg")
]
OUTPUTS = ["results.csv", "results.mat", "run.json", "resolved.yaml", "report.html", *FIGURES]
ANOTHER_WAY = "choose another folder with --out, or replace what it holds with --overwrite"


@dataclass
class Store:
    """The progress of each point. With no folder it keeps nothing.

    Attributes:
        identities: Those of the experiment at each stage of its growth.
        latest: The keys of the points in the last run.
    """

    folder: Path | None
    identities: list[str] = field(default_factory=list)
    latest: list[str] = field(default_factory=list)
    points: dict[str, list[Progress]] = field(default_factory=dict)

    def admit(self, experiment: Experiment) -> None:
        """Take on an experiment that differs only in its swept values or stop, or has grown."""
        keys = [point.key for point in experiment.points]
        if experiment.identity not in self.identities:
            if (self.points.keys() & self.latest) - set(keys):
                raise InputError(f"{self.folder} holds a different experiment; {ANOTHER_WAY}")
            self.identities = [*(self.identities if self.points else []), experiment.identity]
        self.latest = keys

    def progress(self, key: str) -> list[Progress]:
        """What is known of a point, under each rule that it has been run with."""
        return self.points.get(key, [])

    def save(self, tracks: Iterable[Track]) -> None:
        """Store the tracks' progress, and keep that of points which this run does not have."""
        if self.folder is None:
            return
        for track in tracks:
            now, key = track.progress, track.point.key
            if now.tally.frames:
                self.points[key] = [x for x in self.progress(key) if x.rule != now.rule] + [now]
        points = {key: [asdict(x) for x in each] for key, each in self.points.items()}
        body = {"identities": self.identities, "latest": self.latest, "points": points}
        state = {"format_version": FORMAT_VERSION, "checksum": _checksum(body)} | body
        with self.writing():
            write_atomically(self.folder / STATE, json.dumps(state))

    def write(self, results: Results, *, complete: bool) -> None:
        """Store results. Those of a broken run never replace those of a complete one."""
        if self.folder is None or not results.rows:
            return
        earlier = self.folder / "run.json"
        if complete or not (earlier.exists() and read_json(earlier).get("complete")):
            with self.writing():
                write_results(results, self.folder, complete=complete)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Turn a failure to write into a clear error."""
        try:
            yield
        except OSError as error:
            raise RunError(f"cannot write to {self.folder}: {reason(error)}") from error


@contextmanager
def open_store(folder: Path | None, experiment: Experiment, overwrite: bool) -> Iterator[Store]:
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
        yield store
    finally:
        lock.release()


def _stored(folder: Path) -> Store:
    if not (folder / STATE).exists():
        if found := [name for name in OUTPUTS if (folder / name).exists()]:
            raise InputError(f"{folder} holds a {found[0]} that is not this run's; {ANOTHER_WAY}")
        return Store(folder)
    try:
        state = read_json(folder / STATE)
    except InputError as error:
        raise InputError(f"{error}; or {ANOTHER_WAY}") from None
    body = {key: x for key, x in state.items() if key not in ("format_version", "checksum")}
    if state.get("checksum") != _checksum(body):
        raise InputError(f"{folder / STATE} is damaged; {ANOTHER_WAY}")
    points = {key: [_progress(x) for x in each] for key, each in body["points"].items()}
    return Store(folder, body["identities"], body["latest"], points)


def _checksum(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


def _progress(data: dict[str, Any]) -> Progress:
    def tally(fields: dict[str, Any]) -> Tally:
        sums: dict[str, Any] = {
            key: tuple(x) if isinstance(x, list) else x for key, x in fields.items()
        }
        return Tally(**sums)

    rest = tally(data["rest"]) if data["rest"] else None
    return Progress(Rule(**data["rule"]), tally(data["whole"]), rest, data["stopped_by"])
