"""The cache of compiled loops."""

import importlib
import sys

import pytest


@pytest.mark.parametrize("kind", ["compiled", "embedded"])
def test_a_cached_loop_follows_a_change_in_a_file_that_it_calls(kind, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    head = "from simulator.link.compiled.jit import compiled, embedded\n"
    caller = "from jit_callee import inner\n@compiled\ndef outer(): return inner()\n"
    (tmp_path / "jit_caller.py").write_text(head + caller)
    for number in (1, 22):
        (tmp_path / "jit_callee.py").write_text(f"{head}@{kind}\ndef inner(): return {number}\n")
        assert importlib.import_module("jit_caller").outer() == number
        del sys.modules["jit_caller"], sys.modules["jit_callee"]


def test_a_cache_that_names_a_class_which_is_gone_is_made_anew(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("Old", "Renamed"):
        (tmp_path / "jit_upgraded.py").write_text(
            "from collections import namedtuple\n"
            "from simulator.link.compiled.jit import compiled\n"
            f"{name} = namedtuple('{name}', 'value')\n"
            "@compiled\ndef double(given): return 2 * given.value\n"
        )
        module = importlib.import_module("jit_upgraded")
        assert module.double(getattr(module, name)(21)) == 42
        del sys.modules["jit_upgraded"]
