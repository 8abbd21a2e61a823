"""Links on a grid, against published values, a plain modem, and one engine against another."""

from dataclasses import replace

import numpy as np
import pytest

import simulator
from simulator.engines import adaptive, chain
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.registry import automatic_engine
from simulator.engines.waveform import leakage
from simulator.engines.waveform.grid import GridSignal
from simulator.engines.waveform.grid_array import GridArrays
from simulator.experiment.plan import load
from simulator.kernels.taps import convolve
from simulator.link.frames import perfect_knowledge, probes
from simulator.link.groups import flat_draw, flat_groups, sampled_groups, stream_rows
from simulator.link.training import trained_filters
from tests.support import (
    AWGN_8_DB,
    assert_rate,
    config,
    draw_of,
    link_of,
    random_codes,
    row,
    symbols_for,
)


def walsh(rows, **more):
    return {"family": "walsh", "subcarriers": rows, "length": 1} | more


def samples(*counts):
    return [f"{count} samples" for count in counts]


def grid(size, prefix, paths=None, **keys):
    made = {"link__waveform": "ofdm", "link__fft_size": size}
    if prefix:
        made["link__cyclic_prefix"] = f"{prefix} samples"
    if paths:
        made["channel__fading__model"] = "rayleigh"
        made["channel__fading__paths"] = {"delays": samples(*paths)}
    return made | keys


def delays(*counts):
    return {"channel__delay": {"model": "fixed", "chips": samples(*counts)}}


def signal_of(link, draw):
    return GridSignal.of(sampled_groups(link), stream_rows(link, draw))


def small(layout=(), **keys):
    """Three users of random codes of 3 x 2, in short frames."""
    return link_of(
        random_codes(1, 3, 3, 2) | dict(layout), users=3, link__symbols_per_frame=6, **keys
    )


@pytest.mark.parametrize(
    "engine", ["analytic", "fast", pytest.param("waveform", marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    ("rows", "mapping", "truth"),
    [
        (4, "adjacent", 1.500e-2),
        (4, "interleaved", 2.054e-3),
        (16, "adjacent", 3.009e-3),
        (16, "interleaved", 3.518e-4),
    ],
)
def test_interleaving_buys_the_diversity_of_ten_paths(rows, mapping, truth, engine):
    keys = grid(64, 16, range(10), link__mapping=mapping, link__ebn0_db=10, engine=engine)
    bits = 2e4 if engine == "analytic" else round(100 / truth)
    frame = 1 if engine == "analytic" else 8
    assert_rate(row(walsh(rows), bits, users=1, link__symbols_per_frame=frame, **keys), truth)


@pytest.mark.parametrize(("mapping", "truth"), [("adjacent", 0.047303), ("interleaved", 0.033426)])
@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_an_offset_leaks_between_a_users_streams_as_in_a_dft(mapping, truth, engine):
    keys = grid(64, 0, link__mapping=mapping, channel__frequency_offset=["0.1 spacings"])
    found = row(walsh(4, assign=[0]), 1000, users=1, engine=engine, **keys)
    assert found["isi"] == pytest.approx(truth, abs=1e-6)
    assert found["mai"] == 0


@pytest.mark.parametrize(("assign", "free"), [([0, 1, 2], True), ([0, 1, 2, 3], False)])
def test_three_sylvester_rows_have_no_mai_at_any_offsets(assign, free):
    offsets = [f"{each} spacings" for each in (0.3, -0.2, 0.11, 0.4)][: len(assign)]
    keys = grid(16, 4, range(4), channel__frequency_offset=offsets, link__symbols_per_frame=4)
    mai = row(walsh(16, assign=assign), 50, users=len(assign), **keys)["mai"]
    assert mai == 0 if free else mai > 1e-4


def plain_modem(link, draw, symbols, size, prefix):
    """``[stream, user, symbol]``: the first frame's MRC outputs, from the definitions alone."""
    step = size + prefix
    bins = link.grid.bins(link.subcarriers)
    codes = link.signatures.take(draw.codes[0])
    chips = np.einsum("qkn,kmc->kqmnc", symbols, codes).reshape(link.users, bins.size, -1)
    count = chips.shape[-1]
    time = np.arange((count + 8) * step)
    signal = np.zeros(len(time), complex)
    for user, path in np.ndindex(link.users, len(link.paths)):
        sent_at = (time - (draw.offsets[0, user] + link.paths[path]) * step).round(9)
        chip = (sent_at // step).astype(int)
        tones = np.exp(2j * np.pi * np.outer(bins, sent_at % step - prefix) / size)
        echo = (
            (chips[user][:, chip.clip(0, count - 1)] * tones).sum(0) * (chip >= 0) * (chip < count)
        )
        shifts = 0 if draw.frequencies is None else draw.frequencies[0, user, 0, path, 0]
        gain = np.exp(2j * np.pi * np.outer(time / step, shifts)) @ draw.tones[0, user, 0, path, 0]
        signal += gain * echo / np.sqrt(step)
    bodies = signal[: count * step].reshape(count, step)[:, prefix:]
    received = np.fft.fft(bodies, norm="ortho")[:, bins].reshape(-1, link.length, *bins.shape)
    return np.einsum("ncqm,kmc->qkmn", received, codes.conj())


@pytest.mark.parametrize("mapping", ["adjacent", "interleaved"])
@pytest.mark.parametrize(
    "keys", [{}, {"channel__fading__doppler": "0.1 spacings", "channel__frequency_offset": 0.2}]
)
def test_the_signal_is_that_of_a_plain_modem(mapping, keys):
    link = small(
        **grid(16, 4, [0, 1.4, 7, 23.5], link__mapping=mapping, link__used_subcarriers=13),
        **delays(0, 0.7, 3),
        **keys,
    )
    draw = draw_of(link, 1)
    signal = signal_of(link, draw)
    symbols = symbols_for(signal.link, link.streams)
    bank = perfect_knowledge(signal.link, signal.draw)
    weights = bank.filters.weights[:, :, 0, 0].conj()
    expected = (weights * plain_modem(link, draw, symbols, 16, 4)).sum(axis=2)
    np.testing.assert_allclose(signal.despread(bank, symbols, None), expected, atol=1e-8)


def half(rng, signal, time):
    return 0.5j * signal


FRACTIONAL = {"channel__delay": {"spread": 3, "fractional": True}}
LEAKING = {
    "past the prefix": grid(12, 2, [0, 1.5, 5], receiver__combining="mmse"),
    "no prefix": grid(12, 0, [0, 2.5, 11, 25], **FRACTIONAL),
    "own windows": grid(12, 3, [0, 2], receiver__window="own", receiver__antennas=2, **FRACTIONAL),
    "mistimed": grid(12, 3, [0, 2], receiver__window="own", receiver__timing_error=0.2),
    "pilots": grid(12, 0, [0, 13], receiver__csi="pilot", link__mapping="adjacent", **FRACTIONAL),
    "doppler": grid(12, 3, [0, 2], channel__fading__doppler=0.05, receiver__antennas=2),
    "downlink": grid(
        12,
        3,
        [0, 4.5],
        channel__direction="downlink",
        channel__near_far_db=3,
        channel__frequency_offset=0.1,
        link__amplifier={"model": "rapp", "backoff_db": 2},
    ),
    "phase noise": grid(12, 3, [0, 1.5], channel__phase_noise=0.01, channel__impairments=[half]),
    "extended": grid(12, 2, [0, 5], layout={"cyclic_extension": 1}, receiver__csi="pilot"),
    "overlap": grid(12, 2, [0, 3], link__symbol_period=1, channel__impairments=[half]),
    "lmmse": grid(12, 2, [0, 5], receiver__type="lmmse", link__mapping="adjacent"),
    "moving lmmse": grid(12, 2, [0, 5], receiver__type="lmmse", channel__frequency_offset=0.1),
    "aligned lmmse": grid(12, 2, [0, 1], receiver__type="lmmse", channel__frequency_offset=0.1),
}


@pytest.mark.parametrize("name", LEAKING)
def test_the_measured_powers_are_those_of_lone_symbols_in_the_signal(name):
    link = small(**LEAKING[name])
    signal = signal_of(link, draw_of(link))
    groups = signal.link
    batch = chain.start_batch(signal, np.random.default_rng(0))
    tally = chain.detect_and_count(batch, np.random.default_rng(0))
    bank = batch.bank
    rows = np.arange(len(signal.draw))
    probed = probes(groups, signal.draw)
    weights = chain.detect(groups, signal.draw, bank, batch.data.symbols).weights
    if weights is None:
        weights = np.eye(3)[:, :, None] * (np.arange(groups.window) == probed[:, None, None, None])
    noise = np.array(
        [
            (weights[:, j] * convolve(bank.covariance, weights[:, j].conj())).sum(axis=(1, 2)).real
            for j in range(3)
        ]
    ).T
    # An impulse on each stream of each user in turn; the weights are small far from the probe.
    powers = np.zeros((3, 3))
    near = range(max(probed.min() - 9, 0), min(probed.max() + 10, groups.window))
    for stream, user, symbol in np.ndindex(link.streams, 3, len(near)):
        lone = np.zeros(batch.data.symbols.shape, complex)
        lone[stream :: link.streams, user, near[symbol]] = 1
        outputs = signal.linear.despread(bank, lone, None)
        heard = np.abs(np.einsum("rjkn,rkn->rj", weights, outputs)) ** 2 / noise
        own = np.arange(3) == user
        wanted = ((rows % link.streams == stream) & (probed == near[symbol]))[:, None] & own
        powers += [(heard * kind).sum(axis=0) for kind in (wanted, ~own, own & ~wanted)]
    found = np.array([tally.signal, tally.mai, tally.isi])[:, :1]
    np.testing.assert_allclose(found, powers[:, :1], rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize("mapping", ["adjacent", "interleaved"])
def test_a_downlink_with_many_rows_has_the_taps_of_its_signal(mapping):
    keys = grid(32, 2, [0, 1.5, 5], channel__direction="downlink", link__mapping=mapping)
    link = link_of(walsh(16, assign=[1, 6]), users=2, link__symbols_per_frame=3, **keys)
    signal = signal_of(link, draw_of(link, 1))
    bank = perfect_knowledge(signal.link, signal.draw)
    lone = np.zeros((2, 2, signal.link.window), complex)
    lone[1, 0, 1] = 1
    taps = signal.true_taps._of_bank(bank, False, [1, 0])[[0, 1], [0, 1], 0, :, 0]
    reach = signal.link.reach
    outputs = signal.despread(bank, lone, None)[..., 2::-1]
    np.testing.assert_allclose(taps[..., reach - 1 : reach + 2], outputs, atol=1e-9)


@pytest.mark.parametrize("name", ["no prefix", "own windows"])
def test_the_noise_has_the_covariance_that_the_receiver_works_out(name):
    link = small(**LEAKING[name])
    signal = signal_of(link, draw_of(link, 1))
    bank = perfect_knowledge(signal.link, signal.draw)
    silence = np.zeros((link.streams, 3, 8000), complex)
    noise = signal.despread(bank, silence, np.random.default_rng(0)) / link.noise_density**0.5
    for lag in (0, 1):
        found = noise[..., :-1] @ noise[..., lag:][..., :7999].conj().swapaxes(1, 2) / 7999
        expected = bank.covariance[:, 0, :, :, signal.link.reach + lag]
        np.testing.assert_allclose(found, expected, atol=0.05 * bank.noise_gain.max())
    own = np.einsum("rjj->rj", bank.covariance[:, 0, :, :, signal.link.reach])
    np.testing.assert_allclose(bank.noise_gain[..., 0], own)


def test_a_sample_of_the_distances_between_streams_is_unbiased(monkeypatch):
    keys = grid(64, 0, link__mapping="adjacent", channel__frequency_offset=["0.1 spacings"])
    link = link_of(walsh(4, assign=[0]), users=1, link__symbols_per_frame=1, **keys)
    monkeypatch.setattr(leakage, "LEAKAGE_EFFORT", 0)
    draw = draw_of(link, 1)
    signals = [signal_of(link, replace(draw, first=first)) for first in range(34)]
    assert len(signals[0].true_taps.distances()[0]) == 6
    tallies = [chain.simulate(signal, np.random.default_rng(0)) for signal in signals]
    assert np.mean([x.isi[0] / x.signal[0] for x in tallies]) == pytest.approx(0.047303, rel=0.01)


WHOLE = {"channel__delay": {"spread": 5}}
ALIGNED = {
    "inside the prefix": grid(12, 4, [0, 1.5], **delays(0, 2.5, 33), receiver__antennas=2),
    "any delay in it": grid(12, 4, [0, 2], channel__delay={"spread": 0.1, "fractional": True}),
    "whole chips": grid(12, 3, [0, 3], receiver__window="own", receiver__combining="zf", **WHOLE),
    "no prefix": grid(12, 0, [0, 12, 36], receiver__combining="egc", **WHOLE),
    "downlink": grid(
        14, 3, [0, 2.2], channel__direction="downlink", receiver__combining="mmse", **FRACTIONAL
    ),
    "lmmse": grid(12, 4, [0, 2], receiver__type="lmmse", **WHOLE),
    "extended": grid(12, 4, [0, 2], layout={"cyclic_extension": 1}, **WHOLE),
    "serial": grid(4, 0, [0, 8], layout={"layout": "serial", "gap": 1}, **WHOLE),
    "sic": grid(12, 4, [0, 2], receiver__type="sic", link__mapping="adjacent", measure=1),
}


@pytest.mark.parametrize("csi", ["perfect", "pilot"])
@pytest.mark.parametrize("name", ALIGNED)
def test_the_engines_agree_sample_for_sample_without_noise(name, csi):
    link = small(**ALIGNED[name], receiver__csi=csi)
    assert automatic_engine(link) == "fast"
    draw = draw_of(link, 3)
    estimates = []
    for each in (signal_of(link, draw), ExactTaps(flat_groups(link), flat_draw(link, draw))):
        assert each.link.noise_density == link.noise_density
        bank = perfect_knowledge(each.link, each.draw)
        if csi == "pilot":
            bank = trained_filters(each.link, each.draw, each.train(None))[0]
        outputs = each.despread(bank, symbols_for(each.link, len(each.draw)), None)
        detection = chain.detect(each.link, each.draw, bank, outputs)
        middle = detection.variances[..., detection.variances.shape[-1] // 2]
        estimates.append((outputs, detection.estimates[..., each.link.counted], middle))
    for one, other in zip(*estimates, strict=True):
        np.testing.assert_allclose(one, other, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    "keys",
    [
        {"receiver__csi": "pilot"},
        {"receiver__type": "adaptive", "receiver__training": 32},
        {"link__fec": {"type": "convolutional", "block": 50, "fades": 2}, "link__ebn0_db": 3},
    ],
)
def test_the_engines_agree_with_noise(keys):
    keys = grid(16, 4, [0, 1, 2.5], link__symbols_per_frame=16, users=3) | keys
    fast, waveform = (row(walsh(4), 2e4, engine=name, **keys) for name in ("fast", "waveform"))
    assert waveform["ber"] == pytest.approx(fast["ber"], rel=0.2)
    assert waveform["sinr_db"] == pytest.approx(fast["sinr_db"], abs=0.3)
    assert waveform.get("pilot_mse", 0) == pytest.approx(fast.get("pilot_mse", 0), rel=0.1)


@pytest.mark.parametrize("detector", ["decorrelator", "lmmse"])
def test_the_analytic_engine_has_the_rate_of_a_linear_detector(detector):
    keys = grid(16, 4, [0, 1, 2.5], link__symbols_per_frame=4, users=3, receiver__type=detector)
    counted = row(walsh(4), 3e4, engine="fast", **keys)
    assert_rate(counted, row(walsh(4), 3e4, engine="analytic", **keys)["ber"])


def test_the_analytic_engine_is_exact_in_noise_alone():
    found = row(walsh(4, assign=[0, 1]), users=2, engine="analytic", **grid(32, 0))
    assert found["ber"] == found["ber_high"] == pytest.approx(AWGN_8_DB, rel=1e-5)


def test_the_adaptive_receiver_measures_the_leakage_that_it_meets():
    keys = grid(
        16, 2, [0, 7], link__ebn0_db=60, link__modulation="qpsk", link__symbols_per_frame=4000
    )
    link = link_of(walsh(4), users=2, receiver__type="adaptive", receiver__training=64, **keys)
    rows = stream_rows(link, draw_of(link, 1))
    reception = adaptive.receive(GridArrays, sampled_groups(link), rows, np.random.default_rng(0))
    counted = reception.data.link.counted
    errors = (reception.estimates - reception.data.symbols)[..., counted]
    # On the tally's scale, an output's noise has the power N0.
    tally = reception.measures
    stated = np.sum([tally.mai, tally.isi, tally.mismatch], axis=0) / tally.signal
    assert (np.abs(errors) ** 2).mean(axis=(0, 2)) == pytest.approx(stated, rel=0.5)


def test_an_amplifier_on_many_streams_distorts_as_it_does_gaussian_noise():
    keys = grid(256, 0, link__modulation="qpsk", link__ebn0_db=100, link__oversampling=1, users=1)
    found = row(walsh(1), 1e5, link__amplifier={"model": "rapp", "backoff_db": 2}, **keys)
    power = np.linspace(0, 40, 40001)
    output = np.sqrt(power) / (1 + (power / 10**0.2) ** 2) ** 0.25
    gain, kept = (np.trapezoid(x * np.exp(-power), power) for x in (output * power**0.5, output**2))
    assert found["sinr_db"] == pytest.approx(10 * np.log10(gain**2 / (kept - gain**2)), abs=0.2)
    assert found["output_backoff_db"] == pytest.approx(2 - 10 * np.log10(kept), abs=0.02)


@pytest.mark.parametrize("engine", ["fast", "analytic"])
@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        (grid(16, 4, [0, 5]), "a path at 5 samples lies past the prefix of 4"),
        (grid(16, 0, [0, 5]), "no prefix"),
        (grid(16, 4, [0, 3], **delays(0, 2)), "a user's delay"),
        (grid(16, 0, **delays(0, 2)), "not whole chips apart"),
        (grid(16, 4, receiver__timing_error=0.5), "timing_error"),
        (grid(16, 4, channel__frequency_offset=0.1, receiver__type="ml"), "frequency_offset"),
    ],
)
def test_the_shortcuts_refuse_what_leaks_and_auto_falls_back(keys, reason, engine):
    with pytest.raises(simulator.InputError, match=reason):
        simulator.run(config(walsh(4), users=2, engine=engine, **keys))
    assert load(config(walsh(4), users=2, **keys)).points[0].job.engine == "waveform"


def test_delays_are_not_searched_for_on_a_grid():
    with pytest.raises(simulator.InputError, match="estimated cannot go with"):
        link_of(walsh(4), **grid(16, 4, receiver__csi="pilot", receiver__delays="estimated"))


@pytest.mark.parametrize(
    "keys",
    [
        LEAKING["no prefix"] | {"receiver__csi": "pilot"},
        LEAKING["downlink"] | {"measure": 1},
        LEAKING["mistimed"] | {"receiver__type": "adaptive", "receiver__training": 20},
        LEAKING["doppler"] | {"link__fec": {"type": "convolutional", "block": 20}},
    ],
)
def test_a_trace_leads_from_the_samples_to_the_decisions(keys):
    made = config(random_codes(1, 3, 3, 2), users=3, link__symbols_per_frame=6, **keys)
    found = simulator.trace(made, frames=2)
    streams = len(found.link.groups)
    first = found.link.first_counted
    count = found.symbols.shape[-1]
    assert streams == 4
    np.testing.assert_array_equal(
        found.all_symbols[..., first * streams :][..., :count], found.symbols
    )
    products = (found.filters * found.finger_chips).sum(axis=(2, 3, 5, 6))
    np.testing.assert_allclose(products, found.outputs, atol=1e-9)
    np.testing.assert_array_equal(1 - 2 * found.coded_bits, found.symbols.real)
    np.testing.assert_array_equal(found.llrs < 0, found.estimates.real < 0)

    # The last chip of user 0's symbol on stream 1 in the second period, by hand.
    step = found.samples.shape[-1] // found.sent.shape[-1]
    time = found.finger_delays[1, 0, 0] + (first + 1) * found.link.period + 1
    body = found.samples[1, 0, round((time + 1) * step) - 12 :][:12]
    by_hand = np.fft.fftshift(np.fft.fft(body, norm="ortho"))[found.link.groups[1]]
    np.testing.assert_allclose(found.finger_chips[1, 0, 0, 0, streams + 1, :, 1], by_hand)
    chip = round(time - found.received_start[1])
    np.testing.assert_allclose(found.received[1, 0, found.link.groups[1], chip], by_hand)
    if not found.link.distorted:
        sent = found.sent[1, 2, found.link.groups[1], (first + 1) * found.link.period + 1]
        np.testing.assert_allclose(sent, found.symbols[1, 2, streams + 1] * found.codes[1, 2, :, 1])
