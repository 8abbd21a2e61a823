"""The sphere decoder: the symbols s that minimise s^H G s - 2 Re(s^H z), and each bit's best rival.

A *layer* is one unknown: a real level of BPSK or of one axis of QAM, or a complex point of 8PSK.
The loops are compiled for both kinds of number. With a loading D on the diagonal, and P the largest
energy of a point, the cost is a constant plus

    |y - R s|^2 + sum over layers k of D[k] (P - |s[k]|^2), where R^H R = G + D and R^H y = z.

That holds for any D, so the loading changes no answer. It lets a singular G be factored, and makes
the first guess that of an LMMSE decision-feedback detector. R is upper triangular and no term is
negative, so the layers are fixed from the last to the first, the cheapest point first, and a branch
is left once it costs too much. The rivals are found in the same pass, by the single tree search of
Studer, Burg and Boelcskei (IEEE JSAC, 2008).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Bytes, Flags, Integers, Real
from simulator.kernels.jit import njit, njit_inline, njit_no_alloc

UNCOUPLED = 1e-18  # Layers whose squared correlation is below this are searched apart.

Numbers = NDArray[Any]  # All real, or all complex.
# The state of a search, by layer. The costs of the points not yet tried, [layer, label]; the labels
# of the branch and their points; the rivals' costs, [layer, bit]; and two bounds, [layer + 1]: the
# dearest rival among the layers before this one, and among the branch's bits from this layer on
# that differ from those of the best leaf.
Tree = tuple[Real, Integers, Numbers, Real, Real, Real]


@njit
def sphere_decode(
    gram: Numbers,
    loading: Real,
    outputs: Numbers,
    points: Numbers,
    clip: float,
    most_nodes: int,
    labels: Bytes,
    gaps: Real,
) -> Flags:
    """Search for each symbol's best labels.

    Args:
        gram: G, ``[channel, layer, layer]``.
        loading: D, ``[channel, layer]``, above 0.
        outputs: z, ``[channel, symbol, layer]``.
        points: ``[label]``, the values that a layer can take.
        clip: The largest gap that is wanted. With 0, no rivals are looked for.
        most_nodes: A symbol's search ends at so many nodes, with the best that it has found.
        labels: ``[channel, symbol, layer]``, to be filled.
        gaps: ``[channel, symbol, layer, bit]``, to be filled unless ``clip`` is 0: the least cost
            with a 1 in that bit, less the least with a 0. The highest bit comes first.

    Returns:
        ``[channel, symbol]``, whether the search was cut short.
    """
    channels, symbols, layers = outputs.shape
    bits = gaps.shape[3]
    cut_short = np.zeros((channels, symbols), np.bool_)
    energies = np.abs(points) ** 2
    shortfalls = energies.max() - energies
    factor = np.zeros((layers, layers), gram.dtype)
    penalties = np.empty((layers, len(points)))
    targets = np.empty(layers, gram.dtype)
    best = np.zeros(layers, np.int64)
    rivals = np.empty((layers, bits))
    tree = (
        np.empty((layers, len(points))),
        np.zeros(layers, np.int64),
        np.zeros(layers, gram.dtype),
        rivals,
        np.empty(layers + 1),
        np.empty(layers + 1),
    )
    for channel in range(channels):
        groups = _coupled_groups(gram[channel])
        order = _sorted_cholesky(gram[channel], loading[channel], groups, factor)
        for i, label in np.ndindex(layers, len(points)):
            penalties[i, label] = loading[channel, order[i]] * shortfalls[label]
        for symbol in range(symbols):
            nodes = most_nodes
            first = 0
            for last in range(layers):
                target = outputs[channel, symbol, order[last]]
                for i in range(first, last):
                    target -= np.conj(factor[i, last]) * targets[i]
                targets[last] = target * (1 / factor[last, last].real)
                if last + 1 < layers and groups[order[last + 1]] == groups[order[last]]:
                    continue
                cost, nodes = _search(
                    factor, targets, points, penalties, first, last, clip, nodes, tree, best
                )
                for i in range(first, last + 1):
                    labels[channel, symbol, order[i]] = best[i]
                    for bit in range(bits if clip else 0):
                        sign = 1 - 2 * (best[i] >> bit & 1)
                        gap = sign * (rivals[i, bit] - cost)
                        gaps[channel, symbol, order[i], bits - 1 - bit] = gap
                first = last + 1
            cut_short[channel, symbol] = nodes < 0
    return cut_short


@njit
def _coupled_groups(gram: Numbers) -> Integers:
    """``[layer]``: the lowest layer to which each is coupled, directly or through others.

    Args:
        gram: ``[layer, layer]``.
    """
    groups = np.arange(len(gram))
    for j in range(len(gram)):
        for k in range(j):
            low = min(groups[j], groups[k])
            high = max(groups[j], groups[k])
            if low < high and _energy(gram[j, k]) > UNCOUPLED * gram[j, j].real * gram[k, k].real:
                for i in range(j + 1):
                    if groups[i] == high:
                        groups[i] = low
    return groups


@njit
def _sorted_cholesky(gram: Numbers, loading: Real, groups: Integers, factor: Numbers) -> Integers:
    """Factor group by group, the weakest layer first, so that a search starts at the strongest.

    Args:
        gram: ``[layer, layer]``.
        loading: ``[layer]``, which is added to its diagonal.
        groups: ``[layer]``, from ``_coupled_groups``.
        factor: ``[layer, layer]``, whose upper triangle is filled with R in the new order.

    Returns:
        ``[layer]``, the layers in the new order.
    """
    layers = len(gram)
    order = np.arange(layers)
    remaining = np.empty(layers)  # By the layers' own numbers: the energy not yet accounted for.
    for k in range(layers):
        remaining[k] = gram[k, k].real + loading[k]
    for i in range(layers):
        pivot = i
        for j in range(i + 1, layers):
            k = order[j]
            if (groups[k], remaining[k]) < (groups[order[pivot]], remaining[order[pivot]]):
                pivot = j
        chosen = order[pivot]
        order[pivot] = order[i]
        order[i] = chosen
        for row in range(i):
            swapped = factor[row, pivot]
            factor[row, pivot] = factor[row, i]
            factor[row, i] = swapped
        diagonal = np.sqrt(max(remaining[chosen], loading[chosen]))
        factor[i, i] = diagonal
        for j in range(i + 1, layers):
            entry = gram[chosen, order[j]]
            for row in range(i):
                entry -= np.conj(factor[row, i]) * factor[row, j]
            factor[i, j] = entry * (1 / diagonal)
            remaining[order[j]] -= _energy(factor[i, j])
    return order


@njit_no_alloc
def _search(
    factor: Numbers,
    targets: Numbers,
    points: Numbers,
    penalties: Real,
    first: int,
    last: int,
    clip: float,
    nodes: int,
    tree: Tree,
    best: Integers,
) -> tuple[float, int]:
    """Search the tree of one group of layers, depth first.

    Args:
        factor: R, ``[layer, layer]``.
        targets: y, ``[layer]``.
        points: ``[label]``.
        penalties: ``[layer, label]``, the terms that undo the loading.
        first: The group's first layer, which holds the leaves.
        last: Its last layer, where the search starts.
        clip: No rival is wanted that costs this much more than the best leaf.
        nodes: How many may be visited. The first leaf is reached in any case.
        tree: Working arrays. The rivals' costs are left in them, the lowest bit first.
        best: ``[layer]``, filled with the labels of the best leaf.

    Returns:
        The cost of the best leaf, and the nodes that are left, or less than 0 if they ran out.
    """
    costs, branch, values, rivals, before, after = tree
    bits = rivals.shape[1]
    for i in range(first, last + 2):
        before[i] = np.inf
        after[i] = np.inf
    for i in range(first, last + 1):
        for bit in range(bits):
            rivals[i, bit] = np.inf
    least = np.inf
    cost = 0.0
    layer = last + 1
    descends = True
    while True:
        if descends:
            layer -= 1
            centre = targets[layer]
            for j in range(layer + 1, last + 1):
                centre -= factor[layer, j] * values[j]
            for label in range(len(points)):
                miss = centre - factor[layer, layer].real * points[label]
                costs[layer, label] = cost + _energy(miss) + penalties[layer, label]
        descends = False
        cost = np.inf
        chosen = 0
        for label in range(len(points)):
            if costs[layer, label] < cost:
                cost = costs[layer, label]
                chosen = label
        if cost >= max(before[layer + 1], after[layer + 1]):  # No point left here is of use.
            layer += 1
            if layer > last:
                return least, nodes
            continue
        nodes -= 1
        if nodes < 0 and least < np.inf:
            return least, nodes
        costs[layer, chosen] = np.inf
        branch[layer] = chosen
        values[layer] = points[chosen]
        after[layer] = _dearest(rivals, layer, chosen ^ best[layer], after[layer + 1])
        if cost >= max(before[layer], after[layer]):
            continue
        if layer > first:
            descends = True
            continue
        # At a leaf, the worse of it and the best so far is a rival in the bits where they differ.
        worse = max(cost, least)
        improves = cost < least
        least = min(cost, least)
        before[first] = least
        after[last + 1] = least
        for i in range(first, last + 1):
            differing = branch[i] ^ best[i]
            for bit in range(bits):
                rival = worse if differing >> bit & 1 else np.inf
                rivals[i, bit] = min(rivals[i, bit], rival, least + clip)
            if improves:
                best[i] = branch[i]
            before[i + 1] = _dearest(rivals, i, -1, before[i])
        for i in range(last, first - 1, -1):
            after[i] = _dearest(rivals, i, branch[i] ^ best[i], after[i + 1])


@njit_inline
def _dearest(rivals: Real, layer: int, mask: int, bound: float) -> float:
    """The largest of a bound and of some rivals' costs.

    Args:
        rivals: ``[layer, bit]``.
        layer: That whose rivals count.
        mask: Has a 1 at each bit that counts.
        bound: The least answer.
    """
    for bit in range(rivals.shape[1]):
        if mask >> bit & 1:
            bound = max(bound, rivals[layer, bit])
    return bound


@njit_inline
def _energy(value: complex) -> float:
    """The squared magnitude of ``value``, which may be real."""
    return value.real * value.real + value.imag * value.imag
