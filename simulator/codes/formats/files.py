"""Code sets in files. The suffix chooses the format."""

import math
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from simulator.atomic import write_atomically
from simulator.codes.arguments import whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.formats import jsonfile, latex, matlab, npy, octave
from simulator.codes.formats.common.conversion import EXACT_FORMATS, check_text_size
from simulator.codes.formats.common.options import ReadOptions, agreed, checked_alphabet, switch
from simulator.codes.formats.tables import reader, writer
from simulator.codes.limits import MAX_TEXT_BYTES
from simulator.errors import InputError
from simulator.text import decode, reason, shown

_READERS = {".npy": npy.read, ".mat": matlab.read}
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".m", ".tex")
_TEXT_START = re.compile(rb"# Created by Octave|# name:|[-+.0-9e\s]+\Z")
_WRITERS = {".npy": npy.write, ".mat": matlab.write}
_RENDERERS = {
    ".json": jsonfile.render,
    ".csv": writer.render_phases,
    ".txt": writer.render_signs,
    ".tex": latex.render,
}


def load_codes(
    path: str | os.PathLike[str],
    *,
    q: int | None = None,
    subcarriers: int | None = None,
    variable: str | None = None,
    columns: bool = False,
    hex: bool = False,
    length: int | None = None,
    pad_end: bool = False,
) -> CodeSet:
    r"""Read a code set from a ``.npy``, ``.mat``, ``.json`` file, or from a table in text.

    A table may be ``.csv``, ``.tsv``, ``.txt``, ``.dat``, MATLAB source (``.m``) or ``.tex``.
    The options settle what a file leaves open, and must agree with whatever it states. Where a
    file may mean something else, the set's ``notices`` say so. Nothing is unpickled.

    A ``.npy`` file holds an array (K, M, L), or one matrix of all the rows. A ``.mat`` file may
    also hold an array (M, L, K) or a cell array of M x L matrices. It may be Octave's text or
    ``-ascii``, but not ``-v7.3``. JSON holds ``phases`` and ``q``, or ``real`` and ``imag``, or
    a bare list. A ``.tex`` file holds matrices, equations or a ``tabular``, which may be inside
    a whole paper, and a caption's ``\mathbb{Z}_4`` gives q.

    A table has a line for each row, and a blank line or a label between codes. A title, comments
    after ``#`` or ``%``, and empty cells and rows at the ends are skipped. Encodings are as for a
    configuration, and the limit is 32 MB and 262,144 lines. These printed forms are read:

    - Signs, with groups, j and nulls: ``+++-+ +-+``, ``+j+``, ``+ -j +`` or ``+0-``. In a packed
      row each character is a chip. Where both i and j appear, j is -i.
    - Packed phases, for q up to 10: ``0132 0330`` is one sequence, and ``(0132, 0330)`` is two.
    - Names and brackets: ``a = (+++-),`` or ``(+++-, ++-+)``.
    - MATLAB or Python source: ``a = [1, 1, 1, -1];`` or ``C{1} = [1 1; 1 -1];``. Each matrix is
      a code. Nothing is computed, so ``b = -a`` is refused.
    - MATLAB's display: ``1.0000 + 0.0000i``, also under ``Columns 1 through 4``.
    - Overbars for minus: ``111\bar{1}``, or a combining macron.
    - Powers of a root: ``\omega_4^{[0,0,2]}`` or ``(1, \omega_4, \omega_4^2)``.
    - Codes side by side, under a line of labels such as ``C0 C1``.

    Chips that are rounded roots of unity become the exact roots, with a notice, if that moves one
    by more than 5e-7. Without ``q`` they may also be scaled.

    Args:
        path: The file. The set takes its stem for a name, unless the file holds one.
        q: The modulus of the phases. Whole numbers with none below zero are never taken for chips.
        subcarriers: M, the rows in one code.
        variable: In a ``.mat`` file, the variable with the codes. ``C(:,:,k)`` or ``C(k,:,:)``
            also says which axis counts them. ``a,b`` takes a sequence from each variable, also
            in a table whose rows have names.
        columns: Each sequence runs down a column of the file, not along a row.
        hex: The rows of a table are hexadecimal, with four binary chips to a digit. The highest
            bit comes first, and a 0 bit is +1.
        length: L, the chips in one sequence. A longer row is cut into sequences of this length,
            and with ``hex`` the bits that pad each to whole digits are dropped from its front.
            So ``0AC`` is one sequence of length 10. Padding of mixed bits is refused.
        pad_end: The padding is at the end of each hexadecimal sequence.

    Returns:
        The set, whose chips are ``[code, subcarrier, chip]``.

    Raises:
        InputError: The file is bad or ambiguous. The message says where, and how to fix it.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "pair.txt").write_text("(+++-, ++-+)")
    ...     load_codes(Path(folder, "pair.txt"), subcarriers=2).chips.real.tolist()
    [[[1.0, 1.0, 1.0, -1.0], [1.0, 1.0, -1.0, 1.0]]]
    """
    file = _as_path(path)
    suffix = file.suffix.lower()
    if variable is not None and (suffix in (".npy", ".json") or not isinstance(variable, str)):
        raise InputError(
            f"{file}: variable takes names in a .mat file or a table; leave it out", "variable"
        )
    for key, value in (("columns", columns), ("hex", hex), ("pad_end", pad_end)):
        if value not in (True, False):
            raise InputError(f"{key} must be true or false, not {shown(value)}", key)
    if hex and suffix not in _TABLES:
        raise InputError(f"{file}: hex is for a table in a text file; leave it out", "hex")
    if pad_end and not (hex and length is not None):
        raise InputError(
            f"{file}: {switch('pad_end')} says where hexadecimal rows are padded; give hex and "
            "length too, or leave it out",
            "pad_end",
        )
    options = ReadOptions(
        file.stem,
        None if q is None else checked_alphabet(q),
        None if subcarriers is None else whole_number(subcarriers, "subcarriers"),
        variable,
        columns=columns,
        hex=hex,
        length=None if length is None else whole_number(length, "length"),
        pad_end=pad_end,
    )
    with _naming(file, "read"):
        codes = _read(file, options)
        agreed("length", codes.shape[2], options.length)
    return codes


def _read(file: Path, options: ReadOptions) -> CodeSet:
    suffix = file.suffix.lower()
    if not file.is_file():
        problem = "this is not a file" if file.exists() else "there is no such file"
        raise InputError(f"{problem}; check the name and the folder")
    if suffix in _READERS and not (suffix == ".mat" and _holds_text(file)):
        return _READERS[suffix](file, options)
    if suffix not in (".mat", ".json", *_TABLES):
        known = ", ".join([*_READERS, ".json", *_TABLES])
        raise InputError(f"codes are not read from this kind of file; use one of {known}")
    if file.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"this is past the limit of {MAX_TEXT_BYTES >> 20} MB for text; use {EXACT_FORMATS}"
        )
    text = decode(file.read_bytes())
    if suffix == ".json":
        return jsonfile.parse(text, options)
    if octave.is_saved_text(text):
        return octave.parse(text, options)
    return reader.parse(text, options)


def _holds_text(file: Path) -> bool:
    """Octave's ``save`` and MATLAB's ``save -ascii`` write text, whatever the suffix."""
    with file.open("rb") as stream:
        return bool(_TEXT_START.match(stream.read(128)))


def save_codes(codes: CodeSet, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write a code set as ``.npy``, ``.mat``, ``.json``, ``.csv``, ``.txt`` or ``.tex``.

    The file appears whole or not at all, and its folder is made if it is missing.

    - ``.npy`` has the complex chips alone, as (K, M, L).
    - ``.mat`` has them as ``codes``, with the name, q and function.
    - ``.json`` has ``phases`` and ``q``, or else ``real`` and ``imag``, with ``format``
      (``mccdma-codes``), ``version`` (1), ``name`` and ``function``.
    - ``.csv`` has phases and ``.txt`` has signs, with the name, q and function in comments.
    - ``.tex`` has tables of phases that need no package. They are at most 220 pt wide and 45
      lines tall, so a long row wraps and a large set carries on in further tables. Letters of the
      name that are neither Latin nor Greek print as code points, like ``[U+7801]``.

    Args:
        codes: The set.
        path: The file, whose suffix chooses the format.
        overwrite: Whether a file that exists may be replaced.

    Raises:
        InputError: The format cannot hold these chips, the file exists and ``overwrite`` is
            false, or it cannot be written.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     save_codes(CodeSet.from_chips([[[1, 1j, -1]]], "ramp"), Path(folder, "ramp.csv"))
    ...     Path(folder, "ramp.csv").read_text().splitlines()
    ['# q=4', '# subcarriers=1', '# name=ramp', '0,1,2']
    """
    file = _as_path(path)
    suffix = file.suffix.lower()
    if not isinstance(codes, CodeSet):
        raise InputError("codes must be a CodeSet; make one with CodeSet.from_chips(chips)")
    with _naming(file, "written"):
        _check_suffix(file)
        _check_free(file, overwrite)
        if suffix in _WRITERS:
            _write_whole(file, lambda stream: _WRITERS[suffix](codes, stream), overwrite)
            return
        check_text_size(math.prod(codes.shape), math.prod(codes.shape[:2]))
        data = _RENDERERS[suffix](codes).encode()
        check_text_size(len(data), data.count(b"\n"))
        _write_whole(file, lambda stream: stream.write(data), overwrite)


def check_target(file: Path, overwrite: bool, like: CodeSet | None = None) -> None:
    """Refuse, before a set is made, a file that ``save_codes`` would not write.

    Args:
        file: Where the set is to be written.
        overwrite: Whether a file that exists may be replaced.
        like: A set of the same size and alphabet, which the format must be able to hold.

    >>> check_target(Path("."), overwrite=True)
    Traceback (most recent call last):
    simulator.errors.InputError: .: this is a folder; name a file
    """
    with _naming(file, "written"):
        _check_free(file, overwrite)
        _check_suffix(file)
        if like and (render := _RENDERERS.get(file.suffix.lower())):
            render(like)


def _check_suffix(file: Path) -> None:
    if file.suffix.lower() not in _WRITERS | _RENDERERS:
        known = ", ".join([*_WRITERS, *_RENDERERS])
        raise InputError(f"the suffix chooses the format; use one of {known}")


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path must name a file of codes, not {shown(path)}", "path")
    return Path(path)


@contextmanager
def _naming(file: Path, action: str) -> Iterator[None]:
    """Put the file's name before any failure."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{file}: cannot be {action} ({reason(error)})", "path") from None
    except InputError as error:
        raise InputError(f"{file}: {error}", "path") from None


def _check_free(file: Path, overwrite: bool) -> None:
    if file.is_dir():
        raise InputError("this is a folder; name a file")
    if not overwrite and os.path.lexists(file):
        raise InputError(
            "this file exists; choose another name, or replace it with --overwrite "
            "(overwrite=True in Python)"
        )


def _write_whole(file: Path, write: Callable[[BinaryIO], object], overwrite: bool) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        write_atomically(file, write, overwrite=overwrite)
    except FileExistsError:  # It appeared while the set was being written.
        _check_free(file, overwrite)
        raise
