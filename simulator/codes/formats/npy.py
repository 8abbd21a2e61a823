"""NumPy's ``.npy``: one array, ``[code, subcarrier, chip]``. Nothing is ever unpickled."""

import math
import warnings
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np

from simulator.codes.codeset import CodeSet, check_layout
from simulator.codes.formats.common.conversion import from_numbers, oriented, oriented_shape
from simulator.codes.formats.common.layout_notices import with_layout_notices
from simulator.codes.formats.common.options import ReadOptions
from simulator.errors import InputError

_BAD_HEADER = (ValueError, LookupError, TypeError, SyntaxError, TokenError, RecursionError)


def read_header(stream: BinaryIO, wanted: str) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """An array's shape, whether it is in Fortran order, and its type.

    Args:
        stream: The file, which is left at the start of the data.
        wanted: What the file should hold, for the message if it is no .npy file.
    """
    npy = np.lib.format
    readers = {1: npy.read_array_header_1_0, 2: npy.read_array_header_2_0}
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = npy.read_magic(stream)
            shape, fortran_order, dtype = readers[min(major, 2)](stream)
    except _BAD_HEADER:
        raise InputError(f"this is not a .npy file; save {wanted} with numpy.save") from None
    return shape, fortran_order, dtype


def read(path: Path, options: ReadOptions) -> CodeSet:
    """Check the header against the limits and the file's size, and only then read the data."""
    with path.open("rb") as stream:
        stored, fortran_order, dtype = read_header(
            stream, "an array of shape (codes, subcarriers, length)"
        )
        shape = oriented_shape(stored, options)
        dtype = np.dtype(np.uint8) if dtype.kind == "b" else dtype
        check_layout(shape, dtype)
        count = math.prod(shape)
        found = path.stat().st_size - stream.tell()
        if found != count * dtype.itemsize:
            raise InputError(
                f"shape {stored} needs {count * dtype.itemsize} bytes of chips, "
                f"but there are {found}; save the array again, alone in its file"
            )
        values = np.fromfile(stream, dtype, count)
    values = values.reshape(stored, order="F" if fortran_order else "C")
    return with_layout_notices(
        from_numbers(oriented(values, options), options), options, flat=len(stored) == 2
    )


def write(codes: CodeSet, stream: BinaryIO) -> None:
    np.save(stream, codes.chips, allow_pickle=False)
