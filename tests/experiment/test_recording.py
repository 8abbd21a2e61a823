"""The exported signal is the one in the model, and its PAPR is measured from it."""

import json
from math import comb

import numpy as np
import pytest
from scipy.stats import unitary_group

import simulator
from simulator.experiment.plan import load
from simulator.experiment.recording import record
from simulator.report.papr import save_papr
from tests.support import PAPER, config

OFDM = {"link": {"waveform": "ofdm", "chip_rate": "2 MHz", "oversampling": 4}}


def test_the_recording_is_the_sum_of_the_subcarriers(tmp_path):
    [made] = record(load(config(PAPER | {"label": "../a b"}, **OFDM)), tmp_path, 20, False)
    assert made.meta == tmp_path / "0-a_b.sigmf-meta"
    meta = json.loads(made.meta.read_text())["global"]
    assert (meta["core:datatype"], meta["core:sample_rate"]) == ("cf32_le", 2e6 * 16)
    samples = np.fromfile(tmp_path / "0-a_b.sigmf-data", "<c8").reshape(20, 32, 16)
    carriers = np.exp(2j * np.pi * np.outer(np.arange(4), np.arange(16) / 16))
    one_symbol = simulator.build_family("paper").chips[0].T @ carriers / 2
    signs = np.rint((samples * one_symbol.conj()).mean(axis=(1, 2)).real)
    assert set(signs) == {-1, 1}
    np.testing.assert_allclose(samples, signs[:, None, None] * one_symbol, atol=1e-6)

    # Every column of Table I is a row of a Hadamard matrix, and some are constant: a PMEPR of 4.
    assert made.papr_db.max() == pytest.approx(10 * np.log10(4))
    table = np.loadtxt(tmp_path / "papr.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    assert table[[0, -1]].tolist() == [[0, 1], [6.05, 0]]
    save_papr([made], tmp_path)
    assert (tmp_path / "papr.png").read_bytes().startswith(b"\x89PNG")


def test_a_loaded_downlink_has_nearly_the_papr_of_gaussian_noise(tmp_path):
    codes = {"family": unitary_group.rvs(64, random_state=0)[:, :, None]}
    keys = {"link": {"waveform": "ofdm", "chip_rate": 1e6, "oversampling": 1, "modulation": "qpsk"}}
    experiment = load(config(codes, users=64, channel__direction="downlink", **keys))
    [made] = record(experiment, tmp_path, 4000, False)
    # Fisher's formula for the largest of 64 Gaussian powers over their mean.
    truth = -sum((-1) ** k * comb(64, k) * (1 - k * 10**0.6 / 64) ** 63 for k in range(1, 17))
    assert np.mean(made.papr_db > 6) == pytest.approx(truth, abs=0.04)


@pytest.mark.parametrize(
    ("keys", "symbols", "message"),
    [
        ({}, 1, "link.waveform=ofdm"),
        ({"link__waveform": "ofdm"}, 1, "link.chip_rate"),
        (OFDM, 10**9, "--symbols"),
        (OFDM, 1, "papr.csv exists"),
    ],
)
def test_refusals(tmp_path, keys, symbols, message):
    (tmp_path / "papr.csv").write_text("mine")
    with pytest.raises(simulator.InputError, match=message):
        record(load(config(**keys)), tmp_path, symbols, False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
