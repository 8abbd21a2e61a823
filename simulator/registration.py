"""Give a family, a fading model or a block of the user's own a name that configurations can use.

A name is looked up once, while a configuration is read. The link then holds the function or the
class itself, which travels with it to worker processes, so they need not register anything.
"""

import dataclasses
import functools
import inspect
import re
from collections.abc import Callable, Collection, MutableMapping
from typing import Any

from simulator.codes.codeset import CodeSet
from simulator.codes.families.registry import FAMILIES
from simulator.config.building.code_cache import as_code_set
from simulator.config.keys.channel_settings import ChannelSettings
from simulator.config.keys.settings import FecSettings, LinkSettings
from simulator.errors import InputError
from simulator.link.receiver.multiuser import DETECTORS
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.registry import WAVEFORMS
from simulator.phy.block import Impairment
from simulator.phy.fading import FADING_MODELS
from simulator.phy.fec.codec import Codec
from simulator.phy.fec.registry import CODECS
from simulator.phy.impairments import IMPAIRMENTS
from simulator.text import shown
from simulator.vocabulary import bare

# The kind and the name of each entry that a user has registered, and so may register again.
_REGISTERED: set[tuple[str, str]] = set()


def register_family(name: str, function: Callable[..., Any]) -> None:
    """Name a family of codes, for ``family`` in an entry under ``codes`` and for `build_family`.

    Args:
        name: Letters, digits, hyphens and underscores. Registering it again replaces the entry,
            as when a notebook's cell is run twice.
        function: Returns a `CodeSet`, or chips ``[code, subcarrier, chip]``. Its parameters become
            the entry's keys. One called ``users`` gets the number of users.

    Raises:
        InputError: The name is built in, or the function cannot be called in that way.

    >>> import numpy as np, simulator
    >>> register_family("slots", lambda users: np.eye(users)[:, None])
    >>> simulator.build_family("slots", users=3).shape
    (3, 1, 3)
    >>> del FAMILIES["slots"]
    """
    _check_callable("family", function)
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind not in (parameter.KEYWORD_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            raise InputError(
                f"the family {name!r} has the parameter {parameter}; give each parameter a name by "
                "which it can be passed, since that becomes its key"
            )

    @functools.wraps(function)
    def family(**options: Any) -> CodeSet:
        return as_code_set(function(**options), function, name)

    _add("family", FAMILIES, name, family)


def register_fading(name: str, function: Callable[..., Any]) -> None:
    """Name a fading model, for ``channel.fading.model``.

    Args:
        name: As for `register_family`.
        function: ``function(rng, shape, fading)`` returns complex gains of unit mean power in that
            shape, ``[frame, user, path, subcarrier]``. It draws them from ``rng``, a NumPy
            ``Generator``. ``fading`` has the paths' ``delays`` and ``powers``, the Rician
            ``k_factor`` as a ratio, and the Nakagami ``m``.

    Raises:
        InputError: As for `register_family`.

    >>> register_fading("rayleigh", lambda rng, shape, fading: rng.normal(size=shape))
    Traceback (most recent call last):
    simulator.errors.InputError: the fading model 'rayleigh' is built in; choose another name
    """
    _check_arguments("fading model", function, "rng", "shape", "fading")
    _add("fading model", FADING_MODELS, name, function)


def register_detector(name: str, function: Callable[..., Any]) -> None:
    """Name a detector, for ``receiver.type``.

    The detector is given an observation of some frames, which has these attributes:

    - ``outputs``, ``[frame, user, symbol]``: those of the users' matched filters.
    - ``gains``, ``[frame, user, symbol or 1]``: each output's gain for its own symbol.
    - ``noise_gain``, laid out likewise: each output's noise variance over ``noise_density``, N0.
    - ``coupling``, ``[frame, symbol or 1, output, user, lag]``: the gain from each sent symbol to
      each output, as the receiver knows it. Index ``reach`` on the last axis is the same symbol,
      and the next index is the symbol after it.
    - ``constellation``, with its ``points`` and ``decide(estimates)``.
    - ``stages``, the value of ``receiver.stages``.

    Args:
        name: As for `register_family`.
        function: ``function(observation)`` returns a `Detection`.

    Raises:
        InputError: As for `register_family`.

    >>> register_detector("mine", lambda: None)
    Traceback (most recent call last):
    simulator.errors.InputError: a detector must be callable as function(observation)
    """
    _check_arguments("detector", function, "observation")
    _add("detector", DETECTORS, name, function)


def register_waveform(name: str, waveform: type[Waveform]) -> None:
    """Name a waveform, for ``link.waveform``.

    Args:
        name: As for `register_family`. It becomes the class's ``name``.
        waveform: A frozen dataclass that subclasses `Waveform`, and defines ``chip_coupling`` and
            ``medium``. Its fields get the keys of those names under ``link``. A subclass of a
            built-in waveform that inherits ``couple`` runs only on the ``waveform`` engine.

    Raises:
        InputError: The name is built in, or the class is not complete.

    >>> register_waveform("mine", Waveform)
    Traceback (most recent call last):
    simulator.errors.InputError: the waveform Waveform lacks chip_coupling, medium; define them
    """
    _check_class("waveform", waveform, Waveform)
    _check_fields("waveform", waveform, "link", LinkSettings.model_fields)
    _add_class("waveform", WAVEFORMS, name, waveform)


def register_codec(name: str, codec: type[Codec]) -> None:
    """Name an error-correcting code, for ``link.fec.type``.

    Args:
        name: As for `register_family`. It becomes the class's ``name``.
        codec: A subclass of `Codec`. Its fields get the keys of those names under ``link.fec``.

    Raises:
        InputError: As for `register_waveform`.

    >>> register_codec("mine", dict)
    Traceback (most recent call last):
    simulator.errors.InputError: the codec must be a subclass of simulator.Codec, and not dict
    """
    _check_class("codec", codec, Codec)
    _check_fields("codec", codec, "link.fec", FecSettings.model_fields)
    _add_class("codec", CODECS, name, codec)


def register_impairment(name: str, impairment: type[Impairment]) -> None:
    """Make ``channel.NAME`` a key that brings an impairment into a link.

    Args:
        name: The key, as for `register_family`.
        impairment: A frozen dataclass that subclasses `Impairment`. Its one field gets the key's
            value: a frequency in cycles per chip if the field's name ends in ``frequency`` or
            ``width``, a time in chips for ``delay`` or ``duration``, and otherwise a number.
            Its ``__call__(rng, signal, time)`` returns the changed signal. The key can be swept,
            and a link that has it runs on the ``waveform`` engine.

    Raises:
        InputError: The key exists already, or the class is not complete.

    >>> register_impairment("mine", Impairment)
    Traceback (most recent call last):
    simulator.errors.InputError: the impairment Impairment lacks __call__; define them
    """
    _check_class("impairment", impairment, Impairment)
    fields = dataclasses.fields(impairment) if dataclasses.is_dataclass(impairment) else ()
    if len(fields) != 1:
        raise InputError(
            f"the impairment {impairment.__name__} has {len(fields)} fields; make it a frozen "
            "dataclass with one, which gets the key's value"
        )
    _check_name("impairment", name, ChannelSettings.model_fields)
    _add_class("impairment", IMPAIRMENTS, name, impairment)


def _check_callable(kind: str, function: Any) -> None:
    if not callable(function):
        raise InputError(f"a {kind} must be a function, and not {shown(function)}")


def _check_arguments(kind: str, function: Any, *arguments: str) -> None:
    _check_callable(kind, function)
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise InputError(f"a {kind} must be callable as function({', '.join(arguments)})") from None
    except ValueError:  # A compiled function may have no signature.
        return


def _check_class(kind: str, entry: Any, base: type) -> None:
    if not (isinstance(entry, type) and issubclass(entry, base)):
        found = entry.__name__ if isinstance(entry, type) else shown(entry)
        raise InputError(
            f"the {kind} must be a subclass of simulator.{base.__name__}, and not {found}"
        )
    if missing := sorted(getattr(entry, "__abstractmethods__", ())):
        raise InputError(f"the {kind} {entry.__name__} lacks {', '.join(missing)}; define them")


def _check_fields(kind: str, entry: Any, section: str, keys: Collection[str]) -> None:
    """Refuse a class with a field that no configuration could fill."""
    for field in dataclasses.fields(entry):
        required = field.default is field.default_factory is dataclasses.MISSING
        if required and field.name not in keys:
            raise InputError(
                f"the {kind} {entry.__name__} has the field {field.name!r}, which is no key under "
                f"{section}; give it a default"
            )


def _check_name(kind: str, name: Any, taken: Collection[str]) -> None:
    """Refuse a name that cannot be typed, or that a configuration would read as another."""
    if not isinstance(name, str) or not re.fullmatch("[A-Za-z][A-Za-z0-9_-]*", name):
        raise InputError(
            f"found {shown(name)} as the name of the {kind}; use a letter, and then letters, "
            "digits, hyphens and underscores"
        )
    for other in taken:
        if bare(other) != bare(name):
            continue
        if (kind, other) not in _REGISTERED:
            raise InputError(f"the {kind} {other!r} is built in; choose another name")
        if other != name:
            raise InputError(
                f"the {kind} {name!r} reads the same as {other!r}; choose another name"
            )


def _add(kind: str, table: MutableMapping[str, Any], name: str, entry: Any) -> None:
    _check_name(kind, name, table)
    table[name] = entry
    _REGISTERED.add((kind, name))


def _add_class(kind: str, table: MutableMapping[str, Any], name: str, entry: Any) -> None:
    """Add a class, and mark it, so that stored counts follow its content and not only its name."""
    _check_name(kind, name, table)
    own_name = vars(entry).get("name", name)
    if entry.__module__.startswith("simulator.") or own_name != name:
        raise InputError(
            f"the {kind} {entry.__name__} has another name already; register a subclass of it"
        )
    entry.name = name
    entry.registered = True
    _add(kind, table, name, entry)
