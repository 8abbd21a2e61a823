"""Which frames a trace holds, how it is read, and what is refused."""

import pickle

import numpy as np
import pytest

import simulator
from simulator.experiment import tracing
from tests.support import CCC, PAPER, config

NAMES = {"bits", "symbols", "sent", "delays", "gains", "received", "outputs", "estimates", "llrs"}


def test_it_is_a_read_only_mapping_of_arrays():
    trace = simulator.trace(config(users=2))
    assert NAMES | {"decisions", "coupling"} <= set(dict(trace))
    assert all(trace[name] is getattr(trace, name) for name in trace)
    assert len(trace) == len(list(trace))
    assert "link" not in trace
    assert "doppler_gains" not in trace
    assert trace != simulator.trace(config(users=2))
    assert (pickle.loads(pickle.dumps(trace)).llrs == trace.llrs).all()
    with pytest.raises(TypeError):
        trace["bits"] = None
    with pytest.raises(AttributeError):
        trace.bits = None


def test_it_takes_the_first_point_on_any_engine_and_a_longer_one_begins_alike():
    given = {"codes": [CCC, PAPER], "engine": "analytic", "sweep": {"link.ebn0_db": [10, 0]}}
    short, long = (simulator.trace(given, frames=frames) for frames in (1, np.int64(3)))
    assert long.bits.shape == (3, 4, 64)
    assert long.link.noise_density == pytest.approx(0.1)
    assert all((short[name] == long[name][:1]).all() for name in short)
    assert (long.received[1] != long.received[2]).all()
    assert simulator.trace(given, {"link.ebn0_db": 0}).link.noise_density == 1
    assert (simulator.trace(given, {"seed": 2}).bits != short.bits).any()


@pytest.mark.parametrize(
    ("keys", "frames", "message"),
    [
        ({}, 0, "found 0; use 1 to"),
        ({}, 1000, "at most 1 GB"),
        ({}, 10**400, "at most 1 GB"),
        ({"users": 1, "link__symbols_per_frame": 1}, 10_001, "use 1 to 10,000"),
        ({}, 1.5, "use a whole number"),
        ({}, True, "use a whole number"),
        ({"link__symbols_per_frame": 100_000}, 1, "one frame's arrays would take 3.* GB"),
    ],
    ids=range(7),
)
def test_a_bad_size_is_refused_before_any_work(keys, frames, message, monkeypatch):
    monkeypatch.setattr(tracing, "trace_frame", None)
    with pytest.raises(simulator.InputError, match=message):
        simulator.trace(config(**keys), frames=frames)
