"""The commands that make code sets."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simulator.cli.common import AlphabetOption, SetOption, SubcarriersOption, notice
from simulator.errors import InputError
from simulator.text import plain, printable, shown

if TYPE_CHECKING:
    from simulator.codes.codeset import CodeSet

_MOST_SUMS = 2**26  # K^2 L, past which the summary leaves out the sidelobes and PMEPR.
_KEPT_WHOLE = ("paper", "zccs", "ccc", "designed")  # A part of these is not optimal.
_VERTICES = "Indices such as 0,2 or x0 x2, in place of a search."

OutOption = Annotated[
    Path, typer.Option(metavar="FILE", help="A .npy, .mat, .json, .csv, .txt or .tex file.")
]
LengthOption = Annotated[int | None, typer.Option(metavar="L", help="The chips in one row.")]
SeedOption = Annotated[int | None, typer.Option(metavar="N", help="Seeds the random choices.")]
LowPmeprOption = Annotated[
    bool,
    typer.Option("--low-pmepr", help="Rotate the rows' phases for a column PMEPR of 2 or less."),
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")]


def build(
    out: OutOption,
    q: AlphabetOption = None,
    function: Annotated[
        str | None, typer.Option(metavar="TEXT", help="With --q, a quadratic Boolean function.")
    ] = None,
    first_variable: Annotated[
        int | None,
        typer.Option(metavar="0|1", help="1 if the function and its vertices count from x1."),
    ] = None,
    family: Annotated[
        str | None,
        typer.Option(metavar="F", help="A family, as in an experiment: paper, zccs, gold, ..."),
    ] = None,
    subcarriers: SubcarriersOption = None,
    length: LengthOption = None,
    users: Annotated[
        int | None,
        typer.Option(
            metavar="K", min=1, help="Hold this many. A set with no zone is cut to its first K."
        ),
    ] = None,
    zone: Annotated[int | None, typer.Option(metavar="Z", help="The zone's width.")] = None,
    deleted: Annotated[str | None, typer.Option(metavar="LIST", help=_VERTICES)] = None,
    path_vertices: Annotated[str | None, typer.Option(metavar="LIST", help=_VERTICES)] = None,
    isolated: Annotated[str | None, typer.Option(metavar="LIST", help=_VERTICES)] = None,
    seed: SeedOption = None,
    low_pmepr: LowPmeprOption = False,
    columns: Annotated[
        bool, typer.Option("--columns", help="For the family file: sequences run down columns.")
    ] = False,
    hexadecimal: Annotated[
        bool, typer.Option("--hex", help="For the family file: a digit stands for four chips.")
    ] = False,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any option of the family. May repeat."),
    ] = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Build a set from a Boolean function or a family, and write it to a file."""
    from simulator.codes.codeset import CodeSet
    from simulator.codes.families import build_family
    from simulator.codes.formats.files import check_target

    if family is None and function is None:
        raise InputError("give --q and --function, or a --family such as paper, zccs or gold")
    check_target(out, overwrite)
    name, options = _read_settings(family or "zccs", settings or [])
    given = {
        "q": q,
        "function": function,
        "first_variable": first_variable,
        "subcarriers": subcarriers,
        "length": length,
        "zone": zone,
        "deleted": _vertices(deleted, "--deleted"),
        "path_vertices": _vertices(path_vertices, "--path-vertices"),
        "isolated": _vertices(isolated, "--isolated"),
        "seed": seed,
        "low_pmepr": low_pmepr or None,
        "columns": columns or None,
        "hex": hexadecimal or None,
    }
    for key, value in given.items():
        if value is not None and options.setdefault(key, value) != value:
            raise InputError(f"{key} is given twice, once with --set; give it once", key)
    codes = build_family(name, users, **options)
    for text in codes.notices:
        notice(text)
    count = codes.shape[0]
    if users is not None and users > count:
        raise InputError(
            f"found --users {users}, but {codes.name} holds only {count} codes; "
            f"use at most {count}, or a larger set"
        )
    if users is not None and users < count and name not in _KEPT_WHOLE:
        notice(f"these are the first {users} of {count} codes")
        codes = CodeSet.from_chips(codes.take(range(users)), codes.name, codes.q)
    _write(codes, out, overwrite)
    if name == "zcz":
        notice(f"the Z shown is that of aperiodic sums; the periodic zone is {options['zone']}")
    if "function" in options and _counts_from_one(options):
        notice("the function is shown and stored with its variables counted from x0")


def design(
    users: Annotated[int, typer.Option(metavar="K", help="How many users.")],
    out: OutOption,
    delay: Annotated[
        int | None,
        typer.Option(metavar="D", help="Design a zone for this largest delay between users."),
    ] = None,
    config: Annotated[
        str | None,
        typer.Option("--for", metavar="CONFIG", help="Design for the links of this experiment."),
    ] = None,
    subcarriers: SubcarriersOption = None,
    length: LengthOption = None,
    q: AlphabetOption = None,
    seed: SeedOption = None,
    quadratic: Annotated[
        bool, typer.Option("--quadratic", help="Keep to the paper's sets, which have a function.")
    ] = False,
    low_pmepr: LowPmeprOption = False,
    pmepr: Annotated[
        float | None, typer.Option(metavar="RATIO", help="With --for, the largest column PMEPR.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="With --for, the length of the search.")
    ] = None,
    settings: SetOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find a set with a zone for some delay, or with the least interference on a link."""
    from simulator.codes.design.search import designed
    from simulator.codes.design.tailored import STEPS, tailored
    from simulator.codes.formats.files import check_target

    check_target(out, overwrite)
    if config is not None:
        from simulator.cli.code.tailor import tailor
        from simulator.config.overrides import parse_settings

        _refuse_given("does not go with --for", delay=delay, quadratic=quadratic or None)
        if subcarriers is None or length is None:
            raise InputError("--for needs the set's size; give --subcarriers and --length")
        asked = tailored(
            users=users,
            subcarriers=subcarriers,
            length=length,
            q=q,
            pmepr=2 if pmepr is None and low_pmepr else pmepr,
            seed=seed or 0,
            steps=STEPS if steps is None else steps,
        )
        tailor(config, parse_settings(settings or []), asked, out, overwrite)
        return
    if delay is None:
        raise InputError("give --delay for a set with a zone, or --for with an experiment")
    _refuse_given("needs --for", pmepr=pmepr, steps=steps, set=settings or None)
    codes = designed(
        users=users,
        delay=delay,
        subcarriers=subcarriers,
        length=length,
        q=q,
        seed=seed or 0,
        quadratic=quadratic,
        low_pmepr=low_pmepr,
    )
    for text in codes.notices:
        notice(text)
    _write(codes, out, overwrite)


def _refuse_given(why: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} {why}; leave it out")


def _read_settings(family: str, settings: list[str]) -> tuple[str, dict[str, Any]]:
    """The family's name and options, read as those of an experiment's entry are."""
    from simulator.config.code_settings import CodeSettings, taken_keys
    from simulator.config.sections import SectionReader
    from simulator.config.yaml_reader import key_name

    given = {"family": family}
    common = CodeSettings.model_fields.keys() - taken_keys(given)
    for setting in settings:
        key, equals, value = setting.partition("=")
        key = key_name(key)
        if not equals or key in given or key.partition(".")[0] in common:
            raise InputError(
                f"found --set {shown(setting)}; use KEY=VALUE, once for each option of the family"
            )
        given[key] = value
    read = SectionReader().read({"codes": [given]})
    [(entry, _)], problems = read.curves, read.problems
    if entry is None:
        lines = (f"{each.key.removeprefix('codes.0.')}: {each.message}" for each in problems)
        raise InputError("\n".join(lines))
    return str(entry.family), entry.options


def _counts_from_one(options: dict[str, Any]) -> bool:
    from simulator.codes.boolean.parsing import parse_function

    return (
        parse_function(options["function"], options["q"], options.get("first_variable")).first > 0
    )


def _vertices(text: str | None, option: str) -> list[int] | None:
    if text is None:
        return None
    words = re.sub(r"[\[\],;]", " ", plain(text).lower()).split()
    if words == ["none"]:
        return []
    if not all(re.fullmatch("(x_?)?[0-9]{1,9}", word) for word in words):
        raise InputError(f"found {option} {shown(text)}; list indices, as in 0,2, or write none")
    return [int(word.lstrip("x_")) for word in words]


def _write(codes: "CodeSet", out: Path, overwrite: bool) -> None:
    """Save the set, and print what was measured of it."""
    from simulator.codes.analysis.correlation import zone_width
    from simulator.codes.analysis.verify import is_optimal, verify
    from simulator.codes.formats.files import save_codes

    save_codes(codes, out, overwrite=overwrite)
    chips, (count, subcarriers, length) = codes.chips, codes.shape
    zone = zone_width(chips)
    lines = [
        f"{codes.name}: K = {count}, M = {subcarriers}, L = {length}, Z = {zone}"
        + f", q = {codes.q}" * (codes.q is not None)
        + ", optimal" * is_optimal(codes.shape, zone)
    ]
    if count**2 * length <= _MOST_SUMS:
        measured = verify(codes)
        lines.append(
            f"peak sidelobe {round(measured.peak_sidelobe, 2):g}, "
            f"column PMEPR {measured.column_pmepr:.2f}"
        )
    if codes.function:
        lines.append(f"f = {codes.function}")
    print(printable("\n".join(lines)))
    print(printable(f"Wrote {out}"), file=sys.stderr)
