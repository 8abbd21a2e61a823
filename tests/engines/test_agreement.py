"""The engines against each other, on the same draws."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator import limits
from simulator.engines import chain
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.correlation import rectangular as rectangular_coupling
from simulator.link.correlation.table import plan_table
from simulator.link.frames import perfect_knowledge
from simulator.link.training import trained_filters
from simulator.link.waveforms.base import Waveform
from tests.support import (
    FRACTIONS,
    PAPER,
    WALSH,
    draw_of,
    fixed,
    link_of,
    random_codes,
    row,
    symbols_for,
)

RECEIVERS = [{"combining": name} for name in ("mrc", "egc", "zf", "mmse")]
RECEIVERS += [{"type": name} for name in ("decorrelator", "lmmse", "sic", "pic")]


@st.composite
def links(draw):
    users, ofdm = draw(st.integers(1, 4)), draw(st.booleans())
    sizes = st.integers(0, 99), st.integers(4, 6), st.integers(1, 4), st.integers(5, 12)
    codes = draw(st.sampled_from([PAPER, WALSH]) | st.builds(random_codes, *sizes))
    time = st.integers(0, 70) | st.floats(0, 70)
    delay = draw(
        st.builds(dict, spread=st.integers(0, 90), fractional=st.booleans())
        | st.builds(
            dict, model=st.just("fixed"), chips=st.lists(time, min_size=users, max_size=users)
        )
    )
    fading = draw(st.sampled_from([{}, {"model": "rayleigh"}, {"model": "rician", "k_db": 3}]))
    if fading and not ofdm:
        fading = fading | {"subcarriers": draw(st.sampled_from(["common", "independent"]))}
    paths = draw(st.lists(st.integers(0, 160), min_size=1, max_size=3, unique=True))
    downlink = "chips" not in delay and draw(st.booleans())
    return link_of(
        codes | {"assign": draw(st.sampled_from(["first", "random"]))},
        users=users,
        link={
            "waveform": "ofdm" if ofdm else "ideal",
            "modulation": draw(st.sampled_from(["bpsk", "8psk", "16qam"])),
            "symbol_period": draw(st.none() | st.integers(3, 80)),
            "symbols_per_frame": draw(st.integers(1, 9)),
        },
        channel={
            "delay": delay,
            "near_far_db": draw(st.sampled_from([0, 7.3])),
            "direction": "downlink" if downlink else "uplink",
            "fading": fading | {"paths": {"delays": [x / 7 for x in paths]}},
        },
        receiver=draw(st.sampled_from(RECEIVERS))
        | {"csi": draw(st.sampled_from(["perfect", "pilot"]))},
    )


@settings(max_examples=150, derandomize=True, deadline=None)
@given(links())
def test_without_noise_the_engines_agree_sample_for_sample(link):
    draw, symbols = draw_of(link), symbols_for(link, 2)
    propagators = SampledSignal(link, draw), ExactTaps(link, draw)
    bank = perfect_knowledge(link, draw)
    if link.receiver.pilot_energy:
        trained = [propagator.train(None).outputs for propagator in propagators]
        np.testing.assert_allclose(*trained, atol=1e-10)
        noisy = propagators[0].train(np.random.default_rng(2))
        bank, _ = trained_filters(link, draw, noisy)
    outputs = [propagator.despread(bank, symbols, None) for propagator in propagators]
    scale = np.abs(outputs[0]).max()
    np.testing.assert_allclose(*outputs, atol=1e-10 * scale)
    np.testing.assert_allclose(
        *(propagator.coupling(bank) for propagator in propagators), atol=1e-10 * scale
    )
    assert np.isfinite(chain.detect(link, draw, bank, outputs[0]).estimates).all()


@settings(max_examples=25, derandomize=True, deadline=None)
@given(links())
def test_the_tables_give_the_taps_that_follow_from_the_coupling_of_two_chips(link):
    bank = perfect_knowledge(link, draw_of(link, 1))
    sides = link.geometry, bank.filters[0], bank.believed[0], link.users
    summed = Waveform.couple(link.waveform, *sides).dense(link.reach)
    np.testing.assert_allclose(summed, bank.coupling[:, 0], atol=1e-10 * np.abs(summed).max())


@pytest.mark.quick_one_in(5)
@pytest.mark.parametrize("receiver", RECEIVERS, ids=str)
@pytest.mark.parametrize("csi", ["perfect", "pilot"])
def test_with_noise_they_agree_on_the_same_draws(receiver, csi):
    fading = {
        "model": "rician",
        "k_db": 6,
        "subcarriers": "independent",
        "paths": {"delays": [0, 2]},
    }
    keys = {
        "users": 3,
        "link": {"ebn0_db": 3, "modulation": "qpsk", "symbols_per_frame": 200},
        "channel": {"delay": {"spread": 9}, "fading": fading},
        "receiver": receiver | {"csi": csi} | ({"pilot_energy": 200} if csi == "pilot" else {}),
    }
    codes = random_codes(5, 3, 2, 7)
    bits = 2.4e5 if csi == "pilot" else 6e4
    slow, quick = (row(codes, bits, engine=engine, **keys) for engine in ("waveform", "fast"))
    # The draws are shared, so the counts differ by noise alone: five sigmas of two Poisson counts.
    assert abs(slow["errors"] - quick["errors"]) < 5 * np.sqrt(2 * slow["errors"])
    exact = csi == "perfect" and receiver.get("type") not in ("sic", "pic")
    # What the pilots' noise leaves behind a decorrelator differs by 7% rms between two runs.
    for measure, share in {"mai": 0.3, "isi": 0.3, "sinr_db": 0.1}.items():
        assert slow[measure] == pytest.approx(quick[measure], rel=1e-8 if exact else share)


@pytest.mark.parametrize("propagator", [SampledSignal, ExactTaps], ids=["waveform", "fast"])
@pytest.mark.parametrize("shape", ["ideal", "ofdm"])
def test_the_outputs_noise_has_the_covariance_of_the_filters(propagator, shape):
    keys = {"link": {"symbols_per_frame": 20_000, "waveform": shape}} | fixed([0, 1.3, 2.5])
    link = link_of(random_codes(3, 3, 2, 4), users=3, **keys)
    draw = draw_of(link, 1)
    bank = perfect_knowledge(link, draw)
    silence = np.zeros((1, 3, link.window), complex)
    [noise] = propagator(link, draw).despread(bank, silence, np.random.default_rng(4))
    for lag in (0, 1):
        measured = noise[:, :-1] @ noise[:, lag : lag + link.window - 1].conj().T / link.window
        truth = SampledSignal(link, draw).coupling(bank)[0, 0, :, :, link.reach + lag]
        np.testing.assert_allclose(measured / link.noise_density, truth, atol=0.035)


@pytest.mark.parametrize(
    "codes", [PAPER, WALSH, WALSH | {"assign": "first"}, random_codes(1, 8, 3, 40)]
)
@pytest.mark.parametrize(
    "large_bytes", [0, limits.MOST_TABLE_BYTES], ids=["no table", "needed shifts"]
)
@pytest.mark.parametrize(
    "keys",
    [
        {"channel__delay": {"spread": 3, "fractional": True}},
        {"channel__delay": {"spread": 40}, "channel__fading": {"paths": {"delays": [0, 1.5]}}},
        {"channel__fading": {"model": "rayleigh", "subcarriers": "independent"}} | fixed(17),
        {"link__waveform": "ofdm", "link__symbol_period": 20} | fixed(FRACTIONS),
    ],
)
def test_sets_too_large_for_a_whole_table_give_the_same_taps(monkeypatch, codes, large_bytes, keys):
    link = link_of(codes, **keys)
    whole = perfect_knowledge(link, draw_of(link)).coupling
    monkeypatch.setattr(limits, "SMALL_TABLE_BYTES", 0)
    monkeypatch.setattr(rectangular_coupling, "plan_table", plan_table.__wrapped__)
    monkeypatch.setattr(limits, "MOST_TABLE_BYTES", large_bytes)
    np.testing.assert_allclose(perfect_knowledge(link, draw_of(link)).coupling, whole, atol=1e-12)


@pytest.mark.parametrize("engine", ["fast", "waveform", "analytic"])
def test_one_wrong_chip_shows_as_interference_inside_the_zone(engine):
    chips = link_of().signatures.chips.copy()
    chips[3, 1, 20] *= -1
    # The chip moves each of its code's 7 sums by 2 / 128, and each pair counts both ways.
    assert row({"family": chips}, 1e3, engine=engine)["mai"] == pytest.approx(
        14 / 8 * (2 / 128) ** 2
    )
