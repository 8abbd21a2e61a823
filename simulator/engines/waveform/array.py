"""The adaptive receiver's arrays, from the sampled signal. A long frame is sent piece by piece."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.arrays import Complex, Real
from simulator.engines.adaptive import (
    ArrayInput,
    array_reach,
    array_shape,
    by_symbol,
    shared_bytes,
    weight_count,
)
from simulator.engines.waveform.impairments import Impairments
from simulator.engines.waveform.signal import SampledSignal
from simulator.link.frames import true_channel
from simulator.link.model import Link
from simulator.link.transmitter.output import Part
from simulator.phy.modem import constellation

PIECE_VALUES = 2**14  # The chips of one piece, over all tones.


@dataclass(eq=False)
class SampledArrays(ArrayInput):
    """The ``ArrayInput`` that makes the signal at each antenna.

    Each piece is sent with the symbols around it, and with noise of its own.

    Attributes:
        part: What it sends of an amplifier's output.
        impairments, linearised: As in ``SampledSignal``.
    """

    part: Part = "whole"
    impairments: Impairments | None = None
    linearised: bool = False

    def __post_init__(self) -> None:
        if self.link.impairments and self.impairments is None:
            self.impairments = Impairments(self.link, self.draw)

    def arrays(
        self, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Iterator[Complex]:
        """See ``ArrayInput``."""
        link = self.link
        count = symbols.shape[-1] - 2 * array_reach(self.link)
        arrays = np.empty((link.measured, count, *array_shape(link)), np.complex128)
        for user, piece, antenna, chips in self._received(symbols, first, rng):
            arrays[user, piece, antenna] = chips
        return iter(arrays.reshape(link.measured, count, -1))

    def outputs(
        self, weights: Complex, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Complex:
        """See ``ArrayInput``."""
        link = self.link
        count = symbols.shape[-1] - 2 * array_reach(self.link)
        weights = weights.reshape(-1, *array_shape(link))
        outputs = np.zeros((link.measured, count), np.complex128)
        for user, piece, antenna, chips in self._received(symbols, first, rng):
            outputs[user, piece] += np.einsum("nmc,mc->n", chips, weights[user, antenna])
        return outputs

    def taps(self, weights: Complex, symbol: int) -> Complex:
        """Send lone symbols through the linear part of the link, without noise."""
        link = self.link
        lags = 2 * array_reach(self.link) + 1
        taps = np.empty((link.measured, link.users, lags), np.complex128)
        linear = replace(self, part="linear", linearised=True)
        for user in range(link.users):
            # Where gains are static, the outputs around one symbol give all its taps.
            for lag in range(lags) if link.gains_vary else [lags - 1]:
                lone = np.zeros((link.users, lags if link.gains_vary else 2 * lags - 1))
                lone[user, lag] = 1
                received = linear.outputs(weights, lone.astype(complex), symbol, None)
                taps[:, user, lag + 1 - received.shape[1] : lag + 1] = received[:, ::-1]
        return taps

    def distortion(
        self, weights: Complex, symbol: int, rng: np.random.Generator
    ) -> tuple[Complex, Real]:
        """See ``ArrayInput``."""
        added = self._impairments_distortion(weights, rng)
        taps, rest = self._amplifiers_distortion(weights, symbol, rng)
        return taps, rest + added

    def _impairments_distortion(self, weights: Complex, rng: np.random.Generator) -> Real:
        """``[measured user]``: its power over the frame's counted symbols, for random data."""
        link = self.link
        if all(block.multiplies for block in link.impairments):
            return np.zeros(link.measured)
        count = link.symbols + 2 * array_reach(link)
        symbols = rng.choice(constellation(link.modulation).points, (link.users, count))
        first = link.counted.start
        whole = self.outputs(weights, symbols, first, None)
        linear = replace(self, linearised=True).outputs(weights, symbols, first, None)
        return np.asarray((np.abs(whole - linear) ** 2).mean(axis=1))

    def _amplifiers_distortion(
        self, weights: Complex, symbol: int, rng: np.random.Generator
    ) -> tuple[Complex, Real]:
        """Send random symbols over the channel as it is at that symbol, and fit taps to them.

        Part of the distortion follows the symbols, and the weights can set it against the linear
        part. Their powers therefore do not add until that part has been moved to the taps.
        """
        link = self.link
        lags = 2 * array_reach(self.link) + 1
        if not link.transmitter.distorts:
            return super().distortion(weights, symbol, rng)
        draw = self.draw.part(self.frame, self.frame + 1)
        count = _trial_symbols(link)
        gains = true_channel(link, draw, symbol).gains
        if self.impairments:
            at_symbol = self.impairments.symbol_gains(
                self.frame, np.array([symbol]), with_means=True
            )
            gains = gains * at_symbol[..., 0]
            link = replace(link, impairments=())
        static = replace(draw, tones=gains[..., None], frequencies=None)
        symbols = rng.choice(constellation(link.modulation).points, (link.users, count + lags - 1))
        received = SampledArrays(link, static, 0, "distortion").outputs(weights, symbols, 0, None)
        near = sliding_window_view(symbols, count, axis=1).reshape(-1, count)
        taps = np.linalg.solve(near.conj() @ near.T, near.conj() @ received.T).T
        rest = (np.abs(received - taps @ near) ** 2).mean(axis=1)
        return taps.reshape(-1, link.users, lags).astype(complex), rest

    def _signal(self) -> SampledSignal:
        return SampledSignal(self.link, self.draw, self.part, self.impairments, self.linearised)

    def _received(
        self, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Iterator[tuple[int, slice, int, Complex]]:
        """Each user, piece of the outputs and antenna, with ``[symbol, subcarrier, chip]``."""
        link = self.link
        reach = array_reach(self.link)
        # An impairment may have memory, so it is given the whole signal.
        step = symbols.shape[-1] if self.impairments else _piece_symbols(link)
        signal = self._signal()
        antennas, _, length = array_shape(link)
        lead = math.ceil(max(-self.starts.min(), 0))  # An early array needs room before the signal.
        delays = self.draw.offsets[self.frame] + lead
        starts = self.starts + lead
        # The whole chip after the last array makes room for the span of the paths.
        fingers = np.append(starts, math.ceil(starts.max()) + length - link.length)
        for start in range(0, symbols.shape[-1] - 2 * reach, step):
            sent = symbols[:, start : start + step + 2 * reach]
            place = first + start - reach
            count = sent.shape[-1] - 2 * reach
            skipped = reach * link.period
            total = (reach + count - 1) * link.period + length
            for antenna in range(antennas):
                medium = signal.listen(self.frame, antenna, sent, place, delays, fingers, rng)
                for user, delay in enumerate(starts.tolist()):
                    chips = medium.receive(delay, total)[:, skipped:]
                    arrays = by_symbol(chips, length, link.period, count)
                    yield user, slice(start, start + count), antenna, arrays


def _piece_symbols(link: Link) -> int:
    """The outputs of one piece: few enough to stay in cache, but more than the symbols around."""
    return max(PIECE_VALUES // (link.transmitter.tones() * link.period), 4 * array_reach(link), 1)


def _trial_symbols(link: Link) -> int:
    """Enough that chance moves no more than a sixteenth of the distortion into the taps."""
    return max(256, 16 * link.users * (2 * array_reach(link) + 1))


def sampled_bytes(link: Link) -> int:
    """About the most memory that one frame takes with ``SampledArrays``."""
    cells = 1 if link.geometry.whole else link.users * len(link.paths) + link.measured
    cells += (link.measured + 2) * link.waveform.equalises_subcarriers + 1
    depth = cells * (3 if link.channel.varying else 1) + 8 * link.waveform.one_signal
    symbols = max(link.receiver.training, link.window) if link.impairments else _piece_symbols(link)
    symbols += 2 * array_reach(link) + 1
    chips = symbols * link.period + array_shape(link)[2] + 2 * link.geometry.margin
    arrays = link.measured * link.receiver.training * weight_count(link)
    arrays += _trial_symbols(link) ** 2 // 4 if link.amplifier else 0
    return shared_bytes(link) + 16 * int(
        arrays + (4 * depth + 8) * link.transmitter.tones() * chips
    )
