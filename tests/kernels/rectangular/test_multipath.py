"""The compiled taps against sums straight from two chips' coupling, at awkward sizes."""

from dataclasses import replace

import numpy as np
import pytest

from simulator import limits
from simulator.link.correlation.table import plan_table
from simulator.link.frames import perfect_knowledge
from simulator.link.waveforms.base import Waveform
from tests.support import draw_of, link_of, random_codes

PROFILES = {
    "two": [0, 0.6],
    "within a chip": [0, 0.01, 0.3, 0.31, 0.99],
    "whole chips": [0, 1, 2, 5],
    "shared fractions": [0, 0.5, 1, 1.5, 2.25, 4.25, 7],
    "longer than a symbol": [0, 0.7, 3.1, 8.9, 9, 14.4, 21.6],
    "sparse": [0, 13.3, 40],
}


SIGNALS = {
    "common": {},
    "independent": {"channel__fading__subcarriers": "independent"},
    "ofdm": {"link__waveform": "ofdm"},
    "prefix": {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25},
    "own": {"link__waveform": "ofdm", "link__cyclic_prefix": 0.1, "receiver__window": "own"},
    "rrc": {"link__pulse": {"shape": "rrc", "rolloff": 1}},
}
SIGNALS["rrc bands"] = SIGNALS["rrc"] | SIGNALS["independent"]


def assert_taps_are_those_of_the_chips(link, seed, error=1e-11):
    bank = perfect_knowledge(link, draw_of(link, 2, seed))
    filters, truth = bank.filters[0], bank.believed[0]
    mistimed = replace(filters, gains=filters.gains[::-1], offsets=filters.offsets[::-1])
    for seen, outputs in ((filters, link.users), (filters, 2), (mistimed, link.users)):
        sides = link.geometry, seen, truth
        expected = Waveform.couple(link.waveform, *sides, link.users)
        found = link.waveform.couple(*sides, outputs)
        count, tolerance = found.starts[outputs], error * np.abs(expected.values).max()
        np.testing.assert_allclose(found.own, expected.own[:, :outputs], atol=tolerance)
        if outputs == link.users:
            np.testing.assert_allclose(
                found.dense(link.reach), expected.dense(link.reach), atol=tolerance
            )
            np.testing.assert_allclose(link.waveform.own_gains(*sides), found.own, atol=tolerance)
            every = found
        else:  # The first frame's taps are the first of those for every output.
            np.testing.assert_allclose(found.values[:count], every.values[:count], atol=tolerance)


def odd_link(seed, profile, subcarriers, kind, codes=None):
    rng = np.random.default_rng(seed)
    fading = {"model": "rayleigh", "paths": {"delays": PROFILES[profile]}}
    return link_of(
        codes or random_codes(seed, 3, subcarriers, rng.choice([2, 3, 7, 13])),
        users=3,
        channel__fading=fading,
        channel__delay={"spread": int(rng.integers(1, 20)), "fractional": bool(rng.integers(2))},
        receiver={"antennas": int(rng.choice([1, 2, 9])), "combining": ["mrc", "mmse"][seed % 2]},
        **SIGNALS[kind],
    )


@pytest.fixture
def no_tables(monkeypatch):
    monkeypatch.setattr(limits, "SMALL_TABLE_BYTES", 0)
    monkeypatch.setattr(limits, "MOST_TABLE_BYTES", 0)
    yield
    plan_table.cache_clear()


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize("kind", ["common", "independent", "ofdm"])
@pytest.mark.parametrize("profile", PROFILES)
def test_the_taps_from_a_table(profile, kind):
    for seed, subcarriers in enumerate([1, 3, 5, 4, 4, 5, 3, 9]):
        seed += 10 * len(profile)
        assert_taps_are_those_of_the_chips(odd_link(seed, profile, subcarriers, kind), seed)


@pytest.mark.quick_one_in(8)
@pytest.mark.parametrize("kind", ["prefix", "own", "rrc", "rrc bands"])
@pytest.mark.parametrize("profile", ["within a chip", "longer than a symbol"])
def test_the_taps_behind_a_prefix_and_of_shaped_pulses(profile, kind):
    for seed, subcarriers in enumerate([1, 3, 5, 2, 4]):
        link = odd_link(seed + len(profile), profile, subcarriers, kind)
        assert_taps_are_those_of_the_chips(link, seed, 2e-5 if "rrc" in kind else 1e-11)


@pytest.mark.parametrize("subcarriers", [2, 5])
def test_paths_behind_a_prefix_may_have_a_gain_on_each_subcarrier(subcarriers):
    link = odd_link(1, "within a chip", subcarriers, "prefix")
    bank = perfect_knowledge(link, draw_of(link, 1))
    truth = bank.believed[0]
    factors = np.random.default_rng(1).normal(size=(len(link.paths), subcarriers))
    sides = link.geometry, bank.filters[0], replace(truth, gains=truth.gains * factors), 3
    expected = Waveform.couple(link.waveform, *sides).dense(link.reach)
    found = link.waveform.couple(*sides).dense(link.reach)
    np.testing.assert_allclose(found, expected, atol=1e-11 * np.abs(expected).max())


@pytest.mark.usefixtures("no_tables")
@pytest.mark.parametrize("kind", ["common", "independent", "ofdm"])
@pytest.mark.parametrize("profile", ["two", "longer than a symbol"])
def test_the_taps_from_the_chips(profile, kind):
    for seed, subcarriers in enumerate([1, 3, 5]):
        link = odd_link(seed, profile, subcarriers, kind)
        assert link.table.sums_chips
        assert_taps_are_those_of_the_chips(link, seed)


@pytest.mark.slow
@pytest.mark.usefixtures("no_tables")
def test_the_taps_from_the_recursion_of_walsh_codes():
    codes = {"family": "walsh", "subcarriers": 2, "length": 8, "assign": "random"}
    for seed in range(4):
        link = odd_link(seed, "shared fractions", 2, "common", codes)
        assert link.table.build() is None
        assert_taps_are_those_of_the_chips(link, seed)
