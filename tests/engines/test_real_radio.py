"""Prefixes, pulses, layouts, antennas and timing together, on seeded random links."""

import numpy as np
import pytest

from simulator.engines import chain
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.frames import perfect_knowledge
from simulator.link.training import trained_filters
from simulator.link.waveforms.base import Waveform
from tests.support import draw_of, link_of, random_codes, row, symbols_for

SIGNALS = [
    {"link": {"waveform": "ofdm", "cyclic_prefix": 0.25}},
    {"link": {"waveform": "ofdm", "cyclic_prefix": 0.07}, "receiver__window": "own"},
    {"link": {"pulse": {"shape": "rrc", "rolloff": 0.9}}},
    {"link": {"waveform": "ofdm"}},
    {"link": {}},
]
RECEIVERS = [{"combining": name} for name in ("mrc", "egc", "zf", "mmse")]
RECEIVERS += [{"type": name} for name in ("decorrelator", "lmmse", "pic")]
LAYOUTS = [{}, {}, {"cyclic_extension": 2}, {"layout": "serial", "gap": 1, "cyclic_extension": 1}]


def random_link(seed):
    rng = np.random.default_rng(seed)
    signal, users = SIGNALS[seed % len(SIGNALS)], int(rng.integers(1, 4))
    codes = random_codes(seed, 4, rng.integers(2, 4), rng.integers(4, 8)) | rng.choice(LAYOUTS)
    receiver = RECEIVERS[seed % len(RECEIVERS)] | {"antennas": int(rng.integers(1, 3))}
    receiver["timing_error"] = [0, 0.3, rng.uniform(-1.5, 1.5, users).tolist()][rng.integers(3)]
    fading = {
        "model": "rician",
        "k_db": 6,
        "paths": {"delays": [0, 0.13, 1.7][: rng.integers(1, 4)]},
    }
    channel = {"fading": fading, "powers_db": rng.uniform(-3, 3, users).tolist()}
    if rng.random() < 0.25 and "receiver__window" not in signal:
        channel["direction"] = "downlink"
    else:
        channel["delay"] = {"spread": int(rng.integers(1, 12)), "fractional": bool(seed % 3)}
    link = signal["link"] | {"modulation": str(rng.choice(["bpsk", "16qam"])), "ebn0_db": 3}
    keys = {"users": users, "measure": int(rng.integers(users)), "channel": channel}
    return codes, signal | keys | {"link": link | {"symbols_per_frame": 24}, "receiver": receiver}


@pytest.mark.parametrize("seed", range(35))
def test_without_noise_the_engines_agree_sample_for_sample(seed):
    codes, keys = random_link(seed)
    link = link_of(codes, **keys)
    draw, symbols = draw_of(link, 2, seed), symbols_for(link, 2)
    bank, propagators = (
        perfect_knowledge(link, draw),
        (SampledSignal(link, draw), ExactTaps(link, draw)),
    )
    outputs = [each.despread(bank, symbols, None) for each in propagators]
    tolerance = np.abs(outputs[0]).max() * (1e-5 if "pulse" in keys["link"] else 1e-10)
    np.testing.assert_allclose(*outputs, atol=tolerance)
    np.testing.assert_allclose(*(each.coupling(bank) for each in propagators), atol=tolerance)
    sides = link.geometry, bank.filters[0], bank.believed[0], link.users
    by_chips = Waveform.couple(link.waveform, *sides).dense(link.reach)
    np.testing.assert_allclose(by_chips, bank.coupling[:, 0], atol=tolerance)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("seed", range(100, 114))
def test_the_analytic_rate_is_the_counted_one_on_the_same_draws(seed):
    codes, keys = random_link(seed)
    if keys["receiver"].get("type") == "pic":
        keys["receiver"]["type"] = "lmmse"
    # A model of one's own is sampled plainly, so all engines meet the same few draws.
    keys["channel"]["fading"] |= {"model": lambda rng, shape, _: rng.normal(1, 0.3, shape) + 0j}
    keys["link"]["symbols_per_frame"] = 500
    bits = 6 * link_of(codes, **keys).frame_bits
    exact = row(codes, bits, engine="analytic", **keys)
    for engine in ("fast", "waveform"):
        found = row(codes, bits, engine=engine, **keys)
        assert found["errors"] == pytest.approx(
            exact["ber"] * bits, abs=6 * found["errors"] ** 0.5 + 6
        )
        for name in ("mai", "isi", "sinr_db"):
            assert found[name] == pytest.approx(exact[name], rel=2e-3, abs=1e-8)


@pytest.mark.parametrize("keys", SIGNALS[:3], ids=["common", "own", "rrc"])
@pytest.mark.parametrize("propagator", [SampledSignal, ExactTaps])
def test_the_noise_has_the_covariance_that_the_receiver_works_out(keys, propagator):
    delay = {"model": "fixed", "chips": [0, 1.3, 2.7]}
    codes = random_codes(3, 3, 2, 3) | {"cyclic_extension": 1}
    link = link_of(codes, users=3, link__symbols_per_frame=12_000, channel__delay=delay, **keys)
    draw = draw_of(link, 1)
    bank, silence = perfect_knowledge(link, draw), np.zeros((1, 3, link.window), complex)
    [noise] = propagator(link, draw).despread(bank, silence, np.random.default_rng(4))
    for lag in (0, 1):
        measured = noise[:, :-1] @ noise[:, lag : lag + link.window - 1].conj().T / link.window
        truth = bank.covariance[0, 0, :, :, link.reach + lag]
        np.testing.assert_allclose(measured / link.noise_density, truth, atol=0.02)
    np.testing.assert_allclose(
        bank.noise_gain[0, :, 0], bank.covariance[0, 0, :, :, link.reach].diagonal()
    )


def dense(coupling, symbols):
    """``[frame 0]`` of a coupling as a matrix, by symbol and then by user."""
    _, rows, users, _, lags = coupling.shape
    matrix = np.zeros((symbols, users, symbols + lags, users), complex)
    for n in range(symbols):
        matrix[n, :, n : n + lags] = coupling[0, n % rows].swapaxes(1, 2)
    return matrix[:, :, lags // 2 : lags // 2 + symbols].reshape(users * symbols, -1)


@pytest.mark.parametrize("receiver", ["decorrelator", "lmmse"])
@pytest.mark.parametrize("offset", [0, 0.004])
def test_behind_a_prefix_the_linear_detectors_are_the_dense_ones(receiver, offset):
    channel = {
        "delay": {"spread": 5, "fractional": True},
        "near_far_db": 10,
        "frequency_offset": offset,
    }
    channel["fading"] = {"model": "rayleigh", "paths": {"delays": [0, 0.6]}}
    keys = {"link": SIGNALS[0]["link"] | {"symbols_per_frame": 6}, "receiver__type": receiver}
    link = link_of(random_codes(2, 3, 3, 5), users=3, channel=channel, **keys)
    draw = draw_of(link, 1)
    bank = perfect_knowledge(link, draw)
    coupling, covariance = dense(bank.coupling, link.window), dense(bank.covariance, link.window)
    noise = link.noise_density * covariance * (receiver == "lmmse")
    weights = coupling.conj().T @ np.linalg.inv(coupling @ coupling.conj().T + noise)
    weights /= (weights @ coupling).diagonal()[:, None]
    outputs = symbols_for(link, 1)
    found, counted = chain.detect(link, draw, bank, outputs), (slice(None), link.counted)
    truth = (weights @ outputs[0].T.ravel()).reshape(-1, 3).T
    np.testing.assert_allclose(found.estimates[0][counted], truth[counted], rtol=1e-5)
    errors = (np.abs(weights @ coupling) ** 2).sum(axis=1) - 1
    errors += link.noise_density * (weights @ covariance @ weights.conj().T).diagonal().real
    variances = np.broadcast_to(found.variances[0], (3, link.window))
    np.testing.assert_allclose(
        variances[counted], errors.reshape(-1, 3).T[counted], rtol=0.1 if offset else 1e-4
    )


@pytest.mark.parametrize("signal", SIGNALS, ids=str)
@pytest.mark.parametrize("layout", LAYOUTS[1:], ids=str)
def test_training_without_noise_gives_the_true_fingers(signal, layout):
    channel = {"delay": {"spread": 4, "fractional": True}, "fading": {"model": "rayleigh"}}
    receiver = {"csi": "pilot", "antennas": 2}
    link = link_of(
        random_codes(1, 2, 2, 9) | layout, users=2, channel=channel, receiver=receiver, **signal
    )
    draw = draw_of(link)
    for propagator in (SampledSignal, ExactTaps):
        trained, _ = trained_filters(link, draw, propagator(link, draw).train(None))
        told = perfect_knowledge(link, draw)
        np.testing.assert_allclose(trained.filters[0].gains, told.filters[0].gains, atol=1e-5)
        np.testing.assert_allclose(trained.coupling, told.coupling, atol=1e-4)
