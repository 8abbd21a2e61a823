"""What the manual of an earlier release offered still works, wherever it now lies."""

from dataclasses import dataclass, fields
from importlib import import_module

import numpy as np
import pytest

import simulator
from simulator.experiment.usercode import content
from simulator.link.multiuser import DETECTORS
from tests.support import link_of


@pytest.mark.parametrize(
    ("released", "name", "home"),
    [
        ("link.channel.fading", "FADING_MODELS", "phy.fading"),
        ("link.fading", "FADING_MODELS", "phy.fading"),
        ("link.multiuser", "DETECTORS", "link.receiver.multiuser"),
        ("link.fec.registry", "CODECS", "phy.fec.registry"),
        ("link.fec.registry", "Codec", "phy.fec.codec"),
        ("link.fec.codec", "Codec", "phy.fec.codec"),
        ("link.options", "takes", "phy.options"),
        ("link.options", "REQUIRED", "phy.options"),
    ],
)
def test_a_released_path_gives_the_object_that_is_in_use(released, name, home):
    found = getattr(import_module(f"simulator.{released}"), name)
    assert found is getattr(import_module(f"simulator.{home}"), name)


def test_a_traced_link_takes_its_released_arguments_in_their_order():
    released = (
        "title description measured noise_density period first_counted paths frequencies "
        "first_subcarrier distorted points"
    )
    names = released.split()
    link = simulator.TracedLink(*names)
    assert [getattr(link, name) for name in names] == names


def test_a_codec_may_have_a_rate_with_no_default(monkeypatch):
    from simulator.link.fec.registry import CODECS, Codec

    @dataclass(frozen=True)
    class Repeated(Codec):
        name = "repeated"
        rate: float

        @property
        def length(self):
            return round(self.block / self.rate)

        def encode(self, messages):
            return np.tile(messages, self.length // self.block)

        def decode(self, llrs):
            return (llrs.reshape(len(llrs), -1, self.block).sum(axis=1) < 0).astype(np.uint8)

    assert [each.name for each in fields(Repeated)] == ["block", "rate"]
    monkeypatch.setitem(CODECS, "repeated", Repeated)
    link = link_of(link={"fec": {"type": "repeated", "block": 16, "rate": 0.25}})
    assert link.fec.length == 64


def test_a_new_built_in_detector_keeps_the_key_of_a_receiver_that_uses_the_table(monkeypatch):
    def mine(seen):
        return DETECTORS["lmmse"](seen)

    today = content(mine)
    monkeypatch.delitem(DETECTORS, "ml")
    assert content(mine) == today
    monkeypatch.setitem(DETECTORS, "helper", lambda seen: None)
    assert content(mine) != today
    monkeypatch.delitem(DETECTORS, "helper")
    monkeypatch.setitem(DETECTORS, "lmmse", DETECTORS["decorrelator"])
    assert content(mine) != today
