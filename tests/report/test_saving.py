"""The files that are written, and the arguments that are refused."""

import matplotlib
import pytest

from simulator.errors import InputError
from simulator.report.figures import draw, save_figures

SPREAD, EBN0 = "channel.delay.spread", "link.ebn0_db"


def test_default_files(make_run, tmp_path):
    paths = save_figures([make_run({SPREAD: range(0, 33, 2)})], tmp_path / "new")
    assert [path.name for path in paths] == ["ber.png", "ber.pdf", "mai.png", "mai.pdf"]
    assert all(5_000 < path.stat().st_size < 100_000 for path in paths)


def test_a_coded_run_also_gets_fer(make_run, tmp_path):
    run = make_run({EBN0: [0]}, lambda *_: {"fer": 0.0, "fer_low": 0.0, "fer_high": 0.01})
    paths = save_figures([run], tmp_path, formats=["svg"])
    assert [path.name for path in paths] == ["ber.svg", "mai.svg", "fer.svg"]


def test_files_depend_on_neither_the_time_nor_the_callers_settings(make_run, tmp_path, monkeypatch):
    def saved(clock):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", clock)
        formats = ["png", "pdf", "svg"]
        paths = save_figures(
            [make_run({EBN0: [0, 4]})], tmp_path, formats=formats, measures=["ber"]
        )
        return [path.read_bytes() for path in paths]

    first = saved("0")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "savefig.bbox": "tight"}):
        before = matplotlib.rcParams.copy()
        assert saved("1000000") == first
        assert dict.__eq__(matplotlib.rcParams, before)


def test_a_figure_saved_by_the_caller_embeds_truetype(make_run, tmp_path):
    draw([make_run({})]).savefig(tmp_path / "own.pdf")
    content = (tmp_path / "own.pdf").read_bytes()
    assert b"/FontFile2" in content
    assert b"/Type3" not in content


@pytest.mark.parametrize(
    ("options", "mend"),
    [
        ({"measures": ["ber", "sinr"]}, "did you mean 'sinr_db'"),
        ({"measures": ["fer"]}, "set link.fec"),
        ({"size": "colum"}, "did you mean 'column'"),
        ({"x": "ebn0_db"}, "did you mean 'link.ebn0_db'"),
        ({"formats": ["png", "tiff"]}, "use one of png, pdf, svg"),
    ],
)
def test_bad_arguments_are_refused_before_anything_is_written(make_run, tmp_path, options, mend):
    with pytest.raises(InputError, match=mend):
        save_figures([make_run({EBN0: [0, 4]})], tmp_path, **options)
    assert not list(tmp_path.iterdir())


def test_runs_that_cannot_be_drawn(make_run):
    chips = make_run({SPREAD: [0, 8]})
    for runs, mend in [
        ([], "one or more runs"),
        (chips, "list"),
        ([make_run({}, labels=[])], "no finished points"),
        ([chips, make_run({EBN0: [0]})], "plot the runs separately"),
        ([make_run({EBN0: [0], SPREAD: [0]}), chips], f"set x to {SPREAD}"),
        ([chips, make_run({SPREAD: [0]}, units={SPREAD: "ns"})], "in chips and ns"),
    ]:
        with pytest.raises(InputError, match=mend):
            draw(runs)
