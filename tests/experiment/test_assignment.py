import json
import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import simulator
from simulator.cli.display import print_plan
from simulator.errors import InputError
from simulator.experiment import assignment
from simulator.experiment.plan import load
from simulator.link.prediction import predict, predicted_link, received_powers

WALSH = {"family": "walsh", "subcarriers": 4, "length": 32}
SMALL = {"family": "walsh", "subcarriers": 1, "length": 8}
ALONE = math.erfc(math.sqrt(10**0.8)) / 2
TDL_C = {"profile": "tdl-c", "rms_spread": 1}


def experiment(codes, assigns, users, spread, **keys):
    return {
        "users": users,
        "codes": [codes | {"assign": x, "label": str(x)} for x in assigns],
        "channel": {"delay": {"spread": spread}} | keys.pop("channel", {}),
    } | keys


def bers(config):
    return [row["ber"] for row in simulator.run(config, workers=1).rows]


@pytest.mark.slow
@pytest.mark.parametrize(("users", "most"), [(8, 2.1e-4), (20, 8e-4)])
def test_walsh_rows_are_as_good_as_the_best_known(users, most):
    [ber] = bers(experiment(WALSH, ["best"], users, 24, engine="analytic"))
    assert ALONE < ber <= most


@pytest.mark.slow
def test_the_choice_is_the_best_of_all_that_there_are():
    every = [list(each) for each in combinations(range(8), 3)]
    best, *others = bers(experiment(SMALL, ["best", *every], 3, 3, engine="analytic"))
    assert best <= 1.05 * min(others) < np.median(others) / 2


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_in_multipath_the_rows_beat_random_ones(direction):
    channel = {"fading": TDL_C, "direction": direction}
    spread = 4 if direction == "uplink" else 0
    keys = {"channel": channel, "link": {"ebn0_db": 12}}
    best, random = bers(experiment(WALSH, ["best", "random"], 8, spread, **keys))
    assert best < random / 2


def test_a_lone_user_gets_the_code_with_diversity():
    chips = np.array([[[1, 1, 1, 1, 1, 1, 1]], [[1, 1, 1, -1, -1, 1, -1]]])  # Barker's is second.
    channel = {"fading": {"model": "rayleigh", "paths": {"delays": [0, 1, 2]}}}
    config = experiment({"family": chips}, ["best"], 1, 0, channel=channel)
    assert load(config).points[0].best_codes == (1,)


def test_fixed_delays_get_codes_that_do_not_interfere_at_those_delays():
    channel = {"delay": {"model": "fixed", "chips": [0, 1, 3, 6]}}
    codes = SMALL | {"subcarriers": 2}
    best, first = bers(experiment(codes, ["best", "first"], 4, 0, channel=channel))
    assert best == pytest.approx(ALONE, rel=0.2)
    assert first > 10 * ALONE


def test_unmeasured_users_are_judged_at_the_measured_level():
    config = experiment(SMALL, ["first"], 3, 3, measure=1, channel={"powers_db": [10, 0, 20]})
    powers = received_powers(load(config).points[0].job.link)
    assert np.allclose(powers, [[1, 10, 100], [10, 1, 100], [10, 100, 1]])


def test_the_measured_user_does_not_get_the_one_protected_code():
    chips = np.array([[[0, 0], [1, 1]], [[1, 1], [0, 0]], [[1, -1], [0, 0]]])
    config = experiment({"family": chips}, ["best"], 3, 1, measure="first")
    assert load(config).points[0].best_codes[0] != 0


@pytest.mark.parametrize("waveform", ["ideal", "ofdm"])
def test_the_prediction_is_near_the_simulated_ber(waveform):
    rows = [0, 1, 34, 35, 70, 100]
    channel = {"delay": {"spread": 8, "fractional": True}}
    keys = {"channel": channel, "link": {"waveform": waveform, "ebn0_db": 5}}
    config = experiment(WALSH, [rows], 6, 0, **keys)
    link = predicted_link(load(config).points[0].job.link)
    users = np.arange(6)
    prediction = predict(link, np.array(rows), users, 4096, 1, seed=0)
    rates, _ = prediction.ber(users, users, prediction.interference.sum(axis=0))
    assert rates.mean() == pytest.approx(bers(config)[0], rel=0.2)


def test_the_search_is_seeded_and_ignores_the_codes_in_hand():
    link = load(experiment(SMALL, ["random"], 3, 3)).points[0].job.link
    other = replace(link, signatures=replace(link.signatures, chosen=(7, 6, 5)))
    assert assignment.best_codes(link, seed=4) == assignment.best_codes(other, seed=4)


def test_points_with_one_link_share_a_search(monkeypatch):
    searched = []
    monkeypatch.setattr(assignment, "best_codes", lambda link: searched.append(link) or (0, 5))
    sweep = {"receiver.type": ["matched", "lmmse"], "channel.delay.spread": [1, 2]}
    config = {"users": 2, "codes": [SMALL | {"assign": "best"}], "sweep": sweep}
    assert [point.best_codes for point in load(config).points] == [(0, 5)] * 4
    assert len(searched) == 2


@pytest.mark.slow
def test_the_indices_are_stored_printed_and_repeat_the_run(tmp_path, capsys):
    config = experiment(SMALL, ["best", "first"], 3, 3, stop={"max_bits": 2e4})
    results = simulator.run(config, out=tmp_path, workers=1)
    best, first = json.loads((tmp_path / "run.json").read_text())["points"]
    assert first["best_codes"] is None
    listed = experiment(SMALL, [best["best_codes"]], 3, 3, stop={"max_bits": 2e4})
    assert bers(listed) == [results.rows[0]["ber"]]
    assert simulator.run(config, out=tmp_path, workers=1).rows == results.rows
    print_plan(load(config))
    assert str(best["best_codes"]) in capsys.readouterr().out


@pytest.mark.slow
def test_solve_chooses_at_each_value():
    """Two subcarriers keep two users apart at any delay, but not with the first two rows."""
    codes = SMALL | {"subcarriers": 2, "length": 4}
    config = experiment(codes, ["best"], 2, 3, engine="analytic")
    found = simulator.solve(config, key="link.ebn0_db", ber=ALONE, between=[4, 13], workers=1)
    [row] = found.rows
    assert row["link.ebn0_db"] == pytest.approx(8, abs=0.1)


def test_a_tailored_set_has_nothing_to_choose():
    with pytest.raises(InputError, match="leave assign out"):
        load(experiment(SMALL | {"family": "tailored"}, ["best"], 2, 1))
