"""A key that names a file is a declaration and a reader."""

from types import SimpleNamespace
from typing import Annotated

import pytest

from simulator import InputError
from simulator.config.keys.files import Files, file_type
from simulator.config.keys.section import Section
from simulator.experiment.plan import load


def read_delays(path, unit="chips"):
    if not path.is_file():
        raise InputError(f"{path.name}: no such file")
    delays = [float(word) for word in path.read_text("utf-8").split()]
    return SimpleNamespace(delays=delays, unit=unit, digest=repr((delays, unit)))


PROFILE = file_type(read_delays, "unit")


class Paths(Section):
    file: Annotated[str, PROFILE]
    unit: str | None = None


def test_a_declared_file_is_read_once_from_the_configurations_folder(tmp_path):
    for name, text in {"a": "0 2", "b": "0.0\n2.0", "c": "0 3"}.items():
        (tmp_path / name).write_text(text, "utf-8")
    files = Files(tmp_path)
    found = files.read(Paths(file="a", unit="ns"), "file")
    assert (found.delays, found.unit) == ([0, 2], "ns")
    assert files.read(Paths(file=str(tmp_path / "a"), unit="ns"), "file") is found
    a, b, c = (files.fingerprint(PROFILE, name, {}, one_way=False) for name in "abc")
    assert a == b != c
    with pytest.raises(InputError, match="d: no such file") as caught:
        files.read(Paths(file="d"), "file")
    assert caught.value.key == "file"


def test_a_curves_files_count_by_content_wherever_they_lie(tmp_path):
    def experiment(folder, shift, pair):
        folder = tmp_path / folder
        folder.mkdir()
        (folder / "h.txt").write_text(f"0 {shift} 2 0 -1 -1\n1 3 0 0 0 -1\n2 0 3 -1 0 0\n", "utf-8")
        (folder / "c.txt").write_text(pair, "utf-8")
        (folder / "run.yaml").write_text(
            "users: 1\ncodes:\n- {family: file, path: c.txt, subcarriers: 2,\n"
            "   link: {fec: {type: ldpc, matrix: h.txt, lift: 8}}}\n",
            "utf-8",
        )
        return load(folder / "run.yaml")

    first = experiment("first", 1, "(+++-, ++-+)")
    [entry] = first.config["codes"]
    assert entry["path"] == str(tmp_path / "first" / "c.txt")
    assert entry["link"]["fec"]["matrix"] == str(tmp_path / "first" / "h.txt")
    assert experiment("moved", 1, "(+++-, ++-+)").identity == first.identity
    assert experiment("other matrix", 2, "(+++-, ++-+)").identity != first.identity
    assert experiment("other codes", 1, "(+-++, +---)").identity != first.identity
