"""From YAML to a tree of dictionaries, lists and text, with the line of every key.

Every value stays the text that was typed. YAML's own guesses would read ``4:2:12`` as 14532,
``no`` as false and ``007`` as 7; ``values`` reads each by what its key expects instead.
"""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from simulator.config.keys.numbers import SHARED_UNIT
from simulator.config.limits import MOST_DEPTH, MOST_VALUES, TOO_LARGE
from simulator.config.problems import Origin, Problem
from simulator.config.reading.tree import Tree
from simulator.errors import InputError
from simulator.text import plain

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def key_name(text: object) -> str:
    """A key in its standard spelling.

    >>> key_name("Link.EbN0-dB ")
    'link.ebn0_db'
    """
    return re.sub(r"\[(\d+)\]", r".\1", re.sub("[- ]", "_", plain(str(text)).lower()))


def parse(text: str, origin: Origin, problems: list[Problem]) -> Any:
    """Read one YAML document. Lines go to ``origin``, and repeated keys to ``problems``."""
    try:
        events = (
            event
            for event in yaml.parse(text, _LOADER)
            if isinstance(event, yaml.NodeEvent | yaml.CollectionEndEvent)
        )
        reader = _Reader(events, origin, problems)
        found = None
        for event in events:
            value = reader.node(event, "", 0)
            if found is not None and value is not None:
                raise reader.error(event, "a second document begins here; keep one to a file")
            found = value if found is None else found
        return found
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line if error.problem_mark else 0, text.rstrip().count("\n"))
        hint = "check the indentation, brackets and quotes, and put a space after each colon"
        if "\t" in text.split("\n")[line]:
            hint = "indent with spaces, not tabs"
        elif re.search(r"[0-9] *\] *\.?[*/a-zA-Z]", plain(text.split("\n")[line])):
            hint = SHARED_UNIT
        elif "nesting" in str(error.problem):
            hint = TOO_LARGE
        message = f"{origin.name}, line {line + 1}: not valid YAML ({error.problem}); {hint}"
        raise InputError(message) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError):
        raise InputError(
            f"{origin.name}: holds control characters; save it as plain text"
        ) from None


def from_python(value: Any, depth: int = 0) -> Any:
    """Copy a configuration given as Python objects, with standard keys and plain numbers."""
    if depth > MOST_DEPTH:
        raise InputError(f"the configuration is nested too deeply; {TOO_LARGE}")
    if isinstance(value, Mapping):
        return {key_name(key): from_python(each, depth + 1) for key, each in value.items()}
    if getattr(value, "ndim", 3) < 3:  # NumPy numbers and lists; three axes are a code set.
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        if len(value) > MOST_VALUES:
            raise InputError(f"a list in the configuration is too long; {TOO_LARGE}")
        return [from_python(each, depth + 1) for each in value]
    return value


class _Reader:
    """Builds a tree from the parser's events, within the limits on its size and depth."""

    def __init__(self, events: Iterator[Any], origin: Origin, problems: list[Problem]) -> None:
        self.events = events
        self.origin = origin
        self.problems = problems
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.origin.name}, line {_line(event)}: {message}")

    def node(self, event: Any, path: str, depth: int) -> Any:
        before = self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.error(event, f"*{event.anchor} has no finished &{event.anchor} above it")
            value, size = self.anchors[event.anchor]
            self._count_values(event, size, depth + _depth(value))
            return value
        self._count_values(event, 1, depth)
        if event.tag and not re.fullmatch(
            r"!|tag:yaml.org,2002:(str|int|float|bool|seq|map)", event.tag
        ):
            raise self.error(event, f"the tag {event.tag[:60]!r} is not read here; remove it")
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            value = None if empty and not (event.value and path.endswith("label")) else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            for index, item in enumerate(self._children()):
                self.origin.lines[f"{path}.{index}"] = _line(item)
                value.append(self.node(item, f"{path}.{index}", depth + 1))
        else:
            value = self._mapping(path, depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _mapping(self, path: str, depth: int) -> Tree:
        merged: Tree = {}
        own: Tree = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent):
                raise self.error(event, "a key must be a plain word")
            name = key_name(event.value)
            line = _line(event)
            key = f"{path}.{name}".lstrip(".")
            if name in own:
                where = f"lines {self.origin.lines[key]} and {line}"
                self.problems.append(Problem(key, f"given twice, on {where}; keep one"))
            self.origin.lines[key] = line
            value = self.node(next(self.events), key, depth + 1)
            if name != "<<":
                own[name] = value
                continue
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise self.error(event, "<< merges sections of keys, and this is none")
                merged = other | merged
        return merged | own

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _count_values(self, event: Any, values: int, depth: int) -> None:
        self.count += values
        if depth > MOST_DEPTH or self.count > MOST_VALUES:
            raise self.error(event, f"too large; {TOO_LARGE}")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)
