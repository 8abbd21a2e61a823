"""The engines against values worked out apart from this project, and against closed forms."""

import numpy as np
import pytest

from tests.support import (
    AWGN_8_DB,
    CCC,
    FRACTIONS,
    PAPER,
    WALSH,
    WALSH_DELAYS,
    WALSH_ROWS,
    assert_rate,
    fixed,
    q_function,
    row,
)

# Codes, spread, MAI and BER at 8 dB with random phases. The BER is good to about 4%.
UNIFORM = [
    *[(PAPER, spread, 0, AWGN_8_DB) for spread in (0, 8, 15)],
    (PAPER, 16, 0.00692, 8.9e-4),
    (PAPER, 24, 0.0288, 3.1e-3),
    *[(CCC, spread, 0, AWGN_8_DB) for spread in (0, 8, 15, 16, 24)],
    (WALSH, 0, 0, AWGN_8_DB),
    (WALSH, 8, 0.0361, 1.67e-3),
    (WALSH, 15, 0.0398, 1.87e-3),
    (WALSH, 16, 0.0402, 1.89e-3),
    (WALSH, 24, 0.0415, 2.0e-3),
]

# Codes, delays, MAI and BER at 8 dB with aligned phases. Exact.
FIXED = [
    *[(PAPER, offset, 0, AWGN_8_DB) for offset in (15, 17, 32)],
    (PAPER, 15.5, 0.0625, 7.60704e-3),
    (PAPER, 16, 0.25, 5.48381e-2),
    (PAPER, FRACTIONS, 0, AWGN_8_DB),
    (WALSH_ROWS, WALSH_DELAYS, 0.0097656, 4.61843e-4),
]


@pytest.mark.quick_one_in(45)
@pytest.mark.parametrize(("codes", "spread", "mai", "ber"), UNIFORM)
@pytest.mark.parametrize(
    ("engine", "bits", "tolerance"),
    [("fast", 4e7, 0.04), ("analytic", 1.5e7, 0.04), ("waveform", 3e5, 0.5)],
)
def test_uniform_delays(engine, bits, tolerance, codes, spread, mai, ber):
    found = row(codes, bits, engine=engine, channel__delay={"spread": spread})
    assert found["mai"] == pytest.approx(mai, rel=tolerance, abs=0)
    assert_rate(found, ber, slack=0.04 if mai else 1e-5)


@pytest.mark.quick_one_in(14)
@pytest.mark.parametrize(("codes", "delays", "mai", "ber"), FIXED)
@pytest.mark.parametrize(("engine", "bits"), [("fast", 2e7), ("waveform", 2e5)])
def test_fixed_delays(engine, bits, codes, delays, mai, ber):
    found = row(codes, bits, engine=engine, **fixed(delays))
    assert found["mai"] == pytest.approx(mai, rel=1e-5, abs=0)
    assert_rate(found, ber)


@pytest.mark.parametrize(
    ("codes", "delays", "keys", "mai", "ber"),
    [
        *[(codes, delays, {}, mai, ber) for codes, delays, mai, ber in FIXED],
        (PAPER, FRACTIONS, {"link__waveform": "ofdm"}, 0.075659, 1.26180e-3),
        (WALSH_ROWS, WALSH_DELAYS, {"link__ebn0_db": 14}, 0.0097656, 1.03213e-8),
        (WALSH_ROWS, WALSH_DELAYS, {"link__ebn0_db": 18}, 0.0097656, 8.93111e-17),
    ],
)
def test_the_analytic_engine_gives_the_fixed_delays_to_five_digits(codes, delays, keys, mai, ber):
    found = row(codes, engine="analytic", **fixed(delays), **keys)
    assert found["ber"] == pytest.approx(ber, rel=5e-6, abs=0)
    assert found["mai"] == pytest.approx(mai, rel=1e-5, abs=0)
    assert (found["errors"], found["stopped_by"]) == (None, "exact")


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "bits"), [("fast", 1e7), ("waveform", 1e5)])
def test_fractional_delays_under_ofdm(engine, bits):
    found = row(PAPER, bits, engine=engine, link__waveform="ofdm", **fixed(FRACTIONS))
    assert found["mai"] == pytest.approx(0.075659, rel=1e-5 if engine == "fast" else 0.02)
    assert_rate(found, 1.26180e-3)


def psk8_ber(ebn0_db):
    """By integrating the density of the received phase over each sector."""
    snr, phase = 3 * 10 ** (ebn0_db / 10), (np.arange(80_000) + 0.5) / 80_000 * 2 * np.pi
    along = np.sqrt(snr) * np.cos(phase)
    density = np.exp(-snr) / (2 * np.pi) + along / np.sqrt(np.pi) * np.exp(along**2 - snr) * (
        1 - q_function(np.sqrt(2) * along)
    )
    wrong_bits = np.array([0, 1, 2, 2, 2, 2, 2, 1])[np.rint(phase * 4 / np.pi).astype(int) % 8]
    return (density * wrong_bits).mean() * 2 * np.pi / 3


def qam64_ber(ebn0_db):
    """Cho and Yoon's sum for Gray-coded 64-QAM."""
    tails = q_function(np.array([1, 3, 5, 9, 13]) * np.sqrt(2 / 7 * 10 ** (ebn0_db / 10)))
    return tails @ [7, 6, -1, 1, -1] / 12


AWGN = [
    ("bpsk", 4, 1.250e-2),
    ("qpsk", 4, 1.250e-2),
    ("16qam", 10, 1.754e-3),
    ("8psk", 0, psk8_ber(0)),
    ("8psk", 9, psk8_ber(9)),
    ("64qam", 2, qam64_ber(2)),
    ("64qam", 14, qam64_ber(14)),
]


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize(("modulation", "ebn0_db", "ber"), AWGN)
@pytest.mark.parametrize(("engine", "bits"), [("fast", 1e7), ("waveform", 2e5)])
def test_awgn(engine, bits, modulation, ebn0_db, ber):
    keys = {"link__modulation": modulation, "link__ebn0_db": ebn0_db}
    assert_rate(row(WALSH, bits, engine=engine, **keys), ber, slack=5e-4)


@pytest.mark.parametrize(("subcarriers", "length", "users"), [(1, 1, 1), (16, 1, 16), (2, 64, 100)])
@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_synchronous_walsh_at_any_length_and_load(engine, subcarriers, length, users):
    codes = {"family": "walsh", "subcarriers": subcarriers, "length": length}
    found = row(codes, 3e4, engine=engine, users=users, link__ebn0_db=4)
    assert found["mai"] == 0
    assert_rate(found, 1.250e-2)


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_whole_periods_of_delay_change_nothing(engine):
    assert row(PAPER, 1e3, engine=engine, **fixed(16 + 32 * 1000))["mai"] == pytest.approx(0.25)


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_a_frame_of_one_symbol_still_has_live_neighbours(engine):
    found = row(PAPER, 4e3, engine=engine, link__symbols_per_frame=1, **fixed(16))
    assert_rate(found, 5.48381e-2)


@pytest.mark.parametrize("engine", ["fast", "waveform", "analytic"])
def test_near_far_scales_the_interference_on_user_0(engine):
    # At offset 16, four sidelobes of half the peak fall on user 0.
    found = row(PAPER, 1e3, engine=engine, measure="first", channel__near_far_db=10, **fixed(16))
    assert found["mai"] == pytest.approx(10 * 4 * 0.5**2)
    assert found["sinr_db"] == pytest.approx(-10 * np.log10(10 + 10**-0.8))


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_a_ccc_can_be_stacked_a_symbol_every_chip(engine):
    keys = {"link__symbol_period": 1, "link__ebn0_db": 4, "channel__delay": {"spread": 40}}
    found = row(CCC, 2e4, engine=engine, **keys)
    assert found["mai"] == found["isi"] == 0
    assert_rate(found, 1.250e-2)


@pytest.mark.parametrize(("period", "isi"), [(4, 0), (3, 2 / 16), (1, 2 * 14 / 16)])
@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_overlapping_symbols_interfere_by_their_autocorrelation(engine, period, isi):
    ones = {"family": np.ones((1, 1, 4))}  # Aperiodic autocorrelation 4, 3, 2, 1.
    found = row(ones, 100, engine=engine, users=1, link__symbol_period=period)
    assert found["isi"] == pytest.approx(isi)
