"""Naming a user's own pieces, so that a configuration can use them."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import erfc

import simulator
from simulator import InputError, registration
from simulator.experiment.plan import load
from simulator.link.fading import FADING_MODELS
from simulator.link.multiuser import DETECTORS
from simulator.link.waveforms.rectangular import Ideal
from tests.support import use_processes

TABLES = ("FAMILIES", "FADING_MODELS", "DETECTORS", "WAVEFORMS", "CODECS", "IMPAIRMENTS")
CONFIG = {
    "codes": [{"family": "walsh", "subcarriers": 2, "length": 1}],
    "users": 2,
    "link": {"ebn0_db": 0},
    "stop": {"min_bits": 2e4, "max_bits": 2e4},
}


@pytest.fixture(autouse=True)
def _forget_names(monkeypatch):
    monkeypatch.setattr(registration, "_REGISTERED", set())
    tables = [getattr(registration, name) for name in TABLES]
    before = [set(table) for table in tables]
    yield
    for table, names in zip(tables, before, strict=True):
        for name in set(table) - names:
            del table[name]


def repetition(times):
    @dataclass(frozen=True)
    class Repetition(simulator.Codec):
        block: int = 32

        @property
        def length(self):
            return times * self.block

        def encode_words(self, messages):
            return np.tile(messages, times)

        def decode_words(self, llrs):
            return (llrs.reshape(len(llrs), times, -1).sum(axis=1) < 0).astype(np.uint8)

    return Repetition


def attenuator(exponent):
    @dataclass(frozen=True)
    class Attenuator(simulator.Impairment):
        loss_db: float

        def __call__(self, rng, signal, time):
            return signal * 10 ** (-self.loss_db / exponent)

    return Attenuator


@pytest.mark.slow
def test_registered_names_run_in_worker_processes(monkeypatch):
    @dataclass(frozen=True)
    class Bands(Ideal):
        pass

    simulator.register_family("slots", lambda users: np.eye(users)[:, None])
    simulator.register_fading("steady", lambda rng, shape, fading: np.ones(shape, complex))
    simulator.register_detector("mine", lambda seen: DETECTORS["decorrelator"](seen))
    simulator.register_waveform("bands", Bands)
    simulator.register_codec("repetition", repetition(3))
    simulator.register_impairment("loss_db", attenuator(20))
    overrides = {
        "codes": [{"family": "slots"}],
        "channel.fading.model": "steady",
        "channel.loss_db": 3,
        "receiver.type": "mine",
        "link.waveform": "bands",
        "link.fec.type": "repetition",
    }
    [row] = simulator.run(CONFIG, overrides, workers=1).rows
    # Repeating gains nothing at the same Eb/N0, which leaves BPSK with 3 dB less.
    assert row["ber"] == pytest.approx(erfc(10 ** (-3 / 20)) / 2, rel=0.07)
    use_processes(monkeypatch)
    assert simulator.run(CONFIG, overrides, workers=2).rows == [row]
    assert simulator.build_family("slots", users=3).name == "slots"
    assert "steady" in FADING_MODELS

    def link(rng):
        chips = simulator.build_family("slots", users=3).chips.real
        return chips, chips

    assert simulator.simulate(link, stop={"max_bits": 90}, workers=2).rows[0]["frames"] == 30


@pytest.mark.parametrize(
    ("register", "make", "overrides"),
    [
        (simulator.register_codec, repetition, {"link.fec.type": "mine"}),
        (simulator.register_impairment, attenuator, {"channel.mine": 1}),
    ],
)
def test_stored_counts_follow_a_registered_class(register, make, overrides):
    keys = []
    for parameter in (3, 3, 5):
        register("mine", make(parameter))
        keys.append(load(CONFIG, overrides).points[0].key)
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    ("kind", "name", "entry", "message"),
    [
        ("family", "Zadoff_Chu", lambda: None, "'zadoff-chu' is built in"),
        ("family", "mine", lambda **options: None, "give each parameter a name"),
        ("family", "my codes", lambda: None, "use a letter"),
        ("family", "mine", np.eye(2), "must be a function"),
        ("fading", "none", lambda rng, shape, fading: None, "is built in"),
        ("fading", "mine", lambda rng: None, r"function\(rng, shape, fading\)"),
        ("detector", "lmmse", lambda seen: None, "is built in"),
        ("waveform", "mine", Ideal, "register a subclass"),
        ("codec", "polar", repetition(2), "is built in"),
        ("codec", "mine", simulator.Codec, "lacks decode"),
        ("impairment", "phase_noise", attenuator(20), "is built in"),
        ("impairment", "delay", attenuator(20), "is built in"),
    ],
)
def test_a_bad_entry_is_refused_and_changes_nothing(kind, name, entry, message):
    before = [dict(getattr(registration, table)) for table in TABLES]
    with pytest.raises(InputError, match=message):
        getattr(simulator, f"register_{kind}")(name, entry)
    assert [getattr(registration, table) for table in TABLES] == before
