"""Each link takes the route that the manual names, and a new route needs only a line."""

import numpy as np
import pytest

from simulator.engines.batches import Job
from simulator.engines.fast import routes
from simulator.engines.fast.engine import FastEngine
from tests.support import draw_of, link_of, random_codes

CODES = random_codes(1, 3, 2, 4)
CODED = {"link__fec": {"type": "convolutional", "block": 100}}
DOPPLER = {"channel__fading__model": "rayleigh", "channel__fading__doppler": 0.004}
LINKS = [
    ({"receiver__type": "adaptive"}, routes.AdaptiveReceiver),
    ({}, routes.RareErrors),
    ({"receiver__csi": "pilot"}, routes.RareErrors),
    (DOPPLER, routes.TimeVaryingMatched),
    (CODED, routes.CodedMatched),
    (CODED | DOPPLER, routes.CodedMatched),
    (CODED | DOPPLER | {"receiver__combining": "egc"}, routes.TrackingChain),
    (CODED | {"receiver__type": "sic"}, routes.CompiledDetector),
    ({"receiver__type": "lmmse"}, routes.CompiledDetector),
    ({"receiver__type": "lmmse"} | DOPPLER, routes.TrackingChain),
    ({"receiver__type": "lmmse", "receiver__csi": "pilot"} | DOPPLER, routes.CompiledDetector),
]


@pytest.mark.parametrize(("keys", "route"), LINKS)
def test_a_link_takes_the_first_route_that_accepts_it(keys, route):
    assert type(routes.route_for(link_of(CODES, users=3, **keys))) is route


def test_a_new_route_gets_the_data_and_the_training_from_the_chain(monkeypatch):
    batches = []

    class Recording(routes.ChainRoute):
        def accepts(self, link):
            return link.users == 3

        def count(self, batch, rng):
            batches.append(batch)
            return super().count(batch, rng)

        def frame_bytes(self, link):
            return 123

    monkeypatch.setattr(routes, "ROUTES", (Recording(), *routes.ROUTES))
    link = link_of(CODES, users=3, receiver__csi="pilot")
    tally = FastEngine().run(link, draw_of(link, 2), np.random.default_rng(0))
    assert FastEngine().frame_bytes(link) == 123
    assert [batch.data.labels.shape for batch in batches] == [(2, 3, link.window)]
    assert tally.frames == 2
    assert tally.pilot_error > 0


def test_a_table_in_every_frame_makes_batches_small_and_is_named_as_the_cost():
    def job(assign):
        codes = {"family": "gold", "subcarriers": 3, "length": 21, "assign": assign}
        keys = {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25, "link__symbols_per_frame": 1}
        keys |= DOPPLER | {"channel__fading__doppler": 0.02}
        return Job(link_of(codes, users=7, channel__delay__spread=3, **keys), "fast", 0)

    assert job("random").largest_batch <= 32 < job("first").largest_batch
    assert "each frame draws" in job("random").longest_step.description
    assert "each frame draws" not in job("first").longest_step.description
