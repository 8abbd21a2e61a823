"""The option --every-loop, which fails a run of the tests that leaves a compiled loop unused.

It shows that the pass with bounds checks reaches them all.
"""

import importlib
import inspect
import pkgutil

import pytest
from numba.extending import is_jitted

import simulator

unused_by_worker = []


def pytest_addoption(parser):
    parser.addoption("--every-loop", action="store_true", help="fail if a compiled loop is unused")


def unused_loops():
    """The loops that this process has neither called nor compiled into one that it called."""
    modules = pkgutil.walk_packages(simulator.__path__, "simulator.")
    names = [module.name for module in modules if module.name != "simulator.__main__"]
    loops = {
        x for name in names for x in vars(importlib.import_module(name)).values() if is_jitted(x)
    }
    # A loop that was loaded from the cache holds its callees, which then show no signature.
    reached = set()
    waiting = [loop for loop in loops if loop.signatures]
    while waiting:
        caller = waiting.pop()
        if caller not in reached:
            reached.add(caller)
            waiting += callees(getattr(caller, "py_func", caller))
    return {f"{loop.__module__}.{loop.__name__}" for loop in loops - reached}


def callees(function):
    names = function.__code__.co_names
    named = [function.__globals__.get(name) for name in names]
    named += [vars(x).get(name) for x in named if inspect.ismodule(x) for name in names]
    functions = [x for x in named if is_jitted(x) or inspect.isfunction(x)]
    return [x for x in functions if x.__module__.startswith("simulator.")]


@pytest.hookimpl(optionalhook=True)
def pytest_testnodedown(node):
    if "unused_loops" in getattr(node, "workeroutput", {}):
        unused_by_worker.append(set(node.workeroutput["unused_loops"]))


def pytest_sessionfinish(session):
    config = session.config
    if not config.getoption("--every-loop"):
        return
    if hasattr(config, "workeroutput"):
        config.workeroutput["unused_loops"] = sorted(unused_loops())
    elif unused := set.intersection(*unused_by_worker or [unused_loops()]):
        print("\nNo test reached these compiled loops:", *sorted(unused), sep="\n  ")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
