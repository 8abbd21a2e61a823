"""Code sets in JSON: ``phases`` with their ``q``, or else ``real`` and ``imag``."""

import json
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from simulator.arrays import Real
from simulator.codes.codeset import CodeSet
from simulator.codes.formats.common.conversion import (
    EXACT_FORMATS,
    check_text_size,
    from_numbers,
    from_phases,
    most_common,
    oriented,
)
from simulator.codes.formats.common.layout_notices import with_layout_notices
from simulator.codes.formats.common.options import ReadOptions, agreed, checked_alphabet, option
from simulator.codes.formats.common.problems import FileProblems
from simulator.codes.limits import MAX_LISTED, MAX_ROWS
from simulator.codes.phases import chips_of, phases_of
from simulator.errors import InputError, suggest
from simulator.text import shown

FORMAT = "mccdma-codes"
VERSION = 1
_ARRAYS = ("phases", "real", "imag")
_KEYS = ("format", "version", "name", "q", "function", *_ARRAYS)


def parse(text: str, options: ReadOptions) -> CodeSet:
    """Read our own document, or a bare list ``[code][subcarrier][chip]``."""
    document = _decode(text)
    if isinstance(document, list):
        (values,) = _arrays({"the list": document})
        codes = from_numbers(oriented(values, options), options)
        return with_layout_notices(codes, options, flat=values.ndim == 2)
    _check_keys(document)
    stated = document.get("q")
    if isinstance(stated, float) and stated.is_integer():
        stated = int(stated)
    stated = None if stated is None else checked_alphabet(stated)
    options = replace(
        options,
        name=document.get("name") or options.name,
        q=agreed("q", stated, options.q),
        function=document.get("function"),
    )
    first, *imag = _arrays({key: document[key] for key in _ARRAYS if key in document})
    codes = _from_arrays(document, first, imag, options)
    return (
        codes if "format" in document else with_layout_notices(codes, options, flat=first.ndim == 2)
    )


def _from_arrays(
    document: dict[str, Any], first: Real, imag: list[Real], options: ReadOptions
) -> CodeSet:
    first, *imag = (oriented(array, options) for array in (first, *imag))
    if "phases" in document:
        if options.q is None:
            raise InputError(f'phases need their modulus; add "q", or use {option("q", "Q")}')
        return from_phases(first, options.q, options)
    chips = first.astype(np.complex128)
    if imag:
        if imag[0].shape != first.shape:
            raise InputError(f"real is {first.shape} but imag is {imag[0].shape}; make them match")
        chips.imag = imag[0]
    return from_numbers(chips, options)


def render(codes: CodeSet) -> str:
    """Every chip comes back to the last bit: phases are written only where they give that."""
    chips = codes.chips
    arrays: dict[str, Any] = {"real": chips.real, "imag": chips.imag}
    if codes.q is not None:
        phases = phases_of(chips, codes.q)
        if np.array_equal(chips_of(phases, codes.q), chips):
            arrays = {"phases": phases}
    check_text_size(chips.size * (2 if "phases" in arrays else 8), 0)
    head = {"format": FORMAT, "version": VERSION, "name": codes.name}
    head |= {"q": codes.q, "function": codes.function}
    members = [f'  "{key}": {json.dumps(value)}' for key, value in head.items()]
    for key, array in arrays.items():
        blocks = (
            ",\n     ".join(json.dumps(row.tolist(), separators=(",", ":")) for row in code)
            for code in array
        )
        members.append(f'  "{key}": [\n    [' + "],\n    [".join(blocks) + "]\n  ]")
    return "{\n" + ",\n".join(members) + "\n}\n"


def _decode(text: str) -> Any:
    if text.count("[") + text.count("{") > 2 * MAX_ROWS + 1000:
        raise InputError(f"the file is past the limit of {2 * MAX_ROWS} lists; use {EXACT_FORMATS}")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"line {error.lineno}, column {error.colno}: this is not JSON ({error.msg})"
        ) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("a list is nested too deep, or a number is too long") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise InputError(f"the key {shown(key)} appears {count} times; keep one")
    return dict(pairs)


def _check_keys(document: Any) -> None:
    if not isinstance(document, dict) or document.get("format", FORMAT) != FORMAT:
        raise InputError(f'this is not a code set, which has "format": "{FORMAT}"')
    version = document.get("version", VERSION)
    if version not in (VERSION, str(VERSION)):
        raise InputError(
            f"the format's version is {shown(version)}, and this mccdma reads version {VERSION}; "
            f"upgrade mccdma"
        )
    problems = FileProblems()
    for key in [key for key in document if key not in _KEYS][:MAX_LISTED]:
        problems.add(f"unknown key {shown(key)}; {suggest(key[:100], _KEYS)}")
    for key in ("name", "function"):
        if not isinstance(document.get(key), str | None):
            problems.add(f"{key} is {shown(document[key])}; use text in quotes")
    if [key for key in _ARRAYS if key in document] not in (["phases"], ["real"], ["real", "imag"]):
        problems.add('give the chips either as "phases", or as "real" and "imag"')
    problems.check()


def _arrays(lists: dict[str, Any]) -> list[Real]:
    problems = FileProblems()
    for key, codes in lists.items():
        _check_nesting(key, codes, problems)
    problems.check()
    try:
        return [np.array(codes, dtype=np.float64) for codes in lists.values()]
    except OverflowError:
        raise InputError("a number is too large; scale the chips to about 1") from None


def _check_nesting(key: str, codes: Any, problems: FileProblems) -> None:
    """Lists of equal lengths, two or three deep, with numbers at the bottom."""
    level: list[tuple[str, Any]] = [(key, codes)]
    for depth in range(3):
        lists = [(place, item) for place, item in level if isinstance(item, list) and item]
        usual = most_common(len(item) for _, item in lists) if lists else 0
        for place, item in level:
            if not isinstance(item, list) or not item:
                problems.add(f"{place} is {shown(item)}; use lists, [code][subcarrier][chip]")
            elif len(item) != usual:
                problems.add(f"{place} has {len(item)} entries, but others have {usual}")
        if depth == 2 or (depth == 1 and not any(isinstance(x[0], list) for _, x in lists)):
            break
        if sum(len(item) for _, item in lists) > MAX_ROWS:
            raise InputError(f"{key} is past the limit of {MAX_ROWS} rows")
        level = [(f"{place}[{i}]", each) for place, item in lists for i, each in enumerate(item)]
    for place, row in lists:
        if not set(map(type, row)) <= {int, float}:
            i = next(i for i, value in enumerate(row) if type(value) not in (int, float))
            problems.add(f"{place}[{i}] is {shown(row[i])}; use a number")
