"""The mean power of a class's taps, as a quadratic form in the sums of row correlations."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.errors import InputError
from simulator.link.interference.correlations import RowCorrelations
from simulator.link.interference.pairs import Node, PairClass

NEGLIGIBLE = 1e-9  # Of the largest coupling.
MOST_SUMS = 4096  # That one pair of users can hear. A form holds the square of this.
MOST_VALUES = 2**23
SMALLER = "use fewer users or subcarriers, shorter codes, or fewer and closer paths"


@dataclass(frozen=True, eq=False)
class Basis:
    """The combinations of pairs of rows that span all that the filters can hear.

    Attributes:
        rows: ``[2, row pair]``, the subcarriers of the filter and of the arrival that can couple.
        vectors: ``[d, row pair]``, orthonormal; or ``None`` if each pair counts by itself.
    """

    rows: Integers
    vectors: Complex | None

    @classmethod
    def spanning(cls, links: Iterable[list[PairClass]], subcarriers: int) -> "Basis":
        """The smallest basis for the classes of some links."""
        every = np.indices((subcarriers, subcarriers)).reshape(2, -1)
        used, flat, spans = np.zeros(every.shape[1], np.bool_), True, []
        for each in itertools.chain.from_iterable(links):
            can = np.flatnonzero((every[0] == every[1]) | each.waveform.one_signal)
            check_size(each.echoes.size * (2 * each.margin + 2) * len(can), MOST_VALUES)
            for node in each.nodes:
                values = each.couplings(node, every[:, can])[1].reshape(-1, len(can))
                used[can] |= (np.abs(values) > NEGLIGIBLE).any(axis=0)
                flat &= node.filters.shape[-1] == node.gains.shape[-1] == 1
                if flat:
                    few = _span(values)
                    spans.append(np.zeros((len(few), len(used)), np.complex128))
                    spans[-1][:, can] = few
            spans = [_span(np.vstack(spans))] if flat else []
        return cls(every[:, used], spans[0][:, used] if flat else None)

    def matrices(self, subcarriers: int) -> Complex:
        """``[d, received, sent]``."""
        vectors = np.eye(self.rows.shape[1]) if self.vectors is None else self.vectors
        check_size(len(vectors) * subcarriers**2, MOST_VALUES)
        full = np.zeros((len(vectors), subcarriers, subcarriers), np.complex128)
        full[:, self.rows[0], self.rows[1]] = vectors
        return full


def quadratic_form(
    pairs: PairClass, basis: Basis, sums: RowCorrelations, period: int
) -> tuple[Integers, Complex, Complex]:
    """What a class hears.

    Returns:
        The places of the sums F that it hears; the matrix Q for which F^H Q F is the mean power
        of its interfering taps; and, over all places, the vector u for which the wanted symbol
        has a power of |u F|^2. That is zero unless the class is of users with themselves.
    """
    steps, depth, length = pairs.steps, len(sums.basis), sums.length
    check_size(len(steps) * depth, MOST_SUMS)
    chances = np.array([node.chances for node in pairs.nodes])
    # Each symbol of the arriving stream lies a whole number of chips from the filter.
    starts = np.arange(1 - length - steps[-1], length - steps[0])
    apart = starts - pairs.wholes[:, None]
    shares = chances @ ((apart % period == 0) & ~(pairs.own & (apart == 0)))
    starts, shares = starts[shares.any(axis=0)], shares[:, shares.any(axis=0)]
    shifts = np.unique(starts[:, None] + steps)
    shifts = shifts[np.abs(shifts) < length]
    check_size(len(shifts) * depth, MOST_SUMS)

    form = np.zeros((len(shifts) * depth,) * 2, np.complex128)
    wanted, energy = np.zeros(sums.size, np.complex128), 0.0
    peak = np.einsum("dmm->d", sums.basis)
    for node, share in zip(pairs.nodes, shares, strict=True):
        taps = _taps(pairs, node, basis)
        moment = taps.conj().T @ taps / len(taps)
        for start, chance in zip(starts[share > 0], share[share > 0], strict=True):
            first, last = _inside(start + steps, length)
            at = np.searchsorted(shifts, start + steps[first]) * depth
            there = slice(at, at + (last - first) * depth)
            here = slice(first * depth, last * depth)
            form[there, there] += chance * moment[here, here]
        for whole, chance in zip(pairs.wholes, node.chances * pairs.own, strict=True):
            if chance and steps[0] <= -whole <= steps[-1]:
                # The wanted gain is taken along that of a code with no sidelobes.
                at = (-whole - steps[0]) * depth
                along = chance * peak.conj() @ moment[at : at + depth]
                energy += (along[at : at + depth] @ peak).real
                first, last = _inside(whole + steps, length)
                wanted[sums.places(whole + steps[first:last])] += along[
                    first * depth : last * depth
                ]
    return sums.places(shifts), form, wanted / np.sqrt(energy or 1.0)


def _taps(pairs: PairClass, node: Node, basis: Basis) -> Complex:
    """``[draw, step and d]``: the weight of each sum in each draw's tap."""
    places, values = pairs.couplings(node, basis.rows)
    if basis.vectors is not None:
        values = values @ basis.vectors.conj().T
    echoes, depth = len(places), values.shape[-1]
    check_size(echoes * len(pairs.steps) * depth, 4 * MOST_VALUES)
    table = np.zeros((echoes, len(pairs.steps), depth), np.complex128)
    np.add.at(table, (np.arange(echoes)[:, None], places), values)
    taps = np.empty((len(node.gains), len(pairs.steps), depth), np.complex128)
    for start in range(0, len(taps), count := max(1, MOST_VALUES // 8 // echoes)):
        part = slice(start, start + count)
        filters, gains = node.filters[part].conj(), node.gains[part]
        if basis.vectors is not None:
            products = _products(filters[..., 0], gains[..., 0])
            taps[part] = (products @ table.reshape(echoes, -1)).reshape(taps[part].shape)
            continue
        for d, (m, r) in enumerate(basis.rows.T):
            products = _products(
                filters[..., m % filters.shape[-1]], gains[..., r % gains.shape[-1]]
            )
            taps[part, :, d] = products @ table[:, :, d]
    return taps.reshape(len(taps), -1)


def _span(rows: Complex) -> Complex:
    """Orthonormal rows with the same span."""
    _, sizes, vectors = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(vectors[sizes > 1e-7 * max(sizes[0], 1)])


def _products(filters: Complex, gains: Complex) -> Complex:
    """``[draw, echo]``: each finger's weight times each path's gain, summed over the antennas."""
    return (filters.swapaxes(1, 2) @ gains).reshape(len(gains), -1)


def _inside(shifts: Integers, length: int) -> tuple[int, int]:
    """The range of some rising shifts at which two codes overlap."""
    first, last = np.searchsorted(shifts, [1 - length, length])
    return int(first), int(last)


def check_size(found: int, most: int) -> None:
    """Refuse a link for which something grows past its limit."""
    if found > most:
        raise InputError(f"this link is too large to design codes for; {SMALLER}", "length")
