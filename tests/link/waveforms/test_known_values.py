"""The real radio's signals and receivers, against values worked out apart from this project."""

import numpy as np
import pytest
from scipy.linalg import hadamard

import simulator
from simulator.engines.analytic.conditional import error_rates
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.frames import perfect_knowledge
from simulator.phy.profiles import profile_paths
from tests.support import (
    FRACTIONS,
    PAPER,
    WALSH_DELAYS,
    assert_rate,
    draw_of,
    fixed,
    link_of,
    q_function,
    row,
)

PREFIX = {"link__waveform": "ofdm", "link__cyclic_prefix": "1/4"}
OWN = PREFIX | {"receiver__window": "own"}
RRC = {"link__pulse": {"shape": "rrc", "rolloff": 0.22}}
WITHIN = [0, 0.02, 0.05, 0.08, 0.1, 0.13, 0.17, 0.2]
ECHO = {"users": 1, "channel__fading": {"paths": {"delays": [0, 0.2]}}}
ZCZ = {"family": "zcz", "length": 128, "zone": 16, "cyclic_extension": 15}

CASES = [  # The codes, the keys, the MAI and the BER.
    (PAPER, PREFIX | fixed(WITHIN), 0, 7.43233e-4),
    (PAPER, OWN | fixed(WITHIN), 6.4613e-4, 7.65068e-4),
    (PAPER, PREFIX | fixed(WALSH_DELAYS), 0, 7.43233e-4),
    (PAPER, OWN | fixed(WALSH_DELAYS), 0, 7.43233e-4),
    (PAPER, PREFIX | fixed(np.add(WITHIN, WALSH_DELAYS).tolist()), 0.025709, 2.09665e-3),
    (PAPER, PREFIX | fixed(FRACTIONS), 0.130058, 1.42351e-2),
    (PAPER, OWN | fixed(FRACTIONS), 0.068573, 1.75473e-3),
    (PAPER, PREFIX | ECHO, 0, 7.43233e-4),
    (PAPER, OWN | ECHO, 0, 7.43233e-4),
    (PAPER, RRC | fixed(14.5), 9.158e-3, 4.548e-4),
    (PAPER, RRC | fixed(15.5), 0.09905, 1.538e-2),
    (PAPER, RRC | fixed(FRACTIONS), 1.2e-7, 1.909e-4),
    (PAPER | {"layout": "serial"}, {"link__waveform": "ofdm"} | fixed(FRACTIONS), 0, 1.90908e-4),
    (ZCZ, {"channel__delay": {"spread": 15, "fractional": True}}, 0, 6.9346e-4),
    (PAPER, {"users": 1, "receiver__timing_error": [0.25]}, 0, 3.8579e-3),
    (PAPER, {"users": 1, "link": {"modulation": "256qam", "ebn0_db": 18}}, 0, 3.4721e-3),
    (PAPER, {"users": 1, "link": {"modulation": "256qam", "esn0_db": 27.0309}}, 0, 3.4721e-3),
    (PAPER, {"users": 3, "measure": 2, "channel__powers_db": [9, 5, -2]}, 0, 2.38829e-3),
]


@pytest.mark.quick_one_in(5)
@pytest.mark.parametrize(("codes", "keys", "mai", "ber"), CASES)
@pytest.mark.parametrize("engine", ["analytic", "fast", "waveform"])
def test_the_table(engine, codes, keys, mai, ber):
    # The samples are held to the taps elsewhere, so here they need only give the MAI.
    found = row(codes, round(200 / ber) if engine == "fast" else 1, engine=engine, **keys)
    assert found["mai"] == pytest.approx(mai, rel=0.02 if mai < 1e-6 else 1e-4, abs=0)
    if engine == "analytic":
        assert found["stopped_by"] == "exact"
        assert found["ber"] == pytest.approx(ber, rel=3e-4)
    elif engine == "fast":
        assert_rate(found, ber)


@pytest.mark.parametrize(("engine", "bits"), [("analytic", 1e5), ("fast", 1e6), ("waveform", 4e4)])
def test_two_antennas_in_rayleigh_fading(engine, bits):
    keys = {
        "users": 1,
        "link__ebn0_db": 10,
        "receiver__antennas": 2,
        "channel__fading__model": "rayleigh",
    }
    assert_rate(row({"family": np.ones((1, 1, 1))}, bits, engine=engine, **keys), 1.5991e-3)


@pytest.mark.parametrize("engine", ["analytic", "fast"])
def test_a_uniform_timing_error_averages_the_triangle(engine):
    truth = q_function(np.sqrt(2 * 10**0.8) * (1 - (np.arange(500) + 0.5) / 1000)).mean()
    assert_rate(row(PAPER, 5e5, users=1, engine=engine, receiver__timing_error=0.5), truth)


def test_a_prefix_absorbs_an_early_window_but_not_a_late_one():
    early, late = (
        row(PAPER, 1, users=1, engine="analytic", receiver__timing_error=[x], **OWN)
        for x in (-0.2, 0.2)
    )
    assert early["ber"] == pytest.approx(7.43233e-4, rel=1e-5)
    assert late["ber"] > 2e-3


@pytest.mark.parametrize(
    ("codes", "keys", "efficiency"),
    [
        (PAPER, {}, 0.0625),
        (PAPER, PREFIX, 0.05),
        (PAPER | {"layout": "serial", "gap": 15}, {}, 0.04255),
        (
            PAPER,
            RRC | {"link__modulation": "qpsk", "receiver__csi": "pilot"},
            0.125 / 1.22 * 64 / 65,
        ),
    ],
)
def test_the_spectral_efficiency(codes, keys, efficiency):
    assert link_of(codes, **keys).spectral_efficiency == pytest.approx(efficiency, rel=1e-4)


def test_the_measured_user_keeps_its_place_in_a_cancellers_order():
    keys = {"users": 3, "receiver__type": "sic", "link__ebn0_db": 30} | fixed([0, 1, 2])
    codes = {"family": np.random.default_rng(0).normal(size=(3, 2, 12))}
    first, last = (row(codes, 2e3, measure=index, **keys)["mai"] for index in (0, 2))
    assert last == 0 < 1e-2 < first  # The last has had all the others cancelled.


def textbook(rms_spread, combining, **keys):
    fading = {"profile": "tdl-c", "rms_spread": rms_spread}
    channel = {"direction": "downlink", "fading": fading}
    codes = {"family": "walsh", "subcarriers": 64, "length": 1, "assign": "first"}
    return codes, PREFIX | {
        "users": 16,
        "channel": channel,
        "receiver__combining": combining,
    } | keys


@pytest.mark.parametrize("combining", ["mrc", "egc", "zf", "mmse"])
def test_the_textbook_downlink_is_that_of_the_frequency_domain(combining):
    codes, keys = textbook(0.02, combining, link__symbols_per_frame=1)
    link = link_of(codes, **keys)
    draw = draw_of(link, 2)
    delays, _ = profile_paths("tdl-c", 0.02)
    tones = np.exp(-2j * np.pi * 1.25 * np.outer(delays, np.arange(64)))
    signs = 1 - 2 * (np.arange(2**15)[:, None] >> np.arange(15) & 1)
    bank = perfect_knowledge(link, draw)
    rates, sampled = error_rates(link, draw), SampledSignal(link, draw).coupling(bank)
    for frame, gains in enumerate(draw.gains[:, 0, 0, :, 0] @ tones / 1.25**0.5):
        power, noise, walsh = np.abs(gains) ** 2, 10**-0.8, hadamard(64)[:16] / 8
        scale = {"mrc": 1, "egc": power**-0.5, "zf": 1 / power, "mmse": 1 / (power / 4 + noise)}
        weights = gains.conj() * scale[combining]
        taps = (walsh * weights * gains) @ walsh.T
        np.testing.assert_allclose(sampled[frame, 0, :, :, link.reach], taps, atol=1e-6)
        sigma = np.sqrt(noise / 2 * np.mean(np.abs(weights) ** 2))
        truth = q_function((taps[0, 0] + signs @ taps[0, 1:]).real / sigma).mean()
        assert rates[frame, 0] == pytest.approx(truth, rel=1e-5)


def test_an_echo_past_the_prefix_sets_an_error_floor():
    inside, beyond = (textbook(spread, "zf", link__ebn0_db=80) for spread in (0.02, 0.2))
    inside, beyond = (row(codes, 3e4, **keys) for codes, keys in (inside, beyond))
    assert inside["errors"] == inside["mai"] == inside["isi"] == 0
    assert beyond["ber"] > 1e-3
    assert beyond["isi"] > 0


@pytest.mark.parametrize("shape", ["rect", "rrc"])
def test_an_offset_leaves_no_phase_error_in_the_middle_of_a_symbol(shape):
    codes = [{"family": np.ones((1, 1, 4))}]
    keys = {"link.pulse.shape": shape, "channel.frequency_offset": [0.01], "link.ebn0_db": 200}
    traced = simulator.trace({"codes": codes, "users": 1, "link.symbol_period": 40}, keys)
    assert np.abs(traced.estimates.imag).max() < 1e-3  # Half a chip would leave 0.031.
