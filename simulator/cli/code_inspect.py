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
    from simulator.codes.analysis.verify import Verdict
    from simulator.codes.codeset import CodeSet

_FILE = "A .npy, .mat, .json, .csv, .txt, .m or .tex file of codes."
Variable = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The variable to read: C, C(:,:,k), C(k,:,:) or a,b."),
]
Columns = Annotated[bool, typer.Option("--columns", help="Each sequence runs down a column.")]
Hexadecimal = Annotated[bool, typer.Option("--hex", help="The rows are in hexadecimal.")]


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
    columns: Columns = False,
    hexadecimal: Hexadecimal = False,
) -> None:
    """Measure a set's zone, optimality, peak sidelobe and PMEPR."""
    from simulator.codes.analysis.verify import verify as measure

    codes = _load(file, q, subcarriers, variable, columns, hexadecimal)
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
    first_variable: Annotated[
        int | None, typer.Option(metavar="N", help="The function counts from x0 or from x1.")
    ] = None,
    subcarriers: Subcarriers = None,
    variable: Variable = None,
    columns: Columns = False,
    hexadecimal: Hexadecimal = False,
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
    from simulator.codes.constructions.recovery import graph_of
    from simulator.codes.families import build_family
    from simulator.report.codes.graph import draw_graph
    from simulator.report.codes.plots import draw_codes
    from simulator.report.saving import check_formats, save_all

    size = size.lower()
    check_formats(suffixes(formats))
    if file is not None and function is None and first_variable is None:
        codes = _load(file, q, subcarriers, variable, columns, hexadecimal)
    elif file is None and function is not None and not (variable or columns or hexadecimal):
        codes = build_family(
            "zccs", q=q, function=function, subcarriers=subcarriers, first_variable=first_variable
        )
        for text in codes.notices:
            notice(text)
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
        Path, typer.Argument(metavar="OUT", help="A .npy, .mat, .json, .csv, .txt or .tex file.")
    ],
    q: Alphabet = None,
    subcarriers: Subcarriers = None,
    variable: Variable = None,
    columns: Columns = False,
    hexadecimal: Hexadecimal = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
) -> None:
    """Write a code file in another format, chosen by the suffix."""
    from simulator.codes.formats.files import save_codes

    codes = _load(source, q, subcarriers, variable, columns, hexadecimal)
    save_codes(codes, target, overwrite=overwrite)
    count, rows, length = codes.shape
    print(printable(f"Wrote {target}: K = {count}, M = {rows}, L = {length}"))


def _load(
    file: Path,
    q: int | None,
    subcarriers: int | None,
    variable: str | None,
    columns: bool,
    hexadecimal: bool,
) -> "CodeSet":
    """Read a file, and print its notices."""
    from simulator.codes.formats.files import load_codes

    codes = load_codes(
        file, q=q, subcarriers=subcarriers, variable=variable, columns=columns, hex=hexadecimal
    )
    for text in codes.notices:
        notice(text)
    return codes


def _in_words(verdict: "Verdict") -> str:
    bound = "there is no zone"
    if verdict.Z:
        most = verdict.M * verdict.L // verdict.Z
        bound = f"the bound on the number of codes, K <= floor(M L / Z), is {most}"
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
    lines = [f"{key:15}{value!s:10} {note}" for key, value, note in rows]
    if verdict.Z == verdict.L > 1 and not verdict.optimal:
        kind = "complementary pair" if verdict.M == 2 else "complementary set"
        found = f"This is a {kind}" if verdict.K == 1 else f"These are mutually orthogonal {kind}s"
        lines.append(f"{found}, with no sidelobe. Only the number of codes is off the bound.")
    elif verdict.K == 1 < verdict.Z and verdict.M == 2:
        lines.append("This is a Z-complementary pair. The bound above is on codes, not on Z.")
    return "\n".join(lines)


COMMANDS = (verify, plot, convert)
