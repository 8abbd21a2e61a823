"""The zone's edge is where the measured interference sets in."""

from dataclasses import replace

import pytest

import simulator

PAPER = {"family": "paper"}
SPREAD = "channel.delay.spread"
OFDM, FRACTIONAL = {"link.waveform": "ofdm"}, {"channel.delay.fractional": True}
PREFIX = OFDM | {"link.cyclic_prefix": 0.25}


def run(spreads, keys, codes=PAPER):
    config = {"codes": [codes], "stop": {"min_bits": 1e4, "max_bits": 1e4}}
    keys = {"link.symbols_per_frame": 4, f"sweep.{SPREAD}": spreads} | keys
    return simulator.run(config, keys, workers=1)


def edges(results):
    lines = simulator.draw([results]).axes[0].lines
    return [line.get_xdata()[0] for line in lines if line.get_label() == "zone edge"]


@pytest.mark.parametrize(
    ("edge", "keys", "codes"),
    [
        (15, FRACTIONAL, PAPER),
        (15, PREFIX, PAPER),
        (15, {"link.pulse.shape": "rrc"}, PAPER),
        (12, {"channel.fading.paths.delays": [0, 3]}, PAPER),
        (13, {"receiver.timing_error": [2] * 8}, PAPER),
        (11, {"link.symbol_period": 28}, PAPER),
        (15, OFDM | FRACTIONAL, PAPER | {"layout": "serial"}),
        (5, {}, PAPER | {"layout": "serial", "gap": 5}),
        (9, FRACTIONAL, {"family": "zcz", "length": 128, "zone": 16, "cyclic_extension": 9}),
    ],
)
def test_interference_starts_just_past_it(edge, keys, codes):
    results = run([edge, edge + 1], keys, codes)
    assert [facts.zone_edge for facts in results.points] == [{"chips": edge}] * 2
    inside, past = (row["mai"] for row in results.rows)
    assert inside == 0
    # A filter that is whole chips late hears none of its signal, so its ratio is left empty.
    assert past is None if "receiver.timing_error" in keys else past > 0


@pytest.mark.parametrize(
    "keys",
    [
        OFDM | FRACTIONAL,
        OFDM | {"channel.fading.paths.delays": [0, 0.5]},
        FRACTIONAL | {"link.pulse.shape": "rrc"},
        PREFIX | {"channel.fading.paths.delays": [0, 0.1]},
        {"channel.fading": {"model": "rayleigh", "subcarriers": "independent"}},
        {"channel.frequency_offset": 0.001},
        OFDM | {"link.amplifier": {"model": "rapp", "backoff_db": 0}},
    ],
)
def test_there_is_none_where_users_interfere_inside_the_zone(keys):
    results = run([4], keys | {"stop": {"min_bits": 64, "max_bits": 64}})
    assert results.rows[0]["mai"] > 0
    assert results.points[0].zone_edge == {}


def test_it_is_drawn_in_seconds():
    assert edges(run(["0 us", "1 us", "2 us"], {"link.chip_rate": "10 MHz"})) == [1.5]


@pytest.mark.parametrize(("keys", "expected"), [({}, [15]), (OFDM | FRACTIONAL, [])])
def test_a_run_that_does_not_state_it_has_it_on_a_plain_link_only(keys, expected):
    results = run([0, 16], keys)
    unstated = [replace(facts, zone_edge=None) for facts in results.points]
    assert edges(results) == edges(replace(results, points=unstated)) == expected
