"""A file appears whole or not at all, whatever happens to its writer."""

import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from simulator import atomic
from simulator.atomic import temporary_path, write_atomically

DIES_WHILE_WRITING = """
import os, pathlib, runpy, sys
write = runpy.run_path(sys.argv[1])["write_atomically"]
die = lambda s: (s.write(b"half"), s.flush(), os._exit(9))
write(pathlib.Path(sys.argv[2]), die, overwrite=True)
"""


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def unsupported(*_):
    raise OSError(errno.ENOTSUP, "not supported")


@pytest.mark.parametrize("name", ["a.csv", "a" * 250])
@pytest.mark.parametrize("links", [True, False])
def test_a_file_is_replaced_only_when_asked(tmp_path, monkeypatch, name, links):
    if not links:
        monkeypatch.setattr(os, "link", unsupported)
    write_atomically(tmp_path / name, "old")
    with pytest.raises(FileExistsError):
        write_atomically(tmp_path / name, "new")
    assert contents(tmp_path) == {name: b"old"}
    write_atomically(tmp_path / name, b"new", overwrite=True)
    assert contents(tmp_path) == {name: b"new"}


def test_a_failed_write_keeps_the_old_file_even_if_a_leftover_is_linked_to_it(tmp_path):
    path = tmp_path / "a"
    path.write_text("old")
    os.link(path, temporary_path(path))
    with pytest.raises(OSError, match="not supported"):
        write_atomically(path, lambda stream: unsupported(stream.write(b"half")), overwrite=True)
    assert contents(tmp_path) == {"a": b"old"}


def test_killed_writers_leave_one_file_which_the_next_write_removes(tmp_path):
    path = tmp_path / "a"
    path.write_text("old")
    for _ in range(2):
        command = [sys.executable, "-c", DIES_WHILE_WRITING, atomic.__file__, path]
        assert subprocess.run(command).returncode == 9
    assert contents(tmp_path) == {"a": b"old", ".a.partial": b"half"}
    write_atomically(path, "new", overwrite=True)
    assert contents(tmp_path) == {"a": b"new"}


@pytest.mark.parametrize("overwrite", [True, False])
def test_simultaneous_writers_never_mix_their_content(tmp_path, overwrite):
    path = tmp_path / "a"

    def write(byte):
        try:
            write_atomically(path, bytes([byte]) * 50_000, overwrite=overwrite)
        except FileExistsError:
            return False
        found = path.read_bytes()
        assert found == found[:1] * 50_000
        return True

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(write, range(24))) == (24 if overwrite else 1)
    assert list(contents(tmp_path)) == ["a"]


def test_the_content_is_on_disk_before_the_file_has_its_name(tmp_path, monkeypatch):
    path, seen = Path(tmp_path, "a"), []
    monkeypatch.setattr(os, "fsync", lambda fd: seen.append((os.fstat(fd).st_size, path.exists())))
    write_atomically(path, "four")
    assert seen[0] == (4, False)
