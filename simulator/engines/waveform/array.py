"""The adaptive receiver's arrays, from the sampled signal. A long frame is sent piece by piece."""

import math
from collections.abc import Iterator

import numpy as np

from simulator.arrays import Complex
from simulator.engines.adaptive import (
    ArrayInput,
    array_reach,
    array_shape,
    by_symbol,
    shared_bytes,
    weight_count,
)
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.model import Link

PIECE_VALUES = 2**14  # The chips of one piece, over all subcarriers.


class SampledArrays(ArrayInput):
    """The ``ArrayInput`` that makes the signal at each antenna.

    Each piece is sent with the symbols around it, and with noise of its own.
    """

    def arrays(
        self, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Iterator[Complex]:
        """See ``ArrayInput``."""
        link, count = self.link, symbols.shape[-1] - 2 * array_reach(self.link)
        arrays = np.empty((link.measured, count, *array_shape(link)), np.complex128)
        for user, piece, antenna, chips in self._received(symbols, first, rng):
            arrays[user, piece, antenna] = chips
        return iter(arrays.reshape(link.measured, count, -1))

    def outputs(
        self, weights: Complex, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Complex:
        """See ``ArrayInput``."""
        link, count = self.link, symbols.shape[-1] - 2 * array_reach(self.link)
        weights = weights.reshape(-1, *array_shape(link))
        outputs = np.zeros((link.measured, count), np.complex128)
        for user, piece, antenna, chips in self._received(symbols, first, rng):
            outputs[user, piece] += np.einsum("nmc,mc->n", chips, weights[user, antenna])
        return outputs

    def taps(self, weights: Complex, symbol: int) -> Complex:
        """Send lone symbols through the link without noise."""
        link, lags = self.link, 2 * array_reach(self.link) + 1
        taps = np.empty((link.measured, link.users, lags), np.complex128)
        for user in range(link.users):
            # Where gains hold still, the outputs around one symbol give all its taps.
            for lag in range(lags) if link.channel.varying else [lags - 1]:
                lone = np.zeros((link.users, lags if link.channel.varying else 2 * lags - 1))
                lone[user, lag] = 1
                heard = self.outputs(weights, lone.astype(complex), symbol, None)
                taps[:, user, lag + 1 - heard.shape[1] : lag + 1] = heard[:, ::-1]
        return taps

    def _received(
        self, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Iterator[tuple[int, slice, int, Complex]]:
        """Each user, piece of the outputs and antenna, with ``[symbol, subcarrier, chip]``."""
        link, reach, step = self.link, array_reach(self.link), _piece_symbols(self.link)
        signal, (antennas, _, length) = SampledSignal(link, self.draw), array_shape(link)
        lead = math.ceil(max(-self.starts.min(), 0))  # An early array needs room before the signal.
        delays, starts = self.draw.offsets[self.frame] + lead, self.starts + lead
        # The whole chip after the last array makes room for the span of the paths.
        fingers = np.append(starts, math.ceil(starts.max()) + length - link.length)
        for start in range(0, symbols.shape[-1] - 2 * reach, step):
            sent, place = symbols[:, start : start + step + 2 * reach], first + start - reach
            count = sent.shape[-1] - 2 * reach
            skipped, total = reach * link.period, (reach + count - 1) * link.period + length
            for antenna in range(antennas):
                medium = signal.transmit(self.frame, antenna, sent, place, delays, fingers)
                medium.add_noise(rng, link.noise_density)
                for user, delay in enumerate(starts.tolist()):
                    chips = medium.receive(delay, total)[:, skipped:]
                    arrays = by_symbol(chips, length, link.period, count)
                    yield user, slice(start, start + count), antenna, arrays


def _piece_symbols(link: Link) -> int:
    """The outputs of one piece: few enough to stay in cache, but more than the symbols around."""
    return max(PIECE_VALUES // (link.subcarriers * link.period), 4 * array_reach(link), 1)


def sampled_bytes(link: Link) -> int:
    """About the most memory that one frame takes with ``SampledArrays``."""
    cells = 1 if link.geometry.whole else link.users * len(link.paths) + link.measured
    cells += (link.measured + 2) * link.waveform.equalises_subcarriers + 1
    depth = cells * (3 if link.channel.varying else 1) + 8 * link.waveform.one_signal
    symbols = _piece_symbols(link) + 2 * array_reach(link) + 1
    chips = symbols * link.period + array_shape(link)[2] + 2 * link.geometry.margin
    arrays = link.measured * link.receiver.training * weight_count(link)
    return shared_bytes(link) + 16 * int(arrays + (4 * depth + 8) * link.subcarriers * chips)
