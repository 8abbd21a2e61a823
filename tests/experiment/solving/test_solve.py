"""``solve`` on real links, against theory."""

import csv

import numpy as np
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

import simulator
from simulator import InputError
from simulator.cli.main import app
from simulator.engines.batches import Job
from simulator.results.solution import solution_table
from tests.support import CCC, PAPER, config

BPSK_DB = 10 * np.log10(norm.isf(1e-3) ** 2 / 2)
EBN0 = {"key": "link.ebn0_db", "ber": 1e-3, "between": (0, 12), "workers": 1}
QUICK = {"stop": {"min_bits": 1e4}}


@pytest.mark.slow
def test_counted_errors_bound_the_ebn0_of_theory():
    rows = [simulator.solve(config(seed=x, **QUICK), **EBN0).rows[0] for x in range(12)]
    assert sum(row["low"] < BPSK_DB < row["high"] for row in rows) >= 11
    assert np.mean([row["link.ebn0_db"] for row in rows]) == pytest.approx(BPSK_DB, abs=0.04)
    assert max(row["high"] - row["low"] for row in rows) < 0.6


@pytest.mark.slow
def test_each_point_of_the_other_keys_is_solved_and_drawn():
    sweep = {"link.ebn0_db": [1, 2], "channel.fading.model": ["none", "rayleigh"]}
    found = simulator.solve(
        config(users=1, engine="analytic", sweep=sweep), **EBN0 | {"between": (30, 0)}
    )
    rayleigh = 10 * np.log10(0.998**2 / (1 - 0.998**2))
    assert [list(row) for row in found.rows] == [
        ["label", "channel.fading.model", "link.ebn0_db", "low", "high"]
    ] * 2
    assert [row["link.ebn0_db"] for row in found.rows] == pytest.approx(
        [BPSK_DB, rayleigh], abs=0.15
    )
    [line] = simulator.draw_solution(found).axes[0].lines
    assert list(line.get_ydata()) == [row["link.ebn0_db"] for row in found.rows]


def test_the_spread_that_is_borne_is_the_zones_edge():
    settings = config(link__ebn0_db=10, **QUICK)
    found = simulator.solve(settings, key="channel.delay.spread", ber=2e-5, between=(8, 24))
    assert found.rows == [{"label": "Table I", "channel.delay.spread": 15, "low": 15, "high": 15}]


def test_a_time_keeps_its_unit():
    settings = config(link__chip_rate="2 MHz", engine="analytic")
    settings |= {"channel.delay": {"model": "offset"}, "link.ebn0_db": 10}
    chips, timed = (
        simulator.solve(
            settings | {"channel.phase": "aligned"}, key="channel.delay.spread", ber=1e-5, between=x
        ).rows[0]
        for x in [(14, 16), ("7 us", "8000 ns")]
    )
    assert 15 < chips["low"] < 16
    assert timed["channel.delay.spread"] == pytest.approx(
        chips["channel.delay.spread"] / 2, abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "ends", [("2.5 us", "5 us"), ("0.0025 ms", "0.005 ms"), ("2.5e6 ps", "5 us")]
)
def test_a_time_that_must_be_whole_chips_is_searched_chip_by_chip(ends):
    settings = config(link__ebn0_db=10, link__chip_rate="4 MHz", engine="analytic", **QUICK)
    found = simulator.solve(settings, key="channel.delay.spread", ber=2e-5, between=ends, workers=1)
    chip = float(ends[0].split()[0]) / 10
    [row] = found.rows
    assert row["channel.delay.spread"] == row["high"] == pytest.approx(15 * chip)
    assert float(solution_table(found)[1][1]) == pytest.approx(15 * chip)
    assert simulator.draw_solution(found).axes[0].get_ylim()[0] > 10 * chip


def test_one_curve_does_not_keep_values_from_another():
    codes = [
        {"family": x, "subcarriers": 1 if x == "walsh" else 4, "length": 16}
        for x in ("zccs", "walsh")
    ]
    settings = config(engine="analytic", users=2) | {"codes": codes}
    found = simulator.solve(settings, **EBN0 | {"key": "codes.length", "between": (8, 16)})
    tried = [
        [x["codes.length"] for x in found.probes.rows if x["label"] == y["label"]]
        for y in found.rows
    ]
    assert tried[1] == [8, 12, 16] and 10 in tried[0]  # The orders of Hadamard matrices.


def test_a_curve_that_the_key_does_not_reach_says_so():
    settings = config(engine="analytic") | {"codes": [PAPER, PAPER]}
    found = simulator.solve(settings, **EBN0 | {"key": "codes.1.link.ebn0_db"})
    assert found.rows[1]["codes.1.link.ebn0_db"] == pytest.approx(BPSK_DB, abs=1e-3)
    assert found.notices[0].endswith("codes.1.link.ebn0_db has no effect on this link.")


def test_a_key_with_a_few_values_is_refused_before_the_folder_is_emptied(tmp_path):
    (tmp_path / "solved.csv").write_text("earlier")
    rates = EBN0 | {"key": "link.fec.rate", "between": ("1/2", "3/4")}
    with pytest.raises(InputError, match="sweep the values that it can take"):
        simulator.solve(
            config(link__fec__type="convolutional"), out=tmp_path, overwrite=True, **rates
        )
    assert (tmp_path / "solved.csv").read_text() == "earlier"


def test_a_target_too_deep_to_count_asks_for_more_bits_and_is_drawn_as_no_answer():
    found = simulator.solve(config(stop={"max_bits": 1e4}), **EBN0 | {"ber": 1e-9})
    assert "raise stop.max_bits until errors are seen" in found.notices[0]
    figure = simulator.draw_solution(found)
    assert "No answer" in figure.axes[0].texts[0].get_text()
    assert figure.legends[0].texts[0].get_text().endswith("(no answer)")


TAILORED = {"family": "tailored", "subcarriers": 2, "length": 4, "steps": 10}


@pytest.mark.slow
def test_a_tailored_curve_is_solved_with_the_set_of_a_run_and_shows_its_design(capsys, monkeypatch):
    monkeypatch.setattr("simulator.progress_bar.LOG_SECONDS", -1)
    settings = config(engine="analytic", users=3, stop={"max_bits": 2000}) | {"codes": [TAILORED]}
    settings |= {"sweep.channel.delay.spread": [1, 3]}
    run = simulator.run(settings, {"link.ebn0_db": 0}, workers=1, progress=True)
    assert "design: interference" in capsys.readouterr().err
    found = simulator.solve(settings, **EBN0 | {"ber": 1e-9, "between": (0, 1)})
    at_zero = [row["ber"] for row in found.probes.rows if row["link.ebn0_db"] == 0]
    assert at_zero == [row["ber"] for row in run.rows]
    assert not any("designed for each" in text for text in found.notices)
    redesigned = simulator.solve(
        settings, **EBN0 | {"key": "channel.delay.spread", "between": (1, 2)}
    )
    assert any("designed for each value" in text for text in redesigned.notices)


def test_users_end_where_a_set_does():
    settings = config(**QUICK) | {"codes": [PAPER, CCC], "sweep.channel.delay.spread": [8]}
    found = simulator.solve(settings, key="users", ber=1e-3, between=(1, 6))
    assert [row["users"] for row in found.rows] == [None, 4]
    assert (
        "whole range" in found.notices[0] and "all the users that the set holds" in found.notices[1]
    )


def test_a_floor_and_a_comb_get_notices():
    floor = simulator.solve(config(channel__delay__spread=24, **QUICK), **EBN0 | {"ber": 1e-4})
    offset = config(link__ebn0_db=9, channel__delay__model="offset", engine="analytic")
    comb = simulator.solve(offset, key="channel.delay.spread", ber=5e-5, between=(8, 24))
    assert floor.rows[0]["link.ebn0_db"] is None and "stays above" in floor.notices[0]
    assert comb.rows[0]["high"] is None and "more than once" in comb.notices[0]


@pytest.mark.slow
def test_a_broken_search_carries_on_to_the_same_answer(tmp_path, monkeypatch):
    settings, run, calls = config(**QUICK), Job.run, iter(range(25))

    def breaks(job, spans):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return run(job, spans)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Job, "run", breaks)
        simulator.solve(settings, out=tmp_path, **EBN0)
    whole = simulator.solve(settings, **EBN0 | {"workers": 2})
    assert simulator.solve(settings, out=tmp_path, **EBN0) == whole
    monkeypatch.setattr(Job, "run", None)
    assert simulator.solve(settings, out=tmp_path, **EBN0) == whole
    with pytest.raises(InputError, match="different experiment"):
        simulator.solve(settings, {"users": 2}, out=tmp_path, **EBN0)


@pytest.mark.slow
def test_a_run_does_not_take_a_probe_that_stopped_early_for_a_precise_one(tmp_path):
    settings = config(**QUICK)
    simulator.solve(settings, out=tmp_path, **EBN0)
    swept = {"sweep.link.ebn0_db": [6, 7.5]}
    assert simulator.run(settings, swept, out=tmp_path).rows == simulator.run(settings, swept).rows


def test_the_command_writes_the_table_and_its_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text("codes: [{family: paper}]\nengine: analytic")
    line = "solve a.yaml --for link.ebn0_db --ber 1e-3 --between -5 12"
    assert "6.789" in CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout
    [row] = csv.DictReader((tmp_path / "results/a_ebn0_db/solved.csv").read_text().splitlines())
    assert float(row["low"]) <= BPSK_DB <= float(row["high"])
    assert (tmp_path / "results/a_ebn0_db/solved.pdf").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ber": 0}, "above 0 and below 0.5"),
        ({"ber": float("nan")}, "above 0 and below 0.5"),
        ({"key": "link.ebno"}, "link.ebno: unknown key"),
        ({"key": "link.modulation", "between": ("bpsk", "qpsk")}, "not one number"),
        ({"key": "seed"}, "not a quantity of the link"),
        ({"between": (3, 3)}, "two different ends"),
        ({"key": ""}, "found no key"),
        ({"between": (3,)}, "two ends"),
        ({"key": "users", "between": (0, 4)}, "from 1"),
        ({"key": "users", "between": (9, 12)}, "holds only 8"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        simulator.solve(config(), out=tmp_path / "out", **EBN0 | changes)
    assert not (tmp_path / "out").exists()


def test_a_peak_between_the_values_of_an_even_scan_is_seen():
    settings = {"codes": [PAPER], "engine": "analytic", "channel": {"delay": {"model": "offset"}}}
    found = simulator.solve(
        settings, key="channel.delay.spread", ber=5e-4, between=(0, 40), workers=1
    )
    assert {row["channel.delay.spread"] for row in found.probes.rows} >= set(range(41))
    assert "more than once" in found.notices[0]
