"""The compiled encoders and decoders, word for word against commpy's and against the checks."""

import commpy
import numba
import numpy as np
import pytest

from simulator.kernels.decoders.lanes import LANES, box_plus, load, log_ratio, odds, rows, store
from simulator.kernels.decoders.parity_checks import ParityChecks
from simulator.phy.fec.convolutional import ConvolutionalCode
from simulator.phy.fec.ldpc import LDPCCode, _circulant_shifts
from simulator.phy.fec.polar import PolarCode, frozen_bits, suited_ebn0_db


def received(code, ebn0_db, words=37):
    """Messages, codewords and LLRs. The last group of lanes is not full."""
    rng = np.random.default_rng(code.length)
    messages = rng.integers(0, 2, (words, code.block), np.uint8)
    sent, variance = code.encode(messages), code.length / code.block / 2 / 10 ** (ebn0_db / 10)
    return messages, sent, 2 * rng.normal(1.0 - 2 * sent, np.sqrt(variance)) / variance


def checks_of(dense):
    return ParityChecks.of(dense.shape[1], [np.flatnonzero(each).tolist() for each in dense])


def assert_same_decisions(code, messages, llrs, decode):
    expected = np.array([decode(each) for each in llrs])
    assert 0 < (expected != messages).any(axis=1).sum() < len(messages)
    np.testing.assert_array_equal(code.decode(llrs), expected)


def test_the_series_are_accurate_and_compile_to_vector_instructions():
    @numba.njit
    def apply(values):
        for row in range(0, len(values), 3):
            a, b = load(values, row), load(values, row + 1)
            store(values, row, box_plus(a, b))
            store(values, row + 1, odds(abs(a)))
            store(values, row + 2, log_ratio(abs(a), abs(b)))

    rng, values = np.random.default_rng(0), rows(600)
    values[:] = rng.normal(size=values.shape) * 10 ** rng.uniform(-3, 1, values.shape)
    a, b = values[::3].astype(float), values[1::3].astype(float)
    apply(values)
    np.testing.assert_allclose(values[::3], np.logaddexp(0, a + b) - np.logaddexp(a, b), atol=1e-4)
    np.testing.assert_array_equal(np.sign(values[::3]), np.sign(a * b))
    np.testing.assert_allclose(values[1::3], np.exp(-np.abs(a)), rtol=1e-5)
    np.testing.assert_allclose(values[2::3], np.log(np.abs(a / b)), atol=1e-5)
    assert f"fdiv contract <{LANES} x float>" in apply.inspect_llvm(apply.signatures[0])


# IEEE 802.11 calls the output of 133 A and that of 171 B; these are the ones that it drops.
@pytest.mark.parametrize(
    ("rate", "period", "dropped"), [(1 / 2, 1, []), (2 / 3, 2, ["B1"]), (3 / 4, 3, ["B1", "A2"])]
)
def test_the_convolutional_code_and_its_puncturing(rate, period, dropped):
    code, trellis = ConvolutionalCode(61, rate), commpy.Trellis(7, [0o171, 0o133])
    kept = np.array([f"{x}{n % period}" not in dropped for n in range(67) for x in "BA"])
    messages, sent, llrs = received(code, 1.5)
    encoder = commpy.ConvolutionalEncoder(trellis)
    np.testing.assert_array_equal(sent, [encoder.encode(each)[0][kept] for each in messages])

    def decode(word):
        whole = np.zeros(len(kept))
        whole[kept] = word
        return commpy.viterbi_decode(trellis, whole, mode="soft")

    assert_same_decisions(code, messages, llrs, decode)


@pytest.mark.parametrize(("rate", "distance"), [(1 / 2, 10), (2 / 3, 6), (3 / 4, 5)])
def test_the_free_distances_are_the_known_ones(rate, distance):
    messages = np.arange(1, 2**14)[:, None] >> np.arange(18) & 1
    assert ConvolutionalCode(18, rate).encode(messages).sum(axis=1).min() == distance


@pytest.mark.parametrize(
    ("block", "length", "paths"),
    [(64, 128, 1), (96, 128, 1), (32, 32, 1), (32, 64, 3), (16, 64, 8), (24, 32, 20)],
)
def test_the_polar_code(block, length, paths):
    code = PolarCode(block, paths, block / length, design_ebn0_db=2.0)
    theirs = commpy.PolarCode(length, block, frozen=frozen_bits(length, block, 2.0))
    messages, sent, llrs = received(code, 1.5 + 2 * (block == length), 21)
    np.testing.assert_array_equal(sent, [theirs.encode(each) for each in messages])
    assert_same_decisions(code, messages, llrs, lambda x: theirs.decode(x, list_size=paths)[0])


def test_a_short_polar_code_of_low_rate_is_designed_for_its_own_waterfall():
    assert 3 < suited_ebn0_db(256, 32) < 6  # An Es/N0 of 1 dB would be 10 dB.


@pytest.mark.parametrize("block", [16, 100])
def test_the_built_in_ldpc_code(block):
    code, lift = LDPCCode(block), -(-(block + 2) // 3)
    graphs = (commpy.LDPCCode.from_base_graph(each, lift) for each in _circulant_shifts(lift))
    theirs = next(each for each in graphs if each.rank >= block)
    known = theirs.info_positions[block:]
    kept = np.setdiff1d(np.arange(theirs.n), known)[: 2 * block]
    messages, sent, llrs = received(code, 1.5)
    padded = np.pad(messages, ((0, 0), (0, len(known))))
    np.testing.assert_array_equal(sent, [theirs.encode(each)[kept] for each in padded])

    def decode(word):
        whole = np.zeros(theirs.n)
        whole[known], whole[kept] = 1e4, word
        return theirs.decode(whole)[0][:block]

    assert_same_decisions(code, messages, llrs, decode)


@pytest.mark.parametrize("rounds", [1, 6])
@pytest.mark.parametrize(("shape", "share"), [((30, 60), 0.1), ((8, 300), 0.5)])
def test_the_layered_schedule_against_the_tanh_rule(rounds, shape, share):
    dense = np.random.default_rng(3).random(shape) < share
    dense[:, -len(dense) :] = np.tri(len(dense)) - np.tri(len(dense), k=-2)
    code = LDPCCode(matrix=checks_of(dense), iterations=rounds)
    messages, _, llrs = received(code, 3 if share < 0.5 else 5.5, 21)

    def decode(word):
        beliefs, replies = word.copy(), np.zeros(shape)
        for _ in range(rounds):
            for ones, reply in zip(dense, replies, strict=True):
                heard = (beliefs - reply)[ones]
                halves = np.tanh(heard / 2)
                reply[ones] = 2 * np.arctanh((halves.prod() / halves).clip(1e-12 - 1, 1 - 1e-12))
                beliefs[ones] = heard + reply[ones]
            if not (dense @ (beliefs < 0).astype(int) % 2).any():
                break
        return beliefs[: code.block] < 0

    assert_same_decisions(code, messages, llrs, decode)


@pytest.mark.parametrize("seed", range(24))
def test_a_matrix_of_any_rank_is_encoded_onto_its_whole_null_space(seed):
    rng = np.random.default_rng(seed)
    height, length = rng.integers(2, 50), rng.integers(52, 90)
    dense = (rng.random((height, length)) < rng.choice([0.03, 0.1, 0.5])).astype(np.uint8)
    dense[0, 0] = 1
    if seed % 2:  # Dependent rows, which may outnumber the columns.
        dense = np.concatenate([dense, rng.integers(0, 2, (3 * seed, height)) @ dense % 2])
    code = LDPCCode(matrix=checks_of(dense))
    assert code.block == commpy.LDPCCode(dense).k
    messages = np.eye(code.block, dtype=np.uint8)
    words = code.encode(messages)
    assert not (dense @ words.T % 2).any()
    np.testing.assert_array_equal(code.decode(4.0 - 8 * words), messages)


@pytest.mark.parametrize(
    "code", [ConvolutionalCode(40), LDPCCode(40), PolarCode(32), PolarCode(32, 4)], ids=repr
)
def test_a_word_decodes_alike_in_any_company(code):
    messages, sent, llrs = received(code, 0)
    llrs[::3], llrs[1::6] = 1e4 - 2e4 * sent[::3], 0
    together = code.decode(llrs)
    np.testing.assert_array_equal(together, [code.decode(each[None])[0] for each in llrs])
    np.testing.assert_array_equal(together[::3], messages[::3])
