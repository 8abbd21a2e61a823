"""The options that name a code set by its family or function, for every command that takes one."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import Annotated, Any

import typer

from simulator.cli import completion
from simulator.cli.common import AlphabetOption, SubcarriersOption, notice
from simulator.errors import InputError
from simulator.text import plain, shown

_VERTICES = "Indices such as 0,2 or x0 x2, in place of a search."

LengthOption = Annotated[int | None, typer.Option(metavar="L", help="The chips in one row.")]
SeedOption = Annotated[int | None, typer.Option(metavar="N", help="Seeds the random choices.")]
LowPmeprOption = Annotated[
    bool,
    typer.Option("--low-pmepr", help="Rotate the rows' phases for a column PMEPR of 2 or less."),
]
QuadraticOption = Annotated[
    bool, typer.Option("--quadratic", help="Design one of the paper's sets, which have a function.")
]


@dataclass(frozen=True)
class FamilyOptions:
    """What was typed. Each field is one option of the command line."""

    q: AlphabetOption = None
    function: Annotated[
        str | None, typer.Option(metavar="TEXT", help="With --q, a quadratic Boolean function.")
    ] = None
    first_variable: Annotated[
        int | None,
        typer.Option(metavar="0|1", help="1 if the function and its vertices count from x1."),
    ] = None
    formula: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="The phase of chip n of row r of code k, modulo --q."),
    ] = None
    size: Annotated[
        int | None, typer.Option(metavar="K", help="With --formula, the number of codes.")
    ] = None
    radix: Annotated[
        int | None,
        typer.Option(metavar="B", help="The base of a formula's digits k0, r0, x0; by default 2."),
    ] = None
    family: Annotated[
        str | None,
        typer.Option(
            metavar="F",
            help="A family, as in an experiment: paper, zccs, gold, ...",
            autocompletion=completion.families,
        ),
    ] = None
    subcarriers: SubcarriersOption = None
    length: LengthOption = None
    users: Annotated[
        int | None,
        typer.Option(
            metavar="K", min=1, help="Hold this many. A set with no zone is cut to its first K."
        ),
    ] = None
    zone: Annotated[int | None, typer.Option(metavar="Z", help="The zone's width.")] = None
    deleted: Annotated[str | None, typer.Option(metavar="LIST", help=_VERTICES)] = None
    path_vertices: Annotated[str | None, typer.Option(metavar="LIST", help=_VERTICES)] = None
    isolated: Annotated[str | None, typer.Option(metavar="LIST", help=_VERTICES)] = None
    delay: Annotated[
        int | None, typer.Option(metavar="D", help="For the family designed: the largest delay.")
    ] = None
    taper: Annotated[
        str | None, typer.Option(metavar="none|sine", help="For ofdma and ifdma: shapes the chips.")
    ] = None
    quadratic: QuadraticOption = False
    seed: SeedOption = None
    low_pmepr: LowPmeprOption = False
    columns: Annotated[
        bool, typer.Option("--columns", help="For the family file: sequences run down columns.")
    ] = False
    hexadecimal: Annotated[
        bool, typer.Option("--hex", help="For the family file: a digit stands for four chips.")
    ] = False
    pad_end: Annotated[
        bool, typer.Option("--pad-end", help="With --hex and --length: the padding comes last.")
    ] = False
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any option of the family. May repeat."),
    ] = None

    def read(self) -> tuple[str, dict[str, Any]]:
        """The family's name, and the options for it other than ``users``."""
        if self.family is None and self.function is None and self.formula is None:
            raise InputError(
                "give --q and --function, a --formula, or a --family such as paper or zccs"
            )
        implied = "zccs" if self.formula is None else "formula"
        name, options = _read_settings(self.family or implied, self.settings or [])
        given = {
            "q": self.q,
            "function": self.function,
            "first_variable": self.first_variable,
            "formula": self.formula,
            "size": self.size,
            "radix": self.radix,
            "subcarriers": self.subcarriers,
            "length": self.length,
            "zone": self.zone,
            "deleted": _vertices(self.deleted, "--deleted"),
            "path_vertices": _vertices(self.path_vertices, "--path-vertices"),
            "isolated": _vertices(self.isolated, "--isolated"),
            "delay": self.delay,
            "taper": self.taper,
            "quadratic": self.quadratic or None,
            "seed": self.seed,
            "low_pmepr": self.low_pmepr or None,
            "columns": self.columns or None,
            "hex": self.hexadecimal or None,
            "pad_end": self.pad_end or None,
        }
        for key, value in given.items():
            if value is not None and options.setdefault(key, value) != value:
                raise InputError(f"{key} is given twice, once with --set; give it once", key)
        return name, options

    def check_users(self, holder: str, count: int) -> None:
        """Refuse a set of ``count`` codes if more users were asked for."""
        if self.users is not None and self.users > count:
            raise InputError(
                f"found --users {self.users}, but {holder} holds only {count} codes; "
                f"use at most {count}, or a larger set"
            )


def with_family_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the fields of ``FamilyOptions`` as options, in place of its ``asked``."""
    fields = inspect.signature(FamilyOptions).parameters

    @wraps(command)
    def gathered(**given: Any) -> None:
        command(asked=FamilyOptions(**{name: given.pop(name) for name in fields}), **given)

    parameters: list[inspect.Parameter] = []
    for name, own in inspect.signature(command).parameters.items():
        parameters += fields.values() if name == "asked" else [own]
    gathered.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    gathered.__annotations__ = {each.name: each.annotation for each in parameters}
    return gathered


def note_first_variable(options: dict[str, Any]) -> None:
    """Say so if the function counts from x1, since what is written counts from x0."""
    from simulator.codes.boolean.parsing import parse_function

    text = options.get("function")
    if text and parse_function(text, options["q"], options.get("first_variable")).first:
        notice("the function is shown and stored with its variables counted from x0")


def _read_settings(family: str, settings: list[str]) -> tuple[str, dict[str, Any]]:
    """The family's name and options, read as those of an experiment's entry are."""
    from simulator.config.keys.code_settings import CodeSettings, taken_keys
    from simulator.config.reading.overrides import parse_settings
    from simulator.config.reading.yaml_reader import key_name
    from simulator.config.validation.reader import SectionReader

    given: dict[str, Any] = {"family": family}
    common = CodeSettings.model_fields.keys() - taken_keys(given)
    for setting in settings:
        key, equals, value = setting.partition("=")
        key = key_name(key)
        if not equals or key in given or key.partition(".")[0] in common:
            raise InputError(
                f"found --set {shown(setting)}; use KEY=VALUE, once for each option of the family"
            )
        listed = value.lstrip().startswith("[") and "," in value
        given[key] = parse_settings([f"{key}={value}"])[key] if listed else value
    read = SectionReader().read({"codes": [given]})
    [(entry, _)] = read.curves
    problems = read.problems
    if entry is None:
        lines = (f"{each.key.removeprefix('codes.0.')}: {each.message}" for each in problems)
        raise InputError("\n".join(lines))
    return str(entry.family), entry.options


def _vertices(text: str | None, option: str) -> list[int] | None:
    if text is None:
        return None
    words = re.sub(r"[\[\],;]", " ", plain(text).lower()).split()
    if words == ["none"]:
        return []
    if not all(re.fullmatch("(x_?)?[0-9]{1,9}", word) for word in words):
        raise InputError(f"found {option} {shown(text)}; list indices, as in 0,2, or write none")
    return [int(word.lstrip("x_")) for word in words]
