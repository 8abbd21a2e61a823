"""Complete the vertices that a user names, and say what in a graph is in the way."""

from collections.abc import Iterable, Sequence

from simulator.codes.arguments import whole_number
from simulator.codes.boolean.function import BooleanFunction, bit_mask
from simulator.codes.boolean.graph import (
    Partition,
    edge_weights,
    induced_paths,
    members,
    neighbour_masks,
)
from simulator.errors import InputError
from simulator.text import listing, shown

Vertices = Sequence[int] | None


def named_partition(
    function: BooleanFunction,
    deleted: Vertices,
    path: Vertices,
    isolated: Vertices,
    subcarriers: int | None = None,
) -> Partition:
    """The partition with the given roles, in the given order, of which any may be left out.

    Vertices with no role go on the path if they can, are isolated if they can, and are otherwise
    deleted. When the path is named and ``deleted`` is not, only the highest become isolated.
    Those given count from ``function.first``, and those of the result from 0.

    >>> f = BooleanFunction.from_terms(2, 4, [((0, 1), 1), ((1, 2), 1), ((0, 2), 1)])
    >>> named_partition(f, [1], None, None)
    Partition(deleted=(1,), path=(0, 2), isolated=(3,))
    """
    m = function.variables
    deleted, path, isolated = _checked(
        function, deleted=deleted, path_vertices=path, isolated=isolated
    )
    neighbours, _ = neighbour_masks(function)
    everything = (1 << m) - 1
    if path is None:
        path = (
            _longest_path(function, isolated or (), subcarriers)
            if deleted is None
            else _path_left(function, deleted, isolated or ())
        )
    if isolated is None:
        rest = everything & ~bit_mask([*path, *(deleted or ())])
        if deleted is None:
            lowest = m
            while rest >> lowest - 1 & 1 and not (
                neighbours[lowest - 1] & (bit_mask(path) | everything >> lowest << lowest)
                or (subcarriers and 2 << lowest - len(path) <= subcarriers)
            ):
                lowest -= 1
            rest = everything >> lowest << lowest
        isolated = members(rest)
    if deleted is None:
        deleted = members(everything & ~bit_mask([*path, *isolated]))
    if unnamed := members(everything & ~bit_mask([*deleted, *path, *isolated])):
        raise InputError(
            f"the path does not reach {names(function, unnamed)}; join each to it with weight "
            f"{function.q // 2}, or name it as deleted or, in a zccs, isolated",
            "function",
        )
    return Partition(tuple(deleted), tuple(path), tuple(isolated))


def obstacle(function: BooleanFunction, deleted: Iterable[int]) -> str | None:
    """What stops the graph, less these vertices, from being one path and isolated vertices.

    >>> star = BooleanFunction.from_terms(2, 4, [((0, 1), 1), ((0, 2), 1), ((0, 3), 1)])
    >>> obstacle(star, [])
    'x0 is joined to x1, x2 and x3, and a path cannot branch'
    """
    gone = bit_mask(deleted)
    for (i, j), weight in edge_weights(function).items():
        if 2 * weight != function.q and not bit_mask((i, j)) & gone:
            edge = function.name(i) + function.name(j)
            return f"the edge {edge} has weight {weight}, and a path needs {function.q // 2}"
    kept = _kept(function, gone)
    for vertex, mask in kept.items():
        if mask.bit_count() > 2:
            others = names(function, members(mask))
            return f"{function.name(vertex)} is joined to {others}, and a path cannot branch"
    walks = _walks(kept)
    for walk in walks:
        if kept[walk[0]].bit_count() == 2:
            return f"{names(function, walk)} form a cycle"
    if len(walks) > 1:
        first, second = ("-".join(function.name(vertex) for vertex in walk) for walk in walks[:2])
        return f"{first} and {second} are separate paths"
    return None


def shortfall(function: BooleanFunction, nearest: Partition, k: int, complete: bool) -> str:
    """Why deleting k vertices is too few, shown on the busiest that ``nearest`` deletes."""
    neighbours, _ = neighbour_masks(function)
    tried = sorted(sorted(nearest.deleted, key=lambda each: -neighbours[each].bit_count())[:k])
    reason = obstacle(function, tried)
    if reason is None:
        left = named_partition(function, [each + function.first for each in tried], None, None)
        reason = f"{function.name(left.isolated[0])} has no edge" + (
            ", and a CCC has no isolated vertex"
            if complete
            else ", and isolated vertices must be the highest variables unless they are named"
        )
    return f"with {names(function, tried)} deleted, {reason}" if tried else reason


def names(function: BooleanFunction, vertices: Iterable[int]) -> str:
    """Vertices as a message lists them: ``x0, x1 and x4``."""
    return listing([function.name(vertex) for vertex in vertices] or ["none"])


def _checked(function: BooleanFunction, **roles: Vertices) -> list[Vertices]:
    """Each role's vertices, counted from 0."""
    m = function.variables
    first = function.first
    seen: dict[int, str] = {}
    for key, vertices in roles.items():
        if vertices is not None and not isinstance(vertices, list | tuple | range):
            raise InputError(f"{key} must be a list such as [0, 2], not {shown(vertices)}", key)
        for each in vertices or ():
            vertex = whole_number(each, key, 0) - first
            if not 0 <= vertex < m:
                longer = ", or give a greater length" if vertex >= m else ""
                raise InputError(
                    f"there is no {function.name(vertex)}; use {first} to {first + m - 1}{longer}",
                    key,
                )
            if vertex in seen:
                raise InputError(
                    f"{function.name(vertex)} is already named under {seen[vertex]}; "
                    f"name each vertex once",
                    key,
                )
            seen[vertex] = key
    if roles["path_vertices"] is not None and not roles["path_vertices"]:
        raise InputError("the path is empty; put at least one vertex on it", "path_vertices")
    if roles["path_vertices"] is None and len(seen) == m:
        raise InputError("no vertex is left for the path; name fewer", next(iter(seen.values())))
    return [None if each is None else [int(x) - first for x in each] for each in roles.values()]


def _kept(function: BooleanFunction, gone: int) -> dict[int, int]:
    """The neighbours of each vertex that still has one after a deletion."""
    masks = enumerate(neighbour_masks(function)[0])
    return {each: mask & ~gone for each, mask in masks if mask & ~gone and not gone >> each & 1}


def _walks(kept: dict[int, int]) -> list[tuple[int, ...]]:
    """The pieces of a graph that does not branch; a path starts at its lower end."""
    walks = []
    seen = 0
    for start in sorted(kept, key=lambda vertex: kept[vertex].bit_count()):
        walk = []
        onward = 1 << start
        while onward & ~seen:
            walk.append(members(onward & ~seen)[0])
            seen |= 1 << walk[-1]
            onward = kept[walk[-1]]
        if walk:
            walks.append(tuple(walk))
    return walks


def _path_left(
    function: BooleanFunction, deleted: Sequence[int], isolated: Sequence[int]
) -> tuple[int, ...]:
    if reason := obstacle(function, deleted):
        raise InputError(
            f"with {names(function, deleted)} deleted, {reason}; delete one of these vertices too",
            "deleted",
        )
    kept = _kept(function, bit_mask(deleted))
    for vertex in isolated:
        if vertex in kept:
            raise InputError(
                f"{function.name(vertex)} is joined to {names(function, members(kept[vertex]))}, "
                f"so it is not isolated; delete its neighbours",
                "isolated",
            )
    free = set(range(function.variables)) - {*deleted, *isolated}
    return _walks(kept)[0] if kept else (min(free),)


def _longest_path(
    function: BooleanFunction, isolated: Sequence[int], subcarriers: int | None
) -> tuple[int, ...]:
    """The path clear of the isolated vertices that gives the subcarriers, or else the longest."""
    neighbours, _ = neighbour_masks(function)
    barred = bit_mask(isolated)
    for vertex in isolated:
        barred |= neighbours[vertex]
    paths = [path for path, mask in induced_paths(function) if not mask & barred]
    if not paths:
        raise InputError(
            f"every other vertex is joined to one of {names(function, isolated)} and must be "
            f"deleted, which leaves no path; isolate other vertices",
            "isolated",
        )
    rest = function.variables - len(isolated)
    return max(
        paths, key=lambda path: (2 << rest - len(path) == subcarriers, len(path), sorted(path))
    )
