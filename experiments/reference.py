"""Remake results/reference/: the table and main figure of every bundled experiment, and training.

python experiments/reference.py [NAME ...]
"""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import training

import simulator
from simulator.experiment.plan import load

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "results" / "reference"
TAILORED = {"tailored_codes": (1, 2)}  # The entries under codes that a search designs.
SOLVED = {"users_carried": {"key": "users", "ber": 1e-3, "between": (1, 128)}}


def remake(name: str) -> None:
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
    for each in sys.argv[1:] or everything:
        began = time.perf_counter()
        remake(each)
        print(f"{each}: {time.perf_counter() - began:.0f} s", flush=True)
