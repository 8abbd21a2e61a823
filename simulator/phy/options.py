"""The configuration keys that each entry of a table takes, so that no rule has to name it.

A class takes its dataclass fields, each under its name or under the ``key`` in its metadata. A
function, whose signature is fixed, declares its keys with ``takes``; one that declares nothing is
given all that its table offers.
"""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

REQUIRED: Any = dataclasses.MISSING


def takes(**defaults: Any) -> Callable[[Function], Function]:
    """Declare the keys that a function uses, each with its default or ``REQUIRED``."""

    def declare(function: Function) -> Function:
        function.__dict__["declared_options"] = defaults
        return function

    return declare


def options_of(entry: Any, undeclared: Mapping[str, Any] | None = None) -> Mapping[str, Any]:
    """The keys that a table's entry takes, with their defaults.

    Args:
        entry: A class, a function, or ``None`` for an entry that does nothing.
        undeclared: The answer for a function that declares nothing.

    >>> options_of(takes(stages=2)(lambda observation: None))
    {'stages': 2}
    """
    if entry is None:
        return {}
    if isinstance(entry, type) and dataclasses.is_dataclass(entry):
        return {_key(field): field.default for field in dataclasses.fields(entry)}
    return dict(getattr(entry, "declared_options", undeclared or {}))


def option_values(block: Any) -> dict[str, Any]:
    """The value that an instance of a table's class has for each of its keys."""
    return {_key(field): getattr(block, field.name) for field in dataclasses.fields(block)}


def _key(field: dataclasses.Field[Any]) -> str:
    return str(field.metadata.get("key", field.name))
