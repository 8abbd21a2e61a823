"""The paper's families: ``paper``, ``zccs`` and ``ccc``."""

from collections.abc import Sequence

from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.blocks import Blocks
from simulator.codes.constructions.options import choose_construction
from simulator.codes.constructions.quadratic import Construction
from simulator.codes.constructions.selection import construct
from simulator.codes.design.low_pmepr import with_golay_offsets, with_low_pmepr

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
    chosen = choose_construction(
        subcarriers=subcarriers,
        length=length,
        q=q,
        zone=zone,
        users=users,
        function=function,
        first_variable=first_variable,
        deleted=deleted,
        path_vertices=path_vertices,
        isolated=isolated,
        seed=seed,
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
    chosen = choose_construction(
        subcarriers=subcarriers,
        length=length,
        q=q,
        function=function,
        first_variable=first_variable,
        deleted=deleted,
        path_vertices=path_vertices,
        seed=seed,
        complete=True,
    )
    return _finished(chosen, "CCC", low_pmepr)


def _finished(chosen: Construction | Blocks, name: str, low_pmepr: bool) -> CodeSet:
    codes = chosen.code_set(name)
    if not low_pmepr:
        return codes
    return with_golay_offsets(codes) if isinstance(chosen, Construction) else with_low_pmepr(codes)
