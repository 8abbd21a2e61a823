"""Keep compiled loops on disk, and load only those that are current and whole.

Numba's cache notices a change only in the file that defines a loop, and trusts what it reads. So
Numba is given a folder that can hold nothing stale, whose files are checked before it reads them::

    ROOT/mccdma-loops/BUILD/ENTRY/

A *build* is named by a fingerprint of every source that a loop can import, and by the settings that
shape machine code. An *entry* holds one loop for one list of argument types on one processor, so
processes that compile side by side never share an index. Its checksum is written last. An entry
that does not match its checksum, after a failed write or later damage, is compiled again.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock
from numba.misc.appdirs import AppDirs

from simulator.kernels.compiling import COMPILE_CLOCK
from simulator.versions import PACKAGE, source_fingerprint

# The layers that no compiled loop can import, so that an edit of them compiles nothing.
UPPER_LAYERS = ("__main__", "cli", "api", "report", "experiment", "config", "results")
BUILDS_KEPT = 6

_SOURCES = source_fingerprint(UPPER_LAYERS)
_BUILD_NAME = re.compile(r"[0-9a-f]{16}-[0-9a-f]{8}(-boundscheck)?")
_CHECKSUM_FILE = "checksum"
_config: Any = numba.config


def keep_on_disk(loop: Any) -> None:
    """Make a Numba dispatcher look in the cache before it compiles, and store what it compiles."""
    loop.compile = partial(_load_or_compile, loop, loop.compile)


@cache
def build_folder() -> Path | None:
    """The folder for this process's loops, or ``None`` if nowhere is writable."""
    settings = (sys.implementation.cache_tag, numba.__version__, np.__version__, _config.OPT)
    name = f"{_SOURCES}-{_digest(settings)[:8]}"
    if _config.BOUNDSCHECK:
        name += "-boundscheck"
    for root in _roots():
        folder = root / "mccdma-loops" / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        with suppress(OSError):  # Another process may be removing old builds too.
            os.utime(folder)
            _remove_old_builds(folder)
        return folder
    return None


def _roots() -> Iterator[Path]:
    """The places that Numba itself would try, in its order."""
    if _config.CACHE_DIR:
        yield Path(_config.CACHE_DIR).absolute()
    yield PACKAGE / "__pycache__"
    user_folders: Any = AppDirs
    yield Path(user_folders(appname="numba", appauthor=False).user_cache_dir)


def _remove_old_builds(current: Path) -> None:
    """Keep the builds that were used last."""
    others = [x for x in current.parent.iterdir() if _BUILD_NAME.fullmatch(x.name) and x != current]
    others.sort(key=lambda build: build.stat().st_mtime, reverse=True)
    for build in others[BUILDS_KEPT - 1 :]:
        shutil.rmtree(build, ignore_errors=True)


def _load_or_compile(loop: Any, numba_compile: Callable[[Any], Any], signature: Any) -> Any:
    """Stand in for ``loop.compile``, which Numba calls for argument types that are new to it."""
    with global_compiler_lock, ExitStack() as unless_stored:
        if signature in loop.signatures:
            return numba_compile(signature)
        build = build_folder()
        if build is None:
            unless_stored.enter_context(COMPILE_CLOCK.compiling())
            return numba_compile(signature)
        processor = loop.targetctx.codegen().magic_tuple()
        function = loop.py_func
        identity = (function.__module__, function.__qualname__, str(signature), processor)
        entry = build / _digest(identity)[:16]
        if not _is_whole(entry):
            unless_stored.enter_context(COMPILE_CLOCK.compiling())
            shutil.rmtree(entry, ignore_errors=True)
            if entry.exists():  # It is damaged, and not ours to remove.
                return numba_compile(signature)
        if not _point_numba_at(entry, loop):
            return numba_compile(signature)
        loaded_before = loop.stats.cache_hits.total()
        try:
            machine_code = numba_compile(signature)
        except OSError:  # The write failed. The loop is in memory by then, so this only fetches it.
            return numba_compile(signature)
        was_loaded = loop.stats.cache_hits.total() > loaded_before
        with suppress(OSError):
            # After an update under a running process, the loop may be of either version.
            if not was_loaded and source_fingerprint(UPPER_LAYERS, afresh=True) == _SOURCES:
                (entry / _CHECKSUM_FILE).write_bytes(_checksum(entry))
        return machine_code


def _point_numba_at(entry: Path, loop: Any) -> bool:
    """Have a loop cached in this folder and no other. Returns whether the folder is writable.

    The two settings are put back, since they also govern the user's own compiled functions.
    """
    users_folder = _config.CACHE_DIR
    users_locators = _config.CACHE_LOCATOR_CLASSES
    _config.CACHE_DIR = str(entry)
    _config.CACHE_LOCATOR_CLASSES = "UserProvidedCacheLocator"
    try:
        loop.enable_caching()
    except (OSError, RuntimeError):
        return False
    finally:
        _config.CACHE_DIR = users_folder
        _config.CACHE_LOCATOR_CLASSES = users_locators
    return True


def _is_whole(entry: Path) -> bool:
    try:
        return (entry / _CHECKSUM_FILE).read_bytes() == _checksum(entry)
    except OSError:
        return False


def _checksum(entry: Path) -> bytes:
    """A hash of Numba's index (.nbi) and machine code (.nbc) in an entry."""
    files = sorted(entry.glob("*/*.nb[ic]"))
    return _digest([(x.name, hashlib.sha256(x.read_bytes()).digest()) for x in files]).encode()


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()
