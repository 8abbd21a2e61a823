"""From the options of ``zccs`` and ``ccc`` to a construction: by a function, or by sizes alone."""

from simulator.codes.boolean.vertices import Vertices
from simulator.codes.constructions.blocks import Blocks
from simulator.codes.constructions.quadratic import Construction
from simulator.codes.constructions.sampling import sample_construction
from simulator.codes.constructions.selection import construct, from_sizes
from simulator.errors import InputError


def choose_construction(
    *,
    subcarriers: int | None = None,
    length: int | None = None,
    q: int | None = None,
    zone: int | None = None,
    users: int | None = None,
    function: str | None = None,
    first_variable: int | None = None,
    seed: int | None = None,
    complete: bool = False,
    generated: bool = True,
    **vertices: Vertices,
) -> Construction | Blocks:
    """The construction behind the family ``zccs`` or, if ``complete``, ``ccc``. No chip is made.

    The options are those of the family, without ``low_pmepr``. If the chips will never be
    ``generated``, the sizes must be powers of two, and may pass the limit on one code's chips.

    >>> choose_construction(subcarriers=4, length=2**40, generated=False).shape
    (4, 4, 1099511627776)
    """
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
    k = len(chosen.partition.deleted)
    p = len(chosen.partition.isolated)
    return sample_construction(chosen.function.q, chosen.function.variables, k, p, seed)
