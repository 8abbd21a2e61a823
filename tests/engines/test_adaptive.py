"""The adaptive receiver, against theory, dense matrices and the other engine."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from simulator.engines.adaptive import array_reach, weight_count
from simulator.engines.fast.array import ExactArrays
from simulator.engines.registry import ENGINES
from simulator.engines.waveform import array as sampled
from simulator.engines.waveform.array import SampledArrays
from simulator.kernels.gaussian import complex_normal
from simulator.phy.amplifier import Rapp
from simulator.phy.detectors.adaptive import adaptive, learn
from simulator.phy.modem import constellation
from tests import dense
from tests.support import PAPER, draw_of, fixed, link_of, q_function, random_codes, row

SMALL = random_codes(1, 3, 2, 6)
ROUGH = {"delay": {"spread": 9, "fractional": True}}
ECHOES = {"model": "rayleigh", "paths": {"delays": [0, 0.6, 2.3]}}
OFDM = {"waveform": "ofdm"}
PREFIXED = OFDM | {"cyclic_prefix": 0.25}
SHAPED = {"pulse": {"shape": "rrc", "rolloff": 0.5}}


def adapting(training, codes=SMALL, users=3, measured=None, **keys):
    link = link_of(codes, users=users, **keys)
    receiver = replace(link.receiver, detector=adaptive, training=training)
    return replace(link, receiver=receiver, measured=measured or users)


def run(link, frames, engine="fast"):
    return ENGINES[engine].run(link, draw_of(link, frames), np.random.default_rng(1))


def ber(link, frames, engine="fast"):
    return run(link, frames, engine).errors / (frames * link.frame_bits)


@pytest.mark.parametrize(
    ("layout", "keys"),
    [
        ({}, {"channel": {"delay": {"spread": 40}}}),
        ({}, {"channel": ROUGH | {"fading": ECHOES | {"subcarriers": "independent"}}}),
        ({}, {"link": OFDM, "channel": {"delay": {"spread": 3}}}),
        ({}, {"link": OFDM | {"symbol_period": 2}}),
        ({}, {"link": OFDM | {"symbol_period": 30}}),
        ({}, {"link": OFDM, "receiver": {"antennas": 2, "timing_error": 2.5}}),
        ({}, {"link": OFDM, "channel": ROUGH | {"fading": ECHOES, "direction": "downlink"}}),
        ({}, {"link": PREFIXED, "receiver": {"timing_error": 0.7}}),
        ({}, {"link": PREFIXED, "receiver": {"window": "own"}}),
        ({}, {"link": SHAPED}),
        ({}, {"link": SHAPED, "channel": {"delay": {"spread": 3}}}),
        ({"layout": "serial", "gap": 2}, {}),
        ({"cyclic_extension": 2}, {"link": OFDM}),
    ],
)
def test_the_engines_agree_sample_for_sample(layout, keys, monkeypatch):
    monkeypatch.setattr(sampled, "PIECE_VALUES", 1)
    link = adapting(8, SMALL | layout, **{"channel": ROUGH | {"fading": ECHOES}} | keys)
    draw, rng, reach = draw_of(link), np.random.default_rng(0), array_reach(link)
    symbols = complex_normal(rng, (3, 7 * reach + 3))
    weights = complex_normal(rng, (3, weight_count(link)))
    exact, samples = ExactArrays(link, draw, 1), SampledArrays(link, draw, 1)
    for measure in (
        lambda source: list(source.arrays(symbols, 0, None)),
        lambda source: source.outputs(weights, symbols, 0, None),
        lambda source: source.taps(weights, 0),
    ):
        tolerance = 1e-4 if keys.get("link") is SHAPED else 1e-11
        np.testing.assert_allclose(measure(samples), measure(exact), atol=tolerance)


@pytest.mark.parametrize("source", [ExactArrays, SampledArrays])
@pytest.mark.parametrize("waveform", [OFDM, PREFIXED, SHAPED])
def test_the_noise_is_white_on_the_chips_that_neighbours_share(source, waveform):
    link = adapting(8, link=waveform | {"symbol_period": 4}, channel=ROUGH, measured=1)
    heard, rng = source(link, draw_of(link), 0), np.random.default_rng(0)
    silence, weights = np.zeros((3, 5000), complex), np.ones((1, 12), complex)
    [arrays] = heard.arrays(silence, 0, rng)
    np.testing.assert_allclose(np.cov(arrays.T) / link.noise_density, np.eye(12), atol=0.07)
    for output in (heard.outputs(weights, silence, 0, rng)[0], arrays.sum(axis=1)):
        found = [np.vdot(output[lag:], output[: len(output) - lag]) for lag in range(3)]
        found = np.array(found) / (len(output) * link.noise_density)
        np.testing.assert_allclose(found, [12, 4, 0], atol=0.7)


@pytest.mark.parametrize("source", [ExactArrays, SampledArrays])
def test_the_weights_tend_to_the_dense_mmse_ones(source):
    delays, paths = [1.25, 0, 3.5], [0, 0.75]
    channel = {"delay": {"model": "fixed", "chips": delays}, "near_far_db": 10}
    channel["fading"] = {"model": "rayleigh", "paths": {"delays": paths}}
    link = adapting(8, link=OFDM, channel=channel, measured=1)
    draw, rng, reach = draw_of(link), np.random.default_rng(0), array_reach(link)
    gains = np.broadcast_to(draw.gains[0, :, 0], (3, 2, 2))
    sent = dense.signatures(SMALL["family"], delays, paths, gains, 6, 5, True)
    units = np.eye(14).reshape(14, 2, 7)
    filters = dense.signatures(units, [1.25 + 12] * 14, [0], np.ones((14, 1, 2)), 6, 1, True)
    responses = filters.conj().T @ sent[: len(filters)]
    covariance = responses @ responses.conj().T + link.noise_density * np.eye(14)
    best = np.linalg.solve(covariance, responses[:, 2 * 3])
    least = 1 - np.vdot(best, responses[:, 2 * 3]).real
    for count in (200, 10000):
        symbols = rng.choice([1, 1j, -1, -1j], (3, count + 2 * reach))
        [arrays] = source(link, draw, 0).arrays(symbols, 0, rng)
        fit = learn(arrays, symbols[0, reach:-reach])
        error = fit.weights.conj() - best
        # Least squares exceeds the least mean square error by about D / N of it.
        assert 0.3 < np.vdot(error, covariance @ error).real / (least * 14 / count) < 2.2
    assert fit.gain == pytest.approx(1 - least, rel=0.1)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("training", [24, 48, 120])
def test_training_loses_what_reed_mallett_and_brennan_found(training):
    """Their law needs the wanted response to be known, as it nearly is at a high SNR."""
    tally = run(adapting(training, users=1, link={"ebn0_db": 50, "symbols_per_frame": 1}), 150)
    # Learning the response takes one of the N degrees of freedom.
    assert tally.signal[0] / 150 == pytest.approx((training - 12 + 1) / training, abs=0.025)
    assert tally.signal[0] / 150 == pytest.approx((training - 12 + 2) / (training + 1), abs=0.045)


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "frames"), [("fast", 8), ("waveform", 1)])
def test_it_survives_others_that_are_20_db_stronger(engine, frames):
    keys = {"link": OFDM | {"symbols_per_frame": 16384 if engine == "fast" else 4096}}
    keys["channel"] = {"delay": {"spread": 4, "fractional": True}, "near_far_db": 20}
    link = adapting(1024, PAPER, 8, 1, **keys)
    link = replace(link, ebn0_db=8 + 10 * np.log10(link.bit_energy / (1 + 1 / 16)))
    assert 2e-4 < ber(link, frames, engine) < (2e-3 if engine == "fast" else 3e-3)
    assert ber(replace(link_of(PAPER, users=8, **keys), measured=1), 16) > 0.08


def test_qam_is_decided_without_bias_and_the_training_is_charged():
    keys = {"modulation": "16qam", "ebn0_db": 3, "symbols_per_frame": 4000}
    link = adapting(4000, users=1, link=keys)
    tally = run(link, 10)
    x = np.sqrt(0.8 * 10**0.3 / 2)
    theory = (3 * q_function(x) + 2 * q_function(3 * x) - q_function(5 * x)) / 4
    assert tally.errors / (10 * link.frame_bits) == pytest.approx(theory, rel=0.02)
    assert tally.mismatch[0] / tally.signal[0] < 4e-4


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_the_measured_sinr_accounts_for_the_errors(engine):
    keys = {"modulation": "qpsk", "ebn0_db": 6, "symbols_per_frame": 20000}
    link = adapting(2000, link=OFDM | keys, measured=1, **fixed([0, 1.3, 2.6]))
    tally = run(link, 1, engine)
    unwanted = tally.mai[0] + tally.isi[0] + tally.mismatch[0] + link.noise_density
    theory = q_function(np.sqrt(tally.signal[0] / unwanted))
    assert tally.errors / link.frame_bits == pytest.approx(theory, rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("direction", ["uplink", "downlink"])
def test_the_measures_hold_an_amplifiers_distortion(direction):
    """The receiver finds its error from known symbols, and the measures from the link's parts."""
    keys = OFDM | {"modulation": "16qam", "ebn0_db": 50, "symbols_per_frame": 1500}
    link = adapting(1500, link=keys, channel={"direction": direction}, measured=1)
    link = replace(link, amplifier=Rapp(0.0))
    tally, rng = run(link, 1, "waveform"), np.random.default_rng(2)
    symbols = constellation("16qam").points[rng.integers(16, size=(3, 1500))]
    [arrays] = SampledArrays(link, draw_of(link, 1), 0).arrays(symbols, 0, rng)
    linear = tally.mai[0] + tally.isi[0] + link.noise_density
    found = (linear + tally.mismatch[0]) / tally.signal[0]
    fit = learn(arrays, symbols[0])
    error = arrays @ fit.weights / fit.gain - symbols[0]
    assert found == pytest.approx(np.mean(np.abs(error) ** 2), rel=0.25)
    # A user's own amplifier adds one direction to its symbol, which the weights can null.
    assert (tally.mismatch[0] > linear) == (direction == "downlink")


def test_weights_that_are_held_fall_behind_a_turning_carrier():
    """From the middle of the training to its end the carrier turns by a sixth of a cycle."""
    keys = {"ebn0_db": 0, "symbols_per_frame": 1}
    offset = [1 / 6 / (6 * 1000)]
    link = adapting(2000, users=1, link=keys, channel__frequency_offset=offset)
    link = replace(link, ebn0_db=10 * np.log10(link.bit_energy) + 10)
    tally = run(link, 4, "waveform")
    # The training sees the mean of a phasor that turns through a third of a cycle.
    expected = abs(np.exp(1j * np.pi / 3) - np.sinc(1 / 3)) ** 2
    assert tally.mismatch[0] / tally.signal[0] == pytest.approx(expected, rel=0.05)


@pytest.mark.slow
def test_a_code_corrects_what_the_weights_leave():
    keys = {"fec": {"type": "convolutional", "block": 250}, "ebn0_db": 7, "modulation": "qpsk"}
    tally = run(adapting(100, link=OFDM | keys, channel=ROUGH, measured=1), 4)
    assert tally.raw_errors > 20
    assert tally.errors == 0


@pytest.mark.parametrize("engine", ["fast", "waveform"])
@pytest.mark.parametrize("training", [1, 2, 12, 13])
def test_any_training_gives_a_finite_result(engine, training):
    link = adapting(training, link__modulation="16qam", channel=ROUGH)
    tally = run(link, 3, engine)
    assert np.isfinite([tally.signal, tally.mai, tally.isi, tally.mismatch]).all()
    assert 0.1 < tally.errors / (3 * link.frame_bits) < 0.6


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_a_frame_stays_within_its_stated_memory(engine):
    link = adapting(500, link=OFDM | {"symbols_per_frame": 6000}, channel=ROUGH)
    run(adapting(20), 1, engine)
    tracemalloc.start()
    run(link, 1, engine)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < ENGINES[engine].frame_bytes(link) < 5 * peak


def test_a_configuration_runs_it_on_the_fast_engine():
    keys = {"link__ebn0_db": 6, "link__symbols_per_frame": 2000, "users": 1}
    found = row(SMALL, 1e5, receiver={"type": "adaptive", "training": 2000}, **keys)
    assert found["engine"] == "fast"
    assert found["sinr_db"] == pytest.approx(6 - 3.01, abs=0.05)
    assert found["ber"] == pytest.approx(q_function(np.sqrt(10**0.6)), rel=0.08)


def test_the_analytic_engine_refuses_it():
    [reason] = ENGINES["analytic"].unsupported(adapting(8))
    assert "receiver.type: adaptive" in reason
