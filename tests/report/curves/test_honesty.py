"""Figures and tables show no value that was not worked out, or is too uncertain for a point."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma, ncx2

import simulator
from simulator.experiment.statistics import interval
from simulator.report.curves.readings import WIDE_NOTE, ReadingKind, read
from simulator.report.figures import draw
from simulator.results.model import summary_table
from tests.support import config, q_function

EBN0, SPREAD = "link.ebn0_db", "channel.delay.spread"
WIDE = {"ber": 2e-15, "ber_low": 1e-16, "ber_high": 1e-6}


def lines(figure, label):
    return [line for line in figure.axes[0].lines if line.get_label() == label]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def run(sweep, out=None, **keys):
    return simulator.run(config(bits=64, users=1, sweep=sweep, **keys), out=out, workers=1)


def theory_at(figure, x):
    [line] = lines(figure, "theory")
    xs, ys = line.get_xydata().T
    assert line.get_linestyle() != "None"
    return np.exp(np.interp(x, xs, np.log(ys)))


def faded_ber(power):
    return quad(lambda x: power.pdf(x) * q_function(np.sqrt(2 * 10**0.8 * x)), 0, 30)[0]


@pytest.mark.slow
def test_the_theory_is_true_between_the_points_of_stored_and_overlaid_runs(tmp_path):
    run({EBN0: [12, 0, 8, 4]}, tmp_path)
    stored, x = simulator.load_results(tmp_path), np.linspace(0, 12, 100)
    for runs in ([stored], [stored, run({EBN0: [0, 7]})]):
        found = theory_at(draw(runs), x)
        assert found == pytest.approx(q_function(np.sqrt(2 * 10 ** (x / 10))), rel=0.01)


def test_the_theory_is_true_between_values_of_m_and_of_k():
    results = run({"channel.fading.m": [1, 4]}, channel__fading__model="nakagami")
    assert theory_at(draw([results]), 2) == pytest.approx(faded_ber(gamma(2, scale=0.5)), rel=0.01)
    results = run({"channel.fading.k_db": [0, 20]}, channel__fading__model="rician")
    truth = faded_ber(ncx2(2, 20, scale=1 / 22))
    assert theory_at(draw([results]), 10) == pytest.approx(truth, rel=0.01)


def test_theory_that_is_known_at_the_points_alone_is_not_joined(make_run):
    figure = draw([make_run({EBN0: [8, 12]}, lambda _, db: {"theory": 10.0 ** (-db / 2)})])
    [line] = lines(figure, "theory")
    assert line.get_linestyle() == "None"
    assert line.get_xydata().tolist() == [[8, 1e-4], [12, 1e-6]]


def test_an_interval_of_decades_is_drawn_as_its_bound(make_run):
    figure = draw([make_run({EBN0: [0, 30]}, lambda _, db: WIDE if db else {}, labels=["ZCCS"])])
    assert lines(figure, "bound")[0].get_xydata().tolist() == [[30, 1e-6]]
    assert np.isnan(lines(figure, "ZCCS, 8 users")[0].get_ydata()[1])
    assert WIDE_NOTE in legend(figure)


def test_a_heat_map_colours_and_marks_it_as_its_bound(make_run):
    sweep = {SPREAD: [0, 1], EBN0: list(range(8))}
    figure = draw([make_run(sweep, lambda _, s, db: WIDE if s + db == 8 else {}, labels=["ZCCS"])])
    assert figure.axes[0].collections[0].get_array()[7, 1] == 1e-6
    assert WIDE_NOTE in legend(figure)


@pytest.mark.parametrize(
    ("errors", "cluster", "kind"),
    [(1, 1, ReadingKind.VALUE), (2, 1, ReadingKind.VALUE), (2, 32, ReadingKind.BOUND)],
)
def test_a_few_errors_are_a_point_unless_an_unseen_burst_could_dwarf_them(errors, cluster, kind):
    low, high = interval(errors, errors, 10_000, 64, cluster)
    assert read({"fer": errors / 640_000, "fer_low": low, "fer_high": high}, "fer").kind is kind


def test_an_estimate_under_the_floor_does_not_hide_a_bound_above_it():
    assert read({"ber": 1e-25, "ber_low": 1e-27, "ber_high": 1e-6}, "ber").value == 1e-6


def test_the_table_shows_the_bound_and_no_bits_that_were_never_sent():
    results = run({"engine": ["analytic", "fast"]})
    results.rows[1].update(WIDE, sinr_db=None)
    headings, *rows = summary_table(results)
    exact, counted = (dict(zip(headings, cells, strict=True)) for cells in rows)
    assert (exact["bits"], counted["bits"]) == ("-", "6.4e+01")
    assert (counted["BER"], counted["SINR (dB)"]) == ("< 1.00e-06", "-")
    assert results.rows[0]["bits"] > 0
