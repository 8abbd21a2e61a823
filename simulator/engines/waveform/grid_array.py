"""The adaptive receiver's arrays on a grid. Each group of subcarriers learns weights of its own."""

from collections.abc import Iterator

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.engines.adaptive import ArrayInput, array_reach, array_shape, by_symbol
from simulator.engines.waveform.grid import GridSignal
from simulator.engines.waveform.leakage import tap_powers
from simulator.phy.modem import constellation


class GridArrays(ArrayInput):
    """The ``ArrayInput`` for all the streams of one draw of a grid, from the row ``frame`` on."""

    @property
    def rows(self) -> int:
        """See ``ArrayInput``."""
        return self.link.rows_together

    @cached_property
    def signal(self) -> GridSignal:
        """The signal of those rows."""
        rows = self.draw.part(self.frame, self.frame + self.rows)
        return GridSignal.of(self.link, rows)

    def arrays(
        self, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Iterator[Complex]:
        """See ``ArrayInput``."""
        by_user = list(self._received(self.signal, symbols, first, rng))
        for stream in range(self.rows):
            for arrays in by_user:
                yield arrays[stream].swapaxes(0, 1).reshape(arrays.shape[2], -1)

    def outputs(
        self, weights: Complex, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Complex:
        """See ``ArrayInput``."""
        return self._outputs(self.signal, weights, symbols, first, rng)

    def taps(self, weights: Complex, symbol: int) -> Complex:
        """See ``ArrayInput``."""
        taps = self._taps(weights, symbol, [0])
        return taps.reshape(len(weights), *taps.shape[-2:])

    def leakage(self, weights: Complex, symbol: int) -> Real:
        """See ``ArrayInput``."""
        if not self.signal.link.leaks:
            return super().leakage(weights, symbol)
        distances, shares = self.signal.true_taps.distances()
        return tap_powers(self._taps(weights, symbol, distances), shares).reshape(2, -1)

    def distortion(
        self, weights: Complex, symbol: int, rng: np.random.Generator
    ) -> tuple[Complex, Real]:
        """See ``ArrayInput``. Its power is that over the counted symbols, for random data."""
        link = self.link
        taps, power = super().distortion(weights, symbol, rng)
        if not link.distorts:
            return taps, power
        shape = (self.rows * link.users, link.symbols + 2 * array_reach(link))
        symbols = rng.choice(constellation(link.modulation).points, shape)
        whole, linear = (
            self._outputs(signal, weights, symbols, link.counted.start, None)
            for signal in (self.signal, self.signal.linear)
        )
        return taps, (np.abs(whole - linear) ** 2).mean(axis=1)

    @cached_property
    def windows(self) -> Integers:
        """``[1, measured user]``: ``starts`` in samples."""
        return np.rint(self.starts[None] * self.signal.framing.chip).astype(np.int64)

    def _by_stream(self, weights: Complex) -> Complex:
        """``[stream, measured user, antenna, subcarrier, chip]``."""
        return weights.reshape(-1, self.link.measured, *array_shape(self.link))

    def _taps(self, weights: Complex, symbol: int, distances: list[int]) -> Complex:
        """``[distance, stream, measured user, user, lag + reach]``."""
        filters = self._by_stream(weights).transpose(1, 2, 4, 0, 3)[None]
        reach = array_reach(self.link)
        return self.signal.true_taps.taps(
            lambda _: filters, self.windows, np.array([symbol]), 1, reach, distances
        )[:, :, 0]

    def _outputs(
        self,
        signal: GridSignal,
        weights: Complex,
        symbols: Complex,
        first: int,
        rng: np.random.Generator | None,
    ) -> Complex:
        by_stream = self._by_stream(weights)
        outputs = [
            np.einsum("qanmc,qamc->qn", arrays, by_stream[:, user])
            for user, arrays in enumerate(self._received(signal, symbols, first, rng))
        ]
        return np.stack(outputs, axis=1).reshape(len(weights), -1)

    def _received(
        self, signal: GridSignal, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Iterator[Complex]:
        """For each measured user in turn, ``[stream, antenna, symbol, subcarrier, chip]``."""
        link = self.link
        reach = array_reach(link)
        length = array_shape(link)[2]
        count = symbols.shape[-1] - 2 * reach
        chips = (reach + count - 1) * link.period + length
        sent = symbols.reshape(-1, link.users, symbols.shape[-1])
        delays = signal.frames.offsets
        for each in signal.receive(sent, first - reach, delays, self.windows, chips, rng):
            yield by_symbol(each[..., reach * link.period :], length, link.period, count)
