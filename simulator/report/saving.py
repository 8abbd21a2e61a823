"""Write figures to files, each whole or not at all."""

import io
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from matplotlib.figure import Figure

from simulator.atomic import write_atomically
from simulator.errors import InputError, suggest

_UNDATED: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


def save_all(
    figures: Mapping[str, Figure], folder: Path, formats: Sequence[str] = ("png", "pdf")
) -> list[Path]:
    """Write ``<name>.<format>`` for each figure. The same figure gives the same bytes.

    Args:
        figures: The figures by name.
        folder: Made if it is missing.
        formats: Any of ``png``, ``pdf`` and ``svg``.

    Returns:
        The files written.
    """
    check_formats(formats)
    folder.mkdir(parents=True, exist_ok=True)
    files = {folder / f"{name}.{x}": (figures[name], x) for name in figures for x in formats}
    for file, (figure, suffix) in files.items():
        content = io.BytesIO()
        with _without_layout_tables() if suffix == "pdf" else nullcontext():
            figure.savefig(content, format=suffix, metadata=_UNDATED[suffix])
        write_atomically(file, content.getvalue(), overwrite=True)
    return list(files)


@contextmanager
def _without_layout_tables() -> Iterator[None]:
    """Leave a font's layout tables out of a PDF, which places each glyph itself.

    Cutting them down to the glyphs in use takes most of the time that a PDF needs.
    """
    from fontTools.subset import Options

    usual = getattr(Options, "_drop_tables_default", [])
    Options._drop_tables_default = [*usual, "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        Options._drop_tables_default = usual


def check_formats(formats: Sequence[str]) -> None:
    """Refuse a format that cannot be written."""
    for suffix in formats:
        check_choice("format", suffix, _UNDATED)


def check_choice(what: str, found: str, known: Collection[str]) -> None:
    """Refuse a name that is not among the known ones. ``what`` says what it is the name of."""
    if found not in known:
        raise InputError(f"unknown {what} {found!r}; {suggest(str(found), known)}", key=what)
