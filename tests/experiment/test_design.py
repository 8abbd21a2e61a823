"""Sets that are tailored to a link, judged by the link itself."""

import numpy as np
import pytest

import simulator
from simulator import InputError, design_codes
from simulator.codes.analysis.pmepr import column_pmepr
from simulator.experiment import design_contest
from simulator.experiment.plan import load
from simulator.link.code_papr import code_papr_db
from tests.support import config, link_of, row

TABLE = {"users": 8, "subcarriers": 4, "length": 32}
SMALL = {"users": 4, "subcarriers": 4, "length": 8, "steps": 100}
APART = {
    "channel.delay.spread": 8,
    "channel.fading": {"model": "rayleigh", "subcarriers": "independent"},
}


@pytest.fixture(autouse=True)
def even_walsh_rows(request, monkeypatch):
    """The search for the best rows takes seconds, and only the slow tests need it."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(design_contest, "best_codes", lambda link: range(0, 2 * link.users, 2))


def ofdm(spread):
    return {"link.waveform": "ofdm", "channel.delay": {"spread": spread, "fractional": True}}


def mai(chips, link):
    return row({"family": chips}, 1e6, users=chips.shape[0], **link)["mai"]


@pytest.mark.slow
@pytest.mark.parametrize(("link", "known"), [(ofdm(2), 0.00022), (APART, 0.0034)])
def test_free_phases_reach_what_an_independent_search_found(link, known):
    codes = design_codes(link, **TABLE, steps=400)
    assert np.abs(codes.chips) == pytest.approx(1)
    assert mai(codes, link) < 1.2 * known


@pytest.mark.slow
def test_an_alphabet_beats_rounding():
    codes = design_codes(ofdm(2), **TABLE, q=8, steps=150)
    assert codes.q == 8 and codes.chips**8 == pytest.approx(1)
    assert mai(codes, ofdm(2)) < 0.0049 / 2  # That search's set, rounded.


@pytest.mark.quick_one_in(4)
@pytest.mark.parametrize(("q", "rows", "cap"), [(None, 4, 1.8), (4, 4, 2), (6, 8, 2.5), (2, 3, 2)])
def test_the_pmepr_is_capped(q, rows, cap):
    free, capped = (
        design_codes(ofdm(2), **SMALL | {"subcarriers": rows}, q=q, pmepr=x) for x in (None, cap)
    )
    assert column_pmepr(capped.chips) <= cap + 1e-9 < column_pmepr(free.chips)
    random_codes = 3 * (2 / 3) / (rows * 8)  # At least 2 / (3 M L) from each other user.
    assert mai(capped, ofdm(2)) < 0.6 * random_codes


def test_inside_a_zone_the_constructed_set_is_kept():
    codes = design_codes("near_far", **TABLE, q=4)
    assert np.allclose(codes.chips, simulator.build_family("paper").chips)
    assert "for 8 users the search found nothing better than Table I" in codes.notices[0]


def test_a_better_set_outside_the_alphabet_is_named():
    size = {"users": 4, "subcarriers": 2, "length": 8, "steps": 10}
    [notice] = design_codes({"channel.delay.spread": 3}, **size, q=3).notices
    assert notice == "ZCCS has less interference on this link, but does not keep to q = 3."


@pytest.mark.parametrize(
    ("swept", "users", "message"),
    [
        ([1, 2, 4], 3, "add 3 to the sweep, or design for 2 users"),
        ([1, 2, 4], 6, "add 6 to the sweep, or design for 4 users"),
        ([4, 8], 2, "holds only 2 codes"),
    ],
)
def test_a_sweep_over_users_must_use_every_code(swept, users, message):
    with pytest.raises(InputError, match=message):
        design_codes({"sweep.users": swept}, **SMALL | {"users": users})


def test_the_seed_decides_and_the_experiments_own_codes_do_not():
    other = ofdm(2) | {"codes": [{"family": "gold"}], "sweep.codes.length": [1, 2], "users": 2}
    first, same, another = (
        design_codes(x, **SMALL, seed=seed).chips
        for x, seed in [(ofdm(2), 1), (other, 1), (other, 2)]
    )
    assert np.array_equal(first, same) and not np.allclose(first, another)


def test_a_rival_that_meets_the_constraints_is_never_beaten_by_a_short_search():
    size = {"users": 4, "subcarriers": 4, "length": 16}
    tapered = simulator.build_family("ofdma", taper="sine", **size)
    free = design_codes(ofdm(4), **size, amplitudes="free", steps=10)
    assert mai(free, ofdm(4)) <= 1.05 * mai(tapered, ofdm(4))
    unit = design_codes(ofdm(4), **size, steps=10)
    assert mai(unit, ofdm(4)) <= 1.05 * mai(simulator.build_family("ifdma", **size), ofdm(4))
    assert np.abs(unit.chips) == pytest.approx(1)
    assert unit.notices[-1].startswith("OFDMA, tapered has less interference")
    assert unit.notices[-1].endswith("does not keep to amplitudes: unit.")


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(
    ("keys", "link"),
    [
        ({"amplitudes": "free", "papr": 2}, {}),
        ({"amplitudes": "free", "papr": 2}, {"link.cyclic_prefix": 0.25}),
        ({"papr": 3.5}, {}),
        ({"papr": 3.5, "q": 4}, {}),
    ],
)
def test_the_papr_is_capped(keys, link):
    link = ofdm(2) | link
    capped = design_codes(link, **SMALL, **keys)
    free = design_codes(link, **SMALL, **keys | {"papr": None})
    peaks = [code_papr_db(link_of({"family": x}, users=4, **link)).max() for x in (capped, free)]
    assert peaks[0] <= keys["papr"] + 1e-6 < peaks[1]
    assert not any("nothing better" in notice for notice in capped.notices)


def weak_user_rates(codes, link, bits):
    """The analytic BER of each code in turn as that of user 0."""
    count = codes.shape[0]
    orders = [np.roll(range(count), -weak).tolist() for weak in range(count)]
    keys = link | {"users": count, "engine": "analytic"}
    return np.array([row({"family": codes, "assign": x}, bits, **keys)["ber"] for x in orders])


def test_the_ber_goal_buys_diversity_for_every_user(monkeypatch):
    monkeypatch.setattr(design_contest, "_FRAMES", 2**10)
    link = APART | {"channel.near_far_db": 10, "measure": "first", "link.ebn0_db": 10}
    size = {"users": 2, "subcarriers": 2, "length": 16, "steps": 100}
    codes = design_codes(link, **size, amplitudes="free", goal="ber")
    # Two Rayleigh branches, each with half of the energy. One alone would give 2.3e-2.
    p = (1 - np.sqrt(5 / 6)) / 2
    assert weak_user_rates(codes, link, 3e5) == pytest.approx(p**2 * (3 - 2 * p), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "most"),
    [
        ({"link.ebn0_db": 10}, 5e-6),
        ({"link.ebn0_db": 12, "channel.fading": {"profile": "tdl-c", "rms_spread": 1}}, 5e-4),
    ],
)
def test_a_design_protects_whichever_user_is_20_db_weaker(keys, most):
    link = ofdm(4) | {"channel.near_far_db": 20, "measure": "first"} | keys
    codes = design_codes(link, **TABLE, amplitudes="free", goal="ber")
    assert weak_user_rates(codes, link, 2.5e5).max() <= most


def family(**keys):
    return {"family": "tailored", "subcarriers": 4, "length": 8, "steps": 100} | keys


@pytest.mark.slow
def test_the_family_is_designed_for_its_curve_or_its_target(tmp_path):
    target = {"channel.delay.spread": 2, "measure": "all"}
    settings = config(bits=1000, users=4, measure="first", **ofdm(0))
    settings |= {"codes": [family(target=target), family()], "sweep.channel.delay.spread": [1, 5]}
    aimed, also, whole, _ = (x.job.link.signatures.codes.chips for x in load(settings).points)
    assert np.array_equal(aimed, design_codes(ofdm(2), **SMALL).chips)
    assert np.array_equal(aimed, also)
    assert np.array_equal(whole, design_codes(settings, **SMALL).chips)
    results = simulator.run(settings, out=tmp_path, workers=1)
    assert simulator.run(tmp_path / "resolved.yaml", out=tmp_path, workers=1).rows == results.rows
    assert any("protects that one" in text for text in results.notices)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"pmepr": 1.2, "q": 4}, "codes.0.pmepr: .*use 1.77 or more"),
        ({"pmepr": 1.5, "q": 4, "subcarriers": 2}, "use 2 or more$"),
        ({"pmepr": 0.5}, "ratio of 1 or more"),
        ({"amplitudes": "free", "q": 4}, "codes.0.q: .*cannot be free"),
        ({"amplitudes": "free", "pmepr": 2}, "codes.0.pmepr: .*use papr"),
        ({"amplitudes": "any"}, "one of unit, free"),
        ({"goal": "mai"}, "one of interference, ber"),
        ({"papr": -1}, "from 0 to 100 dB"),
        ({"papr": 3, "pmepr": 2}, "give only one"),
        ({"papr": 1, "steps": 10}, "codes.0.papr: no set was found with a PAPR of 1 dB"),
        ({"papr": 1, "q": 4}, "codes.0.papr: no set was found"),
        ({"assign": "random"}, "leave assign out"),
        ({"target": "near_far"}, "give keys"),
        ({"target": {"users": 3}}, "use measure, or keys of"),
        ({"target": {"channel.delay.sprad": 3}}, "target: channel.delay.sprad: .*'spread'"),
        ({"length": 2**16}, "at most 131,072"),
    ],
)
def test_bad_input_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        load(config(family(**keys), users=4, **ofdm(2)))


def test_the_family_needs_a_link():
    with pytest.raises(InputError, match="needs a link"):
        simulator.build_family("tailored", 4, subcarriers=4, length=8)
