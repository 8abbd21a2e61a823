"""Every engine and receiver against dense matrices, on seeded random links and on hard ones."""

from functools import cache

import numpy as np
import pytest

import simulator
from tests import dense
from tests.support import PAPER, assert_rate, config, fixed, link_of, row

RECEIVERS = ["mrc", "egc", "decorrelator", "lmmse", "decorrelator", "lmmse", "sic", "pic"]


def random_link(seed):
    """A small link. Many are overloaded, and many have a code that others add up to."""
    rng = np.random.default_rng(seed)
    receiver = RECEIVERS[seed % len(RECEIVERS)]
    users, rows, length = (int(x) for x in rng.integers([2, 1, 1], [6, 3, 5]))
    chips = rng.normal(size=(users, rows, length, 2)) @ [1, 1j]
    delays = rng.integers(0, length, users)
    delays = np.where(rng.random() < 0.5, delays, rng.integers(0, 4 * length, users) / 4)
    if users > 2 and rng.random() < 0.5:
        chips[0], delays[:3] = chips[1] + 0.5j * chips[2], delays[0]
    paths = [0, *rng.choice(np.arange(1, 9) / 4, rng.integers(2)).tolist()]
    return {
        "chips": chips,
        "delays": (delays - delays.min()).tolist(),
        "paths": paths,
        "gains": np.exp(rng.normal(size=(users, len(paths), 1, 2)) @ [0.3, 2j]),
        "still": rng.random() < 0.5,
        "ofdm": rng.random() < 0.4,
        "near_far_db": float(rng.choice([0, 0, 6])),
        "modulation": "bpsk" if receiver in ("sic", "pic") else str(rng.choice(list(dense.LEVELS))),
        "ebn0_db": float(rng.uniform(3, 14)),
        "receiver": receiver,
    }


def keys_of(case):
    fading = {"paths": {"delays": case["paths"]}}
    if not case["still"]:
        gains = case["gains"]
        fading["model"] = lambda rng, shape, fading: gains
    receiver = case["receiver"]
    return fixed(case["delays"]) | {
        "users": len(case["chips"]),
        "link": {name: case[name] for name in ("modulation", "ebn0_db")},
        "link__waveform": "ofdm" if case["ofdm"] else "ideal",
        "link__symbols_per_frame": 1,
        "channel__near_far_db": case["near_far_db"],
        "channel__fading": fading,
        "receiver": {"combining" if receiver in ("mrc", "egc") else "type": receiver},
    }


def reference(case):
    users, rows, length = case["chips"].shape
    guard = link_of({"family": case["chips"]}, **keys_of(case)).guard
    gains = np.ones((users, len(case["paths"]), rows)) / len(case["paths"]) ** 0.5
    gains = gains * (1 if case["still"] else case["gains"])
    gains[1:] *= 10 ** (case["near_far_db"] / 20)
    layout = case["chips"], case["delays"], case["paths"]
    sent = dense.signatures(*layout, gains, length, 2 * guard + 1, case["ofdm"])
    bits = {"bpsk": 1, "qpsk": 2, "16qam": 4}[case["modulation"]]
    noise, receiver = 10 ** (-case["ebn0_db"] / 10) / bits, case["receiver"]
    if receiver in ("sic", "pic"):
        stages, rng = 1 + (receiver == "pic"), np.random.default_rng(0)
        found = dense.cancelled_outcome(sent, users, [guard], noise, receiver, stages, rng, 4000)
        return found.measures(noise)
    if receiver in ("mrc", "egc"):
        fingers = gains / np.abs(gains) if receiver == "egc" else gains
        filters = dense.signatures(*layout, fingers, length, 2 * guard + 1, case["ofdm"]).conj().T
    else:
        filters = dense.linear_filters(sent, receiver, noise)
    found = dense.linear_outcome(filters, sent, users, [guard], noise, case["modulation"])
    return found.measures(noise)


@pytest.mark.quick_one_in(21)
@pytest.mark.parametrize("seed", range(24))
def test_the_engines_match_dense_matrices_on_a_random_link(seed):
    case = random_link(seed)
    truth, linear = reference(case), case["receiver"] not in ("sic", "pic")
    for engine, frames in {"analytic": 2 * linear, "fast": 300, "waveform": 60}.items():
        if not frames:
            continue
        codes, keys = {"family": case["chips"]}, keys_of(case)
        found = row(codes, frames * link_of(codes, **keys).frame_bits, engine=engine, **keys)
        if linear:
            for name in ("mai", "isi", "sinr_db"):
                assert found[name] == pytest.approx(truth[name], rel=1e-5, abs=1e-12), engine
        else:  # What is left after cancelling is counted too.
            for name in ("mai", "isi"):
                slack = 12 * (truth[name] + truth[name] ** 0.5) / frames**0.5
                assert found[name] == pytest.approx(truth[name], abs=slack + 1e-9), engine
        if engine == "analytic":
            assert found["ber"] == pytest.approx(truth["ber"], rel=1e-5, abs=1e-11)
        else:  # Four sigmas, even if all of a frame's bits fail together.
            slack = 4 * np.sqrt(truth["ber"] / frames) + 1 / frames
            assert found["ber"] == pytest.approx(truth["ber"], abs=slack), engine


@cache
def equal_signatures(symbols):
    """Table I's at an offset of 16, in a basis of their own span."""
    chips, gains = simulator.build_family("paper").chips, np.ones((8, 1, 4))
    sent = dense.signatures(chips, [0] + [16] * 7, [0], gains, 32, symbols, False)
    return np.linalg.qr(sent[:: dense.GRID] * dense.GRID**0.5, mode="r")


def table_one_at_offset_16(receiver, ebn0_db, near_far_db=0):
    """The outcome in the middle of a frame of one counted symbol, and the link's keys."""
    keys = {"link": {"ebn0_db": ebn0_db, "symbols_per_frame": 1}, "receiver__type": receiver}
    keys |= {"channel__near_far_db": near_far_db} | fixed(16)
    guard = link_of(**keys).guard
    strengths = 10 ** (near_far_db / 20 * (np.arange(8) > 0))
    sent = equal_signatures(2 * guard + 1) * np.tile(strengths, 2 * guard + 1)
    filters = dense.linear_filters(sent, receiver, 10 ** (-ebn0_db / 10))
    return filters, sent, guard, keys


@pytest.mark.parametrize(("engine", "bits"), [("analytic", 1), ("fast", 1e5)])
def test_the_decorrelator_of_dependent_signatures_is_the_pseudo_inverse(engine, bits):
    found = row(
        PAPER, bits, engine=engine, link__ebn0_db=10, receiver__type="decorrelator", **fixed(16)
    )
    assert found["sinr_db"] == pytest.approx(5.07, abs=0.005)
    assert_rate(found, 0.0374, slack=2e-3)


def test_nine_users_on_seven_chips_keep_a_finite_sinr():
    gold = {"family": "gold", "subcarriers": 1, "length": 7}
    found = row(gold, 1e3, users=9, link__ebn0_db=10, receiver__type="decorrelator")
    assert found["sinr_db"] == pytest.approx(3.60, abs=0.005)


@pytest.mark.quick_one_in(12)
@pytest.mark.parametrize("receiver", ["decorrelator", "lmmse"])
@pytest.mark.parametrize(
    ("ebn0_db", "near_far_db"), [(60, 0), (100, 0), (200, 0), (10, 30), (10, 80), (60, -40)]
)
def test_dependent_signatures_stay_right_with_little_noise(receiver, ebn0_db, near_far_db):
    filters, sent, guard, keys = table_one_at_offset_16(receiver, ebn0_db, near_far_db)
    own = slice(8 * guard, 8 * guard + 8)
    taps = np.abs(filters[own] @ sent) ** 2
    wanted, noise = taps[:, own].diagonal(), (np.abs(filters[own]) ** 2).sum(axis=1)
    truth = np.mean((taps.sum(axis=1) - wanted + noise * 10 ** (-ebn0_db / 10)) / wanted)
    assert row(PAPER, 8, **keys)["sinr_db"] == pytest.approx(-10 * np.log10(truth), abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["decorrelator", "lmmse"])
def test_exact_ties_are_broken_by_the_noise_alone(receiver):
    filters, sent, guard, keys = table_one_at_offset_16("decorrelator", 40)
    truth = dense.linear_outcome(filters, sent, 8, [guard], 1e-4, "bpsk").ber.mean()
    keys = fixed(16) | {"link__ebn0_db": 100, "receiver__type": receiver}
    assert_rate(row(PAPER, 4e4, **keys), truth)


@pytest.mark.parametrize("offset", [0, 1e-9])
def test_the_decorrelator_clears_a_strong_user_from_the_sampled_ofdm_signal(offset):
    keys = {"users": 2, "measure": "first", "engine": "waveform", "receiver__type": "decorrelator"}
    channel = {"delay": {"model": "offset", "spread": 16.3}, "near_far_db": 40}
    keys |= {"link__waveform": "ofdm", "channel": channel | {"frequency_offset": offset}}
    assert row(PAPER, 128, **keys)["mai"] < 1e-10


def test_a_long_frame_of_nearly_dependent_signatures_gets_its_notice():
    keys = {"users": 2, "link__symbols_per_frame": 2048, "receiver__type": "decorrelator"}
    results = simulator.run(config(PAPER, 1, **keys, **fixed(16)))
    assert any("nearly dependent" in notice for notice in results.notices)
