"""Remake results/reference/: the table and main figure of every bundled experiment, and training.

python experiments/reference.py [NAME ...]

A name may also be one of the comparisons of docs/findings.md, whose tables go to findings/.
"""

import csv
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import training

import simulator
from simulator.experiment.plan import load

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "results" / "reference"
TAILORED = {"tailored_codes": (1, 2)}  # The entries under codes that a search designs.
SOLVED = {"users_carried": {"key": "users", "ber": 1e-3, "between": (1, 128)}}

ONE_PATH = "weak_user"
PATHS = "weak_user_multipath"
EQUAL = {"channel.near_far_db": 0}
STRONG = {"channel.near_far_db": 20}
IN_PHASE = {"channel.band_phase": "none"}
TURNED = {"channel.band_phase": "delay"}
OFDM = IN_PHASE | {"link.waveform": "ofdm"}
FRACTIONAL = {"channel.delay.fractional": True}
CHOSEN = {"codes.0.zone": 4, "codes.0.assign": "best"}  # The best 8 of 32 codes.
CROWD = {"users": 32, "channel.delay.spread": 3}
CROWD_ON_PATHS = CROWD | {"channel.delay.spread": 1, "channel.fading.paths.delays": [0, 0.7, 1.6]}
ON_GRID = {"codes": [{"label": "ZCCS", "family": "zccs", "subcarriers": 4, "length": 8}]}
FINER = {"stop.precision": 0.1, "stop.max_bits": 2e6}
# Each comparison is a bundled experiment with some keys set.
COMPARED: dict[str, tuple[str, dict[str, Any]]] = {
    "A": (ONE_PATH, EQUAL),
    "B": (ONE_PATH, {}),
    "C": (ONE_PATH, CROWD),
    "D": (ONE_PATH, {"channel.delay.spread": 24}),
    "E": (ONE_PATH, FRACTIONAL | TURNED | CHOSEN),
    "F": (PATHS, STRONG | IN_PHASE),
    "G": (PATHS, STRONG | IN_PHASE | CROWD_ON_PATHS),
    "H": (PATHS, EQUAL | TURNED | CHOSEN),
    "I": (PATHS, STRONG | OFDM | CHOSEN),
    "J": (PATHS, EQUAL | OFDM | CHOSEN),
    "K": (PATHS, EQUAL | OFDM | CROWD_ON_PATHS),
    "L": (PATHS, STRONG | TURNED | {"codes.0.layout": "serial"}),
    "M": ("ber_vs_delay", {"channel.delay.spread": 24, "engine": "analytic"}),
    "N": ("grid_uplink", ON_GRID | FINER | {"channel.delay.spread": "1.5 us"}),
    "O": ("grid_uplink", ON_GRID | {"channel.delay.spread": "10 us"}),
}


def remake_comparison(name: str) -> None:
    """Keep the rows of one comparison, each with the PAPR that its ranking shows."""
    results = simulator.compare(*COMPARED[name], workers=1)
    rows = [
        {**row, "papr_db": point.papr_db}
        for row, point in zip(results.rows, results.points, strict=True)
    ]
    path = REFERENCE / "findings" / f"{name}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def remake(name: str) -> None:
    if name in COMPARED:
        remake_comparison(name)
        return
    if name == "training":
        training.main(REFERENCE / name)
        return
    with tempfile.TemporaryDirectory() as scratch:
        simulator.run(ROOT / "configs" / f"{name}.yaml", out=scratch)
        files = ["results.csv", "ber.png"]
        if name in SOLVED:
            simulator.solve(name, out=scratch, **SOLVED[name])
            files += ["solved.csv", "solved.png"]
        (REFERENCE / name).mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(Path(scratch, file), REFERENCE / name / file)
    if name in TAILORED:  # Another processor may find other sets, so these are kept with the rows.
        sets = {x.label: x.job.link.signatures.codes for x in load(name).points}
        for index, codes in enumerate(sets.values()):
            if index in TAILORED[name]:
                simulator.save_codes(codes, REFERENCE / name / f"codes_{index}.npy", overwrite=True)


if __name__ == "__main__":
    everything = [*sorted(path.stem for path in (ROOT / "configs").glob("*.yaml")), "training"]
    for each in sys.argv[1:] or [*everything, *COMPARED]:
        began = time.perf_counter()
        remake(each)
        print(f"{each}: {time.perf_counter() - began:.0f} s", flush=True)
