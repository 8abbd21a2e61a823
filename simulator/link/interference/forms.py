"""The mean power of a class's taps, as a quadratic form in the sums of row correlations."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simulator.arrays import Complex, Integers
from simulator.errors import InputError
from simulator.limits import MOST_FORM_VALUES, MOST_PAIR_SUMS
from simulator.link.interference.correlations import RowCorrelations
from simulator.link.interference.pairs import DelayBin, PairClass

_NEGLIGIBLE = 1e-9  # Of the largest coupling.


@dataclass(frozen=True, eq=False)
class Basis:
    """The combinations of pairs of rows that span all that reaches the filters.

    Attributes:
        rows: ``[2, row pair]``, the subcarriers of the filter and of the arrival that can couple.
        vectors: ``[d, row pair]``, orthonormal; or ``None`` if each pair counts by itself.
    """

    rows: Integers
    vectors: Complex | None

    @classmethod
    def spanning(cls, links: Iterable[list[PairClass]], subcarriers: int) -> "Basis":
        """The smallest basis for the classes of some links."""
        row_pairs = np.indices((subcarriers, subcarriers)).reshape(2, -1)
        used = np.zeros(row_pairs.shape[1], np.bool_)
        flat = True
        spans = []
        for each in itertools.chain.from_iterable(links):
            coupled = np.flatnonzero((row_pairs[0] == row_pairs[1]) | each.waveform.one_signal)
            check_size(each.path_lags.size * (2 * each.margin + 2) * len(coupled), MOST_FORM_VALUES)
            for delay_bin in each.bins:
                _, values = each.couplings(delay_bin, row_pairs[:, coupled])
                values = values.reshape(-1, len(coupled))
                used[coupled] |= (np.abs(values) > _NEGLIGIBLE).any(axis=0)
                flat &= delay_bin.filters.shape[-1] == delay_bin.gains.shape[-1] == 1
                if flat:
                    spanned = span(values)
                    spans.append(np.zeros((len(spanned), len(used)), np.complex128))
                    spans[-1][:, coupled] = spanned
            spans = [span(np.vstack(spans))] if flat else []
        return cls(row_pairs[:, used], spans[0][:, used] if flat else None)

    def matrices(self, subcarriers: int) -> Complex:
        """``[d, received, sent]``."""
        vectors = np.eye(self.rows.shape[1]) if self.vectors is None else self.vectors
        check_size(len(vectors) * subcarriers**2, MOST_FORM_VALUES)
        full = np.zeros((len(vectors), subcarriers, subcarriers), np.complex128)
        full[:, self.rows[0], self.rows[1]] = vectors
        return full


def quadratic_form(
    pairs: PairClass, basis: Basis, sums: RowCorrelations, period: int
) -> tuple[Integers, Complex, Complex]:
    """The interference and the wanted gain of one class of pairs.

    Returns:
        The places of the sums F that reach its filters; the matrix Q for which F^H Q F is the mean
        power of its interfering taps; and, over all places, the vector u for which the wanted
        symbol has a power of |u F|^2. That is zero unless the class is of users with themselves.
    """
    steps = pairs.steps
    depth = len(sums.basis)
    length = sums.length
    check_size(len(steps) * depth, MOST_PAIR_SUMS)
    probabilities = np.array([delay_bin.probabilities for delay_bin in pairs.bins])
    # Each symbol of the arriving stream lies a whole number of chips from the filter.
    starts = np.arange(1 - length - steps[-1], length - steps[0])
    apart = starts - pairs.whole_delays[:, None]
    shares = probabilities @ ((apart % period == 0) & ~(pairs.own & (apart == 0)))
    starts = starts[shares.any(axis=0)]
    shares = shares[:, shares.any(axis=0)]
    shifts = np.unique(starts[:, None] + steps)
    shifts = shifts[np.abs(shifts) < length]
    check_size(len(shifts) * depth, MOST_PAIR_SUMS)

    form = np.zeros((len(shifts) * depth,) * 2, np.complex128)
    wanted = np.zeros(sums.size, np.complex128)
    energy = 0.0
    peak = np.einsum("dmm->d", sums.basis)
    for delay_bin, share in zip(pairs.bins, shares, strict=True):
        taps = _taps(pairs, delay_bin, basis)
        moment = taps.conj().T @ taps / len(taps)
        for start, probability in zip(starts[share > 0], share[share > 0], strict=True):
            first, last = _inside(start + steps, length)
            offset = np.searchsorted(shifts, start + steps[first]) * depth
            there = slice(offset, offset + (last - first) * depth)
            here = slice(first * depth, last * depth)
            weight = probability
            if pairs.band_cycles:
                turned = _turned_shares(pairs, delay_bin, basis, start, period)
                weight = np.tile(turned, (last - first, last - first))
            form[there, there] += weight * moment[here, here]
        for whole, probability in zip(
            pairs.whole_delays, delay_bin.probabilities * pairs.own, strict=True
        ):
            if probability and steps[0] <= -whole <= steps[-1]:
                # The wanted gain is taken along that of a code with no sidelobes.
                offset = (-whole - steps[0]) * depth
                along = probability * peak.conj() @ moment[offset : offset + depth]
                energy += (along[offset : offset + depth] @ peak).real
                first, last = _inside(whole + steps, length)
                wanted[sums.places(whole + steps[first:last])] += along[
                    first * depth : last * depth
                ]
    return sums.places(shifts), form, wanted / np.sqrt(energy or 1.0)


def _turned_shares(
    pairs: PairClass, delay_bin: DelayBin, basis: Basis, start: int, period: int
) -> Complex:
    """``[d, d]``: the chance that a symbol starts here, times the turn between two sums' bands."""
    delays = pairs.whole_delays
    chances = delay_bin.probabilities * ((start - delays) % period == 0)
    turns = np.exp(-2j * np.pi * pairs.band_cycles * np.outer(delays, basis.rows[1]))
    return np.asarray((turns.conj().T * chances) @ turns)


def _taps(pairs: PairClass, delay_bin: DelayBin, basis: Basis) -> Complex:
    """``[draw, step and d]``: the weight of each sum in each draw's tap."""
    places, values = pairs.couplings(delay_bin, basis.rows)
    if basis.vectors is not None:
        values = values @ basis.vectors.conj().T
    lags = len(places)
    depth = values.shape[-1]
    check_size(lags * len(pairs.steps) * depth, 4 * MOST_FORM_VALUES)
    table = np.zeros((lags, len(pairs.steps), depth), np.complex128)
    np.add.at(table, (np.arange(lags)[:, None], places), values)
    taps = np.empty((len(delay_bin.gains), len(pairs.steps), depth), np.complex128)
    count = max(1, MOST_FORM_VALUES // 8 // lags)
    for start in range(0, len(taps), count):
        part = slice(start, start + count)
        filters = delay_bin.filters[part].conj()
        gains = delay_bin.gains[part]
        if basis.vectors is not None:
            products = _products(filters[..., 0], gains[..., 0])
            taps[part] = (products @ table.reshape(lags, -1)).reshape(taps[part].shape)
            continue
        for d, (m, r) in enumerate(basis.rows.T):
            products = _products(
                filters[..., m % filters.shape[-1]], gains[..., r % gains.shape[-1]]
            )
            taps[part, :, d] = products @ table[:, :, d]
    return taps.reshape(len(taps), -1)


def span(rows: Complex) -> Complex:
    """Orthonormal rows with the same span."""
    _, sizes, vectors = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(vectors[sizes > 1e-7 * max(sizes[0], 1)])


def _products(filters: Complex, gains: Complex) -> Complex:
    """``[draw, finger and path]``: weight times gain, summed over the antennas."""
    return (filters.swapaxes(1, 2) @ gains).reshape(len(gains), -1)


def _inside(shifts: Integers, length: int) -> tuple[int, int]:
    """The range of some rising shifts at which two codes overlap."""
    first, last = np.searchsorted(shifts, [1 - length, length])
    return int(first), int(last)


def check_size(found: int, most: int) -> None:
    """Refuse a link for which something grows past its limit."""
    if found > most:
        raise InputError(
            "this link is too large to design codes for; use fewer users or subcarriers, shorter "
            "codes, or fewer and closer paths",
            "length",
        )
