"""Tell a user's function by its code and the values that it refers to.

The code is the compiled code, which is what runs even if its file has since been edited.
"""

import copyreg
import dis
import hashlib
import importlib
import sys
import types
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from simulator.errors import InputError
from simulator.experiment.libraries import file_digest, library_of
from simulator.link.receiver.multiuser import DETECTORS

# What Python notes in a module or class about its place and its text, and its own caches.
_BOOKKEEPING = frozenset({
    "__annotate_func__", "__annotations__", "__annotations_cache__", "__builtins__", "__cached__",
    "__dataclass_fields__", "__dataclass_params__", "__dict__", "__doc__", "__file__",
    "__firstlineno__", "__loader__", "__module__", "__name__", "__package__", "__path__",
    "__slotnames__", "__spec__", "__warningregistry__", "__weakref__", "_abc_impl",
})  # fmt: skip
_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
# A user's receiver that looks one of ours up in DETECTORS has that table in its stored key. The
# key was first made with these, so a built-in detector that joins the table must not change it.
_FIRST_DETECTORS = ("matched", "decorrelator", "lmmse", "sic", "pic", "adaptive")


class Content(NamedTuple):
    """A function's hash, and whether any part of it lies in a module that the user imported."""

    digest: str
    imported: bool


def content(function: Any, *, without_caches: bool = False) -> Content:
    """Hash any callable, blind to comments, docstrings, line numbers and paths.

    It covers constants, defaults, globals, closures and attributes, and follows them through the
    user's own functions, classes and modules. An installed library counts by name and version.

    Args:
        without_caches: Leave out what mccdma's own blocks keep once they have been used, so that a
            link hashes alike before and after it has run. The stored keys of users' receivers and
            fading models were made with it in.

    >>> def scaler(factor):
    ...     return lambda x: factor * x
    >>> content(scaler(2)) == content(scaler(2)), content(scaler(2)) == content(scaler(3))
    (True, False)
    """
    walk = _Walk(without_caches)
    try:
        return Content(walk.digest(function), walk.imported)
    except RecursionError:
        name = getattr(function, "__name__", type(function).__name__)
        raise InputError(
            f"{name} refers to values nested too deeply to compare with a stored run; "
            "keep them in a list or an array"
        ) from None


def is_built_in(function: Any) -> bool:
    """Whether this is one of mccdma's own functions, and not a wrapper that borrows its name."""
    home = getattr(function, "__module__", None) or ""
    named = getattr(sys.modules.get(home), getattr(function, "__name__", ""), None)
    return home.startswith("simulator.") and named is function


class _Walk:
    def __init__(self, without_caches: bool) -> None:
        self.without_caches = without_caches
        self.imported = False
        self._seen: dict[int, tuple[Any, str]] = {}  # Holds each value, so that no id is reused.

    def digest(self, value: Any) -> str:
        if value is None or type(value) in (bool, float, complex, str, bytes):
            return repr(value)
        if type(value) is int:
            return hex(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, f"itself, {getattr(type(value), '__name__', '')}"
            parts = [self.digest(part) for part in self._parts(value)]
            parts = sorted(parts) if type(value) in (set, frozenset) else parts
            self._seen[id(value)] = value, hashlib.sha256(repr(parts).encode()).hexdigest()
        return self._seen[id(value)][1]

    def _library(self, module: str | None) -> str | None:
        library = library_of(module or "__main__")
        self.imported |= library is None and module not in (None, "__main__")
        return library

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple, set, frozenset):
            return [kind.__name__, *value]
        if value is DETECTORS:
            return ["dict", *(x for x in value.items() if not _is_later_detector(*x))]
        if kind in (dict, types.MappingProxyType):
            return ["dict", *value.items()]
        if kind in (np.ndarray, np.memmap) or isinstance(value, np.generic):
            array = np.asarray(value)
            if array.dtype.hasobject or array.dtype.char in "gG":  # Long doubles have padding.
                return [array.shape, *(x if array.dtype.hasobject else str(x) for x in array.flat)]
            return [str(array.dtype), array.shape, hashlib.sha256(array.tobytes()).hexdigest()]
        if isinstance(value, types.ModuleType):
            library = self._library(value.__name__)
            return [library, value.__name__] if library else _members(vars(value))
        if isinstance(value, type):
            if library := self._library(value.__module__):
                return [library, value.__qualname__]
            return [value.__name__, value.__bases__, *_members(vars(value))]
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if isinstance(value, types.CodeType):
            return _instructions(value)
        return [kind, *self._state(value)]

    def _state(self, value: Any) -> list[Any]:
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, set | frozenset):
            return [set(value), getattr(value, "__dict__", None)]
        if type(value).__module__.startswith("numba."):
            jitted = getattr(value, "_dispatcher", value)
            if hasattr(jitted, "py_func"):
                return [jitted.py_func, sorted(map(str, jitted.targetoptions.items()))]
        if value is np.random.mtrand._rand:  # Every SciPy distribution holds it, freshly seeded.
            return []
        try:
            reduce = copyreg.dispatch_table.get(type(value))
            state = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:  # A lock or an open file; or a descriptor, which holds a function.
            return [getattr(value, "__wrapped__", None), _members(getattr(value, "__dict__", {}))]
        if isinstance(state, str):  # Known by its name, as a ufunc or a cached function is.
            home = getattr(value, "__module__", None) or "builtins"
            if hasattr(value, "__wrapped__"):
                return [value.__wrapped__]
            return [state, self._library(home) or file_digest(home)]
        parts = [list(x) if isinstance(x, Iterator) else x for x in state]
        if self.without_caches and len(parts) > 2 and type(parts[2]) is dict:
            parts[2] = _without_cached(type(value), parts[2]) or None
        return parts

    def _function(self, function: types.FunctionType) -> list[Any]:
        code = function.__code__
        cells = {}
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # Not yet assigned.
                cells[name] = cell.cell_contents
        if library := self._library(function.__globals__.get("__name__")):
            # What a library's decorator or factory made holds the user's part in its closure.
            made = [] if _is_importable(function) else [cells, function.__defaults__]
            return [library, function.__qualname__, *made]
        attributes = dict(vars(function))
        if is_built_in(attributes.get("__wrapped__")):  # Its traits are ours, and not the user's.
            attributes.pop("declared_traits", None)
        given = function.__defaults__, function.__kwdefaults__, _members(attributes)
        return [code, *given, *self._referred(code, function.__globals__, cells)]

    def _referred(
        self, code: types.CodeType, space: dict[str, Any], cells: dict[str, Any]
    ) -> Iterator[Any]:
        steps = _steps(code)
        for place, step in enumerate(steps):
            name = step.argval
            if isinstance(name, types.CodeType):
                yield from self._referred(name, space, cells)
            elif step.opname == "IMPORT_NAME":
                level, names = (x.argval for x in steps[place - 2 : place])
                yield from self._imports("." * level + name, names, space.get("__package__"))
            elif step.opname in _LOADS and name not in _BOOKKEEPING:
                scope = cells if step.opname == "LOAD_DEREF" else space
                if name in scope:
                    yield self._attribute(scope[name], steps[place + 1 :])
                elif name in ("globals", "eval", "exec"):
                    yield _members(space)

    def _attribute(self, value: Any, following: list[dis.Instruction]) -> Any:
        """Of the user's own module, only the attribute that the code goes on to ask for."""
        for step in takewhile(lambda x: x.opname in ("LOAD_ATTR", "LOAD_METHOD"), following):
            if not isinstance(value, types.ModuleType) or self._library(value.__name__):
                break
            value = None if step.argval in _BOOKKEEPING else getattr(value, step.argval, None)
        return value

    def _imports(self, name: str, names: tuple[str, ...] | None, package: str | None) -> list[Any]:
        try:
            module = importlib.import_module(name, package)
            if library := self._library(module.__name__):
                return [library]
            __import__(module.__name__, fromlist=names or ())
        except ImportError:
            return []
        return [getattr(module, each, None) for each in names] if names else [module]


def _is_later_detector(name: str, detector: Any) -> bool:
    return name not in _FIRST_DETECTORS and is_built_in(detector)


def _members(space: Any) -> list[Any]:
    return [(name, space[name]) for name in sorted(space) if name not in _BOOKKEEPING]


def _without_cached(kind: type, attributes: dict[str, Any]) -> dict[str, Any]:
    """An object's attributes, less the cached properties that it has from mccdma's classes."""
    cached = {
        name
        for base in kind.__mro__
        if base.__module__.startswith("simulator.")
        for name, member in vars(base).items()
        if isinstance(member, cached_property)
    }
    return {name: value for name, value in attributes.items() if name not in cached}


def _is_importable(function: types.FunctionType) -> bool:
    home = function.__module__ or ""
    named = getattr(sys.modules.get(home), function.__name__, None)
    return named is function and library_of(home) is not None


def _steps(code: types.CodeType) -> list[dis.Instruction]:
    """The instructions, less those that only mark a line or give a class its docstring."""
    steps: list[dis.Instruction] = []
    for step in dis.get_instructions(code):
        if step.opname == "STORE_NAME" and step.argval in _BOOKKEEPING:
            steps.pop()
        elif step.opname not in ("NOP", "EXTENDED_ARG"):
            steps.append(step)
    return steps


def _instructions(code: types.CodeType) -> list[Any]:
    steps = _steps(code)
    offsets = [step.offset for step in steps]

    def place(offset: int) -> int:
        return int(np.searchsorted(offsets, offset))

    jumps = {*dis.hasjrel, *dis.hasjabs}
    body = [(x.opname, place(x.argval) if x.opcode in jumps else x.argval) for x in steps]
    handlers = getattr(dis.Bytecode(code), "exception_entries", ())
    guarded = [(place(x.start), place(x.end), place(x.target)) for x in handlers]
    return [code.co_argcount, code.co_kwonlyargcount, code.co_varnames, guarded, *body]
