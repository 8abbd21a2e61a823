"""TDL-D and TDL-E, against what 3GPP TR 38.901 states of them."""

import numpy as np
import pytest

from simulator.errors import InputError
from simulator.phy.profiles import profile_paths, rms_spread
from tests.support import link_of


def fading_of(profile, spread=1, **keys):
    keys |= {"profile": profile, "rms_spread": spread}
    return link_of(channel__fading=keys).channel.fading


@pytest.mark.parametrize(("profile", "k_db"), [("tdl-d", 13.3), ("tdl-e", 22)])
def test_the_tables_have_unit_spread_and_their_stated_k(profile, k_db):
    delays, powers = profile_paths(profile, 1)
    assert rms_spread(delays, powers) == pytest.approx(1, abs=0.01)
    assert 10 * np.log10(powers[0] / powers[1]) == pytest.approx(k_db)
    assert fading_of(profile).k_factor == pytest.approx(10 ** (k_db / 10))


@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize(("profile", "overall_db"), [("tdl-d", 8.98), ("tdl-e", 9.26)])
def test_the_line_of_sight_has_its_share_of_the_power_at_any_spread(profile, overall_db, spread):
    fading = fading_of(profile, spread)
    gains = fading.model(np.random.default_rng(1), (40_000, 1, len(fading.delays), 1), fading)
    steady = (np.abs(gains.mean(axis=0)).ravel() ** 2) @ fading.powers
    assert 10 * np.log10(steady / (1 - steady)) == pytest.approx(overall_db, abs=0.2)


def test_k_db_replaces_the_tables_k_and_keeps_the_powers():
    changed = fading_of("tdl-d", k_db=0)
    assert (changed.k_factor, changed.powers) == (1, fading_of("tdl-d").powers)


def test_the_latest_tap_stays_within_the_limit_on_paths():
    with pytest.raises(InputError, match="limit is 484"):
        fading_of("tdl-e", 500)
