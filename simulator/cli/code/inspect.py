"""The commands that examine and convert code files."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli.common import (
    AlphabetOption,
    FormatsOption,
    SizeOption,
    SubcarriersOption,
    notice,
    suffixes,
    writing_to,
)
from simulator.errors import InputError
from simulator.text import printable

if TYPE_CHECKING:
    from simulator.codes.analysis.verify import Verdict
    from simulator.codes.codeset import CodeSet

_FILE = "A .npy, .mat, .json, .csv, .txt, .m or .tex file of codes."
VariableOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The variable to read: C, C(:,:,k), C(k,:,:) or a,b."),
]
ColumnsOption = Annotated[bool, typer.Option("--columns", help="Each sequence runs down a column.")]
HexadecimalOption = Annotated[bool, typer.Option("--hex", help="The rows are in hexadecimal.")]


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    zone: Annotated[
        int | None,
        typer.Option(metavar="Z", min=0, help="A claimed zone. Exit with 1 if it does not hold."),
    ] = None,
    q: AlphabetOption = None,
    subcarriers: SubcarriersOption = None,
    variable: VariableOption = None,
    columns: ColumnsOption = False,
    hexadecimal: HexadecimalOption = False,
) -> None:
    """Measure a set's zone, optimality, peak sidelobe and PMEPR."""
    from simulator.codes.analysis.verify import verify as measure

    codes = _load(file, q, subcarriers, variable, columns, hexadecimal)
    if zone is not None and zone > codes.shape[2]:
        raise InputError(
            f"{file}: a zone cannot exceed the length, {codes.shape[2]}, but --zone is {zone}"
        )
    measured = measure(codes)
    print(json.dumps(asdict(measured), indent=2) if as_json else _describe(measured))
    sidelobe = measured.first_sidelobe
    if zone is not None and sidelobe is not None and sidelobe.shift < zone:
        other = "itself" if sidelobe.first == sidelobe.second else f"code {sidelobe.second}"
        print(
            f"The claimed zone of {zone} fails: code {sidelobe.first} correlates with {other} at "
            f"shift {sidelobe.shift}, with magnitude {sidelobe.magnitude:.6g}.",
            file=sys.stderr,
        )
        raise typer.Exit(1)
    if zone is not None:
        print(f"The claimed zone of {zone} holds.", file=sys.stderr)


def plot(
    file: Annotated[Path | None, typer.Argument(metavar="[FILE]", help=_FILE)] = None,
    q: AlphabetOption = None,
    function: Annotated[
        str | None, typer.Option(metavar="TEXT", help="With --q, plot this function's set.")
    ] = None,
    first_variable: Annotated[
        int | None, typer.Option(metavar="N", help="The function counts from x0 or from x1.")
    ] = None,
    subcarriers: SubcarriersOption = None,
    variable: VariableOption = None,
    columns: ColumnsOption = False,
    hexadecimal: HexadecimalOption = False,
    pair: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="A B", help="Also show the sum of these two codes."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default results/codes/NAME.")
    ] = None,
    formats: FormatsOption = None,
    size: SizeOption = "page",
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
    q: AlphabetOption = None,
    subcarriers: SubcarriersOption = None,
    variable: VariableOption = None,
    columns: ColumnsOption = False,
    hexadecimal: HexadecimalOption = False,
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


def _describe(measured: "Verdict") -> str:
    bound = "there is no zone"
    if measured.Z:
        most = measured.M * measured.L // measured.Z
        bound = f"the bound on the number of codes, K <= floor(M L / Z), is {most}"
        bound += ", which assumes chips of equal magnitude" if most < measured.K else ""
    rows = [
        ("K", measured.K, "codes"),
        ("M", measured.M, "subcarriers"),
        ("L", measured.L, "chips"),
        ("Z", measured.Z, "the measured zone"),
        ("optimal", "yes" if measured.optimal else "no", bound),
        ("guard", measured.guard, "chips between symbols, for the zone to hold in a stream"),
        ("column_pmepr", f"{measured.column_pmepr:.6g}", "as a ratio"),
        ("row_pmepr", f"{measured.row_pmepr:.6g}", "as a ratio"),
        ("peak_sidelobe", f"{measured.peak_sidelobe:.6g}", "not normalised"),
    ]
    lines = [f"{key:15}{value!s:10} {note}" for key, value, note in rows]
    if measured.Z == measured.L > 1 and not measured.optimal:
        kind = "complementary pair" if measured.M == 2 else "complementary set"
        found = f"This is a {kind}" if measured.K == 1 else f"These are mutually orthogonal {kind}s"
        lines.append(f"{found}, with no sidelobe. Only the number of codes is off the bound.")
    elif measured.K == 1 < measured.Z and measured.M == 2:
        lines.append("This is a Z-complementary pair. The bound above is on codes, not on Z.")
    return "\n".join(lines)
