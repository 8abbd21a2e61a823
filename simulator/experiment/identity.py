"""Fingerprints: a point's seed, the key of its stored progress, and an experiment's identity."""

import contextlib
import dataclasses
import hashlib
import inspect
import json
from collections.abc import Callable
from typing import Any

from pydantic import BaseModel

from simulator.codes.codeset import CodeSet
from simulator.link.model import Link
from simulator.link.signatures import Signatures


def plain_data(value: Any, *, exact: bool = False) -> Any:
    """A value as JSON data. Of the link's dataclasses it keeps only what is not the default, so
    that a new option changes no existing seed.

    Args:
        exact: Tell functions and sets from Python apart by their content as well as their name.
    """
    if isinstance(value, Signatures):
        return value.digest
    if isinstance(value, CodeSet):
        return f"<{value.name}{Signatures(value, None).digest if exact else ''}>"
    if isinstance(value, BaseModel):
        value = {key: each for key, each in value if each is not None}
    elif dataclasses.is_dataclass(value) and not callable(value):
        given = ((each, getattr(value, each.name)) for each in dataclasses.fields(value))
        value = {each.name: x for each, x in given if x != each.default}
    if isinstance(value, dict):
        return {key: plain_data(each, exact=exact) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain_data(each, exact=exact) for each in value]
    if callable(value):
        name = getattr(value, "__name__", type(value).__name__)
        return f"<{name}{_content(value) if exact else ''}>"
    return value if isinstance(value, str | int | float | None) else repr(value)


def fingerprint(data: Any) -> str:
    """A short hash of JSON data, blind to the order of keys and to the last digits of floats."""
    rounded = json.loads(
        json.dumps(data), parse_float=lambda text: f"{float(text):.12g}", parse_int=str
    )
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:32]


def point_seed(link: Link, seed: int) -> int:
    """A seed that depends on the point's physics, and not on its label, place or engine."""
    return int(fingerprint([seed, plain_data(link)]), 16)


def point_key(link: Link, seed: int, engine: str) -> str:
    """Equal for two points exactly when they give the same tallies."""
    return fingerprint([seed, engine, plain_data(link, exact=True)])


def _content(function: Callable[..., Any]) -> str:
    if getattr(function, "__module__", "").startswith("simulator."):
        return ""
    import cloudpickle

    digest = hashlib.sha256()
    with contextlib.suppress(OSError, TypeError):
        digest.update(inspect.getsource(function).encode())
    digest.update(cloudpickle.dumps(function))
    return digest.hexdigest()
