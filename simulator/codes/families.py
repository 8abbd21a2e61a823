"""The code families that an experiment can name.

A family is a function with keyword-only parameters, and a line in ``FAMILIES``. Its parameters
are the options that it accepts. One named ``users`` receives the number of users.
"""

import inspect
import os
from collections.abc import Callable, Sequence
from typing import Any

from simulator.codes.boolean.vertices import Vertices
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions import classical
from simulator.codes.constructions.blocks import Blocks
from simulator.codes.constructions.periodic import zcz
from simulator.codes.constructions.quadratic import Construction
from simulator.codes.constructions.sampling import sample_construction
from simulator.codes.constructions.selection import construct, from_sizes
from simulator.codes.constructions.walsh import walsh_codes
from simulator.codes.design.low_pmepr import with_golay_offsets, with_low_pmepr
from simulator.codes.design.search import designed
from simulator.codes.design.tailored import Specification, tailored
from simulator.codes.formats.files import load_codes
from simulator.codes.formulas.family import formula
from simulator.codes.paraunitary import paraunitary
from simulator.errors import InputError, suggest

PAPER_FUNCTION = "2(x2x3 + x3x1 + x0x2 + x0x3 + x0x1 + x0x4) + x0 + 3x1"


def paper(*, low_pmepr: bool = False) -> CodeSet:
    """The paper's Table I: 8 codes of 4 x 32 chips over Z_4, with a zone of 16 chips.

    It is the construction of :func:`zccs` on the function

        f = 2 (x2 x3 + x3 x1 + x0 x2 + x0 x3 + x0 x1 + x0 x4) + x0 + 3 x1,

    with x0 deleted, the path x1, x3, x2, and x4 isolated. It meets the bound K <= M L / Z.

    Source: Table I of Sarkar, Majhi and Liu, "Optimal Z-complementary Code Set From Generalized
    Reed-Muller Codes".

    Args:
        low_pmepr: Add the row offsets that bring the column PMEPR to 2 or less.

    Returns:
        The set, of shape (8, 4, 32).

    >>> from simulator import zone_width
    >>> zone_width(paper().chips)
    16
    """
    table = construct(PAPER_FUNCTION, 4, deleted=[0], path_vertices=[1, 3, 2], isolated=[4])
    return _finished(table, "Table I", low_pmepr)


def zccs(
    *,
    subcarriers: int | None = None,
    length: int | None = None,
    q: int | None = None,
    zone: int | None = None,
    function: str | None = None,
    first_variable: int | None = None,
    deleted: Sequence[int] | None = None,
    path_vertices: Sequence[int] | None = None,
    isolated: Sequence[int] | None = None,
    seed: int | None = None,
    low_pmepr: bool = False,
    users: int | None = None,
) -> CodeSet:
    """An optimal Z-complementary code set: K codes that are uncorrelated at shifts below Z.

    Take a quadratic function f over Z_q whose graph, once the vertices x_j are deleted, is a path
    that ends at x_gamma and the isolated vertices x_i. Row (d_j, d) of code (b_j, d'_i) has the
    chips exp(2 pi j phase / q), where

        phase = f(x) + (q/2) (sum (d_j + b_j) x_j + sum d'_i x_i + d x_gamma)

    and x holds the bits of the chip index. The other half of the set are the mates of these codes;
    see ``constructions.quadratic``. The set meets the bound K <= floor(M L / Z) with equality.

    Without a function, the graph is a bare path if the sizes are powers of two with Z >= M. Other
    sizes are made from blocks of a complete complementary code; see ``constructions.blocks`` and
    ``constructions.cycled``. Sets of one size agree inside the zone but not beyond it, so the set
    of 8 codes of 4 x 32 chips is not Table I.

    Source: Theorem 2 of Sarkar, Majhi and Liu, "Optimal Z-complementary Code Set From Generalized
    Reed-Muller Codes".

    Args:
        subcarriers: M, 2 or more.
        length: L, in chips.
        q: The alphabet; by default the smallest that works. A function needs it stated.
        zone: Z in chips, a divisor of M L up to L. By default it is the widest that holds the users
            or, if none does, the narrowest, which has the most codes. That choice is among the
            zones of ``constructions.blocks``, which divide L, wherever it has one above 1.
        function: A quadratic generalised Boolean function. It makes the sizes optional; those
            that are given must be met, on as few subcarriers as will do.
        first_variable: 0 or 1, from which the function and its named vertices count. By default
            0, unless the function starts like ``f(x_1, ..., x_4) =``.
        deleted, path_vertices, isolated: The function's vertices, in place of a search. Isolated
            vertices other than the highest give a narrower zone, and a set that is not optimal.
        seed: Draw the function at random from the family of the paper's Remark 1.
        low_pmepr: Add the row offsets that bring the column PMEPR to 2 or less.
        users: How many codes are wanted.

    Returns:
        The set, of shape (M L / Z, M, L) unless named vertices narrow the zone.

    >>> from simulator import zone_width
    >>> codes = zccs(subcarriers=4, length=32, zone=8)
    >>> codes.shape, zone_width(codes.chips)
    ((16, 4, 32), 8)
    """
    vertices = {"deleted": deleted, "path_vertices": path_vertices, "isolated": isolated}
    chosen = _choose(
        subcarriers,
        length,
        q,
        zone,
        users,
        function,
        first_variable,
        vertices,
        seed,
        complete=False,
    )
    return _finished(chosen, "ZCCS", low_pmepr)


def ccc(
    *,
    subcarriers: int | None = None,
    length: int | None = None,
    q: int | None = None,
    function: str | None = None,
    first_variable: int | None = None,
    deleted: Sequence[int] | None = None,
    path_vertices: Sequence[int] | None = None,
    seed: int | None = None,
    low_pmepr: bool = False,
) -> CodeSet:
    """A complete complementary code: K = M codes that are uncorrelated at every shift.

    The chips are those of :func:`zccs` with no isolated vertex, so that

        phase = f(x) + (q/2) (sum (d_j + b_j) x_j + d x_gamma).

    Then Z = L, and the set meets the bound K <= M. Each code is one of Paterson's complementary
    sets.

    Source: Theorem 2, with p = 0, of Sarkar, Majhi and Liu, "Optimal Z-complementary Code Set From
    Generalized Reed-Muller Codes".

    Args:
        subcarriers: M, 2 or more.
        length: L, in chips.
        q: The alphabet. By default it is the smallest that works, but a function needs it stated.
        function: A quadratic generalised Boolean function, which makes the sizes optional.
        first_variable: 0 or 1, from which the function and its named vertices count.
        deleted, path_vertices: The function's vertices, in place of a search.
        seed: Draw the function at random from the family of the paper's Remark 1.
        low_pmepr: Add the row offsets that bring the column PMEPR to 2 or less.

    Returns:
        The set, of shape (M, M, L).

    >>> from simulator import zone_width
    >>> codes = ccc(subcarriers=4, length=16)
    >>> codes.shape, zone_width(codes.chips)
    ((4, 4, 16), 16)
    """
    vertices = {"deleted": deleted, "path_vertices": path_vertices}
    chosen = _choose(
        subcarriers, length, q, None, None, function, first_variable, vertices, seed, complete=True
    )
    return _finished(chosen, "CCC", low_pmepr)


def walsh(*, subcarriers: int, length: int, low_pmepr: bool = False) -> CodeSet:
    """Walsh codes: the M L rows of a binary Hadamard matrix, each folded row by row into M x L.

    Where M L is a power of two the matrix is Sylvester's, and chip i on subcarrier m of code r is

        (-1)^popcount(r & (m L + i)).

    Orders such as 12 and 20 use Paley's matrices. The codes are orthogonal at zero shift, where
    they meet the bound K <= M L. Their correlation at any other shift has no useful bound.

    Reference: https://mhostetter.github.io/sdr/latest/api/sequences (``hadamard_code``)

    Args:
        subcarriers: M, the rows of a code.
        length: L, the chips in a row.
        low_pmepr: Add the row offsets that bring the column PMEPR to 2 or less.

    Returns:
        The set, of shape (M L, M, L).

    >>> walsh(subcarriers=2, length=2).take([1]).real.tolist()
    [[[1.0, -1.0], [1.0, -1.0]]]
    """
    codes = walsh_codes(subcarriers, length)
    if not low_pmepr:
        return codes
    return with_golay_offsets(codes) if codes.sylvester else with_low_pmepr(codes)


def file(
    *,
    path: str | os.PathLike[str],
    q: int | None = None,
    subcarriers: int | None = None,
    variable: str | None = None,
    columns: bool = False,
    hex: bool = False,
    low_pmepr: bool = False,
) -> CodeSet:
    """The set in a code file, named after its stem.

    Args:
        path: The file.
        q, subcarriers: The alphabet and the rows in a code, if the file does not state them.
        variable: Which array to read from a file that holds several.
        columns: Each sequence runs down a column of the file, and not along a row.
        hex: Each hexadecimal digit in the file stands for four binary chips.
        low_pmepr: Add row offsets that bring the column PMEPR to 2 or less, if any are found.

    Returns:
        The set, with any notices on how the file was read.

    >>> from tempfile import TemporaryDirectory
    >>> from pathlib import Path
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "golay.txt").write_text("(+++-, ++-+)")
    ...     file(path=Path(folder, "golay.txt"), subcarriers=2).shape
    (1, 2, 4)
    """
    codes = load_codes(
        path, q=q, subcarriers=subcarriers, variable=variable, columns=columns, hex=hex
    )
    return with_low_pmepr(codes) if low_pmepr else codes


FAMILIES: dict[str, Callable[..., CodeSet | Specification]] = {
    "paper": paper,
    "zccs": zccs,
    "ccc": ccc,
    "designed": designed,
    "tailored": tailored,
    "paraunitary": paraunitary,
    "formula": formula,
    "walsh": walsh,
    "gold": classical.gold,
    "kasami": classical.kasami,
    "z4": classical.z4,
    "zadoff-chu": classical.zadoff_chu,
    "zcz": zcz,
    "random": classical.random,
    "file": file,
}


def build_family(family: str, users: int | None = None, **options: object) -> CodeSet:
    """Build a code set from the name of its family and that family's options.

    Args:
        family: A key of ``FAMILIES``.
        users: How many codes are wanted. Only a family that sizes itself by it receives it.
        **options: The family's parameters. One that is ``None`` counts as absent.

    Returns:
        The set. It may hold fewer codes than ``users``, which is for the caller to check.

    >>> build_family("zccs", users=7, subcarriers=4, length=32).shape
    (8, 4, 32)
    """
    made = call_family(family, users, **options)
    if isinstance(made, Specification):
        raise InputError(
            f"family {family} needs a link; name it in an experiment, or use "
            "'mccdma code design --for' (simulator.design_codes in Python)",
            "family",
        )
    return made


def call_family(
    family: str, users: int | None = None, **options: object
) -> CodeSet | Specification:
    """As `build_family`, but a family that needs a link gives its specification."""
    given = _arguments(family, users, options)
    return FAMILIES[family](**given)


def plan_family(family: str, users: int | None = None, **options: object) -> Construction | Blocks:
    """What the family zccs or ccc would make its chips from, however many they would be.

    The arguments are those of :func:`build_family`. The row offsets of ``low_pmepr`` are left out.

    >>> plan_family("ccc", subcarriers=4, length=2**40).partition.deleted
    (0,)
    """
    given = _arguments(family, users, options).get
    return _choose(
        given("subcarriers"),
        given("length"),
        given("q"),
        given("zone"),
        given("users"),
        given("function"),
        given("first_variable"),
        {key: given(key) for key in ("deleted", "path_vertices", "isolated")},
        given("seed"),
        complete=family == "ccc",
        generated=False,
    )


def _arguments(family: str, users: int | None, options: dict[str, Any]) -> dict[str, Any]:
    """The keywords for a family's function, with none unknown and none missing."""
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; {suggest(str(family), FAMILIES)}", "family")
    parameters = inspect.signature(FAMILIES[family]).parameters
    accepted = [name for name in parameters if name != "users"]
    given = {name: value for name, value in options.items() if value is not None}
    if "low_pmepr" not in accepted and given.pop("low_pmepr", False):
        raise InputError(
            f"family {family} has no structure across its rows, so no row offsets can bring its "
            f"column PMEPR to 2; leave low_pmepr out",
            "low_pmepr",
        )
    for name in given:
        if name not in accepted:
            takes = f"its options are {', '.join(accepted)}" if accepted else "it has no options"
            raise InputError(f"family {family} does not take {name!r}; {takes}", name)
    if users is not None and "users" in parameters:
        given["users"] = users
    required = [name for name, each in parameters.items() if each.default is each.empty]
    for name in required:
        if name not in given:
            raise InputError(
                f"{name} is missing; family {family} needs {' and '.join(required)}", name
            )
    return given


def _choose(
    subcarriers: int | None,
    length: int | None,
    q: int | None,
    zone: int | None,
    users: int | None,
    function: str | None,
    first_variable: int | None,
    vertices: dict[str, Vertices],
    seed: int | None,
    complete: bool,
    generated: bool = True,
) -> Construction | Blocks:
    if function is not None:
        if q is None:
            raise InputError("q is missing; a function needs its modulus, such as 2 or 4", "q")
        if seed is not None:
            raise InputError("seed draws a function at random; give one or the other", "seed")
        return construct(
            function,
            q,
            subcarriers=subcarriers,
            length=length,
            zone=zone,
            users=users,
            complete=complete,
            first_variable=first_variable,
            **vertices,
        )
    for key, named in (vertices | {"first_variable": first_variable}).items():
        if named is not None:
            raise InputError(f"{key} names vertices of a function; give q and function too", key)
    if subcarriers is None or length is None:
        key = "subcarriers" if subcarriers is None else "length"
        raise InputError(f"{key} is missing; give subcarriers and length, or q and function", key)
    chosen = from_sizes(q, subcarriers, length, zone, users, complete, generated)
    if seed is None:
        return chosen
    if isinstance(chosen, Blocks):
        raise InputError(
            "seed draws one of the paper's sets, whose sizes are powers of two with a zone of at "
            "least the subcarriers; leave seed out",
            "seed",
        )
    k, p = len(chosen.partition.deleted), len(chosen.partition.isolated)
    return sample_construction(chosen.function.q, chosen.function.variables, k, p, seed)


def _finished(chosen: Construction | Blocks, name: str, low_pmepr: bool) -> CodeSet:
    codes = chosen.code_set(name)
    if not low_pmepr:
        return codes
    return with_golay_offsets(codes) if isinstance(chosen, Construction) else with_low_pmepr(codes)
