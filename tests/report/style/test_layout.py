"""Panels, heat maps, and text that stays on the page and off the data."""

import numpy as np
import pytest

from simulator.report.figures import draw

SPREAD, EBN0 = "channel.delay.spread", "link.ebn0_db"
AWKWARD = ["_hidden", r"$\frac{ and $", "long " * 40 + "end", "x" * 150]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def titles(figure):
    return [axes.get_title() for axes in figure.axes]


def test_a_second_key_makes_curves_of_one_code(make_run):
    run = make_run({SPREAD: [0, 8], EBN0: [10, 4]}, labels=["CCC"])
    assert legend(draw([run], "mai")) == [f"CCC, 4 users, Eb/N0 = {db} dB" for db in (4, 10)]
    assert legend(draw([run], "mai", x=EBN0))[1] == "CCC, 4 users, Delay spread = 8 chips"


def test_a_second_key_makes_panels_of_several_codes(make_run):
    figure = draw([make_run({SPREAD: [0, 8], EBN0: [4, 8]}, lambda _, s, db: {"ber": 10.0**-db})])
    left, right = figure.axes
    assert titles(figure) == ["Eb/N0 = 4 dB", "Eb/N0 = 8 dB"]
    assert left.get_ylim() == right.get_ylim()
    assert list(right.lines[0].get_ydata()) == [1e-8, 1e-8]


def test_a_run_without_the_second_key_shows_in_every_panel(make_run):
    grid = make_run({SPREAD: [0, 8], EBN0: [4, 8]}, labels=["CCC"], name="grid")
    plain = make_run({SPREAD: [0, 8]}, labels=["CCC"], name="plain")
    assert [len(axes.lines) for axes in draw([grid, plain]).axes] == [2, 2]


def test_many_numeric_values_make_a_heat_map_for_each_curve(make_run):
    def cells(_, spread, db):
        return {"mai": 0.01 * (db + 1) if spread > 15 else 0.0}

    figure = draw([make_run({SPREAD: [0, 24], EBN0: range(7)}, cells)], "mai")
    assert titles(figure)[:3] == ["ZCCS, 8 users", "CCC, 4 users", "Walsh, 8 users"]
    mesh = figure.axes[0].collections[0]
    np.testing.assert_allclose(mesh.get_array()[:, 1], 0.01 * np.arange(1, 8))
    assert mesh.get_array().mask[:, 0].all()
    assert mesh.norm is figure.axes[2].collections[0].norm
    assert legend(figure) == ["Zero", "Zone edge of ZCCS (15 chips)"]


def test_too_many_panels_are_cut_with_a_note(make_run):
    figure = draw([make_run({SPREAD: [0, 8], "a": range(4), "b": range(4)})])
    assert titles(figure)[:2] == ["a = 0, b = 0", "a = 0, b = 1"]
    assert legend(figure)[-1] == "First 12 of 16 panels"


def test_labels_show_as_typed(make_run):
    figure = draw([make_run({"users": [1, 2]}, labels=AWKWARD)], "mai")
    assert ["".join(text.split()) for text in legend(figure)] == [
        "".join(label.split()) for label in AWKWARD
    ]
    assert not any(text.get_parse_math() for text in figure.legends[0].get_texts())


@pytest.mark.quick_one_in(3)
@pytest.mark.parametrize(("size", "inches"), [("page", 6.5), ("column", 3.5)])
@pytest.mark.parametrize(
    ("sweep", "labels"),
    [
        ({}, AWKWARD),
        ({EBN0: [0, 8]}, [f"code {i}" for i in range(20)]),
        ({SPREAD: [0, 24], EBN0: range(7)}, AWKWARD),
        ({"$a{": [r"$\b{$", "c"], "d": ["$e^$", "f"]}, ["ZCCS", "CCC"]),
    ],
)
def test_text_stays_on_the_page_and_the_legend_off_the_data(make_run, sweep, labels, size, inches):
    figure = draw([make_run(sweep, labels=labels)], size=size)
    assert figure.get_figwidth() == inches
    boxes = [axes.get_tightbbox() for axes in figure.axes]
    for key in figure.legends:
        assert key.get_window_extent().y1 <= min(box.y0 for box in boxes)
        boxes.append(key.get_window_extent())
    for box in boxes:
        assert figure.bbox.contains(box.x0, box.y0)
        assert figure.bbox.contains(box.x1, box.y1)
