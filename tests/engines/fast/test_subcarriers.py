"""Links with one gain on each subcarrier give what their sampled signals and theory give."""

import numpy as np
import pytest

from simulator.engines import chain
from simulator.engines.analytic.conditional import rates_and_tally
from simulator.engines.batches import Job
from simulator.engines.fast import routes
from simulator.engines.fast.engine import FastEngine
from simulator.engines.fast.subcarriers import SubcarrierTraining, on_subcarriers
from simulator.engines.fast.walsh import WalshDownlink, transforms_quicker
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.training import trained_filters
from tests.support import PAPER, assert_rate, draw_of, fixed, link_of, random_codes, row

WALSH = {"family": "walsh", "subcarriers": 8, "length": 1}
RAYLEIGH = {"channel__fading__model": "rayleigh"}
DOWN = {"channel__direction": "downlink"}
PREFIX = RAYLEIGH | {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25}
PATHS = PREFIX | {"channel__fading__paths__delays": [0, 0.07, 0.2]}
BANDS = RAYLEIGH | {"channel__fading__subcarriers": "independent"}
LATE = PREFIX | {
    "channel__fading__paths__delays": [0, 0.1],
    "channel__delay": {"spread": 0.1, "fractional": True},
}
PILOT = {"receiver__csi": "pilot"}
UNEVEN = {"channel__near_far_db": 4, "receiver__antennas": 2, "link__modulation": "16qam"}
CODED = {"link__fec": {"type": "convolutional", "block": 20}}
COMBINERS = [{"receiver__combining": name} for name in ("mrc", "egc", "zf", "mmse")]
DETECTORS = [{"receiver__type": name} for name in ("lmmse", "decorrelator", "sic", "pic")]
MMSE = COMBINERS[3]
WALSH_DOWNLINKS = [
    *((WALSH, 8, DOWN | PATHS | UNEVEN | each) for each in COMBINERS),
    *((WALSH, 7, DOWN | PATHS | UNEVEN | PILOT | each) for each in COMBINERS),
    (WALSH, 8, DOWN | BANDS | MMSE | CODED),
    (WALSH, 8, DOWN | PATHS | {"channel__delay__spread": 5, "link__modulation": "8psk"}),
    (
        WALSH | {"assign": [5, 0, 3, 6, 1, 7]},
        6,
        DOWN | PATHS | MMSE | {"link__symbols_per_frame": 19},
    ),
    (WALSH | {"subcarriers": 16}, 16, DOWN | PATHS | MMSE | PILOT | CODED),
    (WALSH | {"length": 2}, 15, DOWN | PATHS | MMSE | {"channel__near_far_db": -3}),
]
OTHER_LINKS = [
    *((WALSH, 5, PATHS | UNEVEN | each) for each in COMBINERS + DETECTORS),
    *((WALSH, 8, DOWN | PATHS | PILOT | each) for each in DETECTORS),
    (WALSH, 8, DOWN | PATHS | CODED | DETECTORS[0]),
    (WALSH, 2, DOWN | PATHS | MMSE),
    (random_codes(1, 6, 4, 1), 6, BANDS | DETECTORS[0]),
    (random_codes(1, 6, 4, 1), 6, BANDS | DETECTORS[1]),
    (random_codes(2, 4, 3, 3), 3, LATE | PILOT | MMSE),
    (WALSH, 3, LATE | PILOT),
    (WALSH, 3, LATE | PILOT | {"receiver__estimator": "lmmse"}),
    (PAPER, 4, LATE | MMSE),
    (PAPER, 4, BANDS | PILOT | COMBINERS[1]),
]


def sampled_batch(codes, users, keys):
    link = link_of(codes, users=users, **({"link__symbols_per_frame": 4} | keys))
    assert type(routes.route_for(link)) is routes.SubcarrierGains
    return chain.start_batch(SampledSignal(link, draw_of(link, 3)), np.random.default_rng(1))


def without_noise(batch):
    """The estimates of the counted symbols, their stated variances, and the measures."""
    link = batch.link
    symbols = batch.data.symbols
    outputs = batch.propagator.despread(batch.bank, symbols, None)
    found = chain.detect(link, batch.draw, batch.bank, outputs)
    coupling = batch.propagator.coupling(batch.bank)
    tally = chain.measure(link, batch.draw, batch.bank, found, coupling, symbols)
    variances = chain.error_variances(batch.propagator, batch.bank, symbols, outputs, found)
    counted = slice(None), slice(link.measured), link.counted
    variances = np.broadcast_to(variances, symbols.shape)
    return found.estimates[counted], variances[counted], tally


def assert_same_powers(found, expected):
    for name in ("signal", "mai", "isi", "mismatch"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(("codes", "users", "keys"), OTHER_LINKS)
def test_the_gains_give_what_the_sampled_signal_gives(codes, users, keys):
    batch = sampled_batch(codes, users, keys)
    estimates, variances, tally = without_noise(on_subcarriers(batch))
    expected = without_noise(batch)
    assert estimates == pytest.approx(expected[0], abs=1e-4)
    assert variances == pytest.approx(expected[1], rel=1e-4)
    assert_same_powers(tally, expected[2])


@pytest.mark.parametrize(("codes", "users", "keys"), WALSH_DOWNLINKS)
def test_the_transforms_give_what_the_sampled_signal_gives(codes, users, keys):
    batch = sampled_batch(codes, users, keys)
    assert transforms_quicker(batch.link)
    downlink = WalshDownlink.of(batch)
    estimates = downlink.estimates(downlink.true)
    expected = without_noise(batch)
    assert estimates == pytest.approx(expected[0], abs=1e-9)
    assert downlink.variances(estimates) == pytest.approx(expected[1][..., :1])
    assert_same_powers(downlink.measures(), expected[2])


@pytest.mark.parametrize(
    ("codes", "keys"),
    [
        (WALSH, PREFIX | {"channel__fading__paths__delays": [0, 0.201]}),
        (WALSH, LATE | {"channel__delay": {"spread": 0.11, "fractional": True}}),
        (WALSH, PREFIX | {"channel__delay__spread": 1}),
        (WALSH, PREFIX | fixed([0.95, 0.95])),
        (WALSH, PREFIX | fixed([0, 0.1]) | {"receiver__window": "own"}),
        (WALSH, PATHS | {"channel__fading__doppler": 0.001}),
        (WALSH, PATHS | {"receiver__timing_error": 0.1}),
        (WALSH, PATHS | {"receiver__type": lambda seen: None}),
        (WALSH, BANDS | {"channel__fading__paths__delays": [0, 1]}),
        (WALSH, BANDS | {"channel__delay__spread": 1}),
        ({"family": np.ones((2, 4, 1))}, PATHS | DETECTORS[1]),
    ],
)
def test_other_links_keep_their_routes(codes, keys):
    link = link_of(codes, users=2, **keys)
    assert type(routes.route_for(link)) is not routes.SubcarrierGains


@pytest.mark.parametrize(
    ("codes", "users", "keys"),
    [each for each in WALSH_DOWNLINKS[7:] + OTHER_LINKS if "receiver__csi" in each[2]],
)
def test_the_training_is_that_of_the_sampled_signal(codes, users, keys):
    link = link_of(codes, users=users, **keys)
    draw = draw_of(link, 3)
    found = SubcarrierTraining(link, draw).train(None)
    expected = SampledSignal(link, draw).train(None)
    assert found.outputs == pytest.approx(expected.outputs, abs=1e-9)
    banks = [trained_filters(link, draw, each)[0] for each in (found, expected)]
    assert banks[0].believed[0].gains == pytest.approx(banks[1].believed[0].gains, abs=1e-8)


@pytest.mark.parametrize(("codes", "keys"), [(WALSH, DOWN | PATHS), (PAPER, LATE), (PAPER, BANDS)])
def test_orthogonal_training_meets_its_bound(codes, keys):
    link = link_of(codes, users=2, link__symbols_per_frame=1, **(keys | PILOT))
    tally = FastEngine().run(link, draw_of(link, 2000), np.random.default_rng(0))
    assert tally.pilot_error / tally.frames == pytest.approx(link.pilot_bound, rel=0.04)


@pytest.mark.parametrize("codes", [random_codes(3, 3, 2, 1), random_codes(3, 3, 2, 8)])
def test_the_noise_has_the_covariance_of_the_filters(codes):
    keys = PATHS | DETECTORS[0] | {"link__symbols_per_frame": 20_000, "receiver__antennas": 2}
    link = link_of(codes, users=3, **keys)
    rng = np.random.default_rng(0)
    batch = chain.start_batch(SubcarrierTraining(link, draw_of(link, 1)), rng)
    expected = link.noise_density * batch.bank.covariance[0, 0, :, :, link.reach]
    reduced = on_subcarriers(batch)
    [noise] = reduced.propagator.despread(reduced.bank, 0 * reduced.data.symbols, rng)
    assert np.cov(noise) == pytest.approx(expected, abs=0.03 * np.abs(expected).max())


def rayleigh_ber(snr):
    return (1 - np.sqrt(snr / (1 + snr))) / 2


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("receiver", [MMSE, DETECTORS[0]])
def test_one_path_behind_a_prefix_is_flat_fading_less_the_prefix(modulation, receiver):
    keys = DOWN | PREFIX | receiver | {"link__modulation": modulation, "link__ebn0_db": 5}
    found = row(WALSH, 4e5, users=8, link__symbols_per_frame=4, **keys)
    assert_rate(found, rayleigh_ber(0.8 * 10**0.5))


@pytest.mark.parametrize("keys", [DOWN | PATHS | MMSE, DOWN | BANDS | COMBINERS[0], PATHS | MMSE])
def test_the_count_is_the_exact_expectation_for_the_same_draws(keys):
    link = link_of(WALSH, users=8, link__modulation="qpsk", link__ebn0_db=6, **keys)
    draw = draw_of(link, 100)
    counted = FastEngine().run(link, draw, np.random.default_rng(0))
    rates, exact = rates_and_tally(link, draw)
    assert_same_powers(counted, exact)
    expected = rates.sum() * link.user_bits
    assert counted.errors == pytest.approx(expected, abs=5 * np.sqrt(expected))


@pytest.mark.parametrize(
    "keys",
    [
        MMSE | CODED | UNEVEN | {"link__ebn0_db": -2},
        MMSE | CODED | PILOT | {"link__ebn0_db": 3},
        DETECTORS[0] | CODED | {"link__ebn0_db": 1},
        DETECTORS[2] | {"link__modulation": "qpsk", "link__ebn0_db": 3},
    ],
)
def test_the_counts_are_those_of_the_whole_chain_on_the_same_draws(keys):
    link = link_of(WALSH, users=8, link__symbols_per_frame=8, **(DOWN | PATHS | keys))
    draw = draw_of(link, 200)
    found = FastEngine().run(link, draw, np.random.default_rng(0))
    expected = routes.WholeChain().run(link, draw, np.random.default_rng(1))
    assert found.errors == pytest.approx(expected.errors, rel=0.15)
    assert found.raw_errors == pytest.approx(expected.raw_errors, rel=0.06)


def test_progress_from_smaller_batches_carries_on_with_the_same_draws():
    job = Job(link_of(WALSH, users=8, **(DOWN | PATHS | MMSE)), "fast", 3)
    spans = []
    start = 37
    while start < 256:
        spans.append((start, job.batch_size(start)))
        start += spans[-1][1]
    first, *rest = job.run([(0, 37), *spans])
    assert_same_powers(sum(rest, first), job.run([(0, 256)])[0])
