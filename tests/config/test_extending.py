"""What a user adds to a table gets the keys that a function passed from Python gets."""

from dataclasses import dataclass

import numpy as np
import pytest

from simulator.codes.codeset import CodeSet
from simulator.codes.families import FAMILIES
from simulator.errors import InputError
from simulator.link.receiver.multiuser import DETECTORS
from simulator.phy.fading import FADING_MODELS
from simulator.phy.fec.codec import Codec
from simulator.phy.fec.registry import CODECS
from simulator.phy.options import REQUIRED, takes
from tests.support import assert_rate, link_of, q_function, row


def test_an_added_detector_gets_its_stages(monkeypatch):
    stages = set()

    def mine(seen):
        stages.add(seen.stages)
        return DETECTORS["lmmse"](seen)

    monkeypatch.setitem(DETECTORS, "mine", mine)
    row(bits=100, receiver={"type": "mine", "stages": 3})
    assert stages == {3}


def test_an_added_fading_model_gets_its_keys(monkeypatch):
    given = set()

    def mine(rng, shape, fading):
        given.add((fading.k_factor, fading.m, shape[-1]))
        return np.ones(shape, complex)

    monkeypatch.setitem(FADING_MODELS, "mine", mine)
    keys = {"model": "mine", "k_db": 10, "m": 3, "subcarriers": "independent"}
    row(bits=100, channel__fading=keys)
    assert given == {(10, 3, 4)}


@pytest.mark.parametrize("named", [False, True])
def test_a_family_takes_negative_integers(named, monkeypatch):
    def signs(*, first: int, rest: list[int]):
        return CodeSet.from_chips(np.array([[[first, *rest]]]))

    monkeypatch.setitem(FAMILIES, "signs", signs)
    entry = {"family": "signs" if named else signs, "first": -1, "rest": [1, "-1"]}
    assert np.sign(link_of(entry, users=1).signatures.chips.real).ravel().tolist() == [-1, 1, -1]
    with pytest.raises(InputError, match=r"found -1\.5; use a whole number"):
        link_of(entry | {"first": -1.5}, users=1)


def test_a_built_in_family_takes_no_negative_seed():
    with pytest.raises(InputError, match="whole number from 0"):
        link_of({"family": "ccc", "subcarriers": 4, "length": 32, "seed": -1}, users=1)


def test_an_added_entry_brings_its_own_rules(monkeypatch):
    monkeypatch.setitem(DETECTORS, "mine", takes(stages=5)(lambda seen: None))
    monkeypatch.setitem(FADING_MODELS, "mine", takes(m=REQUIRED)(lambda rng, shape, fading: None))
    assert link_of(receiver={"type": "mine"}).receiver.stages == 5
    with pytest.raises(InputError, match=r"without receiver\.type: sic or pic or mine;"):
        link_of(receiver={"stages": 2})
    with pytest.raises(InputError, match=r"fading\.m: missing; channel\.fading\.model: mine"):
        link_of(channel__fading={"model": "mine"})
    with pytest.raises(InputError, match=r"k_db: has no effect without .*model: rician;"):
        link_of(channel__fading={"model": "mine", "m": 2, "k_db": 3})


@pytest.mark.slow
def test_a_codec_may_define_encode_and_decode_themselves(monkeypatch):
    @dataclass(frozen=True)
    class Twice(Codec):
        name = "twice"
        block: int = 32
        length = 64

        def encode(self, messages):
            return np.tile(messages, 2)

        def decode(self, llrs):
            return (llrs[:, :32] + llrs[:, 32:] < 0).astype(np.uint8)

    monkeypatch.setitem(CODECS, "twice", Twice)
    found = row(bits=5e4, link={"ebn0_db": 2, "fec": {"type": "twice"}})
    assert_rate(found, q_function(np.sqrt(2 * 10**0.2)))  # Repetition gains nothing.
