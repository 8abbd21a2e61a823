"""The committed reference results are those that the simulator gives."""

import csv
import random
import re
import runpy
from dataclasses import replace
from pathlib import Path

import pytest

import simulator
from simulator.config.reading.bundled import bundled_experiments
from simulator.experiment.plan import load
from simulator.experiment.runner import run_experiment

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "results" / "reference"
BITS = {"adaptive_near_far": 5e5, "estimated_delays": 4e4}  # Their frames are slow to repeat.


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled_experiments())
def test_a_sample_of_points_comes_out_the_same_with_another_seed(name):
    with (REFERENCE / name / "results.csv").open(encoding="utf-8") as file:
        stored = list(csv.DictReader(file))
    smaller = dict.fromkeys(["stop.min_bits", "stop.max_bits"], BITS[name]) if name in BITS else {}
    # A search may end in another set on another processor, so its rows come with their sets.
    labels, kept = list(dict.fromkeys(row["label"] for row in stored)), {}
    for path in (REFERENCE / name).glob("codes_*.npy"):
        index = int(path.stem.removeprefix("codes_"))
        kept[f"codes.{index}"] = {"label": labels[index], "family": "file", "path": str(path)}
    experiment = load(name, {"seed": 2} | smaller | kept)
    assert [(x.label, *map(str, x.cells.values())) for x in experiment.points] == [
        (row["label"], *(row[axis.key] for axis in experiment.axes)) for row in stored
    ]
    # From the quicker half of each curve; with a decoder, a search for delays or an amplifier,
    # one point must do.
    sample = []
    for label in labels:
        curve = [i for i, row in enumerate(stored) if row["label"] == label]
        curve.sort(key=lambda i: int(stored[i]["bits"]))
        sample.append(random.Random(label).choice(curve[: len(curve) // 2 + 1]))
    if {"fer", "timing_rmse", "output_backoff_db"} & stored[0].keys():
        sample = sample[:1]
    if name == "equal_band_parallel":  # Shaped pulses are slow too: one point on each signal.
        sample = sample[::3]

    points = [experiment.points[i] for i in sample]
    again = run_experiment(replace(experiment, points=points), workers=1).rows
    for old, new in zip((stored[i] for i in sample), again, strict=True):
        widths = float(old["ber_high"]) - float(old["ber_low"]), new["ber_high"] - new["ber_low"]
        # The mean width of two 95% intervals is 2.8 sigmas of their difference; allow 4.2.
        tolerance = 0.75 * sum(widths) + 1e-8 * new["ber"]
        assert new["ber"] == pytest.approx(float(old["ber"]), rel=0, abs=tolerance)
        assert new["mai"] == pytest.approx(float(old["mai"]), rel=0.3, abs=0)


def test_they_are_complete_and_small():
    assert all((REFERENCE / name / "ber.png").exists() for name in bundled_experiments())
    assert sum(path.stat().st_size for path in REFERENCE.rglob("*.*")) < 3e6


@pytest.mark.slow
def test_the_training_study_finds_the_bound_inside_the_zone_only():
    error_over_bound = runpy.run_path(ROOT / "experiments" / "training.py")["error_over_bound"]
    assert error_over_bound({"family": "paper"}, 16, 20) == pytest.approx(1, abs=0.08)
    assert error_over_bound({"family": "paper"}, 20, 20) > 1.1


def comparison(name):
    with (REFERENCE / "findings" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", "ABCDEFGHIJKLNO")
def test_the_findings_give_the_stored_rates_and_name_zccs_only_where_it_is_unbeaten(name):
    page = (ROOT / "docs" / "findings.md").read_text("utf-8")
    [line] = re.findall(rf"^\| {name} \|.*", page, re.M)
    *_, stated, stated_rival, verdict, _ = line.split("|")
    own, *others = (x for x in comparison(name) if x["users"] != "1")
    rival = min(others, key=lambda row: float(row["ber"]))
    assert float(stated) == float(f"{float(own['ber']):.1e}")
    assert float(stated_rival) == float(f"{float(rival['ber']):.1e}")
    beaten = float(rival["ber_high"]) < 0.9999 * float(own["ber_low"])
    wins = all(float(own["ber_high"]) < 0.9999 * float(x["ber_low"]) for x in others)
    assert ("ZCCS" in verdict) == (not beaten)
    assert verdict.startswith(" **ZCCS**") == wins


@pytest.mark.slow
@pytest.mark.parametrize("name", "DGL")
def test_a_comparison_comes_out_the_same_with_another_seed(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "experiments")
    experiment, keys = runpy.run_path(ROOT / "experiments" / "reference.py")["COMPARED"][name]
    stored = {row["label"]: row for row in comparison(name)}
    for new in simulator.run(experiment, keys | {"seed": 2}, workers=1).rows:
        old = stored[new["label"]]
        widths = float(old["ber_high"]) - float(old["ber_low"]), new["ber_high"] - new["ber_low"]
        assert new["ber"] == pytest.approx(float(old["ber"]), rel=1e-6, abs=0.75 * sum(widths))
