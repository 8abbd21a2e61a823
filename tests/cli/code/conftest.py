"""What the tests of the ``code`` commands share."""

import shlex

import pytest
from typer.testing import CliRunner

from simulator.cli.main import app


@pytest.fixture
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: CliRunner().invoke(
        app, ["code", *shlex.split(line)], catch_exceptions=False
    )
