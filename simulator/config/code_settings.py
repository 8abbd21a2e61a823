"""The entries under ``codes``. A family's keys are read off its function's parameters."""

import inspect
import os
import types
import typing
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import create_model

from simulator.codes.codeset import CodeSet
from simulator.codes.families import FAMILIES, build_family
from simulator.codes.limits import check_held_size
from simulator.config import values as v
from simulator.config.settings import USERS, Section, option
from simulator.errors import InputError, TooManyUsers
from simulator.link.transmitter.signatures import Signatures
from simulator.link.user_functions import describe
from simulator.text import is_one_line, quantity, shown

MOST_CHIPS = 2**30
_INDEX = v.whole(0, 2**40)
_INTEGER = v.whole(-(2**63), 2**63)


def _read_label(value: Any) -> str:
    label = v.read_text(value)
    if not is_one_line(label) or len(label) > 200:
        raise ValueError(f"found {shown(label)}; use one line of up to 200 printable characters")
    return label


def _read_assign(value: Any) -> Any:
    if isinstance(value, str) and not any(map(str.isdigit, value)):
        return v.read_name(value, ["first", "random"])
    indices = [_INDEX.read(item) for item in v.items(value)]
    if len(set(indices)) < len(indices):
        raise ValueError(f"found {shown(indices)}; give each user a different code")
    return indices


def read_family(value: Any) -> Any:
    """A family's name; from Python also a function, a ``CodeSet`` or an array of chips."""
    if callable(value) or isinstance(value, CodeSet):
        return value
    if hasattr(value, "ndim"):
        return CodeSet.from_chips(value)
    return v.read_name(value, FAMILIES)


LABEL = v.Kind(_read_label, "text", v.TEXT.schema)
ASSIGN = v.Kind(_read_assign, "`first`, `random` or a list", {"type": ["string", "array"]})
FAMILY = v.Kind(read_family, "a family's name", {"type": "string"})


class Entry(Section):
    """The keys that every entry has."""

    family: Annotated[Any, FAMILY] = option(..., "How the set is made.", "zccs")
    label: Annotated[Any, LABEL] = option(None, "The curve's name; by default the set's.", "Mine")
    users: Annotated[Any, USERS] = option(None, "This curve's own number of users.", 4)
    assign: Annotated[Any, ASSIGN] = option(
        None,
        "The users' codes: the first ones, a new subset in each frame, or these indices. By "
        "default first, but random for Walsh.",
        [0, 2, 5],
    )

    @property
    def options(self) -> dict[str, Any]:
        """The family's own keys that are set."""
        return {key: x for key, x in self if key not in Entry.model_fields and x is not None}


def entry_model(family: Any) -> type[Entry]:
    """The model for entries of a family, as ``read_family`` returns it."""
    if isinstance(family, CodeSet):
        return Entry
    return _model(FAMILIES[family] if isinstance(family, str) else family)


@cache
def _model(function: Callable[..., Any]) -> type[Entry]:
    # The whole numbers of the built-in families are all sizes, indices and seeds.
    built_in = str(getattr(function, "__module__", "")).startswith("simulator.codes.")
    integer = _INDEX if built_in else _INTEGER
    fields: dict[str, Any] = {
        name: (Annotated[Any, _kind(parameter.annotation, integer)], None)
        for name, parameter in inspect.signature(function).parameters.items()
        if name not in Entry.model_fields
    }
    return create_model("Codes", __base__=Entry, **fields)


def _kind(annotation: Any, integer: v.Kind) -> v.Kind:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (types.UnionType, typing.Union):
        return _kind(arguments[0], integer)
    if origin is Literal:
        return v.choice(arguments)
    if origin in (list, tuple, Sequence):
        return v.several(_kind(arguments[0], integer).read, "a list")
    known = {int: integer, float: v.real(-1e18, 1e18), bool: v.FLAG, str: v.TEXT}
    return known.get(annotation, v.Kind(_guess, "any value", {}))


def _guess(value: Any) -> Any:
    """For a parameter with no annotation: a number where the text is one."""
    found = quantity(value) if isinstance(value, str) else None
    if not found or found[1]:
        return value
    return int(found[0]) if found[0] == int(found[0]) else float(found[0])


class CodeShelf:
    """Builds each set and each pool of signatures once, however many points use it.

    Args:
        folder: What a ``path`` is relative to.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._chips = 0
        self._sets: dict[Any, CodeSet | InputError] = {}
        self._pools: dict[Any, Signatures] = {}

    def resolved(self, entry: Entry) -> dict[str, Any]:
        """The entry's options, with its path made absolute."""
        options = entry.options
        if "path" in options:
            options["path"] = self.absolute(options["path"])
        return options

    def absolute(self, path: str) -> str:
        """A path as typed on any system, made absolute."""
        expanded = os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111
        return str((self.folder / expanded).absolute())

    def signatures(self, entry: Entry, users: int) -> Signatures:
        """The pool for so many users."""
        codes = self._codes(entry, users)
        size, assign = codes.shape[0], entry.assign or ("random" if codes.shuffled else "first")
        if isinstance(assign, list) and max(assign) >= size:
            raise InputError(
                f"found {max(assign)}, but {codes.name} has codes 0 to {size - 1}", "assign"
            )
        capacity = len(assign) if isinstance(assign, list) else size
        if users > capacity:
            holder = "assign lists" if isinstance(assign, list) else f"{codes.name} holds"
            raise TooManyUsers(
                capacity,
                f"found {users} users, but {holder} only {capacity} codes; use at most "
                f"{capacity} users, or more codes",
            )
        chosen = (
            None
            if assign == "random"
            else tuple(range(users) if assign == "first" else assign[:users])
        )
        if (codes, chosen) not in self._pools:
            self._pools[codes, chosen] = self._afforded(Signatures(codes, chosen))
        return self._pools[codes, chosen]

    def _afforded(self, pool: Signatures) -> Signatures:
        _, subcarriers, length = pool.codes.shape
        held = 0 if pool.whole_walsh else pool.size
        check_held_size(held, subcarriers, length)
        self._chips += held * subcarriers * length
        if self._chips > MOST_CHIPS:
            raise InputError(
                f"the codes in use pass the limit of {MOST_CHIPS:,} chips over all points; sweep "
                "fewer values, or use fewer or shorter codes"
            )
        return pool

    def _codes(self, entry: Entry, users: int) -> CodeSet:
        family, options = entry.family, self.resolved(entry)
        if isinstance(family, CodeSet):
            return family
        function = FAMILIES[family] if isinstance(family, str) else family
        if "users" in inspect.signature(function).parameters:
            listed = isinstance(entry.assign, list)
            options["users"] = max(users, max(entry.assign) + 1) if listed else users
        key = (family, repr(options))
        if key not in self._sets:
            try:
                made = (
                    build_family(family, **options) if family is not function else family(**options)
                )
                self._sets[key] = made if isinstance(made, CodeSet) else _as_set(made, function)
            except InputError as error:
                self._sets[key] = error
        found = self._sets[key]
        if isinstance(found, InputError):
            raise found
        return found


def _as_set(chips: Any, family: Callable[..., Any]) -> CodeSet:
    try:
        return CodeSet.from_chips(chips, getattr(family, "__name__", "codes"))
    except InputError as error:
        raise InputError(f"{describe('family', family)} returned no code set: {error}") from None
