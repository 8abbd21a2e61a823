"""Codewords that are dealt over several fades, from the key to the intervals."""

import tracemalloc

import numpy as np
import pytest

import simulator
from simulator.engines import pieces
from simulator.engines.batches import Job
from simulator.engines.tally import Tally
from simulator.errors import InputError
from simulator.experiment.plan import load


def config(fades, ebn0_db=4, fec=None, link=None, fading=None, **rest):
    fec = {"type": "convolutional", "fades": fades} | (fec or {})
    return {
        "users": 1,
        "codes": [{"family": "walsh", "subcarriers": 1, "length": 2}],
        "link": {"ebn0_db": ebn0_db, "fec": fec} | (link or {}),
        "channel": {"fading": {"model": "rayleigh"} | (fading or {})},
    } | rest


def row_of(*args, **settings):
    return simulator.run(config(*args, **settings), workers=1).rows[0]


def point_of(*args, **settings):
    return load(config(*args, **settings)).points[0]


# Independent simulations of the code in flat Rayleigh fading, and the share that they are good to.
REFERENCES = [
    ("all", 4, 6.8e-3, 0.1),
    ("all", 6, 1.6e-4, 0.1),
    (1, 10, 4.1e-2, 0.2),
    (4, 10, 2.6e-3, 0.2),
]


@pytest.mark.parametrize(("fades", "ebn0_db", "ber", "share"), REFERENCES)
def test_the_convolutional_code_gains_from_fades(fades, ebn0_db, ber, share):
    row = row_of(fades, ebn0_db, engine="fast", stop={"precision": 0.3})
    assert row["stopped_by"] == "precision"
    assert row["ber_low"] < ber * (1 + share)
    assert row["ber_high"] > ber * (1 - share)


@pytest.mark.slow
@pytest.mark.parametrize(("fades", "ebn0_db", "ber", "share"), REFERENCES)
def test_the_sampled_signal_gains_as_much(fades, ebn0_db, ber, share):
    stop = {"min_bits": 2e6, "max_bits": 2e6}
    row = row_of(fades, ebn0_db, link={"symbols_per_frame": 256}, engine="waveform", stop=stop)
    assert row["ber"] == pytest.approx(ber, rel=share + 0.4)  # Some 2.5 standard deviations.


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_a_grid_deals_codewords_over_its_streams_and_the_fades(engine, monkeypatch):
    grid = {"waveform": "ofdm", "fft_size": 8, "cyclic_prefix": 0.25, "symbols_per_frame": 4}
    codes = [{"family": "walsh", "subcarriers": 2, "length": 1}]
    job = point_of("all", 14, {"block": 42}, grid, engine=engine, codes=codes).job
    monkeypatch.setattr(pieces, "BATCH_BYTES", 7 * job.method.frame_bytes(job.link))
    [tally] = job.run([(0, 2)])
    assert job.frame_bits == 4 * 4 * 42
    assert tally.frames == 2
    assert tally.raw_errors > 0
    assert tally.errors == 0


@pytest.mark.parametrize("engine", ["fast", "waveform"])
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"receiver": {"type": "lmmse", "antennas": 2}},
        {"receiver": {"type": "sic", "csi": "pilot", "pilot_energy": 64}},
        {"receiver": {"type": "adaptive", "training": 16}},
        {"fading": {"doppler": 1e-3}},
        {"receiver": {"type": "ml"}},
        {"receiver": {"type": "lmmse"}, "link": {"waveform": "ofdm", "cyclic_prefix": 0.25}},
        {"fec": {"type": "ldpc", "block": 96}, "link": {"modulation": "16qam"}},
    ],
)
def test_a_frame_sent_in_pieces_decodes_through_its_faded_symbols(engine, settings, monkeypatch):
    settings = {"fec": {"block": 42}, "users": 2, "engine": engine} | settings
    antennas = settings.get("receiver", {}).get("antennas", 1)
    job = point_of(24, 16 / antennas, **settings).job
    monkeypatch.setattr(pieces, "BATCH_BYTES", 7 * job.method.frame_bytes(job.link))
    [tally] = job.run([(0, 2)])
    assert tally.frames == 2
    assert tally.raw_errors > 0
    assert tally.errors == tally.block_errors == 0
    monkeypatch.undo()
    [whole] = job.run([(0, 2)])
    assert tally.signal == pytest.approx(whole.signal, rel=0.1)


def test_raw_errors_follow_rayleigh_theory_with_the_training_of_each_draw_charged():
    row = row_of(7, 3, {"block": 20}, {"symbols_per_frame": 1}, stop={"max_bits": 2e5})
    snr = 10**0.3 * 20 / 52
    assert row["raw_ber"] == pytest.approx((1 - np.sqrt(snr / (1 + snr))) / 2, rel=0.02)
    link = point_of(4, receiver={"csi": "pilot", "pilot_energy": 10}).job.link
    assert link.bit_energy == pytest.approx((2060 + 4 * 10) / 1024)


def test_a_frame_takes_less_memory_than_all_its_draws_would():
    job = point_of("all", users=2, receiver={"type": "lmmse"}, link={"symbols_per_frame": 4}).job
    job.run([(0, 1)])
    with pytest.MonkeyPatch.context() as patch:
        peaks = []
        for allowed in (2**18, 2**30):
            patch.setattr(pieces, "BATCH_BYTES", allowed)
            tracemalloc.start()
            job.run([(0, 1)])
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[0] < peaks[1] / 2


@pytest.mark.parametrize(
    ("fades", "fec", "message"),
    [
        (4, {"type": "none"}, "has no effect without link.fec.type"),
        (2061, {}, "only 2,060 symbols"),
        (0, {}, "whole number from 1"),
        ("each", {}, "all"),
    ],
)
def test_fades_without_a_meaning_are_refused(fades, fec, message):
    with pytest.raises(InputError, match=f"link.fec.fades.*{message}"):
        point_of(fades, fec=fec)


def test_an_uncoded_point_of_a_sweep_ignores_the_key():
    points = load(config("all", sweep={"link.fec.type": ["none", "polar"]})).points
    assert [point.job.link.draws_per_frame for point in points] == [1, 256]


def test_the_notices_name_the_key_and_a_trace_refuses_it():
    assert "link.fec.fades" in next(x for x in load(config(1)).notices if "one fade" in x)
    assert not any("one fade" in x for x in load(config(2)).notices)
    short = config("all", link={"symbols_per_frame": 1}, receiver={"csi": "pilot"})
    assert any("can come out too low" in x for x in load(short).notices)
    with pytest.raises(InputError, match=r"set link\.fec\.fades to 1"):
        simulator.trace(config(4))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fades", "ebn0_db", "fec"),
    [
        (2, 10, {"block": 64}),
        (16, 5, {"block": 64}),
        ("all", 5, {"block": 64}),
        (16, 5, {"type": "polar", "block": 64}),
    ],
)
def test_the_intervals_cover_the_rates_of_a_long_run(fades, ebn0_db, fec):
    stop = {"precision": 0.4, "min_bits": 1, "max_bits": 3e5}
    point = point_of(fades, ebn0_db, fec, stop=stop)
    link = point.job.link
    intervals = []
    total = Tally()
    for seed in range(100):
        job = Job(link, "fast", seed)
        tally = Tally()
        while not point.rule.stop_reason(job, tally):
            tally += job.run([(tally.frames, job.batch_size(tally.frames))])[0]
        intervals.append([point.rule.interval(job, tally), point.rule.fer_interval(link, tally)])
        total += tally
    rates = np.array([total.errors / link.user_bits, total.block_errors / link.codewords])
    low, high = np.moveaxis(intervals, -1, 0) * total.frames
    assert ((low <= rates) & (rates <= high)).mean(axis=0).min() >= 0.9
