"""The figure of the ambiguity function puts the right level at the right place."""

import numpy as np
import pytest

from simulator import CodeSet, InputError, build_family
from simulator.report.codes.ambiguity import draw_ambiguity


def level(axes, shift, doppler):
    image = axes.images[0]
    left, right, low, high = image.get_extent()
    rows, columns = image.get_array().shape
    assert image.origin == "lower"
    row, column = (doppler - low) / (high - low) * rows, (shift - left) / (right - left) * columns
    return image.get_array()[int(row), int(column)]


def test_table_one_at_zero_doppler_and_at_the_first_null():
    own, cross, _ = draw_ambiguity(build_family("paper")).axes
    assert own.get_ylim() == (-4 / 32, 4 / 32)
    found = [level(own, 0, 0), level(own, 0, 1 / 32), level(cross, 16, 0), level(cross, 0, 0)]
    assert found == pytest.approx([0, -50, -6.02, -50], abs=0.005)


def test_grouped_cells_keep_the_ridge_of_a_long_chirp():
    chirp = CodeSet.from_chips(3 * np.exp(1j * np.pi * np.arange(400)[None, None] ** 2 / 400))
    axes, _ = draw_ambiguity(chirp, "column", doppler=0.25).axes
    assert max(axes.images[0].get_array().shape) < 170
    for shift in (0, -37, 81):
        height = 20 * np.log10(1 - abs(shift) / 400)
        assert level(axes, shift, -shift / 400) == pytest.approx(height, abs=0.1)
    assert level(axes, 81, 81 / 400) < -30


@pytest.mark.parametrize(
    ("doppler", "message"),
    [(0, "to 0.5"), (200, "chip rate"), (np.nan, "to 0.5"), (0.5, "--doppler 0.0618 or less")],
)
def test_a_span_that_cannot_be_drawn_is_refused(doppler, message):
    with pytest.raises(InputError, match=message):
        draw_ambiguity(CodeSet.from_chips(np.ones((1, 1, 4096))), doppler=doppler)


def test_a_panel_with_nothing_in_it_says_so():
    own, cross, _ = draw_ambiguity(CodeSet.from_chips([[[1], [1]], [[1], [-1]]])).axes
    assert not own.texts
    assert cross.texts[0].get_text().endswith("50 dB everywhere")
