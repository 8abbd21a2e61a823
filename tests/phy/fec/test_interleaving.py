"""The interleaver, which is folded into the encoders' masks and the decoders' loads."""

import numpy as np
import pytest

from simulator.phy.fec.convolutional import ConvolutionalCode
from simulator.phy.fec.ldpc import LDPCCode
from simulator.phy.fec.polar import PolarCode

CODES = [ConvolutionalCode(31, 3 / 4), PolarCode(2), PolarCode(32, 2), LDPCCode(19)]


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize(("words", "bits"), [(1, 1), (16, 2), (37, 3), (21, 8)])
def test_it_is_a_plain_permutation(code, words, bits):
    rng = np.random.default_rng(0)
    order = np.random.default_rng(code.length).permutation(code.length)
    messages = rng.integers(0, 2, (words, code.block), np.uint8)
    labels = code.to_labels(messages, bits, rng)
    sent = (labels[..., None] >> np.arange(bits)[::-1] & 1).reshape(words, -1)
    np.testing.assert_array_equal(sent[:, : code.length], code.encode(messages)[:, order])
    llrs = rng.normal(1.0 - 2 * sent, 1.2)
    np.testing.assert_array_equal(code.from_llrs(llrs), code.decode(llrs[:, np.argsort(order)]))
    np.testing.assert_array_equal(code.from_llrs(1e300 * (1 - 2.0 * sent)), messages)


def test_the_padding_is_fair():
    messages = np.zeros((4000, 2), np.uint8)
    labels = PolarCode(2).to_labels(messages, 3, np.random.default_rng(0))
    assert np.bincount(labels[:, 1]) / 4000 == pytest.approx([0.25] * 4, abs=0.03)


def test_a_subclass_with_its_own_decoder_is_decoded_by_it():
    class Contrary(PolarCode):
        def decode_words(self, llrs):
            return 1 - super().decode_words(llrs)

    code, rng = Contrary(16), np.random.default_rng(0)
    messages = rng.integers(0, 2, (3, 16), np.uint8)
    llrs = 1 - 2.0 * code.to_labels(messages, 1, rng)
    np.testing.assert_array_equal(code.from_llrs(llrs), 1 - messages)
