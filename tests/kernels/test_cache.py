"""The cache of compiled loops, in real folders."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numba
import pytest

from simulator import versions
from simulator.kernels import cache

ROOT = Path(__file__).parents[2]
PROBE = """
from simulator.kernels.jit import njit
from simulator.kernels.constants import GAIN

@njit
def amplified(level):
    return GAIN * level

print(amplified(1), "loaded" if amplified.stats.cache_hits else "compiled")
"""


def double(level):
    return 2 * level


def restarted():
    """The loop as a new process has it, with nothing in memory."""
    cache.build_folder.cache_clear()
    loop = numba.njit(double)
    cache.keep_on_disk(loop)
    return loop


def loaded(loop):
    return loop.stats.cache_hits.total()


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_roots", lambda: [tmp_path])
    yield tmp_path
    cache.build_folder.cache_clear()


@pytest.fixture
def small_files():
    """Call it to make writes past 4 kB fail: an index fits, and machine code does not."""
    resource = pytest.importorskip("resource")
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))


@pytest.fixture
def package(tmp_path):
    """A copy of the decorators, with one loop that imports a constant."""
    copy = tmp_path / "simulator"
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(versions.PACKAGE / "kernels", copy / "kernels", ignore=unwanted)
    for name in ("__init__.py", "versions.py"):
        shutil.copy(versions.PACKAGE / name, copy)
    (copy / "kernels/probe.py").write_text(PROBE)
    (copy / "kernels/constants.py").write_text("GAIN = 3")
    return copy


def probe(package, script="import simulator.kernels.probe", before=None, **variables):
    environment = {key: x for key, x in os.environ.items() if not key.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=package.parent,
        env=environment | variables,
        preexec_fn=before,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def test_a_loop_is_compiled_once_for_each_type(root):
    for hits in (0, 2):
        loop = restarted()
        assert (loop(2), loop(0.25), loaded(loop)) == (4, 0.5, hits)


DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(reversed(data)),
    "zeroed inside": lambda data: data[:40] + bytes(20) + data[60:],
}


@pytest.mark.quick_one_in(5)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "checksum"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_entry_is_compiled_and_stored_again(root, pattern, damage):
    restarted()(1)
    [file] = root.rglob(pattern)
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    for hits in (0, 1):
        loop = restarted()
        assert (loop(21), loaded(loop)) == (42, hits)


def test_a_loop_runs_where_no_folder_can_be_made(root):
    (root / "mccdma-loops").touch()
    assert restarted()(21) == 42
    assert cache.build_folder() is None


def test_the_settings_for_the_users_own_functions_stay(root):
    before = (numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES)
    restarted()(1)
    assert before == (numba.config.CACHE_DIR, numba.config.CACHE_LOCATOR_CLASSES)


def test_only_the_builds_that_were_used_last_are_kept(root):
    builds = [root / "mccdma-loops" / f"{age:016x}-00000000" for age in range(10)]
    foreign = root / "mccdma-loops" / "notes"
    for age, folder in enumerate([*builds, foreign]):
        folder.mkdir(parents=True)
        os.utime(folder, (1e9 - age, 1e9 - age))
    restarted()(1)
    kept = {cache.build_folder(), foreign, *builds[: cache.BUILDS_KEPT - 1]}
    assert set(foreign.parent.iterdir()) == kept


def test_bounds_checks_have_a_cache_of_their_own(root, monkeypatch):
    folders = set()
    for setting in (0, 1):
        monkeypatch.setattr(numba.config, "BOUNDSCHECK", setting)
        cache.build_folder.cache_clear()
        folders.add(cache.build_folder())
    assert len(folders) == 2


def test_the_layers_that_are_left_out_lie_above_the_engines():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    contracts = settings["tool"]["importlinter"]["contracts"]
    [layers] = [x["layers"] for x in contracts if x.get("containers") == ["simulator"]]
    names = " ".join(layers).split()
    assert set(cache.UPPER_LAYERS) <= set(names[: names.index("engines")])


def test_a_changed_import_takes_effect_even_after_a_failed_write(package, small_files):
    assert probe(package) == "3 compiled"
    (package / "kernels/constants.py").write_text("GAIN = 5")
    assert probe(package, before=small_files) == "5 compiled"
    assert len(list(package.rglob("*.nbc"))) == 1
    assert probe(package) == "5 compiled"


@pytest.mark.slow
def test_an_edit_of_an_upper_layer_compiles_nothing_and_a_new_package_does(package, tmp_path):
    chosen = {"NUMBA_CACHE_DIR": str(tmp_path / "chosen")}
    assert probe(package, **chosen) == "3 compiled"
    for layer, expected in (("cli", "3 loaded"), ("antennas", "3 compiled")):
        (package / layer).mkdir()
        (package / layer / "new.py").write_text("ELEMENTS = 4")
        assert probe(package, **chosen) == expected
    assert not list(package.rglob("*.nbc"))


@pytest.mark.slow
def test_an_update_under_a_running_process_leaves_nothing_under_the_old_name(package):
    script = (
        "import pathlib, simulator.kernels.jit\n"
        "pathlib.Path('simulator/kernels/constants.py').write_text('GAIN = 5')\n"
        "import simulator.kernels.probe"
    )
    assert probe(package, script) == "5 compiled"
    (package / "kernels/constants.py").write_text("GAIN = 3")
    assert probe(package) == "3 compiled"
