"""Choose the construction that fits a request for subcarriers, length, zone and users."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from simulator.codes.arguments import alphabet, even_alphabet, exponent_of, grid, whole_number
from simulator.codes.boolean.function import BooleanFunction
from simulator.codes.boolean.graph import Partition, find_partitions
from simulator.codes.boolean.parsing import parse_function
from simulator.codes.boolean.vertices import Vertices, named_partition, shortfall
from simulator.codes.constructions.blocks import Blocks, plan_blocks
from simulator.codes.constructions.cycled import cycled_plans, plan_cycled
from simulator.codes.constructions.primes import divisors
from simulator.codes.constructions.quadratic import Construction, plain_construction
from simulator.codes.limits import MAX_VARIABLES
from simulator.errors import InputError
from simulator.text import listing

Sized = TypeVar("Sized", Partition, Blocks)


def construct(
    function: str,
    q: int,
    *,
    subcarriers: int | None = None,
    length: int | None = None,
    zone: int | None = None,
    users: int | None = None,
    deleted: Vertices = None,
    path_vertices: Vertices = None,
    isolated: Vertices = None,
    complete: bool = False,
    first_variable: int | None = None,
) -> Construction:
    """The paper's construction on a quadratic function of up to 40 variables. No chip is made.

    Unless vertices are named, the graph is searched for a split that meets every size given. Of
    those it takes the fewest subcarriers, and then the widest zone that holds the users.

    Args:
        function: The function, as text. Variables are written ``x2``, ``x_2`` or ``x_{2}``, and
            products need no sign. Brackets, ``q/2`` and pasted LaTeX are read too.
        q: Its even modulus.
        subcarriers, zone, users: M, Z in chips, and the number of codes that are wanted.
        length: L, in chips. A length beyond the function's own adds variables that have no edge.
        deleted, path_vertices, isolated: Indices of variables, counted as the function counts
            them. The path starts at x_gamma.
        complete: Allow no isolated vertex.
        first_variable: 0 or 1, the variable that is the lowest bit of the chip index. By default
            0, unless the text starts like ``f(x_1, ..., x_4) =``. The result's ``partition``
            always counts bits from 0.

    Returns:
        The construction. It has a ``shape``, a ``zone`` and a ``partition``, and keeps its
        ``function``. ``code_set()`` gives the whole set, ``chips(code, row, start, stop)`` a part
        of one row, and ``correlation(first, second, shift)`` one sum by the paper's Theorem 1.

    >>> construct("x0x1 + x1x2 + x0x2 + x3", q=2).partition
    Partition(deleted=(0,), path=(1, 2), isolated=(3,))
    """
    parsed = parse_function(function, even_alphabet(q), first_variable)
    try:
        named = (deleted, path_vertices, isolated)
        return _fitted(parsed, subcarriers, length, zone, users, named, complete)
    except InputError as error:
        # A function that was misread is the likeliest reason why it does not fit.
        raise InputError(". ".join([str(error), *parsed.notices]), error.key) from None


def _fitted(
    parsed: BooleanFunction,
    subcarriers: int | None,
    length: int | None,
    zone: int | None,
    users: int | None,
    vertices: tuple[Vertices, Vertices, Vertices],
    complete: bool,
) -> Construction:
    deleted, path_vertices, isolated = vertices
    if length is not None:
        m = exponent_of(length, "length", 2, 1 << MAX_VARIABLES)
        if m < parsed.variables:
            raise InputError(
                f"length {length} is too short for a function of "
                f"{parsed.name(parsed.variables - 1)}; "
                f"use {1 << parsed.variables} or more, or leave length out",
                "length",
            )
        parsed = replace(parsed, variables=m)
    if subcarriers is not None:
        subcarriers = 1 << exponent_of(subcarriers, "subcarriers", 2, 1 << MAX_VARIABLES)

    subject = f"this function's codes of length {1 << parsed.variables}"
    if deleted is None and path_vertices is None and isolated is None:
        partitions = [each for each in find_partitions(parsed) if not (complete and each.isolated)]
        if subcarriers is not None:
            partitions = _with_subcarriers(parsed, partitions, subcarriers, subject, complete)
            subject += f" on {subcarriers} subcarriers"
    else:
        isolated = () if complete else isolated
        named = named_partition(parsed, deleted, path_vertices, isolated, subcarriers)
        partitions = [Construction(parsed, named).partition]
        subject = "the named vertices"
        if subcarriers not in (None, named.shape[1]):
            raise InputError(
                f"the named vertices leave {len(named.deleted)} deleted, which gives "
                f"{named.shape[1]} subcarriers, not {subcarriers}; leave subcarriers out",
                "subcarriers",
            )
    partitions = _with_zone(partitions, zone, subject)
    fewest = [each for each in partitions if each.shape[1] == partitions[0].shape[1]]
    return Construction(parsed, _widest_holding(fewest, users))


def from_sizes(
    q: int | None,
    subcarriers: int,
    length: int,
    zone: int | None,
    users: int | None,
    complete: bool = False,
    generated: bool = True,
) -> Construction | Blocks:
    """The set with the given zone, or else the widest zone that holds the users.

    It is the paper's, on the plain graph, wherever Theorem 2 applies. Where the chips will not be
    ``generated``, the sizes must be powers of two, and may have as many bits as a function.
    Cycled blocks are used only where plain blocks give no set, or not the zone that is asked for.
    """
    if generated:
        subcarriers, length = grid(subcarriers, length, least_subcarriers=2)
    else:
        exponent_of(subcarriers, "subcarriers", 2)
        exponent_of(length, "length", 2, 1 << MAX_VARIABLES)
    q = None if q is None else alphabet(q)
    if q is not None and subcarriers.bit_count() == 1:
        even_alphabet(q)
    zones = [length] if complete else divisors(length)[::-1]
    plans = [plan for each in zones if (plan := plan_blocks(subcarriers, each, length // each, q))]
    subject = f"codes of {subcarriers} x {length} chips" + (f" over q = {q}" if q else "")
    zone = None if zone is None else whole_number(zone, "zone")
    widths = {each.zone for each in plans}
    # A zone of one chip promises nothing under delay, so it is never chosen for want of another.
    least = min(2, length) if zone is None else 1
    if max(widths, default=0) < least or zone not in {None, *widths}:
        others = cycled_plans(subcarriers, length, q)
        plans += [each for each in others if each.zone >= zones[-1] and each.zone not in widths]
        plans.sort(key=lambda each: -each.zone)
    if not plans or plans[0].zone < least:
        raise _no_construction(q, subcarriers, length, subject, complete)
    if zone is not None and zone > length:
        raise InputError(f"no zone is wider than the length; use at most {length}", "zone")
    plan = _widest_holding(_with_zone(plans, zone, subject), users)
    sizes = theorem_sizes(plan)
    return plain_construction(plan.q, *sizes) if sizes else plan


def theorem_sizes(plan: Blocks) -> tuple[int, int, int] | None:
    """(m, k, p) where Theorem 2 gives a set of this size: powers of two, with Z >= M."""
    count, subcarriers, length = plan.shape
    if (count * subcarriers * length).bit_count() > 1 or plan.zone < subcarriers:
        return None
    return length.bit_length() - 1, subcarriers.bit_length() - 2, plan.repeats.bit_length() - 1


def _no_construction(
    q: int | None, subcarriers: int, length: int, subject: str, complete: bool
) -> InputError:
    def works(size: int, modulus: int | None) -> bool:
        zones = [size] if complete else [z for z in divisors(subcarriers * size)[1:] if z <= size]
        return any(
            (size % each == 0 and plan_blocks(subcarriers, each, size // each, modulus))
            or plan_cycled(subcarriers, size, each, modulus)
            for each in zones
        )

    kind = "complete complementary " if complete else ""
    lead = f"there is no construction here for {kind}{subject}"
    if q is not None and (works(length, None) or not plan_blocks(subcarriers, 1, 1, q)):
        return InputError(f"{lead}; leave q out to get an alphabet that works", "q")
    sides = range(length - 1, max(1, length - 200), -1), range(length + 1, length + 200)
    near = [next((size for size in side if works(size, q)), 0) for side in sides]
    advice = _alternatives(filter(None, near)) if any(near) else f"a power of {subcarriers}"
    return InputError(f"{lead}; use a length of {advice}", "length")


def _with_subcarriers(
    function: BooleanFunction, partitions: list[Partition], count: int, subject: str, complete: bool
) -> list[Partition]:
    possible = {each.shape[1] for each in partitions}
    if count in possible:
        return [each for each in partitions if each.shape[1] == count]
    k = count.bit_length() - 2
    reason = (
        f"deleting {k} of its vertices never leaves the path that is needed: "
        + shortfall(function, partitions[0], k, complete)
        if count < min(possible)
        else "Theorem 2 needs a length of at least the subcarriers"
    )
    raise InputError(
        f"{subject} cannot have {count} subcarriers, as {reason}; use {_alternatives(possible)}",
        "subcarriers",
    )


def _with_zone(choices: list[Sized], zone: int | None, subject: str) -> list[Sized]:
    if zone is None:
        return choices
    possible = {each.zone for each in choices}
    if whole_number(zone, "zone") not in possible:
        raise InputError(
            f"the construction cannot give {subject} a zone of {zone}; "
            f"use {_alternatives(possible)}",
            "zone",
        )
    return [each for each in choices if each.zone == zone]


def _widest_holding(choices: Sequence[Sized], users: int | None) -> Sized:
    """From choices in order of falling zone, the first to hold the users, or the largest."""
    needed = 1 if users is None else whole_number(users, "users")
    return next((each for each in choices if each.shape[0] >= needed), choices[-1])


def _alternatives(values: Iterable[int]) -> str:
    return listing(sorted(values), "or")
