"""Recover the graph behind a set: its function, and the role that each vertex played."""

import numpy as np

from simulator.arrays import Complex
from simulator.codes.boolean.function import BooleanFunction
from simulator.codes.boolean.graph import Partition, check_partition
from simulator.codes.boolean.parsing import parse_function
from simulator.codes.boolean.vertices import named_partition
from simulator.codes.codeset import CodeSet
from simulator.codes.phases import chips_of
from simulator.errors import InputError

_MISMATCH = "the chips are not those of the function stored with them"


def graph_of(codes: CodeSet) -> tuple[BooleanFunction, Partition]:
    """Recover the function of a set, and how its graph was split.

    One function can allow many partitions of the same size, so the chips must show which was used.
    Row 0 of code 0 is the function itself. Each bit of a row's index but the last adds q/2 times
    one deleted vertex, and the later bits of a code's index do so for the isolated vertices.

    Args:
        codes: A set that has a ``function`` and a ``q``.

    Returns:
        The function, and its deleted, path and isolated vertices.

    Raises:
        InputError: The set has no function, or was not made from the one it has.

    >>> from simulator import build_family
    >>> graph_of(build_family("paper"))[1]
    Partition(deleted=(0,), path=(1, 3, 2), isolated=(4,))
    """
    if codes.function is None or codes.q is None:
        raise InputError("the set does not come with a Boolean function")
    count, subcarriers, length = codes.shape
    m = length.bit_length() - 1
    k = subcarriers.bit_length() - 2
    parsed = parse_function(f"{codes.function} + 0x{max(m - 1, 0)}", codes.q, 0)
    [first] = codes.take([0])
    if k < 0 or length != 1 << parsed.variables:
        raise InputError(_MISMATCH)
    offset = first[0] / chips_of(parsed.evaluate(np.arange(length)), codes.q)
    if not np.allclose(offset, offset[0]):
        raise InputError(_MISMATCH)
    deleted = [_vertex(first[1 << bit] / first[0]) for bit in range(k)]
    isolated = [
        _vertex(codes.take([1 << bit])[0, 0] / first[0]) for bit in range(k, count.bit_length() - 2)
    ]
    partition = named_partition(parsed, deleted, None, isolated)
    check_partition(parsed, partition)
    if partition.shape != codes.shape:
        raise InputError(_MISMATCH)
    return parsed, partition


def _vertex(ratio: Complex) -> int:
    """The j for which the ratio of two rows is a constant times (-1)^x_j."""
    points = np.arange(len(ratio))
    for j in range(len(ratio).bit_length() - 1):
        if np.allclose(ratio, ratio[0] * (1 - 2 * (points >> j & 1))):
            return j
    raise InputError(_MISMATCH)
