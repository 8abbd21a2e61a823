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
from tests.support import CCC, PAPER, config

BPSK_DB = 10 * np.log10(norm.isf(1e-3) ** 2 / 2)
EBN0 = {"key": "link.ebn0_db", "ber": 1e-3, "between": (0, 12), "workers": 1}
QUICK = {"stop": {"min_bits": 1e4}}


def test_counted_errors_bound_the_ebn0_of_theory():
    rows = [simulator.solve(config(seed=x, **QUICK), **EBN0).rows[0] for x in range(12)]
    assert sum(row["low"] < BPSK_DB < row["high"] for row in rows) >= 11
    assert np.mean([row["link.ebn0_db"] for row in rows]) == pytest.approx(BPSK_DB, abs=0.04)
    assert max(row["high"] - row["low"] for row in rows) < 0.6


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
        ({"between": (3, 3)}, "listed twice"),
        ({"between": (3,)}, "two ends"),
        ({"key": "users", "between": (0, 4)}, "from 1"),
        ({"key": "users", "between": (9, 12)}, "holds only 8"),
    ],
)
def test_bad_input_is_refused_before_any_work(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        simulator.solve(config(), out=tmp_path / "out", **EBN0 | changes)
    assert not (tmp_path / "out").exists()
