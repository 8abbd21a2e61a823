"""Modulation, soft values and coded links."""

import numpy as np
import pytest

from simulator.engines import chain
from simulator.engines.fast.propagator import ExactTaps
from simulator.link.frames import perfect_knowledge
from simulator.phy.fec.convolutional import ConvolutionalCode
from simulator.phy.modem import BITS_PER_SYMBOL, constellation
from tests.support import (
    PAPER,
    WALSH,
    assert_rate,
    draw_of,
    fixed,
    link_of,
    q_function,
    random_codes,
    row,
    symbols_for,
)

TYPES = ["convolutional", "ldpc", "polar"]


@pytest.mark.parametrize("name", BITS_PER_SYMBOL)
def test_constellations_have_unit_energy_and_gray_labels(name):
    modem = constellation(name)
    assert np.mean(np.abs(modem.points) ** 2) == pytest.approx(1)
    near = np.isclose(np.abs(modem.points[:, None] - modem.points), 2 * modem.radius)
    assert {(a ^ b).bit_count() for a, b in np.argwhere(near).tolist()} == {1}


def test_bit_0_is_plus_one_and_its_soft_value_is_positive():
    modem = constellation("bpsk")
    assert modem.points[0] == 1
    assert modem.llrs(np.array([0.5 + 0j]), np.array([1.0])) == pytest.approx([2])


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("modulation", BITS_PER_SYMBOL)
def test_a_noiseless_coded_link_has_no_errors(kind, modulation):
    link = {"ebn0_db": 200, "modulation": modulation, "fec": {"type": kind, "block": 64}}
    found = row(PAPER, 1, users=2, link=link)
    assert (found["errors"], found["fer"], found["raw_ber"]) == (0, 0, 0)


def test_a_codeword_is_padded_to_whole_symbols_and_only_information_bits_count():
    keys = {
        "modulation": "64qam",
        "symbols_per_frame": 1,
        "fec": {"type": "convolutional", "block": 100},
    }
    link = link_of(link=keys | {"ebn0_db": 0})
    assert link.symbols == 36  # 212 coded bits and 4 of padding.
    assert link.noise_density == pytest.approx(36 / 100)
    assert row(PAPER, 1, link=keys)["bits"] == 8 * 100


def test_the_convolutional_code_has_the_standard_generators():
    impulse = np.eye(16, dtype=np.uint8)[:1]
    labels = ConvolutionalCode(16).to_labels(impulse, 1, np.random.default_rng(0))
    assert labels.sum() == (0o171).bit_count() + (0o133).bit_count()


@pytest.mark.parametrize("start", [100, 900, 1700])
def test_the_interleaver_spreads_a_burst_that_the_convolutional_code_could_not_mend(start):
    code, rng = ConvolutionalCode(1024), np.random.default_rng(start)
    message = rng.integers(0, 2, (1, 1024), np.uint8)
    llrs = 1.0 - 2 * code.to_labels(message, 1, rng)
    llrs[:, start : start + 60] *= -1  # Its free distance is 10.
    np.testing.assert_array_equal(code.from_llrs(llrs), message)


def test_a_list_of_paths_mends_polar_words_that_one_path_loses():
    def fer(size):
        link = {"ebn0_db": 2, "fec": {"type": "polar", "block": 128, "list_size": size}}
        return row(PAPER, 2e4, users=1, link=link | {"symbols_per_frame": 1})["fer"]

    assert fer(4) < 0.6 * fer(1)


def test_rate_one_half_before_the_decoder():
    found = row(PAPER, 5e4, link={"ebn0_db": 4, "fec": {"type": "ldpc"}})
    assert found["raw_ber"] == pytest.approx(5.650e-2, rel=0.055)
    assert found["ber"] < 1e-3


def test_the_convolutional_code_at_3_db():
    found = row(PAPER, 1e6, link={"ebn0_db": 3, "fec": {"type": "convolutional"}})
    assert_rate(found, 4.5e-4, slack=1 / 3)  # Between 3e-4 and 6e-4.
    assert found["raw_ber"] == pytest.approx(q_function(np.sqrt(10**0.3 * 1024 / 1030)), rel=0.01)
    assert found["ber"] < found["fer_low"] < found["fer"] < found["fer_high"]


@pytest.mark.parametrize("block", [16, 100, 280])
def test_an_ldpc_code_fits_any_block(block):
    found = row(PAPER, 1000, users=1, link={"ebn0_db": 12, "fec": {"type": "ldpc", "block": block}})
    assert (found["errors"], found["bits"] % block) == (0, 0)


@pytest.mark.parametrize("kind", ["ldpc", "polar"])
def test_the_block_codes_beat_the_uncoded_link(kind):
    found = row(PAPER, 2e4, link={"ebn0_db": 3.5, "fec": {"type": kind}})
    assert found["ber"] < q_function(np.sqrt(2 * 10**0.35)) / 4


@pytest.mark.parametrize("receiver", ["matched", "lmmse", "decorrelator"])
def test_llrs_are_scaled_by_noise_plus_interference(receiver):
    link = link_of(
        random_codes(1, 4, 2, 4),
        users=4,
        link={"modulation": "16qam", "symbols_per_frame": 20_000},
        receiver__type=receiver,
        **fixed([0, 1, 2.5, 3]),
    )
    draw, symbols = draw_of(link, 1), symbols_for(link, 1)
    bank = perfect_knowledge(link, draw)
    outputs = ExactTaps(link, draw).despread(bank, symbols, np.random.default_rng(0))
    detection = chain.detect(link, draw, bank, outputs)
    scatter = (np.abs(detection.estimates - symbols) ** 2).mean(axis=-1)
    np.testing.assert_allclose(detection.variances.mean(axis=-1), scatter, rtol=0.04)


def test_both_engines_give_one_frame_error_rate():
    link = {"ebn0_db": 2, "fec": {"type": "convolutional", "block": 100}}
    slow, quick = (row(WALSH, 5e4, engine=x, link=link) for x in ("waveform", "fast"))
    assert_rate(slow, quick["fer"], slack=0.3, name="fer")
