"""The family ``file``."""

import os

from simulator.codes.codeset import CodeSet
from simulator.codes.design.low_pmepr import with_low_pmepr
from simulator.codes.formats.files import load_codes


def file(
    *,
    path: str | os.PathLike[str],
    q: int | None = None,
    subcarriers: int | None = None,
    variable: str | None = None,
    columns: bool = False,
    hex: bool = False,
    length: int | None = None,
    pad_end: bool = False,
    low_pmepr: bool = False,
) -> CodeSet:
    """The set in a code file, named after its stem.

    Args:
        path: The file.
        q, subcarriers: The alphabet and the rows in a code, if the file does not state them.
        variable: Which array to read from a file that holds several.
        columns: Each sequence runs down a column of the file, and not along a row.
        hex: Each hexadecimal digit in the file stands for four binary chips.
        length: The chips in one sequence. Longer rows are cut, and hexadecimal padding is dropped.
        pad_end: That padding is at the end of each sequence, and not at its front.
        low_pmepr: Add row offsets that bring the column PMEPR to 2 or less, if any are found.

    Returns:
        The set, with any notices on how the file was read.

    >>> from tempfile import TemporaryDirectory
    >>> from pathlib import Path
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "golay.txt").write_text("(+++-, ++-+)")
    ...     file(path=Path(folder, "golay.txt"), subcarriers=2).shape
    (1, 2, 4)
    """
    codes = load_codes(
        path,
        q=q,
        subcarriers=subcarriers,
        variable=variable,
        columns=columns,
        hex=hex,
        length=length,
        pad_end=pad_end,
    )
    return with_low_pmepr(codes) if low_pmepr else codes
