"""The versions of installed packages."""

from importlib import metadata


def version_of(package: str) -> str:
    """A package's version, or ``unknown`` for a clone that is imported without being installed."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
