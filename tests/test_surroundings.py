"""What the project needs of other programs: read-only disks, processes and notebooks."""

import errno
import io
import pickle
import subprocess
import sys

import pytest
from matplotlib.image import imread

import simulator
from simulator.errors import InputError, RunError, TooManyUsers
from simulator.experiment.plan import load
from simulator.experiment.runner import run_experiment
from tests.support import config

NOWHERE_TO_CACHE = """
from numba.core import caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
import sys
import numpy as np
import simulator
from simulator.phy.fec.registry import CODECS
print(any("fec.kernels" in name for name in sys.modules))
print(CODECS["convolutional"](16).encode(np.eye(16)[:1]).sum(), "commpy" in sys.modules)
"""


@pytest.mark.slow
def test_a_coder_is_loaded_on_first_use_and_needs_neither_commpy_nor_a_writable_folder():
    done = subprocess.run([sys.executable, "-c", NOWHERE_TO_CACHE], capture_output=True, text=True)
    assert done.stdout == "False\n10 False\n", done.stderr


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_disk_without_flock_holds_a_run(tmp_path, monkeypatch):
    def missing(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", missing)
    first, second = (run_experiment(load(config(bits=100)), tmp_path, workers=1) for _ in "12")
    assert first == second == simulator.load_results(tmp_path)


@pytest.mark.parametrize("error", [TooManyUsers(4, "many"), InputError("bad", "q"), RunError("no")])
def test_errors_cross_processes(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))


def test_a_figure_shows_in_a_notebook():
    results = simulator.run(config(bits=100, sweep={"link.ebn0_db": [0, 2]}), workers=1)
    picture = imread(io.BytesIO(simulator.draw([results])._repr_png_()))
    assert picture.shape[1] > 600
    assert picture.std() > 0.05
