"""The fast engine's training, against that of the sampled signal."""

import numpy as np
import pytest

from simulator.engines.fast.training import train, training_needs_samples
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.receiver.estimation import Pilots
from simulator.link.training import trained_filters
from tests.support import draw_of, link_of, random_codes, row

CODES = random_codes(5, 3, 2, 6)
PATHS = {"model": "rayleigh", "paths": {"delays": [0, 0.3, 2]}}
APART = PATHS | {"subcarriers": "independent"}
PREFIX = {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25}
FOUND, WHOLE = {"receiver__delays": "estimated"}, {"channel__delay": {"spread": 9}}
MOVING = {"channel__frequency_offset": 0.02, "channel__fading": PATHS | {"doppler": 0.01}}
LINKS = {
    "matched": {"channel__fading": APART},
    "mistimed": {"receiver__timing_error": 0.4},
    "mistimed ofdm": {"receiver__timing_error": [0.2, -1, 0], "link__waveform": "ofdm"},
    "mistimed pulses": {"receiver__timing_error": 0.4, "link__pulse__shape": "rrc"},
    "prefix": PREFIX,
    "prefix, mistimed downlink": PREFIX
    | {"receiver__timing_error": 0.3, "channel__direction": "downlink"},
    "prefix, own windows": PREFIX | {"receiver__window": "own"},
    "extension": {"extension": 2},
    "offset": {"channel__frequency_offset": 0.02, "channel__fading": APART},
    "offset, mistimed ofdm": MOVING
    | {"receiver__timing_error": 0.4, "link__waveform": "ofdm", "receiver__combining": "zf"},
    "offset, prefix": MOVING | PREFIX,
    "offset, extension, downlink": MOVING | {"extension": 2, "channel__direction": "downlink"},
    "search": FOUND | {"channel__fading": APART},
    "search, downlink": FOUND | {"channel__direction": "downlink", "extension": 2},
    "search, whole pulses": FOUND
    | WHOLE
    | {"link__pulse__shape": "rrc", "channel__fading": {"model": "rayleigh"}},
    "search, leaking": FOUND | {"link__waveform": "ofdm", "extension": 1},
    "search, leaking paths": FOUND | WHOLE | {"link__waveform": "ofdm"},
    "search, prefix": FOUND | PREFIX,
    "search, prefix, own windows": FOUND | PREFIX | {"receiver__window": "own", "extension": 1},
    "search, prefix, whole downlink": FOUND | PREFIX | WHOLE | {"channel__direction": "downlink"},
    "search, prefix, fixed": FOUND
    | PREFIX
    | {
        "link__cyclic_prefix": 0.07,
        "channel__delay": {"model": "fixed", "chips": [0.9, 2.61, 4.85]},
    },
    "search, ofdm": FOUND
    | WHOLE
    | {"link__waveform": "ofdm", "channel__fading": {"model": "rayleigh"}},
}


def trained_link(name, **more):
    keys = {"users": 3, "receiver__csi": "pilot", "receiver__antennas": 2, "channel__fading": PATHS}
    keys |= {"channel__delay": {"spread": 8.5, "fractional": True}}
    keys |= LINKS[name] | more
    codes = CODES | ({"cyclic_extension": keys.pop("extension")} if "extension" in keys else {})
    link = link_of(codes, **keys)
    assert not training_needs_samples(link)
    return link


@pytest.mark.parametrize("name", LINKS)
def test_without_noise_the_fingers_get_what_the_samples_give(name):
    link = trained_link(name)
    draw = draw_of(link, 4)
    found, truth = train(link, draw, None), SampledSignal(link, draw).train(None)
    np.testing.assert_allclose(found.timing_errors, truth.timing_errors, atol=1e-9)
    error = 2e-5 if link.channel.varying else 1e-6 if "pulses" in name else 1e-9
    np.testing.assert_allclose(found.outputs, truth.outputs, atol=error)


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_a_delay_found_between_chips_gives_the_true_gains_of_shaped_pulses(engine):
    keys = {"users": 1, "link__pulse__shape": "rrc", "link__ebn0_db": 100, "engine": engine}
    keys |= {"channel__fading": {"paths": {"delays": [0, 1.5]}}, "receiver__csi": "pilot"}
    found = row(CODES, 128, **keys, **FOUND)
    assert found["timing_rmse"] == 0
    assert found["pilot_mse"] < 1e-9


@pytest.mark.quick_one_in(7)
@pytest.mark.parametrize(
    "name",
    [
        "matched",
        "mistimed ofdm",
        "prefix",
        "extension",
        "search",
        "search, leaking paths",
        "search, prefix",
    ],
)
def test_the_noise_has_the_covariance_of_the_samples(name):
    link = trained_link(name, link__ebn0_db=120, receiver__antennas=1)

    def observed(draw, training):
        """The outputs, or the gains for fingers whose outputs the fast engine does not form."""
        if name in ("matched", "mistimed ofdm"):
            return trained_filters(link, draw, training)[0].believed[0].gains
        return training.outputs

    covariances = []
    for method, frames in ((train, 2000), (lambda *x: SampledSignal(*x[:2]).train(x[2]), 250)):
        draw = draw_of(link, 1).pick(np.zeros(frames // (1 + ("search" in name)), int))
        noise = observed(draw, method(link, draw, np.random.default_rng(0)))
        first = draw.part(0, 1)
        noise = (noise - observed(first, method(link, first, None))).reshape(len(draw), -1)
        covariances.append(noise.T @ noise.conj() / len(draw))
    variances = covariances[0].diagonal().real
    errors = np.abs(covariances[0] - covariances[1]) / np.sqrt(np.outer(variances, variances))
    assert errors.max() < 3.5 / len(draw) ** 0.5
    assert np.sqrt(np.mean(errors**2)) < 1.4 / len(draw) ** 0.5


@pytest.mark.parametrize("hermitian", [True, False])
def test_estimates_are_those_of_the_pseudo_inverse_in_sound_and_singular_frames(hermitian):
    rng = np.random.default_rng(2)
    left, right = np.linalg.qr(rng.normal(size=(2, 4, 6, 6, 2)) @ [1, 1j])[0]
    values = np.ones((4, 1, 6))
    values[:, 0, 0] = 0.1, 1e-6, 5e-9, 1e-12
    gram = left * values @ (left if hermitian else right).conj().swapaxes(1, 2)
    outputs = gram @ (rng.normal(size=(4, 6, 1)) + 1j)
    pilots = Pilots(1.0, np.ones(3), common=False)
    gains, undetermined = pilots.estimate(gram[:, None], outputs.reshape(4, 3, 1, 2, 1), hermitian)
    truth = np.linalg.pinv(gram, 1e-9) @ outputs
    np.testing.assert_allclose(gains.ravel(), truth.ravel(), atol=1e-6)
    assert undetermined.tolist() == [False, False, False, True]
