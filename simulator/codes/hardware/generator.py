"""What a hardware generator computes, and how that is found from a set or a family."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from simulator.arrays import Integers
from simulator.codes.codeset import CodeSet
from simulator.codes.constructions.options import choose_construction
from simulator.codes.constructions.quadratic import Construction
from simulator.codes.constructions.recovery import graph_of
from simulator.codes.design.low_pmepr import golay_offsets, without_golay_offsets
from simulator.codes.families import build_family
from simulator.codes.families.registry import family_arguments, needs_link
from simulator.codes.limits import MAX_HDL_SUBCARRIERS
from simulator.codes.phases import chips_of
from simulator.errors import InputError

_NEEDED = "the hardware follows the graph of a quadratic Boolean function"
_SIZES = (
    f"{_NEEDED}, and only a set whose sizes are powers of two, with a zone of at least the "
    f"subcarriers, has one; use such sizes"
)


@dataclass(frozen=True)
class Generator:
    """The paper's construction, with or without the row offsets of ``low_pmepr``."""

    construction: Construction
    low_pmepr: bool = False
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        subcarriers = self.construction.shape[1]
        if subcarriers > MAX_HDL_SUBCARRIERS:
            raise InputError(
                f"this set has {subcarriers} subcarriers, and the Verilog gives a whole column at "
                f"once, for at most {MAX_HDL_SUBCARRIERS}; use fewer, or a function with fewer "
                f"vertices to delete",
                "subcarriers",
            )

    @property
    def phase_bits(self) -> int:
        """B = ceil(log2 q)."""
        return (self.construction.function.q - 1).bit_length()

    def columns(self, code: int, chips: Integers) -> Integers:
        """The phases, 0 to q - 1, of one code at the places ``[chip]``, as ``[chip, row]``."""
        q = self.construction.function.q
        subcarriers = self.construction.shape[1]
        phases: Integers = self.construction.phases(
            np.array([code]), np.arange(subcarriers), chips
        )[0].T
        return (phases + q // 2 * golay_offsets(subcarriers)) % q if self.low_pmepr else phases


def family_generator(family: str, users: int | None = None, **options: Any) -> Generator:
    """The generator of the set that ``build_family`` gives for the same arguments.

    For zccs and ccc no chip is made, so the length may be up to 2^40.

    >>> family_generator("ccc", subcarriers=4, length=2**40).construction.shape
    (4, 4, 1099511627776)
    """
    if needs_link(family):
        raise _no_function(f"a {family} set")
    if family not in ("zccs", "ccc"):
        codes = build_family(family, users, **options)
        if family == "designed" and codes.function is None:
            raise InputError(
                f"{_NEEDED}, and the best set that the designer found has none; add --quadratic",
                "quadratic",
            )
        return generator_of(codes)
    for key in ("subcarriers", "length"):
        if isinstance(size := options.get(key), int) and size > 0 and size.bit_count() > 1:
            raise InputError(f"{key} is {size}, but {_SIZES}", key)
    given = family_arguments(family, users, options)
    low_pmepr = bool(given.pop("low_pmepr", False))
    planned = choose_construction(**given, complete=family == "ccc", generated=False)
    if not isinstance(planned, Construction):
        count, subcarriers, length = planned.shape
        raise InputError(
            f"these {count} codes of {subcarriers} x {length} chips have a zone of "
            f"{planned.zone}, but {_SIZES}",
            "zone",
        )
    return Generator(planned, low_pmepr, planned.function.notices)


def generator_of(codes: CodeSet) -> Generator:
    """The generator of exactly these chips, or a refusal that says why there is none."""
    if isinstance(codes.generate, Construction):
        return Generator(codes.generate, notices=codes.notices)
    if (plain := without_golay_offsets(codes)) is not None:
        inner = generator_of(plain)
        return replace(inner, low_pmepr=not inner.low_pmepr)  # Offsets added twice cancel.
    if codes.function is None or codes.q is None:
        raise _no_function(codes.name)
    return _recovered(codes)


def _no_function(name: str) -> InputError:
    return InputError(
        f"{_NEEDED}, and {name} does not come with one; give q and a function, or use "
        f"the family paper, or zccs or ccc with sizes that are powers of two",
        "family",
    )


def _recovered(codes: CodeSet) -> Generator:
    """For stored chips, whose function says neither where its path starts nor the row offsets."""
    refusal = InputError(
        f"{_NEEDED}, and the chips of {codes.name} are not the whole set of the function stored "
        f"with them, in its order; give q and the function in place of the file",
        "path",
    )
    try:
        function, partition = graph_of(codes)
        made = [
            Construction(function, replace(partition, path=path))
            for path in (partition.path, partition.path[::-1])
        ]
    except InputError:
        raise refusal from None
    count, _, length = codes.shape
    for construction, low_pmepr in product(made, (False, True)):
        generator = Generator(construction, low_pmepr, codes.notices)
        columns = (generator.columns(code, np.arange(length)) for code in range(count))
        if all(
            np.allclose(chips_of(phases.T, function.q), codes.take([code])[0], rtol=0, atol=1e-5)
            for code, phases in enumerate(columns)
        ):
            return generator
    raise refusal
