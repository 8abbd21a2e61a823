"""Figures of a code set show the values that the paper gives for Table I."""

import numpy as np
import pytest

from simulator import CodeSet, build_family
from simulator.codes.constructions.recovery import graph_of
from simulator.report.codes.graph import draw_graph
from simulator.report.codes.plots import draw_codes
from simulator.report.saving import save_all


def test_the_figures_of_table_one():
    figures = draw_codes(build_family("paper"), pair=(0, 4))
    lobes = [
        {(x, round(y)) for x, y in axes.lines[0].get_xydata() if y > 1e-9}
        for axes in figures["correlation"].axes
    ]
    assert lobes == [{(0, 128)}, {(-16, 64), (16, 64)}, set()]
    peaks = figures["pairs"].axes[0].images[0].get_array()
    np.testing.assert_allclose(peaks[0], [0, 64, 0, 64, 0, 0, 0, 0])
    by_code, in_time = figures["pmepr"].axes
    assert [*by_code.lines[0].get_ydata(), in_time.lines[0].get_ydata().max()] == pytest.approx(
        [4] * 9
    )


def test_the_graph_labels_only_the_weights_that_are_not_half_of_q():
    codes = build_family("zccs", q=4, function="2x1x2 + 3x0x1 + x0x3", subcarriers=4)
    [axes] = draw_graph(*graph_of(codes)).axes
    assert sorted(text.get_text() for text in axes.texts) == ["1", "3", "x₀", "x₁", "x₂", "x₃"]


@pytest.mark.slow
@pytest.mark.parametrize("chips", [[[[1]]], [[[1, 0.5j, 0]], [[0, 2, 1]]]])
def test_odd_sets_and_names_are_drawn(chips, tmp_path):
    figures = draw_codes(CodeSet.from_chips(chips, r"$\nonsense{$ 5%"), "column")
    assert r"$\nonsense{$ 5%" in figures["pmepr"].get_suptitle()
    assert all(path.stat().st_size for path in save_all(figures, tmp_path, ["png"]))
