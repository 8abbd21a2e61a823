"""The commands that make code sets."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from simulator.cli import completion
from simulator.cli.code.family import (
    FamilyOptions,
    LengthOption,
    LowPmeprOption,
    QuadraticOption,
    SeedOption,
    note_first_variable,
    with_family_options,
)
from simulator.cli.common import AlphabetOption, SetOption, SubcarriersOption, notice
from simulator.errors import InputError
from simulator.text import printable

if TYPE_CHECKING:
    from simulator.codes.codeset import CodeSet
    from simulator.codes.design.tailored import Amplitudes, Goal

_KEPT_WHOLE = ("paper", "zccs", "ccc", "designed", "paraunitary")  # A part is not optimal.

OutOption = Annotated[
    Path, typer.Option(metavar="FILE", help="A .npy, .mat, .json, .csv, .txt or .tex file.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace FILE.")]


@with_family_options
def build(
    out: OutOption,
    asked: FamilyOptions,
    overwrite: OverwriteOption = False,
) -> None:
    """Build a set from a Boolean function, a formula or a family, and write it to a file."""
    from simulator.codes.codeset import CodeSet
    from simulator.codes.families import build_family
    from simulator.codes.formats.files import check_target

    name, options = asked.read()
    check_target(out, overwrite)
    users = asked.users
    codes = build_family(name, users, **options)
    notice(*codes.notices)
    count = codes.shape[0]
    asked.check_users(codes.name, count)
    if users is not None and users < count and name not in _KEPT_WHOLE:
        notice(f"these are the first {users} of {count} codes")
        codes = CodeSet.from_chips(codes.take(range(users)), codes.name, codes.q)
    _write(codes, out, overwrite)
    if name == "zcz":
        notice(f"the Z shown is that of aperiodic sums; the periodic zone is {options['zone']}")
    note_first_variable(options)


def design(
    users: Annotated[int, typer.Option(metavar="K", help="How many users.")],
    out: OutOption,
    delay: Annotated[
        int | None,
        typer.Option(metavar="D", help="Design a zone for this largest delay between users."),
    ] = None,
    config: Annotated[
        str | None,
        typer.Option(
            "--for",
            metavar="CONFIG",
            help="Design for the links of this experiment.",
            autocompletion=completion.experiments,
        ),
    ] = None,
    subcarriers: SubcarriersOption = None,
    length: LengthOption = None,
    q: AlphabetOption = None,
    seed: SeedOption = None,
    quadratic: QuadraticOption = False,
    low_pmepr: LowPmeprOption = False,
    pmepr: Annotated[
        float | None, typer.Option(metavar="RATIO", help="With --for, the largest column PMEPR.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option(metavar="N", help="With --for, the length of the search.")
    ] = None,
    amplitudes: Annotated[
        str | None,
        typer.Option(
            metavar="unit|free", help="With --for, whether chips have magnitude 1 or any magnitude."
        ),
    ] = None,
    papr: Annotated[
        float | None,
        typer.Option(metavar="DB", help="With --for, the largest PAPR of each code's signal."),
    ] = None,
    goal: Annotated[
        str | None,
        typer.Option(
            metavar="interference|ber",
            help="With --for, what to lower; by default the interference.",
        ),
    ] = None,
    settings: SetOption = None,
    overwrite: OverwriteOption = False,
) -> None:
    """Find a set with a zone for some delay, or with the least interference or BER on a link."""
    from simulator.codes.design.search import designed
    from simulator.codes.design.tailored import DEFAULT_STEPS, tailored
    from simulator.codes.formats.files import check_target

    check_target(out, overwrite)
    if config is not None:
        from simulator.cli.code.tailor import tailor
        from simulator.config.reading.overrides import parse_settings

        _refuse_given("does not go with --for", delay=delay, quadratic=quadratic or None)
        if low_pmepr and pmepr is not None:
            raise InputError("--low-pmepr stands for --pmepr 2 here; give only one of them")
        if subcarriers is None or length is None:
            raise InputError("--for needs the set's size; give --subcarriers and --length")
        asked = tailored(
            users=users,
            subcarriers=subcarriers,
            length=length,
            q=q,
            pmepr=2 if low_pmepr else pmepr,
            seed=seed or 0,
            steps=DEFAULT_STEPS if steps is None else steps,
            amplitudes=cast("Amplitudes", amplitudes or "unit"),
            papr=papr,
            goal=cast("Goal", goal or "interference"),
        )
        tailor(config, parse_settings(settings or []), asked, out, overwrite)
        return
    if delay is None:
        raise InputError("give --delay for a set with a zone, or --for with an experiment")
    _refuse_given("needs --for", pmepr=pmepr, steps=steps, set=settings or None)
    _refuse_given("needs --for", amplitudes=amplitudes, papr=papr, goal=goal)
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
    notice(*codes.notices)
    _write(codes, out, overwrite)


def _refuse_given(why: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(f"--{name} {why}; leave it out")


def _write(codes: "CodeSet", out: Path, overwrite: bool) -> None:
    """Save the set, and print what was measured of it."""
    from simulator.codes.analysis.aperiodic_zone import zone_width
    from simulator.codes.analysis.verify import is_optimal, verify
    from simulator.codes.formats.files import save_codes
    from simulator.codes.limits import MAX_SUMMARY_SUMS

    save_codes(codes, out, overwrite=overwrite)
    chips = codes.chips
    count, subcarriers, length = codes.shape
    zone = zone_width(chips)
    parts = [f"{codes.name}: K = {count}, M = {subcarriers}, L = {length}, Z = {zone}"]
    if codes.q is not None:
        parts.append(f"q = {codes.q}")
    if is_optimal(codes.shape, zone):
        parts.append("optimal")
    lines = [", ".join(parts)]
    if count**2 * length <= MAX_SUMMARY_SUMS:
        measured = verify(codes)
        lines.append(
            f"peak sidelobe {round(measured.peak_sidelobe, 2):g}, "
            f"column PMEPR {measured.column_pmepr:.2f}"
        )
    if codes.function:
        lines.append(f"f = {codes.function}")
    print(printable("\n".join(lines)))
    print(printable(f"Wrote {out}"), file=sys.stderr)
