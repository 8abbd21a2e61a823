"""Frames of several draws: what is summed by the frame, and how codewords are dealt."""

from dataclasses import replace

import numpy as np
import pytest

from simulator.engines.batches import Job
from simulator.engines.dealing import deal, gather, places
from simulator.engines.registry import ENGINES
from simulator.experiment.plan import load
from simulator.link.frames import draw_frames


def link_of(draws=1, fades=1, link=None, fading=None, **receiver):
    config = {
        "users": 2,
        "codes": [{"family": "walsh", "subcarriers": 1, "length": 4}],
        "link": {"ebn0_db": 3, "symbols_per_frame": 8} | (link or {}),
        "channel": {"fading": {"model": "rayleigh"} | (fading or {})},
        "receiver": receiver,
    }
    return replace(load(config).points[0].job.link, draws_per_frame=draws, fades=fades)


@pytest.mark.parametrize(
    ("engine", "settings"),
    [
        ("fast", {}),
        ("fast", {"type": "lmmse", "csi": "pilot"}),
        ("fast", {"type": "adaptive"}),
        ("fast", {"fading": {"doppler": 1e-3}}),
        ("waveform", {}),
        ("analytic", {}),
    ],
)
def test_a_frame_has_the_errors_of_all_its_draws_and_their_mean_powers(engine, settings):
    single = link_of(**settings)
    draw = draw_frames(single, np.random.default_rng(0), 12, first=12)
    apart = ENGINES[engine].run(single, draw, np.random.default_rng(1))
    joined = ENGINES[engine].run(link_of(12, **settings), draw, np.random.default_rng(1))
    assert joined.frames == 1
    assert joined.errors == pytest.approx(apart.errors)
    assert joined.errors_squared == pytest.approx(apart.errors**2)
    assert joined.errors_squared > apart.errors_squared
    for name in ("signal", "mai", "isi", "mismatch", "pilot_error"):
        assert np.multiply(getattr(joined, name), 12) == pytest.approx(getattr(apart, name))


def test_batches_cut_the_same_draws_wherever_they_start():
    job = Job(link_of(3), "fast", 1)
    [(whole, _)] = job.batches([(0, 8)])
    [(half, _)] = job.batches([(4, 4)])
    assert (len(whole), half.first) == (24, 12)
    np.testing.assert_array_equal(half.gains, whole.gains[12:])


@pytest.mark.parametrize(("rows", "fades"), [(4, 4), (7, 7), (26, 26), (256, 1), (60, 5)])
def test_codewords_are_dealt_evenly_and_gathered_again(rows, fades):
    link = link_of(
        rows, fades, {"modulation": "qpsk", "fec": {"type": "convolutional", "block": 20}}
    )
    where = places(link)
    assert np.unique(where).size == where.size > rows * (link.symbols - 1)
    for word in where // link.symbols:
        assert np.ptp(np.bincount(word, minlength=rows)) <= 1
        assert np.ptp(np.bincount(word // (rows // fades), minlength=fades)) <= 1
    words = np.random.default_rng(0).integers(0, 256, (3, 2, *where.shape), np.uint8)
    labels = np.zeros((3 * rows, 2, link.symbols + 2), np.uint8)[..., 1:-1]
    deal(link, words, labels)
    np.testing.assert_array_equal(gather(link, labels), words)
    assert link.bit_energy == pytest.approx(26 / 20)
