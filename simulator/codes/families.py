"""The code families that an experiment can name.

A family is a function with keyword-only parameters, and a line in ``FAMILIES``. Its parameters
are the options that it accepts. One named ``users`` receives the number of users.
"""

import inspect
import os
from collections.abc import Callable

from simulator.codes.checks import check_code_size, exponent_of
from simulator.codes.codeset import CodeSet
from simulator.codes.construction import Construction
from simulator.codes.files import load_codes
from simulator.codes.graph import Partition
from simulator.codes.parsing import parse_function
from simulator.codes.selection import from_function, from_sizes
from simulator.codes.walsh import WalshRows
from simulator.errors import InputError, suggest

PAPER_FUNCTION = "2(x2x3 + x3x1 + x0x2 + x0x3 + x0x1 + x0x4) + x0 + 3x1"


def paper() -> CodeSet:
    """The paper's Table I: 8 codes of 4 x 32 chips over Z_4, with a zone of 16."""
    partition = Partition(deleted=(0,), path=(1, 3, 2), isolated=(4,))
    return Construction(parse_function(PAPER_FUNCTION, q=4), partition).code_set("Table I")


def zccs(
    *,
    subcarriers: int | None = None,
    length: int | None = None,
    q: int | None = None,
    zone: int | None = None,
    function: str | None = None,
    users: int | None = None,
) -> CodeSet:
    """An optimal Z-complementary code set: K = M L / Z codes, uncorrelated at shifts below Z.

    Without a function, the graph is a bare path. Sets of one size agree inside the zone but not
    beyond it, so the set of 8 codes of 4 x 32 chips is not Table I.

    Args:
        subcarriers: M, a power of two, 2 or more.
        length: L, a power of two, M or more.
        q: The even alphabet. It defaults to 2, but a function needs it stated.
        zone: Z, a power of two from M to L. By default, the widest that holds the users, or the
            narrowest, which has the most codes, when none does.
        function: A quadratic generalised Boolean function. It makes the sizes optional; those
            that are given must be met, on as few subcarriers as will do.
        users: How many codes are wanted.
    """
    if function is not None:
        chosen = from_function(function, _stated(q), subcarriers, length, zone, users)
    else:
        chosen = from_sizes(2 if q is None else q, *_sizes(subcarriers, length), zone, users)
    return chosen.code_set("ZCCS")


def ccc(
    *,
    subcarriers: int | None = None,
    length: int | None = None,
    q: int | None = None,
    function: str | None = None,
) -> CodeSet:
    """A complete complementary code: K = M codes, uncorrelated at every shift.

    The options are those of :func:`zccs`, whose graph here has no isolated vertex.
    """
    if function is not None:
        chosen = from_function(function, _stated(q), subcarriers, length, None, None, complete=True)
    else:
        chosen = from_sizes(2 if q is None else q, *_sizes(subcarriers, length), length, None)
    return chosen.code_set("CCC")


def walsh(*, subcarriers: int, length: int) -> CodeSet:
    """The M L rows of the Sylvester Hadamard matrix, each folded row by row into M x L.

    They are orthogonal at zero shift and promise nothing at any other.
    """
    rows = WalshRows(
        1 << exponent_of(subcarriers, "subcarriers"), 1 << exponent_of(length, "length")
    )
    check_code_size(rows.subcarriers, rows.length)
    shape = (rows.subcarriers * rows.length, rows.subcarriers, rows.length)
    return CodeSet("Walsh", shape, rows, q=2, sylvester=True)


def file(*, path: str | os.PathLike[str]) -> CodeSet:
    """The chips, ``[code, subcarrier, chip]``, in a ``.npy`` file, named after its stem."""
    return load_codes(path)


FAMILIES: dict[str, Callable[..., CodeSet]] = {
    "paper": paper,
    "zccs": zccs,
    "ccc": ccc,
    "walsh": walsh,
    "file": file,
}


def build_family(family: str, users: int | None = None, **options: object) -> CodeSet:
    """Build a set from its family's name and options. An option of ``None`` counts as absent.

    The set may hold fewer codes than ``users``; that is for the caller to judge.

    >>> build_family("zccs", users=7, subcarriers=4, length=32).shape
    (8, 4, 32)
    """
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; {suggest(str(family), FAMILIES)}", "family")
    parameters = inspect.signature(FAMILIES[family]).parameters
    accepted = [name for name in parameters if name != "users"]
    given = {name: value for name, value in options.items() if value is not None}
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
    return FAMILIES[family](**given)


def _sizes(subcarriers: int | None, length: int | None) -> tuple[int, int]:
    if subcarriers is None or length is None:
        key = "subcarriers" if subcarriers is None else "length"
        raise InputError(f"{key} is missing; give subcarriers and length, or q and function", key)
    return subcarriers, length


def _stated(q: int | None) -> int:
    if q is None:
        raise InputError("q is missing; a function needs its modulus, such as 2 or 4", "q")
    return q
