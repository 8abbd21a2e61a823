"""The multiuser detectors, against dense matrices built from the chips."""

import numpy as np
import pytest

import simulator
from simulator.engines import chain
from simulator.engines.fast.propagator import ExactTaps
from simulator.kernels.banded.factored import Factored
from simulator.link.frames import perfect_knowledge
from simulator.phy.modem import constellation
from tests.support import (
    PAPER,
    WALSH,
    assert_rate,
    config,
    draw_of,
    fixed,
    link_of,
    q_function,
    random_codes,
    row,
    symbols_for,
)

CODES, DELAYS = random_codes(11, 4, 2, 6), [0, 1, 3, 4]
DETECTORS = ["decorrelator", "lmmse", "sic", "pic"]


def dense_gram(symbols):
    """That of every symbol's signature, ordered by symbol and then by user."""
    chips = CODES["family"] / np.linalg.norm(CODES["family"], axis=(1, 2), keepdims=True)
    signatures = np.zeros((symbols, 4, 2, 6 * symbols + 6), complex)
    for n in range(symbols):
        for user, delay in enumerate(DELAYS):
            signatures[n, user, :, 6 * n + delay : 6 * n + delay + 6] = chips[user]
    flat = signatures.reshape(4 * symbols, -1)
    return flat.conj() @ flat.T


def test_the_banded_solution_is_the_dense_one():
    link = link_of(CODES, users=4, **fixed(DELAYS))
    factored = Factored(perfect_knowledge(link, draw_of(link)).coupling, 9, np.full((2, 4, 9), 0.3))
    inverse = np.linalg.inv(dense_gram(9) + 0.3 * np.eye(36))
    right = np.random.default_rng(0).normal(size=(2, 1, 4, 9)) + 0j
    for frame in range(2):
        truth = inverse @ right[frame, 0].T.ravel()
        np.testing.assert_allclose(factored.solve(right)[frame, 0].T.ravel(), truth, atol=1e-10)
        diagonal = factored.inverse_diagonal()[frame].T.ravel()
        np.testing.assert_allclose(diagonal, inverse.diagonal().real, rtol=1e-6)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("near_far_db", [0, 40])
@pytest.mark.parametrize(("engine", "bits"), [("analytic", 1), ("fast", 2e5), ("waveform", 5e4)])
def test_the_decorrelator_meets_its_formula_whatever_the_near_far(engine, bits, near_far_db):
    enhancement = np.linalg.inv(dense_gram(61)).diagonal().real[4 * 30]
    truth = q_function(np.sqrt(2 * 10**0.5 / enhancement))
    keys = {"users": 4, "measure": "first", "channel__near_far_db": near_far_db}
    keys |= {"link": {"ebn0_db": 5, "symbols_per_frame": 500}, "receiver__type": "decorrelator"}
    found = row(CODES, bits, engine=engine, **keys, **fixed(DELAYS))
    assert found["mai"] == found["isi"] == 0
    assert found["sinr_db"] == pytest.approx(5 - 10 * np.log10(enhancement))
    assert_rate(found, truth, slack=1e-8)


@pytest.mark.parametrize("engine", ["analytic", "fast", "waveform"])
def test_the_lmmse_detector_has_the_best_linear_sinr(engine):
    error = 10**-0.5 * np.linalg.inv(dense_gram(61) + 10**-0.5 * np.eye(244)).diagonal().real[120]
    keys = {"users": 4, "measure": "first", "link__ebn0_db": 5, "receiver__type": "lmmse"}
    found = row(CODES, 64, engine=engine, **keys, **fixed(DELAYS))
    assert found["sinr_db"] == pytest.approx(10 * np.log10(1 / error - 1))


@pytest.mark.parametrize(
    "receiver", [{"type": "lmmse"}, {"type": "decorrelator"}, {"combining": "mmse"}]
)
@pytest.mark.parametrize("engine", ["fast", "waveform", "analytic"])
def test_200_db_gives_no_nan_and_no_errors(engine, receiver):
    keys = {"link": {"ebn0_db": 200, "modulation": "16qam"}, "channel__delay": {"spread": 9}}
    found = row(
        PAPER, 1e4, engine=engine, receiver=receiver, channel__fading={"model": "rayleigh"}, **keys
    )
    # The analytic engine finds the fades that no count would meet.
    assert found["ber"] == pytest.approx(4.96e-21 * (engine == "analytic"), rel=0.5, abs=0)
    assert found["sinr_db"] == pytest.approx(206, abs=4)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(("engine", "ebn0_db"), [("fast", 8), ("waveform", 8), ("fast", 200)])
def test_dependent_signatures_give_a_finite_result_and_a_notice(engine, ebn0_db, detector):
    keys = {"engine": engine, "link__ebn0_db": ebn0_db, "receiver__type": detector}
    results = simulator.run(config(PAPER, 1e4, **keys, **fixed(16)))
    [found] = results.rows
    assert found["ber"] < 0.25
    assert np.isfinite([found[name] for name in ("mai", "isi", "sinr_db", "ber_high")]).all()
    assert any("linearly dependent" in notice for notice in results.notices)


def test_a_spectral_null_gets_its_own_notice_and_a_sound_set_none():
    keys = {"users": 2, "receiver__type": "decorrelator"}
    halves = {"family": np.ones((2, 1, 2))}  # Each symbol is half in two of the other user's.
    assert "nearly dependent" in simulator.run(config(halves, 1e3, **keys, **fixed(1))).notices[0]
    assert simulator.run(config(CODES, 1e3, **keys, **fixed(1))).notices == []


@pytest.mark.parametrize("detector", ["sic", "pic"])
@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_cancelling_much_stronger_users_leaves_the_single_user_rate(engine, detector):
    keys = {"users": 2, "measure": "first", "link__ebn0_db": 4, "channel__near_far_db": 30}
    found = row(CODES, 2e4, engine=engine, receiver__type=detector, **keys, **fixed([0, 4]))
    assert found["mai"] == 0
    assert_rate(found, 1.250e-2)
    assert row(CODES, 2e4, **keys, **fixed([0, 4]))["ber"] > 0.2


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk", "8psk", "64qam"])
@pytest.mark.parametrize("detector", ["sic", "pic"])
def test_cancellers_follow_the_dense_recursion(detector, modulation):
    keys = {"users": 4, "link": {"symbols_per_frame": 6, "modulation": modulation}}
    link = link_of(CODES, receiver={"type": detector, "stages": 2}, **keys, **fixed(DELAYS))
    draw, points = draw_of(link, 1), constellation(modulation).points
    bank = perfect_knowledge(link, draw)
    outputs = ExactTaps(link, draw).despread(bank, symbols_for(link, 1), np.random.default_rng(3))
    seen, others = outputs[0].T.ravel(), dense_gram(link.window) - np.eye(4 * link.window)

    def nearest(values):
        return points[np.abs(values[:, None] - points).argmin(axis=1)]

    soft, decided = seen.copy(), nearest(seen) * (detector == "pic")
    for _ in range(2):
        for turn in [slice(None)] if detector == "pic" else [slice(k, None, 4) for k in range(4)]:
            soft[turn] = (seen - others @ decided)[turn]
            decided[turn] = nearest(soft[turn])
    found = chain.detect(link, draw, bank, outputs)
    np.testing.assert_allclose(found.estimates[0].T.ravel(), soft, atol=1e-9)
    scatter = (np.abs(soft - decided) ** 2).reshape(-1, 4).mean(axis=0)
    np.testing.assert_allclose(found.variances.ravel(), np.maximum(scatter, link.noise_density))


def test_a_detector_and_a_fading_model_can_come_from_python():
    def halved(rng, shape, fading):
        return np.full(shape, 0.5**0.5 + 0j)

    def contrary(seen):
        return simulator.Detection(-seen.outputs / seen.gains, seen.noise_gain)

    found = row(
        WALSH, 1e5, link__ebn0_db=7.0103, channel__fading={"model": halved}, receiver__type=contrary
    )
    assert 1 - found["ber"] == pytest.approx(1.250e-2, rel=0.12)
