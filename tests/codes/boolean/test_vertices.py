"""Vertices that the user names, and messages that say what in a graph is in the way."""

import pytest

from simulator import build_family
from simulator.codes import construct
from simulator.codes.constructions.recovery import graph_of
from simulator.errors import InputError

TRIANGLE = "x0x1 + x1x2 + x0x2 + x3"


@pytest.mark.parametrize(
    ("named", "roles", "zone"),
    [
        ({}, ((0,), (1, 2), (3,)), 8),
        ({"deleted": [1]}, ((1,), (0, 2), (3,)), 8),
        ({"path_vertices": [2, 0]}, ((1,), (2, 0), (3,)), 8),
        ({"isolated": []}, ((0, 3), (1, 2), ()), 16),
        ({"deleted": [1, 2], "path_vertices": [3]}, ((1, 2), (3,), (0,)), 1),
    ],
)
def test_roles_left_out_are_filled_in_and_can_be_read_from_the_chips(
    named, roles, zone, direct_zone
):
    made = construct(TRIANGLE, 2, **named)
    assert (made.partition.deleted, made.partition.path, made.partition.isolated) == roles
    codes = build_family("zccs", q=2, function=TRIANGLE, low_pmepr=True, **named)
    assert direct_zone(codes.chips) == zone
    _, found = graph_of(codes)
    assert (found.deleted, sorted(found.path), found.isolated) == (
        roles[0],
        sorted(roles[1]),
        roles[2],
    )


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2(x0x1 + x1x2 + x0x2)", {"subcarriers": 2}, "x0, x1 and x2 form a cycle"),
        ("2(x0x1 + x0x2 + x0x3)", {"deleted": []}, "x0 is joined to x1, x2 and x3"),
        ("2(x0x1 + x2x3)", {"subcarriers": 2}, "x0-x1 and x2-x3 are separate paths"),
        ("2x0x1 + 3x1x2", {"subcarriers": 2}, "x1x2 has weight 3, and a path needs 2"),
        ("2x1x2", {"subcarriers": 2}, "x0 has no edge, and isolated vertices must be the highest"),
        ("2x0x1 + x2", {"subcarriers": 2, "complete": True}, "a CCC has no isolated vertex"),
        ("2x0x1x2", {}, "x0x1x2 has degree 3"),
        ("2(x0x1 + x1x2)", {"deleted": [], "isolated": [2]}, "x2 is joined to x1"),
        ("2(x0x1 + x1x2)", {"path_vertices": [0, 2]}, "x0x2 has weight 0"),
        ("2x0x1", {"deleted": [5]}, "there is no x5"),
        ("2x0x1", {"deleted": [0], "isolated": [0]}, "already named"),
        ("2x0x1", {"deleted": [0, 1]}, "no vertex is left"),
    ],
)
def test_a_refusal_names_the_obstacle(text, options, message):
    with pytest.raises(InputError, match=message):
        construct(text, 4, **options)
