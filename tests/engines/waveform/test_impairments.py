"""Phase noise and users' own impairments on the sampled signal, against theory."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import simulator
from simulator.engines.waveform.engine import WaveformEngine
from simulator.engines.waveform.trace import trace_frame
from simulator.phy.block import Impairment
from simulator.phy.impairments import PhaseNoise, UserImpairment
from tests.support import assert_rate, config, draw_of, fixed, link_of, q_function, row

OFDM = {"link__waveform": "ofdm"}
RRC = {"link__pulse": {"shape": "rrc", "rolloff": 1.0}}
ECHOES = {"model": "rayleigh", "paths": {"delays": [0, 0.43]}}
SMALL = {"users": 3, "link__symbols_per_frame": 4, "channel__fading": ECHOES}
ANY_DELAY = {"channel__delay": {"spread": 12, "fractional": True}}
LINKS = {
    "ideal": {},
    "shaped": RRC,
    "ofdm": OFDM,
    "prefix": OFDM | {"link__cyclic_prefix": 0.25},
    "bands fade apart": {"channel__fading": ECHOES | {"subcarriers": "independent"}},
    "doppler": {"channel__fading": ECHOES | {"doppler": 1e-3}, "receiver__antennas": 2},
    "downlink": {"channel__direction": "downlink", "channel__near_far_db": 3},
    "amplifier": OFDM
    | {"link__amplifier": {"model": "rapp", "backoff_db": 2}, "link__modulation": "16qam"},
    "pilots": {"receiver__csi": "pilot", "receiver__delays": "estimated"},
    "multiuser": {"receiver__type": "decorrelator"},
    "adaptive": {"receiver__type": "adaptive", "receiver__training": 40},
    "coded": {"link__fec": {"type": "convolutional", "block": 16}},
}


def impaired(link, *blocks):
    return replace(link, impairments=blocks)


def traced(link):
    return trace_frame(link, draw_of(link, 1), np.random.default_rng(3))


def tally(link, frames=1):
    return WaveformEngine().run(link, draw_of(link, frames), np.random.default_rng(3))


def identity(rng, signal, time):
    return signal


@dataclass(frozen=True)
class Rotation(Impairment):
    """A frequency offset, as a block whose gain the receiver is told."""

    key = "channel.rotation"
    stage = "transmitter"
    multiplies = True
    frequency: float

    def __call__(self, rng, signal, time):
        return signal * np.exp(2j * np.pi * self.frequency * time)


class AntennaRotation(Rotation):
    stage = "antenna"


@pytest.mark.quick_one_in(9)
@pytest.mark.parametrize("name", LINKS)
def test_an_identity_changes_nothing_at_any_delay(name):
    link = link_of(**SMALL | ANY_DELAY | LINKS[name])
    changed = impaired(link, UserImpairment(identity), PhaseNoise(0.0))
    plain = tally(link)
    found = tally(changed)
    assert found.errors == plain.errors
    for measure in ("signal", "mai", "isi"):
        assert getattr(found, measure) == pytest.approx(getattr(plain, measure), rel=1e-4, abs=1e-9)
    assert traced(changed)["outputs"] == pytest.approx(traced(link)["outputs"], abs=1e-6)


@pytest.mark.parametrize("name", ["ideal", "shaped", "ofdm", "prefix"])
def test_a_constant_gain_is_exact_at_any_delay(name):
    link = link_of(**SMALL | ANY_DELAY | LINKS[name], link__ebn0_db=100)
    halved = impaired(link, UserImpairment(lambda rng, signal, time: 0.5j * signal))
    assert traced(halved)["outputs"] == pytest.approx(0.5j * traced(link)["outputs"], abs=1e-4)
    assert tally(halved).mai == pytest.approx(np.array(tally(link).mai) / 4, rel=1e-4)


def test_an_unknown_gain_is_an_error_until_pilots_measure_it():
    keys = {"users": 1, "channel__impairments": [lambda rng, signal, time: 0.5 * signal]}
    noise = 10**-0.8
    found = row(bits=2000, **keys)
    assert_rate(found, q_function(np.sqrt(2 * 0.25 / noise)))
    assert found["sinr_db"] == pytest.approx(10 * np.log10(0.25 / (noise + 0.25)))
    trained = row(bits=640, **keys, receiver__csi="pilot", link__ebn0_db=40)
    assert trained["sinr_db"] == pytest.approx(40 - 6 - 1, abs=0.5)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("block", [Rotation, AntennaRotation])
@pytest.mark.parametrize("name", ["ideal", "ofdm", "prefix", "bands fade apart", "multiuser"])
def test_a_rotation_on_samples_agrees_with_the_exact_frequency_offset(name, block):
    keys = SMALL | fixed([0, 3.3, 9.6]) | LINKS[name] | {"link__ebn0_db": 100}
    exact = link_of(**keys, channel__frequency_offset=[0.01] * 3)
    sampled = impaired(link_of(**keys), block(0.01))
    draw = draw_of(sampled, 1)
    tones = draw.tones
    if block.stage == "transmitter":  # Its time begins a path's delay before the antenna's.
        delays = draw.offsets[:, :, None] + exact.paths
        tones = tones * np.exp(-2j * np.pi * 0.01 * delays)[:, :, None, :, None, None]
    turning = replace(draw, tones=tones, frequencies=np.full(tones.shape, 0.01))
    expected = trace_frame(exact, turning, np.random.default_rng(3))
    found = traced(sampled)
    for array in ("gains", "estimates", "coupling"):
        error = np.abs(found[array] - expected[array]).max() / np.abs(expected[array]).max()
        assert error < (0.01 if block.stage == "transmitter" else 0.05), array


@pytest.mark.parametrize("name", ["ideal", "shaped", "ofdm", "prefix"])
def test_a_tone_jammer_reaches_each_output_through_the_code_s_spectrum(name):
    link = link_of(users=1, link__symbols_per_frame=4, link__ebn0_db=100, **LINKS[name])
    frequency = 0.11

    def jammer(rng, signal, time):
        return signal + 3 * np.exp(2j * np.pi * frequency * time)

    trace = traced(impaired(link, UserImpairment(jammer)))
    spectra = trace["codes"][0].conj() @ np.exp(2j * np.pi * frequency * np.arange(32))
    if link.waveform.one_signal:
        body = link.waveform.captured_energy
        apart = frequency * body - np.arange(4)
        # Equalising a prefix's loss takes back the root of the body's share.
        response = np.sinc(apart) * np.exp(1j * np.pi * apart) / np.sqrt(32)
    else:
        pulse = np.cos(np.pi * frequency / 2) if name == "shaped" else np.sinc(frequency)
        response = np.full(4, pulse) / np.sqrt(4 * 32)
    errors = np.abs(trace["estimates"] - trace["symbols"])
    assert errors == pytest.approx(3 * abs(spectra @ response), rel=0.01)


def test_the_error_rate_and_sinr_under_a_tone_jammer():
    def jammer(rng, signal, time):
        return signal + 0.6 * np.exp(2j * np.pi * (0.01 * time + rng.random()))

    ones = {"family": "walsh", "subcarriers": 1, "length": 8, "assign": "first"}
    found = row(ones, 20_000, users=1, link__symbols_per_frame=250, channel__impairments=[jammer])
    amplitude = 0.6 * np.sinc(8 * 0.01)
    phases = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    assert_rate(found, q_function((1 + amplitude * np.cos(phases)) * np.sqrt(2 * 10**0.8)).mean())
    assert found["sinr_db"] == pytest.approx(-10 * np.log10(amplitude**2 + 10**-0.8), abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("linewidth", "ber", "bits"),
    [(0.01, 9.23e-3, 12_000), pytest.param(0.003, 6.67e-4, 200_000, marks=pytest.mark.slow)],
)
def test_the_error_rate_under_phase_noise(linewidth, ber, bits):
    found = row(bits=bits, users=1, link__symbols_per_frame=500, channel__phase_noise=linewidth)
    assert found["engine"] == "waveform"
    assert_rate(found, ber)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("name", ["ideal", "shaped", "ofdm"])
def test_phase_noise_shrinks_a_symbol_by_the_mean_of_its_walk_from_the_middle(name):
    link = link_of(users=1, link__symbols_per_frame=400, link__ebn0_db=100, **LINKS[name])
    trace = traced(impaired(link, PhaseNoise(0.01)))
    decay = np.pi * 0.01 * 16  # The mean of exp(j phi) is exp(-pi W |t|).
    gain = (trace["estimates"] / trace["symbols"]).mean()
    assert gain == pytest.approx((1 - np.exp(-decay)) / decay, abs=0.04)


@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_each_transmitter_has_one_oscillator_for_all_paths_and_antennas(direction):
    link = link_of(**SMALL, receiver__antennas=2, channel__direction=direction)
    turns = traced(impaired(link, PhaseNoise(0.01)))["gains"] / traced(link)["gains"]
    assert np.allclose(turns, turns[:, :1, :1])
    assert np.allclose(turns[0], turns[1]) == (direction == "downlink")


@pytest.mark.parametrize("name", ["ideal", "pilots", "adaptive", "coded"])
def test_every_pass_of_a_frame_has_the_same_instants_and_random_numbers(name):
    calls = []

    def spy(rng, signal, time):
        assert signal.shape == (4, len(time))
        assert np.allclose(np.diff(time), 1 / 8)
        calls.append((rng.random(), time[0], time[-1]))
        return signal

    # Behind another block, it is called again to measure the distortion.
    blocks = UserImpairment(lambda rng, signal, time: signal), UserImpairment(spy)
    tally(impaired(link_of(**SMALL | ANY_DELAY | LINKS[name]), *blocks), frames=2)
    assert len(calls) >= 4
    assert len(set(calls)) == 2


def test_the_adaptive_receiver_nulls_a_jammer_of_random_frequency():
    def jammer(rng, signal, time):
        return signal + 30 * np.exp(2j * np.pi * rng.uniform(-0.3, 0.3) * time)

    keys = {"users": 1, "link__ebn0_db": 30, "channel__impairments": [jammer]}
    assert row(bits=256, **keys)["ber"] > 0.1
    assert row(bits=256, **keys, receiver__type="adaptive", receiver__training=300)["ber"] == 0


def test_the_variances_include_a_noise_jammer():
    def jammer(rng, signal, time):
        return signal + 16 * (rng.standard_normal((*signal.shape, 2)) @ [1, 1j]) / np.sqrt(2)

    keys = {"users": 2, "link__symbols_per_frame": 256, "channel__impairments": [jammer]}
    variances = simulator.trace(config(**keys)).variances
    # A power of 256 is spread over the 4 x 32 x 8 samples of a symbol.
    assert variances.mean() == pytest.approx(10**-0.8 + 256 / 1024, rel=0.1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rng, signal, time: None, "returned nothing"),
        (lambda rng, signal, time: signal[..., 1:], "returned the shape"),
        (lambda rng, signal, time: signal * np.nan, "NaN or infinity"),
    ],
)
def test_a_bad_answer_is_refused(function, message):
    with pytest.raises(simulator.InputError, match=f"the impairment '<lambda>' .*{message}"):
        row(bits=64, users=1, channel__impairments=[function])
