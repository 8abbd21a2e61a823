"""Results built by hand, so that figures are tested without a simulation."""

from itertools import product

import pytest

from simulator.results.model import CodeFacts, PointFacts, Results

UNITS = {"channel.delay.spread": "chips", "link.ebn0_db": "dB", "channel.near_far_db": "dB"}
SETS = {"ZCCS": (8, 16), "CCC": (4, 32), "Walsh": (8, 1)}  # users, zone


def build_run(sweep, cells=None, labels=tuple(SETS), name="trial", units=UNITS, config=None):
    """A run over a grid.

    ``cells(label, *values)`` gives the columns that differ from the defaults, and perhaps
    ``theory``; or ``None`` for a point that has no row.
    """
    rows, points, codes = [], [], []
    for label in labels:
        users, zone = SETS.get(label, (8, 1))
        codes.append(CodeFacts(label, label, users, 4, 32, zone, users, [], [], []))
        for values in product(*sweep.values()):
            given = cells(label, *values) if cells else {}
            if given is None:
                continue
            ber = given.get("ber", 1e-3)
            row = {"label": label, "users": users, **dict(zip(sweep, values, strict=True))}
            row |= {"ber": ber, "ber_low": 0.9 * ber, "ber_high": 1.1 * ber}
            row |= {"mai": 0.04, "isi": 0.0, "sinr_db": 8.0, **given}
            points.append(PointFacts(len(codes) - 1, row.pop("theory", None)))
            rows.append(row)
    units = {key: unit for key, unit in units.items() if key in sweep}
    return Results(name, rows, list(sweep), units, points, codes, [], config or {}, {})


@pytest.fixture
def make_run():
    return build_run
