"""Code sets in files."""

import math
import os
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.codes.codeset import CodeSet, check_layout
from simulator.errors import InputError

_MEND = "save an array of shape (codes, subcarriers, length) with numpy.save"


def load_codes(path: str | os.PathLike[str]) -> CodeSet:
    """Read a ``.npy`` file of chips, ``[code, subcarrier, chip]``. Nothing is ever unpickled."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a .npy file, not {path!r}", "path")
    file = Path(path)
    try:
        if not file.is_file():
            problem = "this is not a file" if file.exists() else "there is no such file"
            raise InputError(f"{problem}; give the path of a .npy file")
        chips = _read_npy(file)
        _refuse_phases(chips)
        return CodeSet.from_chips(chips, name=file.stem)
    except OSError as error:
        raise InputError(f"{file}: cannot be read ({error.strerror or error})", "path") from None
    except InputError as error:
        raise InputError(f"{file}: {error}", "path") from None


def _read_npy(file: Path) -> NDArray[Any]:
    """Check the header against the limits and the file's size, and only then read the data."""
    npy = np.lib.format
    with file.open("rb") as stream:
        try:
            major, _ = npy.read_magic(stream)
            read_header = {1: npy.read_array_header_1_0, 2: npy.read_array_header_2_0}[
                min(major, 2)
            ]
            shape, fortran_order, dtype = read_header(stream)
        except (ValueError, KeyError, TypeError, SyntaxError, TokenError):
            raise InputError(f"this is not a .npy file; {_MEND}") from None
        check_layout(shape, dtype)
        count = math.prod(shape)
        found = file.stat().st_size - stream.tell()
        if found != count * dtype.itemsize:
            raise InputError(
                f"shape {shape} needs {count * dtype.itemsize} bytes of chips, "
                f"but there are {found}; save the array again, alone in its file"
            )
        return np.fromfile(stream, dtype, count).reshape(shape, order="F" if fortran_order else "C")


def _refuse_phases(values: NDArray[Any]) -> None:
    """Bits or phase indices would load as amplitudes, and give believable but wrong results."""
    if values.dtype.kind == "c" or not np.isfinite(values).all():
        return
    if values.min() >= 0 and values.min() < values.max() and not (values % 1).any():
        raise InputError(
            f"the values are whole numbers from {values.min():g} to {values.max():g}, which look "
            f"like bits or phases; save the chips exp(2j * pi * phases / q) or, if these are the "
            f"chips, save them as complex numbers"
        )
