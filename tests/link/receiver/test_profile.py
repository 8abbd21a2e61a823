"""The channel estimator that knows the delay profile, against its error in closed form."""

import numpy as np
import pytest

from simulator import phy
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.waveform.grid import GridSignal
from simulator.engines.waveform.signal import SampledSignal
from simulator.errors import InputError
from simulator.link.frames import true_channel
from simulator.link.groups import flat_draw, flat_groups, sampled_groups, stream_rows
from simulator.link.training import trained_filters
from tests.support import PAPER, assert_rate, draw_of, fixed, link_of, random_codes, row

LMMSE = {"receiver__csi": "pilot", "receiver__estimator": "lmmse"}
PREFIX = {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25}
RRC = {"link__pulse__shape": "rrc"}
POWERS = np.array([4, 2, 1]) / 7
NOISY = {"link__ebn0_db": 5, "link__symbols_per_frame": 1, "receiver__pilot_energy": 4}
N0 = 5 / 10**0.5  # That of NOISY, with BPSK.


def fading(delays, **keys):
    paths = {"delays": list(delays), "powers_db": (10 * np.log10(POWERS)).tolist()}
    return {"channel__fading": {"model": "rayleigh", "paths": paths} | keys}


def posterior(pilots, covariance, n0):
    """The covariance of the LMMSE error, in the form that inverts over the samples."""
    cross = covariance @ pilots.conj().T
    received = pilots @ cross + n0 * np.eye(len(pilots))
    return covariance - cross @ np.linalg.solve(received, cross.conj().T)


def estimates_and_truth(link, frames, propagator=ExactTaps, seed=1):
    draw = draw_of(link, frames)
    rng = None if seed is None else np.random.default_rng(seed)
    bank, _ = trained_filters(link, draw, propagator(link, draw).train(rng))
    return bank.fingers(bank.believed[0]).gains, bank.fingers(true_channel(link, draw)).gains


def test_the_block_is_the_wiener_filter():
    rng = np.random.default_rng(1)
    tones = np.exp(-2j * np.pi * np.outer(np.arange(8), [0, 1.5, 2]) / 8)
    covariance = tones * POWERS @ tones.conj().T  # Its rank is 3.
    pilots = np.diag(rng.choice([1, -1, 1j], 8))[::2]
    received = phy.awgn(rng, np.zeros((5, 4)), 1.0)
    found = phy.estimate_channel(received, pilots, 0.3, estimator="lmmse", covariance=covariance)
    cross = covariance @ pilots.conj().T
    wiener = cross @ np.linalg.inv(pilots @ cross + 0.3 * np.eye(4))
    np.testing.assert_allclose(found.values, received @ wiener.T, atol=1e-9)
    np.testing.assert_allclose(
        found.variances[0], posterior(pilots, covariance, 0.3).diagonal().real
    )


def test_without_noise_the_block_keeps_the_power_of_a_gain_that_it_cannot_see():
    found = phy.estimate_channel([2], [[1, 0]], 0, estimator="lmmse", covariance=np.diag([1, 3]))
    np.testing.assert_allclose(found, [[2, 0], [0, 3]], atol=1e-6)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"estimator": "mmse"}, "lmmse"),
        ({"estimator": "lmmse"}, "needs the covariance"),
        ({"covariance": np.eye(2)}, "takes none"),
        ({"estimator": "lmmse", "covariance": np.eye(3)}, "has 2 gains"),
        ({"estimator": "lmmse", "covariance": [[1, 2], [2, 1]]}, "negative eigenvalue"),
    ],
)
def test_the_block_refuses_bad_options(options, reason):
    with pytest.raises(InputError, match=reason):
        phy.estimate_channel([1, 1], np.eye(2), 0.1, **options)


@pytest.mark.parametrize(
    ("users", "keys", "noise"),
    [
        (8, {}, N0 / 4),
        (8, {"channel__direction": "downlink"}, N0 / 32),
        (8, fading([0, 1, 3], model="rician", k_db=6) | {"receiver__antennas": 2}, N0 / 4),
        (1, fading([0, 50, 100], subcarriers="independent"), N0),
        (1, fading([0, 50, 100]) | RRC | {"channel__band_phase": "delay"}, N0 / 4),
    ],
    ids=["uplink", "downlink", "rician on two antennas", "independent bands", "rotated bands"],
)
def test_paths_that_do_not_interfere_each_meet_their_bound(users, keys, noise):
    found = row(PAPER, 1500 * users, users=users, **LMMSE | NOISY | fading([0, 1, 3]) | keys)
    expected = np.mean(POWERS * noise / (POWERS + noise))
    assert found["pilot_bound"] == pytest.approx(expected)
    assert found["pilot_mse"] == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("extension", [0, 2])
def test_close_paths_of_users_that_interfere(extension):
    codes = random_codes(1, 2, 1, 4)
    delays = np.add.outer([0, 0.75], [0, 0.25, 0.5]).ravel()
    keys = LMMSE | NOISY | fading([0, 0.25, 0.5]) | fixed([0, 0.75]) | {"users": 2}
    layout = {"cyclic_extension": extension} if extension else {}
    link = link_of(codes | layout, **keys, channel__near_far_db=6)

    def sampled(pool):  # Four samples in a chip, [sample, user and path].
        chips = np.repeat(pool.take(np.arange(2))[:, 0], 4, axis=1) / 2
        starts = (4 * delays).astype(int)
        return np.array([np.pad(chips[i // 3], (n, 8 - n)) for i, n in enumerate(starts)]).T

    heard = np.linalg.qr(sampled(link.signatures.despreading))[0].conj().T
    covariance = np.diag(np.outer([1, 10**0.6], POWERS).ravel())
    expected = posterior(2 * heard @ sampled(link.signatures), covariance, N0).diagonal().real
    found, truth = estimates_and_truth(link, 3000)
    np.testing.assert_allclose((np.abs(found - truth) ** 2).mean(0).ravel(), expected, rtol=0.08)


@pytest.mark.parametrize("rows", [2, 6])
def test_an_uplink_behind_a_prefix(rows):
    # Three users on two chips: least squares could not tell their gains apart.
    codes = random_codes(1, 3, rows, 2)
    delays = [0, 0.03, 0.1]
    paths = [0, 0.04, 0.1]
    keys = LMMSE | NOISY | PREFIX | fading(paths) | fixed(delays)
    link = link_of(codes, **keys | {"link__ebn0_db": 15}, users=3)
    covariance = np.zeros((3, rows, 3, rows), complex)
    for user, delay in enumerate(delays):
        tones = np.exp(-2j * np.pi * 1.25 * np.outer(np.arange(rows), np.add(paths, delay)))
        covariance[user, :, user] = 0.8 * tones * POWERS @ tones.conj().T
    chips = link.signatures.take(np.arange(3))
    pilots = 2 * np.einsum("kmc,mn->mckn", chips, np.eye(rows)).reshape(2 * rows, -1)
    expected = posterior(pilots, covariance.reshape(3 * rows, -1), N0 / 10).diagonal().real
    found, truth = estimates_and_truth(link, 3000)
    np.testing.assert_allclose((np.abs(found - truth) ** 2).mean(0).ravel(), expected, rtol=0.08)


@pytest.mark.parametrize(
    "keys",
    [{}, {"receiver__window": "own", "receiver__timing_error": [-0.1]}],
    ids=["on time", "an early window"],
)
def test_subcarriers_meet_the_bound_of_their_covariance(keys):
    codes = {"family": np.ones((1, 8, 1))}
    found = row(codes, 2000, users=1, **LMMSE, **NOISY, **PREFIX, **fading([0, 0.05, 0.1]), **keys)
    tones = np.exp(-2j * np.pi * 1.25 * np.outer(np.arange(8), [0, 0.05, 0.1]))
    errors = posterior(2 * np.eye(8) / 8**0.5, 0.8 * tones * POWERS @ tones.conj().T, N0)
    assert found["pilot_bound"] == pytest.approx(errors.trace().real / 8)
    assert found["pilot_mse"] == pytest.approx(errors.trace().real / 8, rel=0.06)


@pytest.mark.parametrize(
    "keys",
    [
        {"link__waveform": "ofdm", "receiver__antennas": 2},
        RRC | {"receiver__timing_error": 0.1},
        PREFIX | {"receiver__window": "own"},
        PREFIX | {"channel__direction": "downlink", "channel__frequency_offset": 0.01},
    ],
    ids=["ofdm", "rrc", "own windows", "a moving downlink"],
)
def test_the_engines_give_the_same_estimate(keys):
    spread = {"channel__delay": {"spread": 1.5, "fractional": True}}
    link = link_of(
        random_codes(1, 2, 2, 4), users=2, **LMMSE | fading([0, 0.1, 0.4]) | spread | keys
    )
    fast, sampled = (estimates_and_truth(link, 2, x, None)[0] for x in (ExactTaps, SampledSignal))
    np.testing.assert_allclose(fast, sampled, atol=2e-3)


def grid(size, prefix, **keys):
    link = {"waveform": "ofdm", "fft_size": size} | keys
    link |= {"cyclic_prefix": f"{prefix} samples"} if prefix else {}
    return {f"link__{key}": value for key, value in link.items()}


def in_samples(*delays):
    return [f"{delay} samples" for delay in delays]


def grid_errors(link, frames, engine, seed):
    """``[row, user, antenna, finger, subcarrier]``: the errors in the gains after the FFT."""
    draw = draw_of(link, frames)
    if engine == "fast":
        propagator = ExactTaps(flat_groups(link), flat_draw(link, draw))
    else:
        propagator = GridSignal.of(sampled_groups(link), stream_rows(link, draw))
    training = propagator.train(None if seed is None else np.random.default_rng(seed))
    bank, _ = trained_filters(propagator.link, propagator.draw, training)
    truth = true_channel(propagator.link, propagator.draw)
    return bank.fingers(bank.believed[0]).gains - bank.fingers(truth).gains


@pytest.mark.parametrize("engine", ["fast", "waveform"])
@pytest.mark.parametrize("mapping", ["interleaved", "adjacent"])
def test_an_uplink_on_a_grid_is_estimated_over_all_its_groups(mapping, engine):
    # Two users on one chip, whom no subcarrier can tell apart by itself.
    keys = grid(16, 4, used_subcarriers=12, mapping=mapping) | fading(in_samples(0, 1, 2.5))
    keys |= LMMSE | NOISY | fixed(in_samples(0, 1.5)) | {"link__ebn0_db": 15}
    link = link_of(random_codes(1, 2, 3, 1), users=2, **keys)
    bins = link.grid.bins(3).ravel()
    covariance = np.zeros((2, 12, 2, 12), complex)
    for user, delay in enumerate([0, 1.5]):
        tones = np.exp(-2j * np.pi * np.outer(bins, np.add([0, 1, 2.5], delay)) / 16)
        covariance[user, :, user] = 0.8 * tones * POWERS @ tones.conj().T
    chips = np.tile(link.signatures.take(np.arange(2))[..., 0], 4)
    pilots = 2 * np.hstack([np.diag(each) for each in chips])
    expected = posterior(pilots, covariance.reshape(24, 24), N0 / 10).diagonal().real
    errors = np.abs(grid_errors(link, 2000, engine, 1).reshape(2000, 4, 2, 3)) ** 2
    np.testing.assert_allclose(errors.mean(axis=0).swapaxes(0, 1).ravel(), expected, rtol=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        grid(8, 4) | fading(in_samples(0, 1, 2)) | {"channel__direction": "downlink"},
        grid(8, 4)
        | fading(in_samples(0, 1, 2))
        | {"channel__delay": {"spread": "2 samples", "fractional": True}, "receiver__antennas": 2},
        grid(8, 0) | fading([0, 1, 3]) | {"channel__delay__spread": 2},
    ],
    ids=["downlink", "random delays", "no prefix"],
)
def test_the_engines_give_the_same_estimate_on_a_grid(keys):
    link = link_of(random_codes(1, 2, 2, 4), users=2, **LMMSE, **keys)
    fast, sampled = (grid_errors(link, 3, engine, None) for engine in ("fast", "waveform"))
    np.testing.assert_allclose(fast, sampled, atol=1e-7)


@pytest.mark.parametrize(("estimator", "ber"), [("lmmse", 1.76e-3), ("ls", 1.5e-2)])
def test_one_user_on_all_64_subcarriers(estimator, ber):
    channel = {"model": "rayleigh", "paths": {"delays": in_samples(*range(10))}}
    keys = grid(64, 16) | LMMSE | {"receiver__estimator": estimator, "link__ebn0_db": 10}
    found = row({"family": np.ones((1, 64, 1))}, 6e5, users=1, channel__fading=channel, **keys)
    assert_rate(found, ber, slack=0.03)
    assert found["pilot_mse"] == pytest.approx(found["pilot_bound"], rel=0.03)
