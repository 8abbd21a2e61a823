"""A grid's own signal and arrays, which keep the samples that the receiver hears in one frame."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Integers, Real
from simulator.caching import cached_property
from simulator.engines.adaptive import array_shape, by_symbol
from simulator.engines.waveform.grid import GridSignal
from simulator.engines.waveform.grid_array import GridArrays
from simulator.engines.waveform.recorder import Extent
from simulator.engines.waveform.signal import finger_weights
from simulator.link.receiver.rake import FilterBank


class Burst(NamedTuple):
    """The arguments and the result of a call of ``GridSignal.listen`` with noise."""

    symbols: Complex
    first: int
    lead: int
    samples: Complex


class GridRecorder:
    """What one frame's receiver heard and did. Arrays have a row for each stream first.

    Attributes:
        bursts: The pilots or the adaptive receiver's training, if any, and then the data.
        windows: ``[user]``, the sample at which each user's first chip is expected.
        later: ``[finger]``, the chips by which each finger follows that.
        filters, outputs: As in a ``Trace``.
    """

    windows: Integers
    later: Real
    filters: Complex
    outputs: Complex

    def __init__(self) -> None:
        self.bursts: list[Burst] = []

    def joined(self, signal: GridSignal) -> tuple[Complex, Complex]:
        """All the symbols, ``[row, user, symbol]``, and samples, ``[1, antenna, sample]``.

        Where the training and the data overlap, the samples are the data's from its first counted
        symbol on. Pilots are left out.
        """
        link = signal.link
        extent = Extent.of(link)
        size = signal.framing.chip
        symbols = np.zeros((len(signal.draw), link.users, extent.symbols), np.complex128)
        samples = np.zeros((1, link.receiver.antennas, extent.chips * size), np.complex128)
        for burst in self.bursts[-1 - link.receiver.adapts :]:
            start = burst.first - link.counted.start + extent.before
            symbols[..., start : start + burst.symbols.shape[-1]] = burst.symbols
            skip = extent.edge * link.period if start else 0
            room = samples[..., (start * link.period + skip) * size :]
            heard = burst.samples[..., (burst.lead + skip) * size :][..., : room.shape[-1]]
            room[..., : heard.shape[-1]] = heard
        return symbols, samples

    def finger_chips(self, signal: GridSignal) -> Complex:
        """``[row, user, antenna, finger, symbol, subcarrier, chip]``, for the counted symbols."""
        link = signal.link
        extent = Extent.of(link)
        burst = self.bursts[-1]
        chips = (link.symbols - 1) * link.period + extent.width
        skipped = burst.lead + extent.edge * link.period + self.later.astype(np.int64)
        starts = self.windows[:, None] + skipped * signal.framing.chip
        dfts = np.array(
            [signal.demodulate(burst.samples, start, chips) for start in starts.reshape(-1, 1)]
        )
        by_finger = dfts.reshape(*starts.shape, *dfts.shape[1:]).transpose(2, 0, 3, 1, 4, 5)
        return by_symbol(by_finger, extent.width, link.period, link.symbols)


@dataclass(eq=False)
class RecordedGrid(GridSignal):
    """Records a draw of one frame. Noiseless trials only measure, and are not kept."""

    recorder: GridRecorder = field(kw_only=True)

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """See ``Propagator``."""
        outputs = super().despread(bank, symbols, rng)
        if rng is not None:
            link = self.link
            recorder = self.recorder
            weights = finger_weights(bank)
            weights = weights[..., link.counted] if weights.shape[-1] > 1 else weights
            codes = link.signatures.despreading.take(self.draw.codes[0]).conj()
            recorder.filters = weights.swapaxes(4, 5)[..., None] * codes[:, None, None, None]
            recorder.outputs = outputs[..., link.counted].copy()
            recorder.windows = link.waveform.windows(bank.timing[0])
            recorder.later = bank.filters[0].paths
        return outputs

    def listen(
        self,
        symbols: Complex,
        first: int,
        delays: Real,
        lead: int,
        least: int,
        rng: np.random.Generator | None,
    ) -> Complex:
        """See ``GridSignal``."""
        samples = super().listen(symbols, first, delays, lead, least, rng)
        if rng is not None:
            self.recorder.bursts.append(Burst(symbols, first, lead, samples))
        return samples


@dataclass(eq=False)
class RecordedGridArrays(GridArrays):
    """Records the adaptive receiver's frame, its training included."""

    recorder: GridRecorder = field(kw_only=True)

    @cached_property
    def signal(self) -> GridSignal:
        """See ``GridArrays``."""
        return recorded(GridSignal.of(self.link, self.draw), self.recorder)

    def outputs(
        self, weights: Complex, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Complex:
        """See ``ArrayInput``."""
        outputs = super().outputs(weights, symbols, first, rng)
        if rng is not None:
            recorder = self.recorder
            by_user = weights.reshape(self.rows, -1, *array_shape(self.link))
            recorder.filters = by_user[:, :, :, None, None]
            recorder.outputs = outputs.reshape(*by_user.shape[:2], -1)
            recorder.windows = self.windows[0]
            recorder.later = np.zeros(1)
        return outputs


def recorded(signal: GridSignal, recorder: GridRecorder) -> RecordedGrid:
    """The same signal, with a recorder."""
    return RecordedGrid(
        signal.link, signal.draw, signal.frames, signal.impairments, recorder=recorder
    )
