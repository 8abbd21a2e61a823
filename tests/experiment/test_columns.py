"""The columns that only some links have, in the rows, the table and the figures."""

import numpy as np
import pytest

import simulator
from simulator.results.model import summary_table
from simulator.results.table import NO_VALUE

PAPER = {"family": "paper"}


def run(codes, **keys):
    config = {"codes": codes, "link": {"symbols_per_frame": 8}, "stop": {"max_bits": 128}}
    return simulator.run(config | keys, workers=1)


def test_each_is_filled_only_for_its_own_curve():
    amplified = {"waveform": "ofdm", "amplifier": {"model": "rapp", "backoff_db": 0}}
    searching = {"csi": "pilot", "delays": "estimated"}
    results = run([PAPER | {"link": amplified}, PAPER | {"receiver": searching}])
    first, second = results.rows
    assert list(first)[-3:] == ["timing_rmse", "output_backoff_db", "spectral_efficiency"]
    assert (first["timing_rmse"], second["timing_rmse"]) == (None, 0)
    assert first["output_backoff_db"] == pytest.approx(3.31, abs=0.01)
    assert second["output_backoff_db"] is None
    assert [row[-4:-1] for row in summary_table(results)] == [
        ["timing RMSE (chips)", "output back-off (dB)", "bit/s/Hz"],
        ["-", "3.31", "0.0625"],
        ["0", "-", "0.0556"],
    ]


def test_a_delay_that_is_guessed_has_the_error_of_two_uniform_draws():
    [row] = run(
        [PAPER],
        link={"symbols_per_frame": 1, "ebn0_db": -60},
        channel={"delay": {"spread": 7}},
        receiver={"csi": "pilot", "delays": "estimated"},
        stop={"min_bits": 800, "max_bits": 800},
    ).rows
    assert row["timing_rmse"] == pytest.approx((2 * 63 / 12) ** 0.5, rel=0.08)


def test_a_legend_gives_the_efficiency_and_each_curves_own_edge_in_seconds():
    parallel = PAPER | {"label": "A", "link": {"chip_rate": "1 MHz"}}
    serial = PAPER | {"label": "B", "layout": "serial", "link": {"chip_rate": "4 MHz"}}
    results = run([parallel, serial], sweep={"channel.delay.spread": ["0 us", "20 us"]})
    texts = {x.get_text() for legend in simulator.draw([results]).legends for x in legend.texts}
    assert texts >= {"A, 8 users, 0.0625 bit/s/Hz", "B, 8 users, 0.0426 bit/s/Hz"}
    assert texts >= {"Zone edge of A (15 us)", "Zone edge of B (3.75 us)"}


@pytest.mark.parametrize(
    ("key", "title"),
    [("receiver.timing_error", "Timing error (chips)"), ("codes.gap", "Gap between rows (chips)")],
)
def test_an_axis_has_words_and_a_unit(key, title):
    results = run([PAPER | {"layout": "serial"}], sweep={key: [0, 1]})
    assert simulator.draw([results]).axes[0].get_xlabel() == title


@pytest.mark.parametrize("engine", ["fast", "waveform"])
def test_an_output_without_its_signal_has_no_ratios(engine):
    # One chip late, + + - correlates to 0 with itself, and meets the next symbol.
    codes = [{"family": np.array([[[1, 1, -1]], [[1, 1, 1]]])}]
    keys = {"users": 2, "engine": engine, "channel": {"delay": {"spread": 1, "fractional": True}}}
    results = run(codes, **keys, receiver={"timing_error": [1, 0]})
    assert [results.rows[0][name] for name in ("mai", "isi", "sinr_db")] == [None] * 3
    assert summary_table(results)[1].count(NO_VALUE) == 2
