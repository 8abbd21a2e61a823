"""Check a tree against the models, and word what is wrong."""

import re
import typing
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from simulator.codes.families import FAMILIES
from simulator.config.code_settings import Entry, entry_model, read_family
from simulator.config.problems import MOST_SHOWN, Problem
from simulator.config.settings import Section, Settings
from simulator.config.yaml_reader import Tree
from simulator.errors import suggest
from simulator.text import shown

Model = TypeVar("Model", bound=Section)
MOST_CURVES = 100
_LETTERS = {"k": "users", "m": "subcarriers", "l": "length", "z": "zone"}
# Ratios of signal to noise that are spelt much like ebn0_db, but are other quantities.
_OTHER_RATIOS = re.compile(r"(e[sc]|c)(over|to)?n[0o]|s(i?n|ni)r|cnr")


@dataclass(frozen=True)
class Checked:
    """A configuration for one point. An entry with a fault of its own is ``None``."""

    settings: Settings
    entries: list[Entry | None]


def check(tree: Tree, problems: list[Problem]) -> Checked:
    """Read every key. A faulty one goes to ``problems``, and its default takes its place."""
    rest = {key: value for key, value in tree.items() if key not in ("codes", "sweep")}
    settings = _read(Settings, rest, "", problems) or Settings()
    codes = tree.get("codes")
    if not isinstance(codes, list) or not 0 < len(codes) <= MOST_CURVES:
        wanted = f"list 1 to {MOST_CURVES} code sets, as in codes: [{{family: paper}}]"
        problems.append(Problem("codes", f"found {shown(codes)}; {wanted}"))
        codes = []
    return Checked(settings, [_entry(x, f"codes.{i}", problems) for i, x in enumerate(codes)])


def keys_of(model: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key below a model that takes a value."""
    for name, info in model.model_fields.items():
        if inner := _section(info):
            yield from keys_of(inner, f"{prefix}{name}.")
        else:
            yield prefix + name, info


def _section(info: FieldInfo) -> type[Section] | None:
    for each in (info.annotation, *typing.get_args(info.annotation)):
        if isinstance(each, type) and issubclass(each, Section):
            return each
    return None


def _entry(given: Any, key: str, problems: list[Problem]) -> Entry | None:
    if not isinstance(given, dict) or given.get("family") is None:
        near = get_close_matches("family", given, 1) if isinstance(given, dict) else []
        if near and near[0] != "family":
            problems.append(Problem(f"{key}.{near[0]}", "unknown key; did you mean 'family'?"))
        else:
            wanted = f"give it a family, one of {', '.join(FAMILIES)}, as in {{family: paper}}"
            problems.append(Problem(key, f"found {shown(given)}; {wanted}"))
        return None
    try:
        family = read_family(given["family"])
    except ValueError as error:
        problems.append(Problem(f"{key}.family", str(error)))
        return None
    before = len(problems)
    entry = _read(entry_model(family), given | {"family": family}, f"{key}.", problems)
    return entry if len(problems) == before else None


def _read(model: type[Model], given: Tree, prefix: str, problems: list[Problem]) -> Model | None:
    """Read section by section, so that one fault hides no other."""
    good = {}
    for name, value in given.items():
        info = model.model_fields.get(name)
        if info is None:
            told = len(problems) < 2 * MOST_SHOWN  # Looking for the nearest key takes time.
            message = _unknown(model, name, prefix, given) if told else "unknown key"
            problems.append(Problem(prefix + name, message))
        elif (inner := _section(info)) is None:
            if value is not None or info.default is not None:
                good[name] = value
        elif isinstance(value, dict):
            if section := _read(inner, value, f"{prefix}{name}.", problems):
                good[name] = section
        elif value is not None:
            first = next(iter(inner.model_fields))
            wanted = (
                f"it holds keys, as in {{{first}: {value if isinstance(value, str) else '...'}}}"
            )
            problems.append(Problem(prefix + name, f"found {shown(value)}; {wanted[:100]}"))
    try:
        return model.model_validate(good)
    except ValidationError as error:
        for fault in error.errors():
            name = str(fault["loc"][0])
            message = str(fault.get("ctx", {}).get("error", "missing; this key must be given"))
            problems.append(Problem(prefix + name, message))
            good.pop(name, None)
    required = (name for name, info in model.model_fields.items() if info.is_required())
    return model.model_validate(good) if all(name in good for name in required) else None


def _unknown(model: type[Section], name: str, prefix: str, given: Tree) -> str:
    known = [*model.model_fields, *(() if prefix else ("codes", "sweep"))]
    if given[name] is None and re.fullmatch("[0-9]+", name):
        return "a stray number after a comma; write decimals with a point, and lists in [ ]"
    if ":" in name:
        return "unknown key; put a space after the colon"
    if issubclass(model, Entry) and _LETTERS.get(name) in known:
        return f"unknown key; did you mean {_LETTERS[name]!r}?"
    if _OTHER_RATIOS.match(re.sub("[^a-z0-9]", "", name.rpartition(".")[2].lower())):
        return (
            "unknown key; the noise is set by link.ebn0_db, which is another quantity, so convert "
            "the value: Eb/N0 is Es/N0 less 10 log10 of the information bits in a symbol, and Es "
            "is the energy of all its chips"
        )
    elsewhere = {key.rpartition(".")[2]: key for key, _ in reversed(list(keys_of(Settings)))}
    if not get_close_matches(name[:60], known, 1, 0.8):
        if near := get_close_matches(name[:60].rpartition(".")[2], elsewhere, 1, 0.8):
            return f"unknown key here; did you mean {elsewhere[near[0]]!r}?"
        if issubclass(model, Entry):
            return f"unknown key for this family; {suggest(name[:60], known)}"
    return f"unknown key; {suggest(name[:60], known)}"
