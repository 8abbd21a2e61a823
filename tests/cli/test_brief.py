"""`mccdma run --brief` ends on a few lines, and the whole table stays the default."""

import math
from pathlib import Path

import pytest
from typer.testing import CliRunner

import simulator
from simulator.cli.display import print_brief
from simulator.cli.main import app

LINK = "{codes: [{family: paper, label: Z}], engine: analytic, sweep: {link.ebn0_db: [8, 0, 4]}}"


@pytest.mark.slow
def test_brief_gives_the_range_and_the_files_keep_every_point(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("link.yaml").write_text(LINK)
    command = ["run", "link.yaml", "--workers", "1"]
    brief = CliRunner().invoke(app, [*command, "--brief"])
    title, _, curve = brief.stdout.splitlines()
    assert title == "link: 3 points; ebn0_db 0 to 8"
    bpsk = [f"{math.erfc(10 ** (db / 20)) / 2:.1e}" for db in (8, 0)]
    assert curve.split() == ["Z", "8", *bpsk]
    assert Path(brief.stderr.split()[-1]).samefile("results/link/report.html")
    assert len(Path("results/link/results.csv").read_text().splitlines()) == 4
    whole = CliRunner().invoke(app, command).stdout.splitlines()
    assert [line.split()[1] for line in whole] == ["ebn0_db", "8", "0", "4"]


def test_brief_shows_bounds_as_bounds_and_counts_the_notices_left_out(capsys):
    point = {"label": "Z", "users": 8, "stopped_by": "max_bits"}
    rows = [
        point | {"ber": 2e-15, "ber_low": 1e-16, "ber_high": 1e-6},
        point | {"ber": 0.0, "ber_low": 0.0, "ber_high": 3e-8},
    ]
    results = simulator.Results("link", rows, [], {}, [], [], [], {}, {})
    print_brief(results, list("ABCDE"), Path("out"))
    printed = capsys.readouterr()
    assert printed.out.split()[-4:] == ["<", "3.00e-08", "<", "1.00e-06"]
    notices = [line.removeprefix("notice: ") for line in printed.err.splitlines()[:-2]]
    assert notices == ["A", "B", "C", "The report has 2 more notices."]
