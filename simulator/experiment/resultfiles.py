"""Write results to a folder, and read them back."""

import csv
import io
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from simulator.errors import InputError
from simulator.experiment.results import CodeFacts, PointFacts, Results, Row
from simulator.text import reason

FORMAT_VERSION = 1


def write_results(results: Results, folder: Path, *, complete: bool = True) -> None:
    """Write results.csv for people, run.json with everything, and resolved.yaml to run again."""
    facts = {key: value for key, value in asdict(results).items() if key != "folder"}
    head = {"format_version": FORMAT_VERSION, "complete": complete, "seed": results.config["seed"]}
    write_atomically(folder / "results.csv", csv_text(results.rows))
    write_atomically(
        folder / "run.json", json.dumps(head | facts, indent=1, allow_nan=False) + "\n"
    )
    write_atomically(folder / "resolved.yaml", config_text(results))


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read back the results that a run stored in ``folder``."""
    path = Path(folder)
    path = path.parent if path.name in ("run.json", "results.csv") else path
    if not os.path.isfile(path / "run.json"):  # noqa: PTH113 - unlike Path.is_file, it never raises.
        raise InputError(f"{path} holds no run.json; name the folder that 'mccdma run' wrote")
    return results_from(read_json(path / "run.json"), path / "run.json", path)


def results_from(data: dict[str, Any], source: Path, folder: Path | None) -> Results:
    """Results from the content of a run.json."""
    try:
        points = [PointFacts(**each) for each in data["points"]]
        codes = [CodeFacts(**each) for each in data["codes"]]
        keys = ("name", "rows", "swept", "units", "notices", "config", "versions")
        return Results(
            **{key: data[key] for key in keys}, points=points, codes=codes, folder=folder
        )
    except (KeyError, TypeError):
        raise InputError(f"{source} is damaged; run the experiment again to remake it") from None


def csv_text(rows: list[Row]) -> str:
    """The rows as CSV. Text that a spreadsheet would run as a formula gets an apostrophe."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow(
            f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@")) else cell
            for cell in row.values()
        )
    return text.getvalue()


def config_text(results: Results) -> str:
    """The resolved configuration as YAML."""
    return yaml.safe_dump(
        results.config, sort_keys=False, default_flow_style=None, allow_unicode=True
    )


def read_json(path: Path) -> dict[str, Any]:
    """A stored file of a format version that this release can read."""
    try:
        data: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
        version = int(data["format_version"])
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path} is damaged, or is not from mccdma; restore it from a copy"
        ) from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}; upgrade mccdma"
        )
    return data


def write_atomically(path: Path, text: str) -> None:
    """Replace a file so that a crash or a full disk leaves either the old one or the new."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("w", encoding="utf-8", newline="") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
