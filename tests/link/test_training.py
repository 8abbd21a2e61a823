"""The filters that a receiver gets from its pilots."""

import numpy as np

from simulator.engines import chain
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.training import trained_filters
from tests.support import draw_of, link_of, symbols_for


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
