"""Find the stored counts that no longer hold, and keep their rows before they are made anew."""

import itertools
import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simulator.atomic import write_atomically
from simulator.errors import InputError
from simulator.experiment.corrections import corrected_since, revision
from simulator.experiment.fingerprint import config_identity, format_1_hash, point_key
from simulator.experiment.plan import Experiment, Point, load
from simulator.experiment.progress import Progress
from simulator.experiment.statistics import bit_error_rate
from simulator.experiment.usercode import content, is_built_in
from simulator.results.files import csv_text, read_json
from simulator.results.model import Row

Points = dict[str, list[Progress]]
CHANGED = "their chips or their function may not be those that were stored"


@dataclass(frozen=True)
class EarlierRun:
    """A folder's run.json, which is empty if it is missing or cannot be read."""

    data: dict[str, Any]

    @classmethod
    def of(cls, folder: Path) -> "EarlierRun":
        """Read it."""
        try:
            data = read_json(folder / "run.json")
        except InputError:
            return cls({})
        return cls(data if {"config", "rows", "units"} <= data.keys() else {})

    def reads_like(self, experiment: Experiment) -> bool:
        """Whether it has the same configuration, going by the names of files and functions."""
        return bool(self.data) and (
            config_identity(self.data["config"]) == config_identity(experiment.config)
        )

    def grown_into(self, experiment: Experiment, identity: str) -> Experiment | None:
        """Its own experiment as read today, if that has this identity and is part of the other."""
        try:
            before = load(self.data["config"])
        except (InputError, KeyError):
            return None
        within = {x.key for x in before.points} <= {x.key for x in experiment.points}
        return before if within and before.identity == identity else None

    def shown(self, experiment: Experiment) -> list[Point]:
        """The experiment's points for which it has a row."""
        if not self.reads_like(experiment) or experiment.units != self.data["units"]:
            return []
        curves = zip(self.data["config"]["codes"], experiment.config["codes"], strict=True)
        labels = {then["label"]: now["label"] for then, now in curves}

        def place(label: str | None, cells: Row) -> str:
            return json.dumps([label, *(cells.get(axis.key) for axis in experiment.axes)])

        places = {place(labels.get(row["label"]), row) for row in self.data["rows"]}
        return [x for x in experiment.points if place(x.label, x.cells) in places]


def rekey_moved_to_fast(
    points: Points, experiment: Experiment, earlier: EarlierRun
) -> dict[str, str]:
    """Move the progress that ``auto`` made on ``waveform`` to the point's key on ``fast``.

    Both engines count errors of the same distribution, so one can go on where the other stopped.
    The progress of format 1 is left to ``rekey_format_1``.

    Returns:
        The present key for each earlier one.
    """
    if earlier.data.get("config", {}).get("engine") == "waveform":
        return {}
    keys = {}
    in_use = {point.key for point in experiment.points}
    for point in experiment.points:
        then = point.waveform_key
        if then is None or then in in_use or point.key in points:
            continue
        if progress := [x for x in points.get(then, []) if x.revision > 0]:
            keys[then] = point.key
            points[point.key] = progress
            del points[then]
    return keys


def rekey_format_1(points: Points, experiment: Experiment) -> dict[str, str]:
    """Move the progress that format 1 stored under another key to the point's present one.

    That format hashed a user's function in another way, which vouches only for a function that
    lies wholly in the script. The progress of any other is left behind. It also ran all
    time-varying gains on ``waveform``; a correction voids those counts, once they are found.

    Returns:
        The present key for each earlier one.
    """
    keys: dict[str, str] = {}
    old = {key for key, each in points.items() if any(x.revision == 0 for x in each)}
    for point in experiment.points if old else ():
        link = point.job.link
        engine = point.job.engine
        functions = link.channel.fading.model, link.receiver.detector
        own = [x for x in functions if x is not None and not is_built_in(x)]
        if (own or not link.time_invariant) and point.key not in points:
            then = engine if link.time_invariant else "waveform"
            earlier = point_key(link, point.seed, then, format_1_hash)
            if earlier in old:
                keys[earlier] = point.key
                if not any(content(x).imported for x in own):
                    points[point.key] = [x for x in points[earlier] if x.revision == 0]
                    if then == engine:
                        del points[earlier]
                        old.remove(earlier)
    return keys


def supersede(
    points: Points, experiment: Experiment, earlier: EarlierRun, shown: list[Point], folder: Path
) -> dict[str, str]:
    """Take the void progress out of ``points``, once its rows are safe in a file of their own.

    Args:
        shown: The points with a row in the earlier run. One without progress has a new key.

    Returns:
        For the key of each point that must be simulated again, why, and where its old row is.
    """
    why = {x.key: CHANGED for x in shown if x.key not in points}
    changed = bool(why)
    valid = {}
    counted = []
    for point in experiment.points:
        link = point.job.link
        engine = point.job.engine
        stored = points.get(point.key, [])
        reasons = [corrected_since(x.revision, link, engine, x.tally) for x in stored]
        if named := dict.fromkeys(itertools.chain(*reasons)):
            why[point.key] = f"this release corrects {', and '.join(named)}"
            valid[point.key] = [x for x, void in zip(stored, reasons, strict=True) if not void]
            counted += [_counts(point, x) for x, void in zip(stored, reasons, strict=True) if void]
    if not why:
        return {}
    # A point may come back into the sweep after the table has been rewritten without it.
    outdated = changed or earlier.data.get("revision", 0) < revision()
    name = _keep((outdated and earlier.data.get("rows")) or counted, folder)
    points.update(valid)
    return {key: f"{reason}. The earlier rows are kept in {name}." for key, reason in why.items()}


def notices(redone: dict[str, str], experiment: Experiment) -> list[str]:
    """A sentence for each curve and each of the reasons that ``supersede`` gave."""
    sizes = Counter(x.label for x in experiment.points)
    hit = Counter((x.label, redone[x.key]) for x in experiment.points if x.key in redone)
    return [
        f"{label}, at {count} of {sizes[label]} points: simulated again, because {why}"
        for (label, why), count in hit.items()
    ]


def _counts(point: Point, progress: Progress) -> Row:
    tally = progress.tally
    ber = bit_error_rate(point.job.link, tally)
    counts = {"engine": point.job.engine, "frames": tally.frames, "ber": ber}
    return {"label": point.label} | point.cells | counts


def _keep(rows: list[Row], folder: Path) -> str:
    """Write the rows under the first free name, unless a run that was cut short already has."""
    text = csv_text(rows).encode()
    paths = (folder / f"superseded-{number}.csv" for number in itertools.count(1))
    path = next(x for x in paths if not x.exists() or x.read_bytes() == text)
    write_atomically(path, text, overwrite=True)
    return path.name
