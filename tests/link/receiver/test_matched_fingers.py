"""Training in groups and in a basis, against the whole problem written out from the chips."""

import numpy as np
import pytest

from simulator.engines.fast.training import train
from simulator.link.correlation import fingers as tables
from simulator.link.correlation.response import Response
from simulator.link.receiver import estimation, matched_fingers
from simulator.link.receiver.matched_fingers import Received
from simulator.link.training import finger_gram, matched_gains
from tests.support import draw_of, link_of, random_codes

CLOSE = {"model": "rayleigh", "paths": {"delays": [*np.linspace(0, 1, 11).tolist(), 2.3]}}
FEW = {"model": "rayleigh", "paths": {"delays": [0, 0.3, 2]}}
RRC = {"link__pulse__shape": "rrc"}
ZCCS = {"family": "zccs", "subcarriers": 2, "length": 8}
RANDOM = random_codes(5, 4, 2, 16)


def trained(codes, fading, **keys):
    usual = {"users": 4, "receiver__csi": "pilot", "receiver__antennas": 2}
    usual |= {"channel__delay": {"spread": 3, "fractional": True}, "channel__fading": fading}
    return link_of(codes, **usual | keys)


def whole_gram(link, draw):
    """[frame, finger, path], from the coupling of every two chips."""
    chips = link.signatures.take(draw.codes.ravel()).reshape(len(draw), link.users, -1, link.length)
    shifts = np.arange(1 - link.length, link.length)
    moved = np.array([np.eye(link.length, k=shift) for shift in shifts])
    sums = np.einsum("fjmc,sdc,fkrd->fjksmr", chips.conj(), moved, chips, optimize=True)
    starts = draw.delays[..., None] + link.paths
    lags = starts[:, None, None] - starts[..., None, None]
    rows = np.arange(link.subcarriers)
    coupling = link.waveform.chip_coupling(
        (lags[..., None] - shifts)[..., None, None], rows[:, None], rows
    )
    size = starts[0].size
    return np.einsum("fjksmr,fjpkqsmr->fjpkq", sums, coupling).reshape(-1, size, size)


def columns(values):
    return estimation.to_columns(values, 1)[:, 0]


@pytest.mark.parametrize("codes", [ZCCS, RANDOM], ids=["real", "complex"])
@pytest.mark.parametrize(
    "keys", [{}, {"link__waveform": "ofdm"}, RRC, RRC | {"link__pulse__rolloff": 1}], ids=str
)
def test_the_tables_give_the_coupling_of_the_chips_also_past_the_codes_ends(codes, keys):
    link = trained(codes, FEW, **keys, channel__delay={"spread": 25, "fractional": True})
    draw = draw_of(link, 3)
    found = finger_gram(link, draw.codes, draw.delays)[:, 0]
    np.testing.assert_allclose(found, whole_gram(link, draw), atol=1e-12)


@pytest.mark.parametrize(
    "keys", [{}, {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25}], ids=str
)
def test_codes_that_are_too_many_for_a_table_are_trained_alike(keys, monkeypatch):
    link = trained(RANDOM, FEW, **keys)
    draw = draw_of(link, 2)
    sent = Response(link.signatures, draw.codes, draw.delays, link.paths, draw.gains)

    def results():
        covariance = estimation.finger_covariance(link.waveform, link.geometry, sent, draw.delays)
        training = train(link, draw, None)
        noisy = train(link, draw, np.random.default_rng(0))
        return covariance, training.gram, training.outputs, (noisy.estimate or noisy)[0]

    expected = results()
    monkeypatch.setattr(tables, "MOST_BYTES", 0)
    for name in ("_lag_table", "_window_table"):
        monkeypatch.setattr(estimation, name, getattr(estimation, name).__wrapped__)
    for found, each in zip(results(), expected, strict=True):
        np.testing.assert_allclose(found, each, atol=1e-10)


@pytest.mark.parametrize("codes", [ZCCS, RANDOM], ids=["groups", "one group"])
@pytest.mark.parametrize("keys", [{}, RRC], ids=str)
@pytest.mark.parametrize("estimator", ["ls", "lmmse"])
def test_the_estimates_are_those_of_the_whole_problem(codes, keys, estimator, monkeypatch):
    monkeypatch.setattr(matched_fingers, "BYTES_AT_ONCE", 20_000)
    link = trained(codes, CLOSE, **keys, receiver__estimator=estimator, channel__near_far_db=10)
    draw = draw_of(link, 3)
    gram = whole_gram(link, draw)
    outputs = gram @ columns(draw.gains)
    if estimator == "ls":
        expected = np.linalg.pinv(gram, 1e-9, hermitian=True) @ outputs
    else:
        powers = np.outer(8 * link.amplitudes**2, link.channel.fading.powers).ravel()
        expected = np.linalg.solve(gram + np.diag(link.noise_density / powers), outputs)
    given = estimation.from_columns(outputs[:, None], draw.gains.shape)
    for values, of_gains in ((given, False), (draw.gains, True)):
        received = Received(values, of_gains, link.noise_density, None)
        gains, undetermined = matched_gains(link, draw, draw.delays, received)
        error = columns(gains) * np.sqrt(8) - expected
        reduced = bool(keys) and estimator == "ls"
        # The basis leaves out 1e-11 of the energy, and a hundredth of least squares' threshold.
        limit = 2e-2 if reduced else 1e-5 if keys else 1e-7
        assert np.abs(error).max() < limit * np.abs(expected).max()
        # What the filters make of that error is far smaller.
        assert np.abs(error.conj().swapaxes(1, 2) @ gram @ error).max() < 1e-9
        assert (undetermined == reduced).all()


@pytest.mark.parametrize("keys", [{}, RRC], ids=str)
def test_the_noise_of_least_squares_has_the_pseudo_inverse_as_its_covariance(keys):
    link = trained(ZCCS, CLOSE, **keys)
    one = draw_of(link, 1)
    draw = one.pick(np.zeros(1000, int))
    received = Received(0 * draw.gains, True, 8.0, np.random.default_rng(1))
    errors = np.hstack(columns(matched_gains(link, draw, draw.delays, received)[0]))
    values, vectors = np.linalg.eigh(whole_gram(link, one)[0])
    kept = values > 1e-9 * values[-1]
    white = (vectors * np.sqrt(np.abs(values))).conj().T @ errors
    np.testing.assert_allclose(white @ white.conj().T / 2000, np.diag(kept), atol=0.1)


def test_close_paths_and_codes_of_a_zone_do_make_the_problem_smaller():
    link = trained(ZCCS, CLOSE, **RRC)
    draw = draw_of(link, 2)
    channel = Response(link.signatures, draw.codes, draw.delays, link.paths, draw.gains)
    powers = tuple(link.channel.fading.powers)
    ((_, fingers),) = matched_fingers.matched_fingers(link.waveform, link.geometry, channel, powers)
    assert len(fingers.members) > 1
    assert fingers.basis.shape[1] < 12
