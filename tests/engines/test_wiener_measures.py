"""The measures that the Wiener equations give, against the weights passed through the coupling."""

from dataclasses import replace

import numpy as np
import pytest

from simulator.engines.chain import detect, observe, start_batch
from simulator.engines.fast.propagator import ExactTaps
from simulator.engines.measures import measure
from simulator.link.receiver.calling import run_detector
from simulator.phy.detectors.linear import lmmse
from tests.support import draw_of, link_of, random_codes

PREFIX = {"link__waveform": "ofdm", "link__cyclic_prefix": 0.25}
KINDS = {
    "known": {},
    "trained": {"receiver__csi": "pilot"},
    "moving": {"channel__fading__doppler": 1e-3},
    "prefix": PREFIX,
    "prefix, trained": PREFIX | {"receiver__csi": "pilot"},
    "prefix, moving": PREFIX | {"channel__fading__doppler": 1e-3},
}


def detected(users, ebn0_db, **keys):
    link = link_of(
        random_codes(1, users, 2, 3),
        users=users,
        channel__fading__model="rayleigh",
        channel__delay={"spread": 3, "fractional": True},
        link__ebn0_db=ebn0_db,
        receiver__type="lmmse",
        **keys,
    )
    rng = np.random.default_rng(2)
    propagator = ExactTaps(link, draw_of(link, 3, 3))
    batch = start_batch(propagator, rng)
    outputs = propagator.despread(batch.bank, batch.data.symbols, rng)
    return batch, outputs, detect(link, batch.draw, batch.bank, outputs)


@pytest.mark.parametrize(("users", "ebn0_db"), [(4, -30), (4, 10), (4, 45), (8, 25)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_measures_are_those_of_the_weights(kind, users, ebn0_db):
    batch, _, detection = detected(users, ebn0_db, **KINDS[kind])
    assert detection.wiener
    coupling = batch.propagator.coupling(batch.bank)
    quick, plain = (
        measure(batch.link, batch.draw, batch.bank, each, coupling, batch.data.symbols)
        for each in (detection, replace(detection, wiener=False))
    )
    for name in ("signal", "mai", "isi", "mismatch"):
        np.testing.assert_allclose(getattr(quick, name), getattr(plain, name), rtol=1e-4)


@pytest.mark.parametrize("kind", ["known", "prefix"])
def test_they_are_not_used_where_rounding_would_show(kind):
    assert not detected(4, 90, **KINDS[kind])[2].wiener


def test_a_users_receiver_is_measured_by_the_weights_that_it_returns():
    batch, outputs, _ = detected(4, 10)
    seen = observe(batch.link, batch.draw, batch.bank, outputs)
    assert not run_detector(lambda each: lmmse(each), seen, needs_variances=False).wiener
