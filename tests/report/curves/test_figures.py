"""What a figure of curves shows. Expected values are those put into the hand-built rows."""

import math

import numpy as np
import pytest

from simulator.report.figures import draw

SPREAD, EBN0 = "channel.delay.spread", "link.ebn0_db"


def lines(figure, label):
    return [line for line in figure.axes[0].lines if line.get_label() == label]


def points(figure, label):
    (line,) = lines(figure, label)
    return [tuple(point) for point in line.get_xydata()]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


def exact(ber):
    return {"ber": ber, "ber_low": ber, "ber_high": ber}


def test_the_main_figure(make_run):
    bers = {24: 3.1e-3, 0: 1.909e-4, 16: 8.9e-4}
    run = make_run({SPREAD: list(bers)}, lambda _, s: {"ber": bers[s], "theory": 1.909e-4})
    figure = draw([run])
    assert legend(figure) == [
        "ZCCS, 8 users",
        "CCC, 4 users",
        "Walsh, 8 users",
        "Single user, theory",
        "Zone edge of ZCCS (15 chips)",
        "95% interval",
    ]
    assert points(figure, "ZCCS, 8 users") == sorted(bers.items())
    assert points(figure, "theory") == [(0, 1.909e-4), (16, 1.909e-4), (24, 1.909e-4)]
    assert {x for x, _ in points(figure, "zone edge")} == {15}
    last_bar = figure.axes[0].collections[0].get_segments()[-1]
    np.testing.assert_allclose(last_bar, [[24, 0.9 * 3.1e-3], [24, 1.1 * 3.1e-3]])
    assert figure.axes[0].get_xlabel() == "Delay spread (chips)"


@pytest.mark.parametrize(("values", "unit"), [([0, 14], "chips"), ([0, 32], "ns")])
def test_no_zone_edge_out_of_range_or_in_other_units(make_run, values, unit):
    assert not lines(draw([make_run({SPREAD: values}, units={SPREAD: unit})]), "zone edge")


def test_axis_names(make_run):
    offset = make_run({SPREAD: [0, 1]}, config={"channel": {"delay": {"model": "offset"}}})
    assert draw([offset]).axes[0].get_xlabel() == "Delay offset (chips)"
    assert draw([make_run({"new.key": [0, 1]})]).axes[0].get_xlabel() == "new.key"


def test_no_errors_is_a_bound_and_not_a_point(make_run):
    none = {"ber": 0.0, "ber_low": 0.0, "ber_high": 3e-8}
    figure = draw([make_run({EBN0: [4, 14]}, lambda _, db: none if db > 4 else {}, ["CCC"])])
    assert points(figure, "bound") == [(14, 3e-8)]
    assert math.isnan(points(figure, "CCC, 4 users")[1][1])
    assert "No errors seen: upper bound" in legend(figure)
    assert figure.axes[0].get_ylim()[0] < 3e-8


@pytest.mark.parametrize("last", [0.0, 0.0288])
def test_zero_interference_lies_at_a_tick_named_zero(make_run, last):
    mai = {0: 0.0, 8: 3e-33, 24: last}
    figure = draw([make_run({SPREAD: list(mai)}, lambda _, s: {"mai": mai[s]})], "mai")
    axes = figure.axes[0]
    assert points(figure, "ZCCS, 8 users") == [(0, 0), (8, 0), (24, last)]
    assert (axes.get_yticks()[0], ticks(axes.yaxis)[0]) == (0, "0")
    assert axes.bbox.contains(*axes.transData.transform((8, 0)))
    assert lines(figure, "break")


def test_rates_under_the_floor_leave_the_axes(make_run):
    bers = [1e-3, 8.9e-17, 1e-300, 0.0]
    figure = draw([make_run({EBN0: range(4)}, lambda _, i: exact(bers[i]), ["CCC"])])
    (curve,) = lines(figure, "CCC, 4 users")
    assert figure.axes[0].get_ylim()[0] == pytest.approx(1e-18, rel=1e-6, abs=0)
    assert curve.get_markevery() == [0, 1]
    assert max(curve.get_ydata()[2:]) < 1e-100
    assert [x for x, _ in points(figure, "off scale")] == [2, 3]
    assert legend(figure) == ["CCC, 4 users", "Below 10⁻¹⁸: off the scale"]


def test_a_curve_wholly_under_the_floor_says_so(make_run):
    figure = draw([make_run({EBN0: [40, 50]}, lambda *_: exact(0.0), ["CCC"])])
    assert legend(figure)[0] == "CCC, 4 users (off the scale)"


def test_theory_does_not_stretch_the_axis(make_run):
    figure = draw([make_run({EBN0: [0, 20]}, lambda _, db: {"theory": 1e-45 if db else 1e-3})])
    assert figure.axes[0].get_ylim()[0] > 1e-5


def test_each_differing_theory_is_drawn(make_run):
    run = make_run({SPREAD: [0, 8]}, lambda label, _: {"theory": 5e-4 if label == "CCC" else 2e-4})
    figure = draw([run])
    assert len(lines(figure, "theory")) == 2
    assert {"Single user, theory: ZCCS, Walsh", "Single user, theory: CCC"} < set(legend(figure))


def test_a_users_sweep_in_which_one_curve_ends_early(make_run):
    def cells(label, users):
        return None if label == "CCC" and users > 2 else {"theory": 2e-4}

    figure = draw([make_run({"users": [1, 2, 3]}, cells)])
    assert legend(figure)[:4] == ["ZCCS", "CCC", "Walsh", "Single user, theory"]
    assert [x for x, _ in points(figure, "CCC")] == [1, 2]
    assert ticks(figure.axes[0].xaxis) == ["1", "2", "3"]


def test_dense_curves_keep_every_point_and_mark_the_peak(make_run):
    run = make_run({SPREAD: range(65)}, lambda _, s: {"ber": 5.48e-2 if s == 16 else 1.9e-4})
    curves = [line for line in draw([run]).axes[0].lines if "users" in line.get_label()]
    assert len({(curve.get_marker(), curve.get_markersize()) for curve in curves}) == 3
    for curve in curves:
        assert len(curve.get_xdata()) == 65
        assert 16 in curve.get_markevery()
        assert len(curve.get_markevery()) < 20
        assert curve.get_markerfacecolor() == "none"


@pytest.mark.parametrize(
    ("sweep", "expected"),
    [
        ({}, ["ZCCS", "CCC", "Walsh"]),
        ({SPREAD: [20]}, ["20"]),
        ({"link.modulation": ["qpsk", "16qam"]}, ["QPSK", "16-QAM"]),
        ({"channel.delay.fractional": [False, True]}, ["false", "true"]),
        ({"channel.delay.chips": ["[0, 1]", "[0, 2.5]"]}, ["[0, 1]", "[0, 2.5]"]),
        ({"channel.fading.doppler": [0, 1e-4, 1e-3, 1e-2]}, ["0", "10⁻⁴", "10⁻³", "10⁻²"]),
        ({"codes.length": [16, 64, 256, 1024]}, ["16", "64", "256", "1024"]),
    ],
)
def test_kinds_of_x_axis(make_run, sweep, expected):
    figure = draw([make_run(sweep, lambda *_: {"theory": 2e-4})])
    assert ticks(figure.axes[0].xaxis) == expected
    assert lines(figure, "theory")


def test_runs_are_told_apart_by_name(make_run):
    runs = [make_run({EBN0: [0, 4]}, labels=["CCC"], name=name) for name in ("a", "b", "b")]
    assert legend(draw(runs, "sinr_db")) == [
        "a: CCC, 4 users",
        "b (2): CCC, 4 users",
        "b (3): CCC, 4 users",
    ]


def test_rows_without_fer_are_left_out_of_its_figure(make_run):
    coded = {"fer": 0.1, "fer_low": 0.08, "fer_high": 0.12}
    run = make_run({EBN0: [0, 4]}, lambda c, _: coded if c == "CCC" else dict.fromkeys(coded))
    assert legend(draw([run], "fer")) == ["CCC, 4 users", "95% interval"]
