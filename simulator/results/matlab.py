"""Results as a ``.mat`` file: a variable for each column, and the whole run.json as text."""

import io
import re
import struct
from pathlib import Path

import numpy as np
from scipy.io import loadmat, savemat

from simulator.errors import InputError
from simulator.results.model import Row

RUN_JSON = "run_json"
# MAT 5's data types.
_INT8 = 1
_INT32 = 5
_UINT32 = 6
_MATRIX = 14
_UTF16 = 17
_UTF32 = 18
# Its array classes.
_CELL = 1
_CHAR = 4


def mat_bytes(rows: list[Row], run_json: str) -> bytes:
    """The content of results.mat.

    Args:
        rows: Each column becomes a variable. Numbers become a column of doubles, with NaN for an
            empty cell, and text becomes a cell array.
        run_json: The text of run.json, stored so that the file can be loaded by itself.
    """
    variables: dict[str, object] = {RUN_JSON: run_json}
    wide = b""
    for column in rows[0]:
        cells = [row[column] for row in rows]
        name = re.sub(r"\W", "_", column, flags=re.ASCII)[:63]
        texts = [*map(str, cells)]
        if not any(isinstance(cell, str) for cell in cells):
            variables[name] = np.array(cells, float)
        elif all(map(str.isascii, texts)):
            variables[name] = np.array(texts, object)
        else:
            wide += _array(name, _CELL, (len(texts), 1), b"".join(map(_wide_text, texts)))
    file = io.BytesIO()
    savemat(file, variables, oned_as="column", do_compression=True)
    return file.getvalue() + wide


def run_json_in(path: Path) -> str:
    """The text of run.json that ``mat_bytes`` stored in a file."""
    try:
        return str(loadmat(path, variable_names=[RUN_JSON], appendmat=False)[RUN_JSON].item())
    except Exception:  # SciPy's reader fails in many ways on a file that is not its own.
        raise InputError(f"{path} is not a results.mat that 'mccdma run' wrote") from None


def _wide_text(text: str) -> bytes:
    """Text with one unit to a character. SciPy writes only UTF-8, which Octave cuts short."""
    kind, unit = (_UTF16, "H") if max(text, default="") <= "\uffff" else (_UTF32, "I")
    units = struct.pack(f"={len(text)}{unit}", *map(ord, text))
    return _array("", _CHAR, (1, len(text)), _element(kind, units))


def _array(name: str, array_class: int, shape: tuple[int, int], data: bytes) -> bytes:
    flags = _element(_UINT32, struct.pack("=II", array_class, 0))
    size = _element(_INT32, struct.pack("=ii", *shape))
    return _element(_MATRIX, flags + size + _element(_INT8, name.encode()) + data)


def _element(kind: int, data: bytes) -> bytes:
    return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)
