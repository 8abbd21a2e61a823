"""What several tests of the codes share."""

import shlex

from typer.testing import CliRunner

from simulator.cli.main import app


def build(line, out):
    return CliRunner().invoke(app, ["code", "build", *shlex.split(line), "--out", str(out)])
