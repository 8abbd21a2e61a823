"""Time-varying gains on the fast engine, against the sampled signal."""

from dataclasses import replace

import numpy as np
import pytest

import simulator
from simulator.engines.chain import simulate, start_batch
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.fast.time_varying import (
    TimeVaryingChannel,
    TrackingBank,
    count_uncoded,
    time_varying_correlator,
    unseen_error,
)
from simulator.engines.waveform.signal import SampledSignal
from simulator.kernels.taps import Taps, convolve, own_taps
from simulator.link.correlation.time_varying import correlator as correlator_module
from simulator.link.correlation.time_varying import table, whole_chips
from simulator.link.frames import perfect_knowledge, probes
from tests.engines.test_real_radio import SIGNALS, random_link
from tests.support import PAPER, draw_of, link_of, random_codes, row, symbols_for

SEEDS = range(200, 230)
SHAPED = {"link": {"pulse": {"shape": "rrc", "rolloff": 0.5}}}


def time_varying_link(seed):
    codes, keys = random_link(seed)
    channel = keys["channel"]
    channel["fading"]["doppler"] = [0, 0.002, 0.03][seed % 3]
    channel["frequency_offset"] = [0.01, 0, 1e-6, 0.05][seed % 4] or 0.003 * (seed % 3 == 0)
    if "pulse" in keys["link"]:  # Faster gains on shaped pulses are left to the waveform engine.
        channel["frequency_offset"] = min(channel["frequency_offset"], 0.01)
    if keys["link"].get("waveform") is None and "layout" not in codes:
        channel["fading"]["subcarriers"] = ["common", "independent"][seed % 2]
    return codes | {"assign": ["first", "random"][seed % 2]}, keys


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("seed", SEEDS)
def test_the_outputs_are_those_of_the_samples_within_the_bound(seed, monkeypatch):
    monkeypatch.setattr(correlator_module, "POOL_BYTES", 2**30 * (seed % 4 > 1))
    codes, keys = time_varying_link(seed)
    link = link_of(codes, **keys)
    draw, symbols = draw_of(link, 2, seed), symbols_for(link, 2)
    bank = perfect_knowledge(link, draw)
    sampled, tabled = (
        each(link, draw).despread(bank, symbols, None) for each in (SampledSignal, ExactTaps)
    )
    bound = 3e-5 if "pulse" in keys["link"] else 1e-5  # A pulse's far tails are left out as well.
    np.testing.assert_allclose(tabled, sampled, atol=bound * np.abs(sampled).max())


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize("seed", [x for x in SEEDS if "combining" in random_link(x)[1]["receiver"]])
def test_the_matched_receiver_counts_and_measures_as_on_the_samples(seed):
    codes, keys = time_varying_link(seed)
    keys["link"] |= {"ebn0_db": 6, "symbols_per_frame": 150}
    bits = 4 * link_of(codes, **keys).frame_bits
    sampled, tabled = (row(codes, bits, engine=engine, **keys) for engine in ("waveform", "fast"))
    assert tabled["errors"] == pytest.approx(
        sampled["errors"], abs=7 * sampled["errors"] ** 0.5 + 6
    )
    # A window that misses a user's chips altogether leaves no signal, and so no ratios.
    assert (tabled["sinr_db"] is None) == (sampled["sinr_db"] is None)
    floor = 1e-10 if "pulse" in keys["link"] else 1e-20  # Taps end where a pulse is below 1e-6.
    for name in ("mai", "isi", "sinr_db") * (sampled["sinr_db"] is not None):
        assert tabled[name] == pytest.approx(
            sampled[name], rel=5e-4, abs=1e-4 * (name == "sinr_db") + floor
        )


@pytest.mark.parametrize("signal", [SIGNALS[x] for x in (0, 1, 3, 4)], ids=str)
@pytest.mark.parametrize(
    ("subcarriers", "length", "symbols", "paths", "antennas", "offset"),
    [(1, 1, 1, 9, 1, 0.5), (5, 3, 17, 17, 3, 0.2), (3, 40, 3, 2, 1, 0.002)],
)
def test_awkward_sizes_are_within_the_bound(
    signal, subcarriers, length, symbols, paths, antennas, offset
):
    """Packs, blocks and groups of paths that are part full, and a table of only some shifts."""
    channel = {
        "delay": {"spread": 2, "fractional": True},
        "fading": {"model": "rayleigh", "paths": {"delays": [0.37 * x for x in range(paths)]}},
        "frequency_offset": offset,
    }
    keys = signal | {"users": 2, "channel": channel, "link__symbols_per_frame": symbols}
    link = link_of(random_codes(1, 2, subcarriers, length), receiver__antennas=antennas, **keys)
    draw, sent = draw_of(link), symbols_for(link, 2)
    bank = perfect_knowledge(link, draw)
    sampled, tabled = (
        each(link, draw).despread(bank, sent, None) for each in (SampledSignal, ExactTaps)
    )
    np.testing.assert_allclose(tabled, sampled, atol=1e-5 * np.abs(sampled).max())


@pytest.mark.parametrize("combining", ["mrc", "egc"])
def test_a_trained_receiver_counts_and_measures_as_the_chain_does(combining):
    """The chain is given the same training, and draws its noise with the whole covariance."""
    fading = {"model": "rayleigh", "doppler": 2e-5, "paths": {"delays": [0, 1.5]}}
    link = link_of(
        PAPER,
        channel={"delay": {"spread": 24}, "fading": fading},
        receiver={"csi": "pilot", "combining": combining},
    )
    draw, rng = draw_of(link, 60), np.random.default_rng(0)
    taps = ExactTaps(link, draw)
    training = taps.train(rng)
    taps.train = lambda rng: training
    whole = simulate(taps, rng)
    alone = simulate(taps, rng, count_uncoded, trains_first=True)
    assert whole.errors > 500
    assert alone.errors == pytest.approx(whole.errors, abs=4 * whole.errors**0.5)
    for name in ("mai", "isi", "mismatch"):
        np.testing.assert_allclose(getattr(alone, name), getattr(whole, name), rtol=1e-9)


@pytest.mark.parametrize("bands", ["common", "independent"])
def test_each_frames_own_table_gives_what_the_pools_does(bands, monkeypatch):
    fading = {"model": "rayleigh", "doppler": 0.01, "paths": {"delays": [0, 1, 2.6]}}
    link = link_of(
        random_codes(2, 9, 3, 7) | {"assign": "random", "cyclic_extension": 1},
        users=3,
        channel={"fading": fading | {"subcarriers": bands}, "delay": {"spread": 12}},
    )
    draw = draw_of(link, 7)
    bank = perfect_knowledge(link, draw)
    pooled = TimeVaryingChannel(link, draw).coupling(bank)
    monkeypatch.setattr(correlator_module, "POOL_BYTES", 0)
    monkeypatch.setattr(table, "MOST_BYTES", 4 * time_varying_correlator(link).bytes(3))
    np.testing.assert_allclose(TimeVaryingChannel(link, draw).coupling(bank), pooled, atol=1e-12)


def test_the_small_interference_of_slow_doppler_inside_the_zone_is_kept():
    channel = {"delay": {"spread": 9}, "fading": {"model": "rayleigh", "doppler": 1e-5}}
    sampled, tabled = (
        row(PAPER, 1024, engine=engine, channel=channel) for engine in ("waveform", "fast")
    )
    assert 0 < sampled["mai"] < 1e-6
    assert tabled["mai"] == pytest.approx(sampled["mai"], rel=5e-4)


def test_the_node_gains_add_up_to_the_gain_in_the_middle_of_a_symbol():
    link = link_of(
        channel={"fading": {"model": "rayleigh", "doppler": 0.01}, "delay": {"spread": 9}}
    )
    draw = draw_of(link)
    truth = draw.gains_at(draw.offsets[..., None] + 16 + 32 * 40)
    np.testing.assert_allclose(
        TimeVaryingChannel(link, draw).gains[..., 40].sum(axis=-1), truth, atol=1e-12
    )


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"channel__frequency_offset": 0.3}, "cycles in a symbol"),
        (
            {"channel__frequency_offset": 0.001, "link__pulse": {"shape": "rrc", "rolloff": 0}},
            "rolloff",
        ),
    ],
)
def test_where_the_bound_fails_auto_falls_back_and_fast_is_refused(keys, reason):
    assert row(PAPER, 1, users=1, **keys)["engine"] == "waveform"
    with pytest.raises(simulator.InputError, match=reason):
        row(PAPER, 1, engine="fast", **keys)


@pytest.mark.parametrize(("signal", "subcarriers"), [(0, 3), (3, 4), (3, 5), (4, 2)])
def test_long_and_short_runs_of_paths_give_the_outputs_of_the_samples(signal, subcarriers):
    """A cluster fills several packs with one shift, and the late paths have shifts of their own."""
    delays = [0.03 * x for x in range(12)] + [2.5, 9.2]
    fading = {"model": "rayleigh", "paths": {"delays": delays}, "doppler": 1e-3}
    channel = {"delay": {"spread": 5, "fractional": True}, "fading": fading}
    keys = {"users": 3, "channel": channel, "receiver__antennas": 2, "link__symbols_per_frame": 6}
    link = link_of(random_codes(1, 3, subcarriers, 8), **SIGNALS[signal], **keys)
    draw = draw_of(link, 1)
    symbols = symbols_for(link, 1)
    propagator = ExactTaps(link, draw)
    assert propagator.time_varying.basis is not None
    found = propagator.despread(TrackingBank.of(propagator.time_varying), symbols, None)
    sampled = SampledSignal(link, draw).despread(perfect_knowledge(link, draw), symbols, None)
    np.testing.assert_allclose(found, sampled, atol=1e-5 * np.abs(sampled).max())


def many_paths_link(signal, doppler, symbols, **keys):
    """More paths than the sequences that span their gains, unless those move fast."""
    paths = {"delays": [0.13 * x for x in range(18)]}
    channel = {
        "delay": {"spread": 5, "fractional": True},
        "fading": {"model": "rayleigh", "paths": paths, "doppler": doppler},
        "frequency_offset": doppler / 2,
    }
    keys |= signal | {"users": 3, "channel": channel, "link__symbols_per_frame": symbols}
    return link_of(random_codes(1, 3, 2, 8), **keys)


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize("signal", SIGNALS, ids=str)
@pytest.mark.parametrize("csi", ["perfect", "pilot"])
@pytest.mark.parametrize(
    ("doppler", "symbols"), [(1e-4, 40), (0.002, 150), (0.002, 41), (0.004, 41)]
)
def test_interpolated_taps_are_those_of_every_symbol_and_path(
    signal, csi, doppler, symbols, monkeypatch
):
    """A basis for the gains, or several stretches. The truth has a block for each output."""
    link = many_paths_link(signal, doppler, symbols, receiver__csi=csi, receiver__antennas=2)
    draw, sent = draw_of(link, 2), symbols_for(link, 2)
    bank = start_batch(ExactTaps(link, draw), np.random.default_rng(0)).bank
    channel = TimeVaryingChannel(link, draw)
    weights = channel.tracking_weights if link.tracks_gains else bank.filters.weights
    quick = channel._true(bank.filters[0], weights)
    every_path = TimeVaryingChannel(link, draw)
    every_path.basis = None
    with monkeypatch.context() as patch:
        patch.setattr(correlator_module, "BLOCK_BYTES", 1)
        truth = every_path._true(bank.filters[0], bank.filters.weights)
        truth = replace(truth, gain_cycles=None).taps()
    outputs, probed = quick.outputs(sent, np.array([30, 39]), 0)
    for found, expected in [
        (channel.coupling(bank), truth),
        (outputs, convolve(truth, sent)),
        (probed, truth[[0, 1], [30, 39]]),
        (quick.own_taps(), own_taps(truth)),
    ]:
        assert np.abs(found - expected).max() < 2e-6 * np.abs(expected).max()
    assert not np.array_equal(quick.taps(), truth)


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize("seed", SEEDS)
def test_a_tracking_receiver_believes_the_static_taps_of_each_symbol(seed):
    codes, keys = time_varying_link(seed)
    link = link_of(codes, **keys)
    if seed % 2:  # Gains on a basis.
        combining = ["mrc", "egc", "mrc", "zf"][seed // 2 % 4]
        link = many_paths_link(SIGNALS[seed % 5], 1e-3, 12, receiver__combining=combining)
    draw = draw_of(link, 2, seed)
    plain = perfect_knowledge(link, draw)
    channel = TimeVaryingChannel(link, draw)
    quick = TrackingBank.of(channel)
    filters = channel._tracking_filters()
    for found, expected in [
        (quick.coupling, plain.coupling),
        (quick.covariance, plain.covariance),
        (quick.noise_gain, plain.noise_gain),
        (channel.coupling(quick), channel.coupling(plain)),
        (filters.expected, own_taps(plain.coupling)),
        (filters.noise_gain, plain.noise_gain),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-5 * np.abs(expected).max() + 1e-20)


def test_the_interpolated_covariance_of_equal_users_stays_singular_and_not_negative():
    """Three users with one chip have outputs of rank 1 at each symbol, whatever their paths."""
    paths = {"delays": [x * 1e-9 for x in range(20)]}
    fading = {"model": "rayleigh", "doppler": 0.003, "paths": paths}
    link = link_of(random_codes(1, 3, 1, 1), users=3, channel={"fading": fading})
    covariance = TrackingBank.of(TimeVaryingChannel(link, draw_of(link))).covariance
    within = covariance[..., link.reach]
    np.testing.assert_allclose(within, within.conj().swapaxes(2, 3), atol=1e-9)
    assert np.abs(np.linalg.eigvalsh(within)[..., :2]).max() < 1e-7
    assert np.linalg.eigvalsh(within).min() > -1e-9


@pytest.mark.parametrize("signal", [SIGNALS[x] for x in (0, 3)] + [SHAPED], ids=str)
def test_the_training_is_that_of_the_samples(signal):
    channel = {
        "delay": {"spread": 600 if signal is SHAPED else 9, "fractional": True},
        "fading": {"model": "rayleigh", "paths": {"delays": [0, 1.3]}, "doppler": 0.003},
    }
    keys = signal | {"users": 3, "channel": channel, "receiver": {"csi": "pilot", "antennas": 2}}
    link = link_of(random_codes(1, 3, 2, 8), **keys)
    draw = draw_of(link, 3)
    sampled, tabled = (each(link, draw).train(None).outputs for each in (SampledSignal, ExactTaps))
    np.testing.assert_allclose(tabled, sampled, atol=1e-5 * np.abs(sampled).max())


@pytest.mark.parametrize("subcarriers", ["common", "independent"])
@pytest.mark.parametrize("doppler", [0, 0.002])
def test_whole_chips_on_separate_bands_give_the_outputs_of_the_samples(subcarriers, doppler):
    fading = {"model": "rayleigh", "paths": {"delays": [0, 2, 9]}, "subcarriers": subcarriers}
    channel = {"delay": {"spread": 11}, "fading": fading | {"doppler": doppler}}
    link = link_of(random_codes(1, 3, 2, 8), users=3, channel=channel | {"frequency_offset": 0.003})
    assert link.geometry.whole
    draw, symbols = draw_of(link), symbols_for(link, 2)
    bank = perfect_knowledge(link, draw)
    sampled, tabled = (
        each(link, draw).despread(bank, symbols, None) for each in (SampledSignal, ExactTaps)
    )
    np.testing.assert_allclose(tabled, sampled, atol=1e-5 * np.abs(sampled).max())


def whole_chips_link(codes=None, paths=tuple(0.73 * x for x in range(14)), **keys):
    """Users whole chips apart, on paths that spread over more than a symbol."""
    fading = {"model": "rayleigh", "paths": {"delays": list(paths)}, "doppler": 0.002}
    keys = {"users": 3, "channel": {"delay": {"spread": 11}, "fading": fading}} | keys
    return link_of(codes or random_codes(1, 3, 3, 8), **keys)


@pytest.mark.parametrize(
    ("keys", "single"),
    [
        ({}, True),
        ({"link__waveform": "ofdm", "receiver__antennas": 2}, True),
        ({"link__waveform": "ofdm", "codes": random_codes(2, 3, 4, 8), "link__ebn0_db": 45}, True),
        ({"link__symbol_period": 11, "link__symbols_per_frame": 110}, True),
        ({"link__symbol_period": 5}, False),
        ({"link__ebn0_db": 70}, False),
        ({"link__waveform": "ofdm", "link__cyclic_prefix": 0.25}, False),
        ({"channel__delay__fractional": True}, False),
    ],
)
def test_what_a_coarser_channel_gets_wrong_is_far_below_the_noise(keys, single, monkeypatch):
    monkeypatch.setattr(whole_chips, "BLOCK_BYTES", 50_000)
    link = whole_chips_link(**keys)
    draw, sent = draw_of(link, 2), symbols_for(link, 2)
    coarse = TimeVaryingChannel(link, draw, unseen_error(link))
    assert (coarse._whole_chip_table is not None) == single
    filters = coarse.placed.filters[0]
    outputs, taps = coarse.outputs(filters, coarse.tracking_weights, sent, link.guard)

    truth = TimeVaryingChannel(link, draw).coupling(perfect_knowledge(link, draw))
    errors = (outputs - convolve(truth, sent))[..., link.counted]
    assert np.mean(np.abs(errors) ** 2) < 1e-5 * link.noise_density
    probed = Taps.from_dense(truth[[0, 1], probes(link, draw)], link.reach)
    gains = np.ones((2, link.users))
    np.testing.assert_allclose(taps.powers(gains), probed.powers(gains), rtol=3e-4)


def test_single_precision_adds_no_interference_inside_the_zone():
    """Mates with one gain on all their subcarriers cancel chip by chip, however the gain moves."""
    codes = {"family": np.array([[[1, 1], [1, 1]], [[1, 1], [-1, -1]]]).repeat(4, axis=2)}
    link = whole_chips_link(codes, users=2)
    channel = TimeVaryingChannel(link, draw_of(link), unseen_error(link))
    assert channel._whole_chip_table is not None
    sent = symbols_for(link, 2) * np.array([[0], [1]])
    outputs, _ = channel.outputs(channel.placed.filters[0], channel.tracking_weights, sent)
    assert np.abs(outputs[:, 0]).max() < 1e-14 < np.abs(outputs[:, 1]).min()
