"""The table of families, and building a set from a family's name and options.

A family is a function with keyword-only parameters, and a line in ``FAMILIES``. Its parameters
are the options that it accepts. One named ``users`` receives the number of users.
"""

import inspect
from collections.abc import Callable
from typing import Any, cast

from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.classical import gold, kasami, z4
from simulator.codes.constructions.multiple_access import ifdma, ofdma, tdma
from simulator.codes.constructions.periodic import zcz
from simulator.codes.constructions.random_codes import random
from simulator.codes.constructions.zadoff_chu import zadoff_chu
from simulator.codes.design.search import designed
from simulator.codes.design.tailored import Specification, tailored
from simulator.codes.families.file import file
from simulator.codes.families.formula import formula
from simulator.codes.families.paraunitary import paraunitary
from simulator.codes.families.walsh import walsh
from simulator.codes.families.zccs import ccc, paper, zccs
from simulator.errors import InputError, suggest
from simulator.text import listing

FAMILIES: dict[str, Callable[..., CodeSet | Specification]] = {
    "paper": paper,
    "zccs": zccs,
    "ccc": ccc,
    "designed": designed,
    "tailored": tailored,
    "paraunitary": paraunitary,
    "formula": formula,
    "walsh": walsh,
    "gold": gold,
    "kasami": kasami,
    "z4": z4,
    "zadoff-chu": zadoff_chu,
    "zcz": zcz,
    "random": random,
    "ofdma": ofdma,
    "ifdma": ifdma,
    "tdma": tdma,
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
    if needs_link(family):
        raise InputError(
            f"family {family} needs a link; name it in an experiment, or use "
            "'mccdma code design --for' (simulator.design_codes in Python)",
            "family",
        )
    return cast(CodeSet, call_family(family, users, **options))


def needs_link(family: str) -> bool:
    """Whether the family only specifies a set, which is then designed for a link.

    >>> needs_link("tailored"), needs_link("gold")
    (True, False)
    """
    return FAMILIES.get(family) is tailored


def call_family(
    family: str, users: int | None = None, **options: object
) -> CodeSet | Specification:
    """As `build_family`, but a family that needs a link gives its specification."""
    given = family_arguments(family, users, options)
    return FAMILIES[family](**given)


def family_arguments(family: str, users: int | None, options: dict[str, Any]) -> dict[str, Any]:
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
            raise InputError(f"{name} is missing; family {family} needs {listing(required)}", name)
    return given
