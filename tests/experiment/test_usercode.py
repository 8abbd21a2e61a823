"""A user's function is known by its code and the values that it refers to, and by nothing else."""

import os
import subprocess
import sys
import types
from pathlib import Path

import pytest

import simulator
from simulator import InputError
from simulator.experiment.plan import load
from simulator.experiment.runner import run_experiment
from simulator.experiment.usercode import content
from tests.support import config

HEAD = """
import dataclasses, enum, functools, threading
import numba, numpy as np
from scipy.stats import norm
"""
# Each defines f, which depends on the digit that replaces #N.
FORMS = {
    "constant": "def f(x): return x * #N",
    "global": "A = #N\ndef f(x): return x * A",
    "global in a comprehension": "A = #N\ndef f(x): return [A for _ in x]",
    "default": "def f(x, a=#N): return x * a",
    "keyword default": "def f(x, *, a=#N): return x * a",
    "lambda": "f = lambda x: x * #N",
    "closure": "f = (lambda a: lambda x: a * x)(#N)",
    "partial": "f = functools.partial(np.multiply, #N)",
    "array": "A = np.zeros(5000); A[2500] = #N\ndef f(x): return A @ x",
    "helper": "def g(x): return f(x) + #N\ndef f(x): return g(x)",
    "cached helper": "@functools.cache\ndef g(): return #N\ndef f(x): return g()",
    "decorated helper": "@functools.singledispatch\ndef g(x): return #N\ndef f(x): return g(x)",
    "vectorised": "f = np.vectorize(lambda x: #N)",
    "jitted": "A = #N\n@numba.njit\ndef f(x): return A * x",
    "set": "A = {'a', 'b', 'c', '#N'}\ndef f(x): return x in A or x in {'p', 'q', 'r'}",
    "distribution": "A = norm(scale=#N)\ndef f(x): return A.cdf(x) + norm.sf(x)",
    "attribute": "def f(x): return f.a\nf.a = #N",
    "by name": "A = #N\ndef f(x): return globals()['A']",
    "enum": "class E(enum.Enum): A = #N\ndef f(x): return E.A.value",
    "object": "@dataclasses.dataclass\nclass C:\n a: int\n def __call__(s): return s.a\nf = C(#N)",
    "property": "class C:\n @property\n def a(s): return #N\n def m(s): return s.a\nf = C().m",
    "static method": "class C:\n @staticmethod\n def a(): return #N\ndef f(): return C.a()",
    "base class": "class B: a = #N\nclass C(B):\n def m(s): return s.a\nf = C().m",
    "beside a lock": "class C:\n def m(s): pass\nc = C(); c.a = threading.Lock(), #N; f = c.m",
    "built-in's name": "from simulator.phy.fading import rayleigh\n"
    "@functools.wraps(rayleigh)\ndef f(*x): return #N * rayleigh(*x)",
}


def defined(text, path="script.py"):
    space = {"__name__": "__main__", "__file__": path}
    exec(compile(HEAD + text, path, "exec"), space)
    return space["f"]


def key_of(function):
    return load(config(channel__fading={"model": function})).points[0].key


@pytest.mark.parametrize("form", FORMS)
def test_a_changed_value_changes_the_key_and_a_moved_function_keeps_it(form):
    two, three = (FORMS[form].replace("#N", digit) for digit in "23")
    moved = defined("# A comment.\n\n" + two, "./elsewhere/script.py")
    assert key_of(defined(two)) == key_of(moved) != key_of(defined(three))


def test_docstrings_comments_and_calls_change_nothing():
    text = (
        "class C:\n DOC\n def m(s, x):\n  DOC\n  try:\n   return 2 * x\n  except OSError:\n"
        "   return None\ng = numba.njit(lambda x: x)\ndef f(x):\n DOC\n return C().m(g(x))"
    )
    bare, told = (defined(text.replace("DOC", x)) for x in ("# Nothing.", '"""Words."""'))
    assert told(2) == 4
    assert content(bare) == content(told)


@pytest.mark.parametrize(
    "text",
    [
        "import mine\ndef f(): return mine.A",
        "from mine import g as f",
        "import mine\ndef f(): return getattr(mine, 'A')",
        "def f():\n import mine\n return mine.g()",
        "def f():\n from mine import g\n return g()",
    ],
)
def test_a_constant_in_the_users_own_module_counts(text, monkeypatch):
    mine = types.ModuleType("mine")
    exec("A = 2\ndef g(): return A", vars(mine))
    monkeypatch.setitem(sys.modules, "mine", mine)
    before = content(defined(text))
    assert before.imported
    assert content(defined(text)) == before
    mine.A = 3
    assert content(defined(text)) != before


@pytest.mark.slow
def test_the_hash_is_the_same_in_another_process():
    texts = [text.replace("#N", "2") for text in FORMS.values()]
    script = (
        "from tests.experiment.test_usercode import content, defined\n"
        f"print(*(content(defined(text)).digest for text in {texts!r}))"
    )
    other = subprocess.run(
        [sys.executable, "-c", script],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "12345"},
        capture_output=True,
        text=True,
        check=True,
    )
    here = [content(defined(text)).digest for text in texts]
    assert dict(zip(FORMS, other.stdout.split(), strict=True)) == dict(
        zip(FORMS, here, strict=True)
    )


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("channel.fading.model", "def f(rng, shape, fading): return np.full(shape, A + 0j)"),
        ("codes", "def f(*, users: int): return np.eye(users)[:, None] + A"),
        (
            "receiver.type",
            "from simulator import Detection\n"
            "def f(seen): return Detection(A * seen.outputs, np.ones(seen.outputs.shape))",
        ),
    ],
)
def test_the_counts_of_a_changed_function_are_not_reused(tmp_path, key, text):
    def run(value):
        function = defined(f"A = {value}\n{text}")
        given = {key: [{"family": function}] if key == "codes" else function}
        return run_experiment(load(config(bits=2000) | given), tmp_path, workers=1)

    assert run(1).rows == run(1).rows
    with pytest.raises(InputError, match="different experiment"):
        run(-1)


def test_a_receiver_that_belongs_to_no_module_runs():
    space = {"Detection": simulator.Detection}
    exec("def f(seen): return Detection(seen.outputs / seen.gains, 1.0)", space)
    assert space["f"].__module__ is None
    [found] = simulator.run(config(bits=2000, link__ebn0_db=30, receiver__type=space["f"])).rows
    assert found["errors"] == 0
