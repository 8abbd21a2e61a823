"""The exported signal is the one in the model, and its PAPR is measured from it."""

import csv
import errno
import json
from dataclasses import replace
from math import comb

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import erfc
from scipy.stats import unitary_group

import simulator
from simulator.experiment.plan import load
from simulator.experiment.recording import record
from simulator.link.transmitter.layout import Layout
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ofdm
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.amplifier import Rapp
from simulator.report.papr import save_papr
from simulator.report.spectrum import save_spectrum
from tests.support import PAPER, config, link_of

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


def recorded(folder, codes=PAPER, symbols=8, keys=(), **changes):
    """A recording at 1 MHz of a link with some fields changed, and its [chip, sample]."""
    experiment = load(config(codes, link__chip_rate=1e6, **dict(keys)))
    [point] = experiment.points
    point = replace(point, job=replace(point.job, link=replace(point.job.link, **changes)))
    [made] = record(replace(experiment, points=[point]), folder, symbols, True)
    rate = json.loads(made.meta.read_text())["global"]["core:sample_rate"]
    samples = np.fromfile(made.meta.with_suffix(".sigmf-data"), "<c8")
    return made, samples.reshape(-1, round(rate / 1e6))


def assert_proportional(found, truth, atol):
    gain = np.vdot(truth, found) / np.vdot(truth, truth)
    assert abs(gain.imag) < atol < abs(gain)
    np.testing.assert_allclose(found, gain * truth, atol=atol)


@pytest.mark.parametrize(("prefix", "count"), [(0, 32), (0.25, 40), (0.07, 107), (0.0703, 35)])
def test_the_recording_follows_the_prefix_and_the_amplifier(tmp_path, prefix, count):
    waveform = PrefixedOfdm(prefix) if prefix else Ofdm()
    made, samples = recorded(tmp_path, waveform=waveform, amplifier=Rapp(3.0))
    chips = simulator.build_family("paper").chips[0].T

    def amplified(cycles):
        x = chips @ np.exp(2j * np.pi * np.outer(np.arange(4), cycles)) / 2
        return x / (1 + (np.abs(x) ** 2 / 10**0.3) ** 2) ** 0.25

    truth = amplified(np.arange(count) / count * (1 + prefix) - prefix)
    assert_proportional(samples[:32], truth, 2e-3)
    values = np.fft.fft(amplified(np.arange(256) / 256))[:, :4]
    errors = values / np.mean(values / chips) - chips
    assert made.quality.evm_percent == pytest.approx(
        100 * np.mean(np.abs(errors) ** 2) ** 0.5, abs=0.01
    )


@pytest.mark.slow
def test_the_evm_of_a_loaded_downlink_is_that_of_a_limiter_on_gaussian_noise(tmp_path):
    codes = {"family": unitary_group.rvs(64, random_state=0)[:, :, None]}
    keys = {"users": 64, "channel__direction": "downlink", "link__modulation": "16qam"}
    changes = {"waveform": Ofdm(), "amplifier": Rapp(0.0, 1000.0), "oversampling": 1}
    made, _ = recorded(tmp_path, codes, 1000, keys, **changes)
    gain = 1 - np.exp(-1) + np.sqrt(np.pi) / 2 * erfc(1)
    truth = np.sqrt((1 - np.exp(-1)) / gain**2 - 1)
    assert made.quality.evm_percent == pytest.approx(100 * truth, rel=0.02)
    assert made.quality.aclr_db is None


def test_rectangular_chips_have_a_squared_sinc_spectrum(tmp_path):
    keys = {"users": 1, "link__modulation": "qpsk"}
    made, _ = recorded(tmp_path, {"family": np.ones((1, 1, 1))}, 2**15, keys, oversampling=32)
    inside, beside = (quad(lambda f: np.sinc(f) ** 2, a, a + 1)[0] for a in (-0.5, 0.5))
    with (tmp_path / "quality.csv").open() as file:
        [written] = csv.DictReader(file)
    assert float(written["aclr_db"]) == pytest.approx(10 * np.log10(inside / beside), abs=0.1)
    assert (float(written["bandwidth_hz"]), float(written["evm_percent"])) == (1e6, 0)
    table = np.loadtxt(tmp_path / "spectrum.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    truth = np.sinc(table[:, 0] / 1e6) ** 2 / inside
    np.testing.assert_allclose(table[truth > 0.02, 1], 10 * np.log10(truth[truth > 0.02]), atol=1.2)
    save_spectrum([made], tmp_path)
    assert (tmp_path / "spectrum.png").read_bytes().startswith(b"\x89PNG")


def test_shaped_bands_lie_side_by_side_and_give_their_chips_to_a_matched_filter(tmp_path):
    made, samples = recorded(tmp_path, waveform=RootRaisedCosine(0.22))
    assert samples.shape == (256, 40)
    assert made.quality.bandwidth_hz == pytest.approx(4.88e6)
    assert made.quality.aclr_db > 40
    times = np.arange(samples.size) / 40
    t = times - (96.5 + np.arange(32))[:, None] + 1e-7
    pulses = np.sin(np.pi * t * 0.78) + 0.88 * t * np.cos(np.pi * t * 1.22)
    pulses /= np.pi * t * (1 - (0.88 * t) ** 2)
    bands = samples.ravel() * np.exp(-2j * np.pi * 1.22 * np.arange(4)[:, None] * times)
    assert_proportional(bands @ pulses.T / 40, simulator.build_family("paper").chips[0], 2e-3)


def test_a_serial_extended_signal_is_its_rows_and_gaps(tmp_path):
    signatures = replace(link_of().signatures, layout=Layout(extension=2, gap=3))
    made, samples = recorded(tmp_path, signatures=signatures, period=156, amplifier=Rapp(0.0))
    rows = simulator.build_family("paper").chips[0]
    truth = np.hstack([rows[:, -2:], rows, rows[:, :2], np.zeros((4, 3))]).reshape(-1, 1)
    assert_proportional(samples[:156], np.tile(truth, 8), 1e-6)
    np.testing.assert_allclose(made.papr_db, np.zeros(8 * 144), atol=1e-9)


def test_a_failed_write_leaves_the_old_recording(tmp_path, monkeypatch):
    recorded(tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    def full_disk(_):
        raise OSError(errno.ENOSPC, "no space")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        recorded(tmp_path, symbols=4)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_each_curve_is_recorded_at_its_own_chip_rate(tmp_path):
    codes = [
        {"family": "paper", "label": "a"},
        {"family": "paper", "label": "b", "link.chip_rate": 5e5},
    ]
    record(load({"codes": codes} | OFDM), tmp_path, 2, False)
    metas = (json.loads(path.read_text()) for path in sorted(tmp_path.glob("*.sigmf-meta")))
    assert [meta["global"]["core:sample_rate"] for meta in metas] == [32e6, 8e6]


@pytest.mark.parametrize("users", [2, 8])
def test_chips_in_which_the_users_cancel_count_in_the_mean(tmp_path, users):
    keys = {"users": users, "channel__direction": "downlink"}
    made, samples = recorded(tmp_path, PAPER, 1024, keys, oversampling=2)
    power = np.abs(samples) ** 2
    assert len(made.papr_db) == len(samples)
    assert made.papr_db.max() == pytest.approx(10 * np.log10(power.max() / power.mean()), abs=1e-4)
    assert made.papr_db.max() == pytest.approx(10 * np.log10(8), abs=1e-4)


def test_a_codes_own_zeros_count_in_the_mean_and_a_guard_does_not(tmp_path):
    codes = {"family": np.array([[[1.0, 0, 0, -1]]])}
    made, _ = recorded(tmp_path, codes, 8, {"users": 1}, period=6)
    assert len(made.papr_db) == 8 * 4
    assert made.papr_db.max() == pytest.approx(10 * np.log10(2))
    # The two chips have twice the mean power, and leave with 1 / (1 + 2) of theirs.
    link = load(config(codes, users=1)).points[0].job.link
    link = replace(link, period=6, waveform=Ofdm(), amplifier=Rapp(0.0, 1.0))
    assert link.output_backoff_db == pytest.approx(10 * np.log10(3))


WALSH = {"family": "walsh", "subcarriers": 32, "length": 1}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_the_papr_covers_every_code_that_a_user_can_get(tmp_path, seed, direction):
    keys = {"users": 1, "seed": seed, "channel__direction": direction}
    made, _ = recorded(tmp_path, WALSH | {"assign": "random"}, 8, keys)
    assert made.papr_db.max() == pytest.approx(10 * np.log10(32))


def test_every_code_sends_the_corners_of_qam(tmp_path):
    made, _ = recorded(tmp_path, WALSH, 1, {"users": 32, "link__modulation": "16qam"})
    assert made.papr_db.max() == pytest.approx(10 * np.log10(32 * 1.8))


def test_the_spectrum_and_the_evm_cover_every_users_code(tmp_path):
    # The first user is on one subcarrier, which no amplifier bends; the second is on both.
    codes = {"family": np.array([[[1.0], [0]], [[1], [1]]])}
    made, _ = recorded(tmp_path, codes, 4096, {"users": 2}, waveform=Ofdm())
    power = 10 ** (made.quality.density_db / 10)
    below, above = (power[np.argmin(np.abs(made.quality.offsets_hz - x))] for x in (-5e5, 5e5))
    assert below / above == pytest.approx(3, rel=0.6)
    codes = {"family": np.array([[[1.0, 1]], [[1, 3]]])}
    made, _ = recorded(tmp_path, codes, 8, {"users": 2}, waveform=Ofdm(), amplifier=Rapp(-60.0))
    # A limiter makes (1, 3) into (1, 1), of whose energy 0.8 is along the code.
    assert made.quality.evm_percent == pytest.approx(100 * np.sqrt(0.2 / 1.8), rel=1e-3)


def test_a_set_that_is_only_sampled_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.experiment.recording.SURVEY_SAMPLES", 8 * 256)
    with pytest.warns(UserWarning, match="8 of the 32 codes"):
        recorded(tmp_path, WALSH, 4, {"users": 32})


def test_the_downlink_adds_the_users_at_their_own_amplitudes(tmp_path):
    keys = {"users": 2, "channel__direction": "downlink", "channel__near_far_db": 20}
    made, samples = recorded(tmp_path, {"family": np.eye(2)[:, None]}, 8, keys)
    np.testing.assert_allclose(np.abs(samples[1::2] / samples[::2]), 10, rtol=1e-5)
    assert made.papr_db.max() == pytest.approx(10 * np.log10(200 / 101))
