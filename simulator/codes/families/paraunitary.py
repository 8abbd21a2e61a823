"""The family ``paraunitary``."""

from collections.abc import Sequence
from itertools import pairwise
from math import prod
from typing import Literal

from simulator.codes.arguments import alphabet, grid, whole_number
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.delay_chain import DelayChain, has_matrices, stage_orders
from simulator.codes.constructions.primes import alphabets_for, prime_factors
from simulator.codes.design.low_pmepr import with_golay_offsets, with_low_pmepr
from simulator.codes.limits import MAX_ALPHABET
from simulator.errors import InputError
from simulator.text import shown


def paraunitary(
    *,
    subcarriers: int,
    length: int,
    matrix: Literal["hadamard", "dft"] = "hadamard",
    delays: Sequence[int] | None = None,
    q: int | None = None,
    seed: int | None = None,
    low_pmepr: bool = False,
) -> CodeSet:
    """A complete complementary code from Hadamard or DFT matrices and a chain of delays.

    The chips of row r of code k are the coefficients of entry (k, r) of

        U_0 D(z^d_1) U_1 ... D(z^d_s) U_s,    with D(z) = diag(1, z, ..., z^(b-1)).

    The order b of each stage divides M, and L is the product of those orders. Then Z = L, and the
    set meets the bound K <= M. ``constructions.delay_chain`` has the proof.

    Source: for the link between paraunitary matrices and complementary codes, Das, Parampalli,
    Majhi and Liu, "New Optimal Z-Complementary Code Sets from Matrices of Polynomials",
    arXiv:1906.09542.

    Args:
        subcarriers: M, 2 or more.
        length: L, in chips: a product of divisors of M.
        matrix: ``hadamard`` takes Kronecker products of Sylvester's, Paley's and prime DFT
            matrices. ``dft`` takes the DFT matrix of each order.
        delays: d_1 to d_s, in chips. When sorted they start at 1, and each divides the next and
            the last L; that quotient is its stage's order. By default they rise, and the stages
            are as large as they can be.
        q: The alphabet; by default the smallest that works.
        seed: Permute and rotate the rows of U_1 to U_s at random.
        low_pmepr: Add row offsets that bring the column PMEPR to 2 or less, if any are found.

    Returns:
        The set, of shape (M, M, L).

    >>> from simulator import zone_width
    >>> codes = paraunitary(subcarriers=3, length=9, matrix="dft", delays=[3, 1])
    >>> codes.shape, codes.q, zone_width(codes.chips)
    ((3, 3, 9), 3, 9)
    """
    subcarriers, length = grid(subcarriers, length, least_subcarriers=2)
    if not isinstance(matrix, str) or matrix not in ("hadamard", "dft"):
        raise InputError(f"matrix must be hadamard or dft, not {shown(matrix)}", "matrix")
    dft = matrix == "dft"
    primes = set(prime_factors(subcarriers))
    seed = None if seed is None else whole_number(seed, "seed", 0)
    if foreign := set(prime_factors(length)) - primes:
        raise InputError(
            f"the length must be a product of divisors of the {subcarriers} subcarriers, but "
            f"{length} has the factor {min(foreign)}; use one such as {subcarriers} or "
            f"{subcarriers**2}, or try family ccc, which has more lengths",
            "length",
        )
    named = None if delays is None else _named_stages(delays, subcarriers, length)

    def chain(modulus: int) -> DelayChain | None:
        stages = named
        if stages is None:
            if (orders := stage_orders(subcarriers, length, modulus, dft)) is None:
                return None
            stages = tuple((order, prod(orders[:i])) for i, order in enumerate(orders))
        exists = has_matrices([subcarriers, *(order for order, _ in stages)], modulus, dft)
        return DelayChain(subcarriers, stages, modulus, dft, seed) if exists else None

    least = subcarriers if dft else next(q for q in alphabets_for(subcarriers) if chain(q))
    if q is None and least > MAX_ALPHABET:
        raise InputError(
            f"these matrices need q = {least}, past the limit of {MAX_ALPHABET}; use fewer "
            f"subcarriers",
            "subcarriers",
        )
    found = chain(least if q is None else alphabet(q))
    if found is None:
        raise InputError(
            f"there are no {'DFT' if dft else 'Hadamard'} matrices here over q = {q} for codes of "
            f"{subcarriers} x {length} chips; leave q out to get q = {least}",
            "q",
        )
    codes = CodeSet("Paraunitary", (subcarriers, subcarriers, length), found, found.q)
    if not low_pmepr:
        return codes
    return with_golay_offsets(codes) if primes == {2} and not dft else with_low_pmepr(codes)


def _named_stages(
    delays: Sequence[int], subcarriers: int, length: int
) -> tuple[tuple[int, int], ...]:
    """The order and the delay of each stage."""
    if isinstance(delays, str) or not hasattr(delays, "__len__"):
        raise InputError(f"delays must be a list such as [1, 4, 2], not {shown(delays)}", "delays")
    given = [whole_number(each, "delays") for each in delays]
    rising = [*sorted(given), length]
    if rising[0] != 1 or any(
        b <= a or b % a or subcarriers % (b // a) for a, b in pairwise(rising)
    ):
        orders = prime_factors(length)
        example = [prod(orders[:i]) for i in range(len(orders))]
        raise InputError(
            f"the delays {shown(given)} do not reach each of {length} chips once. When sorted "
            f"they must rise from 1 towards the length, by factors that divide the {subcarriers} "
            f"subcarriers; use, for example, {example} in any order",
            "delays",
        )
    order_of = {a: b // a for a, b in pairwise(rising)}
    return tuple((order_of[each], each) for each in given)
