"""The polar decoder's series and single precision cost nothing against the exact rule."""

import numpy as np
import pytest

from simulator.phy.fec.polar import PolarCode, frozen_bits


def exact_decisions(llrs, frozen):
    """The inputs and the codewords, by successive cancellation in double precision."""
    if frozen.all() or len(frozen) == 1:
        bits = (llrs < 0) & ~frozen
        return bits, bits
    a, b = np.split(llrs, 2, axis=1)
    lower, upper = np.split(frozen, 2)
    first, left = exact_decisions(np.logaddexp(0, a + b) - np.logaddexp(a, b), lower)
    second, right = exact_decisions(b + np.where(left, -a, a), upper)
    return np.hstack([first, second]), np.hstack([left ^ right, right])


@pytest.mark.slow
@pytest.mark.parametrize("fading", [False, True])
@pytest.mark.parametrize(
    ("block", "length", "ebn0_db", "faded_db"),
    [(32, 64, 2, 5), (128, 256, 2, 4), (256, 2048, 0.5, 1), (1536, 2048, 3, 7.5)],
)
def test_the_same_words_are_lost_as_under_the_exact_rule(block, length, ebn0_db, faded_db, fading):
    rng = np.random.default_rng(length)
    code = PolarCode(block, rate=block / length, design_ebn0_db=ebn0_db)
    frozen = frozen_bits(length, block, ebn0_db)
    messages = rng.integers(0, 2, (2**21 // length, block), np.uint8)
    sent = 1 - 2.0 * code.encode(messages)
    power = rng.exponential(size=sent.shape) if fading else 1.0
    mean = 4 * code.rate * power * 10 ** ((faded_db if fading else ebn0_db) / 10)
    llrs = rng.normal(mean * sent, np.sqrt(2 * mean))
    expected = (exact_decisions(llrs, frozen)[0][:, ~frozen] != messages).any(axis=1)
    found = (code.decode(llrs) != messages).any(axis=1)
    assert 50 < expected.sum() < len(messages) / 2
    assert (found != expected).sum() <= 0.01 * expected.sum()
