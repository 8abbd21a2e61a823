"""Code sets in MATLAB files: a cell array of M x L matrices, or one array of them all."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from simulator.codes.codeset import CodeSet
from simulator.codes.formats.common.conversion import (
    from_numbers,
    look_like_phases,
    most_common,
    oriented,
    oriented_shape,
    set_shape,
)
from simulator.codes.formats.common.layout_notices import with_layout_notices
from simulator.codes.formats.common.options import (
    ReadOptions,
    agreed,
    columns_hint,
    option,
    switch,
    variable_names,
)
from simulator.codes.formats.common.problems import FileProblems
from simulator.codes.formats.matfile import MatFile, MatHeader, MatVariable, text_variable
from simulator.codes.limits import MAX_ALPHABET, MAX_LISTED, MAX_ROWS
from simulator.errors import InputError
from simulator.text import shown

_LAYOUT = "code x subcarrier x chip"
_BANNER = b"MATLAB 5.0 MAT-file, a code set written by mccdma".ljust(116)
_CHOICE = re.compile(r"(\w+)(?:(?P<first>\([a-z],:,:\))|(?P<last>\(:,:,[a-z]\)))?", re.IGNORECASE)


def read(path: Path, options: ReadOptions) -> CodeSet:
    with path.open("rb") as file:
        return read_stream(file, options)


def read_stream(file: BinaryIO, options: ReadOptions) -> CodeSet:
    mat = MatFile.scan(file)
    marked = _text(mat, "layout") == _LAYOUT and "codes" in mat.headers
    stated_q = _stated_q(mat)
    names = variable_names(options.variable or "")
    ours = flat = False
    if len(names) > 1:
        values = _gathered(mat, names, options)
    else:
        name, code_axis = _choose(mat, options.variable or ("codes" if marked else None))
        if ours := marked and name == "codes":
            options = replace(
                options,
                name=_text(mat, "name") or options.name,
                q=agreed("q", stated_q, options.q),
                function=_text(mat, "boolean_function"),
            )
        variable = mat.open(name)
        if variable.header.kind == "cell":
            values = _cells(variable, options)
        else:
            flat = len(variable.header.shape) == 2 and code_axis is None
            values = _array(variable, 0 if ours and code_axis is None else code_axis, options)
        variable.finish()
    # In a saved workspace q may mean anything, so it counts only where the phases bear it out.
    if options.q is None and look_like_phases(values) and stated_q == float(values.max()) + 1:
        options = replace(options, q=stated_q)
    codes = from_numbers(values, options)
    return codes if ours else with_layout_notices(codes, options, flat=flat)


def write(codes: CodeSet, stream: BinaryIO) -> None:
    """``codes`` is K x M x L, as ``layout`` says, so that it loads without an option."""
    from scipy.io import savemat

    variables = {
        "codes": codes.chips,
        "layout": _LAYOUT,
        "q": codes.q and float(codes.q),
        "boolean_function": codes.function,
    }
    known = {name: value for name, value in variables.items() if value is not None}
    savemat(stream, known, do_compression=True)
    stream.write(text_variable("name", codes.name))
    stream.seek(0)
    stream.write(_BANNER)  # In place of the date, so that the same set gives the same bytes.


def _text(mat: MatFile, name: str) -> str | None:
    header = mat.headers.get(name)
    return mat.open(name).text() if header and header.kind == "char" and header.size else None


def _stated_q(mat: MatFile) -> int | None:
    header = mat.headers.get("q")
    if header is None or (header.kind, header.size, header.is_complex) != ("numeric", 1, False):
        return None
    value = float(mat.open("q").numbers(header).item())
    return int(value) if value.is_integer() and 1 <= value <= MAX_ALPHABET else None


def _choose(mat: MatFile, wanted: str | None) -> tuple[str, int | None]:
    """The variable's name and, where ``wanted`` is like ``C(:,:,k)``, the axis of the codes."""
    usable = [
        name
        for name, header in mat.headers.items()
        if header.kind == "cell" or (header.kind == "numeric" and header.size > 1)
    ]
    held = [f"{name} ({header})" for name, header in mat.headers.items()]
    holds = f"the file holds {', '.join(held[:MAX_LISTED]) or 'nothing'}"
    if wanted is None and len(usable) > 1:
        raise InputError(
            f"{holds}; name the one with all the codes, as in {option('variable', usable[0])}, "
            f"or list one for each sequence, as in --variable {','.join(usable[:2])}"
        )
    if wanted is None and not usable:
        raise InputError(f"{holds}; save the codes as a cell array of matrices, one for each code")
    if wanted is None:
        return usable[0], None
    match = _CHOICE.fullmatch(wanted.replace(" ", ""))
    if not match or match[1] not in mat.headers:
        raise InputError(f"there is no variable {shown(wanted)}; {holds}")
    header = mat.headers[match[1]]
    if header.kind not in ("cell", "numeric"):
        raise InputError(f"{header.name} is a {header}; use a cell array or a full numeric array")
    return match[1], 0 if match["first"] else 2 if match["last"] else None


def _gathered(mat: MatFile, names: list[str], options: ReadOptions) -> NDArray[Any]:
    """Several variables: vectors are the rows of one code, and matrices are a code each."""
    matrices: list[NDArray[Any]] = []
    for name in names:
        variable = mat.open(_choose(mat, name)[0])
        header = variable.header
        if header.kind != "numeric" or len(header.shape) != 2:
            raise InputError(f"{name} is a {header} array; list only vectors, or only matrices")
        set_shape((len(names), *header.shape), None)
        matrix = variable.numbers(header)
        variable.finish()
        vector = 1 in header.shape
        matrices.append(
            matrix.reshape(1, -1) if vector else matrix.T if options.columns else matrix
        )
        if matrices[-1].shape != matrices[0].shape:
            raise InputError(
                f"{name} is a {header} array, but {names[0]} is a {mat.headers[names[0]]} array; "
                f"list variables of one size"
            )
    values = np.concatenate(matrices)
    subcarriers = len(matrices[0]) if len(matrices[0]) > 1 else len(names)
    return values.reshape(set_shape(values.shape, options.subcarriers or subcarriers))


def _array(variable: MatVariable, code_axis: int | None, options: ReadOptions) -> NDArray[Any]:
    header = variable.header
    stored = header.shape
    if len(stored) == 2 and code_axis is not None:
        stored = (*stored, 1)  # MATLAB drops a last axis of length 1.
    axes = tuple(range(len(stored)))
    if len(stored) == 3 and (_code_axis(header, options) if code_axis is None else code_axis):
        axes = (2, 0, 1)
    oriented_shape(tuple(stored[axis] for axis in axes), options)
    return oriented(variable.numbers(header).reshape(stored).transpose(axes), options)


def _code_axis(header: MatHeader, options: ReadOptions) -> int:
    """MATLAB stacks matrices as M x L x K, and NumPy as K x M x L. Only M tells them apart."""
    a, b, c = header.shape
    set_shape((header.size, 1, 1), None)
    (m, length), (other_m, other_length) = ((b, a), (c, b)) if options.columns else ((a, b), (b, c))
    if options.subcarriers in (m, other_m) and m != other_m:
        return 2 if options.subcarriers == m else 0
    if m == other_m:
        last, first = (option("variable", f'"{header.name}({at})"') for at in (":,:,k", "k,:,:"))
    else:
        last = option("subcarriers", m)
        first = option("subcarriers", other_m)
    raise InputError(
        f"{header.name} is {a} x {b} x {c}, and which axis counts the codes is not clear"
        f"{columns_hint(a, b, options) if options.subcarriers else ''}\n"
        f"for {c} codes of {m} x {length} chips, use {last}\n"
        f"for {a} codes of {other_m} x {other_length} chips, use {first}"
    )


def _cells(variable: MatVariable, options: ReadOptions) -> NDArray[Any]:
    name = variable.header.name
    count = variable.header.size
    if not count or count != max(variable.header.shape):
        raise InputError(
            f"{name} is a {variable.header} array; use a row or a column of cells, with one "
            f"matrix of subcarriers x chips for each code"
        )
    if count > MAX_ROWS:
        raise InputError(f"{name} is past the limit of {MAX_ROWS} cells; use fewer codes")
    problems = FileProblems()
    codes = []
    for index in range(1, count + 1):
        cell = variable.next_header()
        if cell.kind != "numeric" or len(cell.shape) != 2:
            raise InputError(
                f"{name}{{{index}}} is a {cell} array; each cell must be a numeric matrix of "
                f"subcarriers x chips"
            )
        set_shape((count, *(max(1, side) for side in cell.shape)), None)
        codes.append(variable.numbers(cell))
    rows, length = most_common(code.shape for code in codes)
    for index, code in enumerate(codes, 1):
        if code.shape != (rows, length):
            problems.add(
                f"{name}{{{index}}} is {code.shape[0]} x {code.shape[1]}, but others are "
                f"{rows} x {length}; give every code the same size"
            )
    problems.check()
    if length == 1 < rows and options.subcarriers is None and not options.columns:
        raise InputError(
            f"each cell of {name} is a column of {rows}; use {switch('columns')} if those "
            f"are chips, or {option('subcarriers', rows)} if they are subcarriers"
        )
    values = np.stack(codes)
    if (length if options.columns else rows) == 1 and options.subcarriers:  # A sequence to a cell.
        flat = values.reshape(count, -1)
        return flat.reshape(set_shape(flat.shape, options.subcarriers))
    return oriented(values, options)
