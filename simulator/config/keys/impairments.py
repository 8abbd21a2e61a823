"""The key under ``channel`` that each entry of ``IMPAIRMENTS`` gets.

The first paragraph of the class's docstring describes the key. The name of its one field says what
the key takes, by the endings in ``_QUANTITIES``; any other name takes a plain number.
"""

import dataclasses
import inspect
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

from pydantic.fields import FieldInfo

from simulator.config.keys import values as v
from simulator.config.keys.quantities import Frequency
from simulator.config.keys.section import option
from simulator.phy.block import Impairment
from simulator.phy.impairments import IMPAIRMENTS
from simulator.text import shown


def _read_width(value: Any) -> Frequency:
    width = v.read_frequency(value)
    if width.value < 0:
        raise ValueError(f"found {shown(value)}; use 0 or more")
    return width


def _read_functions(value: Any) -> list[Callable[..., Any]]:
    functions = list(value) if isinstance(value, list | tuple) else [value]
    for each in functions:
        if not callable(each):
            raise ValueError(
                f"found {shown(each)}; pass a list of function(rng, signal, time) from Python"
            )
    return functions


WIDTH = v.ValueType(_read_width, v.FREQUENCY.name)
FUNCTIONS = v.ValueType(
    _read_functions, "from Python, a list of `function(rng, signal, time)`", {"type": "array"}
)

# For each ending of a field's name: the kind of value, and an example for the manual. The field
# is given a frequency in cycles per chip and a time in chips, and each function makes one block.
_QUANTITIES: dict[str, tuple[v.ValueType, Any]] = {
    "width": (WIDTH, "100 Hz"),
    "frequency": (v.FREQUENCY, "1 kHz"),
    "delay": (v.TIME, "300 ns"),
    "duration": (v.TIME, "2 us"),
    "_db": (v.real(-300, 300, "dB"), "3 dB"),
    "function": (FUNCTIONS, []),
}
_NUMBER = (v.real(-1e12, 1e12), 0.1)


def impairment_keys() -> dict[str, FieldInfo]:
    """The key of each impairment, by its name. The table is read anew, as a user may add to it."""
    return {name: _key(kind) for name, kind in IMPAIRMENTS.items()}


def frequency_keys() -> list[str]:
    """The dotted keys of the impairments that take a frequency."""
    keys = impairment_keys().items()
    return [f"channel.{name}" for name, key in keys if key.metadata[0] in (WIDTH, v.FREQUENCY)]


@cache
def _key(kind: type[Impairment]) -> FieldInfo:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    if len(fields) != 1:
        raise TypeError(f"{kind.__name__} is in IMPAIRMENTS, so make it a dataclass with one field")
    matches = (each for ending, each in _QUANTITIES.items() if fields[0].name.endswith(ending))
    value_type, example = next(matches, _NUMBER)
    summary = " ".join((inspect.getdoc(kind) or "").partition("\n\n")[0].split())
    annotation: Any = Annotated[Any, value_type]
    return FieldInfo.from_annotated_attribute(annotation, option(None, summary, example))
