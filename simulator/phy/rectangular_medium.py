"""The received signal of rectangular chips, on separate bands or on overlapping subcarriers.

Every chip period is cut into cells at the instants at which some path's chips change. Within a cell
the signal is smooth, so a few samples at Gauss-Legendre nodes hold it to rounding error, for any
real delays. A time-varying gain is followed by a polynomial over each chip period.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.kernels.medium import add_excerpts, add_paths, add_symbols, despread_excerpts
from simulator.phy.amplifier import tone_numbers
from simulator.phy.medium import (
    AntennaSignal,
    Paths,
)
from simulator.phy.multipath import delay_response
from simulator.phy.noise import add_noise_to_rows

TOLERANCE = 1e-14
LONG_CODE = 16  # From so many chips on, a loop over one code is as quick as one over a stream.


class Carriers(NamedTuple):
    """The tones of one signal: so many are sent, of which the M in the middle are received.

    Attributes:
        spacing: In cycles per chip.
    """

    tones: int
    subcarriers: int
    spacing: float = 1.0

    @property
    def sent(self) -> Real:
        """``[tone]``, in cycles per chip."""
        return np.asarray(tone_numbers(self.tones, self.subcarriers) * self.spacing)

    @property
    def received(self) -> Real:
        """``[subcarrier]``, in cycles per chip."""
        return np.asarray(np.arange(self.subcarriers) * self.spacing)


class _Cell(NamedTuple):
    """How a cell of one signal is sampled.

    Attributes:
        synthesis: ``[node, knot and tone]``, from the amplitudes to the weighted samples.
        weights: ``[node]``, the time that each sample stands for.
        analysis: ``[subcarrier, node]``, from the weighted samples to their integrals.
    """

    synthesis: Complex
    weights: Real
    analysis: Complex


class _Symbols(NamedTuple):
    """The ``values[source, symbol]`` that are spread on the chips of some paths, a period apart."""

    values: Complex
    period: int


class RectangularChips(AntennaSignal):
    """The ``Medium`` for chips that are pieces of tones.

    Args:
        carriers: ``None`` where each subcarrier has a band of its own.
        arrivals, fingers: Every delay, 0 or more, at which chips will be sent, and received.
        shape: ``[..., subcarrier, chip]``, the room that the signal needs.
        fastest: The highest frequency in any path's gain, in cycles per chip.
        prefix: The share of each chip that the receiver skips. The tones have phase 0 at its end.

    Attributes:
        integrals: ``[cell, signal, subcarrier, period]``, from each period's start to the cell's
            end. They are there once the noise has been added.
    """

    integrals: Complex

    def __init__(
        self,
        carriers: Carriers | None,
        arrivals: Real,
        fingers: Real,
        shape: tuple[int, ...],
        fastest: float,
        prefix: float = 0.0,
    ) -> None:
        super().__init__(shape)
        self.carriers = carriers
        self.fastest = fastest
        self.prefix = prefix
        self.sent = carriers.sent if carriers else np.zeros(1)
        self.received = carriers.received if carriers else np.zeros(1)
        instants = np.concatenate([arrivals, fingers, fingers + prefix], axis=None)
        self.edges: list[float] = sorted({0.0, 1.0, *(instants % 1).tolist()})
        self.knots = _gauss_legendre(_knots_needed(fastest))[0]
        # A lone cell of a lone band needs only the gain's mean.
        self.one_cell = carriers is None and len(self.edges) == 2
        self.paths: list[tuple[Paths, _Symbols | None]] = []

    def send_paths(self, paths: Paths) -> None:
        """See ``AntennaSignal``. The paths are summed once all are known."""
        self.paths.append((paths, None))

    def send_symbols(self, paths: Paths, symbols: Complex, period: int) -> None:
        """See ``AntennaSignal``. Under constant gains they may be spread as they are summed."""
        static = paths.motion is None and len(self.knots) == 1
        if static and _symbol_by_symbol(paths.chips, period):
            self.paths.append(
                (paths, _Symbols(np.array(symbols, np.complex128, order="C"), period))
            )
        else:
            super().send_symbols(paths, symbols, period)

    def add_noise(self, rng: np.random.Generator | None, noise_density: float) -> None:
        """Sample the signal, add white noise, and integrate it on each subcarrier."""
        if self.one_cell:
            [(_, _, amplitudes)] = self._pieces(averaged=True)
            self.integrals = amplitudes.reshape(1, self.signals, *self.shape[-2:])
            add_noise_to_rows(rng, self.integrals, noise_density)
            return
        edges = self.edges
        rows = self.carriers.subcarriers if self.carriers else self.shape[-2]
        shape = (len(edges) - 1, self.signals, rows, self.shape[-1])
        self.integrals = np.empty(shape, np.complex128)
        cells = self._tone_cells() if self.carriers else []
        means = np.zeros(0) if self.carriers else self._knot_integrals()
        for start, end, amplitudes in self._pieces():
            for cell in range(bisect_left(edges, start), bisect_left(edges, end)):
                integral = self.integrals[cell]
                if self.carriers:
                    _integrate_tones(integral, amplitudes, cells[cell], rng, noise_density)
                else:  # A band of its own has one sample in a cell, its mean.
                    _weigh_knots(integral, amplitudes, means[cell])
                    width = edges[cell + 1] - edges[cell]
                    add_noise_to_rows(rng, integral, noise_density * width)
                if cell:
                    integral += self.integrals[cell - 1]

    def samples(self, rate: int) -> Complex:
        """``[signal, band, sample]``: the sum of the paths at the times (sample + 1/2) / rate."""
        times = (np.arange(rate) + 0.5) / rate
        synthesis = self._synthesis(times)
        bands = 1 if self.carriers else self.shape[-2]
        samples = np.empty((self.signals, bands, self.shape[-1], rate), np.complex128)
        for start, end, amplitudes in self._pieces():
            inside = slice(*(math.ceil(round(edge * rate - 0.5, 9)) for edge in (start, end)))
            if inside.start == inside.stop:
                continue
            by_band = amplitudes.reshape(self.signals, -1, bands, self.shape[-1])
            by_band = by_band.transpose(0, 2, 3, 1)
            if by_band.shape[-1] == 1:
                samples[..., inside] = by_band
            else:
                samples[..., inside] = by_band @ synthesis[inside].T
        return samples.reshape(self.signals, bands, -1)

    def combine(self, fingers: Real, weights: Complex, count: int) -> Complex:
        """See ``Received``."""
        return sum_excerpts(self.integrals, *self._excerpts(fingers, weights), count)

    def rake(
        self, fingers: Real, weights: Complex, codes: Complex, period: int, symbols: int
    ) -> Complex:
        """See ``Received``. With constant weights it may despread the integrals where they lie."""
        if weights.shape[-1] > 1 or not _symbol_by_symbol(codes, period):
            return super().rake(fingers, weights, codes, period, symbols)
        codes = np.array(codes, np.complex128, order="C")
        assert codes.shape[:2] == (len(fingers), self.integrals.shape[2])
        outputs = np.zeros((self.signals, len(fingers), symbols), np.complex128)
        excerpts = _by_user(*self._excerpts(fingers, weights[..., 0]))
        despread_excerpts(
            outputs, self.integrals, *excerpts, codes, period, np.empty_like(codes[0])
        )
        return outputs

    def _excerpts(self, fingers: Real, weights: Complex) -> tuple[Integers, Real, Complex]:
        """A chip's output as a difference of the integrals, in the terms of ``sum_excerpts``."""
        if self.one_cell:
            return np.zeros(fingers.shape, np.int64), fingers, weights
        first, opens = np.divmod(fingers + self.prefix, 1)
        last, closes = np.divmod(fingers, 1)
        runs_on = last + 1 > first  # The window runs on into the next period.
        instants = np.stack([np.where(runs_on, 1, closes), opens, runs_on * closes], axis=-1)
        middles = np.add(self.edges[:-1], self.edges[1:]) / 2
        cells = middles.searchsorted(instants) - 1  # Those that end at the nearest edges.
        starts = first[..., None] + [0, 0, 1]
        rotations = delay_response(self.received, ([0, 0, 1] - opens[..., None])[..., None])
        signs = np.array([[1], [-1], [1]]) / math.sqrt(1 - self.prefix)
        return cells, starts, weights[:, :, None] * rotations * signs

    def _pieces(self, averaged: bool = False) -> Iterator[tuple[float, float, Complex]]:
        """The parts of a chip period in which no path's chips change, in order.

        Args:
            averaged: Whether one knot, with each gain's mean over a period, stands for them all.

        Yields:
            The part's start and end, and the amplitudes ``[signal, knot, subcarrier, period]``.
            These are one array, which is changed for each part.
        """
        knots = 1 if averaged else len(self.knots)
        amplitudes = np.zeros((self.signals, knots, *self.shape[-2:]), np.complex128)
        changes: dict[float, list[Callable[[], None]]] = defaultdict(list, {0.0: []})
        for paths, symbols in self.paths:
            for edge, change in self._changes(amplitudes, paths, symbols, averaged):
                changes[edge].append(change)
        edges = sorted(changes)
        for edge, end in zip(edges, [*edges[1:], 1.0], strict=True):
            for change in changes[edge]:
                change()
            yield edge, end, amplitudes

    def _changes(
        self, amplitudes: Complex, paths: Paths, symbols: _Symbols | None, averaged: bool
    ) -> Iterator[tuple[float, Callable[[], None]]]:
        """The instants of a period at which some paths change the amplitudes, and what does it."""
        starts, parts = np.divmod(paths.arrivals, 1)
        early = np.empty((*parts.shape, self.shape[-2]), np.complex128)
        early[:] = self._on_tones(paths.gains, axis=2)
        if self.carriers:
            early *= delay_response(self.sent, parts[..., None] + self.prefix)
        motion = self._at_knots(paths, parts, averaged)
        whole = starts.astype(np.int64)

        def add(factors: Complex, skip: int, chosen: Integers) -> None:
            if symbols:
                codes = paths.chips[:, 0]
                add_symbols(amplitudes[0, 0], codes, *symbols, whole, factors, skip, chosen)
            else:
                chips = paths.chips
                add_paths(amplitudes, chips, paths.signals, whole, factors, motion, skip, chosen)

        arriving = defaultdict(list)
        for index, part in enumerate(parts.ravel().tolist()):
            arriving[part].append(index)
        if any(arriving):  # Until a path's chip arrives, the period holds the end of its last one.
            late = early * delay_response(self.sent, -1)
            gone = -late
            yield 0.0, partial(add, late, 1, np.flatnonzero(parts))
        for part, indices in arriving.items():
            chosen = np.array(indices)
            yield part, partial(add, early, 0, chosen)
            if part:
                yield part, partial(add, gone, 1, chosen)

    def _at_knots(self, paths: Paths, parts: Real, averaged: bool) -> Complex:
        """``[source and path or 1, knot, tone or 1, period or 1]``: the paths' ``motion``.

        Args:
            parts: ``[source, path]``, how far into a period each path's chips begin.
        """
        knots = len(self.knots)
        if paths.motion is None or not parts.size:
            return np.ones((1, 1 if averaged else knots, 1, 1), np.complex128)
        motion = []
        for (source, path), part in np.ndenumerate(parts):
            gains = paths.motion[source][path](self.knots - part, self.shape[-1])
            gains = np.broadcast_to(gains, (knots, *gains.shape[1:]))
            if averaged:
                gains = np.tensordot(_gauss_legendre(knots)[1], gains, 1)[None]
            motion.append(self._on_tones(gains, axis=1))
        return np.array(motion, np.complex128)

    def _on_tones(self, gains: Complex, axis: int) -> Complex:
        """Let each tone beside the band fade with the nearest subcarrier."""
        bands = gains.shape[axis]
        if not 1 < bands < len(self.sent):
            return gains
        return gains.take(tone_numbers(len(self.sent), bands), axis, mode="clip")

    def _synthesis(self, times: Real) -> Complex:
        """``[..., time, knot and tone]``: from the amplitudes to the signal at some times."""
        tones = np.exp(2j * np.pi * times[..., None] * self.sent)
        basis = _lagrange(self.knots, times)
        return np.asarray((basis[..., None] * tones[..., None, :]).reshape(*times.shape, -1))

    def _knot_integrals(self) -> Complex:
        """``[cell, knot]``: from a band's amplitudes to its integral over each cell."""
        nodes, weights = _gauss_legendre(len(self.knots))
        widths = np.diff(self.edges)[:, None]
        times = np.array(self.edges[:-1])[:, None] + widths * nodes
        return np.asarray(widths * (weights @ _lagrange(self.knots, times)), np.complex128)

    def _tone_cells(self) -> list[_Cell]:
        """How each cell is sampled. Those with equally many nodes are worked out together."""
        cycles = float(self.sent[-1]) + self.fastest  # No tone lies farther from any subcarrier.
        starts = np.array(self.edges[:-1])[:, None]
        widths = np.diff(self.edges)[:, None]
        counts = np.array([_nodes_needed(cycles * width) for width in widths.ravel().tolist()])
        cells: dict[int, _Cell] = {}
        for count in set(counts.tolist()):
            alike = np.flatnonzero(counts == count)
            nodes, weights = _gauss_legendre(count)
            times = starts[alike] + widths[alike] * nodes
            shares = widths[alike] * weights
            synthesis = self._synthesis(times) * shares[..., None]
            analysis = delay_response(self.received[:, None], times[:, None])
            cells.update(zip(alike.tolist(), map(_Cell, synthesis, shares, analysis), strict=True))
        return [cells[cell] for cell in range(len(counts))]


def _symbol_by_symbol(codes: Complex, period: int) -> bool:
    """Whether it is quicker to treat each symbol by itself than to store its users' streams."""
    return bool(LONG_CODE <= codes.shape[-1] <= period)


def _weigh_knots(integral: Complex, amplitudes: Complex, weights: Complex) -> None:
    """Fill in ``[signal, band, period]`` with the amplitudes, summed over the knots."""
    if len(weights) == 1:
        np.multiply(amplitudes[:, 0].view(float), weights[0].real, out=integral.view(float))
    else:
        flat = amplitudes.reshape(len(amplitudes), len(weights), -1)
        np.matmul(weights, flat, out=integral.reshape(len(integral), -1))


def _integrate_tones(
    integral: Complex,
    amplitudes: Complex,
    cell: _Cell,
    rng: np.random.Generator | None,
    noise_density: float,
) -> None:
    """Fill in ``[signal, subcarrier, period]`` with the integral of one signal over a cell."""
    flat = amplitudes.reshape(len(amplitudes), -1, amplitudes.shape[-1])
    if rng is None and len(cell.analysis) < min(len(cell.weights), flat.shape[-1]):
        np.matmul(cell.analysis @ cell.synthesis, flat, out=integral)
        return
    samples = cell.synthesis @ flat
    add_noise_to_rows(rng, samples, noise_density * cell.weights)
    np.matmul(cell.analysis, samples, out=integral)


def sum_excerpts(
    streams: Complex, chosen: Integers, starts: Real | Integers, factors: Complex, count: int
) -> Complex:
    """``[signal, user, row, chip]``: for each user, a weighted sum of excerpts of ``count`` chips.

    Args:
        streams: ``[stream, signal, row, chip]``.
        chosen: ``[user, ...]``, the stream that each excerpt is taken from, or -1 for none.
        starts: In the same shape, the whole chip at which each begins.
        factors: ``[user, ..., row or 1]``.
    """
    sums = np.empty((streams.shape[1], len(chosen), streams.shape[2], count), np.complex128)
    add_excerpts(sums, streams, *_by_user(chosen, starts, factors))
    return sums


def _by_user(
    chosen: Integers, starts: Real | Integers, factors: Complex
) -> tuple[Integers, Integers, Complex]:
    """Those arguments of ``sum_excerpts`` as the loops take them, with one axis of excerpts."""
    users = len(chosen)
    return (
        np.array(chosen.reshape(users, -1), np.int64, order="C"),
        np.array(starts.reshape(users, -1), np.int64, order="C"),
        np.array(factors.reshape(users, -1, factors.shape[-1]), np.complex128, order="C"),
    )


@cache
def _gauss_legendre(count: int) -> tuple[Real, Real]:
    """The nodes and weights for the interval from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _nodes_needed(cycles: float) -> int:
    """The nodes that integrate so many cycles of a tone to within the tolerance."""
    count = max(1, int(math.pi * cycles / 2))
    while (math.e * math.pi * cycles / (4 * count)) ** (2 * count) > TOLERANCE:
        count += 1
    return count


def _knots_needed(cycles: float) -> int:
    """The points through which a polynomial follows so many cycles to within the tolerance."""
    count = 1
    while (math.pi * cycles / 2) ** count / math.factorial(count) > TOLERANCE:
        count += 1
    return count


def _lagrange(knots: Real, times: Real) -> Real:
    """``[..., time, knot]``: the weights that interpolate from the knots to the times."""
    others = ~np.eye(len(knots), dtype=np.bool_)
    ratios = (times[..., None, None] - knots) / np.where(others, knots[:, None] - knots, 1)
    return np.asarray(np.where(others, ratios, 1).prod(axis=-1))
