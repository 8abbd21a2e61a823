"""Pulses, multipath and oscillators, against formulas written out here."""

import numpy as np
import pytest
from scipy.special import j0

from simulator import InputError, phy
from tests.support import link_of


def rng():
    return np.random.default_rng(5)


def root_raised_cosine(t, b):
    t = t + 1e-7  # This steps off the removable poles.
    top = np.sin(np.pi * t * (1 - b)) + 4 * b * t * np.cos(np.pi * t * (1 + b))
    return top / (np.pi * t * (1 - (4 * b * t) ** 2))


@pytest.mark.parametrize(("rolloff", "rate", "delay"), [(0.22, 2, 0), (0.5, 3, 0.3), (1, 4, -2.6)])
def test_pulses_follow_their_formula_in_time(rolloff, rate, delay):
    pulse = phy.RRCPulse(rolloff, rate)
    chips = rng().standard_normal((2, 3, 7))
    samples = pulse.shape(chips, delay)
    time = np.arange(samples.shape[-1]) / rate - pulse.tail - delay
    pulses = root_raised_cosine(time - np.arange(7)[:, None], rolloff) / np.sqrt(rate)
    assert samples == pytest.approx(chips @ pulses, abs=3e-4)
    noise = rng().standard_normal(samples.shape)
    assert pulse.matched_filter(noise, delay) == pytest.approx(noise @ pulses.T, abs=1e-3)


def bump(time):
    return np.exp(-(((time - 20) / 3) ** 2) + 0.5j * time)


@pytest.mark.parametrize("doppler", [0, 0.02])
def test_multipath_is_the_sum_of_delayed_signals_times_their_gains(doppler):
    delays = np.array([0.4, 2, 7.75])
    paths = phy.Multipath(delays, [0, -3, -6], doppler=doppler).draw(rng(), (2, 3))
    time = np.arange(127) / 2
    tones = np.exp(2j * np.pi * paths.frequencies[..., None] * time)
    gains = (paths.amplitudes[..., None] * tones).sum(axis=-2)
    expected = (gains * bump(time - delays[:, None])).sum(axis=-2)
    assert paths.apply(bump(time), samples_per_chip=2) == pytest.approx(expected, abs=1e-9)
    assert paths.gains(time[9]) == pytest.approx(gains[..., 9])


def test_paths_on_samples_are_a_convolution_and_a_gain_on_each_subcarrier():
    paths = phy.Multipath([0, 1, 2]).draw(rng())
    ofdm = phy.OFDM(8, cyclic_prefix=2)
    chips = rng().standard_normal((8, 3))
    samples = ofdm.modulate(chips)
    received = paths.apply(samples)
    assert received == pytest.approx(np.convolve(samples, paths.gains())[: len(samples)])
    response = paths.frequency_response(np.arange(8) / 8)
    assert ofdm.demodulate(received) == pytest.approx(response[:, None] * chips)


def test_doppler_has_the_autocorrelation_of_jakes():
    paths = phy.Multipath(doppler=0.01).draw(rng(), 5000)
    for lag in (0, 20, 60):
        found = (paths.gains(lag) * paths.gains().conj()).mean()
        assert found == pytest.approx(j0(2 * np.pi * 0.01 * lag), abs=0.05)


@pytest.mark.parametrize(
    ("keys", "fourth_moment"),
    [
        ({"model": "none"}, 1),
        ({"model": "rayleigh"}, 2),
        ({"model": "nakagami", "m": 2}, 1.5),
        ({"model": "rician", "k_db": 0}, 7 / 4),
        ({"model": lambda rng, shape, fading: np.sqrt(2 * rng.random(shape))}, 4 / 3),
    ],
)
def test_the_models_have_their_moments(keys, fourth_moment):
    powers = np.abs(phy.Multipath(**keys).draw(rng(), 40_000).gains()) ** 2
    assert powers.mean() == pytest.approx(1, rel=0.03)
    assert (powers**2).mean() == pytest.approx(fourth_moment, rel=0.05)


@pytest.mark.parametrize("name", ["exponential", "tdl-a", "tdl-d"])
def test_a_profile_has_its_spread_and_is_that_of_the_key(name):
    channel = phy.Multipath.from_profile(name, rms_spread=2)
    mean = channel.powers @ channel.delays
    assert np.sqrt(channel.powers @ (channel.delays - mean) ** 2) == pytest.approx(2, rel=0.01)
    model = "rician" if name == "tdl-d" else "rayleigh"
    keys = {"model": model, "profile": name, "rms_spread": 2}
    fading = link_of(channel__fading=keys).channel.fading
    assert channel.powers == pytest.approx(fading.powers)
    steady = abs(channel.draw(rng(), 4000).gains()[:, 0].mean()) ** 2 / channel.powers[0]
    assert steady == pytest.approx(1 / (1 + 10**-1.33) if name == "tdl-d" else 0, abs=0.02)


def test_each_signal_has_its_own_delay_and_frequency_offset():
    time = np.arange(150) / 3
    each = np.array([[-1.2], [0.37]])
    assert phy.delay_signal(bump(time), each[:, 0], 3) == pytest.approx(bump(time - each), abs=1e-9)
    expected = bump(time) * np.exp(2j * np.pi * each * time)
    assert phy.frequency_offset(bump(time), each[:, 0], 3) == pytest.approx(expected)


def test_phase_noise_walks_independently_with_its_variance():
    time = np.array([3, 3.5, 5, 13])
    noisy = phy.PhaseNoise(1e-3)(rng(), np.full((20_000, 4), 2.0), time)
    assert np.allclose(np.abs(noisy), 2)
    expected = 2 * np.pi * 1e-3 * np.minimum.outer(time - 3, time - 3)
    assert np.cov(np.angle(noisy).T) == pytest.approx(expected, rel=0.1, abs=1e-12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: phy.RRCPulse(1.5), "rolloff"),
        (lambda: phy.RRCPulse(0.5, 1), "samples_per_chip"),
        (lambda: phy.RRCPulse(0.5).matched_filter(np.ones(20)), "chips of room"),
        (lambda: phy.RRCPulse(0.5).shape([1], delay=500), "delay"),
        (lambda: phy.Multipath([-1]), "0 or more"),
        (lambda: phy.Multipath([0, 1], [0]), "one for each"),
        (lambda: phy.Multipath(model="raleigh"), "did you mean 'rayleigh'"),
        (lambda: phy.Multipath(model="rician"), "needs k_db"),
        (lambda: phy.Multipath(model="nakagami", m=2, doppler=0.1), "takes no doppler"),
        (lambda: phy.Multipath.from_profile("eva", rms_spread=1), "chip_rate"),
        (lambda: phy.Multipath.from_profile("tdl-z", rms_spread=1), "no profile"),
        (lambda: phy.Multipath().draw(1), "generator"),
        (lambda: phy.Multipath().draw(rng(), 3).apply(np.ones((2, 5))), "does not broadcast"),
        (lambda: phy.delay_signal([1, 2], 1e12), "far past"),
        (lambda: phy.frequency_offset([1, 2], 1j), "must be real"),
        (lambda: phy.PhaseNoise(-1), "linewidth"),
        (lambda: phy.PhaseNoise(1)(rng(), [1, 1], [1, 0]), "rising"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
