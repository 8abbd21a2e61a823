"""One operating point of the link. Times are in chips, frequencies in cycles per chip."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simulator.arrays import Complex, Real
from simulator.link.transmitter.modulation import BITS_PER_SYMBOL
from simulator.link.transmitter.signatures import Signatures

if TYPE_CHECKING:
    from simulator.link.receiver.detection import Detector

FadingModel = Callable[[np.random.Generator, tuple[int, ...], "Fading"], Complex]


@dataclass(frozen=True)
class Delays:
    """The users' delays: ``fixed``, one a user, or else uniform on 0 to ``spread``."""

    fixed: tuple[float, ...] | None = None
    spread: float = 0.0
    fractional: bool = False

    @property
    def random(self) -> bool:
        """Whether the delays differ from frame to frame."""
        return self.fixed is None and self.spread > 0

    @property
    def extent(self) -> float:
        """The largest difference between two users' delays."""
        return self.spread if self.fixed is None else max(self.fixed) - min(self.fixed)

    @property
    def whole(self) -> bool:
        """Whether every difference between delays is a whole number of chips."""
        if self.fixed is None:
            return not (self.fractional and self.spread > 0)
        return _whole_apart(self.fixed)


@dataclass(frozen=True)
class Fading:
    """The paths, and how their gains are drawn.

    Attributes:
        model: Draws gains of unit mean power; ``None`` for no fading.
        delays: ``[path]``, rising from 0.
        powers: ``[path]``, summing to 1.
        independent: Whether each subcarrier fades by itself.
        k_factor: The first path's ratio of steady to scattered power, linear.
        m: The Nakagami shape.
        doppler: The largest Doppler shift.
    """

    model: FadingModel | None = None
    delays: tuple[float, ...] = (0.0,)
    powers: tuple[float, ...] = (1.0,)
    independent: bool = False
    k_factor: float = 0.0
    m: float = 1.0
    doppler: float = 0.0

    @property
    def whole(self) -> bool:
        """Whether the paths lie whole chips apart."""
        return _whole_apart(self.delays)


@dataclass(frozen=True)
class Channel:
    """What lies between the users and the receiver.

    Attributes:
        frequency_offset: One offset a user, or the bound of a uniform draw around 0.
    """

    delays: Delays = Delays()
    fading: Fading = Fading()
    random_phase: bool = True
    near_far_db: float = 0.0
    downlink: bool = False
    frequency_offset: float | tuple[float, ...] = 0.0

    @property
    def whole(self) -> bool:
        """Whether all arrivals, of every user and path, lie whole chips apart."""
        return self.delays.whole and self.fading.whole

    @cached_property
    def varying(self) -> bool:
        """Whether the gains move within a frame."""
        return self.fading.doppler > 0 or bool(np.any(self.frequency_offset))


@dataclass(frozen=True)
class Receiver:
    """The receiver.

    Attributes:
        detector: The multiuser detector; ``None`` for the matched receiver.
        combining: A name in ``COMBINERS``.
        stages: The rounds of cancellation.
        pilot_energy: The training's energy in symbols; 0 for perfect channel knowledge.
    """

    detector: "Detector | None" = None
    combining: str = "mrc"
    stages: int = 1
    pilot_energy: float = 0.0


@dataclass(frozen=True)
class Fec:
    """An error-correcting code of rate about one half, with ``block`` information bits."""

    type: str
    block: int
    list_size: int = 1

    @property
    def length(self) -> int:
        """The bits in a codeword: the convolutional code adds a tail of six steps."""
        return 2 * (self.block + 6 * (self.type == "convolutional"))


@dataclass(frozen=True)
class Link:
    """Everything that an engine needs to know.

    Attributes:
        measured: The first so many users are measured.
        period: Chips from one symbol to the next.
        symbols_per_frame: As asked for; ``symbols`` is what a frame counts.
        oversampling: Samples a chip and subcarrier, in a recording of ``ofdm``.
    """

    signatures: Signatures
    users: int
    measured: int
    period: int
    modulation: str = "bpsk"
    ebn0_db: float = 8.0
    ofdm: bool = False
    oversampling: int = 8
    symbols_per_frame: int = 64
    channel: Channel = Channel()
    receiver: Receiver = Receiver()
    fec: Fec | None = None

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
        """Codewords a user and frame: as many as it takes to cover ``symbols_per_frame``."""
        return -(-self.symbols_per_frame // self.block_symbols)

    @property
    def symbols(self) -> int:
        """The counted symbols a user and frame."""
        return self.blocks * self.block_symbols

    @property
    def user_bits(self) -> int:
        """Information bits a user and frame."""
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
        """``[user]``, relative to user 0."""
        return np.where(np.arange(self.users) > 0, 10 ** (self.channel.near_far_db / 20), 1.0)

    @property
    def paths(self) -> Real:
        """``[path]``: the delay of each after the user's own."""
        return np.array(self.channel.fading.delays)

    @property
    def path_overlaps(self) -> Real:
        """``[path, path]``: the share of a chip that its two echoes have in common."""
        return np.asarray(np.maximum(1 - np.abs(self.paths - self.paths[:, None]), 0))

    @property
    def gains_per_path(self) -> int:
        """M where subcarriers fade independently, else 1."""
        return self.subcarriers if self.channel.fading.independent else 1

    @cached_property
    def leaky(self) -> bool:
        """Whether subcarriers leak: under ``ofdm``, with arrivals a fraction of a chip apart."""
        return self.ofdm and self.subcarriers > 1 and not self.channel.whole

    @cached_property
    def reach(self) -> int:
        """How many symbols to either side can touch a symbol.

        Streams have no start, so a delay counts only modulo the period.
        """
        offset = min(self.channel.delays.extent, self.period)
        return math.ceil((self.length + self.channel.fading.delays[-1] + offset) / self.period) - 1

    @property
    def guard(self) -> int:
        """Live but uncounted symbols at each end of a frame.

        A multiuser detector gets more, since its answer depends on its neighbours' answers.
        """
        if self.receiver.detector is None or self.reach == 0:
            return self.reach
        return self.reach + max(16, 4 * self.reach)

    @property
    def window(self) -> int:
        """All the symbols that a user sends in a frame."""
        return self.symbols + 2 * self.guard

    @property
    def counted(self) -> slice:
        """The counted symbols' place in the window."""
        return slice(self.guard, self.guard + self.symbols)


def _whole_apart(times: tuple[float, ...]) -> bool:
    return all((time - times[0]).is_integer() for time in map(float, times))
