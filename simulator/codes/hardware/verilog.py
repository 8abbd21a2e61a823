"""Write the Verilog-2001 files of a generator."""

import os
import re
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from simulator.atomic import write_atomically
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.quadratic import Construction
from simulator.codes.hardware.datapath import datapath_of
from simulator.codes.hardware.generator import Generator, generator_of
from simulator.codes.hardware.vectors import bench_vectors, is_exhaustive
from simulator.errors import InputError
from simulator.text import reason, shown

MODULES = ("chip", "stream", "tb")
LONGEST_NAME = 64


def write_hdl(
    codes: CodeSet | Construction,
    folder: str | os.PathLike[str],
    *,
    name: str = "zccs",
    low_pmepr: bool = False,
    overwrite: bool = False,
) -> list[Path]:
    """Write Verilog-2001 that generates a set from its Boolean function, with a test bench.

    zccs_chip.v has the combinational module ``zccs_chip(code, chip, phases)``, with the phase of
    row r in ``phases[r*B +: B]`` and B = ceil(log2 q). zccs_stream.v gives one column in each clock
    cycle, and zccs_tb.v checks both.

    Args:
        codes: A set that was made from a function, or a construction of up to 40 variables, whose
            chips are never made.
        folder: Where the files go. It is made if need be.
        name: Takes the place of ``zccs`` in the names of the modules and files, so that one design
            can hold several generators.
        low_pmepr: Add the row offsets that bring the column PMEPR to 2 or less. A set that has
            them keeps them either way.
        overwrite: Whether files that exist may be replaced.

    Returns:
        The three files.

    Raises:
        InputError: The set has no function, the name is no Verilog identifier, or a file exists
            or cannot be written.

    >>> from tempfile import TemporaryDirectory
    >>> from simulator import build_family
    >>> with TemporaryDirectory() as folder:
    ...     [file.name for file in write_hdl(build_family("paper"), folder)]
    ['zccs_chip.v', 'zccs_stream.v', 'zccs_tb.v']
    """
    if not isinstance(codes, CodeSet | Construction):
        raise InputError(
            f"codes must be a set from build_family or load_codes, or a construction from "
            f"construct, not of type {type(codes).__name__}"
        )
    if not isinstance(folder, str | os.PathLike) or "\0" in str(folder):
        raise InputError(f"folder must name a folder, not {shown(folder)}")
    found = generator_of(codes) if isinstance(codes, CodeSet) else Generator(codes)
    generator = Generator(found.construction, found.low_pmepr or low_pmepr)
    return write_generator(generator, Path(folder), name, overwrite)


def write_generator(generator: Generator, folder: Path, name: str, overwrite: bool) -> list[Path]:
    """Write each file whole, and none if one is in the way. Returns the files."""
    check_folder(folder, name, overwrite)
    texts = _render(generator, name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file, text in texts.items():
            write_atomically(folder / file, text, overwrite=overwrite)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {reason(error)}; choose another folder"
        ) from None
    return [folder / file for file in texts]


def check_folder(folder: Path, name: str, overwrite: bool) -> None:
    """Refuse, before a set is made, a bad name, or files that would not be replaced."""
    identifier = isinstance(name, str) and re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", name)
    if not identifier or len(name) > LONGEST_NAME:
        raise InputError(
            f"the name {shown(name)} cannot begin that of a Verilog module; use up to "
            f"{LONGEST_NAME} letters, digits and underscores, with no digit first",
            "name",
        )
    if os.path.isfile(folder):  # noqa: PTH113 (Path.is_file raises for a name that is too long.)
        raise InputError(f"{folder} is a file; name a folder")
    for file in (folder / f"{name}_{module}.v" for module in MODULES):
        if os.path.isdir(file):  # noqa: PTH112
            raise InputError(f"{file} is a folder; move it, or choose another folder")
        if os.path.lexists(file) and not overwrite:
            raise InputError(
                f"{file} exists; choose another folder or --name, or replace it with --overwrite "
                f"(overwrite=True in Python)"
            )


def _render(generator: Generator, name: str) -> dict[str, str]:
    environment = Environment(
        loader=PackageLoader("simulator.codes.hardware"),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
    )
    environment.globals["literal"] = lambda value, bits: f"{bits}'d{value}"
    construction = generator.construction
    count, subcarriers, length = construction.shape
    values = {
        "name": name,
        "K": count,
        "M": subcarriers,
        "L": length,
        "Z": construction.zone,
        "q": construction.function.q,
        "B": generator.phase_bits,
        "code_bits": count.bit_length() - 1,
        "chip_bits": construction.function.variables,
        "column_bits": subcarriers * generator.phase_bits,
        "graph": construction.partition,
        "circuit": datapath_of(construction),
        "low_pmepr": generator.low_pmepr and subcarriers > 2,
        "exhaustive": is_exhaustive(generator),
        "vectors": bench_vectors(generator),
    }
    return {
        f"{name}_{module}.v": environment.get_template(f"zccs_{module}.v.j2").render(values)
        for module in MODULES
    }
