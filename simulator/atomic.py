"""Write a file so that it appears whole or not at all. Every layer writes its files through here.

The bytes go to a hidden temporary file beside the target, which then takes the target's name. A
target always has the same temporary name, so a killed writer leaves at most one file behind, and
the next write of that target removes it. Writers of one target wait for one another on a lock on
the temporary file, which the system releases when its holder dies. No lock on the folder is needed.
"""

import errno
import hashlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from simulator.errors import InputError

if sys.platform != "win32":
    import fcntl

_LONGEST_NAME_BYTES = 200  # With the affixes, this stays below the usual limit of 255.


def write_atomically(
    path: Path, content: str | bytes | Callable[[BinaryIO], object], *, overwrite: bool = False
) -> None:
    """Write a file to disk, so that a crash or a full disk leaves the old content or the new.

    Args:
        path: The file. Its folder must exist.
        content: Text, which is written as UTF-8; bytes; or a function that writes to a stream.
        overwrite: Whether a file that exists may be replaced.

    Raises:
        FileExistsError: The file exists, and ``overwrite`` is false.
        OSError: The file cannot be written.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_atomically(Path(folder, "ber.csv"), "0.25")
    ...     [(file.name, file.read_text()) for file in Path(folder).iterdir()]
    [('ber.csv', '0.25')]
    """
    temporary = temporary_path(path)
    with _claimed(temporary) as stream:
        if callable(content):
            content(stream)
        else:
            stream.write(content.encode() if isinstance(content, str) else content)
        stream.flush()
        os.fsync(stream.fileno())
        if not _is_named(stream, temporary):  # This can happen only where there are no locks.
            raise OSError(errno.EBUSY, "another process is writing this file", str(path))
        if sys.platform == "win32":  # Windows cannot rename an open file.
            stream.close()
        if overwrite:
            temporary.replace(path)
        else:
            _publish_new(temporary, path)
    _sync_folder(path.parent)


def check_free(files: Iterable[Path], overwrite: bool) -> None:
    """Refuse, before any of them is written, the files of a command's ``--out`` that are taken."""
    for file in files:
        if os.path.isdir(file):  # noqa: PTH112 - it does not raise for a name that is too long.
            raise InputError(f"{file} is a folder; use another --out")
        if os.path.lexists(file) and not overwrite:
            raise InputError(f"{file} exists; use another --out, or --overwrite")


def temporary_path(path: Path) -> Path:
    """The hidden file that holds the content of ``path`` while it is being written.

    >>> temporary_path(Path("results/ber.png")).name
    '.ber.png.partial'
    """
    name = os.fsencode(path.name)
    short = path.name if len(name) <= _LONGEST_NAME_BYTES else hashlib.sha256(name).hexdigest()
    return path.parent / f".{short}.partial"


@contextmanager
def _claimed(temporary: Path) -> Iterator[BinaryIO]:
    """A new, locked file of that name, which is removed afterwards unless it was renamed."""
    while True:
        try:
            stream = temporary.open("xb")
        except FileExistsError:
            _remove_when_abandoned(temporary)
            continue
        with stream:
            try:
                _lock(stream)
                if _is_named(stream, temporary):  # Another writer may remove it before the lock.
                    yield stream
                    return
            finally:
                if sys.platform == "win32":
                    with suppress(OSError):
                        stream.close()
                        temporary.unlink()
                elif _is_named(stream, temporary):
                    temporary.unlink(missing_ok=True)


def _remove_when_abandoned(temporary: Path) -> None:
    """Wait for the file's writer, if it is alive, and remove the file if it is still there."""
    with suppress(FileNotFoundError):
        # Windows itself refuses to remove a file that a writer has open.
        if sys.platform == "win32" or temporary.is_symlink():
            temporary.unlink()
            return
        with temporary.open("r+b" if os.access(temporary, os.W_OK) else "rb") as stream:
            _lock(stream)
            if _is_named(stream, temporary):
                temporary.unlink()


def _lock(stream: BinaryIO) -> None:
    if sys.platform != "win32":
        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(stream, fcntl.LOCK_EX)


def _is_named(stream: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(stream.fileno()), path.lstat())
    except FileNotFoundError:
        return False


def _publish_new(temporary: Path, path: Path) -> None:
    """Give the file its name only if that name is free, which a hard link does in one step."""
    try:
        os.link(temporary, path)
    except OSError:  # The name is taken, or the file system has no hard links.
        if os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path)) from None
        temporary.replace(path)


def _sync_folder(folder: Path) -> None:
    """Make the new name survive a power cut, on systems that can sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
