"""How a section and its keys are declared, and how they are listed."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, Field
from pydantic.fields import FieldInfo

from simulator.config.keys.quantities import Quantity


class Section(BaseModel):
    """A group of keys that refuses any other."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    @classmethod
    def registered_keys(cls) -> dict[str, FieldInfo]:
        """Further keys that come from a table. A section holds only those of them that are set."""
        return {}

    @classmethod
    def all_keys(cls) -> dict[str, FieldInfo]:
        """Its own keys and the registered ones."""
        return cls.model_fields | cls.registered_keys()


def option(default: Any, description: str, example: Any) -> Any:
    """A key with its entry in the manual."""
    spelt: Any = {"default": default.as_data()} if isinstance(default, Quantity) else None
    return Field(default, description=description, examples=[example], json_schema_extra=spelt)


def keys_of(model: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key below a model that takes a value, with its field."""
    for name, info in model.all_keys().items():
        if inner := section_of(info):
            yield from keys_of(inner, f"{prefix}{name}.")
        else:
            yield prefix + name, info


def section_of(info: FieldInfo) -> type[Section] | None:
    """The section that a field holds, or ``None`` if it holds a value."""
    for each in (info.annotation, *get_args(info.annotation)):
        if isinstance(each, type) and issubclass(each, Section):
            return each
    return None
