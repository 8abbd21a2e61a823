"""Numbers as people type them: with units, as ratios, and in lists and MATLAB's ranges."""

import math
import re
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from simulator.config.keys.quantities import HERTZ, SAMPLES, SECONDS, SPACINGS
from simulator.config.limits import MOST_ITEMS
from simulator.errors import suggest
from simulator.text import NUMBER, plain, quantity, shown

RANGE_KEYS = ("start", "stop", "step")
SHARED_UNIT = 'one unit for a whole list is written as "[0 200 800] ns", with the quotes'
# What stands before and after the brackets is kept short, so that a long text is quick to match.
_BRACKETED = re.compile(
    rf"(?=.{{0,60}}[\[(])(?:(?P<before>{NUMBER}) ?\.?\* ?)?"
    r"[\[(](?P<numbers>[-+. ]*[0-9][-+0-9eE.,;: ]*)[\])](?=.{0,60}$)"
    rf"(?: ?\.?(?P<operator>[*/]) ?(?P<after>{NUMBER}|10\^[-+]?[0-9]{{1,2}}))?"
    r" ?(?P<unit>[a-zA-Z%]*)"
)


class Scaled(str):
    """A number of a list that was multiplied as a whole, as in ``[0 200 800]*1e-9``.

    Attributes:
        factor: What it was multiplied by, from which a time or a frequency can tell its unit.
    """

    factor: float


def is_bracketed(value: Any) -> bool:
    """Whether a value is text that holds a whole list, perhaps with one unit or factor.

    >>> is_bracketed("[0 200] ns"), is_bracketed("1e-9*[0, 200]"), is_bracketed("200 ns")
    (True, True, False)
    """
    return _match_bracketed(value) is not None


def split_unit(value: Any, wanted: str, units: Collection[str] = ()) -> tuple[Decimal, str]:
    """A finite number and its unit, in the spelling of ``units``; the unit may be empty."""
    found = quantity(str(value)) if isinstance(value, str | int | float) else None
    if found and math.isfinite(found[0]) and found[1] != "mHz":
        for unit in ("", *units):
            if unit.lower() == found[1].lower():
                return found[0], unit
    hint = ""
    if isinstance(value, str) and re.search(r"\d,\d", value):
        hint = " (a comma could mark decimals, thousands or a list: write 1.5, 1500 or [1, 5])"
    elif isinstance(value, list) or (isinstance(value, str) and re.search(r"\d:-?\d", value)):
        hint = " (several values go under sweep)"
    raise ValueError(f"found {shown(value)}; use {wanted}{hint}")


def items(value: Any) -> list[Any]:
    """A list, with MATLAB's ranges and spaced lists and ``{start, stop, step}`` written out.

    >>> items("4:2:12"), items(["0 1", "3:4 ns"]), items({"start": 0, "stop": 0.2, "step": 0.1})
    (['4', '6', '8', '10', '12'], ['0', '1', '3 ns', '4 ns'], ['0.0', '0.1', '0.2'])
    >>> items("[0 200] ns"), items("(0:2)/80")
    (['0 ns', '200 ns'], ['0', '0.0125', '0.025'])
    """
    if bracketed := _match_bracketed(value):
        return _bracketed_items(bracketed)
    if isinstance(value, dict):
        if not {"start", "stop"} <= set(value) <= set(RANGE_KEYS):
            odd = [key for key in value if key not in RANGE_KEYS]
            hint = f"; for {odd[0]!r}, {suggest(odd[0], RANGE_KEYS)}" if odd else ""
            raise ValueError(f"found {shown(value)}; a range has start, stop and step{hint}")
        return list(_range([value["start"], value.get("step", 1), value["stop"]]))
    found: list[Any] = []
    for item in value if isinstance(value, list) else [value]:
        found += _spelt_out(item) if isinstance(item, str) else [item]
        if len(found) > MOST_ITEMS:
            raise ValueError(f"found more than {MOST_ITEMS:,} values, which is the limit")
    if not found:
        raise ValueError("found an empty list; give at least one value")
    return found


def from_ratio(value: Any) -> Any:
    """A ratio such as ``1/4`` as a number; any other value as it is."""
    ratio = re.fullmatch(r"([0-9]{1,9}) ?/ ?([1-9][0-9]{0,8})", plain(str(value)))
    return int(ratio[1]) / int(ratio[2]) if ratio else value


def _match_bracketed(value: Any) -> re.Match[str] | None:
    if not isinstance(value, str):
        return None
    return _BRACKETED.fullmatch(" ".join(plain(value).split()))


def _bracketed_items(found: re.Match[str]) -> list[str]:
    """The numbers between the brackets, each with the list's factor and unit."""
    factor, _ = split_unit(found["before"] or 1, "a number as the factor")
    operand, _ = split_unit(found["after"] or 1, "a number as the factor")
    if not factor or not operand:
        raise ValueError(f"found {shown(found[0])}; use a factor other than 0")
    factor = factor / operand if found["operator"] == "/" else factor * operand
    texts: list[str] = []
    for item in items([part for part in found["numbers"].split(",") if part.strip()]):
        number, _ = split_unit(item, "numbers between the brackets")
        text = Scaled(f"{float(number * factor):.15g} {found['unit']}".strip())
        text.factor = abs(float(factor))
        texts.append(text)
    return texts


def _spelt_out(item: str) -> list[str]:
    """The numbers in a text such as ``0 2 4:4:16``. Any other text is one item."""
    text = re.sub(" ?: ?", ":", " ".join(plain(item).replace(";", " ").replace(", ", " ").split()))
    term = rf"{NUMBER}(?: ?[a-zA-Z]+|/[0-9]+)?"
    pieces = re.split(r" (?=[-+.0-9])", text)
    if not all(len(p) < 200 and re.fullmatch(rf"{term}(?::{term}){{0,2}}", p) for p in pieces):
        return [item]
    if len(pieces) > 1 and any(re.fullmatch("0[0-9][0-9]", piece) for piece in pieces[1:]):
        raise ValueError(f"found {shown(item)}, one number or several; write 1000 or [1, 0]")
    units = [re.search("[0-9.] ?[a-zA-Z]+$", piece) is not None for piece in pieces]
    if units[-1] and not all(units) and not text.lower().endswith(("db", "chips")):
        raise ValueError(f"found {shown(item)}; give every value its unit, or none; {SHARED_UNIT}")
    found: list[str] = []
    for piece in pieces:
        parts = piece.split(":")
        if len(parts) == 2:
            parts.insert(1, "1")
        found += _range(parts) if len(parts) == 3 else parts
        if len(found) > MOST_ITEMS:
            break
    return found


def _range(parts: list[Any]) -> list[str]:
    """From start, step and stop, in decimal arithmetic so that the stop is met exactly."""
    known = [*SECONDS, *HERTZ, "dB", "chips", "chip", SAMPLES, SPACINGS]
    read = (split_unit(from_ratio(part), "a number", known) for part in parts)
    numbers, units = zip(*read, strict=True)
    unit = next(filter(None, units), "")
    for scales in (SECONDS, HERTZ):
        if unit in scales and set(units) <= {*scales, ""}:
            ratios = (Decimal(f"{scales[each or unit] / scales[unit]:.0e}") for each in units)
            numbers = tuple(number * ratio for number, ratio in zip(numbers, ratios, strict=True))
            break
    else:
        if set(units) - {unit, ""}:
            raise ValueError(
                f"found the units {', '.join(filter(None, units))} in one range; use one"
            )
    start, step, stop = numbers
    if not step or (stop - start) * step < 0:
        raise ValueError(
            f"a step of {step} never gets from {start} to {stop}; MATLAB's order is start:step:stop"
        )
    if (stop - start) / step >= MOST_ITEMS:
        raise ValueError(f"this range has more than {MOST_ITEMS:,} values, which is the limit")
    count = int((stop - start) / step + Decimal("1e-9")) + 1
    return [f"{start + index * step} {unit}".strip() for index in range(count)]
