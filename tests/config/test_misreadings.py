"""What someone who knows OFDM, but not these units, may type keeps its reading and is told so."""

import re

import pytest

from simulator.experiment.plan import load
from tests.support import bundled_cases, config, link_of

RATE = {"link__chip_rate": "3.84 MHz"}
NANOSECONDS = [0, 200, 800, 1200, 2300, 3700]
MICROSECONDS = [0, 0.2, 0.8, 1.2, 2.3, 3.7]
OFDM = {
    "codes": {"family": "walsh", "subcarriers": 64, "length": 1},
    "link__waveform": "ofdm",
    "link__cyclic_prefix": "16/64",
    "channel__direction": "downlink",
}
CODED = {"link__fec__type": "convolutional", "link__symbols_per_frame": 2060}
RAYLEIGH = {"channel__fading__model": "rayleigh"}
SERIAL = {"family": "paper", "layout": "serial"}


def told(**keys):
    return load(config(channel__band_phase="none", **keys)).notices


def taps(delays):
    return RAYLEIGH | {"channel__fading__paths": {"delays": delays}}


def user_delays(delays):
    return {"users": len(delays), "channel__delay": {"model": "fixed", "chips": delays}}


@pytest.mark.parametrize("place", [taps, user_delays])
@pytest.mark.parametrize(
    "typed",
    [NANOSECONDS, MICROSECONDS, [*NANOSECONDS[:-1], "3700 ns"], [*MICROSECONDS[:-1], "3.7 us"]],
)
def test_a_list_in_another_unit_is_told_a_spelling_that_works(place, typed):
    def delays(channel):
        return channel.delays.fixed or channel.fading.delays

    [notice] = told(**place(typed), **RATE)
    assert typed[1] in delays(link_of(**place(typed), **RATE).channel)
    mended = config(**place(typed), **RATE, channel__band_phase="none")
    mended = load(mended, {notice.partition(":")[0]: re.search('"(.*)"', notice)[1]})
    assert not mended.notices
    meant = [time * 3.84 for time in MICROSECONDS]
    assert delays(mended.points[0].job.link.channel) == pytest.approx(meant)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (taps(NANOSECONDS), "and set link.chip_rate"),
        (RATE | {"users": 2, "receiver__timing_error": [0.5, "20 ns"]}, '"[0.5 20] ns"'),
        (RATE | {"users": 2, "channel__frequency_offset": [0.001, "2 kHz"]}, '"[0.001 2] kHz"'),
        (RATE | {"receiver__timing_error": 50}, "write 50 ns"),
        (RATE | {"channel__delay__spread": 800}, "write 800 ns"),
        (RATE | {"channel__fading": {"profile": "exponential", "rms_spread": 50}}, "write 50 ns"),
        (RATE | {"channel__fading": {"profile": "tdl-c", "rms_spread": 0.3}}, "write 0.3 us"),
        (OFDM | taps(list(range(10))), "90% of their power misses"),  # All but the first of ten.
        (OFDM | taps(list(range(10))), "a chip is a whole OFDM symbol, here of 80 samples"),
        (OFDM | {"channel__direction": "uplink", "channel__delay__spread": 8}, "whole OFDM symbol"),
        (
            OFDM
            | {"link__chip_rate": "250 kHz"}
            | {"channel__fading": {"profile": "exponential", "rms_spread": "100 ns"}},
            "the first holds 99.94%",  # Two paths a chip apart: p (1 - p) = 0.025 squared.
        ),
        ({"link__chip_rate": "100 kHz", "channel__fading__profile": "epa"}, "act as one"),
        ({"receiver__type": "adaptive"}, "12.3 dB for the training"),  # 1088 / 64.
        ({"receiver": {"csi": "pilot", "pilot_energy": 192}}, "6.0 dB for the training"),
        (OFDM | {"receiver": {"csi": "pilot", "pilot_energy": 64}}, "take 4.0 dB"),  # 2 x 1.25.
        (CODED | RAYLEIGH, "one fade"),
        (CODED | RAYLEIGH | {"channel__fading__doppler": 1e-7}, "one fade"),
        ({"codes": SERIAL, "sweep": {"users": [1, 8]}}, "from 15 to 31 chips"),
    ],
)
def test_a_likely_misreading_gets_one_notice(keys, words):
    [notice] = told(**keys)
    assert words in notice


@pytest.mark.parametrize(
    "keys",
    [
        RATE | taps([0, 1.5, 3, 40]),
        RATE | taps("[0 200 800] chips"),
        RATE | taps([0, "200 ns", "3 chips"]),
        taps(MICROSECONDS),
        {"channel__delay__spread": 1000},
        OFDM | taps("[0:9]/80") | {"link__chip_rate": "250 kHz"},
        {"channel__fading": {"profile": "exponential", "rms_spread": 0}},
        {"channel__fading": {"profile": "exponential", "rms_spread": 2}},
        {"receiver__type": "adaptive", "link__symbols_per_frame": 4096},
        CODED | RAYLEIGH | {"channel__fading__doppler": 1e-4},
        CODED | RAYLEIGH | {"receiver__antennas": 8},
        CODED | {"channel__fading": {"model": "rician", "k_db": 20}},
        {"codes": SERIAL | {"gap": 15}, "sweep": {"users": [1, 8]}},
        {"codes": SERIAL, "sweep": {"codes.gap": [7, 15]}},
    ],
)
def test_a_link_that_means_what_it_says_gets_none(keys):
    assert not told(**keys)


def test_a_sweep_gets_its_worst_point_and_names_the_curves():
    codes = [{"family": "paper", "label": "Learnt", "receiver.type": "adaptive"}]
    sweep = {"link.symbols_per_frame": [1024, 64, 256, 4096]}
    [notice] = load({"codes": [*codes, {"family": "paper"}], "sweep": sweep}).notices
    assert notice.startswith("Learnt: Overheads take 12.3 dB")
    assert notice.endswith("worst of 3 such points.")


BANDS_CAN_TURN = {
    "equal_band_parallel",
    "ofdm_fractional",
    "offset_scan",
    "tailored_codes",
    "tdl_c",
}
FULL = ["CCC ends at 4 users, all that it holds."]
DESERVED = {
    "ber_vs_users": FULL,
    "users_carried": FULL,
    "grid_uplink": [
        "assign: best chooses the codes for the link without the leakage from the other streams, "
        "so another choice may do better on the link that is simulated."
    ],
    "coded_link": [
        "With convolutional coding and qpsk, a frame is 262 symbols long, so that it holds whole "
        "codewords."
    ],
}


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("name", bundled_cases())
def test_a_bundled_experiment_has_only_the_notices_that_it_deserves(name):
    quick_design = {"codes.steps": 10} if name == "tailored_codes" else {}
    one_search = {"channel.delay.spread": "10 us"} if name == "grid_uplink" else {}
    experiment = load(name, quick_design | one_search)
    assumed = [x for x in experiment.notices if "bands are taken to stay in phase" in x]
    typed = "band_phase" in str(experiment.config)
    assert bool(assumed) == (name in BANDS_CAN_TURN and not typed)
    beaten = [x for x in experiment.notices if "OFDMA, tapered has less interference" in x]
    assert bool(beaten) == (name == "tailored_codes")
    assert [x for x in experiment.notices if x not in assumed + beaten] == DESERVED.get(name, [])
