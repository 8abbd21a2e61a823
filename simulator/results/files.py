"""Write results to a folder, and read them back."""

import csv
import io
import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import yaml

from simulator.atomic import write_atomically
from simulator.errors import InputError
from simulator.results.matlab import mat_bytes, run_json_in
from simulator.results.model import CodeFacts, PointFacts, Results, Row
from simulator.text import reason

FORMAT_VERSION = 1


def write_results(results: Results, folder: Path, *, revision: int, complete: bool = True) -> None:
    """Write results.csv, results.mat, run.json and resolved.yaml.

    Args:
        results: At least one row.
        folder: An existing folder.
        revision: The revision of the numerics that made the results, which run.json records.
        complete: Whether every point of the experiment is among the rows.
    """
    facts = {key: value for key, value in asdict(results).items() if key != "folder"}
    head = {"format_version": FORMAT_VERSION, "complete": complete, "seed": results.config["seed"]}
    head["revision"] = revision
    whole = json.dumps(head | facts, indent=1, allow_nan=False) + "\n"
    write_atomically(folder / "results.csv", csv_text(results.rows), overwrite=True)
    write_atomically(folder / "run.json", whole, overwrite=True)
    write_atomically(folder / "resolved.yaml", config_text(results), overwrite=True)
    write_atomically(folder / "results.mat", mat_bytes(results.rows, whole), overwrite=True)


def load_results(path: str | os.PathLike[str]) -> Results:
    """Read the results of a stored run, without simulating anything.

    Args:
        path: The run's folder, its run.json or results.csv, or a results.mat by itself.

    Returns:
        The results as they were stored. Their ``folder`` is ``None`` if read from a ``.mat`` file.

    Raises:
        InputError: The path holds no results, they are damaged, or their format is too new.

    >>> import simulator, tempfile
    >>> config = {"codes": [{"family": "paper"}], "engine": "analytic"}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = simulator.run(config, out=folder, workers=1)
    ...     simulator.load_results(folder).rows == results.rows
    True
    """
    source = Path(path)
    if source.suffix.lower() == ".mat" and not os.path.isdir(source):  # noqa: PTH112
        data = _parse(run_json_in(source), source)
        folder = None
    else:
        folder = source.parent if source.name in ("run.json", "results.csv") else source
        source = folder / "run.json"
        if not os.path.isfile(source):  # noqa: PTH113 - unlike Path's, these never raise.
            raise InputError(f"{folder} holds no run.json; name the folder that 'mccdma run' wrote")
        data = read_json(source)
    try:
        points = [PointFacts(**each) for each in data["points"]]
        codes = [CodeFacts(**each) for each in data["codes"]]
        links = {label: dict(link.items()) for label, link in data.get("links", {}).items()}
        keys = ("name", "rows", "swept", "units", "notices", "config", "versions")
        return Results(
            **{key: data[key] for key in keys},
            points=points,
            codes=codes,
            folder=folder,
            links=links,
        )
    except (AttributeError, KeyError, TypeError):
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


def read_json(path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    """Read a JSON file that a run stored.

    Args:
        path: The file, which must have a ``format_version``.
        newest: The highest version of that file's format that this release can read.

    Raises:
        InputError: The file cannot be read, is damaged, or has a higher version.
    """
    try:
        return _parse(path.read_bytes(), path, newest)
    except OSError as error:
        raise InputError(f"cannot read {path}: {reason(error)}") from None


def _parse(text: str | bytes, path: Path, newest: int = FORMAT_VERSION) -> dict[str, Any]:
    try:
        data: dict[str, Any] = json.loads(text)
        version = int(data["format_version"])
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{path} is damaged, or not from mccdma; restore it from a copy") from None
    if version > newest:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{newest}; upgrade mccdma"
        )
    return data
