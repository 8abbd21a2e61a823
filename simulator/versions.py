"""Which code is running: the versions of installed packages, and a fingerprint of our sources."""

import hashlib
import os
import platform
from collections.abc import Collection, Iterator
from functools import cache
from importlib import metadata
from pathlib import Path

PACKAGE = Path(__file__).parent


def version_of(package: str) -> str:
    """A package's version, or ``unknown`` for a clone that is imported without being installed."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


def numerical_versions(*others: str) -> dict[str, str]:
    """The version of Python, of the packages that every run's numbers depend on, and of others."""
    packages = ("mccdma", "numpy", "scipy", "numba", *others)
    return {"python": platform.python_version()} | {name: version_of(name) for name in packages}


def source_fingerprint(without: Collection[str] = (), *, afresh: bool = False) -> str:
    """A hash of the names and the text of this package's modules, in 16 hexadecimal digits.

    It does not depend on where the package lies, on its files' dates or on their line endings.
    The files are read at the first call, since a process keeps the code that it has imported.

    Args:
        without: Top-level modules and packages to leave out, such as ``cli``.
        afresh: Read the files as they are now, to learn whether they have changed since.

    >>> source_fingerprint() == source_fingerprint(without=["cli"])
    False
    """
    digests = dict(_module_digests(PACKAGE)) if afresh else _first_digests()
    kept = sorted(x for x in digests.items() if x[0].partition(".")[0] not in without)
    return hashlib.sha256(repr(kept).encode()).hexdigest()[:16]


@cache
def _first_digests() -> dict[str, str]:
    return dict(_module_digests(PACKAGE))


def _module_digests(folder: str | Path, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each module's dotted name and hash. An editor's backups have no name that can be imported."""
    with os.scandir(folder) as entries:
        for entry in entries:
            name = entry.name.removesuffix(".py")
            if not name.isidentifier() or name == "__pycache__":
                continue
            if entry.is_dir():
                yield from _module_digests(entry.path, f"{prefix}{name}.")
            elif entry.name.endswith(".py"):
                with open(entry, "rb", buffering=0) as file:  # noqa: PTH123 - twice as quick.
                    text = file.read().replace(b"\r\n", b"\n")
                yield prefix + name, hashlib.sha256(text).hexdigest()
