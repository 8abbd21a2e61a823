"""The filters that a receiver gets from its pilots."""

import numpy as np
import pytest

from simulator.engines import chain
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.tally import Tally
from simulator.engines.waveform.signal import SampledSignal
from simulator.errors import InputError
from simulator.experiment.corrections import corrected_since
from simulator.experiment.plan import load
from simulator.link.training import trained_filters
from tests.support import config, draw_of, link_of, row, symbols_for


def test_a_common_pilot_behind_an_amplifier_leaves_no_users_estimates_biased():
    # One user is on a single tone and the other on all four, so they are compressed differently.
    codes = {"family": np.array([[[1, 1], [0, 0], [0, 0], [0, 0]], [[1, -1]] * 4], complex)}
    keys = {"users": 2, "channel__direction": "downlink", "receiver__csi": "pilot"}
    keys |= {"link__waveform": "ofdm", "link__amplifier": {"model": "rapp", "backoff_db": 0}}
    link = link_of(codes, link__modulation="qpsk", link__symbols_per_frame=1000, **keys)
    signal = SampledSignal(link, draw_of(link, 1))
    symbols = symbols_for(link, 1)
    bank, _ = trained_filters(link, signal.draw, signal.train(None))
    outputs = signal.despread(bank, symbols, None)
    estimates = chain.detect(link, signal.draw, bank, outputs).estimates
    np.testing.assert_allclose((estimates * symbols.conj()).mean(axis=-1), 1, atol=0.02)


MISTIMED_DOWNLINK = {
    "users": 3,
    "channel__direction": "downlink",
    "link__waveform": "ofdm",
    "link__modulation": "qpsk",
    "link__ebn0_db": 100,
    "link__symbols_per_frame": 4,
    "receiver__csi": "pilot",
}
PREFIX = {"link__cyclic_prefix": 0.25}
GRID = PREFIX | {"link__fft_size": 8}
SHORT_WALSH = {"family": "walsh", "subcarriers": 4, "length": 1, "assign": "first"}


@pytest.mark.parametrize(
    "keys",
    [
        PREFIX | {"engine": "fast"},
        PREFIX | {"engine": "waveform", "receiver__estimator": "lmmse"},
        GRID,
        GRID | {"receiver__estimator": "lmmse"},
    ],
)
def test_a_prefix_absorbs_each_downlink_users_own_early_window(keys):
    errors = {"receiver__timing_error": [0, -0.1, -0.2]}
    found = row(SHORT_WALSH, 200, **MISTIMED_DOWNLINK, **errors, **keys)
    assert found["ber"] == 0
    assert found["sinr_db"] > 80


@pytest.mark.parametrize("propagator", [ExactTaps, SampledSignal])
def test_a_downlink_user_estimates_what_it_would_if_all_had_its_timing(propagator):
    def estimates(errors):
        link = link_of(SHORT_WALSH, receiver__timing_error=errors, **MISTIMED_DOWNLINK)
        batch = chain.start_batch(propagator(link, draw_of(link)), np.random.default_rng(0))
        return batch.bank.believed[0].gains

    errors = [0.05, -0.1, 0.2]
    together = estimates(errors)
    for user, error in enumerate(errors):
        np.testing.assert_allclose(together[:, user], estimates([error] * 3)[:, user], atol=1e-3)


def test_stored_counts_are_void_where_one_users_timing_served_the_others():
    def void(errors, **keys):
        link = link_of(SHORT_WALSH, receiver__timing_error=errors, **MISTIMED_DOWNLINK | keys)
        return bool(corrected_since(1, link, "fast", Tally(1)))

    assert void([0, 0, 0.1])
    assert void(0.1)
    assert void(0.1, measure="first", receiver__type="lmmse")
    assert not void(0.1, measure="first")
    assert not void([0.1, 0.1, 0.1])
    assert not void(0.1, channel__direction="uplink")


@pytest.mark.parametrize("keys", [PREFIX, GRID])
def test_ml_is_refused_at_once_where_training_makes_it_believe_in_an_overlap(keys):
    keys = keys | MISTIMED_DOWNLINK | {"receiver__type": "ml"}
    with pytest.raises(InputError, match="one symbol period"):
        link_of(SHORT_WALSH, receiver__timing_error=[0, -0.1, -0.1], **keys)
    assert row(SHORT_WALSH, 50, receiver__timing_error=[-0.1] * 3, **keys)["ber"] == 0


@pytest.mark.parametrize(
    ("family", "keys", "told"),
    [
        ("ofdma", GRID, True),
        ("ofdma", PREFIX, True),
        ("ofdma", {}, False),
        ("ofdma", GRID | {"channel__direction": "uplink"}, False),
        ("walsh", GRID, False),
    ],
)
def test_a_notice_says_when_the_common_pilot_misses_subcarriers(family, keys, told):
    experiment = load(config(SHORT_WALSH | {"family": family}, **MISTIMED_DOWNLINK | keys))
    assert any("get no pilot" in text for text in experiment.notices) == told
