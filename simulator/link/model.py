"""One operating point of the link: its blocks, and the frame and noise that follow from them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simulator.arrays import Real
from simulator.link.channel.parameters import Channel
from simulator.link.correlation.geometry import Geometry
from simulator.link.correlation.table import TablePlan
from simulator.link.fec.codec import Codec
from simulator.link.receiver.estimation import Pilots
from simulator.link.receiver.parameters import Receiver
from simulator.link.transmitter.modulation import BITS_PER_SYMBOL
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.rectangular import Ideal


@dataclass(frozen=True)
class Link:
    """Everything that an engine needs to know.

    Attributes:
        measured: The first so many users are measured.
        period: The chips from one symbol to the next.
        oversampling: The samples for each chip and subcarrier in a recording.
        symbols_per_frame: As asked for; ``symbols`` is what a frame counts.
    """

    signatures: Signatures
    users: int
    measured: int
    period: int
    modulation: str = "bpsk"
    ebn0_db: float = 8.0
    waveform: Waveform = Ideal()  # noqa: RUF009 - it is frozen.
    oversampling: int = 8
    symbols_per_frame: int = 64
    channel: Channel = Channel()  # noqa: RUF009
    receiver: Receiver = Receiver()  # noqa: RUF009
    fec: Codec | None = None

    @property
    def subcarriers(self) -> int:
        """M."""
        return self.signatures.codes.shape[1]

    @property
    def length(self) -> int:
        """L."""
        return self.signatures.codes.shape[2]

    @property
    def bits_per_symbol(self) -> int:
        """The coded bits that one symbol carries."""
        return BITS_PER_SYMBOL[self.modulation]

    @property
    def block_symbols(self) -> int:
        """The symbols that one codeword fills, padding included; uncoded, a whole frame."""
        if self.fec is None:
            return self.symbols_per_frame
        return -(-self.fec.length // self.bits_per_symbol)

    @property
    def blocks(self) -> int:
        """Each user's codewords in a frame: as many as it takes to cover ``symbols_per_frame``."""
        return -(-self.symbols_per_frame // self.block_symbols)

    @property
    def symbols(self) -> int:
        """Each user's counted symbols in a frame."""
        return self.blocks * self.block_symbols

    @property
    def user_bits(self) -> int:
        """Each user's information bits in a frame."""
        return self.blocks * self.fec.block if self.fec else self.symbols * self.bits_per_symbol

    @property
    def frame_bits(self) -> int:
        """The information bits that a frame counts."""
        return self.measured * self.user_bits

    @property
    def noise_density(self) -> float:
        """N0, from the nominal energy that user 0 spends on an information bit."""
        bit_energy = (self.symbols + self.receiver.pilot_energy) / self.user_bits
        return float(bit_energy / 10 ** (self.ebn0_db / 10))

    @property
    def knows_channel(self) -> bool:
        """Whether the receiver's model of the channel is exact."""
        return not (self.channel.varying or self.receiver.pilot_energy)

    @property
    def amplitudes(self) -> Real:
        """``[user]``: the users' rms amplitudes."""
        return self.channel.amplitudes(self.users)

    @property
    def paths(self) -> Real:
        """``[path]``: the delay of each after the user's own."""
        return np.array(self.channel.fading.delays)

    @property
    def bands(self) -> int:
        """The gains on each path: M where subcarriers fade apart, or else 1."""
        return self.subcarriers if self.channel.fading.independent else 1

    @property
    def branches(self) -> int:
        """The gains on each path over all antennas, each of which fades by itself."""
        return self.receiver.antennas * self.bands

    @property
    def pilots(self) -> Pilots:
        """The training."""
        return Pilots(self.receiver.pilot_energy, self.amplitudes, self.channel.downlink)

    @property
    def pilot_bound(self) -> float:
        """The least mean square error that the training can leave in a measured user's gain."""
        return self.pilots.error_bound(self.noise_density * self.bands, self.measured)

    @cached_property
    def geometry(self) -> Geometry:
        """Where the users' symbols can lie against each other."""
        sizes, channel = (self.subcarriers, self.length, self.period), self.channel
        return Geometry(
            *sizes, channel.delays, channel.fading.delays, self.bands, self.waveform.margin
        )

    @property
    def table(self) -> TablePlan | None:
        """The table of correlations that the link uses, if its waveform has one."""
        return self.waveform.table(self.geometry, self.signatures)

    @property
    def can_interfere(self) -> bool:
        """Whether some draw may bring about a correlation other than a code's own peak."""
        return self.table is None or self.table.can_interfere

    @property
    def reach(self) -> int:
        """How many symbols to either side can touch a symbol."""
        return self.geometry.reach

    @property
    def guard(self) -> int:
        """The live but uncounted symbols at each end of a frame.

        A multiuser detector gets more, since its answer depends on its neighbours' answers.
        """
        if not self.receiver.multiuser or self.reach == 0:
            return self.reach
        return self.reach + max(16, 4 * self.reach)

    @property
    def window(self) -> int:
        """All the symbols that a user sends in a frame."""
        return self.symbols + 2 * self.guard

    @property
    def counted(self) -> "slice[int, int]":
        """The counted symbols' place in the window."""
        return slice(self.guard, self.guard + self.symbols)
