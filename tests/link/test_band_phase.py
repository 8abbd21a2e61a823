"""A delay turns separate bands against one another."""

import numpy as np
import pytest

import simulator
from simulator.engines.analytic.conditional import error_rates
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.waveform.signal import SampledSignal
from simulator.errors import InputError
from simulator.experiment.link_description import describe_links
from simulator.experiment.plan import load
from simulator.link.frames import perfect_knowledge, true_channel
from simulator.link.theory import single_user_ber
from simulator.link.training import trained_filters
from simulator.link.zone_edge import zone_edge
from tests import dense
from tests.support import (
    AWGN_8_DB,
    CCC,
    PAPER,
    assert_rate,
    config,
    draw_of,
    fixed,
    link_of,
    random_codes,
    row,
    symbols_for,
)

TURNED = {"channel__band_phase": "delay"}
RRC = {"link__pulse": {"shape": "rrc", "rolloff": 0.22}}
FRACTIONAL = {"channel__delay": {"spread": 6, "fractional": True}}
WHOLE_CHIPS = [0, 1, 3, 5, 7, 9, 12, 15]
QUARTERS = [0, 0.25, 1.5, 2.75, 4, 5.5, 6.25, 7]
SMALL = random_codes(3, 3, 3, 5)
ECHO = {"model": "rayleigh", "paths": {"delays": [0, 1.3]}}


@pytest.mark.parametrize("engine", ["analytic", "fast", "waveform"])
@pytest.mark.parametrize(
    ("pulse", "delays", "mai", "ber"),
    [
        ({}, WHOLE_CHIPS, 0, AWGN_8_DB),
        (RRC, WHOLE_CHIPS, 0.030865, 5.5332e-4),
        ({}, QUARTERS, 0.013657, 3.2796e-4),
        (RRC, QUARTERS, 0.019347, 3.4633e-4),
    ],
)
def test_table_one_at_fixed_delays(engine, pulse, delays, mai, ber):
    bits = 4e5 if engine == "fast" else 512
    found = row(PAPER, bits, engine=engine, **TURNED, **pulse, **fixed(delays))
    assert found["mai"] == pytest.approx(mai, abs=1e-6)
    if engine == "analytic":
        assert found["ber"] == pytest.approx(ber, rel=1e-4)
    if engine == "fast":
        assert_rate(found, ber)


@pytest.mark.parametrize(
    ("codes", "spread", "ber"),
    [(PAPER, "3 us", 0.105), (PAPER, "12 us", 0.195), (CCC, "3 us", 0.17), (CCC, "12 us", 0.11)],
)
def test_shaped_bands_lose_the_zone_among_strong_users(codes, spread, ber):
    keys = {"link__chip_rate": "819.7 kHz", "link__ebn0_db": 6, "channel__near_far_db": 20}
    keys |= {"channel__delay": {"spread": spread, "fractional": True}, "measure": "first"}
    found = row(codes, 64 * 1500, engine="analytic", **TURNED, **RRC, **keys)
    assert_rate(found, ber, slack=0.05)


def raised_cosine(lag, rolloff):
    return np.sinc(lag) * np.cos(np.pi * rolloff * lag) / (1 - (2 * rolloff * lag) ** 2)


def dense_taps(chips, delays, paths, gains, rolloff, lags):
    """``[output, user, lag]`` of matched filters, summed over every pair of chips.

    ``gains`` is ``[user, antenna, path, band or 1]``, without the turns.
    """
    _, rows, length = chips.shape
    chips = chips / np.linalg.norm(chips, axis=(1, 2), keepdims=True)
    arrivals = np.add.outer(delays, paths)
    turns = np.exp(-2j * np.pi * (1 + (rolloff or 0)) * arrivals[..., None] * np.arange(rows))
    sent = (gains * turns[:, None])[..., None] * chips[:, None, None]
    starts = np.add.outer(np.add.outer(delays % length, paths), np.arange(length))
    apart = np.add.outer(np.add.outer(-starts, starts), length * lags)
    overlap = raised_cosine(apart, rolloff) if rolloff else np.maximum(1 - np.abs(apart), 0)
    return np.einsum("japmc,kaqmd,jpckqdl->jkl", sent.conj(), sent, overlap, optimize=True)


@pytest.mark.parametrize("propagator", [ExactTaps, SampledSignal])
@pytest.mark.parametrize("subcarriers", ["common", "independent"])
@pytest.mark.parametrize("rolloff", [None, 0.22])
def test_the_taps_are_those_of_a_sum_over_chips(propagator, subcarriers, rolloff):
    keys = {"users": 3, "receiver__antennas": 2, **(RRC if rolloff else {})}
    keys |= {"channel__delay": {"spread": 17, "fractional": True}}  # More than three periods.
    keys |= {"channel__fading": ECHO | {"subcarriers": subcarriers}}
    unturned = draw_of(link_of(SMALL, **keys), 1)
    link = link_of(SMALL, **keys, **TURNED)
    draw = draw_of(link, 1)
    assert draw.delays.max() > link.period
    found = propagator(link, draw).coupling(perfect_knowledge(link, draw))[0, 0]
    chips = SMALL["family"][draw.codes[0]]
    lags = np.arange(-link.reach, link.reach + 1)
    truth = dense_taps(chips, unturned.delays[0], link.paths, unturned.gains[0], rolloff, lags)
    assert found == pytest.approx(truth, abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["decorrelator", "lmmse"])
def test_linear_detectors_match_dense_matrices(receiver):
    delays = np.array([0, 1.25, 3.5])
    paths = np.array([0, 0.75])
    keys = {"users": 3, "receiver__type": receiver, "link__symbols_per_frame": 1}
    keys |= {"channel__fading__paths": {"delays": paths.tolist()}}
    keys |= TURNED | fixed(delays.tolist())
    guard = link_of(SMALL, **keys).guard
    gains = np.exp(-2j * np.pi * np.add.outer(delays, paths)[..., None] * np.arange(3)) / 2**0.5
    sent = dense.signatures(SMALL["family"], delays, paths, gains, 5, 2 * guard + 1, False)
    filters = dense.linear_filters(sent, receiver, 10**-0.8)
    truth = dense.linear_outcome(filters, sent, 3, [guard], 10**-0.8, "bpsk").measures(10**-0.8)
    for engine in ("waveform", "fast", "analytic"):
        found = row(SMALL, 6, engine=engine, **keys)
        assert found["sinr_db"] == pytest.approx(truth["sinr_db"], abs=1e-4)
    assert found["ber"] == pytest.approx(truth["ber"], rel=1e-4)


PILOT = {"receiver__csi": "pilot"}
VARIANTS = [
    {"receiver__combining": "egc"},
    {"receiver__combining": "zf", "channel__direction": "downlink"},
    {"receiver__combining": "mmse", "receiver__antennas": 2},
    {"receiver__timing_error": 0.2},
    {"channel__fading": ECHO | {"doppler": 0.002}, "channel__frequency_offset": 0.001},
    PILOT | RRC,
    PILOT | {"channel__direction": "downlink"},
    PILOT | {"receiver__timing_error": 0.2},
    PILOT | {"receiver__delays": "estimated"},
    PILOT | {"channel__frequency_offset": 0.001},
]


@pytest.mark.parametrize("variant", VARIANTS, ids=str)
def test_the_engines_agree_without_noise(variant):
    keys = {"users": 3, "channel__fading": ECHO, "link__symbols_per_frame": 4} | variant
    link = link_of(random_codes(1, 3, 3, 12), **keys, **FRACTIONAL, **TURNED)
    draw = draw_of(link)
    outputs = []
    for propagator in (ExactTaps(link, draw), SampledSignal(link, draw)):
        bank = perfect_knowledge(link, draw)
        if link.receiver.pilot_energy:
            bank, _ = trained_filters(link, draw, propagator.train(None))
        outputs.append(propagator.despread(bank, symbols_for(link, 2), None)[..., link.counted])
    assert outputs[0] == pytest.approx(outputs[1], abs=2e-4 * np.abs(outputs[1]).max())


@pytest.mark.parametrize("subcarriers", ["common", "independent"])
def test_training_without_noise_finds_the_turned_gains(subcarriers):
    fading = {"channel__fading": ECHO | {"subcarriers": subcarriers}}
    link = link_of(**fading, **PILOT, **FRACTIONAL, **TURNED, **RRC)
    draw = draw_of(link)
    bank, _ = trained_filters(link, draw, ExactTaps(link, draw).train(None))
    assert bank.believed[0].gains == pytest.approx(true_channel(link, draw).gains, abs=1e-6)


@pytest.mark.parametrize(("timing_error", "unknowns"), [(0, 1), (1e-6, 4)])
def test_known_delays_spare_the_training_a_gain_for_each_band(timing_error, unknowns):
    keys = {"users": 2, "receiver__timing_error": timing_error, "receiver__pilot_energy": 4}
    keys |= {"link__symbols_per_frame": 4} | fixed([0, 40.5])  # The pilots do not overlap.
    found = row(PAPER, 8000, **PILOT, **TURNED, **keys)
    noise_density = 2 * 10**-0.8
    assert found["pilot_mse"] == pytest.approx(unknowns * noise_density / 4, rel=0.1)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    "keys",
    [
        {"channel__fading": ECHO},
        {"channel__fading": ECHO | {"model": "rician", "k_db": 3, "subcarriers": "independent"}},
        {"channel__fading": ECHO, "channel__direction": "downlink"},
        {"channel__fading": {"model": "nakagami", "m": 2}, "channel__phase": "aligned"},
        RRC | {"channel__delay": {"spread": 3}},
        RRC | {"channel__delay": {"spread": 12}, "channel__phase": "aligned"},
    ],
    ids=str,
)
def test_weighted_and_averaged_rates_are_those_of_plain_draws(keys):
    keys = {"users": 3, "link__ebn0_db": 6} | FRACTIONAL | TURNED | keys
    link = link_of(SMALL, **keys)
    plain = error_rates(link, draw_of(link, 3000)).mean(axis=1)
    found = row(SMALL, 1500 * link.frame_bits, engine="analytic", **keys)
    assert_rate(found, plain.mean(), slack=4 * plain.std() / plain.mean() / len(plain) ** 0.5)


@pytest.mark.parametrize(
    ("codes", "keys"),
    [
        (PAPER, {"channel__delay__spread": 20, "channel__fading__paths": {"delays": [0, 3]}}),
        (PAPER | {"layout": "serial"}, FRACTIONAL),
    ],
)
def test_a_link_whose_bands_cannot_turn_is_the_same_link(codes, keys):
    plain, turned = (load(config(codes, **keys, **each)) for each in ({}, TURNED))
    assert turned.points[0].key == plain.points[0].key
    assert turned.points[0].job.link.bands == 1
    assert not any("band_phase" in notice for notice in plain.notices)


def test_shaped_bands_that_make_whole_turns_keep_one_gain():
    assert link_of(**TURNED, **RRC).bands == 1
    assert link_of(**TURNED, **fixed(2.5), link__pulse={"shape": "rrc", "rolloff": 1}).bands == 1
    assert link_of(**TURNED, **fixed(2.5), **RRC).bands == 4


def test_the_zones_edge_stands_only_where_no_delay_turns_the_bands():
    assert zone_edge(link_of(**TURNED, channel__delay__spread=4)) == 15
    assert zone_edge(link_of(**RRC)) == zone_edge(link_of(**FRACTIONAL)) == 15
    assert zone_edge(link_of(**TURNED, **RRC)) is None
    assert zone_edge(link_of(**TURNED, channel__delay__fractional=True)) is None
    assert zone_edge(link_of(**TURNED, **FRACTIONAL)) is None
    assert zone_edge(link_of(PAPER | {"layout": "serial"}, **TURNED, **FRACTIONAL)) == 15


def test_the_theory_stands_only_where_echoes_still_cancel():
    assert single_user_ber(link_of(**TURNED, **RRC, **FRACTIONAL)) == pytest.approx(AWGN_8_DB, 1e-5)
    for delays, pulse in (([0, 2], RRC), ([0, 0.5], {})):
        keys = {"channel__fading": {"model": "rayleigh", "paths": {"delays": delays}}} | pulse
        keys |= {"users": 1}
        assert single_user_ber(link_of(CCC | {"users": 1}, **keys)) is not None
        assert single_user_ber(link_of(CCC | {"users": 1}, **keys, **TURNED)) is None


def test_the_assumption_gets_a_notice_until_it_is_typed():
    assumed = load(config(**FRACTIONAL))
    typed = load(config(**FRACTIONAL, channel__band_phase="none"))
    [notice] = assumed.notices
    assert "channel.band_phase: delay" in notice
    assert load(assumed.config).notices == [notice]
    assert not typed.notices
    assert typed.identity == assumed.identity
    [topics] = describe_links(typed.points).values()
    assert "in phase" in topics["bands"]
    turned = load(config(**FRACTIONAL, **TURNED))
    assert not turned.notices
    assert turned.points[0].key != assumed.points[0].key


def test_the_key_is_refused_or_noticed_without_separate_bands():
    with pytest.raises(InputError, match=r"band_phase: has no effect without link\.waveform"):
        load(config(link__waveform="ofdm", **TURNED))
    load(config(sweep={"link.waveform": ["ideal", "ofdm"]}, **TURNED))
    [notice] = load(config(PAPER | {"layout": "serial"}, **TURNED)).notices
    assert "only one band" in notice


def test_a_trace_has_the_turned_gains():
    traced = simulator.trace(config(users=2, **TURNED, **RRC, **fixed([0, 35])))
    turns = np.exp(-2j * np.pi * 1.22 * 35 * np.arange(4))
    assert traced["gains"][0, 1, 0, 0, :, 0] == pytest.approx(turns)
