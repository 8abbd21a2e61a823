"""Aligned links with Doppler or an offset give what their sampled signals and theory give."""

from dataclasses import replace

import numpy as np
import pytest

from simulator.engines import chain
from simulator.engines.fast import intercarrier, routes
from simulator.engines.fast.engine import FastEngine
from simulator.engines.fast.intercarrier import VaryingSignal, rows_of_grid
from simulator.engines.fast.varying_subcarriers import VaryingReception, VaryingTraining
from simulator.engines.measures import with_leakage, with_warnings
from simulator.engines.waveform.engine import WaveformEngine
from simulator.engines.waveform.grid import GridSignal
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.groups import flat_groups, sampled_groups, stream_rows
from simulator.link.training import trained_filters
from tests.support import PAPER, assert_rate, draw_of, fixed, link_of, random_codes, row

WALSH = {"family": "walsh", "subcarriers": 4, "length": 1}
RANDOM = random_codes(2, 4, 3, 2)
DOWN = {"channel__direction": "downlink"}
SLOW = {"channel__fading__model": "rayleigh", "channel__fading__doppler": 1e-4}
FAST = {"channel__fading__doppler": 0.03}
OFDM = {"link__waveform": "ofdm"}
PREFIX = OFDM | {"link__cyclic_prefix": 0.25}
PATHS = SLOW | PREFIX | {"channel__fading__paths__delays": [0, 0.13]}
LATE = PATHS | {"channel__delay": {"spread": 0.05, "fractional": True}}
BANDS = SLOW | {"channel__fading__subcarriers": "independent"}
GRID = PATHS | {"link__fft_size": 16, "link__used_subcarriers": 12}
PILOT = {"receiver__csi": "pilot"}
UNEVEN = {"channel__near_far_db": 4, "receiver__antennas": 2, "link__modulation": "16qam"}
CODED = {"link__fec": {"type": "convolutional", "block": 20}}
OFFSET = {"channel__frequency_offset": 0.01}
EGC, ZF, MMSE = ({"receiver__combining": name} for name in ("egc", "zf", "mmse"))
LMMSE, DECORRELATOR, SIC, PIC = (
    {"receiver__type": name} for name in ("lmmse", "decorrelator", "sic", "pic")
)
QUICK = [
    (WALSH, DOWN | PATHS | UNEVEN | MMSE),
    (WALSH, DOWN | PATHS | LMMSE),
    (RANDOM, LATE | FAST | PILOT),
    (WALSH, DOWN | GRID | FAST | SIC),
]
OTHERS = [
    (WALSH, DOWN | PATHS),
    (random_codes(3, 3, 2, 1), DOWN | PATHS | LMMSE | {"link__ebn0_db": 25}),
    (random_codes(3, 3, 2, 1), BANDS | DECORRELATOR),
    ({"family": np.eye(4)[:, :, None]}, LATE | OFFSET | PILOT | SIC),
    ({"family": np.eye(4)[:, :, None]}, DOWN | PATHS | MMSE),
    (WALSH | {"length": 2}, DOWN | PATHS | UNEVEN | SIC),
    (WALSH, DOWN | PATHS | {"channel__fading__model": "rician", "channel__fading__k_db": 6}),
    (WALSH | {"subcarriers": 1, "length": 4}, DOWN | GRID | FAST | {"link__used_subcarriers": 3}),
    (WALSH, DOWN | PATHS | ZF | {"channel__fading__doppler": 1e-3}),
    (WALSH, LATE | EGC | {"link__ebn0_db": 50}),
    (WALSH, LATE | UNEVEN | SIC | {"receiver__stages": 2, "measure": 1}),
    (WALSH, DOWN | PATHS | FAST | LMMSE | {"link__symbols_per_frame": 150}),
    (WALSH, DOWN | PATHS | SIC | {"link__symbols_per_frame": 300}),
    (WALSH, DOWN | PATHS | LMMSE | {"link__symbols_per_frame": 9}),
    (WALSH, DOWN | PATHS | SIC | {"link__symbols_per_frame": 1}),
    (WALSH, DOWN | PATHS | LMMSE | {"channel__fading__doppler": 2e-3, "link__ebn0_db": 30}),
    (PAPER, LATE | LMMSE),
    (WALSH, DOWN | PATHS | UNEVEN | SIC),
    (WALSH, DOWN | PATHS | UNEVEN | PILOT | SIC),
    (WALSH, DOWN | PATHS | PILOT | LMMSE | OFFSET),
    (WALSH, DOWN | PATHS | FAST | LMMSE | {"link__ebn0_db": 40}),
    (WALSH, DOWN | PATHS | DECORRELATOR | {"link__ebn0_db": 60}),
    (WALSH, DOWN | PATHS | FAST | EGC | {"channel__delay__spread": 5}),
    (WALSH, DOWN | PATHS | {"channel__fading__doppler": 0.5}),
    (WALSH, DOWN | PATHS | UNEVEN | PIC | {"measure": 2}),
    (WALSH, DOWN | BANDS | FAST | MMSE),
    (WALSH, DOWN | PATHS | FAST | PILOT | ZF),
    (WALSH, BANDS | FAST | PILOT),
    (WALSH, OFDM | OFFSET | MMSE),
    (WALSH, PATHS | FAST | UNEVEN | SIC),
    (WALSH, LATE | OFFSET | UNEVEN | MMSE),
    (RANDOM, LATE | UNEVEN | LMMSE),
    (RANDOM, DOWN | PATHS | FAST | UNEVEN | LMMSE),
    (RANDOM, DOWN | PATHS | FAST | SIC | {"link__symbol_period": 3}),
    (PAPER, DOWN | PATHS | ZF | {"channel__fading__doppler": 2e-3}),
    (WALSH, DOWN | GRID | MMSE | UNEVEN),
    (WALSH, DOWN | GRID | FAST | PILOT | {"link__mapping": "adjacent"}),
    (RANDOM, GRID | FAST | LMMSE),
    (WALSH, GRID | FAST | PILOT | {"receiver__estimator": "lmmse"}),
    (WALSH, OFDM | OFFSET | {"link__fft_size": 8}),
]
LINKS = [*QUICK, *(pytest.param(*each, marks=pytest.mark.slow) for each in OTHERS)]


def both_propagators(codes, keys, frames=2):
    """The route's own, and the ``waveform`` engine's for the same draw."""
    link = link_of(codes, users=3, **({"link__symbols_per_frame": 20} | keys))
    assert type(routes.route_for(link)) is routes.VaryingSubcarriers
    draw = draw_of(link, frames)
    signal = VaryingSignal(link, draw)
    if not link.grid:
        return VaryingTraining(link, draw, signal=signal), SampledSignal(link, draw)
    own = VaryingTraining(flat_groups(link), rows_of_grid(link, draw), signal=signal)
    sampled = GridSignal.of(sampled_groups(link), stream_rows(link, draw))
    return own, sampled


def batch_without_noise(propagator):
    batch = chain.start_batch(propagator, np.random.default_rng(1))
    if not batch.trained:
        return batch
    bank, _ = trained_filters(batch.link, batch.draw, propagator.train(None))
    return replace(batch, trained=bank)


def sampled_reception(propagator):
    """The estimates of the counted symbols without noise, their variances, and the measures."""
    batch = batch_without_noise(propagator)
    link = batch.link
    symbols = batch.data.symbols
    outputs = propagator.despread(batch.bank, symbols, None)
    found = chain.detect(link, batch.draw, batch.bank, outputs)
    coupling = propagator.coupling(batch.bank)
    tally = chain.measure(link, batch.draw, batch.bank, found, coupling, symbols)
    if link.receiver.multiuser:
        tally = with_warnings(tally, link, batch.bank, found)
    if isinstance(propagator, GridSignal):
        tally = with_leakage(tally, propagator.leakage(batch.bank, found.weights))
    variances = chain.error_variances(propagator, batch.bank, symbols, outputs, found)
    variances = np.broadcast_to(variances, symbols.shape)
    return found.estimates[..., link.counted], variances[..., link.counted], tally


@pytest.mark.parametrize(("codes", "keys"), LINKS)
def test_the_estimates_and_powers_are_those_of_the_sampled_signal(codes, keys):
    own, sampled = both_propagators(codes, keys)
    expected, variances, powers = sampled_reception(sampled)
    reception = VaryingReception(batch_without_noise(own), own.signal)
    rng = np.random.default_rng(0)
    estimates, _, tally = reception.receive(rng, noisy=False)
    assert (np.abs(estimates - expected) <= 1e-4 * np.sqrt(variances) + 1e-7).all()
    assert (tally.dependent, tally.unsettled) == (powers.dependent, powers.unsettled)
    for name in ("signal", "mai", "isi", "mismatch"):
        assert getattr(tally, name) == pytest.approx(getattr(powers, name), rel=1e-3, abs=1e-22)


@pytest.mark.parametrize("mapping", ["adjacent", "interleaved"])
def test_a_sample_of_the_other_groups_leaks_as_much_as_all_of_them(mapping, monkeypatch):
    keys = DOWN | GRID | {"link__mapping": mapping, "link__symbols_per_frame": 1}
    link = link_of(WALSH, users=3, channel__frequency_offset=[0.1] * 3, **keys)
    draw = draw_of(link, 1).pick(np.zeros(1000, int))
    summed = FastEngine().run(link, draw.part(0, 1), np.random.default_rng(0))
    monkeypatch.setattr(intercarrier, "SUMMED_STREAMS", 1)
    sampled = FastEngine().run(link, draw, np.random.default_rng(0))
    for name in ("mai", "isi"):
        assert sum(getattr(sampled, name)) / 1000 == pytest.approx(
            sum(getattr(summed, name)), rel=0.1
        )


@pytest.mark.parametrize(
    ("codes", "keys"),
    [
        (WALSH, DOWN | PATHS | UNEVEN | FAST | MMSE),
        pytest.param(WALSH, DOWN | PATHS | FAST | LMMSE, marks=pytest.mark.slow),
        pytest.param(WALSH, DOWN | PATHS | PILOT | LMMSE, marks=pytest.mark.slow),
        pytest.param(WALSH, DOWN | PATHS | FAST | SIC, marks=pytest.mark.slow),
        pytest.param(WALSH, DOWN | PATHS | FAST | DECORRELATOR, marks=pytest.mark.slow),
        pytest.param(WALSH, DOWN | BANDS | FAST | DECORRELATOR, marks=pytest.mark.slow),
        pytest.param(WALSH, DOWN | PATHS | MMSE, marks=pytest.mark.slow),
        pytest.param(WALSH, DOWN | PATHS | PILOT, marks=pytest.mark.slow),
        pytest.param(RANDOM, LATE | LMMSE, marks=pytest.mark.slow),
        pytest.param(RANDOM, LATE | UNEVEN, marks=pytest.mark.slow),
        pytest.param(WALSH, DOWN | GRID | FAST | MMSE, marks=pytest.mark.slow),
    ],
)
def test_the_decoder_gets_the_variances_of_the_sampled_signal(codes, keys):
    own, sampled = both_propagators(codes, keys | CODED)
    reception = VaryingReception(batch_without_noise(own), own.signal)
    variances = reception.receive(np.random.default_rng(0), noisy=False)[1]
    assert variances == pytest.approx(sampled_reception(sampled)[1], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [DOWN | PATHS, LATE, DOWN | GRID, GRID])
def test_the_error_of_the_training_is_that_of_the_sampled_signal(keys):
    own, sampled = both_propagators(WALSH, keys | FAST | PILOT | {"link__ebn0_db": 100})
    found, expected = (chain.start_batch(x, np.random.default_rng(0)) for x in (own, sampled))
    assert found.training_measures == pytest.approx(expected.training_measures, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        DOWN | PATHS | FAST | MMSE | UNEVEN,
        DOWN | PATHS | LMMSE | UNEVEN | PILOT,
        DOWN | PATHS | SIC | CODED | {"receiver__stages": 2},
        DOWN | PATHS | FAST | DECORRELATOR | CODED,
        LATE | FAST | LMMSE | CODED,
        DOWN | GRID | FAST | SIC | PILOT,
        DOWN | GRID | FAST | EGC | CODED,
    ],
)
def test_the_counts_are_those_of_the_sampled_signal_on_the_same_draws(keys):
    link = link_of(WALSH, users=4, link__ebn0_db=2, link__symbols_per_frame=40, **keys)
    draw = draw_of(link, 100 * link.draws_per_frame)
    found = FastEngine().run(link, draw, np.random.default_rng(0))
    expected = WaveformEngine().run(link, draw, np.random.default_rng(1))
    assert found.errors == pytest.approx(expected.errors, rel=0.12)
    assert found.raw_errors == pytest.approx(expected.raw_errors, rel=0.06)
    assert sum(found.mai) == pytest.approx(sum(expected.mai), rel=0.15)


def test_a_coded_frame_on_a_grid_may_be_sent_in_pieces(monkeypatch):
    code = {"link__fec": {"type": "convolutional", "block": 60, "fades": 3}}
    link = link_of(WALSH, users=2, link__symbols_per_frame=4, **(DOWN | GRID | FAST | code))
    draw = draw_of(link, link.draws_per_frame)
    whole = FastEngine().run(link, draw, np.random.default_rng(0))
    monkeypatch.setattr("simulator.engines.pieces.BATCH_BYTES", 1)
    in_pieces = FastEngine().run(link, draw, np.random.default_rng(0))
    assert in_pieces.frames == 1
    assert in_pieces.signal == pytest.approx(whole.signal)
    assert in_pieces.mai == pytest.approx(whole.mai)


def test_an_offset_leaves_the_textbook_power_on_each_subcarrier():
    """With one user on each of 8 subcarriers, user k puts sinc^2(k - j + offset) on user j."""
    offset = 0.04
    keys = OFDM | {"channel__frequency_offset": [offset] * 8, "link__symbols_per_frame": 4}
    link = link_of({"family": np.eye(8)[:, :, None]}, users=8, **keys)
    assert type(routes.route_for(link)) is routes.VaryingSubcarriers
    tally = FastEngine().run(link, draw_of(link, 1), np.random.default_rng(0))
    powers = np.sinc(np.arange(8) - np.arange(8)[:, None] + offset) ** 2
    assert tally.signal == pytest.approx(powers.diagonal(), rel=1e-5)
    assert tally.mai == pytest.approx(powers.sum(axis=1) - powers.diagonal(), rel=4e-4)


def test_a_lone_user_has_no_interference_to_cancel():
    link = link_of(WALSH, users=1, **(DOWN | PATHS | SIC))
    tally = FastEngine().run(link, draw_of(link, 8), np.random.default_rng(0))
    assert tally.mai[0] < 1e-22 * tally.signal[0]


@pytest.mark.parametrize("receiver", [MMSE, LMMSE, SIC])
def test_slow_doppler_on_one_path_is_flat_fading_less_the_prefix(receiver):
    keys = DOWN | SLOW | PREFIX | receiver | {"link__modulation": "qpsk", "link__ebn0_db": 5}
    snr = 0.8 * 10**0.5
    found = row(WALSH, 1e5, users=4, link__symbols_per_frame=8, **keys)
    assert_rate(found, (1 - np.sqrt(snr / (1 + snr))) / 2)


@pytest.mark.parametrize(
    "keys",
    [
        PATHS | {"channel__fading__paths__delays": [0, 0.201]},
        PATHS | fixed([0, 0.5]),
        PATHS | {"receiver__timing_error": 0.1},
        PATHS | {"receiver__type": "ml"},
        PATHS | {"channel__fading__doppler": 0},
        SLOW | OFDM | PILOT,
        SLOW,
        GRID | {"channel__fading__paths__delays": [0, 0.3]},
    ],
)
def test_other_links_keep_their_routes(keys):
    link = link_of(WALSH, users=2, **keys)
    assert type(routes.route_for(link)) is not routes.VaryingSubcarriers
