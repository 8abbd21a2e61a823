"""Settings as the JSON data that is stored with results."""

from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from simulator.codes.codeset import CodeSet
from simulator.config.keys.quantities import Quantity
from simulator.link.transmitter.signatures import Signatures

Hasher = Callable[[Any], str]


def plain_data(value: Any, hasher: Hasher | None = None) -> Any:
    """A value as JSON data.

    Args:
        hasher: With it, functions and sets from Python are told apart by content as well as name.
    """
    if isinstance(value, Quantity):
        return value.as_data()
    if isinstance(value, CodeSet):
        return f"<{value.name}{Signatures(value, None).digest if hasher else ''}>"
    if isinstance(value, BaseModel):
        value = {key: each for key, each in value if each is not None}
    if isinstance(value, dict):
        return {key: plain_data(each, hasher) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each, hasher) for each in value]
    if callable(value):
        name = getattr(value, "__name__", type(value).__name__)
        return f"<{name}{hasher(value) if hasher else ''}>"
    return value if isinstance(value, str | int | float | None) else repr(value)
