"""Tell an installed library's modules from the user's own."""

import hashlib
import sys
import sysconfig
from functools import cache
from importlib import metadata
from pathlib import Path


def library_of(module: str) -> str | None:
    """The name and version of the library that holds a module; ``None`` for the user's own."""
    top = module.partition(".")[0]
    if top == "simulator":  # The table of corrections says when a release changes a result.
        return top
    file = getattr(sys.modules.get(module), "__file__", None)
    file = file or getattr(sys.modules.get(top), "__file__", None)
    return None if top == "__main__" else _installed(top, file)


@cache
def _installed(top: str, file: str | None) -> str | None:
    if file and {"site-packages", "dist-packages"} & set(Path(file).parts):
        if version := getattr(sys.modules.get(top), "__version__", None):
            return f"{top} {version}"
        owners = sorted(metadata.packages_distributions().get(top, []))
        return " ".join(f"{name} {metadata.version(name)}" for name in owners) or None
    standard = not file or Path(file).is_relative_to(sysconfig.get_path("stdlib"))
    return top if top in sys.stdlib_module_names and standard else None


def file_digest(module: str) -> str | None:
    """For an extension that the user compiled, whose code cannot be read."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if not file or file.endswith(".py"):
        return None
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()
