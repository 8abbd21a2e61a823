"""The ways in which the engine saves work, each against the plain way to the same quantity."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from simulator.engines.waveform import sizes
from simulator.engines.waveform.engine import WaveformEngine
from simulator.engines.waveform.grid import GridSignal
from simulator.engines.waveform.signal import SampledSignal
from simulator.kernels.taps import convolve
from simulator.link.frames import perfect_knowledge
from simulator.link.groups import sampled_groups, stream_rows
from simulator.phy.impairments import PhaseNoise, UserImpairment
from tests.support import draw_of, link_of, random_codes, symbols_for

ECHOES = {"model": "rayleigh", "paths": {"delays": [0, 0.43]}}
SMALL = {
    "users": 3,
    "link__symbols_per_frame": 4,
    "channel__fading": ECHOES,
    "channel__delay": {"spread": 5, "fractional": True},
}
OFDM = {"link__waveform": "ofdm"}
RRC = {"link__pulse": {"shape": "rrc", "rolloff": 1.0}}
CODES = random_codes(1, 3, 2, 16)


def sent(link):
    signal = SampledSignal(link, draw_of(link, 1))
    return signal, perfect_knowledge(link, signal.draw), symbols_for(link, 1)


@pytest.mark.parametrize("keys", [{}, OFDM, RRC], ids=["ideal", "ofdm", "shaped"])
@pytest.mark.parametrize("at_once", [2, 100])
def test_trials_side_by_side_or_apart_give_the_taps_that_the_data_meet(keys, at_once, monkeypatch):
    monkeypatch.setattr("simulator.engines.waveform.signal.trials_at_once", lambda link: at_once)
    moving = {"channel__fading": ECHOES | {"doppler": 1e-3}, "receiver__type": "lmmse"}
    link = link_of(CODES, **SMALL | moving | keys | {"users": 2})
    signal, bank, symbols = sent(replace(link, impairments=(PhaseNoise(1e-4),)))
    outputs = signal.despread(bank, symbols, None)
    # The gain that is fitted to phase noise in each chip depends a little on the chip's symbols.
    np.testing.assert_allclose(convolve(signal.coupling(bank), symbols), outputs, atol=1e-4)


@pytest.mark.parametrize("keys", [{}, OFDM, RRC], ids=["ideal", "ofdm", "shaped"])
def test_the_distortion_of_a_lone_block_is_all_that_its_taps_leave_out(keys):
    def soft_limiter(rng, signal, time):
        return signal / (1 + abs(signal))

    link = replace(link_of(CODES, **SMALL | keys), impairments=(UserImpairment(soft_limiter),))
    signal, bank, symbols = sent(link)
    signal.despread(bank, symbols * 1j, None)  # What other symbols leave must not be taken for it.
    distortion = signal.distortion(bank, symbols)
    linear = convolve(signal.coupling(bank), symbols)
    assert abs(distortion).max() > 1e-3
    np.testing.assert_allclose(linear + distortion, signal.despread(bank, symbols, None), atol=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"receiver__timing_error": [-3, 0, 2], "receiver__antennas": 2},
        OFDM | {"link__amplifier": {"model": "rapp", "backoff_db": 2}, "link__modulation": "16qam"},
        OFDM | {"link__cyclic_prefix": 0.25, "link__symbol_period": 7},
    ],
    ids=["early fingers", "amplifier", "overlap behind a prefix"],
)
def test_frames_in_one_run_do_not_hear_each_other(keys, monkeypatch):
    whole = {"channel__fading": ECHOES | {"paths": {"delays": [0, 5]}}}
    link = link_of(CODES, **SMALL | whole | {"channel__delay": {"spread": 12}} | keys)
    assert sizes.frames_in_a_run(link) > 3
    signal = SampledSignal(link, draw_of(link, 5))
    bank = perfect_knowledge(link, signal.draw)
    symbols = symbols_for(link, 5)
    results = []
    for run in (3, 1):
        monkeypatch.setattr("simulator.engines.waveform.signal.frames_in_a_run", lambda _, n=run: n)
        results.append((signal.despread(bank, symbols, None), signal.coupling(bank)))
    for together, apart in zip(*results, strict=True):
        np.testing.assert_allclose(together, apart, atol=1e-12)


@pytest.mark.parametrize("prefix", ["0 samples", "3 samples"])
@pytest.mark.parametrize("amplifier", [None, {"model": "rapp", "backoff_db": 2}])
def test_a_grids_paths_may_be_summed_before_the_fft(prefix, amplifier):
    paths = {"delays": [f"{each} samples" for each in (0, 1.4, 2, 6.7)]}
    keys = SMALL | OFDM | {"link__fft_size": 16, "link__cyclic_prefix": prefix}
    keys |= {"channel__fading": ECHOES | {"paths": paths}, "receiver__antennas": 2}
    keys |= {"link__amplifier": amplifier} if amplifier else {}
    link = link_of(random_codes(1, 3, 4, 2), **keys)
    groups = sampled_groups(link)
    summed, apart = (GridSignal.of(groups, stream_rows(link, draw_of(link, 3))) for _ in range(2))
    assert summed._sums_paths
    apart._sums_paths = False
    symbols = symbols_for(groups, len(summed.draw))
    found, expected = (x.listen(symbols, 0, x.frames.offsets, 0, 0, None) for x in (summed, apart))
    np.testing.assert_allclose(found, expected, atol=1e-12)


@pytest.mark.parametrize("keys", [OFDM, {"link__pulse": {"shape": "rrc"}}], ids=["ofdm", "shaped"])
def test_a_multiuser_detector_with_phase_noise_on_many_moving_paths_fits_in_memory(keys):
    fading = {"profile": "tdl-a", "rms_spread": 0.5, "doppler": 1e-4}
    everyday = {"users": 8, "channel__fading": fading, "channel__delay": SMALL["channel__delay"]}
    link = link_of(**everyday | keys, receiver__type="lmmse", channel__phase_noise=1e-5)
    assert WaveformEngine().least_bytes(link) < 2**29


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, OFDM, RRC], ids=["ideal", "ofdm", "shaped"])
def test_the_estimate_of_a_frames_memory_is_not_too_low(keys):
    moving = {"channel__fading": ECHOES | {"doppler": 1e-4}, "link__symbols_per_frame": 64}
    link = link_of(**SMALL | moving | keys, receiver__type="lmmse", channel__phase_noise=1e-5)
    signal, bank, symbols = sent(link)
    signal.despread(bank, symbols, None)
    tracemalloc.start()
    signal.coupling(bank)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * sizes.samples_bytes(link)
