"""The single-user theory is what one user alone gets, or is absent."""

import numpy as np
import pytest
from scipy.stats import norm

import simulator

PAPER, CCC = {"family": "paper"}, {"family": "ccc", "subcarriers": 4, "length": 32}
PREFIX = {"link.waveform": "ofdm", "link.cyclic_prefix": 0.25}
RRC = {"link.pulse.shape": "rrc"}


def run(keys, codes=PAPER):
    config = {"users": 1, "codes": [codes], "engine": "analytic", "stop": {"precision": 0.03}}
    return simulator.run(config, keys, workers=1)


def echoes(*delays, model="rayleigh", **more):
    fading = {"model": model, "paths": {"delays": list(delays)}, **more}
    return {"channel.fading": fading, "link.ebn0_db": 2}


@pytest.mark.parametrize(
    ("keys", "codes"),
    [
        (PREFIX, PAPER),
        ({}, PAPER | {"cyclic_extension": 5}),
        (PREFIX, PAPER | {"cyclic_extension": 5, "layout": "serial"}),
        ({"receiver.antennas": 3, "link.ebn0_db": 2}, PAPER),
        ({"link.modulation": "256qam", "link.ebn0_db": 18}, PAPER),
        ({"users": 3, "measure": 2, "channel.powers_db": [0, 9, -3]}, PAPER),
        ({"users": 3, "measure": 1, "channel.near_far_db": -2}, PAPER),
        (PREFIX | echoes(0, 0.03, 0.2, model="none"), PAPER),
        (PREFIX | echoes(0, 0.03, 0.2), PAPER),
        (echoes(0, subcarriers="independent") | {"receiver.antennas": 2}, PAPER),
        (RRC | echoes(0, 0.4), CCC),
        (echoes(0, 0.5) | {"link.waveform": "ofdm"}, PAPER | {"layout": "serial"}),
        (echoes(0, model="rician", k_db=3) | {"receiver.antennas": 2}, PAPER),
    ],
)
def test_it_is_what_the_analytic_engine_finds(keys, codes):
    results = run(keys, codes)
    [row], [facts] = results.rows, results.points
    width = row["ber_high"] - row["ber_low"]
    assert facts.theory == pytest.approx(row["ber"], rel=1e-5, abs=width)


@pytest.mark.parametrize(
    ("keys", "codes"),
    [
        (PREFIX | echoes(0, 0.3, model="none"), PAPER),
        (PREFIX | {"channel.delay": {"model": "fixed", "chips": [0.5]}}, PAPER),
        (echoes(0, 2, model="none"), PAPER | {"cyclic_extension": 5}),
        (echoes(0, 16, model="none"), {"family": "random", "subcarriers": 2, "length": 32}),
        ({"users": 2, "channel.powers_db": [0, 3]}, PAPER),
    ],
)
def test_it_is_absent_where_no_formula_holds(keys, codes):
    assert run(keys, codes).points[0].theory is None


def test_a_curve_over_esn0_is_smooth_and_is_not_moved_by_training():
    keys = {"sweep.link.esn0_db": [4, 6], "link.modulation": "qpsk", "receiver.csi": "pilot"}
    keys |= {"engine": "fast", "sweep.receiver.antennas": [1, 2], "stop.max_bits": 1000}
    results = run(keys)
    for row, facts in zip(results.rows[:2], results.points[:2], strict=True):
        expected = norm.sf(np.sqrt(row["receiver.antennas"] * 10 ** (np.arange(4, 6, 0.25) / 10)))
        found = [facts.theory, *facts.theory_onward["link.esn0_db"]["ber"]]
        assert found == pytest.approx(expected, rel=1e-5)
