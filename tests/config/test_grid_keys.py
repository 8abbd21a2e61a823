"""The keys of a grid, and its units. The expected values are those of 802.11a and LTE."""

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.experiment.plan import load
from simulator.link.grid import Grid

WIFI = {
    "users": 2,
    "codes": [{"family": "walsh", "subcarriers": 4, "length": 1}],
    "link": {"waveform": "ofdm", "fft_size": 64, "cyclic_prefix": "16 samples"},
}
NO_GRID = {"link.fft_size": None, "link.cyclic_prefix": 0.25}


def point(settings):
    return load(WIFI, settings).points[0]


def link(settings):
    return point(settings).job.link


def test_a_grid_has_streams_and_a_band_of_its_used_subcarriers():
    built = link({"link.used_subcarriers": 50, "link.mapping": "adjacent"})
    assert built.grid == Grid(64, 50, "adjacent")
    assert (built.streams, built.subcarriers) == (12, 4)
    assert built.bandwidth == pytest.approx(50 * 80 / 64)
    assert built.spectral_efficiency == pytest.approx(2 * 12 / (50 * 80 / 64))
    assert built.user_bits == 12 * 64
    assert link({}).grid == Grid(64, 64, "interleaved")


@pytest.mark.parametrize(
    "rate",
    [
        {"link.sample_rate": "20 MHz"},
        {"link.sample_rate": "20 Msps"},
        {"link.subcarrier_spacing": "312.5 kHz"},
        {"link.chip_rate": "250 kHz"},
    ],
)
@pytest.mark.parametrize("prefix", ["16 samples", "1/4", "0.8 us"])
def test_every_way_to_give_the_rate_and_the_prefix_makes_one_link(rate, prefix):
    in_units = {"channel.fading.paths.delays": "[0 150] ns", "channel.frequency_offset": "31250 Hz"}
    found = point(rate | in_units | {"link.cyclic_prefix": prefix})
    assert found.chip_rate == pytest.approx(250e3)
    assert found.job.link.waveform.cyclic_prefix == 0.25
    assert found.job.link.channel.fading.delays == (0, 3 / 80)
    assert found.job.link.channel.frequency_offset == pytest.approx(0.125)


@pytest.mark.parametrize(
    "delays", ["0:2 samples", "[0 1 2] samples", ["0 samples", "1 sample", "2 Samples"]]
)
def test_times_in_samples_fall_exactly_on_them(delays):
    lte = {"link.fft_size": 1024, "link.cyclic_prefix": "72 samples"}
    built = link(lte | {"channel.fading.paths.delays": delays})
    assert built.channel.fading.delays == (0, 1 / 1096, 2 / 1096)


def test_a_spacing_is_more_than_a_cycle_per_chip_by_the_prefix():
    built = link({"channel.frequency_offset": ["0.1 spacings", "-0.5 spacing"]})
    assert built.channel.frequency_offset == pytest.approx((0.125, -0.625))


def test_a_spread_in_samples_draws_whole_samples():
    delays = link({"channel.delay.spread": "8 samples"}).channel.delays
    assert (delays.spread, delays.step) == (0.1, 1 / 80)


def test_the_exponential_profile_has_a_path_on_each_sample():
    profile = {"channel.fading.profile": "exponential", "channel.fading.rms_spread": "2 samples"}
    fading = link(profile).channel.fading
    samples = np.array(fading.delays) * 80
    assert samples == pytest.approx(np.arange(len(samples)))
    assert np.cov(samples, aweights=fading.powers, ddof=0) == pytest.approx(4)


def test_the_chip_rate_follows_a_swept_prefix():
    swept = {"link.sample_rate": "20 MHz", "sweep.link.cyclic_prefix": "0:16:32 samples"}
    experiment = load(WIFI, swept)
    assert experiment.units == {"link.cyclic_prefix": "samples"}
    assert experiment.axes[0].cells == [0, 16, 32]
    rates = [each.chip_rate for each in experiment.points]
    assert rates == pytest.approx([20e6 / 64, 20e6 / 80, 20e6 / 96])
    assert load(experiment.config).identity == experiment.identity


def test_a_rate_that_is_set_from_outside_replaces_another():
    config = WIFI | {"link": WIFI["link"] | {"chip_rate": "1 MHz"}}
    swept = load(config, {"sweep.link.subcarrier_spacing": ["15 kHz", "30 kHz"]})
    assert [each.chip_rate for each in swept.points] == pytest.approx([12e3, 24e3])
    assert swept.units == {"link.subcarrier_spacing": "Hz"}


def test_each_grid_has_its_own_stored_counts():
    grids = [NO_GRID, {}, {"link.mapping": "adjacent"}, {"link.used_subcarriers": 48}]
    assert len({point(each).key for each in grids}) == len(grids)
    assert point({"link.used_subcarriers": 64, "link.cyclic_prefix": "1/4"}).key == point({}).key


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"link.waveform": "ideal"}, "link.fft_size: cannot go with link.waveform: ideal"),
        ({"link.used_subcarriers": 65}, "use 64 or fewer"),
        ({"link.used_subcarriers": 3}, "used_subcarriers: found 3, but a code has 4 rows"),
        ({"link.fft_size": 2, "link.cyclic_prefix": 0}, "fft_size: found 2, but a code has 4"),
        ({"link.cyclic_prefix": 0.07}, "4.48 samples .* the nearest is 4 samples"),
        ({"link.cyclic_prefix": "4.7 samples"}, "the nearest is 5 samples"),
        ({"link.cyclic_prefix": "65 samples"}, "at most 64 samples"),
        ({"link.cyclic_prefix": 16}, "write 16 samples"),
        ({"link.cyclic_prefix": "0.8 us"}, "needs link.sample_rate"),
        ({"link.chip_rate": 1e6, "link.sample_rate": 1e6}, "gives the rate too"),
        ({"channel.fading.profile": "vehicular-a"}, "vehicular-a needs link.sample_rate"),
        ({"channel.delay.spread": "1.5 samples"}, "drawn as whole samples"),
        ({"sweep.channel.delay.spread": ["1 samples", "1 us"]}, "cannot share an axis"),
        ({"channel.frequency_offset": 20}, "16 spacings; the limit is 0.5"),
        ({"channel.frequency_offset": "33 spacings"}, "the limit is 32"),
        ({"link.fft_size": None}, "16 samples, which needs link.fft_size"),
        (NO_GRID | {"link.sample_rate": "1 MHz"}, "sample_rate: needs link.fft_size"),
        (NO_GRID | {"link.mapping": "adjacent"}, "no effect without link.fft_size"),
        (NO_GRID | {"channel.delay.spread": "2 samples"}, "in samples needs link.fft_size"),
        (NO_GRID | {"channel.frequency_offset": "1 spacing"}, "in spacings needs link.fft_size"),
    ],
)
def test_a_pairing_without_meaning_is_refused(settings, reason):
    with pytest.raises(InputError, match=reason):
        load(WIFI, settings)
