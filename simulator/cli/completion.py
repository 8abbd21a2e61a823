"""What the shell offers when Tab is pressed. Typer keeps those that begin with what was typed."""

from pathlib import Path

from simulator.config.reading.bundled import bundled_experiments


def bundled_names() -> list[str]:
    """The bundled experiments."""
    return list(bundled_experiments())


def experiments(incomplete: str) -> list[str]:
    """Bundled experiments, with the files and folders here that those would hide.

    Where no bundled name fits, nothing is offered, and the shell completes a path by itself.
    """
    names = [name for name in bundled_experiments() if name.startswith(incomplete)]
    if not names:
        return []
    files = [path.name for path in Path().glob("*.y*ml")]
    folders = [f"{path.name}/" for path in Path().glob("[!.]*") if path.is_dir()]
    return [*names, *sorted(files), *sorted(folders)]


def families() -> list[str]:
    """The families of codes."""
    from simulator.codes.families import FAMILIES

    return list(FAMILIES)


def dotted_keys() -> list[str]:
    """The keys of an experiment, other than those of its code sets."""
    from simulator.config.keys.section import keys_of
    from simulator.config.keys.settings import Settings

    return [key for key, _ in keys_of(Settings)]


def assignments(incomplete: str) -> list[str]:
    """The keys for ``--set``, also under ``sweep``, each with its equals sign."""
    head = "sweep." if incomplete.startswith("sw") else ""
    found = [f"{head}{key}=" for key in dotted_keys() if (head + key).startswith(incomplete)]
    # A shell puts a space after a lone match, which would separate the key from its value.
    return [*found, f"{found[0]}VALUE"] if len(found) == 1 else found
