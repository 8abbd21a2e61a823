"""The polar code's frozen bits, against quadrature and a decoder written here."""

import commpy
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from simulator.phy.fec.polar import PolarCode, frozen_bits, log_means, suited_ebn0_db


def frozen_for(block):
    return frozen_bits(2 * block, block, suited_ebn0_db(2 * block, block))


def lost(values, frozen):
    """Whether successive cancellation loses each all-zero word, from ``[bit, word]``.

    Until its first error the decoder feeds back only zeros, so all stages can be run at once.
    """
    values = values[None]
    while values.shape[1] > 1:
        a, b = np.split(values, 2, axis=1)
        worse = np.sign(a * b) * np.minimum(np.abs(a), np.abs(b))
        values = np.stack([worse, a + b], axis=1).reshape(-1, *a.shape[1:])
    return (values[~frozen, 0] < 0).any(axis=0)


@pytest.mark.parametrize("block", [16, 32, 64, 128])
def test_short_blocks_keep_the_code_that_commpy_designs(block):
    expected = commpy.PolarCode(2 * block, block, design_snr_db=1.0).frozen
    np.testing.assert_array_equal(frozen_for(block), expected)


@pytest.mark.parametrize("ebn0_db", [-20, -5, 2, 10])
def test_one_step_squares_the_mean_of_tanh(ebn0_db):
    def mean_tanh(m):
        return quad(lambda z: np.tanh(m / 2 + np.sqrt(m / 2) * z) * norm.pdf(z), -12, 12)[0]

    mean = 2 * 10 ** (ebn0_db / 10)
    worse, better = np.exp(log_means(2, 1, ebn0_db))
    assert better == pytest.approx(2 * mean)
    assert np.log(mean_tanh(worse)) == pytest.approx(2 * np.log(mean_tanh(mean)), rel=1e-3)


@pytest.mark.parametrize("ebn0_db", [-10, 2, 30])
@pytest.mark.parametrize("information_bits", [1, 4096, 8000])
def test_no_input_is_clipped_and_a_further_one_in_its_index_improves_it(information_bits, ebn0_db):
    means, inputs = log_means(8192, information_bits, ebn0_db), np.arange(8192)
    for bit in 1 << np.arange(13):
        lower = inputs[inputs & bit == 0]
        assert (means[lower + bit] > means[lower]).all()
    assert (~frozen_bits(8192, information_bits, ebn0_db)).sum() == information_bits


@pytest.mark.parametrize(
    ("ebn0_db", "words", "blocks"), [(2.2, 600, [256, 1024, 4096]), (3, 2000, [128, 512])]
)
def test_longer_blocks_lose_fewer_words(ebn0_db, words, blocks):
    rng, errors = np.random.default_rng(0), []
    for block in blocks:
        noise = rng.standard_normal((2 * block, words), np.float32)
        errors.append(lost(1 + noise * 10 ** (-ebn0_db / 20), frozen_for(block)).sum())
    assert (2 * np.array(errors[1:]) < errors[:-1]).all()
    assert errors[-1] <= words / 200


def test_the_link_decodes_the_longest_block_at_2_2_db():
    code, rng = PolarCode(4096), np.random.default_rng(0)
    messages = rng.integers(0, 2, (10, 4096), np.uint8)
    sent, variance = 1.0 - 2 * code.to_labels(messages, 1, rng), 10**-0.22
    received = sent + rng.normal(0, np.sqrt(variance), sent.shape)
    np.testing.assert_array_equal(code.from_llrs(2 * received / variance), messages)
