"""Tell the format of a matrix file from its content, and read it."""

import gzip
import io
import re
import zlib
from itertools import islice
from pathlib import Path

from simulator.codes.formats import octave
from simulator.codes.formats.matfile import is_mat_file
from simulator.errors import InputError
from simulator.kernels.decoders.parity_checks import ParityChecks
from simulator.limits import MOST_ALIST_BYTES, MOST_MATRIX_BYTES
from simulator.phy.fec.matrix_files import arrays
from simulator.phy.fec.matrix_files.alist import parse_alist
from simulator.phy.fec.matrix_files.entries import FORMATS, StoredMatrix, to_parity_checks
from simulator.phy.fec.matrix_files.table import parse_table
from simulator.text import decode, reason

_LINE_OF_NUMBERS = re.compile(r"^[ \t]*([0-9][0-9 \t,]*)(?:[#%].*)?$", re.MULTILINE)


def read_matrix(path: Path, lift: int | None = None) -> ParityChecks:
    """The parity checks in a file. Their digest does not depend on the file's format.

    Args:
        path: The file, which may be gzipped.
        lift: The size of the circulants, if the file holds a quasi-cyclic base matrix.

    Raises:
        InputError: The file cannot be read, breaks its format or passes a limit.
    """
    try:
        found = _parse(_unpacked_bytes(path), [suffix.lower() for suffix in path.suffixes])
        if isinstance(found, StoredMatrix):
            return to_parity_checks(found, lift)
        if lift is not None:
            raise InputError(
                "an alist file holds the whole matrix, and no shifts; leave link.fec.lift out"
            )
        return found
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _unpacked_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError("this is a folder; name a file")
        with path.open("rb") as file:
            data = file.read(MOST_MATRIX_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("no such file; check the name and the folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {reason(error)}") from None
    arrays.check_bytes(len(data))
    if data.startswith(b"\x1f\x8b"):
        try:
            with gzip.open(io.BytesIO(data)) as packed:
                data = packed.read(MOST_MATRIX_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("this gzip file is damaged or cut short; pack it again") from None
        arrays.check_bytes(len(data))
    return data


def _parse(data: bytes, suffixes: list[str]) -> StoredMatrix | ParityChecks:
    if data.startswith(b"\x93NUMPY"):
        return arrays.read_npy(data)
    if data.startswith(b"PK\3\4"):
        return arrays.read_npz(data)
    if is_mat_file(data):
        return arrays.read_mat(io.BytesIO(data))
    try:
        text = decode(data)
    except InputError:
        raise InputError(f"matrices are not read from this kind of file; {FORMATS}") from None
    if octave.is_saved_text(text):
        return arrays.read_mat(octave.as_mat_file(text))
    if text.startswith("%%MatrixMarket"):
        raise InputError(f"Matrix Market files are not read; {FORMATS}")
    return _parse_text(text, suffixes)


def _parse_text(text: str, suffixes: list[str]) -> StoredMatrix | ParityChecks:
    """An alist's two lists must agree, so no other table passes for one.

    The exception is eight ones in a row, which are also the alist of a 1 x 1 matrix.
    """
    named_alist = ".alist" in suffixes[-2:]
    if len(text) <= MOST_ALIST_BYTES:
        try:
            checks = parse_alist(text)
            if checks.length > 1 or named_alist:
                return checks
        except InputError as error:
            if named_alist or _begins_like_alist(text):
                raise InputError(f"{error}\nIf this is not a binary alist, {FORMATS}") from None
    elif named_alist:
        raise InputError(f"an alist file may take at most {MOST_ALIST_BYTES >> 20} MB")
    return parse_table(text, qc_header=".qc" in suffixes[-2:])


def _begins_like_alist(text: str) -> bool:
    """Whether the sizes and the largest weights stand on two short lines, above a longer one."""
    lines = islice(_LINE_OF_NUMBERS.finditer(text), 3)
    counts = [len(line[1].replace(",", " ").split()) for line in lines]
    return len(counts) == 3 and counts[0] in (2, 3) and counts[1] == 2 < counts[2]
