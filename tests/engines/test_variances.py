"""The variances behind the LLRs, against the errors that the estimates really have."""

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

import simulator
from simulator.engines import adaptive, chain
from simulator.engines.data import Data
from simulator.engines.fast.array import ExactArrays
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.registry import ENGINES
from simulator.engines.variances import calibrated_variances
from simulator.link.receiver.multiuser import DETECTORS
from tests.support import PAPER, config, draw_of, fixed, link_of, random_codes

COMBINERS = ["mrc", "egc", "zf", "mmse"]
RECEIVERS = {name: {"receiver__combining": name} for name in COMBINERS}
RECEIVERS |= {name: {"receiver__type": name} for name in DETECTORS if name not in ("matched", "ml")}
RECEIVERS["ml"] = {"receiver__type": "ml", "link__symbol_period": 17}  # Nothing overlaps.
RECEIVERS["adaptive"] |= {"receiver__training": 100}
FEC = {"link__fec": {"type": "convolutional", "block": 256}}
FADING = {"channel__fading__model": "rayleigh", "channel__fading__subcarriers": "independent"}
PATHS = {"channel__fading__model": "rayleigh", "channel__fading__paths__delays": [0, 1]}
OFDM = {"link__waveform": "ofdm"}
AMPLIFIER = OFDM | {"link__amplifier": {"model": "rapp", "backoff_db": 0}, "link__oversampling": 2}
PREFIX = OFDM | {"link__cyclic_prefix": 0.25}
PILOT = {"receiver__csi": "pilot", "receiver__pilot_energy": 2}
IMPAIRMENTS = {
    "none": {},
    "eight users": {"users": 8},
    "near-far": {"channel__near_far_db": 15, "measure": 1},
    "mistiming": FADING | {"receiver__timing_error": 0.8},
    "training": PATHS | PILOT,
    "found delays": FADING | PILOT | {"receiver__delays": "estimated"},
    "doppler": FADING | {"channel__fading__doppler": 0.003},
    "stale training": PATHS | PILOT | {"channel__fading__doppler": 0.0002},
    "offset": {"channel__frequency_offset": 0.02},
    "antennas": PATHS | {"receiver__antennas": 2, "receiver__timing_error": 0.3},
    "prefix": PATHS | PREFIX | {"channel__fading__paths__delays": [0, 0.2]},
    "amplifier": AMPLIFIER,
}
CASES = [
    (receiver, impairment)
    for receiver in RECEIVERS
    for impairment, keys in IMPAIRMENTS.items()
    if receiver != "adaptive" or "receiver__csi" not in keys
]


def random_link(receiver, impairment, coded, seed):
    """The codes and keys of a link whose other choices are drawn."""
    rng = np.random.default_rng([seed, coded, CASES.index((receiver, impairment))])
    keys = {
        "users": int(rng.integers(2, 5)),
        "measure": "all",
        "link__modulation": str(rng.choice(["bpsk", "qpsk", "8psk", "16qam"])),
        "link__ebn0_db": float(rng.uniform(5, 30)),
        "link__symbols_per_frame": 128,
        "channel__delay__spread": 3,
    }
    keys |= RECEIVERS[receiver] | IMPAIRMENTS[impairment] | (FEC if coded else {})
    return random_codes(int(rng.integers(1000)), 8, 2, 8), keys


def assert_matched(estimates, symbols, variances):
    """Within 20% for each user, and also among the symbols that are trusted most and least."""
    variances = np.broadcast_to(variances, estimates.shape)
    ratios = np.abs(estimates - symbols) ** 2 / variances
    by_trust = ratios.ravel()[np.argsort(variances, axis=None, kind="stable")]
    np.testing.assert_allclose(ratios.mean(axis=(0, 2)), 1, atol=0.2)
    np.testing.assert_allclose([half.mean() for half in np.array_split(by_trust, 2)], 1, atol=0.2)


def assert_trace_matches(codes, keys):
    trace = simulator.trace(config(codes, **keys), frames=4)
    assert_matched(trace.estimates, trace.symbols, trace.variances)


def assert_decoder_is_told(monkeypatch, engine, codes, keys):
    link = link_of(codes, **keys)
    told = []
    monkeypatch.setattr(Data, "with_errors", lambda *given: told.extend(given) or given[1])
    ENGINES[engine].run(link, draw_of(link, 6), np.random.default_rng(1))
    data, _, estimates, variances, *_ = told
    counted = np.s_[:, : link.measured, link.counted]
    variances = np.broadcast_to(variances, estimates.shape)
    assert_matched(estimates[counted], data.symbols[counted], variances[counted])


def check_link(monkeypatch, receiver, impairment, coded, seed):
    codes, keys = random_link(receiver, impairment, coded, seed)
    if not coded:
        assert_trace_matches(codes, keys)
        return
    if keys["link__modulation"] == "bpsk":  # The fast engine would keep only the real part.
        keys["link__modulation"] = "qpsk"
    engine = "waveform" if impairment == "amplifier" else "fast"
    assert_decoder_is_told(monkeypatch, engine, codes, keys)


# Every fifth link is in the quick suite, which so meets each receiver and impairment, coded or not.
LINKS = [
    pytest.param(*case, coded, marks=[pytest.mark.slow] if (2 * index + coded) % 5 else [])
    for index, case in enumerate(CASES)
    for coded in (False, True)
]


@pytest.mark.quick_one_in(5)
@pytest.mark.parametrize(("receiver", "impairment", "coded"), LINKS)
def test_the_variances_are_those_of_the_errors(monkeypatch, receiver, impairment, coded):
    check_link(monkeypatch, receiver, impairment, coded, seed=0)


@pytest.mark.slow
@pytest.mark.parametrize(("receiver", "impairment"), CASES)
def test_they_are_so_on_further_links_and_in_coded_traces(monkeypatch, receiver, impairment):
    assert_trace_matches(*random_link(receiver, impairment, True, 1))
    for coded in (False, True):
        check_link(monkeypatch, receiver, impairment, coded, seed=2)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("coded", [False, True], ids=["uncoded", "coded"])
@pytest.mark.parametrize("receiver", ["matched", "lmmse", "sic", "pic"])
def test_a_mistimed_user_has_the_variance_of_theory(receiver, coded):
    # A finger 0.3 chips late keeps 0.7 of a symbol, and a complementary code has no sidelobes.
    keys = {"users": 1, "link__modulation": "16qam", "link__ebn0_db": 20}
    keys |= {"receiver__type": receiver, "receiver__timing_error": [0.3]} | (FEC if coded else {})
    trace = simulator.trace(config(**keys), frames=8)
    assert trace.variances.mean() == pytest.approx(0.3**2 + trace.link.noise_density, rel=0.08)


@pytest.mark.parametrize("receiver", ["sic", "pic", "lmmse"])
def test_a_detector_with_nothing_to_cancel_has_the_variance_of_the_noise(receiver):
    trace = simulator.trace(config(receiver__type=receiver, link__ebn0_db=0), frames=2)
    np.testing.assert_allclose(trace.variances, 1, rtol=1e-6)


@pytest.mark.parametrize("moving", [{}, {"channel__frequency_offset": 1e-3}], ids=str)
@pytest.mark.parametrize("receiver", RECEIVERS)
def test_signatures_that_are_dependent_have_the_variances_of_their_errors(receiver, moving):
    guard = {"link__symbol_period": 48} if receiver == "ml" else {}
    link = link_of(PAPER, link__ebn0_db=20, **RECEIVERS[receiver] | guard, **fixed(16), **moving)
    draw = draw_of(link, 6)
    rng = np.random.default_rng(0)
    if link.receiver.adapts:
        found = adaptive.receive(ExactArrays, link, draw, rng)
    else:
        found = chain.receive(ExactTaps(link, draw), rng)
    arrays = np.broadcast_arrays(found.estimates, found.data.symbols, found.variances)
    assert_matched(*(each[..., link.counted] for each in arrays))


@pytest.mark.parametrize(
    ("subcarriers", "keys"),
    [
        (4, IMPAIRMENTS["prefix"] | {"channel__fading__doppler": 0.005}),
        (2, IMPAIRMENTS["prefix"] | {"channel__delay__spread": 3}),
        (2, PATHS | {"channel__delay__spread": 3, "channel__fading__doppler": 0.01}),
    ],
    ids=["moving behind a prefix", "dependent behind a prefix", "dependent and moving"],
)
def test_a_decorrelators_noise_gain_is_not_taken_from_one_symbol(subcarriers, keys):
    codes = random_codes(1, 8, subcarriers, 2)
    link = link_of(codes, users=8, receiver__type="decorrelator", link__ebn0_db=0, **keys)
    found = chain.receive(ExactTaps(link, draw_of(link, 4)), np.random.default_rng(0))
    ratios = np.abs(found.estimates - found.data.symbols) ** 2 / found.variances
    np.testing.assert_allclose(ratios[..., link.counted].mean(axis=(1, 2)), 1, atol=0.2)


def test_a_receiver_of_ones_own_is_told_of_a_mismatch_once():
    def own(seen):
        found = DETECTORS["sic"](seen)
        return simulator.Detection(found.estimates, found.variances)

    keys = {"users": 1, "link__modulation": "16qam", "link__ebn0_db": 20}
    assert_trace_matches(PAPER, keys | {"receiver__type": own, "receiver__timing_error": [0.3]})


@pytest.mark.parametrize(("actual", "expected"), [(4.0, 3.0), (9.0, 8.0), (1.0, 0.75)])
def test_an_excess_is_added_and_a_shortfall_scales(actual, expected):
    link = link_of()
    ones = np.ones((1, 1, link.window))
    found = calibrated_variances(link, 3 * ones, 4 * ones, actual * ones, ones)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("receiver", ["sic", "lmmse", "adaptive"])
def test_an_uncoded_run_spends_nothing_on_variances(monkeypatch, receiver):
    monkeypatch.setattr(chain, "error_variances", None)
    monkeypatch.setattr(adaptive, "linear_variances", None)
    link = link_of(users=2, receiver__timing_error=0.3, **RECEIVERS[receiver])
    assert ENGINES["fast"].run(link, draw_of(link), np.random.default_rng(0)).frames == 2


@pytest.mark.parametrize("symbols", [5, 40])
def test_under_doppler_the_errors_power_is_a_mean_over_33_mirrored_symbols(symbols):
    link = link_of(
        link__symbols_per_frame=symbols,
        channel__fading__model="rayleigh",
        channel__fading__doppler=1e-4,
    )
    actual, unit = np.random.default_rng(0).uniform(1, 2, (2, 2, 3, link.window))
    found = calibrated_variances(link, 0 * unit, 0 * unit, actual, unit)
    level = uniform_filter1d((actual / unit)[..., link.counted], 33, mode="reflect")
    level = np.pad(level, [(0, 0), (0, 0), (link.guard, link.guard)], "edge")
    np.testing.assert_allclose(found, level * unit)
