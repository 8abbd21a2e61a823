"""The fast engine's coded path, against the dense coupling and the shared chain."""

from dataclasses import replace

import numpy as np
import pytest

from simulator.engines import chain
from simulator.engines.batches import Job
from simulator.engines.fast.coded import count_coded, matched_streams
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.fast.routes import CodedMatched, route_for
from simulator.engines.measures import measure
from simulator.kernels.streams import add_noise
from tests.support import draw_of, link_of, random_codes

CODES = random_codes(1, 3, 2, 4)
PATHS = {"channel__fading__model": "rayleigh", "channel__fading__paths__delays": [0, 3, 4, 9]}
LINKS = [
    {"link__modulation": "bpsk"},
    {"link__modulation": "16qam", "measure": 1},
    {"link__modulation": "qpsk", "receiver__combining": "egc", "receiver__antennas": 2},
    {"link__modulation": "8psk", "link__waveform": "ofdm", "link__cyclic_prefix": 0.25},
]
DOPPLER = {"channel__fading__doppler": 0.004}
IMPERFECT = [
    {"receiver__csi": "pilot", "receiver__pilot_energy": 30},
    {"receiver__timing_error": 0.3} | LINKS[1],
    DOPPLER,
    DOPPLER | LINKS[1] | {"receiver__timing_error": 0.3, "receiver__antennas": 2},
    DOPPLER | LINKS[3] | {"receiver__combining": "mmse"},
    DOPPLER | {"receiver__csi": "pilot", "measure": "first"},
    {"channel__frequency_offset": 0.003, "link__waveform": "ofdm"},
]


def coded_link(keys, **more):
    fec = {"type": "convolutional", "block": 100}
    shared = {"users": 3, **PATHS, "channel__delay__spread": 3}
    link = link_of(CODES, link__fec=fec, **shared, **keys, **more)
    assert isinstance(route_for(link), CodedMatched)
    return link


@pytest.mark.parametrize("keys", LINKS + IMPERFECT)
def test_the_streams_have_the_chains_signal_covariance_and_variances(keys):
    link, rng = coded_link(keys), np.random.default_rng(0)
    draw = draw_of(link, 2)
    exact, measured = ExactTaps(link, draw), (slice(None), slice(link.measured))
    batch = chain.start_batch(exact, rng)
    bank, data = batch.bank, batch.data
    found = matched_streams(batch)

    heard = exact.despread(bank, data.symbols, None)
    clean = chain.detect(link, draw, bank, heard)
    variances = chain.error_variances(exact, bank, data.symbols, heard, clean)
    estimates = clean.estimates.real if np.isrealobj(found.estimates) else clean.estimates
    np.testing.assert_allclose(found.estimates, estimates[measured], atol=1e-9)
    np.testing.assert_allclose(found.variances / variances[measured], 1)
    tally = measure(link, draw, bank, clean, exact.coupling(bank), data.symbols)
    for name in ("signal", "mai", "isi", "mismatch"):
        mine = getattr(found.outputs.tally(np.zeros(2, int)), name)
        assert mine == pytest.approx(getattr(tally, name))

    now, gains = 50, np.einsum("fnjj->fjn", bank.coupling[..., link.reach])
    lagged = np.einsum("fjjl->fjl", bank.covariance[:, now % gains.shape[2]])[..., link.reach :: -1]
    gains = gains[..., (now - np.arange(link.reach + 1)) % gains.shape[2]]
    expected = link.noise_density * lagged / (gains[..., :1] * gains.conj())
    covariance = found.covariance[:, :, now % found.covariance.shape[2]]
    np.testing.assert_allclose(covariance, expected[measured], atol=1e-9)


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize("kind", [float, complex])
@pytest.mark.parametrize(
    ("taps", "moving"), [([2], 0), ([1, 0.8j, 0, -0.5], 0), ([1, 1], 0), ([1, 0.6, 0.3j], 1)]
)
def test_the_noise_has_the_covariance_asked_for(taps, moving, kind):
    count, streams, rng = 40, 20_000, np.random.default_rng(0)
    mixing = sum(tap * np.eye(count, count + 3, d) for d, tap in enumerate(taps)).astype(complex)
    mixing *= np.exp(moving * (0.4j * np.arange(count) ** 2 + np.sin(np.arange(count)) / 4))[
        :, None
    ]
    whole = mixing @ mixing.conj().T
    band = np.stack([np.pad(np.diag(whole, -d), (d, 0)) for d in range(4)], axis=1)
    band = band if moving else band[-1:]
    noise = np.zeros((streams, 1, count), kind)
    add_noise(noise, np.broadcast_to(band, (streams, 1, *band.shape)), rng)
    expected = whole if kind is complex else whole.real / 2
    found = noise[:, 0].T @ noise[:, 0].conj() / streams
    np.testing.assert_allclose(found, expected, atol=0.04 * np.abs(expected).max())


@pytest.mark.parametrize("keys", [LINKS[0], LINKS[1], IMPERFECT[0]])
def test_the_tally_is_the_chains(keys):
    link = coded_link(keys, link__ebn0_db=5)
    draw, rng = draw_of(link, 300), np.random.default_rng(0)
    quick = chain.simulate(ExactTaps(link, draw), rng, count_coded)
    slow = chain.simulate(ExactTaps(link, draw), rng)
    assert quick.pilot_error == pytest.approx(slow.pilot_error, rel=0.1)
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
