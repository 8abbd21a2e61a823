"""The models that choose and design codes on a grid, against a modem written out in samples."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

import simulator
from simulator.errors import InputError
from simulator.experiment.plan import load
from simulator.link.interference.mean import MeanInterference
from simulator.link.one_stream import one_stream

MODEM = {"waveform": "ofdm", "fft_size": 16, "cyclic_prefix": "4 samples"}
RANDOM = {"users": 2, "codes": [{"family": "random", "subcarriers": 2, "length": 4}], "link": MODEM}
FOUR_PATHS = {"model": "rayleigh", "paths": {"delays": "0:3 samples"}}


def link(settings):
    return load(RANDOM, settings).points[0].job.link


@pytest.mark.parametrize(("mapping", "bins"), [("interleaved", [-4, 4]), ("adjacent", [0, 1])])
@pytest.mark.parametrize("late", [0, 2.5, 9, 13.3, -3, -17.5])
def test_the_coupling_of_two_chips_is_a_dft(mapping, bins, late):
    time = np.arange(16) - late
    chip = np.exp(2j * np.pi * np.outer(bins, time) / 16) * ((time >= -4) & (time < 16))
    expected = np.fft.fft(chip / np.sqrt(20), norm="ortho")[:, bins].T
    rows = np.arange(2)
    waveform = one_stream(link({"link.mapping": mapping})).waveform
    found = waveform.chip_coupling(np.array(late / 20), rows[:, None], rows)
    assert found == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {"channel.fading": FOUR_PATHS},
        {"channel.fading": FOUR_PATHS, "link.mapping": "adjacent", "channel.delay.spread": 2},
        {"channel.delay": {"spread": 1, "fractional": True}},
        pytest.param(
            {"channel.delay.spread": "30 samples", "link.cyclic_prefix": 0}, marks=pytest.mark.slow
        ),
        {"channel.fading": FOUR_PATHS, "link.cyclic_prefix": "1 sample", "users": 1},
    ],
)
def test_the_designers_interference_is_that_of_the_engine(settings):
    each = link(settings)
    with threadpool_limits(1):
        model = MeanInterference([each], np.random.default_rng(0))
    predicted, _ = model.at_unit_energy(each.signatures.codes.chips[: each.users])
    size = {"link.symbols_per_frame": 1, "stop.min_bits": 2e4, "stop.max_bits": 2e4}
    [row] = simulator.run(RANDOM, settings | size, workers=1).rows
    assert predicted == pytest.approx(row["mai"] + row["isi"], rel=0.12)


def test_the_best_rows_have_no_interference_where_such_rows_exist():
    """Two paths a sample apart mix only those rows whose product has one cycle over the band."""
    walsh = {"family": "walsh", "subcarriers": 4, "length": 1, "assign": "best"}
    echo = {"model": "rayleigh", "paths": {"delays": "0:1 samples"}}
    stop = {"min_bits": 2000, "max_bits": 2000}
    config = RANDOM | {"codes": [walsh], "channel": {"fading": echo}, "stop": stop}
    results = simulator.run(config, {"link.ebn0_db": 20}, workers=1)
    assert results.rows[0]["mai"] < 1e-20
    assert not any("assign: best" in notice for notice in results.notices)
    late = load(config, {"channel.delay.spread": "10 samples"})
    assert any("without the leakage from the other streams" in x for x in late.notices)


def test_a_design_on_a_grid_refuses_a_cap_on_peaks_that_the_data_set():
    with pytest.raises(InputError, match="8 streams side by side"):
        simulator.design_codes(RANDOM, users=2, subcarriers=2, length=4, papr=3)
