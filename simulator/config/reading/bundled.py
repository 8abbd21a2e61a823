"""The experiments that ship with the package."""

from pathlib import Path


def bundled_experiments() -> dict[str, Path]:
    """The file of each, by name. They lie in the package when installed, else beside it."""
    package = Path(__file__).parents[2]
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}
