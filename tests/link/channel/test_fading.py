"""Fading: its distributions, its profiles, and the error rates that theory gives for it."""

from math import comb

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.linalg import hadamard

from simulator.engines.waveform.signal import SampledSignal
from simulator.link.frames import perfect_knowledge
from simulator.link.theory import single_user_ber
from simulator.phy.profiles import rms_spread
from tests.engines.test_known_values import AWGN
from tests.support import CCC, PAPER, WALSH, assert_rate, draw_of, link_of, q_function, row

RAYLEIGH = {"model": "rayleigh"}
TWO_PATHS = RAYLEIGH | {"paths": {"delays": [0, 3], "powers_db": [0, 0]}}
INDEPENDENT = RAYLEIGH | {"subcarriers": "independent"}
RICE = stats.rice(np.sqrt(2 * 10**0.6), scale=np.sqrt(0.5 / (1 + 10**0.6)))
ENVELOPES = [
    (RAYLEIGH, stats.rayleigh(scale=0.5**0.5)),
    ({"model": "rician", "k_db": 6}, RICE),
    ({"model": "nakagami", "m": 2.5}, stats.nakagami(2.5)),
]


@pytest.mark.parametrize(("fading", "envelope"), ENVELOPES)
def test_gains_have_their_distribution(fading, envelope):
    gains = draw_of(link_of(channel__fading=fading), 4000).gains.ravel()
    assert stats.kstest(np.abs(gains), envelope.cdf).pvalue > 1e-3
    assert stats.kstest(np.angle(gains), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 1e-3


@pytest.mark.parametrize(("fading", "envelope"), ENVELOPES[:2])
def test_moving_gains_keep_it_and_have_the_jakes_autocorrelation(fading, envelope):
    draw = draw_of(link_of(channel__fading=fading | {"doppler": 0.01}), 1500)
    at = {
        lag: draw.gains_at(np.full((1500, 8, 1), 777.0 + lag)).ravel()
        for lag in (0, 15, 38, 61, 400)
    }
    assert stats.kstest(np.abs(at[0]), envelope.cdf).pvalue > 1e-3
    steady = 10**0.6 / (1 + 10**0.6) if "k_db" in fading else 0
    for lag, later in at.items():
        truth = steady + (1 - steady) * special.j0(2 * np.pi * 0.01 * lag)
        assert np.mean(later * at[0].conj()) == pytest.approx(truth, abs=0.04)


def test_users_paths_and_subcarriers_fade_independently_with_the_profiles_powers():
    fading = INDEPENDENT | {"paths": {"delays": [0, 2], "powers_db": [0, -10 * np.log10(3)]}}
    gains = draw_of(link_of(users=2, channel__fading=fading), 20_000).gains.reshape(20_000, -1)
    truth = np.diag(np.tile(np.repeat([0.75, 0.25], 4), 2))
    np.testing.assert_allclose(gains.T @ gains.conj() / 20_000, truth, atol=0.025)


def test_downlink_users_share_one_delay_and_one_channel():
    link = link_of(channel={"direction": "downlink", "delay": {"spread": 24}, "fading": TWO_PATHS})
    draw = draw_of(link, 5)
    assert np.ptp(draw.delays, axis=1).max() == 0
    assert (draw.gains == draw.gains[:, :1]).all()
    assert len(np.unique(draw.gains)) == 10


@pytest.mark.parametrize(
    ("fading", "nanoseconds", "tolerance"),
    [
        ({"paths": {"delays": ["0 ns", "200 ns"]}}, 100, 1e-6),
        ({"profile": "EPA"}, 43.1, 0.05),
        ({"profile": "eva"}, 356.7, 0.05),
        ({"profile": "etu"}, 990.9, 0.05),
        *[({"profile": f"tdl-{x}", "rms_spread": "0.3 us"}, 300, 0.1) for x in "abc"],
        *[({"profile": "exponential", "rms_spread": f"{x} ns"}, x, 1e-6) for x in (0, 5, 700)],
    ],
)
def test_profiles_have_their_rms_spread(fading, nanoseconds, tolerance):
    paths = link_of(link__chip_rate="10 MHz", channel__fading=fading).channel.fading
    assert sum(paths.powers) == pytest.approx(1)
    spread = rms_spread(np.array(paths.delays), np.array(paths.powers))
    assert 100 * spread == pytest.approx(nanoseconds, abs=tolerance)


def faded_ber(envelope, ebn0_db):
    root = np.sqrt(2 * 10 ** (ebn0_db / 10))
    return integrate.quad(lambda r: envelope.pdf(r) * q_function(root * r), 0, 10)[0]


# Keys and the BER at 10 dB.
CLOSED_FORMS = [
    ({"users": 1, "channel__fading": RAYLEIGH}, 2.327e-2),
    ({"channel__delay": {"spread": 15}, "channel__fading": RAYLEIGH}, 2.327e-2),
    ({"users": 1, "channel__fading": TWO_PATHS}, 5.528e-3),
    ({"channel__delay": {"spread": 12}, "channel__fading": TWO_PATHS}, 5.528e-3),
    ({"users": 1, "channel__fading": INDEPENDENT}, 1.039e-3),
    *[({"channel__fading": fading}, faded_ber(envelope, 10)) for fading, envelope in ENVELOPES[1:]],
]


@pytest.mark.quick_one_in(13)
@pytest.mark.parametrize(("keys", "ber"), CLOSED_FORMS)
@pytest.mark.parametrize(("engine", "bits"), [("fast", 2e7), ("analytic", 1e6), ("waveform", 6e4)])
def test_closed_forms(engine, bits, keys, ber):
    symbols = 32 if engine == "waveform" else 64
    found = row(
        PAPER, bits, engine=engine, link={"ebn0_db": 10, "symbols_per_frame": symbols}, **keys
    )
    assert found["mai"] == 0
    assert_rate(found, ber, slack=5e-4)


@pytest.mark.parametrize(
    ("keys", "ber"),
    [
        *[(keys | {"link__ebn0_db": 10}, ber) for keys, ber in CLOSED_FORMS],
        *[({"link": {"modulation": name, "ebn0_db": x}}, ber) for name, x, ber in AWGN],
    ],
)
def test_the_theory_curve(keys, ber):
    assert single_user_ber(link_of(**keys)) == pytest.approx(ber, rel=1e-3)


def test_the_theory_curve_of_overlapping_paths_is_met_by_a_ccc():
    keys = {"link__ebn0_db": 10, "channel__fading": {"profile": "tdl-a", "rms_spread": 0.5}}
    found = row(CCC | {"users": 1}, 2e6, engine="analytic", **keys)
    assert_rate(found, single_user_ber(link_of(CCC, **keys)))


@pytest.mark.parametrize(
    ("codes", "fading"),
    [
        (WALSH, {"paths": {"delays": [0, 1]}}),
        (WALSH | {"assign": [0]}, {"model": "rayleigh", "paths": {"delays": [0, 0.5]}}),
        (CCC, {"model": "rayleigh", "subcarriers": "independent", "paths": {"delays": [0, 1]}}),
        (
            {"family": np.array([[[1j], [0], [0]], [[0], [1], [1]]]), "assign": "random"},
            {"model": "rayleigh", "subcarriers": "independent"},
        ),
    ],
)
def test_there_is_no_theory_curve_for_codes_that_break_its_assumptions(codes, fading):
    assert single_user_ber(link_of(codes, users=1, channel__fading=fading)) is None


def textbook(users, combining, engine="fast", bits=4e6):
    return row(
        {"family": "walsh", "subcarriers": 8, "length": 1},
        bits,
        engine=engine,
        users=users,
        link__ebn0_db=8,
        channel={"direction": "downlink", "fading": INDEPENDENT},
        receiver__combining=combining,
    )


def test_textbook_mc_cdma_with_one_user_has_the_diversity_of_its_subcarriers():
    mu = np.sqrt(1 / (1 + 8 / 10**0.8))  # Proakis, maximal-ratio combining of 8 branches.
    truth = ((1 - mu) / 2) ** 8 * sum(comb(7 + k, k) * ((1 + mu) / 2) ** k for k in range(8))
    assert_rate(textbook(1, "mrc"), truth)


@pytest.mark.quick_one_in(8)
@pytest.mark.parametrize("combining", ["mrc", "egc", "zf", "mmse"])
@pytest.mark.parametrize(("engine", "bits"), [("fast", 4e6), ("waveform", 1e5)])
def test_textbook_mc_cdma_at_full_load(engine, bits, combining):
    """Against the textbook's own few lines: one tap for each subcarrier, then despread."""
    rng, noise_density, codes = np.random.default_rng(0), 10**-0.8, hadamard(8) / np.sqrt(8)
    gains, noise = rng.normal(size=(2, 200_000, 8, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]
    sent = rng.choice([-1, 1], (200_000, 8))
    power = np.abs(gains) ** 2
    divisor = {"mrc": 1, "egc": np.sqrt(power), "zf": power, "mmse": power + noise_density}
    received = gains * (sent @ codes) + np.sqrt(noise_density) * noise
    truth = np.mean(
        np.sign(((received * gains.conj() / divisor[combining]) @ codes.T).real) != sent
    )
    found = textbook(8, combining, engine, bits)
    assert_rate(found, truth, slack=0.04)
    assert (found["mai"] == 0) == (combining == "zf")


def test_whole_chip_delays_are_the_same_under_ofdm():
    keys = {"channel": {"delay": {"spread": 20}, "fading": TWO_PATHS}, "link__symbols_per_frame": 4}
    rows = [link_of(WALSH, link__waveform=waveform, **keys) for waveform in ("ideal", "ofdm")]
    couplings = [
        SampledSignal(link, draw_of(link)).coupling(perfect_knowledge(link, draw_of(link)))
        for link in rows
    ]
    np.testing.assert_allclose(*couplings, atol=1e-12)
