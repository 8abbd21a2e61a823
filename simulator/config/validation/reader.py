"""Read the sections of one configuration into typed settings, and word what is wrong."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from typing import Any, TypeVar

from pydantic import ValidationError

from simulator.codes.families import FAMILIES
from simulator.config.keys.code_settings import CodeSettings, code_model, own_sections, read_family
from simulator.config.keys.rivals import RIVAL_KEYS, RivalSettings, is_rival
from simulator.config.keys.section import Section, section_of
from simulator.config.keys.settings import Settings
from simulator.config.limits import MOST_CURVES, MOST_SHOWN
from simulator.config.problems import Problem
from simulator.config.reading.alternatives import without_alternatives
from simulator.config.reading.tree import Tree, leaves
from simulator.config.validation.unknown_keys import unknown_key
from simulator.text import shown

Model = TypeVar("Model", bound=Section)


@dataclass(frozen=True)
class PointSettings:
    """The settings at one point of a sweep. A key with a problem holds its default.

    Attributes:
        settings: The experiment's.
        curves: Each curve's entry under ``codes``, or ``None`` if that has a problem, and the
            settings that its link is built from.
    """

    settings: Settings
    curves: list[tuple[CodeSettings | None, Settings]]
    problems: list[Problem]


class SectionReader:
    """Reads configurations. A section that several points or curves share is read only once."""

    def __init__(self) -> None:
        self._problems: list[Problem] = []
        self._cache: dict[tuple[str, int], tuple[Any, Any, list[Problem]]] = {}

    def read(self, tree: Tree) -> PointSettings:
        """Read every key, so that one problem hides no other."""
        self._problems = []
        shared = {key: value for key, value in tree.items() if key not in ("codes", "sweep")}
        settings = self._section(Settings, shared, "") or Settings()
        codes = tree.get("codes")
        if not isinstance(codes, list) or not 0 < len(codes) <= MOST_CURVES:
            wanted = f"list 1 to {MOST_CURVES} code sets, as in codes: [{{family: paper}}]"
            self._bad_value("codes", f"found {shown(codes)}; {wanted}")
            codes = []
        curves = [self._curve(x, f"codes.{i}", shared, settings) for i, x in enumerate(codes)]
        return PointSettings(settings, curves, list(dict.fromkeys(self._problems)))

    def _curve(
        self, given: Any, key: str, shared: Tree, settings: Settings
    ) -> tuple[CodeSettings | None, Settings]:
        """An entry, with its own sections in typed values, and the settings that they make."""
        if is_rival(given):
            return self._once(self._rival, given, key), settings
        entry = self._once(self._entry, given, key)
        sections = own_sections(given) if isinstance(given, dict) else []
        own = {name: given[name] for name in sections if given.get(name) is not None}
        if not own:
            return entry, settings
        known = self._problems
        self._problems = []
        merged = _laid_over(without_alternatives(shared, leaves(own)), own)
        settings = self._section(Settings, merged, f"{key}.") or settings
        new = [x for x in self._problems if replace(x, key=x.key[len(key) + 1 :]) not in known]
        self._problems = known + new
        if new or entry is None:
            return None, settings
        return entry.model_copy(update=_typed(own, settings)), settings

    def _once(self, read: Callable[[Any, str], Model | None], given: Any, key: str) -> Model | None:
        """Read a section, unless this very object has been read before.

        Setting a key copies only the sections above it, so the others keep their ``id``.
        """
        if (key, id(given)) in self._cache:
            self._problems += self._cache[key, id(given)][2]
        else:
            before = len(self._problems)
            self._cache[key, id(given)] = given, read(given, key), self._problems[before:]
        section: Model | None = self._cache[key, id(given)][1]
        return section

    def _bad_value(self, key: str, message: str) -> None:
        self._problems.append(Problem(key, message, (key,)))

    def _rival(self, given: Tree, key: str) -> RivalSettings | None:
        if key == "codes.0":
            self._bad_value(key, "a rival is matched to the first curve; list your own set first")
            return None
        for name in given:
            if name not in RIVAL_KEYS:
                self._bad_value(
                    f"{key}.{name}",
                    "a rival follows the first curve, and takes only a label; remove this key, or "
                    "give the entry a family in place of rival",
                )
        known = {name: value for name, value in given.items() if name in RIVAL_KEYS}
        return self._section(RivalSettings, known, f"{key}.")

    def _entry(self, given: Any, key: str) -> CodeSettings | None:
        if not isinstance(given, dict) or given.get("family") is None:
            near = get_close_matches("family", given, 1) if isinstance(given, dict) else []
            if near and near[0] != "family":
                message = "unknown key; did you mean 'family'?"
                self._problems.append(Problem(f"{key}.{near[0]}", message))
            else:
                wanted = f"give it a family, one of {', '.join(FAMILIES)}, as in {{family: paper}}"
                self._bad_value(key, f"found {shown(given)}; {wanted}")
            return None
        try:
            family = read_family(given["family"])
        except ValueError as error:
            self._bad_value(f"{key}.family", str(error))
            return None
        before = len(self._problems)
        read_later = dict.fromkeys(own_sections(given))
        entry = self._section(
            code_model(family), given | {"family": family} | read_later, f"{key}."
        )
        return entry if len(self._problems) == before else None

    def _section(self, model: type[Model], given: Tree, prefix: str) -> Model | None:
        good = {}
        registered = model.registered_keys()
        for name, value in given.items():
            key = prefix + name
            info = model.model_fields.get(name)
            if name in registered:
                try:
                    if value is not None:
                        good[name] = registered[name].metadata[0].read(value)
                except ValueError as error:
                    self._bad_value(key, str(error))
            elif info is None:
                explain = len(self._problems) < 2 * MOST_SHOWN  # Finding a near key takes time.
                message = unknown_key(model, name, prefix, given) if explain else "unknown key"
                depends_on = (f"{prefix}family",) if issubclass(model, CodeSettings) else ()
                self._problems.append(Problem(key, message, depends_on))
            elif (inner := section_of(info)) is None:
                if value is not None or info.default is not None:
                    good[name] = value
            elif isinstance(value, dict):
                if section := self._once(partial(self._section, inner), value, f"{key}."):
                    good[name] = section
            elif value is not None:
                first = next(iter(inner.model_fields))
                example = value if isinstance(value, str) else "..."
                wanted = f"it holds keys, as in {{{first}: {example}}}"
                self._bad_value(key, f"found {shown(value)}; {wanted[:100]}")
        try:
            return model.model_validate(good)
        except ValidationError as error:
            for each in error.errors():
                name = str(each["loc"][0])
                message = str(each.get("ctx", {}).get("error", "missing; this key must be given"))
                self._bad_value(prefix + name, message)
                good.pop(name, None)
        required = (name for name, info in model.model_fields.items() if info.is_required())
        return model.model_validate(good) if all(name in good for name in required) else None


def _laid_over(under: Any, over: Any) -> Any:
    """Sections keep the keys that ``over`` leaves out. A range is a value, not a section."""
    if not isinstance(under, dict) or not isinstance(over, dict) or "start" in over:
        return over
    return under | {name: _laid_over(under.get(name), value) for name, value in over.items()}


def _typed(given: Any, read: Any) -> Any:
    """The keys that were given, with the values that they were read as."""
    if given is None:
        return None
    if not isinstance(read, Section):
        return read
    return {name: _typed(value, getattr(read, name, None)) for name, value in given.items()}
