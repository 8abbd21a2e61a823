"""The codes as blocks that a user calls: axes, checked arguments and extrinsic LLRs."""

import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.special import logsumexp

from simulator import InputError, phy
from simulator.phy.options import option_values

CODES = [phy.ConvolutionalCode(block=20, rate=2 / 3), phy.LDPCCode(20), phy.PolarCode(16)]
TREE = np.array([[1, 1, 1, 0, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1, 1, 1]])


def brute_force(code, llrs):
    """The extrinsic LLRs of one word, by summing over every codeword."""
    words = code.encode(list(itertools.product((0, 1), repeat=code.block)))
    metrics = (0.5 - words) @ llrs
    return [logsumexp(metrics[x == 0]) - logsumexp(metrics[x == 1]) for x in words.T] - llrs


@pytest.mark.parametrize("code", CODES, ids=repr)
@pytest.mark.parametrize("batch", [(), (0,), (3, 1, 7)])
@pytest.mark.parametrize("kind", [bool, np.int8, np.uint64])
def test_any_leading_axes_are_a_batch(code, batch, kind):
    bits = np.random.default_rng(1).integers(0, 2, (code.block, *batch[::-1])).astype(kind).T
    words = code.encode(bits)
    assert words.shape == (*batch, code.length)
    for size in (3, 1e300, np.inf):
        assert np.array_equal(code.decode(np.where(words, -size, size)), bits)
    if hasattr(code, "extrinsic"):
        added = code.extrinsic(np.where(words, -np.inf, np.inf))
        assert np.isfinite(added).all()
        assert np.array_equal(added < 0, words)


def test_the_rate_counts_the_tail_and_the_stored_key_does_not():
    code = pickle.loads(pickle.dumps(phy.ConvolutionalCode(block=1024)))
    assert code.rate == 1024 / 2060
    assert option_values(code) == {"block": 1024, "rate": 1 / 2}
    assert phy.LDPCCode(matrix=TREE).rate == 5 / 8
    assert phy.PolarCode(100, rate=0.39).rate == 100 / 256


@pytest.mark.parametrize("rate", [1 / 2, 2 / 3, 3 / 4])
@pytest.mark.parametrize("spread", [2, 50])
def test_convolutional_extrinsics_are_those_of_brute_force(rate, spread):
    code = phy.ConvolutionalCode(block=9, rate=rate)
    llrs = np.random.default_rng(2).uniform(-spread, spread, (4, code.length))
    expected = [brute_force(code, word) for word in llrs]
    np.testing.assert_allclose(code.extrinsic(llrs), expected, atol=1e-8)


def test_a_long_word_of_contradictions_has_finite_extrinsics():
    code = phy.ConvolutionalCode(block=2000)
    llrs = np.random.default_rng(3).choice([-1e9, 1e9], code.length)
    assert np.abs(code.extrinsic(llrs)).max() < 2000


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
def test_ldpc_extrinsics_on_a_tree_are_those_of_brute_force(schedule):
    code = phy.LDPCCode(matrix=TREE, schedule=schedule)
    llrs = np.random.default_rng(4).normal(1, 3, (19, code.length))
    expected = [brute_force(code, word) for word in llrs]
    np.testing.assert_allclose(code.extrinsic(llrs), expected, atol=1e-4)


def test_a_matrix_is_the_same_code_however_it_is_given(tmp_path):
    path = tmp_path / "h.txt"
    np.savetxt(path, TREE, fmt="%d")
    forms = [TREE, TREE.tolist(), TREE.astype(bool), sparse.csr_array(TREE), path, str(path)]
    assert len({phy.LDPCCode(matrix=form) for form in forms}) == 1
    assert not (phy.LDPCCode(matrix=path).encode(np.eye(5)) @ TREE.T % 2).any()
    assert phy.LDPCCode(matrix=[[0, -1, 1]], lift=3).length == 9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CODES[0].encode(np.zeros((20, 3), int)), "20 information bits"),
        (lambda: CODES[0].encode(np.full(20, 256)), "only 0 and 1"),
        (lambda: CODES[0].encode(1), "last axis"),
        (lambda: CODES[1].decode(np.zeros(41)), "40 coded bits"),
        (lambda: CODES[1].extrinsic(np.full(40, np.nan)), "NaN"),
        (lambda: CODES[2].decode(np.zeros(32, complex)), "real numbers"),
        (lambda: CODES[2].decode(1 - 2 * np.ones(32, np.uint8)), "cannot be negative"),
        (lambda: phy.ConvolutionalCode(block=0), "whole number"),
        (lambda: phy.ConvolutionalCode(rate="3/4"), "a number"),
        (lambda: phy.PolarCode(block=64.5), "whole number"),
        (lambda: phy.PolarCode(list_size=0), "list_size"),
        (lambda: phy.LDPCCode(iterations=0), "iterations"),
        (lambda: phy.LDPCCode(schedule="serial"), "flooding or layered"),
        (lambda: phy.LDPCCode(matrix=[[1, 2]]), "only 0 and 1"),
        (lambda: phy.LDPCCode(matrix=[1, 1]), "rows are checks"),
        (lambda: phy.LDPCCode(matrix="nowhere.alist"), "no such file"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
