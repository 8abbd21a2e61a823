"""A link that is too large or slow names the key that made it so."""

import hashlib

import numpy as np
import pytest

from simulator import InputError, build_family
from simulator.experiment.plan import load
from simulator.link.transmitter.layout import Layout
from simulator.link.transmitter.signatures import Signatures
from tests.support import WALSH, config

AMPLIFIED = {"link__waveform": "ofdm", "link__amplifier": {"model": "rapp", "backoff_db": 3}}
TDL_A = {"profile": "tdl-a", "rms_spread": 1000}


@pytest.mark.parametrize(
    ("keys", "blamed"),
    [
        ({"link__symbols_per_frame": 1e6, "engine": "waveform"}, "link.symbols_per_frame"),
        ({"receiver": {"type": "adaptive", "training": 1e6}}, "receiver.training"),
        (
            AMPLIFIED | {"link__oversampling": 1024, "link__symbols_per_frame": 256},
            "link.oversampling",
        ),
        ({"link__symbol_period": 1e6, "engine": "waveform"}, "link.symbol_period"),
        (
            {"receiver__type": "lmmse", "channel__fading": TDL_A, "users": 16, "codes": WALSH},
            "channel.fading.rms_spread",
        ),
        (
            {"receiver__type": "lmmse", "users": 2048, "codes": WALSH | {"length": 1024}},
            "users",
        ),
    ],
)
def test_a_frame_that_does_not_fit_blames_its_largest_key(keys, blamed):
    with pytest.raises(InputError, match="limit is 2 GB") as refusal:
        load(config(**keys))
    assert refusal.value.key == blamed


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"receiver__type": "lmmse", "channel__fading": TDL_A}, "rms_spread costs the most"),
        (
            {
                "receiver": {"type": "adaptive", "antennas": 64},
                "channel__fading": {"profile": "tdl-c", "rms_spread": 1},
            },
            "fitting 10,496 weights to 1,024 symbols for each user. receiver.antennas costs",
        ),
    ],
)
def test_a_slow_link_says_what_takes_long(keys, words):
    assert any(words in notice for notice in load(config(**keys)).notices)


def test_an_everyday_link_is_not_called_slow():
    keys = {"receiver__type": "lmmse", "channel__fading": TDL_A | {"rms_spread": 1}}
    assert not any("slow" in notice for notice in load(config(**keys)).notices)


@pytest.mark.parametrize("extension", [0, 3, 8])
@pytest.mark.parametrize("gap", [6, 9, 10, 37])
@pytest.mark.parametrize("family", ["zccs", "ccc"])
def test_a_long_gap_is_measured_as_if_in_full(family, gap, extension):
    codes = build_family(family, subcarriers=2, length=8, users=4 if family == "zccs" else 2)
    pool = Signatures(codes, tuple(range(codes.shape[0])), Layout(extension, gap))
    length = pool.shape[1]
    heard = np.zeros(2 * length - 1, bool)
    for j, wanted in enumerate(pool.despreading.chips):
        for k, sent in enumerate(pool.chips):
            sums = sum(np.correlate(a, b, "full") for a, b in zip(wanted, sent, strict=True))
            sums[length - 1] *= j != k
            heard |= np.abs(sums) > 1e-9
    expected = heard[length - 1 :] | heard[length - 1 :: -1]
    assert pool.correlated.tolist() == expected.tolist()
    assert pool.zone == np.argmax([*expected, True])
    digest = hashlib.sha256(f"(False, {pool.size}, (2, 8))({extension}, {gap}, False)".encode())
    digest.update(np.rint(pool.chips.view(float) * 2**36).astype("<i8").tobytes())
    assert pool.digest == digest.hexdigest()  # As stored runs have it.
