"""The script behind the manual's figures draws what the introduction says that they show."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(ROOT / "experiments" / "manual_figures.py")


def test_it_writes_the_figures_of_the_introduction_and_they_are_small(script, tmp_path):
    script["main"](tmp_path)
    page = (ROOT / "docs" / "introduction.md").read_text("utf-8")
    shown = re.findall(r"!\[.+\]\(figures/(.+)\)", page)
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(shown)
    assert all(1e3 < (tmp_path / name).stat().st_size < 1.5e5 for name in shown)


def test_the_golay_pair_adds_up_to_one_peak_of_twice_its_length(script):
    peaks = script["golay_pair"]().axes[-1].lines[-1]
    assert peaks.get_xydata().tolist() == [[0, pytest.approx(16)]]


def test_the_first_sidelobes_stand_where_the_bound_puts_the_zones_edge(script):
    nearest = [
        min((abs(x) for line in axes.lines[1::2] for x in line.get_xdata() if x), default=32)
        for axes in script["zones"]().axes
    ]
    assert nearest == [4 * 32 // codes for codes in (4, 8, 16)]
