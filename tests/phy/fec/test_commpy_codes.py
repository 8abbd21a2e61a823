"""BCH and Reed-Solomon codes against bounded-distance decoding, and commpy's own objects."""

import pickle

import commpy
import numpy as np
import pytest
from scipy.stats import binom, norm

import simulator
from simulator import InputError, phy
from simulator.phy.fec.commpy_codes import CommpyCode

OBJECTS = {
    "hamming": lambda: commpy.HammingCode(3),
    "bch": lambda: commpy.BCHCode(3, 1),
    "reed-solomon": lambda: commpy.ReedSolomonCode(3, 3),
    "turbo": lambda: commpy.TurboCode(8),
    "other interleaver": lambda: commpy.TurboCode(8, rng=np.random.default_rng(5)),
    "other polynomial": lambda: commpy.TurboCode(8, feedback=0o5, feedforward=0o7),
    "polar": lambda: commpy.PolarCode(16, 8),
    "ldpc": lambda: commpy.LDPCCode(commpy.HammingCode(3).H),
}


def config(fec, bits=2000, ebn0_db=3.0, **more):
    return {
        "users": 1,
        "codes": [{"family": "paper"}],
        "link": {"ebn0_db": ebn0_db, "fec": fec},
        "stop": {"min_bits": bits, "max_bits": bits},
    } | more


@pytest.mark.parametrize(
    ("fec", "n", "k", "t", "width"),
    [
        ({"type": "bch", "block": 21}, 31, 21, 2, 1),
        ({"type": "reed-solomon", "block": 44}, 15, 11, 2, 4),
    ],
)
def test_the_fer_is_that_of_bounded_distance_decoding(fec, n, k, t, width):
    words = 600
    results = simulator.run(config(fec, words * k * width), workers=1)
    crossover = norm.sf(np.sqrt(2 * k / n * 10**0.3))
    wrong_symbol = 1 - (1 - crossover) ** width
    beyond_repair = binom.sf(t, n, wrong_symbol)
    only_in_parity = binom.sf(t, n - k, wrong_symbol) * (1 - wrong_symbol) ** k
    fer = beyond_repair - only_in_parity
    assert results.rows[0]["fer"] == pytest.approx(fer, abs=4 * np.sqrt(fer * (1 - fer) / words))
    assert results.rows[0]["raw_ber"] == pytest.approx(crossover, rel=0.15)
    assert results.versions["commpy"]


@pytest.mark.parametrize(
    ("code", "length", "t", "width"),
    [
        (phy.BCHCode(), 127, 10, 1),
        (phy.BCHCode(block=11, rate=11 / 31), 31, 5, 1),
        (phy.BCHCode(rate=0.89), 127, 2, 1),
        (phy.ReedSolomonCode(), 2040, 16, 8),
        (phy.ReedSolomonCode(rate=239 / 255), 2040, 8, 8),
    ],
)
def test_the_tabulated_number_of_errors_is_corrected_and_one_more_is_not(code, length, t, width):
    bits = np.random.default_rng(1).integers(0, 2, code.block)
    llrs = 1 - 2.0 * code.encode(bits)
    assert len(llrs) == code.length == length
    llrs[-t * width :] *= -1
    assert np.array_equal(code.decode(llrs), bits)
    llrs[-t * width - 1] *= -1
    assert not np.array_equal(code.decode(llrs), bits)


@pytest.mark.parametrize(
    ("code", "words", "crossover"),
    [
        (phy.BCHCode(block=4), 60, 0.15),
        (phy.BCHCode(block=5), 100, 0.25),
        (phy.BCHCode(block=45), 40, 0.05),
        (phy.BCHCode(block=1003), 10, 0.002),
        (phy.ReedSolomonCode(block=15), 150, 0.1),
        (phy.ReedSolomonCode(block=9), 150, 0.15),
        (phy.ReedSolomonCode(block=40), 100, 0.05),
        (phy.ReedSolomonCode(rate=247 / 255), 8, 0.002),
    ],
)
def test_the_compiled_loops_do_as_commpy_does_also_beyond_repair(code, words, crossover):
    rng, theirs = np.random.default_rng(0), CommpyCode(code.code)
    bits = rng.integers(0, 2, (words, code.block))
    sent = code.encode(bits)
    np.testing.assert_array_equal(sent, theirs.encode(bits))
    llrs = 1 - 2.0 * (sent ^ (rng.random(sent.shape) < crossover))
    expected = theirs.decode(llrs)
    assert 0 < (expected != bits).any(axis=1).sum() < words
    np.testing.assert_array_equal(code.decode(llrs), expected)


@pytest.mark.parametrize(
    ("fec", "message"),
    [
        ({"type": "bch", "block": 128}, "nearest are .*block: 131, rate: 131/255"),
        ({"type": "bch", "block": 64, "rate": "3/4"}, "nearest are .*rate: 64/127"),
        ({"type": "bch", "rate": "3/4"}, "nearest are .block: 92, rate: 92/127"),
        ({"type": "reed-solomon", "block": 223}, r"\(255, 223\) is .block: 1784"),
        ({"type": "bch", "rate": 0}, "use a number"),
        ({"type": "rs"}, "called 'reed-solomon'"),
        ({"type": "turbo"}, "commpy.TurboCode"),
        ({"type": commpy.TurboCode}, "an instance"),
        ({"type": commpy.Trellis(3, [7, 5])}, "both encode and decode"),
    ],
)
def test_a_code_that_does_not_exist_is_refused_with_what_does(fec, message):
    with pytest.raises(InputError, match=message):
        simulator.run(config(fec), workers=1)


@pytest.mark.parametrize("make", OBJECTS.values(), ids=OBJECTS)
def test_each_kind_of_object_decodes_after_a_journey_to_a_worker(make):
    code = pickle.loads(pickle.dumps(CommpyCode(make())))
    assert code == CommpyCode(make())
    bits = np.random.default_rng(2).integers(0, 2, (5, code.block))
    llrs = np.where(code.encode(bits), -np.inf, np.inf)
    assert np.array_equal(code.decode(llrs), bits)


def test_different_objects_have_different_digests():
    assert len({CommpyCode(make()).digest for make in OBJECTS.values()}) == len(OBJECTS)


@pytest.mark.slow
def test_stored_progress_follows_the_object(tmp_path):
    def run(kind):
        return simulator.run(config({"type": OBJECTS[kind]()}), out=tmp_path, workers=1)

    assert run("hamming").rows == run("hamming").rows
    with pytest.raises(InputError, match="a different experiment"):
        run("bch")


def test_a_block_of_phy_runs_as_its_keys_do():
    keys = {"type": "convolutional", "block": 30, "rate": "3/4"}
    block = {"type": phy.ConvolutionalCode(30, 3 / 4)}
    by_keys, by_block = (simulator.run(config(x), workers=1).rows for x in (keys, block))
    assert by_keys == by_block
    assert by_keys[0]["errors"] > 0
