"""Results built by hand go to a folder and come back, with no simulation."""

import json

import pytest

from simulator.errors import InputError
from simulator.results.files import load_results, write_results
from simulator.results.model import CodeFacts, PointFacts, Results

RESULTS = Results(
    name="trial",
    rows=[{"label": "=A", "users": 2, "ber": 0.25, "errors": None}],
    swept=["users"],
    units={},
    points=[PointFacts(0, 0.125, {"users": {"to": 4, "ber": [0.125]}})],
    codes=[CodeFacts("=A", "A", 2, 1, 2, 1, 2, [-1, 0, 1], [0.5, 1, 0.5], [0.5, 0, 0.5])],
    notices=["A notice."],
    config={"seed": 3},
    versions={"mccdma": "1"},
)


@pytest.mark.parametrize("name", ["", "run.json", "results.csv", "results.mat"])
def test_what_is_written_is_read_back(tmp_path, name):
    write_results(RESULTS, tmp_path, revision=0)
    assert load_results(tmp_path / name) == RESULTS


def test_writing_again_replaces_the_files_and_records_the_revision(tmp_path):
    write_results(RESULTS, tmp_path, revision=0)
    write_results(RESULTS, tmp_path, revision=7, complete=False)
    stored = json.loads((tmp_path / "run.json").read_text())
    assert (stored["revision"], stored["complete"], stored["seed"]) == (7, False, 3)
    assert (tmp_path / "results.csv").read_text() == "label,users,ber,errors\n'=A,2,0.25,\n"
    assert len(list(tmp_path.iterdir())) == 4


@pytest.mark.parametrize(
    ("text", "message"),
    [("{", "damaged"), ('{"format_version": 1}', "damaged"), ('{"format_version": 99}', "upgrade")],
)
def test_a_file_that_cannot_be_read_is_refused(tmp_path, text, message):
    (tmp_path / "run.json").write_text(text)
    with pytest.raises(InputError, match=message):
        load_results(tmp_path)
