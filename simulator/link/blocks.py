"""The stages that a ``Link`` is made of, each of which says how it acts on the signal.

``Link.blocks`` lists those that are present, with the link's impairments among them. Engines,
statistics and theory ask that list, and name the types that they understand, so a block that they
have never met is refused or allowed for. Noise is in every link, and is no block.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from simulator.link.channel.parameters import Delays
from simulator.link.grid import Grid
from simulator.link.receiver.multiuser import detector_name
from simulator.link.transmitter.signatures import Signatures
from simulator.link.waveforms.base import Waveform
from simulator.link.waveforms.prefixed import PrefixedOfdm
from simulator.link.waveforms.rectangular import Ideal, Ofdm
from simulator.link.waveforms.shaped import RootRaisedCosine
from simulator.phy.amplifier import Rapp
from simulator.phy.block import Block, Traits
from simulator.phy.detection import Detector
from simulator.phy.fading import Fading
from simulator.phy.fec.codec import Codec
from simulator.phy.impairments import IMPAIRMENTS

BUILT_IN_WAVEFORMS = (Ideal, Ofdm, PrefixedOfdm, RootRaisedCosine)


class Transparent(Block):
    """A block that is linear, constant, never drawn and known, unless a subclass says otherwise."""

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits()


class Alignment(Transparent):
    """A block that only sets how the users' signals meet, and so acts through interference."""


class ReceiverStage(Transparent):
    """A block behind the antennas. It reads the signal and does not change it."""


@dataclass(frozen=True)
class Coding(Transparent):
    """An error-correcting code, with its interleaver and its decoder."""

    key = "link.fec"
    codec: Codec


@dataclass(frozen=True)
class Modulation(Transparent):
    """The mapping of bits to the symbols of a named constellation."""

    key = "link.modulation"
    name: str


@dataclass(frozen=True)
class Spreading(Alignment):
    """Each user's code, which is fixed or drawn from a pool in each frame."""

    key = "codes"
    signatures: Signatures

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(random=self.signatures.random)


@dataclass(frozen=True)
class GridMapping(Transparent):
    """Each user's streams side by side on the subcarriers of an FFT, and a receiver of samples."""

    key = "link.fft_size"
    grid: Grid


@dataclass(frozen=True)
class ChipWaveform(Transparent):
    """A waveform whose taps are those of its own signal."""

    key = "link.waveform"
    waveform: Waveform


@dataclass(frozen=True)
class DerivedWaveform(Transparent):
    """A subclass of a built-in waveform with its parent's taps, which may not fit its signal."""

    key = "link.waveform"
    waveform: Waveform


@dataclass(frozen=True)
class Amplification(Block):
    """The power amplifier. The receiver knows its mean gain, but not its distortion."""

    key = "link.amplifier"
    amplifier: Rapp

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(linear=False, known=False)


@dataclass(frozen=True)
class UserDelays(Alignment):
    """The delay of each user's first path."""

    key = "channel.delay"
    delays: Delays

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(random=self.delays.random)


@dataclass(frozen=True)
class CarrierPhases(Alignment):
    """Carrier phases that are uniform in each frame.

    Attributes:
        common: Whether all the users have the same one, so that it cannot change how they meet.
    """

    key = "channel.phase"
    common: bool

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(random=True)


@dataclass(frozen=True)
class FrequencyOffset(Block):
    """Carrier offsets in cycles per chip: one for each user, or the bound of a uniform draw."""

    key = "channel.frequency_offset"
    offset: float | tuple[float, ...]

    @property
    def traits(self) -> Traits:
        """See ``Block``. The receiver knows the phase only in the middle of each symbol."""
        drawn = not isinstance(self.offset, tuple)
        return Traits(time_invariant=False, random=drawn, known=False)


@dataclass(frozen=True)
class FixedPaths(Transparent):
    """Several paths that do not fade."""

    key = "channel.fading.paths"
    fading: Fading


@dataclass(frozen=True)
class FadingPaths(Block):
    """One path or more, with gains that are drawn in each frame."""

    key = "channel.fading.model"
    fading: Fading

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(random=True)


@dataclass(frozen=True)
class Doppler(Block):
    """The change of the gains within a frame, with its largest shift in cycles per chip."""

    key = "channel.fading.doppler"
    shift: float

    @property
    def traits(self) -> Traits:
        """See ``Block``. The receiver knows the gains only in the middle of each symbol."""
        return Traits(time_invariant=False, random=True, known=False)


@dataclass(frozen=True)
class PilotTraining(ReceiverStage):
    """The estimate of the gains from pilots, whose energy is in symbols."""

    key = "receiver.csi: pilot"
    energy: float

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(random=True, known=False)


class DelayEstimation(ReceiverStage):
    """The search for the users' delays in the pilots."""

    key = "receiver.delays: estimated"

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(random=True, known=False)


@dataclass(frozen=True)
class TimingError(ReceiverStage):
    """The error in the delays that the receiver assumes.

    Attributes:
        error: In chips: one for each user, or the bound of a uniform draw.
        equalised: Whether a gain for each subcarrier takes it up.
    """

    key = "receiver.timing_error"
    error: float | tuple[float, ...]
    equalised: bool

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(random=not isinstance(self.error, tuple), known=self.equalised)


@dataclass(frozen=True)
class DetectorStage(ReceiverStage):
    """The last block, which estimates the symbols. A link has one of its four subclasses."""

    key = "receiver.type"
    detector: Detector


class MatchedFilter(DetectorStage):
    """Decisions on each RAKE filter's output alone."""


class LinearDetector(DetectorStage):
    """A multiuser detector that is declared to be a linear filter of all the outputs."""


class NonlinearDetector(DetectorStage):
    """Any other multiuser detector."""


class AdaptiveReceiver(DetectorStage):
    """Weights for the chips, which are learnt anew from known symbols in each frame."""

    @property
    def traits(self) -> Traits:
        """See ``Block``."""
        return Traits(random=True)


def waveform_block(waveform: Waveform) -> Block:
    """The block of a waveform.

    A direct subclass of ``Waveform`` gets its taps from its own ``chip_coupling``. A subclass of a
    built-in waveform has its parent's, unless it overrides ``couple``.
    """
    kind = type(waveform)
    inherited = any(kind.couple is parent.couple for parent in BUILT_IN_WAVEFORMS)
    if inherited and kind not in BUILT_IN_WAVEFORMS:
        return DerivedWaveform(waveform)
    return ChipWaveform(waveform)


def distorts(block: Block) -> bool:
    """Whether the signal behind a block is more than known, constant echoes of the codes."""
    traits = block.traits
    known = traits.known or isinstance(block, ReceiverStage)
    return not (traits.linear and traits.time_invariant and known)


def other_than(blocks: Iterable[Block], types: Collection[type[Block]]) -> list[Block]:
    """The blocks that are not of these exact types. A subclass is not taken for its parent."""
    return [block for block in blocks if type(block) not in types]


def setting_of(block: Block) -> str:
    """How a message names a block: by what brought it into the link.

    >>> setting_of(Doppler(0.001))
    'channel.fading.doppler'
    """
    if isinstance(block, DetectorStage):
        return f"{block.key}: {detector_name(block.detector)}"
    if isinstance(block, DerivedWaveform):
        return f"{block.key} of the class {type(block.waveform).__name__}, which inherits its taps"
    registered = (f"channel.{name}" for name, kind in IMPAIRMENTS.items() if kind is type(block))
    return next(registered, getattr(block, "key", type(block).__name__))
