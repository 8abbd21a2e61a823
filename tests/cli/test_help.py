"""The command line's habits: its version, its help and examples, and completion."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import simulator
from simulator.cli.examples import EXAMPLES
from simulator.cli.main import app

TOP = get_command(app)


def below(command, name=""):
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from below(inner, f"{name} {word}".strip())


COMMANDS = dict(below(TOP))


def help_of(name):
    # Click leaves a margin of two on a terminal of 80 columns.
    arguments = [*name.split(), "--help"]
    return CliRunner().invoke(app, arguments, prog_name="mccdma", terminal_width=78).stdout


def test_the_version_is_that_of_the_package():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    assert simulator.__version__ == project["project"]["version"]
    assert CliRunner().invoke(app, ["--version"]).stdout == f"mccdma {simulator.__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_help_fits_80_columns_and_cuts_nothing_off(name):
    text = help_of(name)
    assert max(map(len, text.splitlines())) <= 80
    for inner in getattr(COMMANDS[name], "commands", {}).values():
        assert " ".join(inner.help.split("\n\n")[0].split()) in " ".join(text.split())


@pytest.mark.parametrize("name", COMMANDS)
def test_help_ends_with_an_example_that_parses(name):
    lines = help_of(name).split("Example:\n")[1].replace("\\\n", "").splitlines()
    assert lines[-1].split()[: 1 + len(name.split())] == ["mccdma", *name.split()]
    for line in lines:
        program, *words = shlex.split(re.sub(r" > \S+$", "", line))
        command = TOP
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        assert command.make_context(program, words).args == []


def test_every_example_belongs_to_a_command():
    assert set(EXAMPLES) == set(COMMANDS)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("code ve", "verify"),
        ("run near", "near_far near.yaml nearby/"),
        ("run nearby/", ""),
        ("init near", "near_far"),
        ("code design --for tdl", "tdl_c"),
        ("code hdl --family za", "zadoff-chu"),
        ("solve near_far --for link.eb", "link.ebn0_db"),
        ("check near_far --set stop.max_b", "stop.max_bits= stop.max_bits=VALUE"),
        ("run near_far --set sweep.us", "sweep.users= sweep.users=VALUE"),
    ],
)
def test_tab_completes(typed, offered, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("near.yaml").touch()
    Path("near.txt").touch()
    Path("nearby").mkdir()
    asked = {"COMP_WORDS": f"mccdma {typed}", "COMP_CWORD": str(len(typed.split()))}
    asked["_MCCDMA_COMPLETE"] = "complete_bash"
    result = CliRunner().invoke(app, prog_name="mccdma", env=asked, catch_exceptions=False)
    assert result.stdout.split() == offered.split()
