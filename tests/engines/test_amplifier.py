"""The Rapp amplifier, against known values and against a signal made sample by sample."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from simulator.engines import chain
from simulator.engines.registry import ENGINES, automatic_engine
from simulator.engines.waveform.signal import SampledSignal
from simulator.experiment.link_record import link_record
from simulator.link.frames import perfect_knowledge
from simulator.link.training import trained_filters
from simulator.link.transmitter.layout import Layout
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.phy.amplifier import Rapp
from simulator.phy.modem import constellation
from tests.support import PAPER, draw_of, fixed, link_of, q_function, random_codes, symbols_for

SMALL = random_codes(3, 3, 4, 5)
DOWNLINK = {"channel__direction": "downlink"}


def amplified(codes=PAPER, backoff_db=0.0, prefix=0, **keys):
    link = replace(link_of(codes, link__waveform="ofdm", **keys), amplifier=Rapp(backoff_db))
    return replace(link, waveform=PrefixedOfdm(prefix)) if prefix else link


def rapp(x, saturation):
    return x / (1 + (np.abs(x) ** 2 / saturation) ** 2) ** 0.25


def in_time(chips, samples=64):
    """From [..., subcarrier, chip] to [..., chip, sample]."""
    tones = np.exp(2j * np.pi * np.outer(np.arange(chips.shape[-2]), np.arange(samples) / samples))
    return chips.swapaxes(-1, -2) @ tones


def noiseless(link, symbols, draw=None):
    draw = draw or draw_of(link, len(symbols))
    bank = perfect_knowledge(link, draw)
    return bank, SampledSignal(link, draw).despread(bank, symbols, None)


def tally_of(link, frames):
    return ENGINES["waveform"].run(link, draw_of(link, frames), np.random.default_rng(2))


@pytest.mark.parametrize(
    ("codes", "backoff_db", "ber"),
    [(PAPER, 3.31, 2.5500e-4), (PAPER | {"low_pmepr": True}, 1.94, 2.0522e-4)],
)
def test_table_one_at_saturation(codes, backoff_db, ber):
    link = amplified(codes, link__ebn0_db=8, **fixed([0] * 8))
    tally = tally_of(link, 1)
    assert link.output_backoff_db == pytest.approx(backoff_db, abs=0.005)
    assert max(tally.mai + tally.isi + tally.mismatch) < 1e-20
    rates = q_function(np.sqrt(2 * np.array(tally.signal) / link.noise_density))
    assert rates.mean() == pytest.approx(ber, rel=1e-4)


@pytest.mark.parametrize("prefix", [0, 0.25])
def test_uplink_qam_at_fractional_delays_and_offsets_matches_a_sampled_signal(prefix):
    delays, offsets, fine = [0, 0.35, 1.6], [0.01, -0.02, 0.03], 2000
    keys = {"link__modulation": "16qam", "link__symbols_per_frame": 2, "link__oversampling": 32}
    keys |= {"users": 3, "link__symbol_period": 7, "channel__frequency_offset": offsets}
    link = amplified(SMALL, 2.0, prefix, **keys, **fixed(delays))
    symbols, codes = symbols_for(link, 1), link.signatures.chips
    saturation, skipped = 10**0.2 / 5, prefix / (1 + prefix)  # Two chips in seven are silent.
    times = (np.arange((link.window * 7 + 3) * fine) + 0.5) / fine

    def tones(since):
        return np.exp(2j * np.pi * np.outer(np.arange(4), (since % 1 - skipped) * (1 + prefix)))

    signal = 0
    for code, data, delay, offset in zip(codes, symbols[0], delays, offsets, strict=True):
        levels = constellation("16qam").points[:, None, None] * in_time(code)
        energy = 5 * np.mean(np.abs(rapp(levels, saturation)) ** 2)
        chips = np.pad(np.kron(data, np.pad(code, ((0, 0), (0, 2)))), ((0, 0), (0, 9)))
        x = (chips[:, np.floor(times - delay).astype(int)] * tones(times - delay)).sum(axis=0)
        signal += rapp(x, saturation) / np.sqrt(energy) * np.exp(2j * np.pi * offset * times)
    window = (times >= 8) & (times < 12) & (times % 1 > skipped)
    truth = (signal * tones(times).conj())[:, window].reshape(4, 4, -1).sum(axis=-1) / fine

    sender = SampledSignal(link, draw_of(link, 1))
    medium = sender.transmit(0, 0, symbols[0], 0, np.array(delays), np.zeros(1))
    medium.add_noise(None, 0)
    np.testing.assert_allclose(medium.receive(8, 4), truth / np.sqrt(1 - skipped), atol=2e-5)


@pytest.mark.parametrize("detector", ["matched", "decorrelator"])
def test_the_downlink_matches_every_pattern_of_symbols(detector):
    keys = {"users": 3, "link__modulation": "qpsk", "channel__near_far_db": 2, "measure": "all"}
    keys |= {"channel__phase": "aligned", "receiver__type": detector, "link__ebn0_db": 14}
    link = amplified(SMALL, 1.0, link__symbols_per_frame=256, **keys, **DOWNLINK)
    points, levels = constellation("qpsk").points, 10 ** (np.array([0, 2, 2]) / 20)
    patterns, codes = np.array(list(product(points, repeat=3))), in_time(link.signatures.chips)
    saturation = 10**0.1 * (levels @ levels) / 5
    y = rapp(np.tensordot(patterns * levels, codes, 1), saturation)
    power = np.mean(np.abs(y) ** 2)
    assert link.output_backoff_db == pytest.approx(10 * np.log10(saturation / power), abs=0.02)

    heard = np.einsum("pcs,kcs->pk", y, codes.conj()) / 64 * np.sqrt(levels @ levels / 5 / power)
    gains = (heard * patterns.conj()).mean(axis=0).real
    bank, outputs = noiseless(link, patterns.T[None])
    np.testing.assert_allclose(outputs[0].T / gains, heard, atol=0.02)
    np.testing.assert_allclose(np.sqrt(bank.noise_gain[0, :, 0]), gains, rtol=0.01)

    gram = np.einsum("kcs,jcs->kj", codes, codes.conj()) / 64
    distortion = heard - (patterns * gains) @ gram
    if detector == "decorrelator":
        inverse = np.linalg.inv(gram)
        distortion = distortion @ inverse / np.sqrt(np.diag(inverse).real)
    found = np.array(tally_of(link, 8).mismatch) / 8
    np.testing.assert_allclose(found, np.mean(np.abs(distortion) ** 2, axis=0), rtol=0.1)


@pytest.mark.slow
def test_qam_is_decided_and_trained_on_the_mean_gain():
    keys = {"users": 1, "link__modulation": "16qam", "link__symbols_per_frame": 2000}
    link = amplified(PAPER, 3.0, channel__phase="aligned", link__ebn0_db=10, **keys)
    points, code = constellation("16qam").points, in_time(link.signatures.chips[0])
    y = rapp(points[:, None, None] * code, 10**0.3 / 32)
    heard = (y * code.conj()).mean(axis=2).sum(axis=1) / np.sqrt(32 * np.mean(np.abs(y) ** 2))
    gain = np.mean(heard * points.conj()).real
    tally = tally_of(link, 4)
    assert tally.signal[0] / 4 == pytest.approx(gain**2)
    distortion = np.mean(np.abs(heard - gain * points) ** 2)
    assert tally.mismatch[0] / 4 == pytest.approx(distortion, rel=0.05)
    noise = np.random.default_rng(0).normal(size=(20_000, 16, 2)) @ [1, 1j]
    decided = constellation("16qam").decide(
        (heard + noise * (link.noise_density / 2) ** 0.5) / gain
    )
    expected = np.bitwise_count(decided ^ np.arange(16, dtype=np.uint8)).mean() * 8000
    assert tally.errors == pytest.approx(expected, abs=4 * expected**0.5)

    link = replace(link, receiver=replace(link.receiver, pilot_energy=100.0))
    draw = draw_of(link, 1)
    bank, _ = trained_filters(link, draw, SampledSignal(link, draw).train(None))
    assert bank.believed[0].gains.item() == pytest.approx(gain)


def test_overlapping_symbols_leave_with_unit_energy_and_uncorrelated_distortion():
    link = amplified(SMALL, users=1, link__symbol_period=2, link__symbols_per_frame=20_000)
    symbols, sender, place = symbols_for(link, 1)[0], link.transmitter, np.zeros(1, int)
    [(_, whole)], [(_, rest)] = (
        sender.streams(place, symbols, 32, x) for x in ("whole", "distortion")
    )
    assert np.sum(np.abs(whole) ** 2) / link.window == pytest.approx(1, abs=0.01)
    assert np.sum(np.abs(rest) ** 2) / link.window > 0.001
    for chip in range(5):
        assert np.abs(rest[:, chip::2][:, : link.window] @ symbols[0] / link.window).max() < 0.002


def test_serial_chips_have_one_magnitude_and_lose_nothing():
    link = amplified(users=2)
    signatures = replace(link.signatures, layout=Layout(gap=15))
    link = replace(link, signatures=signatures, period=188)
    assert link.output_backoff_db == pytest.approx(10 * np.log10(2**0.5))
    assert tally_of(link, 1).signal == pytest.approx((1,) * link.measured)


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize(
    ("prefix", "extension", "keys"),
    [
        (0, 0, {"channel__fading__doppler": 0.002, "receiver__type": "lmmse"}),
        (0.25, 0, {"receiver__csi": "pilot", "channel__near_far_db": 5} | DOWNLINK),
        (0.07, 1, {"receiver__type": "sic", "link__fec": {"type": "convolutional", "block": 16}}),
        (0, 1, {"link__symbol_period": 3, "receiver__csi": "pilot"}),
    ],
)
def test_a_large_backoff_is_the_linear_link(prefix, extension, keys):
    shared = {"users": 2, "link__modulation": "16qam", "link__symbols_per_frame": 4}
    shared |= {"channel__delay": {"spread": 3, "fractional": True}, "link__oversampling": 2}
    shared |= {
        "channel__fading__model": "rayleigh",
        "channel__fading__paths": {"delays": [0, 0.4], "powers_db": [0, -3]},
    }
    link = amplified(SMALL | {"assign": "random"}, 90.0, prefix, **shared, **keys)
    link = replace(link, signatures=replace(link.signatures, layout=Layout(extension)))
    link = replace(link, receiver=replace(link.receiver, antennas=2))
    linear, symbols = replace(link, amplifier=None), symbols_for(link, 1)
    np.testing.assert_allclose(
        noiseless(link, symbols)[1], noiseless(linear, symbols)[1], atol=1e-9
    )
    if not link.receiver.pilot_energy and not link.fec:  # Those two depend on the noise.
        assert tally_of(link, 1).mai == pytest.approx(tally_of(linear, 1).mai)
    assert np.isfinite(tally_of(replace(link, amplifier=Rapp(0.0)), 1).mismatch).all()


@pytest.mark.slow
def test_the_decoder_is_told_of_the_distortion(monkeypatch):
    keys = {"link__fec": {"type": "convolutional"}, "link__ebn0_db": 60, "link__modulation": "qpsk"}
    link, told = amplified(measure="all", **keys, **DOWNLINK), []
    monkeypatch.setattr(chain.Data, "with_errors", lambda *given: told.extend(given) or given[1])
    tally_of(link, 1)
    data, _, estimates, variances, *_ = told
    error = np.mean(np.abs(estimates - data.symbols) ** 2)
    assert error > 100 * link.noise_density
    assert variances.mean() == pytest.approx(error, rel=0.1)


def test_only_the_waveform_engine_runs_it_and_each_backoff_has_its_own_record():
    link = amplified()
    assert automatic_engine(link) == "waveform"
    for name in ("fast", "analytic"):
        assert "link.amplifier" in next(ENGINES[name].unsupported(link))
    others = (None, Rapp(0.0), Rapp(1.0), Rapp(0.0, 3.0))
    assert len({str(link_record(replace(link, amplifier=x), str)) for x in others}) == 4
