"""The commands that examine and convert code files."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simulator.cli.code.claims import KINDS, parse_claim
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
    from simulator.codes.codeset import CodeSet

_FILE = "A .npy, .mat, .json, .csv, .txt, .m or .tex file of codes."
VariableOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The variable to read: C, C(:,:,k), C(k,:,:) or a,b."),
]
ColumnsOption = Annotated[bool, typer.Option("--columns", help="Each sequence runs down a column.")]
HexadecimalOption = Annotated[bool, typer.Option("--hex", help="The rows are in hexadecimal.")]
CutLengthOption = Annotated[
    int | None,
    typer.Option(
        metavar="L", help="Cut each row into sequences of L chips, and drop the padding of --hex."
    ),
]
PadEndOption = Annotated[
    bool, typer.Option("--pad-end", help="With --hex and --length: the padding comes last.")
]


def verify(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    zone: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[KIND:]Z",
            help="A claimed zone, such as 16 or periodic:16. Exit with 1 if it does not hold. "
            f"The kinds are {', '.join(KINDS)}. May be repeated.",
        ),
    ] = None,
    q: AlphabetOption = None,
    subcarriers: SubcarriersOption = None,
    variable: VariableOption = None,
    columns: ColumnsOption = False,
    hexadecimal: HexadecimalOption = False,
    length: CutLengthOption = None,
    pad_end: PadEndOption = False,
) -> None:
    """Measure a set's zones, optimality, groups, peak sidelobe and PMEPR."""
    from simulator.codes.analysis.verify import verify as measure
    from simulator.report.codes.description import describe

    claims = [parse_claim(text) for text in zone or ()]
    codes = _load(file, q, subcarriers, variable, columns, hexadecimal, length, pad_end)
    for claim in claims:
        claim.check_possible(codes.shape, file)
    measured = measure(codes)
    print(json.dumps(asdict(measured), indent=2) if as_json else describe(measured, codes))
    for claim in claims:
        print(claim.outcome(measured), file=sys.stderr)
    if not all(claim.holds(measured) for claim in claims):
        raise typer.Exit(1)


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
    length: CutLengthOption = None,
    pad_end: PadEndOption = False,
    pair: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="A B", help="Show the sum and the ambiguity of these two codes."),
    ] = None,
    doppler: Annotated[
        float | None,
        typer.Option(
            metavar="F",
            help="The ambiguity's largest Doppler shift, in cycles per chip. By default 4 / L.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default results/codes/NAME.")
    ] = None,
    formats: FormatsOption = None,
    size: SizeOption = "page",
) -> None:
    """Draw a set's graph, correlation sums, map of pairs, PMEPR and ambiguity function."""
    from simulator.codes.constructions.recovery import graph_of
    from simulator.codes.families import build_family
    from simulator.report.codes.ambiguity import draw_ambiguity
    from simulator.report.codes.graph import draw_graph
    from simulator.report.codes.plots import draw_codes
    from simulator.report.saving import check_formats, save_all

    size = size.lower()
    check_formats(suffixes(formats))
    for_files = variable or columns or hexadecimal or pad_end or length is not None
    if file is not None and function is None and first_variable is None:
        codes = _load(file, q, subcarriers, variable, columns, hexadecimal, length, pad_end)
    elif file is None and function is not None and not for_files:
        codes = build_family(
            "zccs", q=q, function=function, subcarriers=subcarriers, first_variable=first_variable
        )
        notice(*codes.notices)
    else:
        raise InputError("give either a FILE of codes, or --q and --function")
    figures = draw_codes(codes, size, pair)
    try:
        figures["ambiguity"] = draw_ambiguity(codes, size, pair, doppler)
    except InputError as error:
        if doppler is not None:
            raise
        notice(f"no ambiguity function is drawn: {error}")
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
    length: CutLengthOption = None,
    pad_end: PadEndOption = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace OUT.")] = False,
) -> None:
    """Write a code file in another format, chosen by the suffix."""
    from simulator.codes.formats.files import save_codes

    codes = _load(source, q, subcarriers, variable, columns, hexadecimal, length, pad_end)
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
    length: int | None,
    pad_end: bool,
) -> "CodeSet":
    """Read a file, and print its notices."""
    from simulator.codes.formats.files import load_codes

    codes = load_codes(
        file,
        q=q,
        subcarriers=subcarriers,
        variable=variable,
        columns=columns,
        hex=hexadecimal,
        length=length,
        pad_end=pad_end,
    )
    notice(*codes.notices)
    return codes
