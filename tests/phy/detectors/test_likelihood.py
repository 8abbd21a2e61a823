"""The sphere decoder against a search of every candidate, and the links that it runs or refuses."""

import itertools

import numpy as np
import pytest

import simulator
from simulator import phy
from simulator.engines import chain
from simulator.engines.fast.propagator import ExactTaps
from simulator.errors import InputError
from simulator.link.detector_conditions import symbols_overlap
from simulator.link.frames import perfect_knowledge
from simulator.phy.detectors import likelihood
from tests.support import assert_rate, config, draw_of, fixed, link_of, random_codes, row

WALSH = {"family": "walsh", "subcarriers": 8, "length": 1}
INDEPENDENT = {"channel__fading": {"model": "rayleigh", "subcarriers": "independent"}}
TEXTBOOK = INDEPENDENT | {"users": 8, "measure": "all", "channel__direction": "downlink"}
PREFIX = {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25}
FEC = {"link__fec": {"type": "convolutional", "block": 64}}


def paths(*delays):
    return {"channel__fading": {"model": "rayleigh", "paths": {"delays": list(delays)}}}


def exhaustive(received, signatures, modem, n0):
    """The likeliest bits and their max-log LLRs, ``[user, bit]``, for ``[sample, symbol]``."""
    users = signatures.shape[1]
    bits = np.array(list(itertools.product([0, 1], repeat=users * modem.bits_per_symbol)))
    candidates = signatures @ modem.map(bits).T
    costs = (np.abs(received[:, :, None] - candidates[:, None]) ** 2).sum(axis=0) / n0
    llrs = [costs[:, ones].min(axis=1) - costs[:, ~ones].min(axis=1) for ones in bits.T == 1]

    def by_user(values):
        return values.reshape(len(costs), users, -1).swapaxes(0, 1).reshape(users, -1)

    return by_user(bits[costs.argmin(axis=1)]), by_user(np.array(llrs).T)


def sent_over(signatures, modem, n0, rng):
    bits = rng.integers(0, 2, (*signatures.shape[::2], 12 * modem.bits_per_symbol))
    return phy.awgn(rng, signatures @ modem.map(bits), n0)


@pytest.mark.parametrize("n0", [1.0, 0.03, 1e-5])
@pytest.mark.parametrize(
    ("modulation", "samples", "users"),
    [
        ("bpsk", 8, 8),
        ("bpsk", 2, 9),
        ("qpsk", 3, 5),
        ("8psk", 2, 3),
        ("16qam", 2, 3),
        ("64qam", 2, 2),
        ("256qam", 2, 1),
    ],
)
def test_it_agrees_with_a_search_of_every_candidate(modulation, samples, users, n0):
    rng = np.random.default_rng(users)
    modem = phy.Modem(modulation)
    signatures = phy.awgn(rng, np.zeros((4, samples, users)), 1 / samples)
    signatures[1] = signatures[1].real  # The two axes of QAM are then searched apart.
    signatures[2, :, 0] *= 100
    signatures[3, :, -1] = 0.37j * signatures[3, :, 0]
    received = sent_over(signatures, modem, n0, rng)
    filtered = phy.matched_filter(received, signatures, n0)
    decisions = modem.decide(phy.ml(filtered, modem).values)
    for clip in (3.0, 20.0):
        llrs = phy.ml_llrs(filtered, modem, clip=clip)
        for frame in range(4):
            bits, expected = exhaustive(received[frame], signatures[frame], modem, n0)
            np.testing.assert_array_equal(decisions[frame], bits)
            np.testing.assert_allclose(llrs[frame], expected.clip(-clip, clip), atol=1e-4)


def test_each_symbol_may_have_its_own_signatures_and_a_user_none():
    rng = np.random.default_rng(1)
    modem = phy.Modem("qpsk")
    signatures = phy.awgn(rng, np.zeros((3, 3, 5)), 1.0)
    signatures[:, 2] = 0
    received = phy.awgn(rng, np.zeros((3, 5)), 2.0)
    filtered = phy.matched_filter(received, signatures, 0.5, per_symbol=True)
    each = [exhaustive(received[:, [n]], signatures[..., n], modem, 0.5) for n in range(5)]
    bits, llrs = np.concatenate(each, axis=-1)
    np.testing.assert_allclose(phy.ml_llrs(filtered, modem), llrs.clip(-20, 20), atol=1e-9)
    estimates, variances = phy.ml(filtered, modem)
    np.testing.assert_array_equal(modem.decide(estimates)[:2], bits[:2])
    assert np.isinf(variances[2]).all()


def test_many_orthogonal_users_need_no_long_search():
    rng = np.random.default_rng(1)
    modem = phy.Modem("16qam")
    signatures = np.fft.fft(np.eye(32))[None] / np.sqrt(32)
    filtered = phy.matched_filter(sent_over(signatures, modem, 0.5, rng), signatures, 0.5)
    expected = modem.llrs(*phy.matched(filtered)).clip(-20, 20)
    np.testing.assert_allclose(phy.ml_llrs(filtered, modem, max_nodes=256), expected, atol=1e-9)


def test_a_block_warns_of_a_search_cut_short_and_refuses_overlapping_symbols():
    rng = np.random.default_rng(1)
    modem = phy.Modem("qpsk")
    signatures = phy.awgn(rng, np.zeros((1, 2, 8)), 1.0)
    filtered = phy.matched_filter(sent_over(signatures, modem, 0.1, rng), signatures, 0.1)
    with pytest.warns(RuntimeWarning, match="max_nodes = 5 in 12 of 12"):
        assert np.isfinite(phy.ml_llrs(filtered, modem, max_nodes=5)).all()
    with pytest.raises(InputError, match="overlap in time"):
        phy.ml(phy.rake([np.ones(9)], [[[1, 1, 0.5]]], n0=0.1, period=2), modem)


@pytest.mark.parametrize(
    "keys",
    [
        PREFIX | paths(0, 0.1, 0.2) | {"users": 5},
        PREFIX
        | paths(0, 0.3)
        | fixed([0, 0.4, 0.7])
        | {"receiver__window": "own", "link__symbol_period": 3, "users": 3},
    ],
    ids=["overloaded", "own windows"],
)
def test_it_whitens_the_noise_behind_a_prefix(keys):
    keys = keys | FEC | {"receiver__type": "ml", "link__modulation": "qpsk", "link__ebn0_db": 3}
    link = link_of(random_codes(1, 8, 2, 2), **keys)
    draw = draw_of(link, 1)
    bank = perfect_knowledge(link, draw)
    rng = np.random.default_rng(1)
    symbols = chain.start_batch(ExactTaps(link, draw), rng).data.symbols
    outputs = ExactTaps(link, draw).despread(bank, symbols, rng)
    values, vectors = np.linalg.eigh(bank.covariance[0, 0, ..., link.reach])
    whitener = (vectors / np.sqrt(np.abs(values)))[:, values > 1e-9].conj().T
    signatures = whitener @ bank.coupling[0, 0, ..., link.reach]
    modem = phy.Modem("qpsk")
    bits, llrs = exhaustive(whitener @ outputs[0], signatures, modem, link.noise_density)
    found = chain.detect(link, draw, bank, outputs)
    np.testing.assert_array_equal(modem.decide(found.estimates[0]), bits)
    np.testing.assert_allclose(found.llrs[0], llrs.clip(-20, 20), atol=1e-3)


@pytest.mark.parametrize(("receiver", "ber"), [("lmmse", 1.00e-2), ("ml", 2.38e-3)])
def test_the_textbook_downlink(receiver, ber):
    keys = {"link__ebn0_db": 10, "link__symbols_per_frame": 8, "receiver__type": receiver}
    assert_rate(row(WALSH, 6e5, **TEXTBOOK, **keys), ber)


@pytest.mark.parametrize("measure", ["all", 3])
def test_a_decoder_gets_the_llrs_of_the_search(measure):
    keys = INDEPENDENT | FEC | {"users": 6, "link__ebn0_db": 2, "receiver__type": "ml"}
    link = link_of(random_codes(1, 8, 2, 1), **keys, measure=measure)
    found = chain.receive(ExactTaps(link, draw_of(link, 100)), np.random.default_rng(1))
    llrs = found.data.llrs(found.estimates, found.variances, found.own_llrs)
    np.testing.assert_array_equal(llrs < 0, found.data.decide(found.estimates))
    from_estimates = found.data.with_errors(found.measures, found.estimates, found.variances)
    assert found.tally().errors < from_estimates.errors


def test_llrs_count_a_wrong_model_as_noise():
    # A finger 0.3 chips late keeps 0.7 of a symbol, and a complementary code has no sidelobes.
    keys = {"users": 1, "link__ebn0_db": 6, "link__symbol_period": 34, "receiver__type": "ml"}
    trace = simulator.trace(config(**keys, **FEC, receiver__timing_error=[0.3]))
    expected = 4 * trace.estimates.real / (0.3**2 + trace.link.noise_density)
    np.testing.assert_allclose(trace.llrs, expected.clip(-20, 20), atol=1e-6)


@pytest.mark.parametrize(
    ("keys", "overlaps"),
    [
        (PREFIX | paths(0, 0.2), False),
        (PREFIX | paths(0, 0.21), True),
        (PREFIX | paths(0, 0.2) | {"channel__direction": "downlink"}, False),
        (PREFIX | paths(0, 0.1) | fixed([0, 0.05, 0.1]), False),
        (PREFIX | paths(0, 0.1) | fixed([0, 0.05, 0.15]), True),
        (PREFIX | fixed([0, 0.05, 0.1]) | {"receiver__window": "own"}, True),
        (PREFIX | {"receiver__window": "own", "receiver__timing_error": [-0.1] * 3}, False),
        (PREFIX | {"receiver__window": "own", "receiver__timing_error": 0.1}, True),
        (paths(0, 2) | {"channel__delay__spread": 2, "link__symbol_period": 8}, False),
        (paths(0, 2) | {"channel__delay__spread": 2, "link__symbol_period": 7}, True),
        (fixed([0, 4, 8]), False),
        (fixed([0, 0.5, 0]), True),
        (fixed([0, 0.5, 0]) | {"link__symbol_period": 5, "link__pulse__shape": "rrc"}, True),
    ],
)
def test_it_is_refused_just_where_symbols_overlap(keys, overlaps):
    codes = random_codes(1, 3, 2, 4)
    link = link_of(codes, users=3, **keys)
    draw = draw_of(link, 50)
    coupling = ExactTaps(link, draw).coupling(perfect_knowledge(link, draw))
    assert (np.abs(np.delete(coupling, link.reach, axis=-1)) > 1e-9).any() == overlaps
    assert symbols_overlap(link) == overlaps
    if overlaps:
        with pytest.raises(InputError, match=r"receiver\.type.*overlap in time"):
            link_of(codes, users=3, **keys, receiver__type="ml")


@pytest.mark.parametrize(
    ("codes", "reason"),
    [(random_codes(1, 16, 4, 1), "16 users overload"), (random_codes(1, 40, 8, 8), "160 bits")],
)
def test_a_hopeless_search_is_refused(codes, reason):
    with pytest.raises(InputError, match=reason):
        link_of(codes, users=len(codes["family"]), receiver__type="ml", link__modulation="16qam")


def test_a_run_says_that_it_may_be_slow_and_counts_the_searches_cut_short(monkeypatch):
    monkeypatch.setattr(likelihood, "MOST_NODES", 3)
    keys = {"receiver__type": "ml", "link__modulation": "qpsk", "measure": "all", "users": 8}
    results = simulator.run(config(random_codes(1, 8, 4, 1), 4096, **keys), workers=1)
    periods = results.rows[0]["bits"] // 16
    assert any(f"met its bound in {periods:,} symbol periods" in x for x in results.notices)
    assert any("may be slow" in x for x in results.notices)
    assert not any("dependent" in x for x in results.notices)


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_the_textbook_downlink_on_a_grid(engine):
    # Eight equal paths on the first samples leave eight interleaved subcarriers independent.
    keys = PREFIX | paths(*(f"{delay} samples" for delay in range(8))) | {"link__fft_size": 32}
    keys |= {"link__ebn0_db": 10 + 10 * np.log10(1.25), "link__symbols_per_frame": 2}
    assert_rate(row(WALSH, 4e5, **TEXTBOOK | keys, receiver__type="ml", engine=engine), 2.38e-3)
