"""A key that names a file: where the file is, what it holds, and how its content is fingerprinted.

To add such a key, annotate it with ``file_type(reader)``. Its path is then resolved against the
configuration's folder, stored as an absolute path, and replaced by its content in the experiment's
identity, also where a curve or the sweep sets it. ``Files.read`` gives what it holds.
"""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from pydantic.fields import FieldInfo

from simulator.config.keys.section import Section
from simulator.config.keys.values import TEXT, ValueType
from simulator.errors import InputError


class Contents(Protocol):
    """What a reader finds in a file."""

    @property
    def digest(self) -> str:
        """A hash that is the same however the file spells these contents."""


@dataclass(frozen=True, eq=False)
class FileType(ValueType):
    """The kind of value of a key that names a file.

    Attributes:
        reader: ``reader(path, **options)`` returns the contents, or raises ``InputError``. Without
            one, the key's user reads the file, and it counts by its bytes.
        options: The keys of the same section that say how to read it.
    """

    reader: Callable[..., Contents] | None = None
    options: tuple[str, ...] = ()


def file_type(reader: Callable[..., Contents] | None = None, *options: str) -> FileType:
    """The annotation of a key that names a file; see ``FileType``."""
    return FileType(TEXT.read, TEXT.name, TEXT.schema, reader, options)


def file_type_of(field: FieldInfo) -> FileType | None:
    """The type of a key that names a file, and ``None`` for any other key."""
    return next((each for each in field.metadata if isinstance(each, FileType)), None)


CODE_FILE = file_type()
"""The type of a family's ``path``."""


class Files:
    """The files that one configuration names, each read once.

    Args:
        folder: The configuration's, to which a path is relative.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._contents: dict[Any, Contents | InputError] = {}

    def absolute(self, path: str) -> str:
        """A path as typed on any system, made absolute."""
        expanded = os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111
        return str((self.folder / expanded).absolute())

    def resolved(self, section: Section, values: dict[str, Any]) -> dict[str, Any]:
        """Some of a section's keys and values, with the path of each file made absolute."""
        fields = type(section).model_fields
        return {
            key: self.absolute(value) if file_type_of(fields[key]) else value
            for key, value in values.items()
        }

    def read(self, section: Section, key: str) -> Any:
        """The contents of the file that a key of this section names.

        Raises:
            InputError: The file cannot be read. The error has that key.
        """
        kind = file_type_of(type(section).model_fields[key])
        assert kind is not None
        options = {name: getattr(section, name) for name in kind.options}
        found = self._read(kind, getattr(section, key), options)
        if isinstance(found, InputError):
            raise InputError(str(found), key)
        return found

    def fingerprint(
        self, kind: FileType, path: str, options: dict[str, list[Any]], one_way: bool
    ) -> str:
        """What stands for a file in an experiment's identity.

        A file that cannot be read has passed the checks only if the sweep or the curves replace it
        at every point, so that its content does not matter.

        Args:
            options: The values that the points give to each of the type's options, if any do.
            one_way: Whether the experiment gives each of those a single value.
        """
        exists = Path(self.absolute(path)).is_file()
        if kind.reader is None:
            return self._digest_of_bytes(path) if exists else self.absolute(path)
        attempts: list[dict[str, Any]] = [{}]
        if one_way:
            attempts.append({name: values[0] for name, values in options.items()})
        for attempt in attempts:
            found = self._read(kind, path, attempt)
            if not isinstance(found, InputError):
                return found.digest
        return self._digest_of_bytes(path) if options and exists else ""  # It is read in many ways.

    def _read(self, kind: FileType, path: str, options: dict[str, Any]) -> Contents | InputError:
        assert kind.reader is not None
        path = self.absolute(path)
        given = {name: value for name, value in options.items() if value is not None}
        key = (kind, path, *given.items())
        if key not in self._contents:
            try:
                self._contents[key] = kind.reader(Path(path), **given)
            except InputError as error:
                self._contents[key] = error
        return self._contents[key]

    def _digest_of_bytes(self, path: str) -> str:
        with Path(self.absolute(path)).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
