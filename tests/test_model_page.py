"""The numbered equations of docs/model.md give the interference and SINR that a run reports."""

import itertools

import numpy as np
import pytest

import simulator

USERS = 3
SUBCARRIERS = 2
LENGTH = 4
PERIOD = 5
DELAYS = np.array([0, 1.3, 3.6])
PATHS = np.array([0, 0.7, 2.1])
PATH_POWERS = np.array([0.5, 0.3, 0.2])
LEVELS_DB = np.array([0, 3, -2])
EBN0_DB = 7
LAGS = np.arange(-2, 3)

rng = np.random.default_rng(5)
CODES = rng.normal(size=(USERS, SUBCARRIERS, LENGTH, 2)) @ [1, 1j]
UNIT_CODES = CODES / np.linalg.norm(CODES, axis=(1, 2), keepdims=True)
FADES = rng.normal(size=(2, USERS, len(PATHS), 1, 2)) @ [1, 1j]  # [frame, user, path, subcarrier]
ARRIVALS = DELAYS[:, None] + PATHS

# Every chip starts and ends on a tenth of a chip, so Gauss's rule on each tenth is all but exact.
NODES, WEIGHTS = np.polynomial.legendre.leggauss(5)
TIME = (np.arange(-10, 120)[:, None] + (NODES + 1) / 2).ravel() / 10
STEP = np.tile(WEIGHTS, 130) / 20


def reported(link=None, receiver=None, **channel):
    paths = {"delays": PATHS.tolist(), "powers_db": (10 * np.log10(PATH_POWERS)).tolist()}
    config = {
        "users": USERS,
        "codes": [{"family": lambda: CODES}],
        "link": {"modulation": "qpsk", "ebn0_db": EBN0_DB, "symbol_period": PERIOD} | (link or {}),
        "channel": {
            "delay": {"model": "fixed", "chips": DELAYS.tolist()},
            "powers_db": LEVELS_DB.tolist(),
            "fading": {"model": lambda rng, shape, fading: np.resize(FADES, shape), "paths": paths},
        }
        | channel,
        "receiver": receiver or {},
        "stop": {"max_bits": len(FADES) * USERS * 64 * 2},
    }
    [row] = simulator.run(config, workers=1).rows
    assert row["frames"] == len(FADES)
    return pytest.approx((row["mai"], row["isi"], row["sinr_db"]), rel=1e-5)


def gains(band_spacing=0):
    """Equation 3, as ``[frame, user, path, subcarrier]``."""
    scale = 10 ** (LEVELS_DB[:, None] / 20) * np.sqrt(PATH_POWERS)
    turns = band_spacing * ARRIVALS[..., None] * np.arange(SUBCARRIERS)
    return scale[..., None] * FADES * np.exp(-2j * np.pi * turns)


def bands(m, t):
    return np.eye(SUBCARRIERS)[m][:, None] * ((t > 0) & (t < 1))


def ofdm(m, t, prefix=0, start=0):
    return np.exp(2j * np.pi * m * ((1 + prefix) * t - prefix))[None] * ((t > start) & (t < 1))


def signature(user, weights, arrivals, pulse, t):
    """Equation 4, as ``[band, time]``."""
    return sum(
        weights[path, m] * UNIT_CODES[user, m, chip] * pulse(m, t - chip - arrivals[path])
        for path, m, chip in np.ndindex(len(arrivals), SUBCARRIERS, LENGTH)
    )


def integrated(filters, h, pulse):
    """Equations 8 and 9: the taps ``[output, user, lag]``, and each output's noise gain."""
    arriving = [
        [signature(u, h[u], ARRIVALS[u], pulse, TIME - d * PERIOD) for d in LAGS]
        for u in range(USERS)
    ]
    taps = np.einsum("kbt,udbt,t->kud", np.conj(filters), arriving, STEP)
    return taps, (np.abs(filters) ** 2).sum(axis=1) @ STEP


def rake(h, weights, pulse):
    filters = [signature(k, weights[k], ARRIVALS[k], pulse, TIME) for k in range(USERS)]
    return integrated(filters, h, pulse)


def from_correlation_sums(h, autocorrelation):
    """Equation 11, in the form that ``integrated`` returns."""
    taps = np.zeros((USERS, USERS, len(LAGS)), complex)
    shifts = np.arange(1 - LENGTH, LENGTH)
    for k, u, (index, d) in itertools.product(range(USERS), range(USERS), enumerate(LAGS)):
        sums = sum(map(np.correlate, UNIT_CODES[u], UNIT_CODES[k], ["full"] * SUBCARRIERS))
        apart = ARRIVALS[u] - ARRIVALS[k][:, None]
        by_path = autocorrelation(shifts + d * PERIOD + apart[..., None]) @ sums
        taps[k, u, index] = h[k, :, 0].conj() @ by_path @ h[u, :, 0]
    return taps, taps[..., len(LAGS) // 2].diagonal().real


def measures(frames):
    """Equations 12 and 14 to 17, from each frame's taps and noise gains."""
    powers = np.mean([np.abs(taps) ** 2 / noise[:, None, None] for taps, noise in frames], axis=0)
    own = powers.diagonal().T
    signal = own[:, len(LAGS) // 2]
    mai = np.mean((powers.sum(axis=(1, 2)) - own.sum(axis=1)) / signal)
    isi = np.mean((own.sum(axis=1) - signal) / signal)
    noise_density = 1 / 2 / 10 ** (EBN0_DB / 10)
    return mai, isi, -10 * np.log10(mai + isi + np.mean(noise_density / signal))


@pytest.mark.parametrize(
    ("settings", "pulse", "band_spacing"),
    [
        ({}, bands, 0),
        ({"band_phase": "delay"}, bands, 1),
        ({"link": {"waveform": "ofdm"}}, ofdm, 0),
    ],
)
def test_the_taps_are_integrals_of_the_received_signatures(settings, pulse, band_spacing):
    assert measures(rake(h, h, pulse) for h in gains(band_spacing)) == reported(**settings)


def test_each_frame_is_scaled_to_unit_noise_gain_whatever_the_weights():
    expected = measures(rake(h, h / np.abs(h), bands) for h in gains())
    assert expected == reported(receiver={"combining": "egc"})


def test_on_separate_bands_the_taps_follow_from_the_correlation_sums():
    frames = (from_correlation_sums(h, lambda x: np.maximum(1 - np.abs(x), 0)) for h in gains())
    assert measures(frames) == reported()


@pytest.mark.slow
def test_shaped_pulses_put_the_raised_cosine_in_that_sum():
    def raised_cosine(x):
        return np.sinc(x) * np.cos(np.pi * 0.9 * x) / (1 - (2 * 0.9 * x) ** 2)

    expected = measures(from_correlation_sums(h, raised_cosine) for h in gains())
    assert expected == reported({"pulse": {"shape": "rrc", "rolloff": 0.9}})


@pytest.mark.slow
def test_behind_a_prefix_the_filter_is_one_finger_on_the_body_of_each_chip():
    def whole(m, t):
        return ofdm(m, t, prefix=1 / 4)

    def body(m, t):
        return ofdm(m, t, prefix=1 / 4, start=1 / 5)

    on_own_chip = np.array(
        [
            [np.vdot(body(m, TIME) * STEP, whole(m, TIME - path)) for m in range(SUBCARRIERS)]
            for path in PATHS
        ]
    )
    frames = []
    for h in gains():
        weights = (h * on_own_chip).sum(axis=1, keepdims=True)
        filters = [signature(k, weights[k], DELAYS[k : k + 1], body, TIME) for k in range(USERS)]
        frames.append(integrated(filters, h, whole))
    link = {"waveform": "ofdm", "cyclic_prefix": 1 / 4}
    assert measures(frames) == reported(link, {"window": "own"})
