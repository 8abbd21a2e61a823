"""Overlapping intervals tie, and a curve that carries less is not ranked."""

from simulator.results.model import CodeFacts, PointFacts, Results
from simulator.results.ranking import ranking_tables

ENTRIES = [
    {"label": "Mine", "family": "paper"},
    {"label": "Half", "family": "ccc"},
    {"label": "Gold", "rival": "gold"},
    {"label": "TDMA", "rival": "tdma"},
    {"label": "Alone", "rival": "alone"},
]
USERS = (8, 4, 8, 8, 1)


def comparison(*points):
    """Results whose intervals reach 1e-4 to either side of rates in units of 1e-4."""
    rows = [
        {
            "label": entry["label"],
            "link.ebn0_db": level,
            "users": users,
            "spectral_efficiency": users / 128,
            "ber": rate * 1e-4,
            "ber_low": (rate - 1) * 1e-4,
            "ber_high": (rate + 1) * 1e-4,
            "stopped_by": "precision",
        }
        for level, rates in enumerate(points)
        for entry, users, rate in zip(ENTRIES, USERS, rates, strict=True)
    ]
    facts = [PointFacts(0, None, papr_db=6.02)] * len(rows)
    codes = [CodeFacts("", "", 8, 4, 32, 1, 8, [], [], [])]
    return Results("x", rows, ["link.ebn0_db"], {}, facts, codes, [], {"codes": ENTRIES}, {})


def test_one_point_gives_places_rates_and_papr():
    [table] = ranking_tables(comparison((10, 2, 11, 20, 2)))
    assert [row[:2] for row in table.rows[1:]] == [
        ["Mine", "tie 1-2"],
        ["Gold", "tie 1-2"],
        ["TDMA", "3"],
        ["Half", "-"],
        ["Alone", "-"],
    ]
    assert table.rows[1][4:] == ["8", "4 x 32", "0.0625", "6.0"]


def test_a_sweep_joins_the_points_that_rank_alike():
    ahead, chain, last = (10, 2, 20, 30, 2), (13, 2, 11.5, 10, 2), (30, 2, 10, 11, 2)
    _, table = ranking_tables(comparison(ahead, ahead, ahead, chain, last))
    assert table.rows[1:] == [
        ["0 to 2", "1", "Mine", "A < C < D"],
        ["3", "tie 2-3", "Gold = TDMA", "A=C=D"],
        ["4", "3", "Gold = TDMA", "C=D < A"],
    ]
