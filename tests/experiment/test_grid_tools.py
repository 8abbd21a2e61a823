"""What stands around a link on a grid: its theory, description, rivals and recording."""

from dataclasses import astuple

import numpy as np
import pytest
from scipy.linalg import circulant
from scipy.special import erfc

import simulator
from simulator.errors import InputError
from simulator.experiment.link_description import describe_links
from simulator.experiment.plan import load
from simulator.experiment.recording import record
from simulator.link.code_papr import code_papr_db
from simulator.link.theory import single_user_ber
from simulator.link.zone_edge import zone_edge

MODEM = {"waveform": "ofdm", "fft_size": 64, "cyclic_prefix": "16 samples", "sample_rate": "20 MHz"}
TEN_PATHS = {"channel.fading": {"model": "rayleigh", "paths": {"delays": "0:9 samples"}}}
PAPER = {"users": 8, "codes": [{"family": "paper"}]}


def experiment(settings, rows=4, **options):
    codes = [{"family": "walsh", "subcarriers": rows, "length": 1, "assign": "first"}]
    return load({"users": 1, "codes": codes, "link": MODEM}, settings, **options)


def link(settings, rows=4):
    return experiment(settings, rows).points[0].job.link


@pytest.mark.parametrize(("mapping", "step"), [("adjacent", 1), ("interleaved", 16)])
def test_the_theory_has_the_diversity_of_a_groups_gains(mapping, step):
    """The closed form of maximal-ratio combining over branches of unequal mean energies."""
    apart = step * np.subtract.outer(np.arange(4), np.arange(4))
    covariance = np.exp(-2j * np.pi * apart[..., None] * np.arange(10) / 64).mean(axis=-1)
    means = 10 * 0.8 * np.linalg.eigvalsh(covariance) / 4
    means *= 1 + 1e-3 * np.array([-1.5, -0.5, 0.5, 1.5])  # Equal ones would divide by zero.
    shares = [np.prod([x / (x - y) for y in means if y != x]) for x in means]
    expected = shares @ (1 - np.sqrt(means / (1 + means))) / 2
    found = single_user_ber(link(TEN_PATHS | {"link.mapping": mapping, "link.ebn0_db": 10}))
    assert found == pytest.approx(expected, rel=5e-3)


def test_the_theory_of_static_paths_is_the_mean_over_the_streams():
    echo = {"channel.fading.paths.delays": "[0 1] samples", "link.mapping": "adjacent"}
    gains = np.fft.fft([0.5**0.5] * 2, 64)[np.arange(-24, 24)]
    energies = (np.abs(gains) ** 2).reshape(12, 4).mean(axis=1)
    expected = erfc(np.sqrt(0.8 * 10**0.8 * energies)).mean() / 2
    assert single_user_ber(link(echo | {"link.used_subcarriers": 48})) == pytest.approx(expected)


@pytest.mark.parametrize("rows", [1, 4])
@pytest.mark.parametrize("prefix", [0, "8 samples"])
def test_there_is_no_theory_where_paths_pass_the_prefix(rows, prefix):
    assert single_user_ber(link(TEN_PATHS | {"link.cyclic_prefix": prefix}, rows)) is None


def test_the_zone_holds_on_a_grid_only_at_whole_chips():
    assert zone_edge(link(PAPER | {"channel.delay.spread": 8})) == 15
    assert zone_edge(link(PAPER | {"channel.delay.spread": "640 samples"})) is None
    assert zone_edge(link(PAPER | TEN_PATHS)) is None


def test_the_description_is_in_the_modems_terms():
    settings = TEN_PATHS | {"link.used_subcarriers": 50, "channel.frequency_offset": "31.25 kHz"}
    [topics] = describe_links(experiment(settings).points).values()
    for fact in ("N = 64", "U = 50", "Q = 12", "leaves 2 ", "312.5 kHz", "20 MHz"):
        assert fact in topics["grid"]
    assert topics["prefix"] == "16 samples (800 ns); delays and paths span 9 samples, within it"
    assert "the last at 9 samples (450 ns)" in topics["paths"]
    assert "a band of 15.6 MHz" in topics["symbol"]
    assert "0.1 spacings" in topics["motion"]


@pytest.mark.parametrize(
    ("settings", "advice"),
    [
        ({"channel.fading.paths.delays": [0, 1, 2]}, 'write "[0 1 2] samples"'),
        ({"channel.frequency_offset": 0.1}, "which is 0.08 spacings"),
        ({"link.sample_rate": 20, "channel.fading.profile": "eva"}, "write 20 MHz"),
        ({"link.subcarrier_spacing": 15, "channel.fading.profile": "eva"}, "write 15 kHz"),
        ({"channel.fading.profile": "vehicular-b"}, "reach 400 samples"),
    ],
)
def test_a_bare_number_gets_advice_in_the_grids_units(settings, advice):
    assert any(advice in notice for notice in experiment(settings).notices)


def test_a_modem_in_its_own_units_gets_no_notice():
    lte = {"link.subcarrier_spacing": "15 kHz", "link.fft_size": 128, "link.cyclic_prefix": 0.5}
    assert not experiment(lte | {"channel.fading.profile": "vehicular-a"}).notices


def test_rivals_share_the_grid_and_the_rate():
    entries = [{"family": "paper"}, {"rival": "ccc"}, {"rival": "ofdma"}]
    compared = experiment(PAPER | TEN_PATHS | {"codes": entries})
    first, ccc, ofdma = (point.job.link for point in compared.points)
    assert (first.streams, first.period, ccc.streams, ccc.period) == (16, 32, 8, 16)
    for rival in (ccc, ofdma):
        assert (rival.grid, rival.channel) == (first.grid, first.channel)
        assert rival.spectral_efficiency == pytest.approx(8 * 16 / (32 * 80))
    uneven = experiment(PAPER | {"codes": entries, "link.used_subcarriers": 52})
    assert any("CCC: its streams fill 48" in x and "92%" in x for x in uneven.notices)


def test_the_papr_is_that_of_all_streams():
    """One of 256 OFDM symbols on 64 subcarriers passes 8 dB for sure, and 13 dB hardly ever."""
    qpsk = {"link.modulation": "qpsk"}
    assert 8 < code_papr_db(link(qpsk, rows=1))[0] < 13
    one_stream = link({"link.used_subcarriers": 4, "link.cyclic_prefix": 0})
    assert code_papr_db(one_stream)[0] == pytest.approx(10 * np.log10(4))


def recorded(folder, settings, symbols=200):
    """The recording, and the DFT of each chip's body as ``[chip, bin]``, oversampled by 4."""
    [recording] = record(experiment(settings | {"link.oversampling": 4}), folder, symbols, True)
    [path] = folder.glob("*.sigmf-data")
    assert '"core:sample_rate": 80000000' in path.with_suffix(".sigmf-meta").read_text()
    chips = np.fromfile(path, np.complex64).reshape(symbols, 320)
    assert chips[:, :64] == pytest.approx(chips[:, -64:])
    return recording, np.fft.fft(chips[:, 64:])


@pytest.mark.parametrize("mapping", ["adjacent", "interleaved"])
def test_a_recording_has_each_stream_on_its_subcarriers(tmp_path, mapping):
    recording, bins = recorded(tmp_path, {"link.used_subcarriers": 48, "link.mapping": mapping})
    assert np.abs(bins[:, 24:-24]).max() < 1e-3
    used = bins[:, np.arange(-24, 24)] / np.abs(bins[0, 0])
    groups = used.reshape(-1, 12, 4) if mapping == "adjacent" else used.reshape(-1, 4, 12).mT
    assert groups == pytest.approx(np.sign(groups[..., :1].real) * np.ones(4), abs=1e-4)
    assert np.abs(groups[..., 0].mean()) < 0.1
    offsets, density, width, *_ = astuple(recording.quality)
    assert width == pytest.approx(15e6)
    assert np.abs(density[np.abs(offsets) < 7e6]).max() < 6
    assert density[np.abs(offsets) > 8e6].max() < -8


def test_a_recorded_amplifier_distorts_the_sum_as_it_would_gaussian_noise(tmp_path):
    """A limiter at the rms level leaves a Gaussian input a distortion of 6.2%, part out of band."""
    limiter = {"model": "rapp", "backoff_db": 0, "smoothness": 100}
    settings = {"link.amplifier": limiter, "link.modulation": "qpsk", "users": 4}
    recording, bins = recorded(tmp_path, settings | {"channel.direction": "downlink"})
    gain = 1 - np.exp(-1) + np.sqrt(np.pi) / 2 * erfc(1)
    outside = (np.abs(bins[:, 32:-32]) ** 2).sum() / (np.abs(bins) ** 2).sum()
    inside = (recording.quality.evm_percent / 100) ** 2
    linear = (1 - outside) / (1 + inside)
    assert linear == pytest.approx(gain**2 / (1 - np.exp(-1)), abs=0.005)


def test_a_recording_asks_for_the_sample_rate(tmp_path):
    with pytest.raises(InputError, match=r"--set link\.sample_rate"):
        record(experiment({"link.sample_rate": None}), tmp_path, 10, True)


@pytest.mark.parametrize("offset", [0.3, 1.3])
def test_an_offset_in_spacings_leaks_as_in_a_dft(offset):
    settings = {"link.fft_size": 8, "link.cyclic_prefix": "2 samples", "link.mapping": "adjacent"}
    settings |= {"channel.frequency_offset": [f"{offset} spacings"], "stop.max_bits": 2000}
    [row] = simulator.run(experiment(settings, rows=2).config, workers=1).rows
    spectrum = np.fft.fft(np.exp(2j * np.pi * offset * np.arange(8) / 8))
    taps = circulant(spectrum).reshape(4, 2, 4, 2).sum(axis=(1, 3))
    powers = np.abs(taps) ** 2
    assert row["isi"] == pytest.approx(powers.sum() / powers.trace() - 1)


def test_solving_keeps_the_unit_of_samples():
    """In noise alone the prefix only costs its energy: 8 samples before 16 make this BER."""
    config = experiment({"link.fft_size": 16, "engine": "analytic"}).config
    target = erfc(np.sqrt(10**0.8 * 16 / 24)) / 2
    between = ["0 samples", "16 samples"]
    solution = simulator.solve(config, key="link.cyclic_prefix", ber=1.05 * target, between=between)
    assert solution.rows[0]["link.cyclic_prefix"] == 8
