"""The graph of a quadratic function, split into deleted, path and isolated vertices.

Vertices i and j are joined when the function has a term in x_i x_j, whose coefficient is the
edge's weight. The construction needs vertices whose deletion leaves one path, with every edge of
weight q/2, and isolated vertices.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from simulator.codes.boolean.function import BooleanFunction, term_text
from simulator.codes.limits import MAX_GRAPH_PATHS
from simulator.errors import InputError


@dataclass(frozen=True)
class Partition:
    """The role of each variable.

    Attributes:
        deleted: The k vertices x_j, in the order of the bits that they take in a row's index.
        path: The path from one end to the other, starting at the end vertex x_gamma.
        isolated: The p vertices that the deletion leaves without an edge.
    """

    deleted: tuple[int, ...]
    path: tuple[int, ...]
    isolated: tuple[int, ...] = ()

    @property
    def shape(self) -> tuple[int, int, int]:
        """(K, M, L) = (2^(k+p+1), 2^(k+1), 2^m)."""
        k = len(self.deleted)
        p = len(self.isolated)
        return 2 << (k + p), 2 << k, 1 << (k + p + len(self.path))

    @property
    def zone(self) -> int:
        """Z = 2^i for the lowest isolated vertex x_i: 2^(m-p) when they are the highest."""
        return 1 << min(self.isolated) if self.isolated else self.shape[2]


def edge_weights(function: BooleanFunction) -> dict[tuple[int, int], int]:
    """The edges of the graph of a quadratic function.

    Args:
        function: A function whose terms have at most two variables.

    Returns:
        For each edge (i, j) with i < j, the coefficient of x_i x_j, from 1 to q - 1.

    >>> edge_weights(BooleanFunction.from_terms(4, 3, [((2, 0), 2), ((1,), 3)]))
    {(0, 2): 2}
    """
    for monomial, coefficient in function.terms:
        if len(monomial) > 2:
            raise InputError(
                f"the term {term_text(monomial, coefficient, function.first)} has degree "
                f"{len(monomial)}; the construction takes products of at most two variables",
                "function",
            )
    return {(ends[0], ends[1]): weight for ends, weight in function.terms if len(ends) == 2}


def neighbour_masks(function: BooleanFunction) -> tuple[list[int], list[int]]:
    """For each vertex, masks of all its neighbours and of those joined with weight q/2."""
    neighbours = [0] * function.variables
    links = [0] * function.variables
    for edge, weight in edge_weights(function).items():
        for i, j in (edge, edge[::-1]):
            neighbours[i] |= 1 << j
            links[i] |= (2 * weight == function.q) << j
    return neighbours, links


def check_partition(function: BooleanFunction, partition: Partition) -> None:
    """Refuse a partition unless the deletion leaves exactly its path and isolated vertices."""
    named = partition.deleted + partition.path + partition.isolated
    if not partition.path or sorted(named) != list(range(function.variables)):
        raise InputError(
            f"name each of {function.name(0)} to {function.name(function.variables - 1)} once, "
            f"and put at least one on the path",
            "function",
        )
    weights = edge_weights(function)
    links = {(min(pair), max(pair)) for pair in pairwise(partition.path)}
    for i, j in sorted(links | weights.keys()):
        needed = function.q // 2 if (i, j) in links else 0
        found = weights.get((i, j), 0)
        if found != needed and i not in partition.deleted and j not in partition.deleted:
            raise InputError(
                f"the edge {function.name(i)}{function.name(j)} has weight {found}; "
                f"give it weight {needed} or delete an end",
                "function",
            )


def find_partitions(function: BooleanFunction) -> list[Partition]:
    """One partition for each (k, p) that the graph allows, with the isolated vertices on top.

    They are listed by rising k, then rising p. Among partitions of one size, the lowest deleted
    vertices win, and the path starts at its lower end. The list is never empty, since any one
    vertex is a path.

    >>> triangle = BooleanFunction.from_terms(2, 4, [((0, 1), 1), ((1, 2), 1), ((0, 2), 1)])
    >>> find_partitions(triangle)[0]
    Partition(deleted=(0,), path=(1, 2), isolated=(3,))
    """
    m = function.variables
    neighbours, _ = neighbour_masks(function)

    # barred[p] masks the vertices that the path must avoid for the top p to be isolated.
    barred = [0]
    for vertex in range(m - 1, 0, -1):
        if neighbours[vertex] >> vertex:
            break
        barred.append(barred[-1] | 1 << vertex | neighbours[vertex])

    best: dict[tuple[int, int], tuple[int, tuple[int, ...]]] = {}
    for path, on_path in induced_paths(function):
        for p, mask in enumerate(barred):
            if on_path & mask:
                break
            size = (m - p - len(path), p)
            # The lowest vertex on which two paths differ is deleted by the one that wins.
            differ = on_path ^ best[size][0] if size in best else 0
            if size not in best or not on_path & differ & -differ:
                best[size] = on_path, path
    return [
        Partition(members(~on_path & (1 << m - p) - 1), path, tuple(range(m - p, m)))
        for (_, p), (on_path, path) in sorted(best.items())
    ]


def induced_paths(function: BooleanFunction) -> Iterator[tuple[tuple[int, ...], int]]:
    """Every path of weight q/2 with no other edge among its vertices, and its mask.

    Each starts at its lower end.
    """
    neighbours, links = neighbour_masks(function)
    stack: list[tuple[tuple[int, ...], int, int]]
    stack = [((start,), 1 << start, 1 << start) for start in range(function.variables)]
    for _ in range(MAX_GRAPH_PATHS):
        if not stack:
            return
        path, on_path, closed = stack.pop()
        last = path[-1]
        if path[0] <= last:
            yield path, on_path
        for vertex in members(links[last] & ~closed):
            stack.append(((*path, vertex), on_path | 1 << vertex, closed | neighbours[last]))
    raise InputError(
        f"the graph has over {MAX_GRAPH_PATHS:,} paths, too many to search; "
        f"name the deleted vertices or the path",
        "function",
    )


def members(mask: int) -> tuple[int, ...]:
    """The vertices in a mask, in rising order.

    >>> members(0b1010)
    (1, 3)
    """
    found = []
    while mask:
        found.append((mask & -mask).bit_length() - 1)
        mask &= mask - 1
    return tuple(found)
