"""``code hdl``: write a set's generator in Verilog."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.code.family import FamilyOptions, note_first_variable, with_family_options
from simulator.cli.common import notice
from simulator.text import printable


@with_family_options
def hdl(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the three files.")],
    asked: FamilyOptions,
    name: Annotated[
        str,
        typer.Option("--name", metavar="NAME", help="Write NAME_chip, NAME_stream and NAME_tb."),
    ] = "zccs",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files.")] = False,
) -> None:
    """Write Verilog that generates a set from its Boolean function, with a test bench."""
    from simulator.codes.hardware.generator import family_generator
    from simulator.codes.hardware.verilog import check_folder, write_generator

    family, options = asked.read()
    check_folder(out, name, overwrite)
    generator = family_generator(family, asked.users, **options)
    notice(*generator.notices)
    construction = generator.construction
    count, subcarriers, length = construction.shape
    asked.check_users("the set", count)
    files = write_generator(generator, out, name, overwrite)
    note_first_variable(options)
    function = replace(construction.function, first=0)
    bits = generator.phase_bits
    zone = construction.zone
    q = function.q
    sizes = f"K = {count}, M = {subcarriers}, L = {length}, Z = {zone}, q = {q}"
    print(f"{sizes}, low PMEPR" if generator.low_pmepr else sizes)
    print(f"f = {function}")
    print(
        f"{name}_chip(code[{count.bit_length() - 2}:0], chip[{function.variables - 1}:0], "
        f"phases[{subcarriers * bits - 1}:0]), with row r in phases[r*{bits} +: {bits}]"
    )
    print(printable(f"Wrote {', '.join(file.name for file in files)} in {out}"), file=sys.stderr)
