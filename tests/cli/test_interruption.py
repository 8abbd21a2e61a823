"""A command that is cut short says that progress is kept only if it has stored some."""

import gc
import sys
import warnings

import pytest

from simulator.cli import main
from simulator.errors import RunError

KEPT = " Stored progress is kept, and the same command carries on."
RUN = "run a.yaml --workers 1"
SOLVE = "solve a.yaml --for link.ebn0_db --ber 1e-3 --between 0 12 --workers 1"
BATCH = "simulator.engines.batches.Job.run"


@pytest.fixture
def cut_short(tmp_path, monkeypatch, capsys):
    """Run a command in which one function raises, and give its status and its last line."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.yaml").write_text("codes: [{family: paper}]\nengine: analytic")
    monkeypatch.setattr(main, "set_handler", lambda *_: None)
    monkeypatch.setattr(main.os, "_exit", sys.exit)
    monkeypatch.setattr(gc, "set_threshold", lambda *_: None)
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)

    def command(line, function, error):
        def fail(*_, **__):
            raise error

        monkeypatch.setattr(function, fail)
        monkeypatch.setattr(sys, "argv", ["mccdma", *line.split()])
        with pytest.raises(SystemExit) as ending:
            main.main()
        return ending.value.code, capsys.readouterr().err.splitlines()[-1]

    return command


@pytest.mark.parametrize(
    ("line", "function", "said"),
    [
        ("code hdl --family paper --out x", "simulator.codes.hardware.verilog.check_folder", ""),
        (
            "code design --for a.yaml --users 2 --subcarriers 2 --length 4 --out x.json",
            "simulator.cli.code.tailor.design_for",
            "",
        ),
        ("check a.yaml", "simulator.cli.display.print_plan", ""),
        ("trace a.yaml", "simulator.results.trace.save_arrays", ""),
        ("signal a.yaml --out x", "simulator.experiment.recording.record", ""),
        (RUN, "simulator.cli.experiment.load_experiment", ""),
        (RUN, BATCH, ""),
        (SOLVE, BATCH, ""),
        (RUN, "simulator.api._draw", KEPT),
        (SOLVE, "simulator.api._draw_solution", KEPT),
    ],
)
def test_ctrl_c(cut_short, line, function, said):
    assert cut_short(line, function, KeyboardInterrupt()) == (130, f"Interrupted.{said}")


@pytest.mark.parametrize(("function", "said"), [(BATCH, ""), ("simulator.api._draw", KEPT)])
def test_a_failed_run(cut_short, function, said):
    assert cut_short(RUN, function, RunError("it broke")) == (1, f"error: it broke.{said}")
