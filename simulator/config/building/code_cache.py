"""The code sets that an experiment uses, each built once."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from simulator.codes.codeset import CodeSet
from simulator.codes.design.tailored import Specification
from simulator.codes.families import FAMILIES
from simulator.codes.families.registry import call_family
from simulator.codes.limits import check_held_size
from simulator.config.keys.code_settings import LAYOUT_KEYS, CodeSettings
from simulator.config.keys.files import Files
from simulator.config.limits import MOST_CHIPS
from simulator.errors import InputError, TooManyUsers
from simulator.link.transmitter.layout import Layout
from simulator.link.transmitter.signatures import Signatures
from simulator.phy.user_functions import describe


class CodeCache:
    """Builds each set, and each choice of signatures from it, once, however many points use it.

    Args:
        folder: What a ``path`` is relative to.

    Attributes:
        files: The files that the configuration names.
        specifications: What is wanted in the place of each placeholder, once its link is known.
        tailored: The signatures that have been designed, by their placeholder and their links.
        best: The signatures that ``assign: best`` has chosen, by the link that they are for. Until
            then such an entry has the first codes.
    """

    def __init__(self, folder: Path) -> None:
        self.files = Files(folder)
        self.specifications: dict[CodeSet, Specification] = {}
        self.tailored: dict[Any, Signatures] = {}
        self.best: dict[Any, Signatures] = {}
        self._chips = 0
        self._sets: dict[Any, CodeSet | InputError] = {}
        self._signatures: dict[Any, Signatures] = {}

    def signatures(self, entry: CodeSettings, users: int) -> Signatures:
        """The signatures for so many users."""
        codes = self._codes(entry, users)
        size = codes.shape[0]
        assign = entry.assign or ("random" if codes.shuffled else "first")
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
        indices = assign if isinstance(assign, list) else range(users)
        chosen = None if assign == "random" else tuple(indices[:users])
        sent = entry.given(LAYOUT_KEYS)
        key = (codes, chosen, *sent.items())
        if key not in self._signatures:
            signatures = self._within_limits(Signatures(codes, chosen))
            if (layout := _layout(sent, signatures)) != signatures.layout:
                signatures = self._within_limits(Signatures(codes, chosen, layout))
            self._signatures[key] = signatures
        return self._signatures[key]

    def choice(self, pool: Signatures, chosen: tuple[int, ...]) -> Signatures:
        """Other codes of a pool's set, sent in the same way. Equal choices are one object."""
        key = (pool.codes, chosen, pool.layout)
        return self._signatures.setdefault(key, Signatures(pool.codes, chosen, pool.layout))

    def _within_limits(self, signatures: Signatures) -> Signatures:
        subcarriers, length = signatures.shape
        held = 0 if signatures.whole_walsh else signatures.size
        check_held_size(held, subcarriers, length)
        self._chips += held * subcarriers * length
        if self._chips > MOST_CHIPS:
            raise InputError(
                f"the codes in use pass the limit of {MOST_CHIPS:,} chips over all points; sweep "
                "fewer values, or use fewer or shorter codes"
            )
        return signatures

    def _codes(self, entry: CodeSettings, users: int) -> CodeSet:
        family = entry.family
        options = self.files.resolved(entry, entry.options)
        if isinstance(family, CodeSet):
            return family
        function = FAMILIES[family] if isinstance(family, str) else family
        if "users" in inspect.signature(function).parameters:
            listed = entry.assign if isinstance(entry.assign, list) else [0]
            options["users"] = max(users, max(listed) + 1)
        key = (family, repr(options))
        if key not in self._sets:
            try:
                make = partial(call_family, family) if isinstance(family, str) else family
                made = make(**options)
                if isinstance(made, Specification):
                    asked = made
                    made = made.placeholder()
                    self.specifications[made] = asked
                self._sets[key] = as_code_set(made, function)
            except InputError as error:
                self._sets[key] = error
        found = self._sets[key]
        if isinstance(found, InputError):
            raise found
        return found


def _layout(sent: dict[str, Any], signatures: Signatures) -> Layout:
    extension = sent.get("cyclic_extension", 0)
    length = signatures.codes.shape[2]
    if extension > length:
        raise InputError(
            f"found {extension}, but a row has only {length} chips; use at most {length}",
            "cyclic_extension",
        )
    if sent.get("layout") != "serial":
        return Layout(extension)
    return Layout(extension, sent["gap"] if "gap" in sent else max(signatures.zone - 1, 0))


def as_code_set(made: Any, family: Callable[..., Any], name: str = "") -> CodeSet:
    """What a family returned, as a set. Chips get the name given, or else the function's."""
    if isinstance(made, CodeSet):
        return made
    try:
        return CodeSet.from_chips(made, name or getattr(family, "__name__", "codes"))
    except InputError as error:
        raise InputError(f"{describe('family', family)} returned no code set: {error}") from None
