"""A trace holds the engine's own arrays, and they fit together as the manual says."""

from dataclasses import replace

import numpy as np
import pytest

import simulator
from simulator.engines.waveform import array
from simulator.engines.waveform.trace import trace_bytes
from simulator.experiment.plan import load
from tests.support import config, random_codes

CODES = random_codes(0, 3, 2, 6)
WHOLE = {"channel__delay": {"model": "fixed", "chips": [2, 0, 5]}}
QUARTERS = {"channel__delay": {"model": "fixed", "chips": [1.25, 0, 3.75]}}
RAYLEIGH = {"model": "rayleigh"}
APART = {
    "channel__fading": RAYLEIGH | {"subcarriers": "independent", "paths": {"delays": [0, 1, 3]}}
}
ECHOES = {"channel__fading": RAYLEIGH | {"paths": {"delays": [0, 1, 3]}}}
MOVING = {"channel__fading": RAYLEIGH | {"paths": {"delays": [0, 0.5]}, "doppler": 0.01}}
OFDM = {"link__waveform": "ofdm"}
PREFIX = OFDM | {"link__cyclic_prefix": "1/3"}
RAPP = OFDM | {"link__amplifier": {"model": "rapp", "backoff_db": 0}, "link__oversampling": 3}
ADAPTIVE = {"receiver": {"type": "adaptive", "training": 40}}
DOWNLINK = {"channel__direction": "downlink"}
LINKS = {
    "echoes": WHOLE | APART | {"receiver": {"antennas": 2, "combining": "egc"}},
    "fractions": QUARTERS | {"link__modulation": "8psk", "receiver__type": "decorrelator"},
    "rrc": QUARTERS | {"link__pulse": {"shape": "rrc", "rolloff": 1}},
    "moving": QUARTERS | OFDM | MOVING | {"measure": 2, "link__modulation": "16qam"},
    "prefix": QUARTERS | PREFIX | ECHOES | {"link__modulation": "256qam"},
    "own window": QUARTERS | PREFIX | {"receiver__window": "own", "measure": 1},
    "serial": WHOLE | {"codes": CODES | {"layout": "serial", "gap": 2}},
    "extension": WHOLE | {"codes": CODES | {"cyclic_extension": 2}, "measure": "first"},
    "overlap": {"link__symbol_period": 4, "channel__delay__spread": 9, "receiver__type": "sic"},
    "amplifier": QUARTERS | RAPP | {"link__modulation": "16qam"},
    "downlink": RAPP | ECHOES | DOWNLINK | {"channel__powers_db": [0, 3, -4], "measure": 2},
    "early": QUARTERS | {"receiver__timing_error": [-1.5, -0.75, 0.25]},
    "pilots": {"channel__delay__spread": 4, "receiver": {"csi": "pilot", "delays": "estimated"}},
    "adaptive": QUARTERS | MOVING | ADAPTIVE | {"measure": 1},
    "adaptive, early": WHOLE | {"receiver": ADAPTIVE["receiver"] | {"timing_error": [-3, -1, 0]}},
    "adaptive, gaps": QUARTERS | ADAPTIVE | {"link__symbol_period": 10},
    "adaptive, downlink": RAPP | ADAPTIVE | DOWNLINK | {"link__modulation": "qpsk"},
    "adaptive, prefix": QUARTERS | PREFIX | ADAPTIVE,
    "moving, lmmse": WHOLE | MOVING | {"receiver__type": "lmmse", "link__modulation": "qpsk"},
    "coded": WHOLE | {"link__fec": {"type": "convolutional", "block": 17}, "measure": 1},
}
LINKS["coded"] |= {"link__modulation": "64qam", "receiver__csi": "pilot"}


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    """The adaptive receiver's frames come in several pieces, as long ones do."""
    monkeypatch.setattr(array, "PIECE_VALUES", 64)


def small(ebn0_db, **keys):
    usual = {"codes": CODES, "users": 3, "link__symbols_per_frame": 12, "link__ebn0_db": ebn0_db}
    return config(**usual | keys)


def read_by_hand(trace, starts, prefix):
    """``[antenna, subcarrier, start]``: the last frame's signal, integrated over each chip."""
    link, rows = trace.link, trace.received.shape[2]
    nodes, weights = np.polynomial.legendre.leggauss(12)
    quarters = np.arange(prefix, 1, 0.25)
    within, weights = (quarters[:, None] + (nodes + 1) / 8).ravel(), np.tile(weights, len(quarters))
    times, tones = starts[:, None] + within, np.arange(len(link.frequencies))
    signal = 0
    for user, path in np.ndindex(trace.delays.shape[1], len(link.paths)):
        gains = trace.gains[-1, user, :, path, :, :, None]
        if "doppler_gains" in trace:
            terms, shifts = (
                trace[name][-1, user, :, path, :, None, None]
                for name in ("doppler_gains", "doppler_shifts")
            )
            gains = (terms * np.exp(2j * np.pi * shifts * times[..., None])).sum(axis=-1)
        gains = gains[:, (tones - link.first_subcarrier).clip(0, gains.shape[1] - 1)]
        chip, part = np.divmod(times - trace.delays[-1, user] - link.paths[path], 1)
        chips = np.pad(trace.sent[-1, user], ((0, 0), (20, 20)))[:, chip.astype(int) + 20]
        waves = np.exp(2j * np.pi * link.frequencies[:, None, None] * (part - prefix))
        signal = signal + gains * chips * waves
    if link.frequencies.any():
        own = link.frequencies[link.first_subcarrier :][:rows, None, None]
        signal = signal.sum(axis=1, keepdims=True) * np.exp(-2j * np.pi * own * (within - prefix))
    return signal @ weights / 8 / np.sqrt(1 - prefix)


def read_raised_cosines(trace, starts, prefix):
    """The same for a roll-off of 1, whose pulse is sinc(2 x) / (1 - 4 x^2)."""
    lags = starts[:, None] - np.arange(trace.sent.shape[-1]) - trace.delays[-1, :, None, None]
    pulses = np.sinc(2 * lags) + (np.sinc(2 * lags - 1) + np.sinc(2 * lags + 1)) / 2
    return np.einsum("ka,kmc,knc->amn", trace.gains[-1, :, :, 0, 0, 0], trace.sent[-1], pulses)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("name", LINKS)
def test_each_array_follows_from_those_before_it(name):
    trace = simulator.trace(small(300, **LINKS[name]), frames=2)
    link, count = trace.link, trace.symbols.shape[-1]
    counted = link.first_counted + np.arange(count)
    assert {len(each) for each in trace.values()} == {2}

    size = len(link.points).bit_length() - 1
    labels = trace.coded_bits.reshape(2, 3, count, size) @ (1 << np.arange(size)[::-1])
    np.testing.assert_array_equal(trace.symbols, link.points[labels])
    np.testing.assert_array_equal(trace.symbols, trace.all_symbols[..., counted])
    if "link__amplifier" not in LINKS[name]:
        sent = np.zeros_like(trace.sent)
        for place, symbols in enumerate(np.moveaxis(trace.all_symbols, -1, 0)):
            room = sent[..., place * link.period :][..., : trace.codes.shape[-1]]
            room += symbols[..., None, None] * trace.codes
        np.testing.assert_allclose(trace.sent, sent, atol=1e-12)

    read, error = (read_raised_cosines, 1e-5) if name == "rrc" else (read_by_hand, 1e-9)
    prefix = 0.25 * ("link__cyclic_prefix" in LINKS[name])
    clock = trace.received_start[-1] + np.arange(trace.received.shape[-1])
    np.testing.assert_allclose(trace.received[-1], read(trace, clock, prefix), atol=error)
    for (user, finger), delay in np.ndenumerate(trace.finger_delays[-1]):
        starts = delay + link.period * counted[-1] + np.arange(trace.finger_chips.shape[-1])
        found = trace.finger_chips[-1, user, :, finger, -1]
        np.testing.assert_allclose(found, read(trace, starts, prefix), atol=error)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("name", LINKS)
def test_a_noisy_trace_is_the_engines_own_frames(name):
    given = small(-2, **LINKS[name])
    trace, job = simulator.trace(given, frames=2), load(given).points[0].job
    link, users = job.link, trace.link.measured
    assert sum(each.nbytes for each in trace.values()) / 2 == pytest.approx(trace_bytes(link), 0.3)
    if link.fec or link.receiver.adapts:  # In a run, only measured users encode or learn.
        link, users = replace(link, measured=3), slice(None)
    tallies = replace(job, link=link, engine="waveform").run([(0, 1), (1, 1)])
    errors = (trace.bits != trace.decisions)[:, users].sum(axis=(1, 2))
    assert errors.tolist() == [tally.errors for tally in tallies]
    assert errors.any()
    misread = (trace.llrs < 0) != trace.coded_bits
    if link.fec:
        assert misread.sum() == sum(tally.raw_errors for tally in tallies)
    else:
        np.testing.assert_array_equal(trace.llrs < 0, trace.decisions)
    summed = (trace.finger_chips * trace.filters).sum(axis=(2, 3, 5, 6))
    np.testing.assert_allclose(summed, trace.outputs, atol=1e-9)


def test_a_rake_by_hand_on_the_noisy_signal_gives_the_outputs_and_the_estimates():
    trace = simulator.trace(small(5, **WHOLE, **APART, receiver__antennas=2, measure=2))
    outputs = np.zeros_like(trace.outputs[0])
    for user, path, symbol in np.ndindex(3, 3, 12):
        start = [2, 0, 5][user] + [0, 1, 3][path] + 6 * (trace.link.first_counted + symbol)
        expected = trace.gains[0, user, :, path] * trace.codes[0, user]
        outputs[user, symbol] += np.vdot(expected, trace.received[0, :, :, start : start + 6])
    np.testing.assert_allclose(trace.outputs[0], outputs)
    own = np.diag(trace.coupling[0, :, :, trace.coupling.shape[-1] // 2])
    np.testing.assert_allclose(trace.estimates[0], outputs / own[:, None])
    np.testing.assert_allclose(trace.llrs, 4 * trace.estimates.real / trace.variances)


@pytest.mark.parametrize(
    "name", ["echoes", "fractions", "moving", "moving, lmmse", "own window", "adaptive"]
)
def test_the_coupling_gives_the_output_at_the_probe(name):
    trace = simulator.trace(small(300, **LINKS[name]), frames=2)
    for frame, probe in enumerate(trace.probe):
        lags = trace.coupling.shape[-1]
        near = trace.link.first_counted + probe - lags // 2 + np.arange(lags)
        outputs = (trace.coupling[frame] * trace.all_symbols[frame][:, near]).sum(axis=(1, 2))
        np.testing.assert_allclose(trace.outputs[frame, :, probe], outputs, atol=1e-7)


def test_users_keep_their_own_numbers_whichever_is_measured():
    keys = WHOLE | {"channel__powers_db": [0, 20, -20], "channel__frequency_offset": [0, 0.01, 0]}
    trace = simulator.trace(small(8, **keys, measure=2))
    assert trace.link.measured.tolist() == [2]
    assert trace.delays.tolist() == [[2, 0, 5]]
    chips = CODES["family"] / np.linalg.norm(CODES["family"], axis=(1, 2), keepdims=True)
    np.testing.assert_allclose(trace.codes[0], chips)
    np.testing.assert_allclose(np.abs(trace.gains[0, :, 0, 0, 0, 0]), [1, 10, 0.1])
    middles = 6 * np.arange(trace.all_symbols.shape[-1]) + 3
    turning = trace.doppler_gains[0, 1].item() * np.exp(2j * np.pi * 0.01 * middles)
    np.testing.assert_allclose(trace.gains[0, 1].ravel(), turning)


@pytest.mark.parametrize("name", ["echoes", "rrc", "own window", "adaptive, gaps"])
def test_the_noise_is_white_and_has_the_stated_variance(name):
    trace = simulator.trace(small(-60, **LINKS[name], link__symbols_per_frame=400))
    bit_energy = 1.1 if "adaptive" in name else 1
    assert trace.link.noise_density == pytest.approx(1e6 * bit_energy)
    noise = trace.received / np.sqrt(trace.link.noise_density)
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.05)
    assert abs(np.mean(noise[..., 1:] * noise[..., :-1].conj())) < 0.05


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("kind", ["convolutional", "ldpc", "polar"])
def test_every_user_sends_codewords_although_one_is_measured(kind):
    given = config(link__fec={"type": kind}, link__ebn0_db=5, measure="first", users=3)
    trace = simulator.trace(given)
    assert trace.bits.shape == (1, 3, load(given).points[0].job.link.user_bits)
    assert ((trace.llrs < 0) != trace.coded_bits).any(axis=-1).all()
    np.testing.assert_array_equal(trace.decisions, trace.bits)


def test_functions_of_ones_own_are_traced_and_may_give_no_variances():
    def upside_down(seen):
        return simulator.Detection(-seen.outputs / seen.gains, None)

    def doubling(rng, shape, fading):
        return np.full(shape, 2j)

    keys = {"receiver__type": upside_down, "channel__fading": {"model": doubling}}
    for measure in ("all", 1):
        given = config(link__ebn0_db=40, channel__phase="aligned", measure=measure, **keys)
        trace = simulator.trace(given)
        assert (trace.gains == 2j).all()
        np.testing.assert_array_equal(trace.decisions, 1 - trace.bits)
        np.testing.assert_allclose(trace.llrs, 4 * (2 * trace.bits - 1), atol=0.2)
