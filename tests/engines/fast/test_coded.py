"""The fast engine's coded path, against the dense coupling and the shared chain."""

from dataclasses import replace

import numpy as np
import pytest

from simulator.engines import chain
from simulator.engines.batches import Job
from simulator.engines.fast.coded import count_coded, decodes_alone, matched_estimates
from simulator.engines.fast.engine import ExactTaps
from simulator.link.correlation.taps import convolve
from simulator.link.frames import perfect_knowledge
from simulator.link.transmitter.modulation import constellation, random_labels
from tests.support import draw_of, link_of, random_codes

CODES = random_codes(1, 3, 2, 4)
PATHS = {"model": "rayleigh", "paths": {"delays": [0, 3, 4, 9]}}
LINKS = [
    {"link__modulation": "bpsk"},
    {"link__modulation": "16qam", "measure": 1},
    {"link__modulation": "qpsk", "receiver__combining": "egc", "receiver__antennas": 2},
    {"link__modulation": "8psk", "link__waveform": "ofdm", "link__cyclic_prefix": 0.25},
]


def coded_link(keys, **more):
    fec = {"type": "convolutional", "block": 100}
    shared = {"users": 3, "channel__fading": PATHS, "channel__delay__spread": 3}
    link = link_of(CODES, link__fec=fec, **shared, **keys, **more)
    assert decodes_alone(link)
    return link


@pytest.mark.parametrize("keys", LINKS)
def test_the_estimates_have_the_chains_signal_noise_and_variances(keys):
    link = coded_link(keys, link__symbols_per_frame=40_000)
    draw, rng = draw_of(link, 2), np.random.default_rng(0)
    labels = random_labels(rng, (2, link.users, link.window), link.bits_per_symbol)
    bank, symbols = perfect_knowledge(link, draw), constellation(link.modulation).points[labels]
    clean = chain.detect(link, draw, bank, convolve(bank.coupling, symbols))
    _, estimates, variances = matched_estimates(link, draw, labels, rng)
    np.testing.assert_allclose(variances, clean.variances[:, : link.measured, :1])

    noise = (estimates - clean.estimates[:, : link.measured])[..., link.counted]
    gains = np.einsum("fjj->fj", bank.coupling[:, 0, :, :, link.reach])[..., None]
    by_lag = np.einsum("fjjl->fjl", bank.covariance[:, 0])[..., link.reach :]
    expected = (link.noise_density * by_lag / np.abs(gains) ** 2)[:, : link.measured]
    if link.modulation == "bpsk":
        noise, expected = noise.real, expected.real / 2
    ends = range(noise.shape[-1], noise.shape[-1] - link.reach - 1, -1)
    found = np.stack([(noise[..., :n] * noise[..., -n:].conj()).mean(axis=-1) for n in ends], -1)
    scale = expected[..., :1].real
    white = link.waveform.equalises_subcarriers
    assert white or np.abs(expected / scale)[..., 1:].max() > 0.08
    np.testing.assert_allclose(found / scale, expected / scale, atol=0.025)


@pytest.mark.parametrize("keys", LINKS)
def test_the_tally_is_the_chains(keys):
    link = coded_link(keys, link__ebn0_db=5)
    draw, rng = draw_of(link, 300), np.random.default_rng(0)
    quick, slow = count_coded(link, draw, rng), chain.simulate(ExactTaps(link, draw), rng)
    for name in ("signal", "mai", "isi"):
        assert getattr(quick, name) == pytest.approx(getattr(slow, name))
    assert quick.raw_errors == pytest.approx(slow.raw_errors, rel=0.04)
    assert quick.block_errors == pytest.approx(slow.block_errors, rel=0.15)
    assert quick.errors == pytest.approx(slow.errors, rel=0.15)


def test_progress_made_in_small_batches_goes_on_in_large_ones_with_new_random_numbers():
    job = Job(replace(coded_link({}), ebn0_db=0), "fast", 1)
    start, spans = 24, []  # Three batches of 8 frames, each seeded by its first frame.
    while start < 20_000:
        spans.append((start, job.batch_size(start)))
        start += spans[-1][1]
    assert all(first % frames == 0 for first, frames in spans)
    assert spans[-1][1] * job.link.frame_bits > 100_000
    assert job.run(spans[:3]) == [job.run([each])[0] for each in spans[:3]]
