"""The container of MATLAB's level 5 files (``save -v6`` and ``-v7``).

``scipy.io.loadmat`` allocates what a header asks for, and cannot tell the sizes inside a cell
array without loading it. Here every size is known, and can be refused, before its data is read.
"""

import math
import struct
import sys
import zlib
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from simulator.codes.limits import MAX_MAT_FIELD_BYTES, MAX_MAT_VARIABLES
from simulator.errors import InputError

_MATRIX = 14
_COMPRESSED = 15
_OPAQUE = 17
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBERS |= {12: "i8", 13: "u8"}
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}
_KINDS = {1: "cell", 2: "struct", 4: "char", 5: "sparse"} | dict.fromkeys(range(6, 16), "numeric")
_RESAVE = "save it again with save('file.mat', 'variable', '-v7')"
_DAMAGED = f"this .mat file is damaged or cut short; {_RESAVE}"


@dataclass(frozen=True)
class MatHeader:
    """An array's name, kind (``numeric``, ``cell``, ``char``, ...) and size."""

    name: str
    kind: str
    shape: tuple[int, ...]
    is_complex: bool = False
    has_data: bool = True

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __str__(self) -> str:
        return f"{' x '.join(map(str, self.shape))} {self.kind}".strip()


class MatVariable:
    """Reads one variable from front to back: a header, then its data or its cells' headers."""

    def __init__(self, file: BinaryIO, order: str, start: int) -> None:
        self._file = file
        self._order = order
        file.seek(start)
        tag = file.read(8)
        if len(tag) < 8:
            raise InputError(_DAMAGED)
        kind, size = struct.unpack(f"{order}II", tag)
        self.end: int = start + 8 + size
        self._inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        self._position = start + 8 if self._inflater else start
        self.header = self.next_header()

    def next_header(self) -> MatHeader:
        kind, size = struct.unpack(f"{self._order}II", self._read(8))
        if kind != _MATRIX:
            raise InputError(_DAMAGED)
        if not size:
            return MatHeader("", "numeric", (0, 0), has_data=False)
        flags = int(self._integers(most=2)[0])
        shape = () if flags & 0xFF == _OPAQUE else tuple(self._integers(most=32).tolist())
        name = self._element(4096)[1].decode("latin-1")
        if min(shape, default=0) < 0:
            raise InputError(_DAMAGED)
        return MatHeader(name, _KINDS.get(flags & 0xFF, "object"), shape, bool(flags & 0x800))

    def numbers(self, header: MatHeader) -> NDArray[Any]:
        """The data after a numeric header, whose size the caller has accepted."""
        values = self._part(header.size) if header.has_data else np.empty(0)
        if header.is_complex:
            values = values.astype(np.complex128)
            values.imag = self._part(header.size)
        return values.reshape(header.shape, order="F")

    def sparse(self, header: MatHeader, most_bytes: int) -> Any:
        """The data after a real sparse header, as SciPy's ``csc_array``.

        Args:
            header: The header, whose shape the caller has accepted.
            most_bytes: The most that the indices, or the values, may take.
        """
        from scipy.sparse import csc_array

        rows = self._element(most_bytes)[1]
        starts = self._integers(most=header.shape[1] + 1).astype(np.int64)
        kind, data = self._element(most_bytes)
        count = int(starts[-1])
        dtype = np.dtype(self._order + _NUMBERS.get(kind, "f8"))
        if len(data) < count * dtype.itemsize:  # MATLAB tags logical bytes as doubles.
            dtype = np.dtype(np.uint8)
        try:
            values = np.frombuffer(data, dtype, count).astype(np.float64)
            indices = np.frombuffer(rows, f"{self._order}i4", count).astype(np.int64)
            matrix = csc_array((values, indices, starts), shape=header.shape)
            matrix.check_format(full_check=True)
        except ValueError:
            raise InputError(_DAMAGED) from None
        if (np.diff(starts) < 0).any():
            raise InputError(_DAMAGED)
        return matrix

    def text(self) -> str:
        """The data after a char header."""
        kind, data = self._element(MAX_MAT_FIELD_BYTES)
        encoding = _ENCODINGS.get(kind, "latin-1")
        if encoding in ("utf-16", "utf-32"):
            encoding += "-le" if self._order == "<" else "-be"
        return data.decode(encoding, errors="replace")

    def finish(self) -> None:
        """Reach the end of compressed data, where its checksum is tested."""
        if self._inflater and (len(self._take(64)) == 64 or not self._inflater.eof):
            raise InputError(_DAMAGED)

    def _part(self, count: int) -> NDArray[Any]:
        kind, data = self._element(8 * count)
        dtype = np.dtype(self._order + _NUMBERS.get(kind, "f8"))
        if kind not in _NUMBERS or len(data) != count * dtype.itemsize:
            raise InputError(_DAMAGED)
        return np.frombuffer(data, dtype)

    def _integers(self, most: int) -> NDArray[Any]:
        data = self._element(4 * most)[1]
        if len(data) < 8 or len(data) % 4:
            raise InputError(_DAMAGED)
        return np.frombuffer(data, f"{self._order}i4")

    def _element(self, most: int) -> tuple[int, bytes]:
        tag = self._read(8)
        kind, size = struct.unpack(f"{self._order}II", tag)
        if kind >> 16:  # Up to four bytes of data share the tag with their size.
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if size > most:
            raise InputError(_DAMAGED)
        data = self._read(size)
        self._take(-size % 8)
        return kind, data

    def _read(self, size: int) -> bytes:
        data = self._take(size)
        if len(data) < size:
            raise InputError(_DAMAGED)
        return data

    def _take(self, size: int) -> bytes:
        if self._inflater is None:
            return self._stored(size)
        pieces = []
        while size and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._stored(2**14)
            try:
                pieces.append(self._inflater.decompress(packed, size))
            except zlib.error:
                raise InputError(_DAMAGED) from None
            if not packed and not pieces[-1]:
                break
            size -= len(pieces[-1])
        return b"".join(pieces)

    def _stored(self, size: int) -> bytes:
        self._file.seek(self._position)
        data = self._file.read(min(size, self.end - self._position))
        self._position += len(data)
        return data


@dataclass(frozen=True)
class MatFile:
    """An open file, with the header and the offset of each named variable."""

    file: BinaryIO
    order: str
    headers: dict[str, MatHeader]
    offsets: dict[str, int]

    @classmethod
    def scan(cls, file: BinaryIO) -> "MatFile":
        found = cls(file, _byte_order(file.read(128)), {}, {})
        start = 128
        end = file.seek(0, 2)
        for _ in range(MAX_MAT_VARIABLES + 1):
            if start > end:
                raise InputError(_DAMAGED)
            if start == end:
                return found
            variable = MatVariable(file, found.order, start)
            if name := variable.header.name:
                found.headers[name] = variable.header
                found.offsets[name] = start
            start = variable.end
        raise InputError(f"the file is past the limit of {MAX_MAT_VARIABLES} variables; {_RESAVE}")

    def open(self, name: str) -> MatVariable:
        return MatVariable(self.file, self.order, self.offsets[name])


def text_variable(name: str, text: str) -> bytes:
    """A row of characters, in this machine's byte order, to append to a file.

    SciPy writes UTF-8 but counts characters, and Octave then reads only that many bytes. Both
    read an encoding of fixed width whole.
    """

    def element(kind: int, data: bytes) -> bytes:
        return struct.pack("=II", kind, len(data)) + data + bytes(-len(data) % 8)

    kind = 17 if max(map(ord, text), default=0) < 2**16 else 18
    encoded = text.encode(f"{_ENCODINGS[kind]}-{sys.byteorder[0]}e", errors="replace")
    flags = struct.pack("=II", 4, 0)
    shape = struct.pack("=ii", 1, len(text))
    parts = element(6, flags), element(5, shape), element(1, name.encode()), element(kind, encoded)
    return element(_MATRIX, b"".join(parts))


def is_mat_file(data: bytes) -> bool:
    """Whether a file begins as MATLAB's do from version 5 on, be it one that is read or not."""
    marks = (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
    return data.startswith(b"\x89HDF") or data[124:128] in marks


def _byte_order(head: bytes) -> str:
    if head.startswith((b"MATLAB 7.3", b"\x89HDF")) or head[124:] in (b"\0\2IM", b"\2\0MI"):
        raise InputError(f"this is a MATLAB v7.3 (HDF5) file, which is not supported; {_RESAVE}")
    if head[124:] not in (b"\0\1IM", b"\1\0MI"):
        raise InputError(f"this is not a MATLAB file of version 5 to 7; {_RESAVE}")
    return "<" if head.endswith(b"IM") else ">"
