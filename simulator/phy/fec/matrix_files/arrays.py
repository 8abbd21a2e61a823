"""A matrix in the files of MATLAB, Octave, NumPy and SciPy. Nothing is ever unpickled."""

import io
import math
import zipfile
import zlib
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from simulator.codes.formats import npy
from simulator.codes.formats.matfile import MatFile
from simulator.codes.limits import MAX_LISTED
from simulator.errors import InputError
from simulator.limits import MOST_MATRIX_BYTES
from simulator.phy.fec.matrix_files.entries import FORMATS, StoredMatrix, check_shape
from simulator.text import listing

_DAMAGED_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_DAMAGED_SPARSE = (ValueError, LookupError, TypeError, AttributeError, OverflowError)


def check_bytes(size: int) -> None:
    """Refuse a file that is too large, as it is stored or once it is unpacked."""
    if size > MOST_MATRIX_BYTES:
        raise InputError(
            f"the file is past the limit of {MOST_MATRIX_BYTES >> 20} MB, packed or unpacked; save "
            "it as a sparse matrix or an alist"
        )


def read_mat(stream: BinaryIO) -> StoredMatrix:
    """The full, logical or sparse matrix in a .mat file of version 5 to 7."""
    mat = MatFile.scan(stream)
    matrices = [
        name
        for name, header in mat.headers.items()
        if header.kind in ("numeric", "sparse") and header.size > 1
    ]
    held = [f"{name} ({header})" for name, header in mat.headers.items()]
    name, notices = _choose(matrices, held)
    variable = mat.open(name)
    header = variable.header
    check_shape(header.shape, dense=header.kind == "numeric")
    if header.is_complex:
        raise InputError(f"{name} is complex; save real numbers")
    if header.kind == "sparse":
        values = variable.sparse(header, MOST_MATRIX_BYTES)
    else:
        values = variable.numbers(header)
    variable.finish()
    return StoredMatrix(values, notices=notices)


def read_npy(data: bytes) -> StoredMatrix:
    """The matrix that ``numpy.save`` wrote."""
    values = _array(data)
    check_shape(values.shape, dense=True)
    return StoredMatrix(values)


def read_npz(data: bytes) -> StoredMatrix:
    """The matrix that ``scipy.sparse.save_npz`` or ``numpy.savez`` wrote."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if not all(member.filename.endswith(".npy") for member in members):
                raise InputError(f"spreadsheets and zip archives are not read; {FORMATS}")
            check_bytes(sum(member.file_size for member in members))
            arrays = {}
            for member in members:
                with archive.open(member) as stream:
                    arrays[member.filename[:-4]] = _array(stream.read(member.file_size))
    except InputError:
        raise
    except _DAMAGED_ARCHIVE:
        raise InputError("this .npz file is damaged or cut short; save it again") from None
    if {"format", "shape", "data"} <= arrays.keys():
        return StoredMatrix(_sparse(data))
    name, notices = _choose([name for name, x in arrays.items() if x.size > 1], list(arrays))
    check_shape(arrays[name].shape, dense=True)
    return StoredMatrix(arrays[name], notices=notices)


def _sparse(data: bytes) -> Any:
    """Load SciPy's archive, whose arrays are known to be of the sizes that they state."""
    from scipy.sparse import load_npz

    try:
        matrix = load_npz(io.BytesIO(data))
        check_shape(matrix.shape, dense=False)
        if hasattr(matrix, "check_format"):  # Its conversions trust the indices.
            matrix.check_format(full_check=True)
        return matrix.tocoo()
    except InputError:
        raise
    except (*_DAMAGED_SPARSE, NotImplementedError):
        raise InputError(
            "this sparse matrix is damaged; save it again with scipy.sparse.save_npz"
        ) from None


def _array(data: bytes) -> NDArray[Any]:
    stream = io.BytesIO(data)
    shape, fortran_order, dtype = npy.read_header(stream, "the matrix")
    if dtype.hasobject:
        raise InputError(
            "the array holds Python objects, which are never unpickled; save a full matrix with "
            "numpy.save, or a sparse one with scipy.sparse.save_npz"
        )
    stored_bytes = len(data) - stream.tell()
    if min((*shape, dtype.itemsize - 1)) < 0 or stored_bytes != math.prod(shape) * dtype.itemsize:
        raise InputError("the array is damaged or cut short; save it again, alone in its file")
    values = np.frombuffer(data, dtype, offset=stream.tell())
    return values.reshape(shape, order="F" if fortran_order else "C")


def _choose(matrices: list[str], held: list[str]) -> tuple[str, tuple[str, ...]]:
    """The only matrix among a file's variables, or else the one named H, and any notice."""
    if matrices == ["G"]:
        return "G", ("The matrix is named G, as a generator is, but was read as parity checks.",)
    if len(matrices) == 1:
        return matrices[0], ()
    if "H" in matrices:
        others = listing([name for name in matrices if name != "H"][:MAX_LISTED])
        return "H", (f"The parity checks were read from H, and not from {others}.",)
    raise InputError(
        f"the file holds {', '.join(held[:MAX_LISTED]) or 'nothing'}; save the parity-check matrix "
        "alone, or name it H"
    )
