"""The commands that examine and convert code files."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli.common import Alphabet, Formats, Size, Subcarriers, notice, suffixes, writing_to
from simulator.errors import InputError
from simulator.text import printable

if TYPE_CHECKING:
    from simulator.codes.verify import Verdict

_FILE = "A .npy, .mat, .json, .csv or .txt file of codes."
Variable = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The variable in a .mat file: C, C(:,:,k) or C(k,:,:)."),
]


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    zone: Annotated[
        int | None,
        typer.Option(metavar="Z", min=0, help="A claimed zone. Exit with 1 if it does not hold."),
    ] = None,
    q: Alphabet = None,
    subcarriers: Subcarriers = None,
    variable: Variable = None,
) -> None:
    """Measure a set's zone, optimality, peak sidelobe and PMEPR."""
    from simulator.codes.files import load_codes
    from simulator.codes.verify import verify as measure

    codes = load_codes(file, q=q, subcarriers=subcarriers, variable=variable)
    if zone is not None and zone > codes.shape[2]:
        raise InputError(
            f"{file}: a zone cannot exceed the length, {codes.shape[2]}, but --zone is {zone}"
        )
    verdict = measure(codes)
    print(json.dumps(asdict(verdict), indent=2) if as_json else _in_words(verdict))
    fault = verdict.first_sidelobe
    if zone is not None and fault is not None and fault.shift < zone:
        other = "itself" if fault.first == fault.second else f"code {fault.second}"
        print(
            f"The claimed zone of {zone} fails: code {fault.first} correlates with {other} at "
            f"shift {fault.shift}, with magnitude {fault.magnitude:.6g}.",
            file=sys.stderr,
        )
        raise typer.Exit(1)
    if zone is not None:
        print(f"The claimed zone of {zone} holds.", file=sys.stderr)


def plot(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help=_FILE)] = None,
    q: Alphabet = None,
    function: Annotated[
        str | None, typer.Option(metavar="TEXT", help="With --q, plot this function's set.")
    ] = None,
    subcarriers: Subcarriers = None,
    variable: Variable = None,
    pair: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="A B", help="Also show the sum of these two codes."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default results/codes/NAME.")
    ] = None,
    formats: Formats = None,
    size: Size = "page",
) -> None:
    """Draw a set's graph, correlation sums, map of pairs and PMEPR."""
    from simulator.codes.families import build_family
    from simulator.codes.files import load_codes
    from simulator.codes.roles import graph_of
    from simulator.report.codegraph import draw_graph
    from simulator.report.codeplots import draw_codes
    from simulator.report.saving import check_formats, save_all

    size = size.lower()
    check_formats(suffixes(formats))
    if file is not None and function is None:
        codes = load_codes(file, q=q, subcarriers=subcarriers, variable=variable)
    elif file is None and function is not None and variable is None:
        codes = build_family("zccs", q=q, function=function, subcarriers=subcarriers)
    else:
        raise InputError("give either a FILE of codes, or --q and --function")
    figures = draw_codes(codes, size, pair)
    try:
        figures["graph"] = draw_graph(*graph_of(codes), size)
    except InputError as error:
        notice(f"no graph is drawn: {error}")
    folder = out or Path("results/codes", (file and file.stem.strip(".")) or "function")
    with writing_to(folder):
        written = save_all(figures, folder, suffixes(formats))
    print(printable("\n".join(map(str, written))))


def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help=_FILE)],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="One of those, or .tex for a LaTeX table.")
    ],
    q: Alphabet = None,
    subcarriers: Subcarriers = None,
    variable: Variable = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
) -> None:
    """Write a code file in another format, chosen by the suffix."""
    from simulator.codes.files import load_codes, save_codes

    codes = load_codes(source, q=q, subcarriers=subcarriers, variable=variable)
    save_codes(codes, target, overwrite=overwrite)
    count, rows, length = codes.shape
    print(printable(f"Wrote {target}: K = {count}, M = {rows}, L = {length}"))


def _in_words(verdict: "Verdict") -> str:
    bound = "there is no zone"
    if verdict.Z:
        most = verdict.M * verdict.L // verdict.Z
        bound = f"the bound floor(M L / Z) is {most}"
        bound += ", which assumes chips of equal magnitude" if most < verdict.K else ""
    rows = [
        ("K", verdict.K, "codes"),
        ("M", verdict.M, "subcarriers"),
        ("L", verdict.L, "chips"),
        ("Z", verdict.Z, "the measured zone"),
        ("optimal", "yes" if verdict.optimal else "no", bound),
        ("guard", verdict.guard, "chips between symbols, for the zone to hold in a stream"),
        ("column_pmepr", f"{verdict.column_pmepr:.6g}", "as a ratio"),
        ("row_pmepr", f"{verdict.row_pmepr:.6g}", "as a ratio"),
        ("peak_sidelobe", f"{verdict.peak_sidelobe:.6g}", "not normalised"),
    ]
    return "\n".join(f"{key:15}{value!s:10} {note}" for key, value, note in rows)


COMMANDS = (verify, plot, convert)
