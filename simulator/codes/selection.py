"""Choose the construction that fits a request for subcarriers, length, zone and users."""

from dataclasses import replace

from simulator.codes.checks import check_code_size, even_alphabet, exponent_of, whole_number
from simulator.codes.construction import Construction, plain_construction
from simulator.codes.graph import Partition, find_partitions
from simulator.codes.parsing import parse_function
from simulator.errors import InputError


def from_sizes(
    q: int, subcarriers: int, length: int, zone: int | None, users: int | None
) -> Construction:
    """The plain graph with the given zone, or else the widest zone that holds the users."""
    q = even_alphabet(q)
    k = exponent_of(subcarriers, "subcarriers", least=2) - 1
    m = exponent_of(length, "length", least=2)
    check_code_size(2 << k, 1 << m)
    if m <= k:
        raise InputError(
            f"length {length} is too short for {subcarriers} subcarriers; "
            f"use a length of {subcarriers} or more, or fewer subcarriers",
            "length",
        )
    partitions = [plain_construction(q, m, k, p).partition for p in range(m - k)]
    partitions = _with_zone(partitions, zone, f"codes of {subcarriers} x {length} chips")
    return plain_construction(q, m, k, len(_widest_holding(partitions, users).isolated))


def from_function(
    text: str,
    q: int,
    subcarriers: int | None,
    length: int | None,
    zone: int | None,
    users: int | None,
    complete: bool = False,
) -> Construction:
    """The partition of a function's graph that meets every size given.

    Of those that do, it has the fewest subcarriers, and then the widest zone that holds the users.
    A length beyond the function's own adds variables that have no edge. ``complete`` rules out
    isolated vertices.
    """
    function = parse_function(text, even_alphabet(q))
    if length is not None:
        m = exponent_of(length, "length", least=2)
        if m < function.variables:
            raise InputError(
                f"length {length} is too short for a function of x{function.variables - 1}; "
                f"use {1 << function.variables} or more, or leave length out",
                "length",
            )
        function = replace(function, variables=m)

    partitions = [each for each in find_partitions(function) if not (complete and each.isolated)]
    subject = f"this function's codes of length {1 << function.variables}"
    if subcarriers is not None:
        exponent_of(subcarriers, "subcarriers", least=2)
        possible = {each.shape[1] for each in partitions}
        if subcarriers not in possible:
            raise InputError(
                f"{subject} cannot have {subcarriers} subcarriers: deleting "
                f"{int(subcarriers).bit_length() - 2} of its vertices never leaves just a path "
                f"with edges of weight {q // 2}"
                f"{'' if complete else ' and isolated vertices at the highest variables'}; "
                f"use {_alternatives(possible)}",
                "subcarriers",
            )
        partitions = [each for each in partitions if each.shape[1] == subcarriers]
        subject += f" on {subcarriers} subcarriers"
    partitions = _with_zone(partitions, zone, subject)
    fewest = [each for each in partitions if each.shape[1] == partitions[0].shape[1]]
    chosen = _widest_holding(fewest, users)
    check_code_size(*chosen.shape[1:], key="function" if length is None else "length")
    return Construction(function, chosen)


def _with_zone(partitions: list[Partition], zone: int | None, subject: str) -> list[Partition]:
    if zone is None:
        return partitions
    possible = {each.zone for each in partitions}
    if whole_number(zone, "zone") not in possible:
        raise InputError(
            f"the construction cannot give {subject} a zone of {zone}; "
            f"use {_alternatives(possible)}",
            "zone",
        )
    return [each for each in partitions if each.zone == zone]


def _widest_holding(partitions: list[Partition], users: int | None) -> Partition:
    """From partitions in order of falling zone, the first to hold the users, or the largest."""
    needed = 1 if users is None else whole_number(users, "users")
    return next((each for each in partitions if each.shape[0] >= needed), partitions[-1])


def _alternatives(values: set[int]) -> str:
    *others, last = (str(value) for value in sorted(values))
    return f"{', '.join(others)} or {last}" if others else last
