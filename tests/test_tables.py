"""Results, solutions and sets as a notebook shows them, and as pandas holds them."""

import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import simulator
from simulator import CodeSet, InputError
from tests.support import AWGN_8_DB, PAPER, WALSH, config

MARKUP = "<b>A & B</b>"


def read(value):
    """The rows of its table, and the paragraphs around that."""
    page = ElementTree.fromstring(value._repr_html_())
    rows = [[cell.text for cell in row] for row in page.iter("tr")]
    return rows, ["".join(each.itertext()) for each in page.iter("p")]


@pytest.fixture(scope="module")
def results():
    sweep = {"link.ebn0_db": [0, 8], "users": [2]}
    link = config(PAPER | {"label": MARKUP}, engine="analytic", name="trial", sweep=sweep)
    return simulator.run(link, workers=1)


@pytest.fixture(scope="module")
def solution():
    """A CCC meets the target with all its four users, and at 0 dB nothing does."""
    link = config(engine="analytic", name="trial")
    link["codes"] = [WALSH | {"family": "ccc"}, WALSH | {"link": {"ebn0_db": 0}}]
    return simulator.solve(link, key="users", ber=2e-4, between=(3, 5), workers=1)


def test_results_show_their_rates_and_notices_as_text(results):
    (headings, _, second), notes = read(replace(results, notices=[MARKUP]))
    row = dict(zip(headings, second, strict=True))
    assert (row["label"], float(row["BER"])) == (MARKUP, AWGN_8_DB)
    assert notes[1:] == [MARKUP]
    assert repr(results) == "<Results of trial: 1 curve against link.ebn0_db, users, 2 rows>"


def test_large_results_are_cut_short_and_empty_ones_show(results):
    rows = [results.rows[0] | {"label": f"{index}"} for index in range(2000)]
    table, notes = read(replace(results, rows=rows, notices=["long " * 9999] * 99))
    assert [row[0] for row in table[10:13]] == ["9", "...", "1990"]
    assert "2,000 rows" in notes[1] and "89 more" in notes[-1]
    assert len(table) == 22 and len("".join(notes)) < 7000
    empty = replace(results, rows=[])
    assert read(empty)[0] == [["label"]] and empty.to_dataframe().empty


def test_a_solution_shows_why_a_row_is_empty(solution):
    table, notes = read(solution)
    assert [row[1] for row in table[1:]] == ["4", "-"]
    assert notes[1:] == solution.notices != []
    assert repr(solution).startswith("<Solution of trial: users for a BER of 0.0002")


def test_a_set_shows_its_phases_or_its_chips():
    codes = CodeSet.from_chips([[[1, 1j, -1, -1j]]], MARKUP, q=4)
    table, notes = read(codes)
    assert table[1:] == [["0", "0", "0 1 2 3"]]
    assert notes[0] == f"{MARKUP}: K = 1, M = 1, L = 4, q = 4"
    assert repr(codes) == f"<CodeSet {notes[0]}>"
    assert read(CodeSet.from_chips([[[0.5 - 2j, 0, 3]]]))[0][1][2] == "0.5-2j, 0, 3"


def test_a_huge_set_is_not_generated():
    asked = []

    def generate(indices):
        asked.append(indices.tolist())
        return CodeSet.from_chips([[[1] * 64] * 16]).take(0 * indices)

    assert read(CodeSet("long", (4, 2, 2**40), generate))[0][1][2] == "1,099,511,627,776"
    assert asked == []
    notes = read(CodeSet("many", (10**12, 16, 64), generate, q=2))[1]
    assert asked == [[0, 1]]
    assert "2 of 1,000,000,000,000 codes and 8 of 16 subcarriers and 32 of 64 chips" in notes[1]


def test_a_set_that_cannot_be_generated_says_why():
    def generate(indices):
        raise InputError("the formula divides by zero")

    assert "divides by zero" in read(CodeSet("bad", (4, 2, 2), generate))[1][1]


def test_measurements_show_as_a_table():
    table, _ = read(simulator.verify(simulator.build_family("paper")))
    values = {row[0]: row[1] for row in table}
    assert (values["Z"], values["optimal"], values["peak_sidelobe"]) == ("16", "yes", "64")


def test_empty_cells_leave_a_dataframe_numeric(results, solution):
    rows = [
        row | {"fer": None, "sinr_db": x} for row, x in zip(results.rows, (None, 8.0), strict=True)
    ]
    table = replace(results, rows=rows).to_dataframe()
    assert list(table) == list(rows[0])
    kinds = table.dtypes.astype(str)
    assert kinds[["users", "bits", "errors"]].tolist() == ["int64", "int64", "Int64"]
    assert set(kinds[["ber", "mai", "sinr_db", "fer"]]) == {"float64"}
    assert table["ber"][1] == pytest.approx(AWGN_8_DB, rel=1e-5)
    assert table.attrs["units"] == {"link.ebn0_db": "dB"}
    answers = solution.to_dataframe()[solution.key]
    assert (answers.dtype, answers[0], answers.isna()[1]) == ("Int64", 4, True)


def test_without_pandas_the_error_says_what_to_do(results, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        results.to_dataframe()
