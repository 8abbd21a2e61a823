"""The engine's own signal and arrays, with a recorder that keeps what the receiver hears.

A recorder only reads, so a recorded frame has the noise and the errors of one that is not.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simulator.arrays import Complex, Real
from simulator.engines.adaptive import array_reach, array_shape, by_symbol
from simulator.engines.waveform.array import SampledArrays
from simulator.engines.waveform.signal import SampledSignal, finger_weights
from simulator.link.model import Link
from simulator.link.receiver.rake import FilterBank
from simulator.phy.medium import AntennaSignal
from simulator.phy.spreading import stream_chips


class Extent(NamedTuple):
    """What a frame sends, and how much of it a receiver's finger reads for one symbol.

    Attributes:
        edge: The symbols at each end of a stream that are sent only to interfere.
        before: The symbols ahead of the counted ones: that edge, and any training.
        symbols, chips: All that a user sends.
        fingers: Those of one user at one antenna.
        width: The chips that a finger reads for one symbol.
    """

    edge: int
    before: int
    symbols: int
    chips: int
    fingers: int
    width: int

    @classmethod
    def of(cls, link: Link) -> "Extent":
        """That of a link's frames."""
        edge = link.guard
        training = 0
        width = link.length
        fingers = len(link.waveform.finger_offsets(np.zeros(1), link.paths)[1])
        if link.receiver.adapts:
            edge = array_reach(link)
            training = link.receiver.training
            fingers = 1
            width = array_shape(link)[2]
        symbols = 2 * edge + training + link.symbols
        chips = stream_chips(symbols, link.length, link.period)
        return cls(edge, edge + training, symbols, chips, fingers, width)


class Recorder:
    """One frame's signals, named and laid out as in a ``Trace``, with users in the link's order."""

    outputs: Complex
    filters: Complex
    finger_delays: Real
    received_start: float

    def __init__(self, link: Link) -> None:
        self.link = link
        self.extent = Extent.of(link)
        extent = self.extent
        antennas = link.receiver.antennas
        rows = link.subcarriers
        self.all_symbols = np.zeros((link.users, extent.symbols), np.complex128)
        self.received = np.zeros((antennas, rows, extent.chips), np.complex128)
        self.finger_chips = np.zeros(
            (link.users, antennas, extent.fingers, link.symbols, rows, extent.width), np.complex128
        )

    def keep(
        self,
        medium: AntennaSignal,
        antenna: int,
        symbols: Complex,
        start: int,
        fingers: Real,
        lead: int,
    ) -> None:
        """Read a frame, or the next piece of one.

        Args:
            symbols: ``[user, symbol]``, those that the medium holds.
            start: The place of the first of them among all that the frame sends.
            fingers: ``[user, finger]``, on the medium's time.
            lead: The whole chips by which that time is ahead, to make room for an early finger.
        """
        period = self.link.period
        extent = self.extent
        count = symbols.shape[1]
        self.all_symbols[:, start : start + count] = symbols
        # A medium can be read exactly only in step with some finger.
        phase = float(fingers[self.link.order.argmin(), 0] % 1)
        self.finger_delays = fingers - lead
        self.received_start = phase - lead
        room = self.received[antenna, :, start * period :]
        chips = min(stream_chips(count, self.link.length, period) + lead, room.shape[1])
        skip = extent.edge * period + lead if start else 0  # The piece before had these whole.
        room[:, skip:chips] = medium.receive(phase, chips)[:, skip:]

        first = start + extent.edge - extent.before
        count = count - 2 * extent.edge
        if first < 0:  # The piece is training.
            return
        for (user, finger), delay in np.ndenumerate(fingers):
            received = medium.receive(
                float(delay), (extent.edge + count - 1) * period + extent.width
            )
            self.finger_chips[user, antenna, finger, first : first + count] = by_symbol(
                received[:, extent.edge * period :], extent.width, period, count
            )


@dataclass(eq=False)
class RecordedSignal(SampledSignal):
    """Records the data of a draw of one frame. Noiseless trials only measure, and are not kept."""

    recorder: Recorder = field(kw_only=True)

    def despread(
        self, bank: FilterBank, symbols: Complex, rng: np.random.Generator | None
    ) -> Complex:
        """See ``Propagator``."""
        outputs = super().despread(bank, symbols, rng)
        if rng is not None:
            link = self.link
            weights = finger_weights(bank)[0]
            weights = weights[..., link.counted] if weights.shape[-1] > 1 else weights
            codes = link.signatures.despreading.take(self.draw.codes[0]).conj()
            self.recorder.filters = weights.swapaxes(3, 4)[..., None] * codes[:, None, None, None]
            self.recorder.outputs = outputs[0, :, link.counted].copy()
        return outputs

    def listen(
        self,
        frame: int,
        antenna: int,
        symbols: Complex,
        first: int,
        delays: Real,
        fingers: Real,
        rng: np.random.Generator | None,
    ) -> AntennaSignal:
        """See ``SampledSignal``."""
        medium = super().listen(frame, antenna, symbols, first, delays, fingers, rng)
        if rng is None:
            return medium
        link = self.link
        recorder = self.recorder
        start = first - link.counted.start + recorder.extent.before
        lead = round(delays[0] - self.draw.offsets[frame, 0])
        own = fingers[: link.users].reshape(link.users, -1)
        recorder.keep(medium, antenna, symbols, start, own, lead)
        phase = recorder.received_start + lead
        last = start * link.period + lead - 1
        if start and phase and not recorder.extent.edge and last < recorder.extent.chips:
            # These pieces share no symbols, so the chip across their border needs both signals.
            later = super().listen(frame, antenna, symbols, first, delays + 1, fingers + 1, None)
            recorder.received[antenna, :, last] += later.receive(phase, lead + 1)[:, lead]
        return medium


@dataclass(eq=False)
class RecordedArrays(SampledArrays):
    """Records the adaptive receiver's frame, its training included."""

    recorder: Recorder = field(kw_only=True)

    def outputs(
        self, weights: Complex, symbols: Complex, first: int, rng: np.random.Generator | None
    ) -> Complex:
        """See ``ArrayInput``."""
        outputs = super().outputs(weights, symbols, first, rng)
        if rng is not None:
            self.recorder.filters = weights.reshape(-1, *array_shape(self.link))[:, :, None, None]
            self.recorder.outputs = outputs
        return outputs

    def _signal(self) -> SampledSignal:
        return RecordedSignal(
            self.link,
            self.draw,
            self.part,
            self.impairments,
            self.linearised,
            recorder=self.recorder,
        )
