"""The entries under ``codes``. A family's keys are read off its function's parameters."""

import inspect
import types
import typing
from collections.abc import Callable, Sequence
from functools import cache
from typing import Annotated, Any, ClassVar, Literal

from pydantic import create_model

from simulator.codes.codeset import CodeSet
from simulator.codes.families import FAMILIES
from simulator.config.keys import values as v
from simulator.config.keys.files import CODE_FILE
from simulator.config.keys.numbers import items
from simulator.config.keys.section import Section, option
from simulator.config.keys.settings import USERS
from simulator.limits import MOST_PERIOD
from simulator.text import is_one_line, quantity, shown

Family = str | Callable[..., object] | CodeSet
OWN_SECTIONS = ("link", "channel", "receiver")
LAYOUT_KEYS = ("layout", "gap", "cyclic_extension")
_INDEX = v.whole(0, 2**40)
_INTEGER = v.whole(-(2**63), 2**63)


def _read_label(value: Any) -> str:
    label = v.read_text(value)
    if not is_one_line(label) or len(label) > 200:
        raise ValueError(f"found {shown(label)}; use one line of up to 200 printable characters")
    return label


def _read_assign(value: Any) -> str | list[int]:
    if isinstance(value, str) and not any(map(str.isdigit, value)):
        return v.read_name(value, ["first", "random", "best"])
    indices = [_INDEX.read(item) for item in items(value)]
    if len(set(indices)) < len(indices):
        raise ValueError(f"found {shown(indices)}; give each user a different code")
    return indices


def read_family(value: Any) -> Family:
    """A family's name; from Python also a function, a ``CodeSet`` or an array of chips."""
    if callable(value) or isinstance(value, CodeSet):
        return typing.cast(Family, value)
    if hasattr(value, "ndim"):
        return CodeSet.from_chips(value)
    return v.read_name(value, FAMILIES)


LABEL = v.ValueType(_read_label, "text", v.TEXT.schema)
ASSIGN = v.ValueType(
    _read_assign, "`first`, `random`, `best` or a list", {"type": ["string", "array"]}
)
FAMILY = v.ValueType(read_family, "a family's name", {"type": "string"})
OWN = v.ValueType(dict, "a section", {"type": "object"})


class CodeSettings(Section):
    """The keys that every entry has.

    Attributes:
        taken: Those of these keys that the family has as parameters, and which go to it instead.
    """

    taken: ClassVar[frozenset[str]] = frozenset()

    family: Annotated[Family, FAMILY] = option(..., "How the set is made.", "zccs")
    label: Annotated[str | None, LABEL] = option(
        None, "The curve's name; by default the set's.", "Mine"
    )
    users: Annotated[int | None, USERS] = option(None, "This curve's own number of users.", 4)
    assign: Annotated[str | list[int] | None, ASSIGN] = option(
        None,
        "The users' codes: the first ones, a new subset in each frame, those with the lowest "
        "predicted BER at each point, or these indices. By default first, but random for Walsh.",
        [0, 2, 5],
    )
    layout: Annotated[str | None, v.choice(["parallel", "serial"])] = option(
        None,
        "Each row on its own subcarrier, as by default, or one after another on one.",
        "serial",
    )
    gap: Annotated[int | None, v.whole(0, MOST_PERIOD)] = option(
        None, "For serial: the silent chips after each row; by default Z - 1.", 7
    )
    cyclic_extension: Annotated[int | None, v.whole(0, MOST_PERIOD)] = option(
        None, "The chips by which each row is extended cyclically at both ends.", 15
    )
    link: Annotated[dict[str, Any] | None, OWN] = option(
        None, "This curve's own keys, laid over the experiment's.", {"waveform": "ofdm"}
    )
    channel: Annotated[dict[str, Any] | None, OWN] = option(
        None, "This curve's own channel keys.", {"direction": "downlink"}
    )
    receiver: Annotated[dict[str, Any] | None, OWN] = option(
        None, "This curve's own receiver keys.", {"type": "lmmse"}
    )

    @property
    def options(self) -> dict[str, Any]:
        """The family's own keys that are set."""
        common = CodeSettings.model_fields.keys() - self.taken
        return {key: x for key, x in self if key not in common and x is not None}

    def given(self, names: Sequence[str]) -> dict[str, Any]:
        """Those of the keys of every entry that are set, and are not the family's."""
        values = {name: getattr(self, name) for name in names if name not in self.taken}
        return {name: value for name, value in values.items() if value is not None}


def code_model(family: Family) -> type[CodeSettings]:
    """The model for entries of a family, as ``read_family`` returns it."""
    if isinstance(family, CodeSet):
        return CodeSettings
    return _model(FAMILIES[family] if isinstance(family, str) else family)


def declares(entry: Any, name: str) -> bool:
    """Whether the family of an entry, as it was typed, has a key of this name."""
    try:
        return name in code_model(read_family(entry["family"])).model_fields
    except (KeyError, TypeError, ValueError):
        return False


def taken_keys(entry: Any) -> frozenset[str]:
    """``CodeSettings.taken`` for an entry as it was typed."""
    try:
        family = entry["family"]
        return frozenset() if hasattr(family, "ndim") else code_model(read_family(family)).taken
    except (KeyError, TypeError, ValueError):
        return frozenset()


def own_sections(entry: Any) -> list[str]:
    """The sections that an entry, as it was typed, may lay over the experiment's."""
    taken = taken_keys(entry)
    return [name for name in OWN_SECTIONS if name not in taken]


@cache
def _model(function: Callable[..., Any]) -> type[CodeSettings]:
    # The whole numbers of the built-in families are all sizes, indices and seeds.
    built_in = str(getattr(function, "__module__", "")).startswith("simulator.codes.")
    integer = _INDEX if built_in else _INTEGER
    fields: dict[str, Any] = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if name not in CodeSettings.model_fields or name in (*LAYOUT_KEYS, *OWN_SECTIONS):
            kind = CODE_FILE if name == "path" else _value_type(parameter.annotation, integer)
            fields[name] = (Annotated[object, kind], None)
    model: type[CodeSettings] = create_model("Codes", __base__=CodeSettings, **fields)
    model.taken = frozenset(fields.keys() & CodeSettings.model_fields.keys())
    return model


def _value_type(annotation: Any, integer: v.ValueType) -> v.ValueType:
    origin = typing.get_origin(annotation)
    arguments = typing.get_args(annotation)
    if origin in (types.UnionType, typing.Union):
        return _value_type(arguments[0], integer)
    if origin is Literal:
        return v.choice(arguments)
    if origin in (list, tuple, Sequence):
        return v.several(_value_type(arguments[0], integer).read, "a list")
    known = {int: integer, float: v.real(-1e18, 1e18), bool: v.FLAG, str: v.TEXT}
    return known.get(annotation, v.ValueType(_guess, "any value", {}))


def _guess(value: Any) -> Any:
    """For a parameter with no annotation: a number where the text is one."""
    found = quantity(value) if isinstance(value, str) else None
    if not found or found[1]:
        return value
    return int(found[0]) if found[0] == int(found[0]) else float(found[0])
